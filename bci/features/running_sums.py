"""Sums over any recent run of frames, at a cost that does not grow with its length."""

import numpy as np


class RunningSums:
    """A ring of cumulative sums. Frames count from 0; those before the first are zeros."""

    def __init__(self, capacity: int, width: int) -> None:
        self._totals = np.zeros((capacity, width))
        self.n_frames = 0

    def append(self, rows: np.ndarray) -> None:
        """Add rows (n_frames, width), one after another, so any chunking rounds alike."""
        totals, capacity = self._totals, len(self._totals)
        for row in range(len(rows)):
            at = self.n_frames = self.n_frames + 1
            np.add(totals[(at - 1) % capacity], rows[row], totals[at % capacity])

    def totals(self, first: int, count: int = 1) -> np.ndarray:
        """The sums of all frames before `first`, before `first + 1` and so on: (count, width)."""
        start = first % len(self._totals)
        if start + count <= len(self._totals):
            return self._totals[start : start + count]
        return self._totals.take(np.arange(start, start + count), axis=0, mode="wrap")

    def totals_at(self, frames: np.ndarray) -> np.ndarray:
        """The sums of all frames before each of these: (*frames.shape, width)."""
        return self._totals.take(frames % len(self._totals), axis=0)

    def sliding(self, count: int, length: int) -> np.ndarray:
        """The sums over `length` frames that end with each of the last `count` frames."""
        first = self.n_frames - count + 1
        return self.totals(first, count) - self.totals(first - length, count)
