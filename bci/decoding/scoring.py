"""How well a run of trials went."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from bci.core.markers.names import side_of
from bci.decoding.outputs import Trial


@dataclass(frozen=True)
class Score:
    """Results over the trials that cued a side. A figure without any such trial is None."""

    n_trials: int
    #: The share whose `side` was the cued one. A trial without usable signal counts as wrong.
    accuracy: float | None
    #: Guessing exceeds this accuracy in under 5 % of runs of this length.
    chance_bound: float | None
    n_commands: int
    command_accuracy: float | None
    #: Information transfer rate of the commands, over the trials and the pauses between them.
    bits_per_min: float | None


def bits_per_command(accuracy: float) -> float:
    """Wolpaw's information in one of two choices; nothing at or below chance."""
    if accuracy <= 0.5:
        return 0.0
    return 1 + sum(p * math.log2(p) for p in (accuracy, 1 - accuracy) if p > 0)


def chance_bound(n_trials: int) -> float:
    """The 95 % chance level: that percentile of the binomial distribution at p = 0.5."""
    n_correct, ways, total, everything = 0, 1, 1, 2**n_trials
    while 20 * total < 19 * everything:
        ways = ways * (n_trials - n_correct) // (n_correct + 1)
        n_correct, total = n_correct + 1, total + ways
    return n_correct / n_trials


class Tally:
    """Counts trials as they end, so that a run of any length need not keep them."""

    def __init__(self) -> None:
        self._n_trials = self._n_correct = self._n_commands = self._n_hits = 0
        self._first_s, self._last_s = math.inf, -math.inf

    def add(self, trial: Trial) -> None:
        if cued := side_of(trial.cue):
            self._n_trials += 1
            self._n_correct += trial.side == cued
            self._n_commands += trial.command is not None
            self._n_hits += trial.command == cued
            self._first_s = min(self._first_s, trial.onset_s)
            self._last_s = max(self._last_s, trial.onset_s)

    def score(self) -> Score:
        n_trials, n_commands = self._n_trials, self._n_commands
        if not n_trials:
            return Score(0, None, None, 0, None, None)
        command_accuracy = self._n_hits / n_commands if n_commands else None
        span_s = self._last_s - self._first_s
        minutes = span_s * n_trials / (n_trials - 1) / 60 if span_s else None
        bits = n_commands * bits_per_command(command_accuracy or 0.0)
        return Score(
            n_trials=n_trials,
            accuracy=self._n_correct / n_trials,
            chance_bound=chance_bound(n_trials),
            n_commands=n_commands,
            command_accuracy=command_accuracy,
            bits_per_min=bits / minutes if minutes else None,
        )


def score(trials: Iterable[Trial]) -> Score:
    tally = Tally()
    for trial in trials:
        tally.add(trial)
    return tally.score()


def percent(proportion: float | None) -> str:
    """A proportion as the operator reads it, such as "75 %"."""
    return "–" if proportion is None else f"{100 * proportion:.0f} %"
