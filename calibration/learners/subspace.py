"""The training trials as covariances in each band and time bin, in few enough dimensions."""

import numpy as np

from bci.decoding.classification.readouts import POWER_FLOOR
from bci.features.kernels import BETA
from calibration.learners.muscle import muscle_guard
from calibration.trials import Trials

#: Time courses: the weight of each quarter of the window. Steady, brief, late and in the middle.
COURSES = np.array(
    [[1.0, 1.0, 1.0, 1.0], [1.0, 0.6, 0.02, 0.02], [0.05, 0.5, 1.0, 1.0], [0.4, 1.0, 1.0, 0.3]]
)
_MAX_DIMENSIONS = 32
#: No band is over 10 Hz wide, so every third frame holds nearly all there is to learn from.
_TRAINING_STEP = 3


class Subspace:
    """The leading principal components of the decoded channels' alpha, without cued muscle.

    It sees the training labels only to find that muscle, and keeps it out under any permutation.

    Filters and patterns of the base classifiers are in these coordinates.
    """

    def __init__(self, train: Trials) -> None:
        self.setup, names = train.setup, train.setup.decoded
        reference = self.setup.averaged(names, names)
        #: The alpha covariance of the decoded channels.
        self.channel_covariance = reference.T @ train.covariances.mean(axis=0) @ reference
        power, axes = np.linalg.eigh(self.channel_covariance)
        #: Orthonormal axes (n_decoded, n_dimensions).
        self.axes = axes[:, power >= 1e-8 * power[-1]][:, -_MAX_DIMENSIONS:]
        self._guard = guard = muscle_guard(train, reference @ self.axes)
        if guard:
            self.axes = self.axes @ guard.kept
        #: The same as filters (n_channels, n_dimensions) on the recorded channels.
        self.basis = reference @ self.axes
        #: Each trial's sums of products (n_bands, n_trials, n_bins, n_dimensions, n_dimensions).
        self.binned, counts = self._products(train, _TRAINING_STEP)
        if guard:
            self.binned[:BETA] = [guard.relaxed(band, train.right) for band in self.binned[:BETA]]
        #: Each trial's covariances under each time course, in place of the bins.
        self.covariances = _under_courses(self.binned, counts)
        #: The mean covariance of each band (n_bands, n_dimensions, n_dimensions).
        self.means = self.covariances[:, :, 0].mean(axis=1) + 1e-12 * np.eye(self.axes.shape[1])

    def release(self) -> None:
        """Free the training trials' covariances, as ten folds' learners are kept at once."""
        del self.binned, self.covariances

    def covariances_of(self, trials: Trials) -> np.ndarray:
        """The like of `covariances` for other trials, from every frame as in live decoding."""
        return _under_courses(*self._products(trials, 1))

    def _products(self, trials: Trials, step: int) -> tuple[np.ndarray, np.ndarray]:
        binned, counts = trials.band_products(self.basis, COURSES.shape[1], step)
        if self._guard:
            binned[BETA] = self._guard.projection @ binned[BETA] @ self._guard.projection
        return binned, counts

    def on_channels(self, filters: np.ndarray, bands: np.ndarray) -> np.ndarray:
        """Filters (n_dimensions, n) of these bands as filters (n_channels, n) of the frames."""
        if self._guard:
            filters = np.where(bands == BETA, self._guard.projection @ filters, filters)
        return self.basis @ filters

    def regularized(self, band: int, ridge: float) -> np.ndarray:
        """A band's covariance, with `ridge` times the channels' mean variance on its diagonal."""
        mean = self.means[band]
        return mean + ridge * np.trace(mean) / len(self.axes) * np.eye(len(mean))

    def whitener(self, band: int, size: int, ridge: float) -> np.ndarray:
        """Filters that give at most `size` uncorrelated leading components of a band."""
        power, axes = np.linalg.eigh(self.regularized(band, ridge))
        return (axes / np.sqrt(power))[:, -size:]


def _under_courses(binned: np.ndarray, counts: np.ndarray) -> np.ndarray:
    weights = COURSES / np.maximum(counts @ COURSES.T, 0.01)[:, :, None]
    mixed = weights @ binned.reshape(*binned.shape[:3], -1)
    return mixed.reshape(*mixed.shape[:3], *binned.shape[3:])


def power(covariances: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """w'Cw (..., n_filters) for covariances (..., n, n) and filters (n, n_filters)."""
    rows, columns = np.nonzero(np.tri(len(filters), dtype=bool))
    products = filters[rows] * filters[columns] * np.where(rows == columns, 1.0, 2.0)[:, None]
    flat = covariances.reshape(-1, len(filters) ** 2).take(rows * len(filters) + columns, axis=1)
    return (flat @ products).reshape(*covariances.shape[:-2], -1)


def log_power(covariances: np.ndarray, filters: np.ndarray) -> np.ndarray:
    """As the `BandPower` readout computes it."""
    return np.log(power(covariances, filters) + POWER_FLOOR)
