"""The default decoder: a physiological prior that the trials refine, and may override.

It is a weighted sum of base classifiers:
- sources: model averaging over place, band and time course, with the expected sign;
- tangent space, in alpha and in beta: any sign and place, for people whom the prior does not fit;
- phase locking: admitted only on clear evidence.

Each enters as its log odds, d′ times its standardized score. The sources' d′ follows from their
posterior. That of the others is measured on held-out trials within the training trials.
"""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from bci.decoding.classification.readouts import BandPower, coupling, phasor_terms
from bci.features.kernels import ALPHA, BETA, decoding_bands
from calibration.effect import Effect
from calibration.learners.base import Learner
from calibration.learners.candidates import templates
from calibration.learners.linear import Ridge, class_statistics, correlations
from calibration.learners.sources import SourceClassifier
from calibration.learners.subspace import COURSES, Subspace
from calibration.learners.tangent import TangentClassifier
from calibration.trials import Trials

#: The prior mean of each tangent-space classifier's correlation with the side, and the prior's
#: strength in trials. Beta's is negative, so that it enters only on evidence.
_TANGENT_PRIOR = {ALPHA: 0.15, BETA: -0.15}
_PRIOR_STRENGTH = 60.0
#: The tangent space mostly repeats what the sources say, so its log odds are discounted.
_DISCOUNT = 0.45
#: Phase locking must predict held-out sides beyond the rest by this many standard errors.
_PLV_Z = 2.5
_NAMES = ("Expected sources", "Tangent space, alpha", "Tangent space, beta", "Phase locking")


@dataclass(frozen=True)
class _Fit:
    """The first axis of each array is the labelling. Weights include the stacking weights."""

    sources: np.ndarray
    #: Each tangent-space classifier's filters and weights.
    tangents: list[tuple[np.ndarray, np.ndarray]]
    plv: np.ndarray
    bias: np.ndarray
    #: The within-class spread (n_labellings, 4) that each base classifier adds to the score.
    stacking: np.ndarray


def _d_prime(correlation: np.ndarray) -> np.ndarray:
    """d′ for a point-biserial correlation, and 0 for a negative one."""
    correlation = correlation.clip(0.0, 0.95)
    return 2 * correlation / np.sqrt(1 - correlation**2)


def _coupling(trials: Trials) -> np.ndarray:
    if not trials.setup.sites.frontal:
        return np.zeros((len(trials), 4))
    means = trials.means(phasor_terms(trials.frames), 1)[:, 0]
    return coupling(means, trials.setup.plv_measure == "imaginary")


def _dot(weights: np.ndarray, features: np.ndarray) -> np.ndarray:
    return weights.reshape(len(weights), -1) @ features.reshape(len(features), -1).T


