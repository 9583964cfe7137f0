"""Raw events in; a regular signal, and markers on its timeline, out."""

import math
from dataclasses import dataclass

import numpy as np

from bci import limits
from bci.conditioning.layout import Layout
from bci.conditioning.timeline import LOST, Placement, Timeline
from bci.conditioning.triggers import Pulse, TriggerLines
from bci.conditioning.units import declared_scale
from bci.decoding.outputs import Notice
from bci.errors import InputError
from bci.inputs import (
    EEG_SOURCE,
    ClockOffset,
    Control,
    Event,
    Gaze,
    Header,
    Marker,
    ReadOptions,
    Samples,
)
from bci.markers import cue_of

#: A marker further than this before or after the EEG is taken to be on another clock.
_MARKER_REACH_S = (-600.0, 3600.0)
#: An earlier reading of the clocks must put a marker this much nearer to now to be preferred.
_EARLIER_READING_MARGIN_S = 0.1
#: No clock reads more, and sums of larger numbers could overflow.
_MAX_STAMP_S = 1e20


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
class Placed:
    """A marker on the timeline, with what it cues and its local time."""

    time: float
    stamp: float
    text: str
    cue: str | None


@dataclass(frozen=True, slots=True)
class PlacedGaze:
    """Horizontal gaze on the timeline."""

    x: np.ndarray
    times: np.ndarray


Conditioned = Signal | Placed | PlacedGaze | Notice


