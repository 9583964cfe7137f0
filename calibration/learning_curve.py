"""Accuracy against the number of training trials, and whether more would help."""

from dataclasses import dataclass

import numpy as np
from scipy.stats import norm

from bci.trials.minimums import MIN_TRIALS_TO_STOP, MIN_TRIALS_TODAY
from calibration.learners import Learner
from calibration.trials import Trials
from calibration.validation import Validation, folds

#: Worth further blocks: two points of accuracy from doubling the trials.
_WORTHWHILE = 0.02
#: An accuracy that is surely under the first is of no use; one surely over the second is a ceiling.
_USEFUL_ACCURACY, _CEILING = 0.65, 0.85
_NEVER_MORE_FROM = 240


@dataclass(frozen=True)
class LearningCurve:
    #: The numbers of training trials, earlier ones included.
    n_trials: list[int]
    #: The accuracy that the held-out scores' separation implies, which is steadier than a count.
    accuracy: list[float]
    #: The standard error of the last step's gain, which is paired over the tested trials.
    gain_error: float


def _implied_accuracy(signed_scores: np.ndarray) -> tuple[float, np.ndarray]:
    """Φ(mean / sd), and each score's influence on that (the delta method)."""
    spread = signed_scores.std() + 1e-12
    separation = signed_scores.mean() / spread
    z = signed_scores / spread - separation
    return float(norm.cdf(separation)), norm.pdf(separation) * (z - separation * (z**2 - 1) / 2)


def learning_curve(
    kind: type[Learner], trials: Trials, validation: Validation, earlier: Trials | None = None
) -> LearningCurve:
    """Every fold is tested again, after training on a quarter and a half of the other trials."""
    signs, sizes, accuracies = np.where(trials.right, 1, -1), [], []
    pool = trials.after(earlier)
    n_earlier = len(pool) - len(trials)
    n_train = n_earlier + len(next(folds(len(trials)))[0])
    accuracy, influence = _implied_accuracy(validation.scores * signs)
    gain_error = np.inf
    for n_parts in (4, 2) if n_train >= 48 else (2,):
        signed, tested = [], []
        for number, (train, test) in enumerate(folds(len(trials))):
            parts = np.array_split(np.append(np.arange(n_earlier), n_earlier + train), n_parts)
            # With ample earlier trials the curve decides nothing, and need not be as smooth.
            every = kind.quick and not (earlier and len(pool) >= _NEVER_MORE_FROM)
            for part in parts if every else [parts[number % n_parts]]:
                right = pool.right[part]
                if min(right.sum(), (~right).sum()) >= 2:
                    scores = kind(pool[part]).predict(right[None], trials[test])[0]
                    signed.append(scores * signs[test])
                    tested.append(test)
        if signed:
            with_fewer, its_influence = _implied_accuracy(np.concatenate(signed))
            sizes.append(n_train // n_parts)
            accuracies.append(with_fewer)
            per_trial = np.bincount(np.concatenate(tested), its_influence, len(trials))
            paired = influence / len(trials) - per_trial / len(its_influence)
            gain_error = float(np.linalg.norm(paired))
    return LearningCurve([*sizes, n_train], [*accuracies, accuracy], gain_error)


def more_trials_help(curve: LearningCurve, validation: Validation, n_earlier: int = 0) -> bool:
    """True until there is evidence that they would not, as stopping too soon costs the most."""
    n_today = len(validation.right)
    n_all, (low, high) = n_today + n_earlier, validation.interval
    if validation.above_chance and low >= _CEILING and n_all >= MIN_TRIALS_TODAY:
        return False
    if n_today < MIN_TRIALS_TODAY or n_all < MIN_TRIALS_TO_STOP:
        return True
    if not validation.above_chance:
        # Earlier trials cannot show that there is control today.
        return n_today < _NEVER_MORE_FROM and high > _USEFUL_ACCURACY
    gain = curve.accuracy[-1] - curve.accuracy[-2] if len(curve.accuracy) > 1 else np.inf
    return n_all < _NEVER_MORE_FROM and gain + curve.gain_error > _WORTHWHILE
