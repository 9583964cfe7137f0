"""Five unrelated ways to put a source of each hemisphere into real EEG.

Each takes band-passed, average-referenced EEG (n_samples, n_channels), the electrodes as unit
vectors (n_channels, 3), the left and right place (2, 3) and a generator.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from sklearn.decomposition import FastICA
from sklearn.exceptions import ConvergenceWarning


@dataclass(frozen=True)
class Sources:
    #: (n_sources, n_channels)
    patterns: np.ndarray
    #: Each source's hemisphere: 0 left, 1 right.
    hemispheres: np.ndarray
    #: (n_channels, n_sources) for the person's own activity, or None where a rhythm is added.
    filters: np.ndarray | None = None
    #: Whether attention changes the rate of bursts, in place of the amplitude.
    bursting: bool = False


def _bumps(sensors, places, width):
    """A Gaussian over the scalp around each place, (n_places, n_channels)."""
    return np.exp(-np.sum((sensors - places[:, None]) ** 2, axis=2) / (2 * width**2))


def components(eeg, sensors, places, rng) -> Sources:
    """Scale the person's own independent component that lies most around each place."""
    ica = FastICA(15, max_iter=60, tol=1e-3, random_state=int(rng.integers(2**31)))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(eeg[::11].astype(float))
    near, power = _bumps(sensors, places, 0.45), ica.mixing_**2
    match = (near - near[::-1]) @ power / power.sum(axis=0) ** 0.75
    left = match[0].argmax()
    match[1, left] = -np.inf
    chosen = [left, match[1].argmax()]
    return Sources(ica.mixing_.T[chosen], np.arange(2), ica.components_[chosen].T)


def dipole(eeg, sensors, places, rng) -> Sources:
    """Scale what projects on a dipole of any orientation in an unbounded uniform conductor."""
    rays = sensors - places[:, None] * rng.uniform(0.45, 0.7, (2, 1, 1))
    moments = 0.7 * places + rng.normal(0, 0.6, (2, 3))
    patterns = np.einsum("sck,sk->sc", rays, moments) / np.linalg.norm(rays, axis=2) ** 3
    patterns -= patterns.mean(axis=1, keepdims=True)
    covariance = np.cov(eeg[::5].T)
    # From nearly a beamformer to nearly an orthogonal projection.
    ridge = 10 ** rng.uniform(-1.5, 0.5) * np.trace(covariance) / len(sensors)
    filters = np.linalg.solve(covariance + ridge * np.eye(len(sensors)), patterns.T)
    return Sources(patterns, np.arange(2), filters @ np.linalg.inv(patterns @ filters))


def patch(eeg, sensors, places, rng) -> Sources:
    """Scale each channel by itself, most at the centre of a smooth patch."""
    weights = _bumps(sensors, places, rng.uniform(0.25, 0.45))
    hemispheres, channels = np.nonzero(weights > 0.05)
    picks = np.eye(len(sensors))[channels]
    return Sources(picks * weights[hemispheres, channels, None], hemispheres, picks.T)


def oscillator(eeg, sensors, places, rng) -> Sources:
    """Add a rhythm of its own, with a smooth peak and a weaker trough beside it."""
    width, beside = rng.uniform(0.3, 0.55), places + rng.normal(0, 0.35, (2, 3))
    patterns = _bumps(sensors, places, width) - rng.uniform(0, 0.8) * _bumps(sensors, beside, width)
    return Sources(patterns / np.abs(patterns).max(axis=1, keepdims=True), np.arange(2))


def bursts(eeg, sensors, places, rng) -> Sources:
    """Add bursts of a fixed size under a peaked pattern, and change how often they come."""
    distances = np.linalg.norm(sensors - places[:, None], axis=2)
    patterns = 1 / (1 + (distances / rng.uniform(0.35, 0.6)) ** 2)
    return Sources(patterns, np.arange(2), bursting=True)


WAYS = {way.__name__: way for way in (components, dipole, patch, oscillator, bursts)}
