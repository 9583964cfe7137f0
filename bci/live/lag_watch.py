"""Finds out, from arrival times, when the EEG's timestamps are not in LSL time."""

import math
from collections.abc import Sequence

import numpy as np

#: Timestamps this far from their arrival are on another clock.
FOREIGN_LAG_S = 5.0
#: Jitter moves a timestamp by less than this.
_CLOCK_STEP_S = 0.45
#: A clock step is taken to be undone once the lag is this much less than it implies.
_RECOVERED_S = 0.25


def lag_control(lag_s: float) -> dict[str, float]:
    """The control that tells the decoder, and later readers, of a lag that `LagWatch` found."""
    foreign = abs(lag_s) > FOREIGN_LAG_S
    return {"lag_s": lag_s if foreign else 0.0, "step_back_s": 0.0 if foreign else lag_s}


class LagWatch:
    """Detects EEG on another clock, such as Unix time, or on a clock that has stepped back.

    A backlog or a fast clock also lags, but not steadily, and is left alone. So is a steady lag
    under `FOREIGN_LAG_S` that did not begin with a step back, since it may be a real delay.
    """

    def __init__(self) -> None:
        self._lag_s = 0.0
        self._least = self._least_before = math.inf
        self._window_end = self._last_stamp = -math.inf
        self._last_lag_s = 0.0
        #: The steps back that still hold, and the real delay before the first of them.
        self._stepped_s = self._delay_s = 0.0

    def observe(
        self, lag_s: float, now: float, stamps: Sequence[float] | np.ndarray = (), sfreq: float = 0
    ) -> float | None:
        """Take a chunk's arrival time minus its last timestamp, and all its timestamps.

        Returns the lag to assume, if it changed.
        """
        if not math.isfinite(lag_s):
            return None
        stamp, rise_s = now - lag_s, lag_s - self._last_lag_s
        stepped = rise_s > _CLOCK_STEP_S and self._add_step(stamp, np.asarray(stamps), sfreq)
        if self._stepped_s and (left_s := lag_s - self._delay_s) < self._stepped_s - _RECOVERED_S:
            self._stepped_s, stepped = left_s if left_s > _CLOCK_STEP_S else 0.0, True
        # No backlog is an hour long or steps backward, so these need no waiting for.
        jumped = stepped or abs(rise_s) > 3600 or stamp < self._last_stamp - FOREIGN_LAG_S
        self._last_lag_s, self._last_stamp = lag_s, stamp
        if jumped:
            self._least = self._least_before = lag_s
            self._window_end = now + 1.0
            return self._assume(lag_s)
        self._least = min(self._least, lag_s)
        if now < self._window_end:
            # A chunk can come late but not early, so a smaller lag is the truer one at once.
            return self._assume(lag_s) if self._lag_s and lag_s < self._lag_s else None
        least, before = self._least, self._least_before
        self._least, self._least_before, self._window_end = math.inf, least, now + 1.0
        return self._assume(min(least, before)) if abs(least - before) < 0.1 else None

    def _add_step(self, last: float, stamps: np.ndarray, sfreq: float) -> bool:
        """Whether the clock stepped back before or within a chunk that ends at `last`."""
        if not len(stamps) or not np.isfinite(stamps).all():
            return False
        back_s = -float(np.diff(stamps - stamps[-1] + last, prepend=self._last_stamp).min())
        if not back_s > _CLOCK_STEP_S:
            return False
        if not self._stepped_s:
            self._delay_s = max(min(self._least, self._least_before, self._last_lag_s), 0.0)
        self._stepped_s += back_s + (1 / sfreq if sfreq else 0.0)
        return True

    def _assume(self, lag_s: float) -> float | None:
        lag_s = lag_s if abs(lag_s) > FOREIGN_LAG_S else self._stepped_s
        if abs(lag_s - self._lag_s) <= 0.002:
            return None
        self._lag_s = lag_s
        return lag_s
