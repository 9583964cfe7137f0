"""Fits the live encoding model, where the cues are angles all round the circle."""

from dataclasses import dataclass

import numpy as np

from bci.core.markers.names import angle_of
from bci.decoding.classification.angle import AngleReadout, tuning
from bci.decoding.classification.readouts import BandPower, PowerReadout
from bci.features.kernels import ALPHA
from calibration.learners.base import unit_power
from calibration.learners.candidates import beamformers, templates
from calibration.learners.subspace import Subspace
from calibration.trials import Trials
from calibration.validation import folds

_MIN_LOCATIONS = 5
_SHRINKAGE = 0.3
#: With few trials a location, the fine shape of the tuning is mostly noise.
_TUNING_RIDGE = 2.0


@dataclass(frozen=True)
class AngleFit:
    readout: AngleReadout
    #: The left-right readout, with any filters added whose log power the angle needs.
    source: PowerReadout
    #: The mean absolute error on held-out trials. Guessing gives 90.
    error_deg: float


def _fit(
    features: np.ndarray, angles_deg: np.ndarray, inverse_temperature: float = 1.0
) -> AngleReadout:
    """Regress the features on the tuning channels, and invert that under the residual noise."""
    tuned = tuning(angles_deg)
    mean_tuning, mean = tuned.mean(axis=0), features.mean(axis=0)
    tuned, centred = tuned - mean_tuning, features - mean
    forward = np.linalg.solve(tuned.T @ tuned + _TUNING_RIDGE * np.eye(8), tuned.T @ centred)
    residuals = centred - tuned @ forward
    noise = residuals.T @ residuals / len(features)
    noise += (_SHRINKAGE * np.trace(noise) / len(noise) + 1e-9) * np.eye(len(noise))
    weights = inverse_temperature * np.linalg.solve(noise, forward.T)
    offset = (mean_tuning @ forward - mean) @ weights
    return AngleReadout(weights=weights, offset=offset, gram=forward @ weights)


def _widened(readout: BandPower, trials: Trials) -> BandPower:
    """The readout with unweighted alpha filters added: each channel, and every beamformer.

    Its own filters were chosen to tell left from right, and with the labels of all trials.
    """
    space = Subspace(trials)
    bank = beamformers(space, templates(space), ALPHA).reshape(space.basis.shape[1], -1)
    added = unit_power(space.basis @ np.hstack([space.axes.T, bank]), trials)
    changes = {
        "filters": np.hstack([readout.filters, added]),
        "bands": (*readout.bands, *[ALPHA] * added.shape[1]),
        "weights": np.pad(readout.weights, ((0, 0), (0, added.shape[1]))),
    }
    return BandPower(**readout.model_dump() | changes)


def fit_angle(trials: Trials, source: PowerReadout) -> AngleFit | None:
    """None unless the cues have five or more angles. Held-out trials set the confidence."""
    from scipy.optimize import minimize_scalar
    from scipy.special import logsumexp

    angles = np.array([angle_of(item.cue.cue or "") for item in trials.cued], float)
    known = np.isfinite(angles)
    if len(np.unique(angles[known])) < _MIN_LOCATIONS or known.sum() < 32:
        return None
    n_unused = 0
    if isinstance(source, BandPower):
        source, n_unused = _widened(source, trials), len(source.bands)
    powers = ((trials.covariances[known] @ source.filters) * source.filters).sum(axis=1)
    features, angles = source.log_power(powers[:, None])[:, n_unused:], angles[known]
    everywhere, at_truth, errors = [], [], []
    for train, test in folds(len(angles)):
        readout = _fit(features[train], angles[train])
        everywhere.append(readout.log_likelihood(features[test]))
        at_truth.append(np.diag(readout.log_likelihood(features[test], angles[test])))
        found, _ = readout.locate(features[test], np.ones(len(test)))
        errors.append(np.abs((found - angles[test] + 180) % 360 - 180))
    grid, truth = np.concatenate(everywhere), np.concatenate(at_truth)
    best = minimize_scalar(
        lambda inverse_temperature: np.sum(
            logsumexp(inverse_temperature * grid, axis=1) - inverse_temperature * truth
        ),
        bounds=(1e-3, 3.0),
    )
    fitted = _fit(features, angles, best.x)
    padded = fitted.model_copy(update={"weights": np.pad(fitted.weights, ((n_unused, 0), (0, 0)))})
    return AngleFit(padded, source, float(np.concatenate(errors).mean()))
