"""Accuracy on held-out trials in time order, with its interval and permutation test."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import stats

from bci.core.errors import InputError
from bci.decoding.classification.readouts import Readout
from bci.trials.alpha_spending import ALPHA
from bci.trials.permutation import p_above
from calibration.learners import Learner
from calibration.trials import Trials

N_FOLDS = 10
#: Permutations come in batches. A significant result takes enough of them to show p = 0.005.
_FIRST_BATCH, _BATCH, _MIN_TO_ACCEPT = 49, 150, 199
#: Smaller blocks of trials leave too few ways to shuffle their labels.
_LEAST_BLOCK = 8


def folds(n_trials: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Training and test indices, each test fold a run of consecutive trials."""
    everything = np.arange(n_trials)
    for test in np.array_split(everything, N_FOLDS):
        yield np.setdiff1d(everything, test), test


def _has_both_sides(right: np.ndarray) -> bool:
    return bool(min(right.sum(), (~right).sum()) >= 2)


def require_mixed_sides(right: np.ndarray) -> None:
    if not all(_has_both_sides(right[train]) for train, _ in folds(len(right))):
        raise InputError(
            "Nearly all trials of one side come in a row, so attention is confounded with time. "
            "Record left and right cues in mixed order."
        )


def _max_permutations(alpha: float) -> int:
    """Enough for ten to reach the observed accuracy at p = alpha; at the smallest levels, two."""
    return round(max(np.clip(10 / alpha, 600, 5000), 2 / alpha)) - 1


def _is_decided(n_reached: int, n_done: int, alpha: float) -> bool:
    """Whether a binomial test of the permutations so far puts p clearly on one side of alpha."""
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
    """One learner per fold, each made from that fold's training trials and any `earlier` ones.

    Earlier trials are never tested, and keep their labels in the permutations. The null hypothesis
    is thus about `trials` alone, whatever the earlier ones hold.
    """

    def __init__(self, kind: type[Learner], trials: Trials, earlier: Trials | None = None) -> None:
        require_mixed_sides(trials.right)
        self.kind, self.trials, self.earlier = kind, trials, earlier
        self._folds = [
            (kind(trials[train].after(earlier)), train, test) for train, test in folds(len(trials))
        ]
        self._readouts: dict[bytes, list[tuple[Readout, np.ndarray]]] = {}

    def readouts(self) -> list[tuple[Readout, np.ndarray]]:
        """Each fold's readout and its test indices, fitted once for the trials' labels."""
        right = self.trials.right
        if (labels := right.tobytes()) not in self._readouts:
            self._readouts[labels] = [
                (learner.fit(self._after_earlier(right[train])), test)
                for learner, train, test in self._folds
            ]
        return self._readouts[labels]

    def scores(self, lengths: Sequence[int] = ()) -> np.ndarray:
        """Held-out scores (n_trials, n_lengths) after so many frames; by default, after all."""
        return np.concatenate(
            [self.trials[test].scores(readout, lengths) for readout, test in self.readouts()]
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
            return Validation(
                right, scores, forward_p_value(self.trials, self._predict, alpha), alpha
            )
        n_errors = int(np.sum((scores > 0) != right))
        # The observed labelling counts among those that are as accurate as itself.
        reached = np.ones(1)
        permuted = self.trials.labellings(n_most)[1:]
        for batch in np.split(permuted, range(_FIRST_BATCH, n_most, _BATCH)):
            reached = np.append(reached, self._errs_at_most(n_errors, batch))
            progress(len(reached) / (n_most + 1))
            if _is_decided(int(reached.sum()) - 1, len(reached) - 1, alpha):
                break
        return Validation(right, scores, float(reached.mean()), alpha)

    def _errs_at_most(self, n_errors: int, labellings: np.ndarray) -> np.ndarray:
        """Whether each labelling's cross-validation makes no more errors than so many.

        One that has made more is spared its remaining folds, which cannot change the answer.
        """
        errors = np.zeros(len(labellings), int)
        for learner, train, test in self._folds:
            if not len(some := labellings[running := errors <= n_errors]):
                break
            scores = learner.predict(self._after_earlier(some[:, train]), self.trials[test])
            errors[running] += ((scores > 0) != some[:, test]).sum(axis=1)
        return errors <= n_errors

    def _after_earlier(self, labels: np.ndarray) -> np.ndarray:
        """Labels (…, n_train) with the true labels of the earlier trials before them."""
        if not self.earlier:
            return labels
        return np.hstack([np.tile(self.earlier.right, (*labels.shape[:-1], 1)), labels])

    def _predict(self, train: np.ndarray, test: np.ndarray) -> np.ndarray:
        known = self.trials[train].after(self.earlier)
        return np.asarray(self.kind(known).predict(known.right[None], self.trials[test])[0])


def forward_p_value(
    trials: Trials, predict: Callable[[np.ndarray, np.ndarray], np.ndarray], alpha: float
) -> float:
    """For slow learners: `predict(train, test)` scores each block from earlier trials only.

    No score then depends on its own or a later label, so shuffling within blocks needs no refit.
    The statistic is van Elteren's stratified rank sum, with each block weighted by √n_train.
    """
    n_trials = len(trials)
    ranks, block = np.zeros(n_trials), np.zeros(n_trials, int)
    for test in np.array_split(np.arange(n_trials), np.clip(n_trials // _LEAST_BLOCK, 2, N_FOLDS)):
        if _has_both_sides(trials.right[: test[0]]):
            centred = stats.rankdata(predict(np.arange(test[0]), test)) / (len(test) + 1) - 0.5
            ranks[test], block[test] = centred * np.sqrt(test[0]), test[0]
    return float(p_above(trials.labellings(max(_max_permutations(alpha), 4999), block) @ ranks))
