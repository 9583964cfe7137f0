"""Stopping rules and changed electrodes: `python -m benchmarks.online`.

With `commands` after that, only the share of wrong commands is measured.
"""

import sys
from dataclasses import replace

import numpy as np

from bci import Trial
from bci.decoding.scoring import bits_per_command
from benchmarks import planted
from benchmarks.common import SHARED_PEOPLE, on_both_cores, print_table, shared_person
from calibration.options import Options
from calibration.training import calibrate
from tests.people import accuracy, decode, only, person, stretch

ERROR_RATES = (0.5, 0.3, 0.2, 0.1)
#: Between a decision and the next cue.
PAUSE_S = 1.2
CHANGES = ("none", "gains ±30 %", "one posterior channel dead")
DEAD = ("PO7", "PO4", "P3", "PO8", "O1", "P6")
EIGHT = ("Cz", "P3", "Pz", "P4", "PO7", "PO8", "O1", "O2")
#: Channels, calibration trials, and the first of those. Short calibrations on a small cap give
#: so few commands that all three of each person's are needed to count the wrong ones.
SETUPS = ((32, 120, 0), (32, 40, 0), (8, 120, 0), (8, 40, 0), (8, 40, 40), (8, 40, 80))
ASKED = (0.2, 0.1)
N_SIMULATED = 12


def stopping(model, test, error_rate):
    """Trials, commands, wrong commands, seconds, and bits if a trial ends with its command."""
    trials = only(Trial, decode(model, test, error_rate=error_rate))
    hits = [trial.command == trial.cue for trial in trials if trial.command]
    seconds = sum((trial.decided_s or model.window_s[1]) + PAUSE_S for trial in trials)
    bits = len(hits) * bits_per_command(np.mean(hits)) if hits else 0.0
    return len(trials), len(hits), len(hits) - sum(hits), seconds, 60 * bits / seconds


def with_channels(recording, n_channels):
    names = EIGHT if n_channels == 8 else recording.channels
    return replace(
        recording, channels=names, kinds=("eeg",) * len(names), data=recording.pick(names)
    )


def commands(who):
    """For each setup: whether it has control, and at each rate its trials, commands and errors."""
    train, test = (one := planted.person(who)).calibration, one.tests[0]
    found = []
    for n_channels, n_trials, first in SETUPS:
        part = stretch(train, train.cues[first].onset_s - 1.5) if first else train
        model = calibrate([with_channels(part, n_channels)], Options(max_trials=n_trials)).model
        counts = [stopping(model, with_channels(test, n_channels), rate)[:3] for rate in ASKED]
        found.append((model.verdict == "control", counts))
    return found


def print_commands():
    # The decision rule's prior was chosen on the development people.
    designs = [*planted.designs(held_out=True), *planted.designs()]
    results = on_both_cores(commands, designs)
    unseen = np.array([design.background in planted.HELD_OUT for design in designs])
    control = np.array([[its[0] for its in one] for one in results])
    counts = np.array([[its[1] for its in one] for one in results])
    titles = np.array([f"{c} channels, {n} trials" for c, n, _ in SETUPS])
    groups = {
        f"{title}{who}": counts[people][:, titles == title].reshape(-1, len(ASKED), 3)
        for who, people in (("", slice(None)), (", held-out people", unseen))
        for title in dict.fromkeys(titles)
    }
    groups |= {"Verdict control": counts[control], "Other verdicts": counts[~control]}
    print_table(
        ["Models", "n", *(f"{what} at {r}" for r in ASKED for what in ("Commands", "Wrong"))],
        [
            [name, len(its), *(v for n, c, w in its.sum(axis=0) for v in (c / n, w / max(c, 1)))]
            for name, its in groups.items()
        ],
    )


def changed(test, change, seed):
    data = test.data.copy()
    if change == CHANGES[1]:
        data *= np.random.default_rng(seed).uniform(0.7, 1.3, data.shape[1])
    elif change == CHANGES[2]:
        data[:, test.channels.index(DEAD[seed % len(DEAD)])] = 0.0
    return data


def semi_synthetic(number):
    train, test = shared_person(number)
    model = calibrate([train], Options()).model
    robustness = [
        [
            accuracy(decode(model, test, data=changed(test, c, number), adapt=a))
            for a in (True, False)
        ]
        for c in CHANGES
    ]
    return [stopping(model, test, rate) for rate in ERROR_RATES], robustness


def simulated(seed):
    """Another day's accuracy with and without adaptation."""
    train = person(120, seed=seed, design={"baseline_s": 60})
    model, test = calibrate([train], Options()).model, person(120, seed=seed, day=1)
    return [accuracy(decode(model, test, adapt=adapt)) for adapt in (True, False)]


def main():
    if SHARED_PEOPLE:
        print_commands()
    if sys.argv[1:] == ["commands"]:
        return
    if SHARED_PEOPLE:
        stops, robustness = zip(*on_both_cores(semi_synthetic, SHARED_PEOPLE), strict=True)
        print_table(
            [
                "--error-rate",
                "Trials with a command",
                "Commands wrong",
                "s a trial",
                "Bits a minute",
            ],
            [
                [rate, given / n, wrong / given, seconds / n, bits]
                for rate, (n, given, wrong, seconds, bits) in zip(
                    ERROR_RATES, np.mean(stops, axis=0), strict=True
                )
            ],
        )
        means = np.mean(robustness, axis=0)
        print_table(
            ["Change", "Adapting", "--no-adapt"],
            [[c, *m] for c, m in zip(CHANGES, means, strict=True)],
        )
    results = np.array(on_both_cores(simulated, range(500, 500 + N_SIMULATED)))
    names = ("another day", "another day, --no-adapt")
    print_table(
        ["Simulated", "Mean", "Least", "Most"],
        [[name, v.mean(), v.min(), v.max()] for name, v in zip(names, results.T, strict=True)],
    )


if __name__ == "__main__":
    main()
