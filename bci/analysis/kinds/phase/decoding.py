"""Van Es's decoding of a stimulus from single time points, overall and by phase.

Data are (n_trials, n_times, n_channels), and labels are boolean (n_trials,). Every sample of a
trial is in that trial's fold, and nothing is fitted on the fold that it is tested on.
"""

from dataclasses import dataclass

import numpy as np
from sklearn import config_context
from sklearn.svm import LinearSVC

N_FOLDS = 5
N_BINS = 18
#: Each phase bin's centre. Phase 0 is the rhythm's peak.
BIN_CENTRES = 2 * np.pi * np.arange(N_BINS) / N_BINS

_N_AVERAGED = 5
#: Components for 99 % of the variance are kept. In EEG a few slow or ocular ones reach that, so
#: more are added toward 99.9 %, up to this many.
_PLENTY_OF_COMPONENTS = 64
#: Samples of one trial are far from independent, so the margin is kept wide.
_SVM_C = 0.003
#: Pseudo-trials drawn from each class of each fold, for training and in each phase bin.
_N_TRAINING, _N_PER_BIN = 150, 200


def draws(rng: np.random.Generator, cells: np.ndarray, n_cells: int, n_each: int) -> np.ndarray:
    """Pseudo-trials: (n_cells, n_each, 5) observations, drawn from their own cell. −1 if empty."""
    counts = np.bincount(cells, minlength=n_cells).astype(np.int32)[:, None, None]
    members = np.append(np.argsort(cells.astype(np.int16), kind="stable"), -1)
    starts = np.where(counts > 0, counts.cumsum(axis=0, dtype=np.int32) - counts, -1)
    # Cells hold different observations, so one set of random shares serves them all.
    shares = rng.random((n_each, _N_AVERAGED))
    return np.asarray(members[starts + (shares * counts).astype(np.int32)])


def _svm(pseudo_trials: np.ndarray) -> tuple[np.ndarray, float]:
    """Weights and offset from (2, n, n_components), whose first class is the negative one."""
    labels = np.repeat([False, True], pseudo_trials.shape[1])
    svm = LinearSVC(C=_SVM_C, dual=False, tol=1e-2, random_state=0)
    # Checking the input takes a good part of so small a fit, which is repeated thousands of times.
    with config_context(assume_finite=True, skip_parameter_validation=True):
        svm.fit(pseudo_trials.reshape(len(labels), -1), labels)
    return svm.coef_[0], float(svm.intercept_[0])


