"""The rules that turn evidence into commands. Evidence is the log odds of right."""

import math
from bisect import bisect_left

import numpy as np

from bci.decoding.settings import DecisionSettings
from bci.features.filter_bank import FRAME_RATE

#: The rest trace keeps every fifth frame.
REST_RATE = 10

#: No command is less likely than this to be correct, unless every trial is to give one.
LEAST_CERTAINTY = 0.6
#: The prior of the true log odds' root mean square over trials: zero for this share of people,
#: and half-normal for the others. A size of 1 is about 68 % correct.
_NO_CONTROL_SHARE = 0.3
#: The half-normal's scale in every model of format 2.
FORMAT_2_PRIOR_SCALE = 0.9
#: The sizes of evidence at which the chance of error is worked out.
_EVIDENCE = np.linspace(0.0, 30.0, 1501)


def probability(log_odds: float) -> float:
    return 0.5 + 0.5 * math.tanh(log_odds / 2)


def log_odds(probability: float) -> float:
    return math.log(probability / (1 - probability))


def prior_scale_for(n_channels: int) -> float:
    """The scale of the prior: 0.6 up to 8 EEG channels, rising to 1.3 from 32.

    A small cap separates the sides less well, so a good short calibration is more often luck.
    """
    return float(np.interp(math.log2(n_channels), (3, 5), (0.6, 1.3)))


def _predictive_errors(held_out: np.ndarray, prior_scale: float) -> np.ndarray:
    """The chance that a trial is wrong, at each size in _EVIDENCE.

    It is the posterior predictive E[σ(−k e)], where k is the true calibration slope over the
    fitted one. The fitted slope is a sufficient statistic, so the likelihood needs no labels:
    log L(k) = −Σ [log(1 + exp(−k e)) + k e σ(−e)] over the sizes e of the held-out log odds.
    """
    sizes = np.minimum(np.abs(held_out), _EVIDENCE[-1])
    if not sizes.any():
        return np.full(len(_EVIDENCE), 0.5)
    true_sizes = np.linspace(0.0, 12.0, 241)
    prior = np.exp(-0.5 * (true_sizes / prior_scale) ** 2)
    prior *= (1 - _NO_CONTROL_SHARE) / prior.sum()
    prior[0] += _NO_CONTROL_SHARE
    factors = true_sizes / max(np.sqrt(np.mean(sizes**2)), 1e-9)
    scaled = np.outer(factors, sizes)
    log_likelihood = -(np.logaddexp(0.0, -scaled) + scaled / (1 + np.exp(sizes))).sum(axis=1)
    posterior = prior * np.exp(log_likelihood - log_likelihood.max())
    errors = np.exp(-np.logaddexp(0.0, np.outer(_EVIDENCE, factors)))
    return np.asarray(errors @ posterior / posterior.sum())


def predictive_bounds(
    held_out: np.ndarray,
    error_rate: float,
    prior_scale: float = FORMAT_2_PRIOR_SCALE,
    *,
    stops_early: bool = True,
) -> tuple[float, float]:
    """The evidence that stops a trial early, and the evidence needed at the window's end.

    Early commands are wrong half as often as allowed. What that saves lets in less certain trials
    at the end, as far as the whole stays in bounds and down to LEAST_CERTAINTY. A bound is
    infinite where the `held_out` log odds of calibration cannot vouch for any.
    """
    if error_rate >= 0.5:
        return math.inf, 0.0
    errors = _predictive_errors(held_out, prior_scale)

    def least_for(chance: float) -> float:
        return float(_EVIDENCE[errors <= chance].min(initial=math.inf))

    early = least_for(error_rate / 2) if stops_early else math.inf
    evidence = np.sort(np.minimum(np.abs(held_out), early))[::-1]
    so_far = np.cumsum(np.interp(evidence, _EVIDENCE, errors)) / np.arange(1, len(evidence) + 1)
    final = float(evidence[so_far <= error_rate].min(initial=least_for(error_rate)))
    return early, max(final, least_for(1 - LEAST_CERTAINTY), log_odds(LEAST_CERTAINTY))


def format_1_bounds(held_out: np.ndarray, error_rate: float) -> tuple[float, float]:
    """The same for a model of format 1, which takes its probabilities at face value."""
    if error_rate >= 0.5:
        return math.inf, 0.0
    early = log_odds(1 - error_rate / 2)
    evidence = np.sort(np.minimum(np.abs(held_out), early))[::-1]
    errors = np.cumsum(1 / (1 + np.exp(evidence))) / np.arange(1, len(evidence) + 1)
    n_allowed = int(np.count_nonzero(errors <= error_rate))
    alone = log_odds(1 - error_rate)
    if n_allowed == len(evidence):
        return early, 0.0
    return early, min(alone, float(evidence[n_allowed - 1])) if n_allowed else alone


class FreeRule:
    """Commands when the evidence has stayed past the bound for the dwell time, then pauses."""

    def __init__(self, bound: float, settings: DecisionSettings, rate: float = FRAME_RATE) -> None:
        #: It may be changed at any time, which leaves a dwell or a pause under way as it is.
        self.bound = bound
        self._dwell = round(settings.dwell_s * rate)
        self._refractory = round(settings.refractory_s * rate)
        self._held = self._pause = 0

    def step(self, evidence: float) -> bool:
        """Whether to command now. NaN, for an unusable frame, starts the dwell over."""
        if self._pause:
            self._pause -= 1
        elif abs(evidence) > self.bound:
            sign = 1 if evidence > 0 else -1
            self._held = sign + (self._held if self._held * sign > 0 else 0)
            if abs(self._held) > self._dwell:
                self._held, self._pause = 0, self._refractory
                return True
        else:
            self._held = 0
        return False


def sustained(traces: np.ndarray, dwell_s: float) -> np.ndarray:
    """The signed level that traces at REST_RATE have stayed past for the dwell time, else zero."""
    length = round(dwell_s * REST_RATE) + 1
    padded = np.pad(traces, [*[(0, 0)] * (traces.ndim - 1), (length - 1, 0)])
    lowest = highest = traces
    for lag in range(length - 1):
        earlier = padded[..., lag : lag + traces.shape[-1]]
        lowest, highest = np.minimum(lowest, earlier), np.maximum(highest, earlier)
    return np.asarray(np.maximum(lowest, 0.0) + np.minimum(highest, 0.0))


def count_commands(levels: np.ndarray, bound: float, settings: DecisionSettings) -> int:
    """How often `FreeRule` commands on a trace with these `sustained` levels."""
    spacing = round(settings.refractory_s * REST_RATE) + round(settings.dwell_s * REST_RATE) + 1
    past, count, place = np.flatnonzero(np.abs(levels) > bound).tolist(), 0, 0
    while place < len(past):
        count, place = count + 1, bisect_left(past, past[place] + spacing, place)
    return count


def free_bound(rest: np.ndarray, settings: DecisionSettings) -> float:
    """The lowest bound at which the `rest` evidence gives no more false commands than chosen."""
    if settings.threshold is not None:
        return log_odds(settings.threshold)
    allowed = settings.false_per_min * len(rest) / REST_RATE / 60
    levels, low, high = sustained(rest, settings.dwell_s), 0.0, float(np.abs(rest).max())
    for _ in range(12):
        too_many = count_commands(levels, bound := (low + high) / 2, settings) > allowed
        low, high = (bound, high) if too_many else (low, bound)
    return high
