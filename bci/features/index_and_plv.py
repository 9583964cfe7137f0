"""Thut's lateralization index and the sliding fronto-parietal PLV."""

import math

import numpy as np

from bci.features.filter_bank import FRAME_RATE
from bci.features.quality import State
from bci.features.running_sums import RunningSums
from bci.features.setup import FeatureSetup

INDEX_FRAMES = 12
PLV_FRAMES = 50


def _mean_of_each(n_left: int, n_right: int, n_rows: int) -> np.ndarray:
    """The matrix (n_rows, 2) that averages the first `n_left` values, and the next `n_right`."""
    matrix = np.zeros((n_rows, 2))
    matrix[:n_left, 0] = 1 / max(n_left, 1)
    matrix[n_left : n_left + n_right, 1] = 1 / max(n_right, 1)
    return matrix


class IndexAndPlv:
    """Turns each frame into terms, whose running sums give what is shown."""

    def __init__(self, setup: FeatureSetup) -> None:
        sites = setup.sites
        index = setup.averaged((*sites.index_left, *sites.index_right), setup.eeg)
        #: The matrix (n_channels, n_signals) that gives the signals for `terms`.
        self.signals = np.hstack([index, setup.plv_signals()]) if sites.frontal else index
        first_back = index.shape[1] + len(sites.frontal)
        n_back = min(len(sites.parietal_left), len(sites.parietal_right))
        pairs = [
            (front, first + back)
            for first in (first_back, first_back + len(sites.parietal_left))
            for front in range(index.shape[1], first_back)
            for back in range(n_back)
        ]
        self._fronts, self._backs = np.array(pairs, int).reshape(-1, 2).T.copy()
        self._index_sides = _mean_of_each(
            len(sites.index_left), len(sites.index_right), self.signals.shape[1]
        )
        self._plv_sides = _mean_of_each(len(pairs) // 2, len(pairs) // 2, len(pairs))
        self._imaginary = setup.plv_measure == "imaginary"
        self._sums = RunningSums(3 * FRAME_RATE, 4 + 2 * len(pairs))

    def terms(self, signals: np.ndarray, states: list[State], clean: list[bool]) -> np.ndarray:
        """From complex signals (n_frames, n_signals), the terms (n_frames, 4 + 2 n_pairs).

        They are: clean, has signal, left and right amplitude, and each phasor's two parts.
        """
        sizes = np.abs(signals)
        units = signals / (sizes + 1e-300)
        terms = np.empty((len(states), 4 + 2 * len(self._fronts)))
        terms[:, 0], terms[:, 1], terms[:, 2:4] = clean, 1.0, sizes.dot(self._index_sides)
        backs = units.take(self._backs, 1).conj()
        np.multiply(units.take(self._fronts, 1), backs, terms.view(complex)[:, 2:])
        if State.FAULT in states:
            terms[[state == State.FAULT for state in states]] = 0.0
        return terms

    def push(self, terms: np.ndarray, states: list[State]) -> list[tuple[float, ...]]:
        """For each frame: index, left and right alpha, left and right PLV, and quality."""
        self._sums.append(terms)
        short = self._sums.sliding(len(states), INDEX_FRAMES)[:, 1:4].tolist()
        long = self._sums.sliding(len(states), PLV_FRAMES)
        phasors = long.view(complex)[:, 2:]
        lengths = np.abs(phasors.imag if self._imaginary else phasors).dot(self._plv_sides)
        shown: list[tuple[float, ...]] = []
        for state, (count, left, right), (n_clean, n_long), (plv_left, plv_right) in zip(
            states, short, long[:, :2].tolist(), lengths.tolist(), strict=True
        ):
            quality = n_clean / PLV_FRAMES
            if state == State.FAULT or left + right <= 0:
                shown.append((*[math.nan] * 5, quality))
                continue
            # Over a few frames any two signals look locked.
            share = 1 / n_long if n_long >= PLV_FRAMES / 2 and phasors.size else math.nan
            index = 2 * (right - left) / (right + left)
            shown.append(
                (index, left / count, right / count, plv_left * share, plv_right * share, quality)
            )
        return shown
