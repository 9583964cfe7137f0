"""How long a session is expected to take, from its trial plans.

Time that people choose to take is left out: mending electrodes, reading, resting between blocks.
So are repeated trials.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

from bci.core.blocks import KINDS, BlockKind, kind_of
from bci.trials.minimums import MIN_TRIALS_TO_STOP, MIN_TRIALS_TODAY
from paradigms.plan import choices
from paradigms.plan.markers import QUESTION_DELAY_S, target_duration_s
from paradigms.plan.titration import Titrator
from paradigms.plan.trials import PlannedTrial, plan_block, timed_s
from paradigms.settings.schema import Settings

#: A usual reaction time in a two-choice task near threshold, and each further key press.
_REACTION_S, _FURTHER_PRESS_S = 0.5, 0.6
#: Starting the programs, finding the stream and the shortest signal check.
_OPENING_S = 10.0
#: The shortest look at a block's instructions, and closing its files.
_AROUND_BLOCK_S = 1.8
#: Fitting and validating a model grows with the trials so far.
_FIT_S, _FIT_PER_TRIAL_S = 9.0, 0.05
_REPORT_S = 3.0


@dataclass(frozen=True)
class Schedule:
    """Expected seconds. `steps_s` has one for each step that was asked about."""

    steps_s: tuple[float, ...]
    #: Until the decoder's first result is shown; None if no block shows one.
    first_feedback_s: float | None
    #: The calibration blocks that are left out if more trials stop helping.
    optional_s: float = 0.0

    @property
    def longest_s(self) -> float:
        return sum(self.steps_s)

    @property
    def shortest_s(self) -> float:
        return self.longest_s - self.optional_s

    @property
    def duration_s(self) -> float:
        """Midway, since it is not known beforehand when calibration will end."""
        return self.longest_s - self.optional_s / 2


def schedule(
    settings: Settings,
    steps: Sequence[tuple[str, int]],
    *,
    learns: bool = False,
    has_model: bool = False,
) -> Schedule:
    """`steps` are kinds with their numbers: blocks, "signal", "model" and "report".

    If the session `learns`, models are fitted while blocks run, and count only for the wait.
    """
    lengths: list[float] = []
    first_feedback_s, optional_s = None, 0.0
    n_trained = n_before = 0
    # Calibration seldom ends early on fewer trials than this.
    n_least = MIN_TRIALS_TODAY if has_model else MIN_TRIALS_TO_STOP
    model_at_s, fitted_at_s = 0.0 if has_model else math.inf, 0.0
    for at, (name, number) in enumerate(steps):
        kind, now_s = KINDS.get(name), sum(lengths)
        if name == "model":
            fitted_at_s = max(now_s, fitted_at_s) + _FIT_S + _FIT_PER_TRIAL_S * n_trained
            model_at_s = min(model_at_s, fitted_at_s)
            following = steps[at + 1][0] if at + 1 < len(steps) else "report"
            needed = kind_of(following).needs_model and model_at_s > now_s
            waits = not learns or needed or following == "report"
            lengths.append(fitted_at_s - now_s if waits else 0.0)
        elif kind is None:
            lengths.append({"signal": _OPENING_S, "report": _REPORT_S}[name])
        else:
            feedback = kind.decoded_in(coadaptive=learns)
            trials_s = _trials_s(settings, kind, number, feedback=feedback)
            lengths.append(_block_s(settings, kind, trials_s))
            if feedback and first_feedback_s is None:
                starts_s = accumulate(trials_s, initial=now_s + _AROUND_BLOCK_S)
                ends_s = (end for start, end in pairwise(starts_s) if start >= model_at_s)
                first_feedback_s = next((s - settings.feedback.duration_s for s in ends_s), None)
            # The verdict on a block comes while the next one runs.
            if kind.calibrates and learns and n_before >= n_least:
                optional_s += lengths[-1]
            if kind.cued and kind.trains_in(coadaptive=learns):
                n_before, n_trained = n_trained, n_trained + len(trials_s)
    return Schedule(tuple(lengths), first_feedback_s, optional_s)


def _block_s(settings: Settings, kind: BlockKind, trials_s: list[float]) -> float:
    if kind.timed:
        return _AROUND_BLOCK_S + timed_s(settings, kind)
    if kind.task == "questions":
        return _AROUND_BLOCK_S + choices.expected_s(settings)
    every = settings.session.break_every_trials
    breaks_s = (len(trials_s) - 1) // every * settings.session.break_s if every else 0
    return _AROUND_BLOCK_S + sum(trials_s) + breaks_s + settings.timing.gap_s


def _trials_s(settings: Settings, kind: BlockKind, number: int, *, feedback: bool) -> list[float]:
    """Each trial from the gap before it to the end of its feedback. Of choices, only the first."""
    if kind.task == "questions":
        reading_s = settings.choices.question_s + choices.reading_s(settings, 2)
        trial_s = settings.timing.fixation_s[1] + max(settings.timing.hold_s)
        return [reading_s + trial_s + settings.feedback.duration_s]
    timing, titrator = settings.timing, Titrator(settings, kind.name)
    fixed_s = timing.gap_s
    fixed_s += settings.feedback.duration_s if feedback or kind.teaches else 0
    fixed_s += _FURTHER_PRESS_S if timing.self_paced and not settings.session.auto_advance else 0

    def length_s(trial: PlannedTrial) -> float:
        question_s = timing.question_s if trial.question else 0
        answer_s = _answer_s(settings, titrator.level(trial)) if trial.target else 0
        return fixed_s + question_s + trial.fixation_s + trial.hold_s + answer_s

    return list(map(length_s, plan_block(settings, kind.name, number, settings.session.seed or 0)))


def _answer_s(settings: Settings, level: float | None) -> float:
    """From the target's onset until it is both gone and answered."""
    shown_s, response = target_duration_s(settings, level), settings.response
    shown_s += settings.target.mask_s if settings.target.kind == "digit" else 0
    wait_s = {
        "direct": max(0, _REACTION_S - shown_s),
        "confirm": _REACTION_S + _FURTHER_PRESS_S,
        "two-step": QUESTION_DELAY_S + _REACTION_S + _FURTHER_PRESS_S,
    }[response.style]
    return shown_s + min(wait_s, response.timeout_s or wait_s)
