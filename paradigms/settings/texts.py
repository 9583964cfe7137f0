"""Every text that the participant sees, and the placeholders in it."""

import re
from collections.abc import Iterator

from pydantic import ConfigDict

from paradigms.settings.table import Table, described

#: A name in braces, or in doubled braces to be shown as it is. All other braces are text.
_PLACEHOLDER = re.compile(r"\{(\{[^\W\d]\w*\})\}|\{([^\W\d]\w*)\}")


class Texts(Table):
    """What the participant reads, in any left-to-right script. Keep only the lines that you change.
    A text can use the {placeholders} of its original; {{word}} shows a word in braces."""

    model_config = ConfigDict(str_max_length=1000)

    welcome: str = described(
        "Welcome. Please sit comfortably; we will start soon.", "Around the blocks."
    )
    farewell: str = "That was the last block. Thank you."
    go_on: str = "Press the space bar to go on."
    take_break: str = "Take a short break. Blink and relax, but stay seated."
    paused: str = "Paused."
    paused_by_key: str = "Paused. The space bar goes on; Escape ends the block."
    stopped: str = "The block was stopped. Please wait."
    block_over: str = "The block is over. Take a break."
    summary: str = "{percent}% of your answers were correct."
    summary_timed: str = "{percent}% of your answers were correct, in {ms} ms on average."
    summary_brain: str = "The computer read the cued side in {hits} of {trials} trials."

    rest: str = described(
        "Close your eyes and relax for {seconds} seconds, until you hear a tone.",
        "Instructions for each kind of block.",
    )
    rest_without_sound: str = (
        "Close your eyes and relax for {seconds} seconds, until you are told to open them."
    )
    eyes_closed: str = "Eyes closed, please."
    eyes_open: str = "You can open your eyes."
    baseline: str = (
        "Rest your eyes on the {mark} for {seconds} seconds. Attend to nothing in particular, and "
        "blink as usual."
    )
    practice: str = "Practice. You will see whether each answer was correct."
    titration: str = "The target will get harder to see. Misses are expected."
    calibration: str = "The computer now learns from your brain activity."
    online: str = "After each trial you will see which side the computer read."
    free: str = "Pick a side yourself in each trial."
    free_questions: str = (
        "Answer each question by attending: left for “{left}”, right for “{right}”."
    )
    choice: str = "Answer each question with your attention alone."
    choice_sides: str = (
        "Before each trial, find your answer and note its side: the answers change sides. Keep to "
        "the same answer until the computer shows its choice."
    )
    free_start: str = "Start when the disc appears, and hold until the result."

    eyes: str = described(
        "Sit {distance_cm} cm from the screen and keep your eyes on the {mark}. Blink between "
        "trials.",
        "Instructions on the eyes and the cue.",
    )
    how_to_attend: str = (
        "To attend without looking, notice the place out of the corner of your eye, as if "
        "something were about to move there."
    )
    self_paced: str = "Start each trial with the space bar."
    cue_symbol: str = "A square means left, a diamond means right."
    cue_low_tone_left: str = "The low tone means left, the high tone means right."
    cue_high_tone_left: str = "The high tone means left, the low tone means right."
    cue_pointer: str = "The arm with the odd colour points to a place."
    cue_arm: str = "The wide arm of the cross points to a side."
    attend: str = "Attend there without looking: the target is likeliest there."

    target_gabor: str = described(
        "A faint pattern of stripes will flash in noise, leaning left or right.",
        "Instructions on the target and the keys.",
    )
    target_rectangle: str = "A tiny dark speck will flash. If you see none, do not guess."
    target_digit: str = "A digit will flash among letters."
    target_bars: str = "Find the one upright or level bar, quickly and accurately."
    target_rotation: str = "One of two gratings will turn a little."
    keys_gabor: str = "Press {first} if it leans left (\\), and {second} if it leans right (/)."
    keys_rectangle: str = "Press {first} if it was on the left, and {second} if on the right."
    keys_digit: str = "Type it."
    keys_bars: str = "Press {first} if it is upright, and {second} if it is level."
    keys_rotation: str = "Press {first} if it turned counter-clockwise, and {second} if clockwise."
    keys_two_step: str = (
        "Say whether you saw it, and then which it was. Press {first} for the upper answer and "
        "{second} for the lower. The answers change places."
    )
    keys_confirm: str = "Confirm with the space bar."

    about_key_mark: str = described(
        "A word above the {mark} marks your key press. It appears only in practice.",
        "Instructions on the feedback.",
    )
    about_brain: str = (
        "Yellow shows the side read from your brain activity: the bigger, the clearer. It says "
        "nothing about your key press."
    )
    about_commands: str = (
        "A disc lights up on the side read from your brain activity. It says nothing about your "
        "key press."
    )
    about_first_model: str = "It appears once the computer has learned enough."
    about_game: str = "Each time it is on the cued side, you score a point. Climb to the star."

    key_correct: str = described("Correct", "After a trial.")
    key_wrong: str = "Wrong"
    key_missed: str = "Missed"
    saccade: str = "Your eyes moved. Keep them on the centre."
    brain_left: str = "Brain: clearly to the left"
    brain_right: str = "Brain: clearly to the right"
    brain_weak_left: str = "Brain: towards the left"
    brain_weak_right: str = "Brain: towards the right"
    hit: str = "Hit"
    miss: str = "Miss"
    undecided: str = "No clear signal"
    no_result: str = "No result"

    score: str = described("Points: {score}. Goal: {goal}.", "The game and the choices.")
    goal_reached: str = "You reached the star. Points: {score}. Goal: {goal}."
    goal_missed: str = "Not at the star this time. Points: {score}. Goal: {goal}."
    chosen: str = "The computer read your answer as:"
    not_chosen: str = "No choice was made."
    caution: str = "Warning: this choice may be no better than a guess."

    cross: str = described("cross", "Single words.")
    dot: str = "dot"
    left: str = "left"
    right: str = "right"
    key_left: str = "the left arrow"
    key_right: str = "the right arrow"
    key_up: str = "the up arrow"
    key_down: str = "the down arrow"
    key_other: str = "the {key} key"
    prompt: str = "?"
    seen: str = "seen"
    not_seen: str = "not seen"
    ccw: str = "left (\\)"
    cw: str = "right (/)"
    vertical: str = "vertical"
    horizontal: str = "horizontal"


def filled(text: str, **values: object) -> str:
    """A text as it is shown. The values are never searched for placeholders themselves."""
    return _PLACEHOLDER.sub(lambda found: found[1] or str(values[found[2]]), text)


def text_faults(texts: Texts) -> Iterator[str]:
    """A sentence for each placeholder that nothing would fill, and for a warning left blank."""
    for key, text in texts:
        known = _placeholders(Texts.model_fields[key].default)
        for name in sorted(_placeholders(text) - known):
            offer = ", ".join(f"{{{other}}}" for other in sorted(known)) or "none"
            yield (
                f"text.{key} has the unknown placeholder {{{name[:40]}}}. It can use {offer}. To "
                f"show the braces, write {{{{{name[:40]}}}}}."
            )
    if not any(character.isalnum() for character in texts.caution):
        yield "text.caution cannot be blank: it warns of a choice that may be a guess. Reword it."


def _placeholders(text: str) -> set[str]:
    return {found[2] for found in _PLACEHOLDER.finditer(text) if found[2]}
