"""Test accuracy beside the textbook decoders: `python -m benchmarks.accuracy [SECTION ...]`.

Ours is calibrated as a user's would be and decodes causally, and every test trial counts. In
brackets are 95 % t intervals over backgrounds, as people planted in the same EEG are not
independent. A textbook decoder is chosen in two ways: for each person, by cross-validation in the
training trials; and in hindsight, as the one with the row's best test accuracy. The lead is the
paired difference to the better of the two.
"""

import argparse
import time
from collections import defaultdict
from functools import partial
from unittest import mock

import numpy as np
from scipy import stats

from bci import Trial
from benchmarks import accuracy_cases as cases
from benchmarks.cache import cached
from benchmarks.common import SHARED_PEOPLE, on_both_cores, print_table
from benchmarks.textbook import VARIANTS, textbook_accuracies
from calibration.options import Options
from calibration.training import calibrate
from tests.people import decode, only

SECTIONS = {
    "planted": ("Semi-synthetic, varied effects", cases.planted_cases),
    "attention": ("Semi-synthetic, the textbook effect", cases.attention_cases),
    "real": ("Real hand movement and imagery, folds in time order", cases.real_cases),
    "simulated": ("Simulated", cases.simulated_cases),
}


def our_accuracy(train, tests) -> float:
    # The permutation test sets only the verdict, which no trial's side depends on.
    with mock.patch("calibration.validation._max_permutations", lambda _alpha: 1):
        model = calibrate(train, Options()).model
    trials = [trial for test in tests for trial in only(Trial, decode(model, test))]
    return sum(trial.side == trial.cue for trial in trials) / sum(len(t.cues) for t in tests)


def measure(case: cases.Case, *, ours: bool = True):
    """The CPU seconds spent, and {(group, n_trials): [*textbook, ours, oracle]}."""
    began, splits = time.process_time(), case.splits()

    def over_folds(decoder):
        return {n: np.mean([decoder(*fold) for fold in each], axis=0) for n, each in splits.items()}

    own = over_folds(our_accuracy) if ours else dict.fromkeys(splits, np.nan)
    oracle = case.oracle() if case.oracle else np.nan
    textbook = cached(f"textbook-{case.name}", case.code, partial(over_folds, textbook_accuracies))
    rows = {(group, n): [*textbook[n], own[n], oracle] for group in case.groups for n in splits}
    return time.process_time() - began, rows


def _interval(values: np.ndarray, form: str) -> str:
    mean = values.mean()
    if np.isnan(mean):
        return ""
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return f"{mean:{form}} [{mean - half:{form}}, {mean + half:{form}}]"


def summary(by_background) -> list[str]:
    """A table row's cells, from each background's list of [*textbook, ours, oracle]."""
    means = np.array([np.mean(people, axis=0) for people in by_background])
    *textbook, chosen, ours, oracle = means.T
    best = int(np.mean(textbook, axis=1).argmax())
    return [
        str(sum(map(len, by_background))),
        f"{max(map(np.mean, textbook[:2])):.3f}",
        f"{chosen.mean():.3f}",
        f"{textbook[best].mean():.3f} ({', '.join(VARIANTS[best])})",
        _interval(ours, ".3f"),
        _interval(ours - max(chosen, textbook[best], key=np.mean), "+.3f"),
        "" if np.isnan(oracle).any() else f"{oracle.mean():.3f}",
    ]


def report(title: str, people: list[cases.Case], *, ours: bool) -> None:
    seconds, results = zip(*on_both_cores(partial(measure, ours=ours), people), strict=True)
    table = defaultdict(lambda: defaultdict(list))
    for case, rows in zip(people, results, strict=True):
        for key, row in rows.items():
            table[key][case.background].append(row)
    print(f"\n## {title} ({sum(seconds):.0f} s of CPU)")
    order = sorted(table, key=lambda key: (-key[1], key[0]))
    print_table(
        ["People", "Trials", "n", "index", "chosen", "best in hindsight", "ours", "lead", "oracle"],
        [[*key, *summary(table[key].values())] for key in order],
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument(
        "--held-out", action="store_true", help="plant in the unseen people, in the unseen way too"
    )
    parser.add_argument("--textbook-only", action="store_true", help="leave our decoder out")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"No section is called {min(unknown)}. Choose from: {', '.join(SECTIONS)}.")
    for name in arguments.sections or SECTIONS:
        title, make = SECTIONS[name]
        if name == "planted" and arguments.held_out:
            title, make = f"{title}, held out", partial(make, held_out=True)
        if name == "simulated" or SHARED_PEOPLE:
            report(title, make(), ours=not arguments.textbook_only)
        else:
            print(f"\n## {title}: skipped, as ../shared/data is absent")


if __name__ == "__main__":
    main()
