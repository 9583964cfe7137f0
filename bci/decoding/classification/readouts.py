"""The decoders. Each turns frames into terms, and the terms' means over a window into a score.

`terms` gives (n_frames, n_terms), zero for frames that are not clean. `score` takes their means
(n_windows, n_bins, n_terms) over `n_bins` equal parts of each window. Positive means right.
For `BandPower`, means under its time courses take the place of the bins.
"""

from functools import cached_property
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from bci.decoding.stored import Matrix, Number, Stored, Vector, require_covariance, require_shape
from bci.features.extractor import Frames
from bci.features.kernels import BETA

#: Keeps the logarithm of an empty window finite. Powers are relative, so about 1.
TINY = 1e-9
#: The same for `BandPower`, whose filters have a mean power of 1.
POWER_FLOOR = 1e-3


def phasor_terms(frames: Frames) -> np.ndarray:
    return frames.phasors * frames.clean[..., None]


def locking(terms: np.ndarray, imaginary: bool) -> np.ndarray:
    """The left and right PLV (..., 2) from mean phasor terms."""
    real, lagged = terms[..., ::2], terms[..., 1::2]
    lengths = np.abs(lagged) if imaginary else np.hypot(real, lagged)
    return lengths.reshape(*terms.shape[:-1], 2, -1).mean(axis=-1)


def coupling(terms: np.ndarray, imaginary: bool) -> np.ndarray:
    """Each side's PLV, then its signed lagged part, which no single source makes: (..., 4)."""
    lagged = terms[..., 1::2].reshape(*terms.shape[:-1], 2, -1).mean(axis=-1)
    return np.concatenate([locking(terms, imaginary), lagged], axis=-1)


def _coupling_score(terms: np.ndarray, weights: np.ndarray, imaginary: bool) -> np.ndarray:
    """`coupling(terms) @ weights` for terms (n_windows, n_terms), in few calls for each update."""
    lagged = terms[:, 1::2]
    lengths = np.abs(lagged) if imaginary else np.hypot(terms[:, ::2], lagged)
    n_pairs = lagged.shape[1] // 2
    return np.concatenate([lengths, lagged], axis=1).dot(weights.repeat(n_pairs)) / n_pairs


class LogPower(Stored):
    """A weighted sum of the log alpha power behind spatial filters, and of the `coupling`."""

    n_bins: ClassVar[int] = 1
    kind: Literal["log-power"] = "log-power"
    filters: Matrix
    weights: Vector
    bias: Number
    plv_weights: Vector | None = None
    imaginary: bool = False

    def check(self, n_channels: int, has_plv: bool) -> None:
        require_shape("filters", self.filters, n_channels, len(self.weights))
        if self.plv_weights is not None:
            require_shape("plv_weights", self.plv_weights, 4 if has_plv else 0)

    def terms(self, frames: Frames) -> np.ndarray:
        parts = frames.alpha.reshape(-1, len(self.filters)).dot(self.filters)
        parts *= parts
        power = parts[::2] + parts[1::2]
        if self.plv_weights is None:
            return power
        return np.concatenate([power, phasor_terms(frames)], axis=1)

    def log_power(self, means: np.ndarray) -> np.ndarray:
        return np.log(means[:, 0, : len(self.weights)] + TINY)

    def score(self, means: np.ndarray) -> np.ndarray:
        score = self.log_power(means).dot(self.weights) + self.bias
        if self.plv_weights is None:
            return score
        phasors = means[:, 0, len(self.weights) :]
        return score + _coupling_score(phasors, self.plv_weights, self.imaginary)


