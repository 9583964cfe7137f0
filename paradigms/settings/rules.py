"""What settings mean together: the answers, and the rules between keys."""

import math
from collections.abc import Iterator

from bci.decoding.chooser import MAX_OPTIONS
from paradigms.settings.schema import Question, Settings
from paradigms.settings.texts import text_faults

#: Each target's answers, in the order of `response.keys`.
ANSWERS = {
    "gabor": ("ccw", "cw"),
    "rectangle": ("left", "right"),
    "digit": tuple("123456789"),
    "bars": ("vertical", "horizontal"),
    "rotation": ("ccw", "cw"),
}

#: Keys beside letters and digits, as PsychoPy names them. Space and Escape are taken.
NAMED_KEYS = (
    *("left", "right", "up", "down", "return", "tab", "slash", "backslash", "comma", "period"),
    *("semicolon", "apostrophe", "minus", "equal", "lshift", "rshift", "lctrl", "rctrl"),
    *("pageup", "pagedown", "home", "end"),
)


def swapped(settings: Settings, seed: int) -> bool:
    """Whether this seed gets the second of the counterbalanced assignments."""
    return settings.cue.counterbalance and seed % 2 == 1


def balances_symbols(settings: Settings) -> bool:
    """Whether the square and the diamond change sides with the seed. Before format 3 they stay."""
    return settings.format >= 3 and settings.cue.counterbalance and settings.cue.kind == "symbol"


def symbols_swapped(settings: Settings, seed: int) -> bool:
    """Whether the diamond means left for this seed, and the square right."""
    return balances_symbols(settings) and swapped(settings, seed)


def same_task(one: Settings, other: Settings) -> bool:
    """Whether two settings differ at most in a format number that changes nothing."""
    alike = one.model_copy(update={"format": other.format}) == other
    return alike and balances_symbols(one) == balances_symbols(other)


def options_of(settings: Settings, question: Question) -> tuple[str, ...]:
    return question.options or settings.session.free_answers


def known_answer(settings: Settings, question: Question) -> int | None:
    """The index of the option that the question's answer names, in any letter case."""
    if question.answer is None:
        return None
    names, name = list(map(_plain, options_of(settings, question))), _plain(question.answer)
    return names.index(name) if name in names else None


def _plain(text: str) -> str:
    return " ".join(text.split()).casefold()


def conflicts(settings: Settings) -> Iterator[str]:
    """A sentence for each pair of values that cannot both hold."""
    for check in (_timing, _stimuli, _responses, _titration, _choices):
        yield from check(settings)
    yield from text_faults(settings.text)


def _timing(s: Settings) -> Iterator[str]:
    hold, shares, (start, end) = s.timing.hold_s, s.timing.hold_shares, s.decoder.window_s
    if s.timing.fixation_s[0] > s.timing.fixation_s[1]:
        yield "timing.fixation_s must give the shorter time first."
    if shares and (len(shares) != len(hold) or not math.isclose(sum(shares), 1, abs_tol=0.02)):
        yield "timing.hold_shares needs one probability per time in timing.hold_s, summing to 1."
    if not shares and (len(hold) > 2 or hold[0] > hold[-1]):
        yield "timing.hold_s must be [shortest, longest], unless timing.hold_shares is given."
    if start >= end:
        yield "decoder.window_s must start before it ends."
    if s.cue.kind == "none":
        if max(hold) > 0:
            yield 'With cue.kind = "none" nothing precedes the target. Set timing.hold_s = [0, 0].'
    elif end > min(hold):
        yield (
            f"decoder.window_s ends {end:g} s after the cue, but timing.hold_s lets the target "
            f"come at {min(hold):g} s, so the target would be in the decoded epoch. Shorten the "
            "window or lengthen timing.hold_s."
        )
    elif s.cue.duration_s > min(hold):
        yield "cue.duration_s is longer than timing.hold_s. Shorten the cue."