class Conditioner:
    """Applies names, units, clock offsets and clock repair. A Header must come before Samples."""

    layout: Layout
    #: A model's channels, which are EEG whatever they are called.
    wanted: tuple[str, ...] = ()
    sfreq: float
    #: The unit that `Signal.data` claims to be in.
    unit: str

    def __init__(self, options: ReadOptions) -> None:
        if options.units and declared_scale(options.units) is None:
            raise InputError(
                f"--units cannot use {options.units!r}. Give V, mV, uV, nV, or the microvolts in "
                "one count as a number."
            )
        self.options = options
        self.origin = math.nan
        self._timeline: Timeline | None = None
        self._offsets: dict[str, float] = {EEG_SOURCE: 0.0}
        self._lag_s = 0.0
        #: From local time to the timeline, as it was before the lag last changed by much.
        self._earlier_readings: list[float] = []
        #: What was last added to each source's stamps to place them.
        self._readings: dict[str, float] = {}
        self._waiting: list[Marker] = []
        self._held: Samples | None = None
        self._marker_budget = (0, 0)
        self._said: set[str] = set()

    def feed(self, event: Event) -> list[Conditioned]:
        if isinstance(event, Samples):
            return self._samples(event)
        if isinstance(event, Header):
            return self._header(event)
        if isinstance(event, ClockOffset):
            if math.isfinite(event.offset_s):
                self._offsets[event.source] = event.offset_s
        elif isinstance(event, Control):
            return self._control(event)
        elif math.isnan(self.origin):
            if isinstance(event, Marker):
                self._waiting.append(event)
        elif isinstance(event, Marker):
            return self._marker(event)
        elif isinstance(event, Gaze) and (timed := np.abs(event.stamps) < _MAX_STAMP_S).any():
            stamps = event.stamps[timed]
            time = self._time_of(float(stamps[-1]), event.source)
            last_time = self._now if time is None else time
            return [PlacedGaze(event.x[timed], stamps - stamps[-1] + last_time)]
        return []

    def finish(self) -> list[Conditioned]:
        """The samples that were held back to see whether they came late or after a loss."""
        if self._timeline is None:
            return []
        self._timeline.ended, held, self._held = True, self._held, None
        return (self._samples(held) if held else []) + self._pulses(self._lines.finish())

    @property
    def _now(self) -> float:
        return self._timeline.now if self._timeline else math.nan

    def notice(self, kind: str, text: str) -> Notice:
        """A notice dated at the newest sample."""
        return Notice(0.0 if math.isnan(self.origin) else self._now - self.origin, kind, text)

    def _once(self, kind: str, text: str) -> list[Conditioned]:
        said, self._said = text in self._said, self._said | {text}
        return [] if said else [self.notice(kind, text)]

    def _header(self, header: Header) -> list[Conditioned]:
        self.layout = Layout.of(header, self.options, self.wanted)
        self.sfreq = self.options.sfreq or header.sfreq
        if self._timeline is None:
            self._timeline = Timeline(self.sfreq)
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
        self._lines = TriggerLines([header.labels[i] for i in self.layout.triggers], self.sfreq)
        self._held = None
        self._rate_holds = True
        if not self.layout.repeated:
            return []
        return self._once(
            "labels",
            f"Several columns are labelled {', '.join(self.layout.repeated)}, so none of them is "
            "taken for that site. Name every channel with --channels.",
        )

    def _control(self, control: Control) -> list[Conditioned]:
        lag_s, text = control.values.get("lag_s"), control.values.get("notice")
        if isinstance(lag_s, int | float) and math.isfinite(lag_s):
            if self._timeline and self._lag_s and abs(lag_s - self._lag_s) > 1:
                self._earlier_readings = [self._timeline.shift - self._lag_s]
            self._lag_s = float(lag_s)
            if lag_s:
                return self._once(
                    "clock", "The EEG is not stamped in LSL time, so it is timed by its arrival."
                )
        if isinstance(text, str):
            return [self.notice(str(control.values.get("kind", "file")), text)]
        return []

    def _samples(self, samples: Samples) -> list[Conditioned]:
        raw, raw_stamps, timeline = samples.data, samples.stamps, self._timeline
        if timeline is None or raw.shape != (len(raw_stamps), self._n_columns):
            raise InputError(
                f"Samples of shape {raw.shape} do not fit the stream. Give one row for each "
                "sample and time stamp, and one column for each channel."
            )
        if self._held is not None:
            raw = np.concatenate([self._held.data, raw])
            raw_stamps = np.concatenate([self._held.stamps, raw_stamps])
        data = raw if self._columns is None else raw[:, self._columns]
        stamps = raw_stamps.tolist()
        marks = np.frombuffer(data.tobytes(), f"V{data.shape[1] * data.itemsize}").tolist()
        placed = timeline.push(stamps, marks)
        self._held = None
        if placed.held:
            self._held = Samples(raw[-placed.held :].copy(), raw_stamps[-placed.held :].copy())
        if not placed.times:
            return []
        if self._scales is not None:
            data = data * self._scales
        if not placed.regular:
            data, stamps = self._rearranged(data, stamps, placed)
        to_local = self._offsets[EEG_SOURCE] + self._lag_s
        signal = Signal(data, placed.times, [s + to_local for s in stamps], self._rate_holds)
        out: list[Conditioned] = []
        if self.origin != self.origin:
            self.origin = placed.times[0]
            out += [item for marker in self._waiting for item in self._marker(marker)]
            self._waiting.clear()
        if self.layout.triggers:
            out += self._triggers(raw, placed)
        out += self._split_by_rate(signal, placed) if placed.rate_changes else [signal]
        for time, kind, text in placed.notices:
            out.append(Notice(time - self.origin, kind, text))
        return out

    def _rearranged(
        self, data: np.ndarray, stamps: list[float], placed: Placement
    ) -> tuple[np.ndarray, list[float]]:
        assert self._timeline is not None
        rows, shift = np.array(placed.rows), self._timeline.shift
        data = data[rows].astype(float)
        data[rows == LOST] = np.nan
        return data, [
            time - shift if row == LOST else stamps[row]
            for row, time in zip(placed.rows, placed.times, strict=True)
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

    def _pulses(self, pulses: list[Pulse | str]) -> list[Conditioned]:
        assert self._timeline is not None
        to_local = self._offsets[EEG_SOURCE] + self._lag_s - self._timeline.shift
        out: list[Conditioned] = []
        for pulse in pulses:
            if isinstance(pulse, str):
                out += self._once("markers", pulse)
            else:
                out += self._placed(pulse.time, pulse.time + to_local, pulse.text)
        return out

    def _marker(self, marker: Marker) -> list[Conditioned]:
        assert self._timeline is not None
        time = self._time_of(marker.stamp, marker.source)
        out: list[Conditioned] = []
        if time is None:
            time = self._now
            out += self._once(
                "clock",
                "The markers and the EEG are stamped by unrelated clocks, so markers are timed by "
                "their arrival, which is less exact. Stamp both with LSL's local_clock.",
            )
        stamp = time - self._timeline.shift + self._offsets[EEG_SOURCE] + self._lag_s
        return out + self._placed(time, stamp, marker.text)

    def _placed(self, time: float, stamp: float, text: str) -> list[Conditioned]:
        second, count = self._marker_budget
        self._marker_budget = (int(time), count + 1 if int(time) == second else 1)
        if self._marker_budget[1] > limits.MAX_MARKERS_PER_S:
            return self._once(
                "markers",
                f"Over {limits.MAX_MARKERS_PER_S} markers came in one second, and the excess is "
                "ignored. Send markers only for events.",
            )
        text = text[: limits.MAX_MARKER_CHARS]
        return [Placed(time, stamp, text, cue_of(text, self.options.events))]

    def _time_of(self, stamp: float, source: str) -> float | None:
        """A stamp's time, by whichever reading of the clocks puts it nearest the newest sample.

        When the EEG's clock has jumped, another stream's may or may not have jumped with it.
        """
        timeline = self._timeline
        assert timeline is not None
        if not math.isfinite(stamp):
            return None
        stamp += self._offsets.get(source, 0.0) - self._offsets[EEG_SOURCE]
        ideal = timeline.now - stamp
        current = [timeline.shift, timeline.shift - self._lag_s]
        earlier = [self._readings.get(source, math.inf), *self._earlier_readings]
        earlier += [s - lag_s for s in timeline.earlier_shifts for lag_s in (0.0, self._lag_s)]
        reading, other = (min(part, key=lambda r: abs(r - ideal)) for part in (current, earlier))
        if abs(other - ideal) + _EARLIER_READING_MARGIN_S < abs(reading - ideal):
            reading = other
        self._readings[source] = reading
        time = stamp + reading
        if timeline.shift_if_no_hole is not None:
            other = stamp + timeline.shift_if_no_hole
            time = other if abs(other - timeline.now) + 4 < abs(time - timeline.now) else time
        near = _MARKER_REACH_S[0] < time - timeline.now < _MARKER_REACH_S[1]
        return time if near or source == EEG_SOURCE else None
