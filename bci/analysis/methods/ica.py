"""Removing ocular and muscular components."""

import warnings
from dataclasses import replace

import mne
import numpy as np
from scipy import signal as scipy_signal
from sklearn.exceptions import ConvergenceWarning

from bci.analysis.cleaning import CleanedRuns, join_runs
from bci.analysis.study import Person, Study, Unsupported
from bci.core import electrodes
from bci.core.montage import template_montage
from bci.features.sites import frontal_pairs

_MAX_COMPONENTS = 24
_MAX_SAMPLES = 40_000
#: A component is ocular where it follows an eye signal this closely from 1 to 10 Hz.
_OCULAR_R = 0.6


def eye_signals(signal: CleanedRuns) -> np.ndarray:
    """Blinks and sideways movements (n_samples, 0 or 2), as the sites nearest the eyes see them."""
    pairs = frontal_pairs(signal.channels)
    if not pairs:
        return signal.data[:, :0]
    foremost = max(pairs, key=lambda pair: electrodes.positions(pair)[0, 1])
    left, right = signal.pick(pairs[0]).data.T
    return np.column_stack([signal.pick(foremost).data.mean(axis=1), right - left])


def without_artifacts(
    signal: CleanedRuns, eog: np.ndarray, seed: int
) -> tuple[CleanedRuns, int, int]:
    """The signal after FastICA, and how many ocular and muscular components went."""
    if len(signal.channels) < 8:
        raise Unsupported(f"ICA needs 8 good channels, and there are {len(signal.channels)}.")
    info = mne.create_info(list(signal.channels), signal.sfreq, "eeg")
    whole = mne.io.RawArray(signal.data.T * 1e-6, info)
    kept = ~signal.lost.any(axis=1)
    fast = mne.io.RawArray(whole.copy().filter(1, None).get_data()[:, kept], info)
    if len(electrodes.sited(signal.channels)) == len(signal.channels):
        fast.set_montage(template_montage(signal.channels))
    n_components = min(
        _MAX_COMPONENTS, mne.compute_rank(fast, tol=1e-5, tol_kind="relative")["eeg"]
    )
    ica = mne.preprocessing.ICA(n_components, method="fastica", max_iter=200, rng=seed)
    with warnings.catch_warnings():
        # Near-Gaussian background never settles. Blinks and muscle do so in the first steps.
        warnings.simplefilter("ignore", ConvergenceWarning)
        ica.fit(fast, decim=max(1, int(kept.sum()) // _MAX_SAMPLES))

    slow = scipy_signal.butter(2, (1, 10), "bandpass", fs=signal.sfreq, output="sos")
    eyes = np.column_stack([eye_signals(signal), eog])[kept]
    both = np.column_stack([ica.get_sources(fast).get_data().T, eyes[:, np.ptp(eyes, axis=0) > 0]])
    likeness = np.corrcoef(scipy_signal.sosfiltfilt(slow, both, axis=0).T)
    freqs, power = scipy_signal.welch(both, signal.sfreq, nperseg=round(signal.sfreq), axis=0)
    low, alpha, high = (
        power[(freqs >= a) & (freqs <= b), :n_components].mean(axis=0)
        for a, b in ((1, 4), (7, 13), (25, 45))
    )
    # While the eyes rest, their channels follow brain components, which hold more alpha.
    follows = (np.abs(likeness[n_components:, :n_components]) > _OCULAR_R).any(axis=0)
    ocular = np.flatnonzero(follows & (low > 2 * alpha))
    # MNE's score alone also takes weak background. Muscle is stronger above 25 Hz than in alpha.
    muscular = {i for i in ica.find_bads_muscle(fast)[0] if high[i] > 2 * alpha[i]} - set(ocular)
    cleaned = ica.apply(whole, exclude=[*ocular, *muscular]).get_data().T * 1e6
    return replace(signal, data=cleaned.astype(np.float32)), len(ocular), len(muscular)


def after_ica(study: Study, person: Person, signal: CleanedRuns) -> CleanedRuns:
    """A participant's signal without its ocular and muscular components, which are counted."""
    try:
        eog = join_runs(study, person, ("eog",)).data
    except Unsupported:
        eog = signal.data[:, :0]
    seed = int(study.rng("ica").integers(2**31))
    ((signal, n_ocular, n_muscular),) = study.map(
        "ICA", lambda raw: without_artifacts(raw, eog, seed), [signal]
    )
    study.note(f"ICA removed {n_ocular} ocular and {n_muscular} muscular components.")
    return signal
