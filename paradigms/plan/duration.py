"""How long a session is expected to take, from its trial plans.

Time that people choose to take is left out: mending electrodes, reading, resting between blocks.
So are repeated trials.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from paradigms.plan.markers import target_duration_s
from paradigms.plan.titration import Titrator
from paradigms.plan.trials import PlannedTrial, plan_block
from paradigms.settings.rules import BLOCK_KINDS, BlockKind
from paradigms.settings.schema import Settings

#: A usual reaction time in a two-choice task near threshold, and each further key press.
_REACTION_S, _FURTHER_PRESS_S = 0.5, 0.6
_QUESTION_DELAY_S = 0.5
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
    #: Until the decoder's first result is shown; None without online or free blocks.
    first_feedback_s: float | None

    @property
    def duration_s(self) -> float:
        return sum(self.steps_s)


def schedule(settings: Settings, steps: Sequence[tuple[str, int]]) -> Schedule:
    """`steps` are kinds with their numbers: blocks, "signal", "model" and "report"."""
    lengths: list[float] = []
    first_feedback_s, n_calibration_trials = None, 0
    for name, number in steps:
        kind = next((kind for kind in BLOCK_KINDS if kind == name), None)
        if kind is None:
            fit_s = _FIT_S + _FIT_PER_TRIAL_S * n_calibration_trials
            lengths.append({"signal": _OPENING_S, "model": fit_s, "report": _REPORT_S}[name])
        elif kind in ("rest", "baseline"):
            lengths.append(_AROUND_BLOCK_S + getattr(settings.session, f"{kind}_s"))
        else:
            trials_s = _trials_s(settings, kind, number)
            if kind in ("online", "free") and first_feedback_s is None:
                first_trial_s = trials_s[0] - settings.feedback.duration_s
                first_feedback_s = sum(lengths) + _AROUND_BLOCK_S + first_trial_s
            n_calibration_trials += len(trials_s) * (kind == "calibration")
            every = settings.session.break_every_trials
            breaks_s = (len(trials_s) - 1) // every * settings.session.break_s if every else 0
            lengths.append(_AROUND_BLOCK_S + sum(trials_s) + breaks_s + settings.timing.gap_s)
    return Schedule(tuple(lengths), first_feedback_s)


def _trials_s(settings: Settings, kind: BlockKind, number: int) -> list[float]:
    """Each trial from the gap before it to the end of its feedback."""
    timing, titrator = settings.timing, Titrator(settings, kind, None)
    fixed_s = timing.gap_s
    fixed_s += settings.feedback.duration_s if kind in ("practice", "online", "free") else 0
    fixed_s += _FURTHER_PRESS_S if timing.self_paced and not settings.session.auto_advance else 0

    def length_s(trial: PlannedTrial) -> float:
        question_s = timing.question_s if trial.question else 0
        answer_s = _answer_s(settings, titrator.level(trial)) if trial.target else 0
        return fixed_s + question_s + trial.fixation_s + trial.hold_s + answer_s

    return list(map(length_s, plan_block(settings, kind, number, settings.session.seed or 0)))


def _answer_s(settings: Settings, level: float | None) -> float:
    """From the target's onset until it is both gone and answered."""
    shown_s, response = target_duration_s(settings, level), settings.response
    shown_s += settings.target.mask_s if settings.target.kind == "digit" else 0
    wait_s = {
        "direct": max(0, _REACTION_S - shown_s),
        "confirm": _REACTION_S + _FURTHER_PRESS_S,
        "two-step": _QUESTION_DELAY_S + _REACTION_S + _FURTHER_PRESS_S,
    }[response.style]
    return shown_s + min(wait_s, response.timeout_s or wait_s)
