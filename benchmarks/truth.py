"""Whether calibration tells the truth about simulated people: `python -m benchmarks.truth`.

Name `sessions`, `verdicts` or `accuracies` to make only that table.
"""

import sys
from collections import Counter

import numpy as np

from bci import Trial
from bci.features.setup import FeatureSetup
from bci.features.sites import choose_sites
from bci.trials.alpha_spending import alpha_at
from benchmarks.common import on_both_cores, print_table
from calibration.learners import LEARNERS
from calibration.options import Options
from calibration.training import calibrate
from calibration.trials import Run, cut_trials
from calibration.validation import CrossValidation, Validation
from tests.people import accuracy, decode, only, person, stretch

N_NULL, N_EFFECT, N_EACH = 200, 48, 12
#: The trials so far at each model of the default session.
LOOKS = (24, 52, 80, 108, 136, 164, 184, 204)


def looks(job):
    """Whether the EEG is above chance after each block, at the session's level for it.

    Features are computed once, at 8–14 Hz. The checks for confounds are left out: they can only
    take `control` away.
    """
    seed, strength = job
    recording = person(LOOKS[-1], seed=seed, cap="openbci", sfreq=100, strength=strength)
    names = recording.channels
    setup = FeatureSetup(names, len(names), choose_sites(names, (), ()), (8, 14), "average", "plv")
    trials, _ = cut_trials([Run.of(recording, setup)], setup, Options().window_s, None)
    passed = np.zeros(len(LOOKS), bool)
    for look, n_trials in enumerate(LOOKS, 1):
        so_far = trials[(trials.table["trial"] <= n_trials).to_numpy()]
        folds = CrossValidation(LEARNERS["default"], so_far)
        scores = folds.scores()[:, 0]
        # No p-value can pass an accuracy whose interval includes chance.
        if Validation(so_far.right, scores, p_value=0).above_chance:
            passed[look - 1] = folds.validate(scores, alpha_at(look, len(LOOKS))).above_chance
    return passed


def sessions():
    rows = []
    for name, n_people, strength in (("no effect", N_NULL, 0), ("typical effect", N_EACH, 1)):
        passed = np.array(on_both_cores(looks, [(1000 + i, strength) for i in range(n_people)]))
        rows.append([name, n_people, *passed.sum(axis=0), passed.any(axis=1).sum()])
    blocks = [f"{n_trials} trials" for n_trials in LOOKS]
    print_table(["People", "n", *blocks, "At any look"], rows)


def verdict(job):
    seed, n_trials, cap, traits = job
    result = calibrate([person(n_trials, seed=seed, cap=cap, sfreq=128, **traits)], Options())
    return result.model.verdict


def later(job):
    """Quoted accuracy, later accuracy, whether PLV joined, and each later trial's probability."""
    seed, n_trials, traits = job
    whole = person(n_trials + 150, seed=seed, sfreq=128, **traits)
    middle_s = whole.cues[n_trials].onset_s - 0.5
    result = calibrate([stretch(whole, 0, middle_s)], Options())
    outputs = decode(result.model, stretch(whole, middle_s))
    trials = [(t.p_right, t.cue == "right") for t in only(Trial, outputs) if t.p_right is not None]
    return result.model.accuracy, accuracy(outputs), result.uses_plv, trials


def calibration_error(trials):
    """The expected calibration error over ten equal bins of p_right."""
    p_right, right = np.array(trials).T
    bins = np.minimum(p_right * 10, 9).astype(int)
    return float(np.abs(np.bincount(bins, p_right - right)).sum() / len(bins))


def verdicts():
    groups = {}
    for name, strength, eye_share in (
        ("typical effect", 1, 0),
        ("typical effect, eyes move on 15 %", 1, 0.15),
        ("typical effect, eyes move on all", 1, 1),
        ("no effect, eyes move on 80 %", 0, 0.8),
    ):
        traits = {"strength": strength, "eye_share": eye_share}
        groups[name] = [(2000 + i, 120, "32", traits) for i in range(N_EACH)]
    names = ("control", "no-control", "eye-confound", "muscle-confound")
    counts = {name: Counter(on_both_cores(verdict, jobs)) for name, jobs in groups.items()}
    print_table(["People", *names], [[n, *(c[v] for v in names)] for n, c in counts.items()])


def accuracies():
    groups = {
        f"strength 0.5 to 2, {n} trials": [
            (3000 + n + i, n, {"strength": (0.5, 1, 1, 2)[i % 4]}) for i in range(N_EFFECT // 2)
        ]
        for n in (40, 120)
    }
    for name, strength in (("coupling alone", 0), ("coupling and strength 0.5", 0.5)):
        traits = {"strength": strength, "coupling": 0.9}
        groups[f"{name}, 120 trials"] = [(4000 + i, 120, traits) for i in range(N_EACH)]
    rows = []
    for name, jobs in groups.items():
        quoted, tested, plv, trials = zip(*on_both_cores(later, jobs), strict=True)
        error = calibration_error([trial for some in trials for trial in some])
        rows.append([name, len(jobs), np.mean(quoted), np.mean(tested), error, sum(plv)])
    print_table(["People", "n", "Quoted", "Later", "Calibration error", "With PLV"], rows)


if __name__ == "__main__":
    for table in (sessions, verdicts, accuracies):
        if table.__name__ in sys.argv[1:] or not sys.argv[1:]:
            table()
