"""Finds muscle that follows the cue in the training trials, so that the decoder can be blind to it.

A source with the scalp pattern a does not reach a filter w with w'a = 0. Each pattern that is
removed so costs a little accuracy, so only those are removed that would mislead.
"""

import numpy as np
from scipy import stats

from bci.trials.checks.association import t_values
from bci.trials.checks.muscle import focal_levels
from bci.trials.spectra import MUSCLE_HZ
from calibration.learners.linear import matrix_function
from calibration.trials import Trials

#: Nothing is removed unless some electrode differs between the cues at this corrected level.
_ALPHA = 0.005
#: A pattern's muscle power must differ by this t and log ratio, and its alpha power the same way by
#: the last t. On the development cases of `benchmarks/checks.py`, 1.5 to 2.5 did equally well.
_MUSCLE_T, _LOG_RATIO, _LEAK_T = 4.0, 0.3, 2.0


def muscle_patterns(train: Trials, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Patterns (n_dimensions, n) behind the filters `basis`, and whether each shows in alpha too.

    They are the eigenvectors of the difference between the cues in the muscle band's tangent space.
    """
    sides = train.right[None]
    if not _follows_cue(train):
        return np.zeros((basis.shape[1], 0)), np.zeros(0, bool)
    covariances = train.spectra.covariances(MUSCLE_HZ, basis)
    covariances /= np.median(np.trace(covariances, axis1=1, axis2=2)) / basis.shape[1]
    covariances += 1e-4 * np.eye(basis.shape[1])
    root = matrix_function(np.exp, matrix_function(np.log, covariances).mean(axis=0) / 2)
    whitener = np.linalg.inv(root)
    tangent = matrix_function(np.log, whitener @ covariances @ whitener)
    difference = tangent[train.right].mean(axis=0) - tangent[~train.right].mean(axis=0)
    log_ratios, vectors = np.linalg.eigh(difference)
    t = t_values(np.einsum("ndk,dk->nk", tangent @ vectors, vectors), sides)[0]
    tense = (np.abs(t) > _MUSCLE_T) & (np.abs(log_ratios) > _LOG_RATIO)
    patterns = root @ vectors[:, tense]
    alpha = basis.T @ train.covariances @ basis
    beamformers = np.linalg.solve(alpha.mean(axis=0), patterns)
    leaks = np.log(np.einsum("ndk,dk->nk", alpha @ beamformers, beamformers) + 1e-30)
    return patterns, t_values(leaks, sides)[0] * np.sign(t[tense]) > _LEAK_T


def _follows_cue(train: Trials) -> bool:
    """A quick t-test of each electrode, by itself and against the rest, for use in every fold."""
    if min(train.right.sum(), (~train.right).sum()) < 2:
        return False
    local, beamformed = focal_levels(train.spectra, train.setup)
    levels = np.hstack([local, beamformed, local - local.mean(axis=1, keepdims=True)])
    largest = np.abs(t_values(levels, train.right[None])).max()
    return bool(2 * stats.t.sf(largest, len(train) - 2) * levels.shape[1] <= _ALPHA)
