"""What the participant is shown after a trial."""

from dataclasses import dataclass

from bci.core.blocks import BlockKind
from bci.core.markers.names import Side, side_of
from paradigms.plan.game import Game
from paradigms.plan.instructions import answer_name
from paradigms.plan.trials import PlannedTrial
from paradigms.process.links import Decision
from paradigms.screen.feedback import brain_caption, brain_feedback, disc_share, game_track
from paradigms.screen.pictures import Pictures
from paradigms.screen.shapes import Item
from paradigms.settings.schema import Settings
from paradigms.settings.texts import filled

_SACCADE_NOTICE_S = 1.2


@dataclass(frozen=True)
class Feedback:
    marker: str
    items: list[Item]
    duration_s: float


def is_decoded(settings: Settings, kind: BlockKind, decision: Decision | None) -> bool:
    """Whether a trial has a result to show. Calibration has none until there is a model."""
    if decision is None or not kind.decoded_in(coadaptive=settings.session.coadaptive):
        return False
    return kind.needs_model or decision.p_right is not None


def shown_side(settings: Settings, decision: Decision) -> Side | None:
    """The command, or with graded feedback the likelier side."""
    if decision.command or not settings.feedback.graded or decision.p_right in (None, 0.5):
        return side_of(decision.command or "")
    return "right" if (decision.p_right or 0) > 0.5 else "left"


def saccade_notice(pictures: Pictures) -> Feedback:
    settings = pictures.geometry.settings
    words = pictures.beside_fixation(filled(settings.text.saccade))
    return Feedback("saccade", [words], max(settings.feedback.duration_s, _SACCADE_NOTICE_S))


def key_mark(pictures: Pictures, plan: PlannedTrial, answer: str | None) -> Feedback:
    settings, correct = pictures.geometry.settings, answer == plan.answer
    text = settings.text
    word = text.key_correct if correct else text.key_wrong if answer else text.key_missed
    words = pictures.beside_fixation(filled(word))
    return Feedback(f"answer/correct={int(correct)}", [words], settings.feedback.duration_s)


def from_brain(
    pictures: Pictures,
    kind: BlockKind,
    plan: PlannedTrial,
    decision: Decision | None,
    game: Game | None,
) -> Feedback:
    settings = pictures.geometry.settings
    text, graded = settings.text, settings.feedback.graded
    side = shown_side(settings, decision) if decision else None
    if decision is None or side is None:
        marker, words = "none", filled(text.undecided if decision else text.no_result)
        items = brain_caption(pictures, words) if graded else [pictures.beside_fixation(words)]
    else:
        cued = side_of(plan.cue)
        hit = side == cued if cued else None
        marker = side if hit is None else f"{side}/correct={int(hit)}"
        marker = marker if decision.command else f"none/lean={side}"
        meaning = answer_name(settings, side)
        if answers := kind.task == "own-side" and plan.question:
            meaning = settings.session.free_answers[side == "right"]
        if graded:
            share = disc_share(decision.p_right, command=bool(decision.command))
            items = brain_feedback(pictures, side, share)
            items += [pictures.beside_fixation(meaning)] if answers and decision.command else []
        else:
            words = meaning if hit is None else filled(text.hit if hit else text.miss)
            items = [pictures.chosen(side, hit), pictures.beside_fixation(words)]
    items += game_track(pictures, game, scored=True)
    return Feedback(marker, items, settings.feedback.duration_s)
