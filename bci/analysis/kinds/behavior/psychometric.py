"""A psychometric function, fitted by maximum likelihood."""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, stats

_MAX_LAPSE = 0.06
_SLOPES = (0.3, 20.0)


@dataclass(frozen=True)
class Weibull:
    """p = guess + (1 − guess − lapse) × (1 − 2^−(level / threshold)^slope).

    So the threshold is the level halfway from guessing to the ceiling.
    """

    threshold: float
    slope: float
    guess_rate: float
    lapse_rate: float

    def __call__(self, levels: np.ndarray) -> np.ndarray:
        seen = 1 - np.exp2(-((levels / self.threshold) ** self.slope))
        return np.asarray(self.guess_rate + (1 - self.guess_rate - self.lapse_rate) * seen)


def guess_rate(n_choices: int, correct: np.ndarray, answered: np.ndarray) -> float:
    """The chance of a correct answer to an unseen target, from the kind of errors that were made.

    It is 1 / n_choices where unseen targets are guessed, and 0 where they get no answer. With w
    wrong answers and m missing ones, g = w / (n_choices − 1) guesses were lucky, so in between it
    is g / (g + w + m). The rarer kind of error does not count if lapses can explain it.
    """
    if n_choices < 2:
        return 0.0
    n_wrong, n_missing = (~correct & answered).sum(), (~correct & ~answered).sum()
    if min(n_wrong, n_missing) <= _MAX_LAPSE * len(correct):
        return 0.0 if n_wrong < n_missing else 1 / n_choices
    n_lucky = n_wrong / (n_choices - 1)
    return float(n_lucky / (n_lucky + n_wrong + n_missing))


def fit_weibull(levels: np.ndarray, correct: np.ndarray, guess_rate: float) -> Weibull | None:
    """The fit to single trials; None unless a likelihood-ratio test prefers it to a constant."""

    def curve(x: np.ndarray) -> Weibull:
        return Weibull(float(np.exp(x[0])), float(np.exp(x[1])), guess_rate, float(x[2]))

    def negative_log_likelihood(probabilities: np.ndarray) -> float:
        probabilities = probabilities.clip(1e-9, 1 - 1e-9)
        return -float(np.log(np.where(correct, probabilities, 1 - probabilities)).sum())

    logs = np.log(levels)
    bounds = [(logs.min() - 1, logs.max() + 1), np.log(_SLOPES), (0, _MAX_LAPSE)]
    fits = [
        optimize.minimize(
            lambda x: negative_log_likelihood(curve(x)(levels)), [start, 1, 0.02], bounds=bounds
        )
        for start in np.quantile(logs, [0.1, 0.5, 0.9])
    ]
    best = min(fits, key=lambda fit: fit.fun)
    gain = negative_log_likelihood(np.full(len(levels), correct.mean())) - best.fun
    return curve(best.x) if 2 * gain > stats.chi2.ppf(0.9, 1) else None
