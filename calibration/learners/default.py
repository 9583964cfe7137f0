"""The default decoder: a physiological prior that the data sharpens, and may override.

Three experts read log alpha power behind beamformers, and the PLV:
- sources: the expected sign and place, refined by the trials;
- free: shrinkage LDA with no prior, for heads that the prior does not fit;
- PLV: admitted only on clear evidence.
Their shares come from held-out trials within the training trials.
"""

import numpy as np

from bci.core import electrodes
from bci.decoding.readouts import LogPower, coupling, phasor_terms
from bci.features.setup import MIN_CHANNELS_TO_REFERENCE
from calibration.effect import Effect
from calibration.head_model import N_SOURCES, source_patterns
from calibration.learners.base import Learner, log_power, unit_power
from calibration.learners.experts import contrasts, ridge_weights, source_weights
from calibration.trials import Trials

#: Sharp beamformers need a true head model; blunt ones forgive its errors. Both are offered.
_BEAMFORMER_RIDGES = (0.08, 0.4)
#: The prior's share for the index sites as they are, beside the beamformers.
_SITE_SHARE = 0.03
_FREE_SHRINKAGE = 1.0
#: The experts' expected shares, and how many trials' worth of belief that expectation is.
_EXPECTED_SHARES = np.array([0.4, 0.08, 0.0])
_PRIOR_STRENGTH = np.array([60.0, 60.0, 10.0])
#: PLV must explain held-out labels beyond the other experts by this many standard errors.
_PLV_Z = 2.5
_N_PLV = 4
_INNER_FOLDS = 4


