"""The last seconds of signal, markers and decoder output, on one time axis. No Qt."""

import math
from collections import deque
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import butter, sosfilt

from bci.conditioning.conditioner import Conditioner, PlacedGaze, PlacedMarker, Signal
from bci.conditioning.layout import names_to_give
from bci.conditioning.units import microvolt_scale
from bci.core.inputs import Event, Header
from bci.core.notice import Notice
from bci.decoding.outputs import FEATURE_NAMES, Command, Trial, Update
from bci.display.view import Naming
from bci.streams.ring import Ring

TRACE_S = 6.0
HISTORY_S = 20.0
SURVEY_S = 6.0
TRACE_BAND_HZ = (1.0, 40.0)
#: Traces are thinned to about this rate, which is still several samples a pixel.
_TRACE_SFREQ = 200.0
_GAZE_SFREQ = 30.0
#: Output that is stamped further than this from the EEG is on another clock.
_SAME_CLOCK_S = 5.0


@dataclass(frozen=True)
class ChannelSet:
    """The columns of the signal that follows."""

    names: tuple[str, ...]
    kinds: tuple[str, ...]
    sfreq: float
    unit: str


Item = ChannelSet | Signal | PlacedMarker | PlacedGaze | Update | Command | Trial | Notice


class Intake:
    """Gives the signal, markers and gaze in raw events. Notices are left to the decoder."""

    def __init__(self, naming: Naming) -> None:
        self._naming = naming
        self.conditioner = Conditioner(naming.options)

    def feed(self, event: Event) -> list[Item]:
        conditioner, options = self.conditioner, self._naming.options
        if not isinstance(event, Header):
            return [item for item in conditioner.feed(event) if not isinstance(item, Notice)]
        if options.channels and self._naming.unless_named:
            channels = names_to_give(event, options.channels, self._naming.unless_named)
            conditioner.options = replace(options, channels=channels)
        conditioner.feed(event)
        layout = conditioner.layout
        return [ChannelSet(layout.names, layout.kinds, conditioner.sfreq, conditioner.unit)]


class Traces:
    """The newest raw signal, and a band-passed and thinned copy to draw."""

    def __init__(self, channel_set: ChannelSet) -> None:
        self.channel_set = channel_set
        sfreq, n_channels = channel_set.sfreq, len(channel_set.names)
        self._step = max(1, int(sfreq // _TRACE_SFREQ))
        self.raw = Ring(math.ceil(SURVEY_S * sfreq), n_channels, np.float64)
        self.shown = Ring(math.ceil(1.1 * TRACE_S * sfreq / self._step), n_channels)
        #: Microvolts in one unit of the signal.
        self.scale_uv = 1.0
        self._next_unit_check = 0
        low, high = (min(edge, 0.4 * sfreq) for edge in TRACE_BAND_HZ)
        self._sos = np.vstack(
            [
                butter(1, low, "highpass", fs=sfreq, output="sos"),
                butter(4, high, "lowpass", fs=sfreq, output="sos"),
            ]
        )
        self._state = np.zeros((len(self._sos), 2, n_channels))
        self._offset = np.full(n_channels, np.nan)
        self._held = np.zeros(n_channels)

    def add(self, signal: Signal) -> None:
        data, times = signal.data.astype(float), np.asarray(signal.times)
        known = np.abs(data) < 1e30
        data[~known] = np.nan
        first = -self.raw.n_written % self._step
        self.raw.write(data, times)
        if np.isnan(self._offset).any():
            # Without its offset, a channel does not start with seconds of filter response.
            start = data[known.argmax(axis=0), np.arange(data.shape[1])]
            self._offset = np.where(np.isnan(self._offset), start, self._offset)
        data -= self._offset
        if not known.all():
            rows = np.where(known, np.arange(1, len(data) + 1)[:, None], 0)
            rows = np.maximum.accumulate(rows, axis=0)
            data = np.take_along_axis(np.vstack([self._held, data]), rows, axis=0)
        self._held = data[-1]
        data, self._state = sosfilt(self._sos, data, axis=0, zi=self._state)
        data[~known] = np.nan
        self.shown.write(data[first :: self._step], times[first :: self._step])
        if self.raw.n_written >= self._next_unit_check:
            self._check_unit()

    def _check_unit(self) -> None:
        second = round(self.channel_set.sfreq)
        self.scale_uv = microvolt_scale(self.channel_set.unit, self.raw.latest(second)[0][:, :32])[
            0
        ]
        self._next_unit_check = min(2 * self.raw.n_written, self.raw.n_written + 10 * second)


class Scene:
    """What the panels draw. Every time is on the EEG's repaired timeline, which ends at `now`."""

    def __init__(self) -> None:
        self.now = 0.0
        self.traces: Traces | None = None
        self.features = Ring(round(60 * HISTORY_S), len(FEATURE_NAMES))
        #: Horizontal gaze of one eye tracker, thinned; None until there is any.
        self.gaze: Ring | None = None
        self._gaze_source, self._gaze_until = "", -math.inf
        self.markers: deque[PlacedMarker] = deque(maxlen=200)
        #: Their `time_s` is on the timeline.
        self.commands: deque[Command] = deque(maxlen=100)
        self.trials: list[Trial] = []
        self.log: deque[str] = deque(maxlen=200)
        self._stamp_to_time = 0.0

    def add(self, item: Item) -> None:
        if isinstance(item, Update):
            values = [[getattr(item, name) for name in FEATURE_NAMES]]
            self.features.write(np.array(values), np.array([self._time_of(item.stamp)]))
        elif isinstance(item, Signal):
            if self.traces and len(item.times):
                self.traces.add(item)
                self.now = item.times[-1]
                self._stamp_to_time = self.now - item.stamps[-1]
        elif isinstance(item, ChannelSet):
            if self.traces is None or self.traces.channel_set != item:
                self.traces = Traces(item)
        elif isinstance(item, PlacedMarker):
            self.markers.append(item)
        elif isinstance(item, PlacedGaze):
            self._add_gaze(item)
        elif isinstance(item, Command):
            self.commands.append(replace(item, time_s=self._time_of(item.stamp)))
        elif isinstance(item, Trial):
            self.trials.append(item)
        else:
            self.log.append(item.text)

    def _add_gaze(self, gaze: PlacedGaze) -> None:
        if gaze.source != self._gaze_source and gaze.times[-1] < self._gaze_until + 1.0:
            return
        self.gaze = self.gaze or Ring(round(1.2 * _GAZE_SFREQ * HISTORY_S), 1, np.float64)
        slots = np.floor(np.append(max(self._gaze_until, -1e15), gaze.times) * _GAZE_SFREQ)
        first = np.diff(slots) != 0
        x = np.where(np.abs(gaze.x) < 1e30, gaze.x, np.nan)
        self.gaze.write(x[first, None], gaze.times[first])
        self._gaze_source, self._gaze_until = gaze.source, float(gaze.times[-1])

    def history(self) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """Seconds before now, and each feature at those times, with NaN across any gap."""
        values, times = self.features.latest(self.features.n_written)
        recent = times >= self.now - HISTORY_S
        values, times = values[recent], times[recent] - self.now
        values[1:][np.diff(times) > 1.0] = np.nan
        return times, dict(zip(FEATURE_NAMES, values.T, strict=True))

    def _time_of(self, stamp: float) -> float:
        time = stamp + self._stamp_to_time
        return time if abs(time - self.now) < _SAME_CLOCK_S else self.now
