"""Phase locking. Phasors are unit complex numbers, (n_trials, n_times, n_pairs)."""

import numpy as np


def pair_phasors(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The phase differences between every channel of one set of coefficients and of another."""
    cross = (first[..., :, None] * second[..., None, :].conj()).reshape(*first.shape[:-1], -1)
    return np.asarray(cross / np.maximum(np.abs(cross), 1e-30))


def plv_across_trials(phasors: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """Lachaux et al.'s (1999) PLV over the trials in each row of `chosen`, averaged over pairs.

    `chosen` is boolean (n_sets, n_trials), and the result is (n_sets, n_times).
    """
    parts = np.ascontiguousarray(phasors, np.complex64).reshape(len(phasors), -1).view(np.float32)
    plv = []
    for sets in np.split(chosen, range(500, len(chosen), 500)):
        means = (sets / sets.sum(axis=1, keepdims=True)).astype(np.float32) @ parts
        plv.append(np.abs(means.view(np.complex64)).reshape(-1, *phasors.shape[1:]).mean(axis=2))
    return np.concatenate(plv)


def plv_across_time(phasors: np.ndarray) -> np.ndarray:
    """Each trial's PLV over its samples, averaged over pairs."""
    return np.asarray(np.abs(phasors.mean(axis=1)).mean(axis=1))


def phase_linearity(phasors: np.ndarray, sfreq: float, within_hz: float = 1.0) -> np.ndarray:
    """Each trial's share of the phasors' energy within ±1 Hz, averaged over pairs.

    This is the phase linearity measurement (PLM) that Esparza-Iaizzo et al. (2023) use. The
    integral of the spectrum over a band is exactly a quadratic form with a sinc kernel.
    """
    n_times, width = phasors.shape[1], 2 * within_hz / sfreq
    lags = np.subtract.outer(np.arange(n_times), np.arange(n_times))
    smoothed = (width * np.sinc(width * lags)).astype(np.complex64) @ phasors
    return np.asarray((phasors.conj() * smoothed).real.mean(axis=(1, 2)))


def squared_plv_matrices(coefficients: np.ndarray) -> np.ndarray:
    """Each trial's squared PLV across time between all sites, (n_trials, n_sites, n_sites).

    Unlike PLV itself, its square is positive semi-definite, by the Schur product theorem.
    """
    unit = coefficients.astype(complex) / np.maximum(np.abs(coefficients), 1e-30)
    return np.asarray(np.abs(unit.conj().swapaxes(1, 2) @ unit / unit.shape[1]) ** 2)