@dataclass(frozen=True)
class Folds:
    """Trials split into folds, with each fold's whitening, which is fitted on the other folds."""

    data: np.ndarray
    fold: np.ndarray
    means: list[np.ndarray]
    whiteners: list[np.ndarray]

    @classmethod
    def of(cls, rng: np.random.Generator, data: np.ndarray, labels: np.ndarray) -> "Folds":
        fold = np.lexsort([rng.random(len(labels)), labels]).argsort() % N_FOLDS
        means, whiteners = [], []
        for held_out in range(N_FOLDS):
            samples = data[fold != held_out].reshape(-1, data.shape[2]).astype(float)
            variances, axes = np.linalg.eigh(np.atleast_2d(np.cov(samples.T)))
            least, most = (np.sum(variances.cumsum() >= s * variances.sum()) for s in (1e-2, 1e-3))
            kept = slice(-max(least, min(most, _PLENTY_OF_COMPONENTS)), None)
            means.append(samples.mean(axis=0))
            whiteners.append(axes[:, kept] / np.sqrt(variances[kept].clip(1e-30)))
        return cls(data, fold, means, whiteners)

    def _cells(self, labels: np.ndarray) -> np.ndarray:
        """Each sample's fold and class as one number."""
        return np.repeat(2 * self.fold + labels, self.data.shape[1])

    def _pseudo_trials(self, drawn: np.ndarray) -> np.ndarray:
        return np.asarray(self.data.reshape(-1, self.data.shape[2])[drawn].mean(axis=-2))

    def _trained(self, pseudo_trials: np.ndarray, held_out: int) -> tuple[np.ndarray, float]:
        """The SVM of the other folds of (n_folds, 2, n, n_channels), as weights of channels."""
        others = np.concatenate(np.delete(pseudo_trials, held_out, axis=0), axis=1)
        weights, offset = _svm((others - self.means[held_out]) @ self.whiteners[held_out])
        weights = self.whiteners[held_out] @ weights
        return weights, offset - self.means[held_out] @ weights

    def evidence(self, rng: np.random.Generator, labels: np.ndarray) -> np.ndarray:
        """Held-out SVM outputs (n_trials, n_times), positive toward each trial's own class.

        The SVM is linear, so its output for a pseudo-trial is the mean of its samples' outputs.
        """
        drawn = draws(rng, self._cells(labels), 2 * N_FOLDS, _N_TRAINING)
        pseudo_trials = self._pseudo_trials(drawn.reshape(N_FOLDS, 2, *drawn.shape[1:]))
        outputs = np.empty(self.data.shape[:2], np.float32)
        for held_out in range(N_FOLDS):
            weights, offset = self._trained(pseudo_trials, held_out)
            outputs[self.fold == held_out] = self.data[self.fold == held_out] @ weights + offset
        return np.asarray(np.where(labels[:, None], outputs, -outputs))

    def accuracy(
        self, rng: np.random.Generator, labels: np.ndarray, evidence: np.ndarray, bins: np.ndarray
    ) -> np.ndarray:
        """The balanced accuracy of held-out pseudo-trials in each bin."""
        n_bins = N_BINS if bins.any() else 1
        cells = bins.ravel() * 2 * N_FOLDS + self._cells(labels)
        drawn = draws(rng, cells, n_bins * 2 * N_FOLDS, _N_PER_BIN)
        hits = np.mean(evidence.ravel()[drawn] @ np.ones(_N_AVERAGED, np.float32) > 0, axis=1)
        return np.asarray(np.where(drawn[:, 0, 0] < 0, 0.5, hits).reshape(n_bins, -1).mean(axis=1))

    def accuracy_trained_by_bin(
        self, rng: np.random.Generator, labels: np.ndarray, bins: np.ndarray
    ) -> np.ndarray:
        """The same, with an SVM of its own for each phase bin."""
        cells = bins.ravel() * 2 * N_FOLDS + self._cells(labels)
        drawn = draws(rng, cells, N_BINS * 2 * N_FOLDS, _N_TRAINING)
        accuracy = np.full((N_BINS, N_FOLDS), 0.5)
        for own, scores in zip(np.split(drawn, N_BINS), accuracy, strict=True):
            if own.min() < 0:
                continue
            pseudo_trials = self._pseudo_trials(own.reshape(N_FOLDS, 2, *own.shape[1:]))
            for held_out in range(N_FOLDS):
                weights, offset = self._trained(pseudo_trials, held_out)
                said = pseudo_trials[held_out] @ weights + offset > 0
                scores[held_out] = np.mean(said == [[False], [True]])
        return np.asarray(accuracy.mean(axis=1))


def phase_bins(phases: np.ndarray) -> np.ndarray:
    return np.asarray(np.rint(phases * (N_BINS / (2 * np.pi))).astype(np.int16) % N_BINS)


def cosine_fit(values: np.ndarray) -> np.ndarray:
    """The least-squares cosine through (…, 18): its amplitude times e^(i × its peak's phase)."""
    return np.asarray(values @ np.exp(1j * BIN_CENTRES) * 2 / N_BINS)


def near_bins(phases: np.ndarray) -> np.ndarray:
    """Weights (n_trials, 18) that average the trials within a quarter cycle of each bin."""
    near = np.cos(phases[:, None] - BIN_CENTRES) >= 0
    near |= ~near.any(axis=0)
    return np.asarray(near / near.sum(axis=0))
