"""Keeps muscle that follows the cue in the training trials from being learnt.

A source with the scalp pattern a does not reach a filter w with w'a = 0, so a muscle can be
projected out. That is done in beta. In alpha it would take much of attention's own sources with it,
so there the muscle's power is subtracted from the training trials, unless it dominates.
"""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from bci.trials.checks.association import t_values
from bci.trials.checks.muscle import focal_levels
from bci.trials.spectra import MUSCLE_HZ, mean_by_side
from calibration.learners.linear import matrix_function
from calibration.trials import Trials

#: Nothing is done unless some electrode differs between the cues at this corrected level.
_ALPHA = 0.005
#: A pattern's muscle power must differ by this t and log ratio. It dominates alpha from this share
#: of the power in the tense trials. All were chosen on development cases.
_MUSCLE_T, _LOG_RATIO, _DOMINANT_SHARE = 4.0, 0.3, 0.6
#: The subtraction leaves at least this share of the power in any direction.
_LEAST_LEFT = 0.05


@dataclass(frozen=True)
class MuscleGuard:
    #: Orthonormal filters (n_dimensions, n_kept) that no dominant muscle reaches.
    kept: np.ndarray
    #: In those coordinates: the other muscles (n_kept, n), and the projection that takes them out.
    patterns: np.ndarray
    projection: np.ndarray
    #: Their power in the muscle band after right cues, less that after left cues.
    tension: np.ndarray

    def relaxed(self, binned: np.ndarray, right: np.ndarray) -> np.ndarray:
        """One band's products (n_trials, n_bins, n_kept, n_kept) without the muscles' power.

        A cue's trials are all mapped by T C T', which unlike a difference stays a covariance.
        """
        if not self.patterns.size:
            return binned
        by_side, maps = mean_by_side(binned.sum(axis=1), right), []
        leak = _leak(self.patterns, self.tension, by_side)[0]
        for sign, covariance in zip((-1, 1), by_side, strict=True):
            root = matrix_function(np.sqrt, covariance)
            whitener = np.linalg.inv(root)
            muscles = whitener @ self.patterns * np.sqrt(np.maximum(sign * leak, 0))
            shares, axes = np.linalg.eigh(muscles @ muscles.T)
            gains = np.sqrt(np.maximum(1 - shares, _LEAST_LEFT))
            maps.append(root @ (axes * gains) @ axes.T @ whitener)
        each = np.array(maps)[right.astype(int), None]
        return np.asarray(each @ binned @ each.swapaxes(2, 3))


def muscle_guard(train: Trials, basis: np.ndarray) -> MuscleGuard | None:
    """For the signal behind the filters `basis`. None if no muscle follows the cue."""
    if not _follows_cue(train):
        return None
    covariances = train.spectra.covariances(MUSCLE_HZ, basis)
    if not (patterns := _patterns(covariances, train.right)).size:
        return None
    tension = _power_of(patterns, mean_by_side(covariances, train.right))[1]
    alpha = mean_by_side(basis.T @ train.covariances @ basis, train.right)
    dominant = _leak(patterns, tension, alpha)[1] > _DOMINANT_SHARE
    kept = _blind_to(patterns[:, dominant])
    patterns = kept.T @ patterns[:, ~dominant]
    quiet = _blind_to(patterns)
    return MuscleGuard(kept, patterns, quiet @ quiet.T, tension[~dominant])


def _leak(
    patterns: np.ndarray, tension: np.ndarray, by_side: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The muscles' `tension` as it shows in another band, and its share of the tense trials' power.

    All muscles have much the same spectrum, so one factor is fitted for them all.
    """
    power, change = _power_of(patterns, by_side)
    leak = max(np.sum(change * tension / power**2) / np.sum((tension / power) ** 2), 0.0) * tension
    return leak, np.abs(leak) / (power + np.abs(leak) / 2)


def _patterns(covariances: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The eigenvectors of the cues' difference in the tangent space that are clear, as patterns."""
    size = covariances.shape[1]
    covariances = covariances * size / np.median(np.trace(covariances, axis1=1, axis2=2))
    covariances += 1e-4 * np.eye(size)
    root = matrix_function(np.exp, matrix_function(np.log, covariances).mean(axis=0) / 2)
    whitener = np.linalg.inv(root)
    tangent = matrix_function(np.log, whitener @ covariances @ whitener)
    log_ratios, vectors = np.linalg.eigh(tangent[right].mean(axis=0) - tangent[~right].mean(axis=0))
    t = t_values(np.einsum("ndk,dk->nk", tangent @ vectors, vectors), right[None])[0]
    return np.asarray(
        root @ vectors[:, (np.abs(t) > _MUSCLE_T) & (np.abs(log_ratios) > _LOG_RATIO)]
    )


def _power_of(patterns: np.ndarray, by_side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each pattern's mean power, and that for right less left cues, behind LCMV beamformers."""
    filters = np.linalg.solve(by_side.mean(axis=0), patterns)
    filters = filters @ np.linalg.pinv(patterns.T @ filters)
    left, right = np.einsum("dk,sde,ek->sk", filters, by_side, filters)
    return (left + right) / 2, right - left


def _blind_to(patterns: np.ndarray) -> np.ndarray:
    """Orthonormal filters that these patterns do not reach; a small cap keeps at least two."""
    return np.linalg.svd(patterns)[0][:, min(patterns.shape[1], max(len(patterns) - 2, 0)) :]


def _follows_cue(train: Trials) -> bool:
    """A quick t-test of each electrode, by itself and against the rest, for use in every fold."""
    if min(train.right.sum(), (~train.right).sum()) < 2:
        return False
    local, beamformed = focal_levels(train.spectra, train.setup)
    levels = np.hstack([local, beamformed, local - local.mean(axis=1, keepdims=True)])
    largest = np.abs(t_values(levels, train.right[None])).max()
    return bool(2 * stats.t.sf(largest, len(train) - 2) * levels.shape[1] <= _ALPHA)