class DefaultLearner(Learner):
    quick = True

    def __init__(self, train: Trials) -> None:
        super().__init__(train)
        self._space = Subspace(train)
        patterns = templates(self._space)
        self._sources = SourceClassifier(self._space, patterns)
        self._tangents = [TangentClassifier(self._space, patterns, b) for b in _TANGENT_PRIOR]
        self._coupling = _coupling(train)
        self._plv = Ridge(self._coupling, shrinkage=0.1)
        self._space.release()

    def _solve(self, labellings: np.ndarray) -> _Fit:
        """The score is 0 midway between the sides, and has a spread of 1 within each.

        A tangent-space classifier's held-out correlation r over n trials is shrunk toward its prior
        r₀ of strength n₀: (n r + n₀ r₀) / (n + n₀).
        """
        n_trials, signs = labellings.shape[1], np.where(labellings, 1.0, -1.0)
        sources = self._sources.weights(labellings)
        parts, tangents = [_dot(sources, self._sources.features)], []
        for tangent in self._tangents:
            filters, weights = tangent.fit(labellings)
            scores = tangent.scores(tangent.training, filters, weights)
            measured = correlations(tangent.regression.held_out(labellings), signs)
            weighted = n_trials * measured + _PRIOR_STRENGTH * _TANGENT_PRIOR[tangent.band]
            scale = _DISCOUNT * _d_prime(weighted / (n_trials + _PRIOR_STRENGTH))
            scale /= class_statistics(scores, labellings)[1]
            tangents.append((filters, weights * scale[:, None]))
            parts.append(scores * scale[:, None])

        plv, held_out = self._plv.weights(labellings), self._plv.held_out(labellings)
        beyond = correlations(held_out, signs, given=np.sum(parts, axis=0))
        scale = np.where(beyond * np.sqrt(n_trials) > _PLV_Z, _d_prime(beyond), 0.0)
        plv *= (scale / class_statistics(plv @ self._coupling.T, labellings)[1])[:, None]
        parts.append(plv @ self._coupling.T)

        midpoint, spread = class_statistics(np.sum(parts, axis=0), labellings)
        return _Fit(
            sources=sources / spread[:, None, None, None, None],
            tangents=[(filters, weights / spread[:, None]) for filters, weights in tangents],
            plv=plv / spread[:, None],
            bias=-midpoint / spread,
            stacking=np.column_stack([class_statistics(part, labellings)[1] for part in parts]),
        )

    def predict(self, labellings: np.ndarray, test: Trials) -> np.ndarray:
        fit, covariances = self._solve(labellings), self._space.covariances_of(test)
        scores = _dot(fit.sources, self._sources.features_of(covariances))
        for tangent, fitted in zip(self._tangents, fit.tangents, strict=True):
            scores += tangent.scores(tangent.whitened(covariances), *fitted)
        return scores + fit.plv @ _coupling(test).T + fit.bias[:, None]

    def _terms(self, fit: _Fit) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The filters in use (n_dimensions, n), their bands, and weights (n_courses, n)."""
        (sources,) = fit.sources
        bands, sides, numbers = np.nonzero(sources.any(axis=1))
        terms = [
            (
                self._sources.filters[bands, :, sides, numbers],
                bands,
                sources[bands, :, sides, numbers],
            )
        ]
        steady = np.eye(len(COURSES))[0]
        for tangent, ((filters,), (weights,)) in zip(self._tangents, fit.tangents, strict=True):
            if weights.any() or tangent.band == ALPHA:
                in_band = np.full(len(weights), tangent.band)
                terms.append(((tangent.whitener @ filters).T, in_band, np.outer(weights, steady)))
        filters, bands, weights = map(np.concatenate, zip(*terms, strict=True))
        return filters.T, bands, weights.T

    def fit(self, right: np.ndarray) -> BandPower:
        fit = self._solve(right[None])
        filters, bands, weights = self._terms(fit)
        features = self._sources.features
        # A sliding window has no cue to time a course from, and takes the steady one for each.
        change = _dot(fit.sources, features) - _dot(fit.sources.sum(axis=2), features[:, :, 0])
        return BandPower(
            filters=self._space.on_channels(filters, bands),
            bands=tuple(bands.tolist()),
            courses=COURSES,
            weights=weights,
            bias=float(fit.bias[0]),
            sliding_bias=float(fit.bias[0] + class_statistics(change, right[None])[0][0]),
            plv_weights=fit.plv[0] if fit.plv.any() else None,
            imaginary=self.train.setup.plv_measure == "imaginary",
        )

    def effect(self, right: np.ndarray) -> Effect:
        space, fit = self._space, self._solve(right[None])
        filters, bands, weights = self._terms(fit)
        # A filter's pattern is the covariance times the filter (Haufe et al. 2014).
        patterns = space.axes @ np.einsum("fde,ef->df", space.means[bands], filters)
        pattern = np.square(patterns) @ weights.sum(axis=0)
        in_courses = np.abs(fit.sources[0]).sum(axis=(2, 3))
        in_courses = fit.stacking[0, 0] * _normalized(in_courses)
        in_courses[list(_TANGENT_PRIOR), 0] += fit.stacking[0, 1:3]
        in_bands = in_courses.sum(axis=1)
        in_bands[ALPHA + 1 : BETA] += in_bands[ALPHA] / (BETA - 1)
        in_bins = in_courses.sum(axis=0) / COURSES.sum(axis=1) @ COURSES
        edges_s = np.linspace(*self.train.window_s, len(in_bins) + 1).tolist()
        return Effect(
            channels=space.setup.decoded,
            pattern=pattern / (np.abs(pattern).max() + 1e-300),
            bands_hz=decoding_bands(space.setup.band_hz)[1:],
            band_weights=_normalized(in_bands[1:]),
            bins_s=tuple(pairwise(edges_s)),
            bin_weights=_normalized(in_bins),
            stacking_weights=dict(zip(_NAMES, _normalized(fit.stacking[0]).tolist(), strict=True)),
        )


def _normalized(weights: np.ndarray) -> np.ndarray:
    return (weights + 1e-300) / (weights + 1e-300).sum()
