"""Tests whether the eyes give the cued side away (van Es et al.)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci.recordings.recording import Recording
from bci.trials.eyes import EyeSignals
from bci.trials.permutation import p_above
from calibration.learners.experts import contrasts, ridge_weights
from calibration.trials import MIN_TRIALS, Trials
from calibration.validation import folds

_BIN_S = 0.1
_SIGNIFICANT = 0.01
#: If the eyes must be taken out of more trials than this, too little is left to judge by.
_MOST_REMOVED = 0.6
#: Eyes that tell less well than this cannot have moved in most trials: real saccades are larger
#: than the EEG around them. One person in a hundred shows such a trace by chance.
_FAINT_ACCURACY, _MOST_REMOVED_IF_FAINT = 0.7, 0.4


@dataclass(frozen=True)
class EyeCheck:
    #: What the eyes were read from, in words.
    source: str
    accuracy: float
    p_value: float
    #: The trials in which the eyes tell. All of them, if no part is free of it.
    telling: np.ndarray
    times_s: np.ndarray
    #: The first eye signal (n_trials, n_times), less its value before the cue.
    courses: np.ndarray
    unit: str

    @property
    def significant(self) -> bool:
        return self.p_value <= _SIGNIFICANT


def _held_out(features: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    scores = np.zeros(labellings.shape)
    for train, test in folds(len(features)):
        centre = np.median(features[train], axis=0)
        # Blinks are far larger than saccades, and would otherwise decide the weights.
        limit = 4 * np.quantile(np.abs(features[train] - centre), 0.75, axis=0) + 1e-12
        scaled = ((features - centre) / limit).clip(-1, 1)
        contrast = contrasts(labellings[:, train])
        mean = scaled[train].mean(axis=0)
        weights = ridge_weights(scaled[train] - mean, contrast, shrinkage=1.0)
        midpoints = mean + np.abs(contrast) @ (scaled[train] - mean) / 2
        scores[:, test] = weights @ scaled[test].T - (weights * midpoints).sum(axis=1)[:, None]
    return scores


def _agreement(scores: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """About a z-score. Unlike accuracy, it notices a few trials with large movements."""
    signed = np.where(labellings, scores, -scores)
    return signed.sum(axis=-1) / (np.linalg.norm(scores, axis=-1) + 1e-12)


def _telling(scores: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The trials with the largest eye signals, as many as it takes to leave the rest at chance.

    They are ranked by size alone, not by whether the eyes were right.
    """
    rank = np.argsort(np.argsort(-np.abs(scores)))
    faint = np.mean((scores > 0) == right) < _FAINT_ACCURACY
    most = int((_MOST_REMOVED_IF_FAINT if faint else _MOST_REMOVED) * len(scores))
    for n_removed in range(most + 1):
        rest = rank >= n_removed
        if rest.sum() >= MIN_TRIALS and _agreement(scores[rest], right[rest]) < 1.0:
            return ~rest
    return rank < (most if faint else len(scores))


def check_eyes(recordings: Sequence[Recording], trials: Trials, end_s: float) -> EyeCheck | None:
    """Decode the side from the eye signals' course after the cue; None if there is no signal."""
    if (eyes := EyeSignals.of(recordings, trials.table, trials.setup.channels)) is None:
        return None
    edges_s = np.linspace(0, end_s, round(end_s / _BIN_S) + 1)
    courses, right = eyes.courses(trials.table, edges_s), trials.right
    labellings = trials.labellings(999)
    scores = _held_out(courses.reshape(len(trials), -1), labellings)
    p = float(p_above(_agreement(scores, labellings)))
    return EyeCheck(
        source=eyes.source,
        accuracy=float(np.mean((scores[0] > 0) == right)),
        p_value=p,
        telling=_telling(scores[0], right) if p <= _SIGNIFICANT else np.zeros(len(right), bool),
        times_s=edges_s[1:] - _BIN_S / 2,
        courses=courses[:, 0],
        unit=eyes.unit,
    )