def _filter_bank(train: Trials) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Filters (n_channels, n_filters), their sides and priors, and the free expert's choice."""
    setup, sites = train.setup, train.setup.sites
    names = setup.decoded
    filters = [setup.averaged(names, names)]
    sides = np.array([(name in sites.index_right) - (name in sites.index_left) for name in names])
    prior = np.where(sides < 0, 1 / len(sites.index_left), 1 / len(sites.index_right))
    free = np.ones(len(names), bool)
    sited = tuple(electrodes.sited(names))
    behind = electrodes.positions(sited)[:, 1] < -0.5
    if len(sited) >= MIN_CHANNELS_TO_REFERENCE and behind.sum() >= 2:
        reference = setup.averaged(sited, sited)
        covariance = reference.T @ train.covariances.mean(axis=0) @ reference
        level = np.trace(covariance) / len(sited) * np.eye(len(sited))
        for ridge in _BEAMFORMER_RIDGES:
            solved = np.linalg.solve(covariance + ridge * level, source_patterns(sited))
            filters.append(reference @ solved)
        n_sides = np.tile(np.repeat([-1, 1], N_SOURCES), len(_BEAMFORMER_RIDGES))
        each = (1 - _SITE_SHARE) * 2 / len(n_sides)
        sides = np.concatenate([sides, n_sides])
        prior = np.concatenate([prior * _SITE_SHARE, np.full(len(n_sides), each)])
        free = np.concatenate([free, np.arange(len(n_sides)) % N_SOURCES < N_SOURCES // 6])
    return unit_power(np.hstack(filters), train), sides, prior, free


class DefaultLearner(Learner):
    quick = True

    def __init__(self, train: Trials) -> None:
        super().__init__(train)
        self._filters, sides, prior, free = _filter_bank(train)
        self._has_plv = bool(train.setup.sites.frontal)
        self._sides, self._prior, self._free = (
            np.append(a, [0] * _N_PLV) for a in (sides, prior, free)
        )
        self._features = self._features_of(train)

    def _features_of(self, trials: Trials) -> np.ndarray:
        """Log powers, then the PLV features."""
        plv = np.zeros((len(trials), _N_PLV))
        if self._has_plv:
            means = trials.means(phasor_terms(trials.frames), 1)[:, 0]
            plv = coupling(means, trials.setup.plv_measure == "imaginary")
        return np.hstack([log_power(trials, self._filters), plv])

    def _experts(
        self, features: np.ndarray, labellings: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Weights (3, n_labellings, n_features), and the midpoints between the classes."""
        mean, contrast = features.mean(axis=0), contrasts(labellings)
        centred, free = features - mean, np.flatnonzero(self._free)
        weights = np.zeros((3, len(labellings), features.shape[1]))
        weights[0] = source_weights(centred, contrast, self._sides, self._prior)
        weights[1][:, free] = ridge_weights(centred[:, free], contrast, _FREE_SHRINKAGE)
        weights[2][:, -_N_PLV:] = ridge_weights(centred[:, -_N_PLV:], contrast, 0.1)
        return weights, mean + np.abs(contrast) @ centred / 2

    def _held_out(self, labellings: np.ndarray) -> np.ndarray:
        """Each expert's scores (n_labellings, n_trials, 3) for trials that it was not fitted on."""
        features, everything = self._features, np.arange(len(self.train))
        scores = np.zeros((*labellings.shape, 3))
        for fold in np.array_split(everything, _INNER_FOLDS):
            rest = np.setdiff1d(everything, fold)
            weights, midpoints = self._experts(features[rest], labellings[:, rest])
            biases = np.einsum("elf,lf->el", weights, midpoints)
            scores[:, fold] = (weights @ features[fold].T - biases[:, :, None]).transpose(1, 2, 0)
        return scores

    def _solve(self, labellings: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Weights (n_labellings, n_features) and biases, for held-out scores of spread 1."""
        scores = self._held_out(labellings)
        spreads = np.sqrt(np.square(scores).mean(axis=1)) + 1e-12
        scores /= spreads[:, None]
        shares = _shares(scores, np.where(labellings, 1.0, -1.0))
        shares /= np.sqrt(np.square(scores @ shares[:, :, None]).mean(axis=1)) + 1e-12
        experts, midpoints = self._experts(self._features, labellings)
        weights = np.einsum("elf,le->lf", experts, shares / spreads)
        return weights, -(weights * midpoints).sum(axis=1)

    def fit(self, right: np.ndarray) -> LogPower:
        (weights,), (bias,) = self._solve(right[None])
        return LogPower(
            filters=self._filters,
            weights=weights[:-_N_PLV],
            bias=float(bias),
            plv_weights=weights[-_N_PLV:] if weights[-_N_PLV:].any() else None,
            imaginary=self.train.setup.plv_measure == "imaginary",
        )

    def effect(self, right: np.ndarray) -> Effect:
        train, setup = self.train, self.train.setup
        readout, reference = self.fit(right), setup.averaged(setup.decoded, setup.decoded)
        patterns = reference.T @ train.covariances.mean(axis=0) @ readout.filters
        pattern = np.square(patterns) @ readout.weights
        scores = self._held_out(right[None])
        scores /= np.sqrt(np.square(scores).mean(axis=1, keepdims=True)) + 1e-12
        (shares,) = _shares(scores, np.where(right[None], 1.0, -1.0))
        names = ("Parieto-occipital sources", "No prior", "Phase locking")
        return Effect(
            channels=setup.decoded,
            pattern=pattern / (np.abs(pattern).max() + 1e-300),
            bands_hz=(setup.band_hz,),
            band_weights=np.ones(1),
            bins_s=(train.window_s,),
            bin_weights=np.ones(1),
            stacking_weights=dict(zip(names, (shares / shares.sum()).tolist(), strict=True)),
        )

    def predict(self, labellings: np.ndarray, test: Trials) -> np.ndarray:
        weights, biases = self._solve(labellings)
        return weights @ self._features_of(test).T + biases[:, None]


def _shares(scores: np.ndarray, signs: np.ndarray) -> np.ndarray:
    """Non-negative shares (n_labellings, 3), by Bayesian regression of the labels on the scores."""
    gram = scores.transpose(0, 2, 1) @ scores + np.diag(_PRIOR_STRENGTH)
    target = np.einsum("lne,ln->le", scores, signs) + _PRIOR_STRENGTH * _EXPECTED_SHARES
    inverse = np.linalg.inv(gram)
    together = np.einsum("lef,lf->le", inverse, target)
    residual = np.square(signs - np.einsum("lne,le->ln", scores, together)).mean(axis=1)
    with_plv = together[:, 2] > _PLV_Z * np.sqrt(inverse[:, 2, 2] * residual)
    without = np.zeros_like(together)
    without[:, :2] = np.linalg.solve(gram[:, :2, :2], target[:, :2, None])[..., 0]
    shares = np.maximum(np.where(with_plv[:, None], together, without), 0.0)
    shares[~shares.any(axis=1), 0] = 1.0
    return shares