class BandPower(Stored):
    """A weighted sum of log powers, each in one band behind one spatial filter, and the `coupling`.

    After a cue, power is averaged under each of the time courses. A sliding window has no cue to
    time them from, so its one plain mean stands for all.
    """

    n_bins: ClassVar[int] = 1
    kind: Literal["band-power"] = "band-power"
    filters: Matrix
    #: Each filter's place among the `decoding_bands`.
    bands: tuple[Annotated[int, Field(strict=True, ge=0, le=BETA)], ...]
    #: Weights (n_courses, n_parts) of equal parts of the window. The first course is all ones.
    courses: Matrix
    #: (n_courses, n_filters)
    weights: Matrix
    bias: Number
    sliding_bias: Number
    plv_weights: Vector | None = None
    imaginary: bool = False

    def check(self, n_channels: int, has_plv: bool) -> None:
        require_shape("filters", self.filters, n_channels, len(self.bands))
        require_shape("weights", self.weights, len(self.courses), len(self.bands))
        in_range = (self.courses >= 0.01) & (self.courses <= 1)
        if max(self.courses.shape) > 16 or not in_range.all() or (self.courses[0] != 1).any():
            raise ValueError(
                "courses must be at most 16 by 16, from 0.01 to 1, and begin with ones"
            )
        if self.plv_weights is not None:
            require_shape("plv_weights", self.plv_weights, 4 if has_plv else 0)

    @cached_property
    def _own_band(self) -> np.ndarray:
        """Where each filter's real and imaginary part lie among its outputs for all bands."""
        n_filters = len(self.bands)
        return (2 * np.array(self.bands) + [[0], [1]]) * n_filters + np.arange(n_filters)

    @cached_property
    def _sliding_weights(self) -> np.ndarray:
        return self.weights.sum(axis=0)

    def terms(self, frames: Frames) -> np.ndarray:
        outputs = frames.bands.reshape(-1, len(self.filters)).dot(self.filters)
        parts = outputs.reshape(len(frames.bands), -1).take(self._own_band, 1)
        parts *= parts
        power = parts[:, 0] + parts[:, 1]
        if self.plv_weights is None:
            return power
        return np.concatenate([power, phasor_terms(frames)], axis=1)

    def log_power(self, means: np.ndarray) -> np.ndarray:
        return np.log(means[:, 0, : len(self.bands)] + POWER_FLOOR)

    def score(self, means: np.ndarray) -> np.ndarray:
        if means.shape[1] == 1:
            score = self.log_power(means).dot(self._sliding_weights) + self.sliding_bias
        else:
            logs = np.log(means[:, :, : len(self.bands)] + POWER_FLOOR)
            score = logs.reshape(len(logs), -1).dot(self.weights.ravel()) + self.bias
        if self.plv_weights is None:
            return score
        phasors = means[:, 0, len(self.bands) :]
        return score + _coupling_score(phasors, self.plv_weights, self.imaginary)


class IndexThreshold(Stored):
    """Thut's index less the person's standing bias."""

    n_bins: ClassVar[int] = 1
    kind: Literal["index"] = "index"
    threshold: Number

    def check(self, n_channels: int, has_plv: bool) -> None:
        """It has no array to check."""

    def terms(self, frames: Frames) -> np.ndarray:
        return frames.amplitude * frames.clean[:, None]

    def score(self, means: np.ndarray) -> np.ndarray:
        left, right = means[:, 0].T
        return 2 * (right - left) / (right + left + 1e-300) - self.threshold


class MinimumDistance(Stored):
    """The posterior covariance's squared Riemannian distance to the left mean, less the right's."""

    n_bins: ClassVar[int] = 1
    kind: Literal["minimum-distance"] = "minimum-distance"
    projection: Matrix
    ridge: Annotated[Number, Field(gt=0)]
    mean_left: Matrix
    mean_right: Matrix

    def check(self, n_channels: int, has_plv: bool) -> None:
        size = min(len(self.mean_left), 64)
        require_shape("projection", self.projection, n_channels, size)
        require_covariance("mean_left", self.mean_left, size)
        require_covariance("mean_right", self.mean_right, size)

    def terms(self, frames: Frames) -> np.ndarray:
        signals = frames.alpha @ self.projection
        return (signals.transpose(0, 2, 1) @ signals).reshape(len(signals), -1)

    def score(self, means: np.ndarray) -> np.ndarray:
        size = len(self.mean_left)
        covariances = means.reshape(-1, size, size) + self.ridge * np.eye(size)
        distances = []
        for mean in (self.mean_left, self.mean_right):
            whitener = np.linalg.inv(np.linalg.cholesky(mean))
            spread = np.linalg.eigvalsh(whitener @ covariances @ whitener.T)
            distances.append(np.square(np.log(np.maximum(spread, TINY))).sum(axis=1))
        return distances[0] - distances[1]


class PlvSvm(Stored):
    """An RBF SVM on each side's PLV in five bins (Esparza-Iaizzo et al. 2023)."""

    n_bins: ClassVar[int] = 5
    kind: Literal["plv-svm"] = "plv-svm"
    imaginary: bool
    centre: Vector
    per_spread: Vector
    support: Matrix
    duals: Vector
    gamma: Annotated[Number, Field(gt=0)]
    bias: Number

    def check(self, n_channels: int, has_plv: bool) -> None:
        require_shape("centre", self.centre, 10 if has_plv else 0)
        require_shape("per_spread", self.per_spread, 10)
        require_shape("support", self.support, len(self.duals), 10)

    def terms(self, frames: Frames) -> np.ndarray:
        return phasor_terms(frames)

    def score(self, means: np.ndarray) -> np.ndarray:
        bins = locking(means, self.imaginary).reshape(len(means), -1)
        # A bin without any clean frame says nothing, so it stands at the centre.
        bins = np.where(bins > 0, bins - self.centre, 0.0) * self.per_spread
        distances = np.square(bins[:, None] - self.support).sum(axis=2)
        return np.exp(-self.gamma * distances) @ self.duals + self.bias


#: The readouts whose log powers can also give the attended angle.
PowerReadout = BandPower | LogPower
Readout = Annotated[
    BandPower | LogPower | IndexThreshold | MinimumDistance | PlvSvm, Field(discriminator="kind")
]
