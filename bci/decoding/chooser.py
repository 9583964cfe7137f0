"""A reliable choice among several options, from left/right trials that are often wrong."""

import math
from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

from bci.core.errors import InputError
from bci.core.markers.names import Side

Option = TypeVar("Option", bound=Hashable)

MAX_OPTIONS = 32
#: The prior probability that the person is not choosing, and the posterior that concludes it.
_IDLE_PRIOR, _IDLE_CONFIDENCE = 0.11, 0.5
#: No single trial is surer than this, since attention lapses.
_SUREST_TRIAL = 0.98
#: It gives up after this many trials, and as many again for each halving of the options.
_PATIENCE_TRIALS = 15


class Chooser(Generic[Option]):
    """Repeats trials until one option reaches `confidence`, or the person seems not to choose.

    Show each option on its side in `sides`, run a trial, and pass its `p_right` to `update`. By
    Bayes' rule, an option on the right is then weighted by 2 p_right, one on the left by
    2 (1 − p_right), and "not choosing" by 1.
    """

    def __init__(self, options: Iterable[Option], confidence: float = 0.95) -> None:
        listed = [] if isinstance(options, str) else list(options)
        if not 2 <= len(set(listed)) == len(listed) <= MAX_OPTIONS:
            raise InputError(f"Give a list of 2 to {MAX_OPTIONS} different options.")
        if not 0.5 < confidence < 1:
            raise InputError(f"The confidence cannot be {confidence}. Give one between 0.5 and 1.")
        self._confidence = confidence
        self._most_trials = _PATIENCE_TRIALS * (1 + math.log2(len(listed)))
        #: Each option's posterior probability. What is left of 1 is that of not choosing.
        self.probabilities = dict.fromkeys(listed, (1 - _IDLE_PRIOR) / len(listed))
        #: How many more usable trials each option has spent on the right than on the left.
        self._imbalance = dict.fromkeys(listed, 0)
        self.n_trials = 0
        self.done = False
        #: None until `done`, and then too if the person seems not to be choosing.
        self.choice: Option | None = None
        self.sides = self._split()

    def update(self, p_right: float | None) -> None:
        """Take a trial's probability of right; None or NaN if its signal was unusable."""
        if self.done:
            raise InputError("This choice is finished. Make a new Chooser for the next one.")
        if p_right is not None and not math.isnan(p_right):
            if not 0 <= p_right <= 1:
                raise InputError(f"p_right cannot be {p_right}. Give a probability, or None.")
            self._weigh(min(max(p_right, 1 - _SUREST_TRIAL), _SUREST_TRIAL))
        self.n_trials += 1
        best = max(self.probabilities, key=self.probabilities.__getitem__)
        if self.probabilities[best] >= self._confidence:
            self.done, self.choice = True, best
        elif self._p_idle >= _IDLE_CONFIDENCE or self.n_trials >= self._most_trials:
            self.done = True
        else:
            self.sides = self._split()

    @property
    def _p_idle(self) -> float:
        return max(1 - sum(self.probabilities.values()), 0.0)

    def _weigh(self, p_right: float) -> None:
        weights = {"left": 2 * (1 - p_right), "right": 2 * p_right}
        joint = {o: p * weights[self.sides[o]] for o, p in self.probabilities.items()}
        total = self._p_idle + sum(joint.values())
        self.probabilities = {option: p / total for option, p in joint.items()}
        for option, side in self.sides.items():
            self._imbalance[option] += 1 if side == "right" else -1

    def _split(self) -> dict[Option, Side]:
        """Two sides of nearly equal probability, which makes a trial most informative.

        Of the two ways round, it takes that which evens out the likely options' time on each side,
        so that a standing bias or a run of errors favors none of them.
        """
        signs, excess = {}, 0.0
        for option in sorted(self.probabilities, key=self.probabilities.__getitem__, reverse=True):
            signs[option] = -1 if excess >= 0 else 1
            excess += signs[option] * self.probabilities[option]
        lean = sum(p * signs[o] * self._imbalance[o] for o, p in self.probabilities.items())
        right = -1 if lean > 0 else 1
        return {o: "right" if signs[o] == right else "left" for o in self.probabilities}
