"""What the checks for confounds find, and what they cost: `python -m benchmarks.checks`.

Attention, a confound or both are planted in real EEG (`planted.py`, `confounds.py`), and 120 trials
are calibrated as a user's would be. The last rows are real people, with nothing planted.
"""

import argparse
from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from unittest import mock

import numpy as np

from bci import Trial
from bci.recordings.recording import Recording
from benchmarks import confounds, planted
from benchmarks.common import on_both_cores, print_table
from calibration.options import Options
from calibration.training import calibrate
from tests.people import decode, only

_NAMED_FROM = 0.7


@dataclass(frozen=True)
class Outcome:
    #: Whether the decoder's own test is significant, and its cross-validated accuracy.
    above_chance: bool
    accuracy: float
    verdict: str
    failed: tuple[str, ...]
    #: The accuracy on later trials, if any were given.
    later: float


def outcome(recording: Recording, tests=()) -> Outcome:
    result = calibrate([recording], Options())
    model = result.model
    hits = [t.side == t.cue for test in tests for t in only(Trial, decode(model, test))]
    return Outcome(
        result.validation.above_chance,
        model.accuracy,
        model.verdict,
        model.checks.named("failed"),
        float(np.mean(hits)) if hits else np.nan,
    )


def unguarded(recording: Recording, tests) -> float:
    """The later accuracy of a decoder that is free to learn from muscle."""
    with (
        mock.patch("calibration.learners.muscle._follows_cue", lambda _train: False),
        mock.patch("calibration.validation._max_permutations", lambda _alpha: 1),
    ):
        return outcome(recording, tests).later


def measure(job: tuple[int, planted.Design]):
    """One person's outcome in each condition, and later accuracies under what names them."""
    number, design = job
    rng, real = np.random.default_rng([design.seed, 2]), planted.background(design.background)
    person = planted.person(design)
    attending, idle = person.calibration, planted.plant(real, design, scale=0).calibration
    bilateral = replace(design, balance=planted.BILATERAL)
    deeper = replace(bilateral, target=0.92, seed=design.seed + 1000)
    muscle, way = list(confounds.MUSCLES)[number % 2], list(confounds.MUSCLE_WAYS)[number % 3]
    n_cues, size_uv = len(attending.cues), rng.uniform(5, 10)
    tense = confounds.with_muscle(attending, muscle, way, size_uv, rng)
    looks = rng.uniform(3, 10) * (rng.random(n_cues) < (1.0, 0.3)[number % 2])
    recordings = {
        "Attention and a gaze bias": confounds.with_gaze(attending, rng.normal(0.3, 0.3, n_cues)),
        "Attention and overt looks": confounds.with_gaze(attending, looks),
        "Nothing": idle,
        "Muscle alone": confounds.with_muscle(idle, muscle, way, size_uv, rng),
        "A drop in both hemispheres": planted.plant(real, bilateral).calibration,
        "A deeper one": planted.plant(real, deeper).calibration,
        "A drop of another kind": confounds.with_bilateral_drop(
            idle, list(confounds.DROPS)[number % 3], np.random.default_rng([design.seed, 3])
        ),
        "Hand preparation": confounds.with_hand_preparation(
            idle, ("own", "added")[number % 2], rng
        ),
    }
    found = {
        "Attention": (clean := outcome(attending, person.tests)),
        "Attention and muscle": (guarded := outcome(tense, person.tests)),
        **{name: outcome(recording) for name, recording in recordings.items()},
    }
    later = clean.later, guarded.later, unguarded(tense, person.tests)
    return found, {"All": later, f"{muscle}, {way}": later}


def _row(name: str, found: list[Outcome]) -> list:
    controls = [each for each in found if each.verdict == "control"]
    failed = Counter(check for each in found for check in each.failed)
    return [
        name,
        len(found),
        sum(each.above_chance for each in found),
        len(controls),
        sum(not each.failed for each in controls),
        sum(bool(each.failed) for each in found),
        ", ".join(f"{check} {count}" for check, count in failed.most_common()),
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--held-out", action="store_true", help="use the unseen people")
    parser.add_argument("--seed", type=int, default=0, help="plant the same people anew")
    given = parser.parse_args()
    designs = [
        replace(design, seed=design.seed + 10_000 * given.seed)
        for design in planted.designs(held_out=given.held_out)
    ]
    outcomes, accuracies = defaultdict(list), defaultdict(list)
    for found, later in on_both_cores(measure, enumerate(designs)):
        for table, results in ((outcomes, found), (accuracies, later)):
            for name, result in results.items():
                table[name].append(result)
    drops = outcomes["A drop in both hemispheres"] + outcomes["A deeper one"]
    for name, some in (("Drops", drops), ("The other kinds", outcomes["A drop of another kind"])):
        outcomes[f"{name} at 70 % or more"] = [d for d in some if d.accuracy >= _NAMED_FROM]
    names = (*planted.DEVELOPMENT, *planted.HELD_OUT)
    outcomes["Real looks and hand movement"] = on_both_cores(_real, names)
    print_table(
        ["Planted", "n", "Above chance", "control", "… with no failure", "Any failure", "Failed"],
        [_row(name, found) for name, found in outcomes.items()],
    )
    print_table(
        ["Later accuracy", "n", "Clean", "Muscle in calibration", "… unguarded"],
        [[name, len(each), *np.mean(each, axis=0)] for name, each in sorted(accuracies.items())],
    )


def _real(name: str) -> Outcome:
    return outcome(planted.background(name))


if __name__ == "__main__":
    main()
