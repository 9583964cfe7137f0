"""Accuracy on held-out trials in time order, with its interval and permutation test."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from bci.core.errors import InputError
from bci.trials.alpha_spending import ALPHA
from bci.trials.permutation import p_above
from calibration.learners import Learner
from calibration.trials import Trials

N_FOLDS = 10
#: Permutations come in batches. A significant result takes enough of them to show p = 0.005.
_FIRST_BATCH, _BATCH, _MIN_TO_ACCEPT = 49, 150, 199


def folds(n_trials: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Training and test indices, each test fold a run of consecutive trials."""
    everything = np.arange(n_trials)
    for test in np.array_split(everything, N_FOLDS):
        yield np.setdiff1d(everything, test), test


def _max_permutations(alpha: float) -> int:
    """Enough for ten to reach the observed accuracy at p = alpha; at the smallest levels, two."""
    return round(max(np.clip(10 / alpha, 600, 5000), 2 / alpha)) - 1


def _is_decided(null: np.ndarray, alpha: float) -> bool:
    """Whether a binomial test of the permutations so far puts p clearly on one side of alpha."""
    n_done = len(null) - 1
    n_reached = round(float(p_above(null)) * len(null)) - 1
    above = stats.binom.sf(n_reached - 1, n_done, alpha) < 0.001
    below = stats.binom.cdf(n_reached, n_done, alpha) < 0.01 and n_done >= _MIN_TO_ACCEPT
    return bool(above or below)


@dataclass(frozen=True)
class Validation:
    #: Whether each trial's cue was to the right.
    right: np.ndarray
    #: Each trial's score from the decoder that was fitted without its fold.
    scores: np.ndarray
    p_value: float
    #: The significance level.
    alpha: float = ALPHA

    @property
    def accuracy(self) -> float:
        return float(np.mean((self.scores > 0) == self.right))

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % interval."""
        test = stats.binomtest(round(self.accuracy * len(self.right)), len(self.right))
        low, high = test.proportion_ci(method="wilson")
        return float(low), float(high)

    @property
    def above_chance(self) -> bool:
        return self.p_value <= self.alpha and self.interval[0] > 0.5


class CrossValidation:
    """One learner a fold, each made from that fold's training trials alone."""

    def __init__(self, kind: type[Learner], trials: Trials) -> None:
        self.kind, self.trials = kind, trials
        self._folds = [(kind(trials[train]), train, test) for train, test in folds(len(trials))]
        for _, train, _ in self._folds:
            if min(trials.right[train].sum(), (~trials.right[train]).sum()) < 2:
                raise InputError(
                    "Nearly all trials of one side come in a row, so time cannot be told from "
                    "attention. Record left and right cues in mixed order."
                )

    def scores(self, lengths: Sequence[int] = ()) -> np.ndarray:
        """Held-out scores (n_trials, n_lengths) after so many frames; by default, after all."""
        right = self.trials.right
        return np.concatenate(
            [
                self.trials[test].scores(learner.fit(right[train]), lengths)
                for learner, train, test in self._folds
            ]
        )

    def validate(
        self,
        scores: np.ndarray,
        alpha: float = ALPHA,
        progress: Callable[[float], None] = lambda _: None,
    ) -> Validation:
        """A sequential permutation test of the accuracy of these whole-window held-out scores."""
        right, n_most = self.trials.right, _max_permutations(alpha)
        if not self.kind.quick:
            return Validation(right, scores, self._forward_p_value(max(n_most, 4999)), alpha)
        null = np.array([np.mean((scores > 0) == right)])
        tests = [(learner, train, self.trials[test]) for learner, train, test in self._folds]
        permuted = self.trials.labellings(n_most)[1:]
        for batch in np.split(permuted, range(_FIRST_BATCH, n_most, _BATCH)):
            predicted = [learner.predict(batch[:, train], test) for learner, train, test in tests]
            null = np.append(null, ((np.hstack(predicted) > 0) == batch).mean(axis=1))
            progress(len(null) / (n_most + 1))
            if _is_decided(null, alpha):
                break
        return Validation(right, scores, float(p_above(null)), alpha)

    def _forward_p_value(self, n_permutations: int) -> float:
        """For slow learners: predict each fold from earlier trials only.

        No prediction then depends on its own or a later label, so shuffling needs no refit.
        """
        right = self.trials.right
        predicted, fold = np.zeros(len(right), bool), np.zeros(len(right), int)
        for _, _, test in self._folds[2:]:
            earlier = np.arange(test[0])
            if min(right[earlier].sum(), (~right[earlier]).sum()) >= 2:
                learner = self.kind(self.trials[earlier])
                predicted[test] = learner.predict(right[None, earlier], self.trials[test])[0] > 0
                fold[test] = test[0]
        if not fold.any():
            return 1.0
        hits = self.trials.labellings(n_permutations, fold) == predicted
        return float(p_above(hits[:, fold > 0].mean(axis=1)))
