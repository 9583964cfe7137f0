"""The base classifier with a physiological prior: Bayesian model averaging over sources.

A hypothesis names a band shape, a time course and, in each hemisphere, one source or none. It says
that the source's log power is higher with attention to its own side, by d ~ N(μ, τ²) standard
deviations. If z is the observed difference in standard errors, and m and t are μ and τ in that
unit, the source's Bayes factor against no effect is N(z; m, 1 + t²) / N(z; 0, 1). The score is
Σ P(hypothesis) E[d] x over the standardized log powers x, which approximates the log odds.
With few trials the Bayes factors are near 1, and the prior stands.
"""

import numpy as np

from calibration.learners.candidates import candidates
from calibration.learners.linear import contrasts
from calibration.learners.subspace import COURSES, Subspace, log_power

#: Band shapes, as sums of the log power in alpha, its three sub-bands and beta.
_SHAPES = np.vstack([np.eye(5), [0.7, 0, 0, 0, 1]])
_SHAPE_PRIOR = np.array([0.45, 0.12, 0.12, 0.12, 0.07, 0.12])
_COURSE_PRIOR = np.array([0.45, 0.2, 0.2, 0.15])
_EFFECT_MEAN, _EFFECT_SD = 0.4, 0.3
#: The prior probability that a hemisphere shows no effect.
_NULL_PRIOR = 0.15
#: So many filters in each band stand for the mean of all.
_N_COMMON = 12
#: So many pairs of a filter and a band are kept in each hemisphere, which bounds the live cost.
_N_KEPT = 20
_SIGNS = np.array([-1.0, 1.0])[:, None]


class SourceClassifier:
    """Features and weights have the axes (…, band or shape, course, hemisphere, filter)."""

    def __init__(self, space: Subspace, patterns: np.ndarray) -> None:
        #: (n_bands, n_dimensions, 2, n_filters)
        self.filters, prior = candidates(space, patterns)
        self._log_prior = np.log((1 - _NULL_PRIOR) * prior)
        #: The training trials' log powers.
        self.features = self.features_of(space.covariances)
        centred = self.features - self.features.mean(axis=0)
        # Power fluctuations that are common to all sources are regressed out of every feature.
        self._common = _sparse_mean(centred, prior / 2)
        common = np.einsum("nbchf,bhf->nbc", centred, self._common)
        shaped, common = _mixed(_SHAPES, centred), _SHAPES @ common
        self._loadings = np.einsum("nbc,nbchf->bchf", common, shaped)
        self._loadings /= np.square(common).sum(axis=0)[..., None, None] + 1e-12
        shaped -= common[..., None, None] * self._loadings
        variances = np.einsum("n...,n...->...", shaped, shaped) / len(shaped)
        self._scales = _SIGNS / np.sqrt(variances + 1e-4)
        shaped *= self._scales
        self._standardized = shaped

    def features_of(self, covariances: np.ndarray) -> np.ndarray:
        powers = [
            log_power(band, filters.reshape(len(filters), -1))
            for band, filters in zip(covariances, self.filters, strict=True)
        ]
        stacked = np.stack(powers, axis=1)
        return stacked.reshape(*stacked.shape[:3], 2, -1)

    def expected_effects(self, labellings: np.ndarray) -> np.ndarray:
        """P(hypothesis) E[d] for each labelling and standardized feature."""
        contrast = contrasts(labellings)
        contrast /= np.linalg.norm(contrast, axis=1, keepdims=True)
        z = np.tensordot(contrast, self._standardized, 1)
        per_sd = np.sqrt(labellings.shape[1]) / 2
        mean, variance = _EFFECT_MEAN * per_sd, (_EFFECT_SD * per_sd) ** 2
        # The Bayes factor is rewritten by the posterior mean, (m + t² z) / (1 + t²).
        effects = z
        effects *= variance / (1 + variance)
        effects += mean / (1 + variance)
        odds = np.square(effects)
        odds *= (1 + variance) / variance / 2
        odds += self._log_prior - (mean**2 / variance + np.log1p(variance)) / 2
        np.exp(np.minimum(odds, 300.0, out=odds), out=odds)
        evidence = _NULL_PRIOR + odds.sum(axis=4, keepdims=True)
        posterior = evidence.prod(axis=3, keepdims=True)
        posterior *= np.outer(_SHAPE_PRIOR, _COURSE_PRIOR)[..., None, None]
        posterior /= posterior.sum(axis=(1, 2), keepdims=True)
        odds *= posterior / evidence / per_sd
        odds *= np.maximum(effects, 0.0, out=effects)
        return odds

    def weights(self, labellings: np.ndarray) -> np.ndarray:
        """The weights of `features`, zero for all but the most probable filters in each band."""
        effects = self.expected_effects(labellings)
        _prune(effects)
        effects *= self._scales
        shared = np.einsum("lbchf,bchf->lbc", effects, self._loadings)
        weights = _mixed(_SHAPES.T, effects)
        weights -= (_SHAPES.T @ shared)[..., None, None] * self._common[:, None]
        return weights


def _sparse_mean(features: np.ndarray, prior: np.ndarray) -> np.ndarray:
    """For each band, weights on few filters that give nearly the prior's mean of all.

    They are chosen by orthogonal matching pursuit, so that live decoding needs only those.
    """
    weights = np.zeros((features.shape[1], prior.size))
    for band, row in enumerate(weights):
        columns = features[:, band].reshape(-1, prior.size)
        residual = target = columns @ prior.ravel()
        sizes = np.linalg.norm(columns, axis=0) + 1e-9
        chosen: list[int] = []
        for _ in range(min(_N_COMMON, prior.shape[1] // 3 + 1)):
            fits = np.abs(residual @ columns) / sizes
            fits[chosen] = -1.0
            chosen.append(int(fits.argmax()))
            some = columns[:, chosen]
            ridge = 1e-3 * np.diag(sizes[chosen] ** 2)
            row[chosen] = np.linalg.solve(some.T @ some + ridge, target @ some)
            residual = target - some @ row[chosen]
    return weights.reshape(-1, *prior.shape)


def _mixed(matrix: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The matrix applied along the second axis."""
    mixed = matrix @ values.reshape(*values.shape[:2], -1)
    return mixed.reshape(len(values), len(matrix), len(COURSES), 2, -1)


def _prune(effects: np.ndarray) -> None:
    """Keep each hemisphere's largest effects, scaled up to stand for the rest."""
    sizes = effects.sum(axis=2, keepdims=True)
    ranked = sizes.swapaxes(1, 3).reshape(len(sizes), 2, -1)
    if ranked.shape[2] > _N_KEPT:
        least = np.partition(ranked, -_N_KEPT - 1, axis=2)[:, None, None, :, -_N_KEPT - 1, None]
        # Equal filters tie, and rounding must not decide which of them stay.
        kept = sizes > least * (1 + 1e-6)
        total, left = (part.sum(axis=(1, 4), keepdims=True) for part in (sizes, sizes * kept))
        effects *= kept * (total / (left + 1e-300))
