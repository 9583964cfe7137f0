"""The people of the accuracy benchmark, each as recordings to fit on and recordings to test on."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from bci.recordings.recording import Recording
from benchmarks import planted
from benchmarks.common import SHARED_PEOPLE, shared_person
from tests.people import person, stretch

SIZES = (120, 40)
N_FOLDS = 5
#: Cap, sampling rate, whether the effect varies from person to person, and how many people.
SIMULATED = (
    ("32", 160, False, 4),
    ("32", 160, True, 6),
    ("openbci", 250, True, 4),
    ("64", 160, True, 3),
)
_CODE = ("benchmarks/accuracy_cases.py", "benchmarks/textbook.py", "tests/people.py")

#: For each number of calibration trials, the (training, test) recordings of every fold.
Splits = dict[int, list[tuple[list[Recording], list[Recording]]]]


@dataclass(frozen=True)
class Case:
    name: str
    #: Cases with the same EEG behind them count as one in an interval.
    background: str
    #: The table rows that it belongs to.
    groups: tuple[str, ...]
    splits: Callable[[], Splits]
    #: The files that its textbook results depend on.
    code: tuple[str, ...] = _CODE
    oracle: Callable[[], float] | None = None


def _by_size(train: Recording, *tests: Recording) -> Splits:
    # Cut, so that not even the alpha peak or the covariance sees the later trials.
    return {n: [([stretch(train, 0, train.cues[n - 1].onset_s + 2.8)], [*tests])] for n in SIZES}


def _planted(design: planted.Design) -> Splits:
    one = planted.person(design)
    return _by_size(one.calibration, *one.tests)


def _oracle(design: planted.Design) -> float:
    return planted.person(design).oracle


def _attention(number: int) -> Splits:
    return _by_size(*shared_person(number))


def _real(name: str) -> Splits:
    """Each fold is a run of consecutive trials, cut out of the EEG that is fitted on."""
    whole = planted.background(name)
    size = len(whole.cues) // N_FOLDS
    edges = [0, *(whole.cues[size * k].onset_s - 3 for k in range(1, N_FOLDS)), np.inf]
    folds = []
    for start, end in pairwise(edges):
        others = [
            stretch(whole, *span) for span in ((0, start), (end, np.inf)) if span[0] < span[1]
        ]
        folds.append((others, [stretch(whole, start, end)]))
    return {len(whole.cues) - size: folds}


def _simulated(seed: int, cap: str, sfreq: float, varied: bool) -> Splits:
    whole = person(240, seed=seed, cap=cap, sfreq=sfreq, varied=varied)
    middle_s = whole.cues[120].onset_s - 0.5
    return _by_size(stretch(whole, 0, middle_s), stretch(whole, middle_s))


def planted_cases(held_out: bool = False) -> list[Case]:
    return [
        Case(
            design.name,
            design.background,
            ("all", f"kind: {design.kind}", f"way: {design.way}", f"sign: {design.balance}"),
            partial(_planted, design),
            (*_CODE, *planted.CODE),
            oracle=partial(_oracle, design),
        )
        for design in planted.designs(held_out=held_out)
    ]


def attention_cases() -> list[Case]:
    return [Case(f"p{n}", f"p{n}", ("all",), partial(_attention, n)) for n in SHARED_PEOPLE]


def real_cases() -> list[Case]:
    groups = {"development": planted.DEVELOPMENT, "held out": planted.HELD_OUT}
    return [
        Case(name, name, ("all", group), partial(_real, name))
        for group, names in groups.items()
        for name in names
    ]


def simulated_cases() -> list[Case]:
    return [
        Case(
            f"simulated-{seed}",
            str(seed),
            (f"{'varied' if varied else 'textbook effect'}, {cap} cap, {sfreq} Hz",),
            partial(_simulated, seed, cap, sfreq, varied),
            (*_CODE, "bci/simulation/*.py"),
        )
        for row, (cap, sfreq, varied, n_people) in enumerate(SIMULATED, 1)
        for seed in range(100 * row, 100 * row + n_people)
    ]
