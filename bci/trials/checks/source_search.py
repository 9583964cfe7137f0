"""The search for sources whose power differs between the cues, behind LCMV beamformers.

It covers several bands and parts of the window. Each statistic is the largest t of the search, for
the true labels (first) and for each permutation, so that a p value allows for the search.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
import pandas as pd

from bci.features.setup import FeatureSetup
from bci.trials.checks.association import correlations, detrended_by_run, t_of, t_values
from bci.trials.head_model import lcmv_filters
from bci.trials.spectra import Spectra, mean_by_side

_BETA_BANDS_HZ = (16.0, 24.0), (22.0, 28.0)


class SecondSource(NamedTuple):
    """The largest t of each labelling once the strongest source is projected out."""

    #: In the other hemisphere: of a change in the strongest source's direction, and against it.
    alike: np.ndarray
    opposite: np.ndarray
    #: Of a change in its direction in its own hemisphere, for the true labels.
    own_side: float


class SourceSearch:
    """Over pairs of a left and a right source, with `patterns` (n_decoded, 2, n_pairs).

    Its attributes hold a t for each labelling:

    - `single`: of any one source;
    - `symmetric`: of one rhythm under both patterns at once, or of a pair's summed log power;
    - `difference`: of the right source's log power less the left's.
    """

    def __init__(
        self,
        spectra: Spectra,
        trials: pd.DataFrame,
        setup: FeatureSetup,
        labellings: np.ndarray,
        patterns: np.ndarray,
    ) -> None:
        self._spectra, self._trials, self._labellings = spectra, trials, labellings
        self._reference = reference = setup.averaged(setup.decoded, setup.decoded)
        patterns = np.concatenate([patterns, patterns.sum(axis=1, keepdims=True)], axis=1)
        # In the reference's own range, where no covariance is singular.
        self._patterns = np.tensordot(setup.pick(setup.decoded).T @ reference, patterns, 1)
        (low, high), half = setup.band_hz, spectra.coefficients.shape[1] // 2
        middle = (low + high) / 2
        bands_hz = (low, high), (low, middle + 0.5), (middle - 0.5, high), *_BETA_BANDS_HZ
        spans = [slice(None), slice(half), slice(half, None)] if half else [slice(None)]
        filters = {band_hz: self._beamformers(band_hz) for band_hz in bands_hz}
        largest, strongest = np.zeros((3, len(labellings))), -1.0
        for band_hz, span in product(bands_hz, spans):
            power = self._power(band_hz, span, filters[band_hz])
            left, right = power[:, :1], power[:, 1:2]
            r = correlations(np.hstack([power, left + right, right - left]), labellings)
            each = np.abs(r).max(axis=2).T
            largest = np.maximum(largest, [each[:2].max(axis=0), each[2:4].max(axis=0), each[4]])
            side, number = np.unravel_index(np.abs(r[0, :2]).argmax(), r[0, :2].shape)
            if abs(r[0, side, number]) > strongest:
                strongest, weights = abs(r[0, side, number]), filters[band_hz][:, side, number]
                self._strongest = band_hz, span, int(side), weights, np.sign(r[0, side, number])
        self.single, self.symmetric, self.difference = t_of(largest, len(trials))

    def second_source(self) -> SecondSource:
        """What else changes in the strongest source's band and part of the window.

        Volume conduction copies the strongest source to both hemispheres, so it is projected out
        first. Its pattern is (C_right − C_left) w, for its filter w and the cues' covariances C.
        """
        band_hz, span, side, weights, sign = self._strongest
        covariances = self._spectra.covariances(band_hz, self._reference, span)
        after_left, after_right = mean_by_side(covariances, self._labellings[0])
        pattern = ((after_right - after_left) @ weights)[:, None]
        without = np.eye(len(pattern)) - pattern @ np.linalg.pinv(pattern)
        filters = np.tensordot(without, self._beamformers(band_hz, without)[:, :2], 1)
        t = sign * t_values(self._power(band_hz, span, filters), self._labellings)
        other = t[:, 1 - side]
        return SecondSource(other.max(axis=1), -other.min(axis=1), float(t[0, side].max()))

    def _beamformers(
        self, band_hz: tuple[float, float], projection: np.ndarray | None = None
    ) -> np.ndarray:
        """Filters (n_decoded, 3, n) for the left, the right and the symmetric patterns."""
        covariance = self._spectra.mean_covariance(band_hz, self._reference)
        patterns = self._patterns.reshape(len(covariance), -1)
        if projection is not None:
            covariance, patterns = projection @ covariance @ projection, projection @ patterns
        return lcmv_filters(covariance, patterns, 1.0).reshape(len(covariance), 3, -1)

    def _power(self, band_hz: tuple[float, float], span: slice, filters: np.ndarray) -> np.ndarray:
        """Detrended log power (n_trials, …) behind filters (n_decoded, …)."""
        flat = self._reference @ filters.reshape(len(filters), -1)
        power = self._spectra.log_power(band_hz, flat, span).astype(np.float32)
        return detrended_by_run(power, self._trials).reshape(-1, *filters.shape[1:])
