"""The textbook decoders, as offline studies write them, on our bands and channels.

They are not causal. Each of three classifiers is tried in four bands on two sets of channels.
"""

from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from pyriemann.estimation import Covariances
from pyriemann.spatialfilters import CSP
from pyriemann.tangentspace import TangentSpace
from scipy.signal import butter, sosfiltfilt
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import KFold

from bci.features.kernels import BETA, decoding_bands
from bci.features.setup import FeatureSetup
from bci.features.sites import choose_sites
from bci.recordings.alpha_peak import find_alpha_peak
from bci.recordings.recording import Recording

CLASSIFIERS = ("power + LDA", "CSP + LDA", "tangent space")
BANDS = ("8–14 Hz", "individual alpha", "alpha and beta", "8–30 Hz")
CHANNELS = ("posterior", "our channels")
#: Every decoder's (classifier, band, channels).
VARIANTS = (
    *(("index", band, "posterior") for band in BANDS[:2]),
    *product(CLASSIFIERS, BANDS, CHANNELS),
)


def _epochs(recordings: Sequence[Recording], band_hz, names: Sequence[str]) -> np.ndarray:
    """Average reference over `names`, zero phase, 0.5–2.5 s: (n_trials, n_names, n_times)."""
    epochs = []
    for recording in recordings:
        data, sfreq = recording.pick(names).astype(float), recording.sfreq
        band = butter(4, band_hz, "bandpass", fs=sfreq, output="sos")
        passed = sosfiltfilt(band, data - data.mean(axis=1, keepdims=True), axis=0)
        starts = [round((cue.onset_s + 0.5) * sfreq) for cue in recording.cues]
        epochs += [passed[start : start + round(2 * sfreq)].T for start in starts]
    return np.array(epochs)


def _decoders(
    train: Sequence[Recording], tests: Sequence[Recording], right: np.ndarray
) -> Iterator:
    """For each of the `VARIANTS`, a function from training rows to each trial's predicted side."""
    sites = choose_sites(train[0].channels)
    alpha_hz = find_alpha_peak(train, sites.posterior).band_hz
    names = FeatureSetup(train[0].channels, len(train[0].channels), sites, alpha_hz).decoded
    banks = [(8, 14)], [alpha_hz], [alpha_hz, decoding_bands(alpha_hz)[BETA]], [(8, 30)]
    banks = dict(zip(BANDS, banks, strict=True))
    # Over the posterior channels alone, an average reference would take out much of their alpha.
    sets = dict(zip(CHANNELS, ((train[0].channels, sites.posterior), (names, names)), strict=True))
    sizes, covariances, tangents = {}, {}, {}
    for band_hz, channels in product({b for bank in banks.values() for b in bank}, CHANNELS):
        reference, used = sets[channels]
        epochs = _epochs([*train, *tests], band_hz, reference)
        epochs = epochs[:, [reference.index(name) for name in used]]
        sizes[band_hz, channels] = np.abs(epochs).mean(axis=2)
        covariances[band_hz, channels] = own = Covariances("oas").transform(epochs)
        # The point of tangency uses no label, and no test trial.
        tangents[band_hz, channels] = TangentSpace().fit(own[: len(right)]).transform(own)

    def predict(classifier: str, keys: list, rows: np.ndarray) -> np.ndarray:
        if classifier == "index":
            on_left, on_right = (
                sizes[keys[0]][:, np.isin(sites.posterior, side)].mean(axis=1)
                for side in (sites.index_left, sites.index_right)
            )
            index = (on_right - on_left) / (on_right + on_left)
            return index > np.median(index[rows])
        model = LinearDiscriminantAnalysis(solver="lsqr", shrinkage="auto")
        each = [covariances[key] for key in keys]
        if classifier == "power + LDA":
            features = [np.log(np.diagonal(own, axis1=1, axis2=2)) for own in each]
        elif classifier == "CSP + LDA":
            features = [CSP(4).fit(own[rows], right[rows]).transform(own) for own in each]
        else:
            features, model = [tangents[key] for key in keys], LogisticRegression(max_iter=1000)
        features = np.hstack(features)
        return model.fit(features[rows], right[rows]).predict(features)

    for classifier, band, channels in VARIANTS:
        keys = [(band_hz, channels) for band_hz in banks[band]]
        yield lambda rows, classifier=classifier, keys=keys: predict(classifier, keys, rows)


def textbook_accuracies(train: Sequence[Recording], tests: Sequence[Recording]) -> list[float]:
    """The accuracy on `tests` of each of the `VARIANTS`, then of the one that `train` chooses.

    That is the best in five folds of consecutive training trials. Ties are averaged.
    """
    right, truth = (
        np.array([cue.cue == "right" for recording in part for cue in recording.cues])
        for part in (train, tests)
    )
    accuracies, n_correct = [], []
    for predict in _decoders(train, tests, right):
        accuracies.append(np.mean(predict(np.arange(len(right)))[len(right) :] == truth))
        folds = KFold(5).split(right)
        n_correct.append(sum((predict(fit)[held] == right[held]).sum() for fit, held in folds))
    return [*accuracies, np.mean(accuracies, where=np.array(n_correct) == max(n_correct))]
