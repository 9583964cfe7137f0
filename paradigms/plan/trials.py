"""The seeded, balanced order of a block's trials."""

import itertools
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bci.core.blocks import BASELINE, CALIBRATION, KINDS, BlockKind
from bci.core.markers.names import FREE_CUE, side_of
from paradigms.settings.rules import ANSWERS, swapped
from paradigms.settings.schema import Settings


@dataclass(frozen=True, kw_only=True)
class PlannedTrial:
    """All that is decided about a trial before it runs."""

    #: "left", "right", degrees such as "135", or `FREE_CUE`.
    cue: str
    #: The target's place and the correct answer; None in a free choice.
    target: str | None = None
    answer: str | None = None
    fixation_s: float
    #: From the cue's onset to the target's.
    hold_s: float
    #: Which of several target levels is shown, where there are several.
    variant: int = 0
    #: The tilt of the lasting left and right gratings, if any.
    gratings: tuple[str, ...] = ()
    condition: str | None = None
    question: str | None = None
    #: The turn of the ring of places.
    jitter_deg: float = 0.0
    #: Seeds the trial's noise, distractors and response mapping.
    seed: int = 0

    @property
    def valid(self) -> bool:
        return self.target == self.cue


def place_names(settings: Settings) -> tuple[str, ...]:
    """The places as markers name them."""
    if settings.places.layout == "sides":
        return ("left", "right")
    return tuple(f"{settings.places.first_deg + 45 * i:g}" for i in range(8))


def timed_s(settings: Settings, kind: BlockKind) -> float:
    """The set length of a timed block."""
    return float(getattr(settings.session, f"{kind.name}_s"))


def _block_count(settings: Settings, kind: BlockKind) -> int:
    """How many blocks of a kind a session has."""
    if kind.timed:
        return int(timed_s(settings, kind) > 0)
    if kind.titrates and settings.titration.method == "none":
        return 0
    return int(getattr(settings.session, f"{kind.name}_blocks"))


def session_blocks(settings: Settings) -> list[tuple[str, int]]:
    """The kind and number, from 1 within its kind, of each block of a session in order."""
    kinds = list(KINDS.values())
    if settings.session.coadaptive:
        # The first model is fitted while the baseline runs.
        kinds.remove(BASELINE)
        kinds.insert(kinds.index(CALIBRATION), BASELINE)
    return [(kind.name, i + 1) for kind in kinds for i in range(_block_count(settings, kind))]


def plan_block(
    settings: Settings, kind: str, number: int, seed: int, n_trials: int | None = None
) -> list[PlannedTrial]:
    """The trials of block `number` (from 1) of a kind. One seed serves a whole session.

    Places are cued equally often. Validity, hold, gratings, level and answer are each
    balanced within the factors before them, so none of them tells anything about the cue.
    A choice block has no plan: its trials depend on the decoder's results.
    """
    block = KINDS[kind]
    if block.timed or block.task == "questions":
        return []
    n_trials = n_trials or getattr(settings.session, f"{kind}_trials")
    rng = random.Random(f"{seed}/{kind}/{number}")
    if not block.cued:
        return _free_choices(settings, number, n_trials, rng)
    timing, places = settings.timing, place_names(settings)
    answers = ANSWERS[settings.target.kind]
    validity = 1 if block.titrates or settings.cue.kind == "none" else settings.cue.validity
    tilts = list(itertools.product(("cw", "ccw"), repeat=2))
    factors = (
        [1.0] * len(places),
        [1 - validity, validity],
        timing.hold_shares or [1.0],
        [1.0] * (len(tilts) if settings.target.kind == "rotation" else 1),
        [1.0] * _n_variants(settings, block),
        [1.0] * len(answers),
    )
    trials = []
    for place, valid, hold, tilt, variant, answer in _crossed(factors, n_trials, rng):
        cue = places[place]
        target = cue if valid else rng.choice([other for other in places if other != cue])
        drawn_s = rng.uniform(timing.hold_s[0], timing.hold_s[-1])
        trial = PlannedTrial(
            cue=cue,
            target=target,
            answer=target if settings.target.kind == "rectangle" else answers[answer],
            fixation_s=rng.uniform(*timing.fixation_s),
            hold_s=timing.hold_s[hold] if timing.hold_shares else drawn_s,
            variant=variant,
            gratings=tilts[tilt] if settings.target.kind == "rotation" else (),
            condition=_block_condition(settings, block, number, seed),
            jitter_deg=rng.uniform(-1, 1) * settings.places.jitter_deg,
            seed=rng.getrandbits(32),
        )
        trials.append(trial)
    return _ordered(trials, settings.cue.max_run, rng)


