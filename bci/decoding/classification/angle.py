"""The attended angle, from an inverted encoding model (Foster et al. 2017)."""

import numpy as np

from bci.decoding.stored import Matrix, Stored, Vector, require_shape

N_TUNINGS = 8
_GRID_DEG = np.arange(0.0, 360.0, 5.0)
_DIRECTIONS = np.exp(1j * np.radians(_GRID_DEG))


def tuning(angles_deg: np.ndarray) -> np.ndarray:
    """The eight half-sinusoids to the seventh power (n_angles, 8), each peaking at its place."""
    apart = np.radians(np.subtract.outer(angles_deg, np.arange(N_TUNINGS) * 360 / N_TUNINGS))
    return np.abs(np.cos(apart / 2)) ** 7


_GRID_TUNING = tuning(_GRID_DEG)


class AngleReadout(Stored):
    """Maps log power to a likelihood for every angle: t'(W'x + offset) − t'Gt/2 for tuning t."""

    weights: Matrix
    offset: Vector
    gram: Matrix

    def check(self, n_filters: int) -> None:
        require_shape("angle weights", self.weights, n_filters, N_TUNINGS)
        require_shape("angle offset", self.offset, N_TUNINGS)
        require_shape("angle gram", self.gram, N_TUNINGS, N_TUNINGS)

    def log_likelihood(
        self, log_power: np.ndarray, angles_deg: np.ndarray | None = None
    ) -> np.ndarray:
        """(n_windows, n_angles), every 5 degrees unless angles are given."""
        tuned = _GRID_TUNING if angles_deg is None else tuning(angles_deg)
        expected = (tuned @ self.gram * tuned).sum(axis=1)
        return (log_power @ self.weights + self.offset) @ tuned.T - expected / 2

    def locate(self, log_power: np.ndarray, share: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The posterior's mean direction in degrees, and its length from 0 to 1.

        `share` is how much of each window was usable, which the evidence is scaled by.
        """
        evidence = self.log_likelihood(log_power) * share[:, None]
        posterior = np.exp(evidence - evidence.max(axis=1, keepdims=True))
        mean = posterior @ _DIRECTIONS / posterior.sum(axis=1)
        return np.degrees(np.angle(mean)) % 360, np.abs(mean)
