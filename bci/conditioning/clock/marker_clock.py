"""Puts the stamps of other streams on the EEG's timeline, and notices cues that miss the signal."""

import math
from collections import deque

from bci.conditioning.clock.format_1 import Format1Timeline
from bci.conditioning.clock.timeline import Timeline
from bci.core.inputs import EEG_SOURCE

#: A marker further than this before or after the EEG is taken to be on another clock.
_REACH_S = (-600.0, 3600.0)
#: An earlier reading of the clocks must put a marker this much nearer to now to be preferred.
_EARLIER_READING_MARGIN_S = 0.1
#: No task sends its cues this long before or after their time.
_FAR_S = 30.0
_EDGE_S = 1.0


class MarkerClock:
    """Knows each stream's clock offset, and the lag of EEG that is not stamped in LSL time."""

    timeline: Timeline | Format1Timeline

    def __init__(self) -> None:
        self.offsets_s: dict[str, float] = {EEG_SOURCE: 0.0}
        self._lag_s = 0.0
        #: How far the EEG's clock has stepped back from LSL time, perhaps in an earlier file.
        self.step_back_s = 0.0
        #: From local time to the timeline, as it was before the lag last changed by much.
        self._earlier_readings: list[float] = []
        #: What was last added to each source's stamps to place them.
        self._readings: dict[str, float] = {}

    @property
    def eeg_to_local_s(self) -> float:
        """What to add to an EEG stamp to get local time."""
        return self.offsets_s[EEG_SOURCE] + self._lag_s + self.step_back_s

    def local(self, time: float) -> float:
        """The local time of a time on the timeline."""
        return (
            time - self.timeline.shift + self.offsets_s[EEG_SOURCE] + self._lag_s + self.step_back_s
        )

    def set_lag(self, lag_s: float) -> None:
        if self._lag_s and abs(lag_s - self._lag_s) > 1 and hasattr(self, "timeline"):
            self._earlier_readings = [self.timeline.shift - self._lag_s]
        self._lag_s = lag_s

    def time_of(self, stamp: float, source: str) -> float | None:
        """A stamp's time, by whichever reading of the clocks puts it nearest the newest sample.

        When the EEG's clock has jumped, another stream's may or may not have jumped with it.
        """
        timeline = self.timeline
        if not math.isfinite(stamp):
            return None
        stamp += self.offsets_s.get(source, 0.0) - self.offsets_s[EEG_SOURCE]
        ideal = timeline.now - stamp
        current = [timeline.shift, timeline.shift - self._lag_s - self.step_back_s]
        earlier = [self._readings.get(source, math.inf), *self._earlier_readings]
        earlier += [s - lag_s for s in timeline.earlier_shifts for lag_s in (0.0, self._lag_s)]
        reading, other = (min(part, key=lambda r: abs(r - ideal)) for part in (current, earlier))
        if abs(other - ideal) + _EARLIER_READING_MARGIN_S < abs(reading - ideal):
            reading = other
        self._readings[source] = reading
        time = stamp + reading
        if timeline.shift_if_no_gap is not None:
            other = stamp + timeline.shift_if_no_gap
            time = other if abs(other - timeline.now) + 4 < abs(time - timeline.now) else time
        near = _REACH_S[0] < time - timeline.now < _REACH_S[1]
        return time if near or source == EEG_SOURCE else None


class StrayCues:
    """Names cues that lie outside the signal, which is what two different clocks look like."""

    def __init__(self) -> None:
        self._n_cues = self._n_before = 0
        self._ahead: deque[float] = deque(maxlen=10_000)
        #: The last cue's distance from the newest sample, and that sample's time.
        self._last = (0.0, math.inf)
        self._reported = False

    def add(self, time: float, start: float, now: float, *, streamed: bool) -> str | None:
        """Take a cue's time, with the signal's so far. Returns a sentence if cues keep missing."""
        self._n_cues += 1
        self._n_before += time < start - _EDGE_S
        while self._ahead and self._ahead[0] < now:
            self._ahead.popleft()
        self._ahead.append(time)
        (last_s, then), self._last = self._last, (time - now, now)
        # While the EEG is silent, cues run ahead of it by more and more.
        steady = now > then + _EDGE_S and abs(time - now - last_s) < _FAR_S / 2
        if self._reported or not (streamed and steady and abs(time - now) > _FAR_S):
            return None
        self._reported = True
        return (
            f"The cues are timestamped about {abs(time - now):.0f} s "
            f"{'after' if time > now else 'before'} the EEG that arrives with them, so their "
            "clocks differ. Timestamp both with LSL's local_clock."
        )

    def finish(self, end: float) -> str | None:
        n_outside = self._n_before + sum(time > end + _EDGE_S for time in self._ahead)
        if not n_outside:
            return None
        cause = "The EEG may have started late or ended early."
        if n_outside == self._n_cues:
            cause = (
                "The clocks of markers and EEG may differ; timestamp both with LSL's local_clock."
            )
        return f"{n_outside} of {self._n_cues} cues lie outside the signal. {cause}"
