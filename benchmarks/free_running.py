"""Free-running's stated rates against those on later EEG: `python -m benchmarks.free_running`.

An attempt is a cued trial, and its outcome the first command from 0.5 to 3 s after the cue. False
commands are counted on later EEG of the same person in which nothing is attended.
"""

from dataclasses import replace

import numpy as np

from bci import Command, DecisionSettings
from bci.decoding.decision.forecast import forecast
from bci.simulation import Participant, Traits, simulate_recording
from benchmarks import planted
from benchmarks.common import SHARED_PEOPLE, on_both_cores, print_table, shared_person
from calibration.free_running import GRACE_S
from calibration.options import Options
from calibration.training import calibrate
from tests.people import decode, only, person, stretch

REST_S = 60
#: Whether rest is recorded, and the false commands a minute asked for.
CASES = ((True, 1), (True, 4), (False, 1))
#: Free-running is for people who do well by trial, so the effects are strong.
ORACLE, STRENGTH = 0.93, 2.0
N_SIMULATED = 6


def outcomes(commands, cues, window_s):
    """The shares of attempts whose first command is correct, and wrong."""
    start_s, end_s = window_s[0], window_s[1] + GRACE_S
    first = [
        [c.command == cue.cue for c in commands if start_s < c.time_s - cue.onset_s <= end_s]
        for cue in cues
    ]
    return [np.mean([hits[:1] == [outcome] for hits in first]) for outcome in (True, False)]


def compared(calibration, rest, test, later_rest):
    """For each case: accuracy, then correct, wrong and false commands, as stated and measured."""
    models, rows = {False: calibrate([calibration], Options()).model}, {}
    if rest is not None:
        models[True] = calibrate([calibration], Options(), rest=[rest]).model
    for rested, rate in (case for case in CASES if case[0] in models):
        model, settings = models[rested], {"free": True, "false_per_min": rate}
        stated, false = forecast(model, DecisionSettings(**settings)), np.nan
        commands = only(Command, decode(model, test, **settings))
        correct, wrong = outcomes(commands, test.cues, model.window_s)
        if later_rest is not None:
            n_false = len(only(Command, decode(model, later_rest, **settings)))
            false = 60 * n_false / later_rest.duration_s
        pairs = (stated.correct, correct, stated.wrong, wrong, stated.false_per_min, false)
        rows[rested, rate] = (model.accuracy, *pairs)
    return rows


def shared(number):
    calibration, test = shared_person(number)
    return compared(calibration, None, test, None)


def held_out(number):
    """Rest is the later EEG with the same sources planted, and no attention."""
    design = replace(planted.designs(held_out=True)[5 * number + number % 5], target=ORACLE)
    one = planted.person(design)
    idle = planted.plant(planted.background(design.background), design, scale=0).tests[0]
    idle = replace(idle, annotations=())
    return compared(one.calibration, stretch(idle, 0, REST_S), one.tests[0], stretch(idle, REST_S))


def simulated(seed):
    def rest(day, duration_s):
        resting = Participant(Traits(seed=seed, day=day, strength=STRENGTH), cap="32", sfreq=160)
        return simulate_recording(resting, duration_s=duration_s)

    first = person(80, seed=seed, strength=STRENGTH, design={"baseline_s": REST_S})
    baseline = replace(stretch(first, 2, REST_S + 2), annotations=())
    test = person(80, seed=seed, day=1, strength=STRENGTH)
    return compared(stretch(first, REST_S + 3), baseline, test, rest(2, 360))


def row(name, case, people):
    accuracy, said_correct, correct, said_wrong, wrong, said_false, false = np.transpose(people)
    counted = f"{false.mean():.1f} ({false.min():.1f}–{false.max():.1f})"
    return [
        f"{name} ({len(people)}, {accuracy.mean():.0%} by trial)",
        f"{REST_S} s" if case[0] else "none",
        case[1],
        f"{said_correct.mean():.0%} / {correct.mean():.0%}",
        f"{100 * np.abs(said_correct - correct).mean():.0f}",
        f"{said_wrong.mean():.0%} / {wrong.mean():.0%}",
        f"{said_false.mean():.1f} / {counted if np.isfinite(false).all() else '–'}",
    ]


def main():
    groups = {"Simulated, another day": (simulated, range(500, 500 + N_SIMULATED))}
    if SHARED_PEOPLE:
        groups["Semi-synthetic, held out"] = (held_out, range(len(planted.HELD_OUT)))
        groups["Semi-synthetic, attention/"] = (shared, SHARED_PEOPLE)
    rows = []
    for name, (measure, jobs) in groups.items():
        people = on_both_cores(measure, jobs)
        rows += [row(name, case, [one[case] for one in people]) for case in people[0]]
    header = ["People", "Rest", "--false-per-min", "Correct: stated / measured"]
    header += ["Mean gap a person (points)", "Wrong: stated / measured"]
    print_table([*header, "False a minute: stated / measured (range)"], rows)


if __name__ == "__main__":
    main()
