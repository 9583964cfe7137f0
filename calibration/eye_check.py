"""Tests whether the eyes predict the cued side, and whether the EEG does so beyond them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci.recordings.recording import Recording
from bci.trials.eyes import EyeSignals, p_beyond_eyes
from bci.trials.permutation import p_above
from calibration.learners.linear import contrasts, ridge_weights
from calibration.trials import Trials
from calibration.validation import folds

_BIN_S = 0.1
EYE_ALPHA = 0.01


@dataclass(frozen=True)
class EyeCheck:
    #: What the eyes were read from, in words.
    source: str
    #: Of decoding the side from the eye signals alone.
    accuracy: float
    p_value: float
    #: Of the conditional test: whether the EEG scores predict the side, given the eye signals.
    p_beyond: float
    times_s: np.ndarray
    #: The first eye signal (n_trials, n_times), less its value before the cue.
    courses: np.ndarray
    unit: str

    @property
    def significant(self) -> bool:
        return self.p_value <= EYE_ALPHA


def _held_out(features: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """Cross-validated scores (n_labellings, n_trials) of a shrinkage LDA on clipped features."""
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


def _z_score(scores: np.ndarray, labellings: np.ndarray) -> np.ndarray:
    """Σ y s / √Σ s², with y = ±1. Unlike accuracy, it notices a few large movements."""
    signed = np.where(labellings, scores, -scores)
    return signed.sum(axis=-1) / (np.linalg.norm(scores, axis=-1) + 1e-12)


def check_eyes(
    recordings: Sequence[Recording], trials: Trials, eeg_scores: np.ndarray, end_s: float
) -> EyeCheck | None:
    """Decode the side from the eye signals after the cue, and test the held-out EEG given them.

    None if there is no eye signal.
    """
    if (eyes := EyeSignals.of(recordings, trials.table, trials.setup.channels)) is None:
        return None
    edges_s = np.linspace(0, end_s, round(end_s / _BIN_S) + 1)
    courses, right = eyes.courses(trials.table, edges_s), trials.right
    labellings = trials.labellings(999)
    scores = _held_out(courses.reshape(len(trials), -1), labellings)
    # A fitted score is noisy where the looks are faint; the mean deflection needs no fit.
    covariates = np.column_stack([scores[0], courses.mean(axis=2)])
    return EyeCheck(
        source=eyes.source,
        accuracy=float(np.mean((scores[0] > 0) == right)),
        p_value=float(p_above(_z_score(scores, labellings))),
        p_beyond=p_beyond_eyes(eeg_scores, covariates, right),
        times_s=edges_s[1:] - _BIN_S / 2,
        courses=courses[:, 0],
        unit=eyes.unit,
    )
