"""How reliable `bci.Chooser` is: `python -m benchmarks.choices [--held-out]`.

Each semi-synthetic person's model is fitted on 120 trials, and decodes their later EEG. A choice
begins at each of those trials in turn. It goes on in time order, taking the next unused trial
whose planted side is that of the wanted option, and from the end goes on at the beginning. For
an idle person the same model decodes the same EEG with nothing planted, and no trial is skipped.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special, stats

from bci import Chooser, Trial
from bci.decoding.window import MIN_USABLE
from benchmarks import planted
from benchmarks.common import print_table
from benchmarks.next_day import Person, decoded, people_from_arguments

N_OPTIONS = (2, 8)
#: The accuracy of a trial at which the targets are set, and the range that counts as near it.
ACCURACY, NEAR = 0.74, (0.70, 0.78)
#: At or above this held-out accuracy on 120 trials, the interval excludes chance.
_ABOVE_CHANCE = 0.59
_N_SIMULATED = 4000

#: Gives a trial's `p_right` when the wanted option is on this side.
NextTrial = Callable[[str], float | None]


@dataclass(frozen=True)
class Decoded:
    calibration_accuracy: float
    #: The trials of each planting.
    attending: list[list[Trial]]
    #: Empty where the EEG is not at hand without its planting.
    idle: list[list[Trial]]

    @property
    def accuracy(self) -> float:
        return float(np.mean([t.side == t.cue for trials in self.attending for t in trials]))


def decode(person: Person) -> Decoded:
    model, (_, *tests), idle = person.model(), person.recordings(), []
    if person.background:
        untouched = planted.background(person.background).data[-len(tests[0].data) :]
        idle = [decoded(model, replace(tests[0], data=untouched))]
    return Decoded(model.accuracy, [decoded(model, test) for test in tests], idle)


def choose(n_options: int, wanted: int, next_trial: NextTrial) -> tuple[bool, bool, int]:
    """Whether there was a choice, whether it was the wanted option, and after how many trials."""
    chooser = Chooser(range(n_options))
    while not chooser.done:
        chooser.update(next_trial(chooser.sides[wanted]))
    return chooser.choice is not None, chooser.choice == wanted, chooser.n_trials


def _in_time_order(trials: Sequence[Trial], start: int, *, idle: bool) -> NextTrial:
    # Within one choice a trial comes again only if all of its side have been used.
    unused = [*trials[start:], *trials[:start]]
    position = 0

    def next_trial(side: str) -> float | None:
        nonlocal position
        order = [*range(position, len(unused)), *range(position)]
        if (found := next((i for i in order if idle or unused[i].cue == side), None)) is None:
            unused.extend(trials)
            return next_trial(side)
        position, trial = found, unused.pop(found)
        return trial.p_right if trial.usable >= MIN_USABLE else None

    return next_trial


def outcomes(recordings: list[list[Trial]], n_options: int, *, idle: bool) -> np.ndarray:
    """One person's means of what `choose` gives."""
    rows = [
        choose(n_options, start % n_options, _in_time_order(trials, start, idle=idle))
        for trials in recordings
        for start in range(len(trials))
    ]
    return np.mean(rows, axis=0) if rows else np.full(3, np.nan)


def simulated(n_options: int, accuracies: Sequence[float], *, idle: bool) -> np.ndarray:
    """The same for independent trials with normal scores and exact probabilities."""
    rng = np.random.default_rng(0)

    def next_trial(half_d: float, side: str) -> float:
        mean = 0.0 if idle else half_d if side == "right" else -half_d
        return float(special.expit(2 * half_d * rng.normal(mean)))

    people = enumerate(np.resize(stats.norm.ppf(accuracies), _N_SIMULATED).tolist())
    return np.mean([choose(n_options, n % n_options, partial(next_trial, d)) for n, d in people], 0)


def _cells(attending: np.ndarray, idle: np.ndarray) -> list[str]:
    chosen, correct, n_trials = attending
    return [f"{chosen:.0%}", f"{correct / chosen:.1%}", f"{n_trials:.1f}", f"{idle[0]:.0%}"]


def report(people: Sequence[Decoded]) -> None:
    near = [NEAR[0] <= person.accuracy <= NEAR[1] for person in people]
    groups = {
        "Semi-synthetic, all": [True] * len(people),
        "Semi-synthetic, calibrated above chance": [
            person.calibration_accuracy >= _ABOVE_CHANCE for person in people
        ],
        f"Semi-synthetic, {NEAR[0]:.0%} to {NEAR[1]:.0%} a trial": near,
    }
    accuracies, rows = np.array([person.accuracy for person in people]), []
    for n_options in N_OPTIONS:
        attending = np.array([outcomes(p.attending, n_options, idle=False) for p in people])
        idle = np.array([outcomes(p.idle, n_options, idle=True) for p in people])
        for name, among in groups.items():
            cells = _cells(attending[among].mean(axis=0), np.nanmean(idle[among], axis=0))
            rows.append([n_options, name, sum(among), f"{accuracies[among].mean():.0%}", *cells])
        for name, some in (
            ("Simulated, independent trials at those people's accuracies", accuracies[near]),
            ("Simulated, independent trials", [ACCURACY]),
        ):
            cells = _cells(*(simulated(n_options, some, idle=idle) for idle in (False, True)))
            rows.append([n_options, name, "", f"{np.mean(some):.0%}", *cells])
    measures = "Get a choice", "Choices correct", "Mean trials", "Idle people who get a choice"
    print_table(("Options", "People", "Cases", "A trial", *measures), rows)


def main() -> None:
    report([decode(person) for person in people_from_arguments(__doc__)])
    print(f"\n{time.process_time():.0f} s of CPU")


if __name__ == "__main__":
    main()