def _stimuli(s: Settings) -> Iterator[str]:
    if s.places.layout == "ring":
        if s.cue.kind not in ("pointer", "none"):
            yield 'places.layout = "ring" needs cue.kind = "pointer" or "none".'
        if s.target.kind in ("rectangle", "rotation"):
            yield f'target.kind = "{s.target.kind}" needs places.layout = "sides".'
        if s.titration.per_side:
            yield 'titration.per_side needs places.layout = "sides".'
    if s.cue.kind == "none" and s.target.kind == "rotation":
        yield 'target.kind = "rotation" needs a cue. Choose another cue.kind.'
    reworded = {"cue_symbol", "cue_symbol_swapped"} & s.text.model_dump(
        exclude_defaults=True
    ).keys()
    if balances_symbols(s) and len(reworded) == 1:
        yield (
            "With cue.counterbalance, half of the participants read text.cue_symbol and half "
            f"text.cue_symbol_swapped, but only text.{reworded.pop()} is changed. Change both."
        )
    if s.cue.kind == "tone" and s.cue.tones_hz[0] == s.cue.tones_hz[1]:
        yield "cue.tones_hz needs two different pitches."
    if s.cue.kind == "tone" and s.cue.volume == 0:
        yield "cue.volume is 0, so the cue cannot be heard. Raise it."
    if s.cue.kind == "pointer" and s.cue.colours[0].lower() == s.cue.colours[1].lower():
        yield "cue.colours needs two different colours."
    if s.target.kind == "gabor" and not 48 <= max(bytes.fromhex(s.window.background[1:])) <= 186:
        yield 'A Gabor needs a mid-grey window.background for its contrast, such as "#808080".'
    if s.window.ink.lower() == s.window.background.lower():
        yield "window.ink is the same as window.background, so text is invisible. Change one."


def _responses(s: Settings) -> Iterator[str]:
    answers, keys = ANSWERS[s.target.kind], s.response.keys
    if s.response.style == "two-step" and len(answers) != 2:
        yield 'response.style = "two-step" needs a target with two responses. Choose another.'
    elif len(keys) != len(answers) or len(set(keys)) != len(keys):
        yield f"response.keys needs a different key for each of: {', '.join(answers)}."
    for key in keys:
        if key not in NAMED_KEYS and not (len(key) == 1 and key.isascii() and key.isalnum()):
            yield f"response.keys cannot use {key!r}. Use a to z, 0 to 9, {', '.join(NAMED_KEYS)}."


def _choices(s: Settings) -> Iterator[str]:
    if not s.session.choice_blocks:
        return
    if not s.choices.ask:
        yield "A choice block needs a [[choices.ask]]. Add one, or set session.choice_blocks = 0."
    for question in s.choices.ask:
        options, name = options_of(s, question), f"The question {question.question[:40]!r}"
        if not 2 <= len(options) <= MAX_OPTIONS:
            yield f"{name} needs 2 to {MAX_OPTIONS} options, not {len(options)}."
        elif len(set(map(_plain, options)) - {""}) < len(options):
            yield f"{name} has an option twice, or a blank one. Make them all different."
        elif question.answer is not None and known_answer(s, question) is None:
            yield (
                f"{name} under [choices] has the answer {question.answer[:40]!r}, which is not "
                f"among its options: {', '.join(options)[:200]}. Give one of them, or no answer."
            )


def _titration(s: Settings) -> Iterator[str]:
    t = s.titration
    low, high = t.limits
    if t.method != "none" and not all(low <= x <= high for x in (t.guess, t.easy, *t.levels)):
        yield "titration.guess, easy and levels must lie within titration.limits, lowest first."
    if t.method == "constant" and len(set(t.levels)) < 2:
        yield 'titration.method = "constant" needs two or more titration.levels.'
    if t.method == "constant" and t.per_side:
        yield 'titration.per_side needs titration.method = "staircase".'
    if t.method == "staircase" and t.scale == "log" and t.step > 1:
        yield "titration.step is in log10 units. Give a value of at most 1."
    if t.method != "none" and s.target.kind == "bars":
        yield 'A search for bars has no level. Set titration.method = "none".'
    if s.target.kind == "gabor" and max(high, t.guess, t.easy) + s.target.noise > 1 + 1e-9:
        yield "The highest titration level plus target.noise is a contrast above 1. Lower one."
