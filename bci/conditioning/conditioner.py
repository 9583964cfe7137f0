"""Raw events in; a regular signal, and markers on its timeline, out."""

import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from bci.conditioning.clock.format_1 import Format1Timeline
from bci.conditioning.clock.marker_clock import MarkerClock, StrayCues
from bci.conditioning.clock.placement import LOST, Placement
from bci.conditioning.clock.timeline import MAX_STAMP_S, Timeline
from bci.conditioning.cue_source import CueSource
from bci.conditioning.gaze import GazeCleaner
from bci.conditioning.layout import Layout
from bci.conditioning.triggers import TriggerLines
from bci.conditioning.units import declared_scale
from bci.core.errors import InputError
from bci.core.inputs import (
    EEG_SOURCE,
    RECORDING_FORMAT,
    ClockOffset,
    Control,
    Event,
    Gaze,
    Header,
    Marker,
    ReadOptions,
    Samples,
)
from bci.core.notice import Notice

#: Gaps may take this many values of memory, and so many more for each value received.
_GAP_VALUES, _GAP_VALUES_PER_VALUE = 2**27, 100
_MAX_WAITING_EVENTS = 100_000


@dataclass(frozen=True, slots=True)
class Signal:
    """The layout's columns, all in one unit, with rows of NaN for lost samples.

    `times` are on the timeline; `stamps` are the sender's, in local time.
    """

    data: np.ndarray
    times: list[float]
    stamps: list[float]
    #: False while the declared rate is grossly wrong.
    rate_holds: bool = True


@dataclass(frozen=True, slots=True)
class PlacedMarker:
    """A marker on the timeline, with what it cues and its local time."""

    time: float
    stamp: float
    text: str
    cue: str | None


@dataclass(frozen=True, slots=True)
class PlacedGaze:
    """Horizontal gaze on the timeline, with NaN where the eyes were lost."""

    x: np.ndarray
    times: np.ndarray
    source: str = ""
    #: With `raw_gaze`, the tracker's samples at these times. `x` is then not cleaned either.
    sent: Gaze | None = None


Conditioned = Signal | PlacedMarker | PlacedGaze | Notice


