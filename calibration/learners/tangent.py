"""The base classifier without a prior on the sign: ridge regression in the tangent space.

The regression's weights form a symmetric matrix. Its eigenvectors are spatial filters, and the log
power behind them stands in for the matrix logarithm (Xu et al. 2020), which is too slow to take
for every update. Each filter is weighted by its signed squared eigenvalue, as small ones are noise.
"""

import numpy as np

from calibration.learners.linear import Ridge, matrix_function
from calibration.learners.subspace import Subspace, log_power

_N_DIMENSIONS, _N_FILTERS = 16, 8
_WHITENING_RIDGE, _LOGARITHM_RIDGE = 0.01, 0.1
#: Directions in which no template source shows are regularized more: they keep this much weight.
_ELSEWHERE = 0.3


class TangentClassifier:
    """For one band over the whole window."""

    def __init__(self, space: Subspace, patterns: np.ndarray, band: int) -> None:
        self.band = band
        self.whitener = space.whitener(band, _N_DIMENSIONS, _WHITENING_RIDGE)
        identity = np.eye(self.whitener.shape[1])
        expected = self.whitener.T @ patterns.reshape(len(patterns), -1)
        expected /= np.linalg.norm(expected, axis=0) + 1e-12
        scatter = expected @ expected.T
        level = (np.trace(scatter) / len(scatter) + 1e-12) * identity
        posterior = matrix_function(np.sqrt, np.linalg.solve(scatter + level, scatter))
        self._metric = (1 - _ELSEWHERE) * posterior + _ELSEWHERE * identity
        self.training = self.whitened(space.covariances)
        logarithms = matrix_function(np.log, self.training + _LOGARITHM_RIDGE * identity)
        tangent = self._metric @ logarithms @ self._metric
        self.regression = Ridge(tangent.reshape(len(tangent), -1), shrinkage=1.0)

    def whitened(self, covariances: np.ndarray) -> np.ndarray:
        return self.whitener.T @ covariances[self.band, :, 0] @ self.whitener

    def fit(self, labellings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each labelling, filters (n_whitened, n_filters) and their weights (n_filters,)."""
        matrices = self.regression.weights(labellings).reshape(-1, *self._metric.shape)
        values, vectors = np.linalg.eigh(self._metric @ matrices @ self._metric)
        largest = np.argsort(-np.abs(values), axis=1)[:, :_N_FILTERS]
        values = np.take_along_axis(values, largest, axis=1)
        values /= np.abs(values[:, :1]) + 1e-300
        vectors = np.take_along_axis(vectors, largest[:, None], axis=2)
        return vectors, values * np.abs(values)

    @staticmethod
    def scores(whitened: np.ndarray, filters: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """(n_labellings, n_trials) of `whitened` covariances, for what `fit` gave."""
        features = log_power(whitened, filters.swapaxes(0, 1).reshape(filters.shape[1], -1))
        return np.einsum("nlf,lf->ln", features.reshape(-1, *weights.shape), weights)
