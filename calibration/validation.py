"""Accuracy on held-out trials in time order, with its interval and permutation test."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bci.core.errors import InputError
from bci.trials.permutation import p_above
from calibration.learners import Learner
from calibration.trials import Trials

N_FOLDS = 10
#: Permutations go on from one count to the next only while the p-value is within these limits.
_STAGES = ((49, 0.0, 0.25), (199, 0.015, 0.1), (599, 0.0, 0.0))


def folds(n_trials: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Training and test indices, each test fold a run of consecutive trials."""
    everything = np.arange(n_trials)
    for test in np.array_split(everything, N_FOLDS):
        yield np.setdiff1d(everything, test), test


@dataclass(frozen=True)
class Validation:
    right: np.ndarray
    #: Each trial's score from the decoder that was fitted without its fold.
    scores: np.ndarray
    p_value: float

    @property
    def accuracy(self) -> float:
        return float(np.mean((self.scores > 0) == self.right))

    @property
    def interval(self) -> tuple[float, float]:
        """Wilson's 95 % interval."""
        from scipy.stats import binomtest

        test = binomtest(round(self.accuracy * len(self.right)), len(self.right))
        low, high = test.proportion_ci(method="wilson")
        return float(low), float(high)

    @property
    def above_chance(self) -> bool:
        return self.p_value <= 0.05 and self.interval[0] > 0.5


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
                self.trials[test].scores(one.fit(right[train]), lengths)
                for one, train, test in self._folds
            ]
        )

    def validate(self, scores: np.ndarray, progress: Callable[[float], None]) -> Validation:
        """Test the accuracy of these whole-window held-out scores."""
        right = self.trials.right
        if not self.kind.quick:
            return Validation(right, scores, self._forward_p_value())
        null = np.array([np.mean((scores > 0) == right)])
        labellings = self.trials.labellings(_STAGES[-1][0])
        for count, low, high in _STAGES:
            batch = labellings[len(null) : count + 1]
            predicted = [one.predict(batch[:, tr], self.trials[te]) for one, tr, te in self._folds]
            null = np.append(null, ((np.hstack(predicted) > 0) == batch).mean(axis=1))
            progress(count / len(labellings))
            if not low < p_above(null) < high:
                break
        return Validation(right, scores, float(p_above(null)))

    def _forward_p_value(self) -> float:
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
        hits = self.trials.labellings(4999, fold) == predicted
        return float(p_above(hits[:, fold > 0].mean(axis=1)))
