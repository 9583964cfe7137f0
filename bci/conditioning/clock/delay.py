"""Tells late samples from lost ones, by whether the stamps after a step make up for it."""

import math
from dataclasses import dataclass

#: Stamps that catch up by less than this share of the time are not catching up.
_MIN_CATCH_UP_RATE = 0.05
#: The longest wait, in seconds of signal, for stamps that catch up only slowly.
_LONGEST_WAIT_S = 2.0


@dataclass(slots=True)
class Delay:
    """A stamp that came unusually long after `due`, and the wait to see what that means."""

    #: The stamp that the clock predicted, and the one that would have followed the last.
    due: float
    successor: float
    period: float
    #: A lateness that is normal for this stream.
    usual_s: float
    #: How many samples may pass without catching up before the rest is called lost.
    n_patience: int
    #: The least lateness so far, and how many samples it took to get there.
    deficit_s: float
    n_late: int = 0
    _n_seen: int = 1
    _gained_s: float = 0.0

    def resolve(self, stamps: list[float], first: int) -> bool:
        """Look on from `stamps[first]`, the late one. True once `deficit_s` is final."""
        for n in range(self._n_seen, len(stamps) - first):
            stamp = stamps[first + n]
            if abs(stamp - self.successor) < self.period / 4:
                return True  # Two packets were swapped, and the first is too late to use.
            late_s = stamp - self.due - n * self.period
            gain_s = self.deficit_s - late_s if math.isfinite(late_s) else 0.0
            if gain_s > 0 and late_s <= self.usual_s:
                self.deficit_s, self.n_late = 0.0, n
                return True
            if gain_s > self.period * max(0.25, _MIN_CATCH_UP_RATE * (n - self.n_late)):
                self.deficit_s, self.n_late = late_s, n
                self._gained_s += gain_s
            waited_s = n * self.period - 2 * self._gained_s
            if n - self.n_late >= self.n_patience or waited_s > _LONGEST_WAIT_S:
                return True
        self._n_seen = len(stamps) - first
        return False
