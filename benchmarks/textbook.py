"""The four textbook decoders, as offline studies write them. They are not causal."""

from collections.abc import Sequence

import mne
import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

from bci.features.sites import choose_sites
from bci.recordings.recording import Recording

NAMES = ("index", "power+LDA", "CSP+LDA", "tangent")


def _epochs(recording: Recording) -> tuple[np.ndarray, np.ndarray]:
    """Average reference, zero-phase 8–14 Hz, 0.5–2.5 s: (n_trials, n_channels, n_times)."""
    data, sfreq = recording.data.astype(float), recording.sfreq
    band = butter(4, (8, 14), "bandpass", fs=sfreq, output="sos")
    alpha = sosfiltfilt(band, data - data.mean(axis=1, keepdims=True), axis=0)
    starts = [round((cue.onset_s + 0.5) * sfreq) for cue in recording.cues]
    epochs = np.array([alpha[start : start + round(2 * sfreq)].T for start in starts])
    return epochs, np.array([cue.cue == "right" for cue in recording.cues])


def textbook_accuracies(
    train: Sequence[Recording], tests: Sequence[Recording], *, all_channels: bool = False
) -> list[float]:
    """Each decoder's accuracy on `tests`. They see the posterior channels, or all."""
    (fit_on, labels), (test_on, truth) = (
        map(np.concatenate, zip(*map(_epochs, part), strict=True)) for part in (train, tests)
    )
    channels = train[0].channels
    sites = choose_sites(channels)

    def rows(names: tuple[str, ...]) -> list[int]:
        return [channels.index(name) for name in names]

    def index(epochs: np.ndarray) -> np.ndarray:
        size = np.abs(epochs).mean(axis=2)
        left, right = (size[:, rows(s)].mean(axis=1) for s in (sites.index_left, sites.index_right))
        return (right - left) / (right + left)

    predictions = [index(test_on) > np.median(index(fit_on))]
    if not all_channels:
        fit_on, test_on = fit_on[:, rows(sites.posterior)], test_on[:, rows(sites.posterior)]
    lda = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
    predictions.append(
        lda.fit(np.log(fit_on.var(axis=2)), labels).predict(np.log(test_on.var(axis=2)))
    )
    with mne.use_log_level("error"):
        for pipeline in (
            make_pipeline(mne.decoding.CSP(4, reg="oas"), LinearDiscriminantAnalysis()),
            make_pipeline(Covariances("oas"), TangentSpace(), LogisticRegression()),
        ):
            predictions.append(pipeline.fit(fit_on, labels).predict(test_on))
    return [float(np.mean(predicted == truth)) for predicted in predictions]