class Conditioner:
    """Applies names, units, clock offsets and clock repair. A Header must come before Samples.

    With `as_recorded`, a recording of format 1 gets the clock repair and the cues that it had live,
    and no gaze, which its decoder never saw; formats 2 and 3 get their gaze uncleaned. `raw_gaze`
    is for a reader that cleans each tracker's samples as a whole, unlabelled ones too.
    """

    layout: Layout
    #: A model's channels, which are EEG whatever they are called.
    wanted: tuple[str, ...] = ()
    sfreq: float
    #: The unit that `Signal.data` claims to be in.
    unit: str

    def __init__(
        self, options: ReadOptions, *, as_recorded: bool = False, raw_gaze: bool = False
    ) -> None:
        if options.units and declared_scale(options.units) is None:
            raise InputError(
                f"--units cannot use {options.units!r}. Give V, mV, uV, nV, or a number giving "
                "the µV per count."
            )
        self.options = options
        self.origin = math.nan
        self._as_recorded, self._raw_gaze = as_recorded, raw_gaze
        self._gaze_cleaners: dict[tuple[str, int], GazeCleaner] = {}
        #: Whose rules apply: with `as_recorded`, an older format's from its first control on.
        self.recording_format = RECORDING_FORMAT
        self._timeline: Timeline | Format1Timeline | None = None
        self._clock = MarkerClock()
        self.cues = CueSource(options.markers)
        self._strays = StrayCues()
        self._gap_values: float = _GAP_VALUES
        #: What came before the first sample.
        self._waiting: deque[Marker | Gaze] = deque(maxlen=_MAX_WAITING_EVENTS)
        self._held: Samples | None = None
        self._reported: set[str] = set()

    def feed(self, event: Event) -> list[Conditioned]:
        if isinstance(event, Samples):
            return self._samples(event)
        if isinstance(event, Header):
            return self._header(event)
        if isinstance(event, ClockOffset):
            if math.isfinite(event.offset_s):
                self._clock.offsets_s[event.source] = event.offset_s
        elif isinstance(event, Control):
            return self._control(event)
        elif isinstance(event, Gaze) and not self._takes(event):
            return []
        elif math.isnan(self.origin):
            self._waiting.append(event)
        elif isinstance(event, Marker):
            return self._marker(event)
        elif isinstance(event, Gaze) and (timed := np.abs(event.stamps) < MAX_STAMP_S).any():
            return [self._gaze(event if timed.all() else event.pick(timed))]
        return []

    def _takes(self, gaze: Gaze) -> bool:
        if self.recording_format < 4:
            # These also watched a tracker's pupillometry, which comes with no candidates.
            return self.recording_format > 1 and (gaze.labelled or not gaze.candidates.size)
        return bool(gaze.candidates.size) and (gaze.labelled or self._raw_gaze)

    def _gaze(self, gaze: Gaze) -> PlacedGaze:
        time = self._clock.time_of(float(gaze.stamps[-1]), gaze.source)
        times = gaze.stamps - gaze.stamps[-1] + (self._now if time is None else time)
        if self._raw_gaze:
            return PlacedGaze(gaze.x, times, gaze.source, gaze)
        if self.recording_format < 4:
            return PlacedGaze(gaze.x, times, gaze.source)
        key = gaze.source, gaze.candidates.shape[1]
        if key not in self._gaze_cleaners:
            self._gaze_cleaners[key] = GazeCleaner(key[1])
        x = self._gaze_cleaners[key].push(gaze.candidates, gaze.confidence)
        return PlacedGaze(x, times, gaze.source)

    def finish(self) -> list[Conditioned]:
        """What was held back to see what would follow it, when nothing more will."""
        if self._timeline is None or math.isnan(self.origin):
            return []
        out: list[Conditioned] = []
        if isinstance(self._timeline, Timeline):
            self._timeline.ended = True
            out += self._samples(Samples(np.empty((0, self._n_columns)), np.empty(0)))
        out += self._pulses(self._lines.finish())
        self.cues.finish()
        text = self._strays.finish(self._now)
        return out + self._cue_notices() + ([self.notice("clock", text)] if text else [])

    @property
    def _now(self) -> float:
        return self._timeline.now if self._timeline else math.nan

    def notice(self, kind: str, text: str) -> Notice:
        """A notice dated at the newest sample."""
        return Notice(0.0 if math.isnan(self.origin) else self._now - self.origin, kind, text)

    def _once(self, kind: str, text: str) -> list[Conditioned]:
        said, self._reported = text in self._reported, self._reported | {text}
        return [] if said else [self.notice(kind, text)]

    def _header(self, header: Header) -> list[Conditioned]:
        self.layout = Layout.of(header, self.options, self.wanted)
        self.sfreq = self.options.sfreq or header.sfreq
        if self._timeline is None:
            self._timeline = self._clock.timeline = Timeline(self.sfreq)
        else:
            self._timeline.set_rate(self.sfreq)
        self._n_columns = len(header.labels)
        columns = self.layout.columns
        units = [header.units[i] for i in columns]
        usual = max(units, key=units.count)
        self.unit = self.options.units or usual
        base = declared_scale(usual)
        scales = np.array([(declared_scale(u) or base) / base if base else 1.0 for u in units])
        self._scales = None if (scales == 1).all() else scales
        self._columns = None if len(columns) == self._n_columns else np.array(columns)
        labels = [header.labels[i] for i in self.layout.triggers]
        self._lines = TriggerLines(labels, self.sfreq, self.options.events)
        self._held = None
        self._rate_holds = True
        return [notice for text in self.layout.notes() for notice in self._once("labels", text)]

    def _control(self, control: Control) -> list[Conditioned]:
        values = control.values
        lag_s, text = values.get("lag_s"), values.get("notice")
        version = control.recording_format
        if version and self._as_recorded and self._timeline and math.isnan(self.origin):
            self.recording_format = version
            if version == 1:
                self._timeline = self._clock.timeline = Format1Timeline(self.sfreq)
                self.cues.takes_all = True
        if isinstance(values.get("markers"), str) and not self.options.markers:
            self.cues.chosen = values["markers"]
        if isinstance(step_s := values.get("step_back_s"), int | float) and math.isfinite(step_s):
            self._clock.step_back_s = float(step_s)
        if isinstance(lag_s, int | float) and math.isfinite(lag_s):
            self._clock.set_lag(float(lag_s))
            if lag_s:
                return self._once(
                    "clock",
                    "The EEG's timestamps are not in LSL time, so they are aligned to the "
                    "samples' arrival times.",
                )
        if isinstance(text, str):
            return [self.notice(str(values.get("kind", "file")), text)]
        return []

    def _samples(self, samples: Samples) -> list[Conditioned]:
        raw, raw_stamps, timeline = samples.data, samples.stamps, self._timeline
        if timeline is None or raw.shape != (len(raw_stamps), self._n_columns):
            raise InputError(
                f"Samples of shape {raw.shape} do not fit the stream. Give one row for each "
                "sample and timestamp, and one column for each channel."
            )
        if self._held is not None:
            raw = np.concatenate([self._held.data, raw]) if len(raw) else self._held.data
            raw_stamps = np.concatenate([self._held.stamps, raw_stamps])
        data = raw if self._columns is None else raw[:, self._columns]
        stamps = raw_stamps.tolist()
        marks = np.frombuffer(data.tobytes(), f"V{data.shape[1] * data.itemsize}").tolist()
        self._gap_values += _GAP_VALUES_PER_VALUE * samples.data.size
        placed = timeline.push(stamps, marks, self._gap_values / data.shape[1])
        self._gap_values = placed.room * data.shape[1]
        self._held = None
        if placed.held:
            self._held = Samples(raw[-placed.held :].copy(), raw_stamps[-placed.held :].copy())
        if not placed.times:
            return self._clock_notices(placed)
        if self._scales is not None:
            data = data * self._scales
        if not placed.regular:
            data, stamps = self._rearranged(data, stamps, placed)
        to_local = self._clock.eeg_to_local_s
        signal = Signal(data, placed.times, [s + to_local for s in stamps], self._rate_holds)
        out: list[Conditioned] = []
        if self.origin != self.origin:
            self.origin = placed.times[0]
            out += [item for event in self._waiting for item in self.feed(event)]
            self._waiting.clear()
        if self.layout.triggers:
            out += self._triggers(raw, placed)
        out += self._split_by_rate(signal, placed) if placed.rate_changes else [signal]
        return out + self._clock_notices(placed) if placed.notices else out

    def _clock_notices(self, placed: Placement) -> list[Conditioned]:
        return [Notice(time - self.origin, kind, text) for time, kind, text in placed.notices]

    def _rearranged(
        self, data: np.ndarray, stamps: list[float], placed: Placement
    ) -> tuple[np.ndarray, list[float]]:
        assert self._timeline is not None
        rows, shift = np.array(placed.rows), self._timeline.shift
        data = data[rows].astype(float)
        data[rows == LOST] = np.nan
        return data, [
            time - shift if row == LOST else placed.restamped.get(at, stamps[row])
            for at, (row, time) in enumerate(zip(placed.rows, placed.times, strict=True))
        ]

    def _split_by_rate(self, signal: Signal, placed: Placement) -> list[Signal]:
        parts, start = [], 0
        for end, wrong in [*placed.rate_changes, (len(signal.times), None)]:
            part = slice(start, end)
            if end > start:
                parts.append(
                    Signal(
                        signal.data[part], signal.times[part], signal.stamps[part], self._rate_holds
                    )
                )
            start, self._rate_holds = end, self._rate_holds if wrong is None else not wrong
        return parts

    def _triggers(self, raw: np.ndarray, placed: Placement) -> list[Conditioned]:
        rows = np.array(placed.rows)
        times = np.array(placed.times)[rows != LOST].tolist()
        return self._pulses(
            self._lines.push(raw[rows[rows != LOST]][:, self.layout.triggers], times)
        )

    def _pulses(self, pulses: list[Marker | str]) -> list[Conditioned]:
        out: list[Conditioned] = []
        for pulse in pulses:
            if isinstance(pulse, str):
                out += self._once("markers", pulse)
            else:
                out += self._placed(pulse.stamp, pulse.text, pulse.sender, streamed=False)
        return out

    def _marker(self, marker: Marker) -> list[Conditioned]:
        time = self._clock.time_of(marker.stamp, marker.source)
        out: list[Conditioned] = []
        if time is None:
            time = self._now
            out += self._once(
                "clock",
                "The markers and the EEG are timestamped by unrelated clocks, so markers are "
                "timed by their arrival, which is less exact. Timestamp both with LSL's "
                "local_clock.",
            )
        streamed = marker.source != EEG_SOURCE
        return out + self._placed(time, marker.text, marker.sender, streamed=streamed)

    def _placed(
        self, time: float, text: str, sender: tuple[str, ...], *, streamed: bool
    ) -> list[Conditioned]:
        taken = self.cues.take(time, text, sender, self.options.events)
        out = self._cue_notices()
        if taken is None:
            return out
        if taken[1] and (why := self._strays.add(time, self.origin, self._now, streamed=streamed)):
            out.append(self.notice("clock", why))
        return [PlacedMarker(time, self._clock.local(time), *taken), *out]

    def _cue_notices(self) -> list[Conditioned]:
        texts, self.cues.notices = self.cues.notices, []
        return [self.notice("cues", text) for text in texts]
