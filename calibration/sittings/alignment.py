"""Makes an earlier sitting's trials look as if today's cap had recorded them. It sees no label.

First each electrode's gain is fitted, as in live decoding. Then the mean covariance is re-centred
on today's (after Zanini et al. 2018), by the matrix that changes the signal least. A cap's shift
and its gains are the same at all frequencies, so one matrix serves every band.
"""

from dataclasses import replace

import numpy as np

from bci.features.adaptation import Adaptation
from bci.features.kernels import ALPHA, BETA
from bci.trials.spectra import Spectra
from calibration.trials import Cued, Trials, covariances_of

#: Added to both covariances as a share of their mean variance, so that weak directions stay put.
_RIDGE = 0.01
#: The gains are fitted in so many rounds, and regularized as after a minute of live signal.
_GAIN_ROUNDS, _GAIN_EVIDENCE_S = 5, 60.0


def aligned(sitting: Trials, today: Trials) -> Trials:
    """The `detached` trials of one sitting, mixed so that their mean covariance is near today's."""
    setup, then, now = today.setup, _covariance(sitting), _covariance(today)
    gains = _gains(then, now)
    reference = setup.averaged(setup.eeg, setup.eeg)[: setup.n_eeg]
    recentring = _transport(*(reference.T @ c @ reference for c in (gains @ then @ gains, now)))
    mixing = np.eye(len(setup.channels))
    mixing[: setup.n_eeg, : setup.n_eeg] = gains @ recentring

    local = setup.local_signals()
    cued = tuple(_mixed(item, mixing, local) for item in sitting.cued)
    alpha = np.array([item.run.frames.alpha for item in cued])
    frames = replace(
        sitting.frames,
        alpha=alpha * sitting.frames.clean[:, :, None, None],
        amplitude=sitting.frames.amplitude * _amplitudes(today) / _amplitudes(sitting),
    )
    spectra = Spectra(sitting.spectra.coefficients @ mixing.astype(np.float32))
    covariances = covariances_of(frames)
    return replace(sitting, cued=cued, frames=frames, covariances=covariances, spectra=spectra)


def _covariance(trials: Trials) -> np.ndarray:
    """Of the EEG channels, in alpha and beta together."""
    sums, counts = trials.band_products(trials.setup.pick(trials.setup.eeg), 1, step=3)
    return sums[[ALPHA, BETA]].sum(axis=(0, 1, 2)) / counts.sum()


def _amplitudes(trials: Trials) -> np.ndarray:
    return trials.frames.amplitude[trials.frames.clean > 0].mean(axis=0) + 1e-12


def _matrix_power(matrix: np.ndarray, exponent: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * values.clip(0.0) ** exponent) @ vectors.T


def _gains(then: np.ndarray, now: np.ndarray) -> np.ndarray:
    """The diagonal matrix under which the covariance `then` is likeliest, given that of `now`."""
    adaptation, root = Adaptation(len(now), now, adapt_gains=True), _matrix_power(then, 0.5)
    for _ in range(_GAIN_ROUNDS):
        adaptation.observe(root, _GAIN_EVIDENCE_S, np.zeros(len(now), bool))
    return np.diag(adaptation.gains)


def _transport(then: np.ndarray, now: np.ndarray) -> np.ndarray:
    """The symmetric M with M A M = B, for regularized A and B: A^−½ (A^½ B A^½)^½ A^−½."""
    then, now = (c * len(c) / np.trace(c) + _RIDGE * np.eye(len(c)) for c in (then, now))
    root, inverse_root = _matrix_power(then, 0.5), _matrix_power(then, -0.5)
    return inverse_root @ _matrix_power(root @ now @ root, 0.5) @ inverse_root


def _mixed(item: Cued, mixing: np.ndarray, local: np.ndarray) -> Cued:
    """Frames are divided by each band's overall level, so the mixing must leave that as it was."""
    before = item.run.frames.bands
    after = np.tensordot(before, mixing, 1)
    old, new = (np.square(np.tensordot(b, local, 1)).sum(axis=(0, 2, 3)) for b in (before, after))
    after *= np.sqrt(old / (new + 1e-300))[:, None, None]
    frames = replace(item.run.frames, alpha=after[:, ALPHA], bands=after)
    return replace(item, run=replace(item.run, frames=frames))
