"""The classifier's evidence over any recent run of frames."""

import numpy as np

from bci.decoding.classification.readouts import BandPower, Readout
from bci.features.extractor import Frames
from bci.features.running_sums import RunningSums


class Evidence:
    """Keeps running sums of a readout's terms, from which any window's means follow."""

    def __init__(self, readout: Readout, capacity: int) -> None:
        self._readout = readout
        self._capacity = capacity
        self._sums: RunningSums | None = None
        #: Turns the running totals at the edges of a window's parts into each time course's sum.
        self._from_edges: np.ndarray | None = None
        if isinstance(readout, BandPower):
            self._from_edges = -np.diff(readout.courses, prepend=0.0, append=0.0)

    def append(self, frames: Frames) -> None:
        terms = np.concatenate([frames.clean[:, None], self._readout.terms(frames)], axis=1)
        if self._sums is None:
            self._sums = RunningSums(self._capacity, terms.shape[1])
        self._sums.append(terms)

    def sliding(self, count: int, length: int) -> tuple[np.ndarray, list[float]]:
        """Means and clean-frame counts of the windows that end with the last `count` frames."""
        sums, n_bins = self._sums, self._readout.n_bins
        assert sums is not None
        if n_bins == 1:
            return self._means(sums.sliding(count, length)[:, None])
        first = sums.n_frames - count + 1 - length
        edges = [sums.totals(first + length * i // n_bins, count) for i in range(n_bins + 1)]
        return self._means(np.diff(np.stack(edges, axis=1), axis=1))

    def growing(
        self, start: int, first: int, count: int, length: int
    ) -> tuple[np.ndarray, list[float]]:
        """The same for windows from frame `start` through frame `first`, `first + 1` and so on.

        Bins divide the whole window of `length` frames; those not yet reached are empty.
        """
        sums, n_bins = self._sums, self._readout.n_bins
        assert sums is not None
        if self._from_edges is not None:
            n_parts = self._from_edges.shape[1] - 1
            inner = [start + length * i // n_parts for i in range(n_parts)]
            frames = [
                [*(min(edge, end) for edge in inner), end]
                for end in range(first + 1, first + 1 + count)
            ]
            weighted = self._from_edges @ sums.totals_at(np.array(frames))
            counts = weighted[:, :, :1]
            return weighted[:, :, 1:] / np.maximum(counts, 0.01), counts[:, 0, 0].tolist()
        ends = sums.totals(first + 1, count)
        if n_bins == 1:
            return self._means((ends - sums.totals(start))[:, None])
        reached = first + 1 + np.arange(count)[:, None]
        inner = [start + length * i // n_bins for i in range(n_bins)]
        edges = [np.where(reached > edge, sums.totals(edge), ends) for edge in inner]
        return self._means(np.diff(np.stack([*edges, ends], axis=1), axis=1))

    @staticmethod
    def _means(sums: np.ndarray) -> tuple[np.ndarray, list[float]]:
        counts = sums[:, :, :1]
        return sums[:, :, 1:] / np.maximum(counts, 1.0), list(map(sum, counts[:, :, 0].tolist()))
