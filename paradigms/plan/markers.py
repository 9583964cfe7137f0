"""The markers that the task sends, and a block's markers without a screen."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from bci.core.blocks import KINDS
from paradigms.plan.titration import Titrator
from paradigms.plan.trials import PlannedTrial, plan_block, timed_s
from paradigms.settings.rules import ANSWERS
from paradigms.settings.schema import Settings

#: Questions wait this long, so that the response to the target is recorded undisturbed.
QUESTION_DELAY_S = 0.5
#: What `block_markers` allows for an answer that has no time limit.
_USUAL_RESPONSE_S = 1.5


class TimedMarker(NamedTuple):
    """A marker, and its seconds after the block's start."""

    time_s: float
    text: str


def start_marker(trial: PlannedTrial) -> str:
    return f"trial/start/condition={trial.condition}" if trial.condition else "trial/start"


def gratings_marker(trial: PlannedTrial) -> str:
    return "stimulus/left={}/right={}".format(*trial.gratings)


def target_marker(settings: Settings, trial: PlannedTrial, level: float | None) -> str:
    """`none` is a choice where the participant is not to guess at a target that went unseen."""
    two_step = settings.response.style == "two-step"
    may_withhold = two_step or settings.target.kind == "rectangle"
    choices = ",".join([*ANSWERS[settings.target.kind], *["none"] * may_withhold])
    text = f"target/{trial.target}/answer={trial.answer}/choices={choices}"
    text += "/speeded=0" if two_step else ""
    if level is None:
        return text
    return f"{text}/level={level:.4g}/ease={level / settings.titration.guess:.4g}"


def response_marker(trial: PlannedTrial, answer: str | None) -> str:
    return f"response/{answer or 'none'}/correct={int(answer == trial.answer)}"


def question_marker(number: int, n_options: int, known: int | None) -> str:
    """Markers count options from 1, and never hold a user's text. `known` is an index."""
    answer = "" if known is None else f"/answer={known + 1}"
    return f"choice/start/question={number}/options={n_options}{answer}"


def sides_marker(sides: Mapping[int, str]) -> str:
    left, right = (
        ",".join(str(i + 1) for i in sorted(sides) if sides[i] == side)
        for side in ("left", "right")
    )
    return f"choice/sides/left={left}/right={right}"


def choice_marker(
    number: int, choice: int | None, known: int | None, failed: Sequence[str] = ()
) -> str:
    """`failed` names the checks that the model has failed."""
    if choice is None:
        return f"choice/end/question={number}/option=none"
    score = "" if known is None else f"/correct={int(choice == known)}"
    checks = f"/failed={','.join(failed)}" if failed else ""
    return f"choice/end/question={number}/option={choice + 1}{score}{checks}"


def target_duration_s(settings: Settings, level: float | None) -> float:
    """How long the target itself is shown."""
    return level if level and settings.target.kind == "digit" else settings.target.duration_s


def block_markers(
    settings: Settings, kind: str, number: int, seed: int, n_trials: int | None = None
) -> list[TimedMarker]:
    """A block's markers in order, timed as planned, to drive a simulated participant.

    Nobody answers here, so there is no `response/…` or `feedback/…` marker, every trial leaves
    the whole time for an answer, and the level stays where it starts.
    """
    markers = [TimedMarker(0.0, f"block/{kind}/start")]
    block, titrator = KINDS[kind], Titrator(settings, kind)
    feedback = block.teaches or block.decoded_in(coadaptive=settings.session.coadaptive)
    now = timed_s(settings, block) if block.timed else settings.timing.gap_s
    for trial in plan_block(settings, kind, number, seed, n_trials):
        now += settings.timing.question_s if trial.question else 0
        markers.append(TimedMarker(now, start_marker(trial)))
        now += trial.fixation_s
        markers.append(TimedMarker(now, f"cue/{trial.cue}"))
        if trial.gratings:
            markers.append(TimedMarker(now + settings.cue.duration_s, gratings_marker(trial)))
        now += trial.hold_s
        if trial.target is not None:
            level = titrator.level(trial)
            markers.append(TimedMarker(now, target_marker(settings, trial, level)))
            now += target_duration_s(settings, level)
            now += settings.target.mask_s if settings.target.kind == "digit" else 0
            now += settings.response.timeout_s or _USUAL_RESPONSE_S
        now += settings.feedback.duration_s if feedback else 0
        markers.append(TimedMarker(now, "trial/end"))
        now += settings.timing.gap_s
    return [*markers, TimedMarker(now, f"block/{kind}/end")]