def _block_condition(settings: Settings, kind: BlockKind, number: int, seed: int) -> str | None:
    """A search block's difficulty. Practice always starts with the first."""
    if settings.target.kind != "bars":
        return None
    turn = number - 1 + (swapped(settings, seed) and not kind.teaches)
    return settings.target.conditions[turn % len(settings.target.conditions)]


def requeued(
    done: Sequence[PlannedTrial], waiting: Sequence[PlannedTrial], max_run: int
) -> list[PlannedTrial]:
    """`waiting` with the last trial of `done` put in again, where it makes no long run."""
    trial = done[-1]
    spots = list(range(1, len(waiting) + 1)) or [0]
    random.Random(trial.seed + len(done)).shuffle(spots)
    queues = ([*waiting[:spot], trial, *waiting[spot:]] for spot in spots)
    return min(queues, key=lambda queue: max(max_run, longest_run([*done[-max_run:], *queue])))


def longest_run(trials: Sequence[PlannedTrial]) -> int:
    """The most cues in a row to one side."""
    return max(len(list(run)) for _, run in itertools.groupby(side_of(t.cue) for t in trials))


def free_trial(settings: Settings, question: str | None, rng: random.Random) -> PlannedTrial:
    """A trial without a target, in which the participant picks the side."""
    return PlannedTrial(
        cue=FREE_CUE,
        fixation_s=rng.uniform(*settings.timing.fixation_s),
        hold_s=max(*settings.timing.hold_s, settings.decoder.window_s[1]),
        question=question,
        seed=rng.getrandbits(32),
    )


def _n_variants(settings: Settings, kind: BlockKind) -> int:
    if settings.titration.method != "constant":
        return 1
    return len(set(settings.titration.levels)) if kind.titrates else 2


def _free_choices(
    settings: Settings, number: int, n_trials: int, rng: random.Random
) -> list[PlannedTrial]:
    questions, first = settings.session.questions, (number - 1) * n_trials
    asked = [
        questions[(first + i) % len(questions)] if questions else None for i in range(n_trials)
    ]
    return [free_trial(settings, question, rng) for question in asked]


def _balanced_order(shares: Sequence[float], rng: random.Random) -> Iterator[int]:
    """Indices in proportion to `shares` over every stretch: the one owed most comes next."""
    total = sum(shares)
    owed = [rng.random() * share / total for share in shares]
    while True:
        owed = [debt + share / total for debt, share in zip(owed, shares, strict=True)]
        index = owed.index(max(owed))
        owed[index] -= 1
        yield index


def _crossed(
    factors: Sequence[Sequence[float]], n: int, rng: random.Random
) -> list[tuple[int, ...]]:
    """`n` rows of one index a factor. Sorting keeps each cell together for the next factor."""
    rows: list[tuple[int, ...]] = [()] * n
    for shares in factors:
        rows = sorted((*row, i) for row, i in zip(rows, _balanced_order(shares, rng), strict=False))
    return rows


def _ordered(trials: list[PlannedTrial], max_run: int, rng: random.Random) -> list[PlannedTrial]:
    """A random order, drawn among the trials that leave the rest possible without long runs."""
    rng.shuffle(trials)
    piles: dict[str | None, list[PlannedTrial]] = {}
    for trial in trials:
        piles.setdefault(side_of(trial.cue), []).append(trial)
    order: list[PlannedTrial] = []
    last, run = None, 0

    def possible(side: str | None) -> bool:
        left = Counter({key: len(pile) - (key == side) for key, pile in piles.items()})
        used = run + 1 if side == last else 1
        return used <= max_run and all(
            count <= max_run * (left.total() - count + 1) - (used if key == side else 0)
            for key, count in left.items()
        )

    for _ in trials:
        stocked = [side for side, pile in piles.items() if pile]
        sides = [side for side in stocked if possible(side)] or stocked
        (side,) = rng.choices(sides, [len(piles[side]) for side in sides])
        last, run = side, run + 1 if side == last else 1
        order.append(piles[side].pop())
    return order
