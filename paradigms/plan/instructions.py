"""What the participant reads, put together from the settings' texts."""

from typing import Literal, NamedTuple

from bci.core.blocks import KINDS, BlockKind
from paradigms.plan.game import Game, goal_for
from paradigms.plan.trials import timed_s
from paradigms.settings.rules import options_of, swapped, symbols_swapped
from paradigms.settings.schema import Settings
from paradigms.settings.texts import filled

Subject = Literal["cue", "attention", "target", "key_mark", "brain", "game", "menu", "disc"]


class Paragraph(NamedTuple):
    """A part of the instructions, and what the picture beside it shows."""

    text: str
    subject: Subject | None = None


def key_name(settings: Settings, key: str) -> str:
    if key in ("left", "right", "up", "down"):
        return filled(getattr(settings.text, f"key_{key}"))
    return key.upper() if len(key) == 1 else filled(settings.text.key_other, key=key)


def answer_name(settings: Settings, answer: str) -> str:
    """An answer, a side or "not seen" in the participant's words."""
    return answer if answer.isdigit() else filled(getattr(settings.text, answer.replace(" ", "_")))


def instructions(settings: Settings, kind: str, seed: int, *, chime: bool = True) -> str:
    """The page before a block, in words alone."""
    text, block = settings.text, KINDS[kind]
    if block.timed:
        seconds = f"{timed_s(settings, block):g}"
        if block.task == "eyes-closed":
            return filled(text.rest if chime else text.rest_without_sound, seconds=seconds)
        return filled(text.baseline, mark=_mark(settings), seconds=seconds)
    opening = _opening(settings, block)
    if block.cued:
        parts = [opening, _eyes(settings), _cue(settings, seed), _answer(settings)]
    else:
        sides = filled(text.choice_sides) if block.task == "questions" else ""
        parts = [_joined(opening, sides, filled(text.free_start)), _eyes(settings)]
    if settings.feedback.graded or settings.feedback.game:
        parts.append(_joined(*(part.text for part in _about_feedback(settings, block))))
    return "\n\n".join(filter(None, parts))


def illustrated(settings: Settings, kind: str, seed: int) -> list[Paragraph]:
    """The instructions of a block of trials, for pages with pictures."""
    text, block = settings.text, KINDS[kind]
    attention = Paragraph(_joined(_eyes(settings), filled(text.how_to_attend)), "attention")
    parts = [Paragraph(_opening(settings, block))]
    if block.task == "questions":
        parts.append(Paragraph(filled(text.choice_sides), "menu"))
    if block.cued:
        cue = Paragraph(_cue(settings, seed), "cue")
        parts += [cue, attention, Paragraph(_answer(settings), "target")]
    else:
        parts += [Paragraph(filled(text.free_start), "disc"), attention]
    return [part for part in (*parts, *_about_feedback(settings, block)) if part.text.strip()]


def block_summary(
    settings: Settings,
    accuracy: float | None,
    rt_s: float | None,
    reads: tuple[int, int],
    game: Game | None,
) -> str:
    """The page after a block. `reads` is the decoder's hits and its cued trials."""
    text = settings.text
    lines = [filled(text.block_over)]
    if accuracy is not None:
        summary = text.summary if rt_s is None else text.summary_timed
        lines.append(
            filled(summary, percent=f"{100 * accuracy:.0f}", ms=f"{1000 * (rt_s or 0):.0f}")
        )
    if reads[1]:
        lines.append(filled(text.summary_brain, hits=reads[0], trials=reads[1]))
    if game and game.goal:
        outcome = text.goal_reached if game.won else text.goal_missed
        lines.append(filled(outcome, score=game.score, goal=game.goal))
    return "\n\n".join(lines)


def all_text(settings: Settings) -> str:
    """Everything that could be shown, to check that there are fonts for it."""
    parts = [text for _, text in settings.text] + list(settings.session.free_answers)
    parts += settings.session.questions if settings.session.free_blocks else ()
    for question in settings.choices.ask if settings.session.choice_blocks else ():
        parts += [question.question, *options_of(settings, question)]
    return " ".join(parts)


def tones_hz(settings: Settings, seed: int) -> dict[str, float]:
    """Each side's pitch for this participant."""
    pitches = settings.cue.tones_hz[:: -1 if swapped(settings, seed) else 1]
    return dict(zip(("left", "right"), pitches, strict=True))


def _joined(*sentences: str) -> str:
    return " ".join(filter(None, sentences))


def _mark(settings: Settings) -> str:
    return filled(getattr(settings.text, settings.places.fixation))


def _opening(settings: Settings, kind: BlockKind) -> str:
    if kind.task == "own-side" and settings.session.questions:
        left, right = settings.session.free_answers
        return filled(settings.text.free_questions, left=left, right=right)
    return filled(getattr(settings.text, kind.name))


def _eyes(settings: Settings) -> str:
    distance_cm = f"{settings.monitor.distance_cm:g}"
    return filled(settings.text.eyes, distance_cm=distance_cm, mark=_mark(settings))


def _cue(settings: Settings, seed: int) -> str:
    text, pitch = settings.text, tones_hz(settings, seed)
    start = filled(text.self_paced) if settings.timing.self_paced else ""
    if settings.cue.kind == "none":
        return start
    tones = text.cue_low_tone_left if pitch["left"] < pitch["right"] else text.cue_high_tone_left
    meaning = tones if settings.cue.kind == "tone" else getattr(text, f"cue_{settings.cue.kind}")
    if symbols_swapped(settings, seed):
        meaning = text.cue_symbol_swapped
    return _joined(start, filled(meaning), filled(text.attend))


def _answer(settings: Settings) -> str:
    text, kind, style = settings.text, settings.target.kind, settings.response.style
    first, second, *_ = (key_name(settings, key) for key in settings.response.keys)
    keys = text.keys_two_step if style == "two-step" else getattr(text, f"keys_{kind}")
    return _joined(
        filled(getattr(text, f"target_{kind}")),
        filled(keys, first=first, second=second),
        filled(text.keys_confirm) if style == "confirm" else "",
    )


def _about_feedback(settings: Settings, kind: BlockKind) -> list[Paragraph]:
    text = settings.text
    if kind.teaches:
        return [Paragraph(filled(text.about_key_mark, mark=_mark(settings)), "key_mark")]
    if not kind.decoded_in(coadaptive=settings.session.coadaptive):
        return []
    about = filled(text.about_brain if settings.feedback.graded else text.about_commands)
    later = "" if kind.needs_model else filled(text.about_first_model)
    parts = [Paragraph(_joined(about, later), "brain")]
    n_trials = getattr(settings.session, f"{kind.name}_trials") if kind.cued else 0
    if settings.feedback.game and goal_for(n_trials):
        parts.append(Paragraph(filled(text.about_game), "game"))
    return parts
