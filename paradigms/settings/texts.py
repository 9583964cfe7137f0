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
        "Welcome. Please sit comfortably; we will start soon.", "Before the first block."
    )
    farewell: str = described("That was the last block. Thank you.", "After the last block.")
    go_on: str = described(
        "Press the space bar to go on.", "Wherever the task waits for the participant."
    )
    take_break: str = described(
        "Take a short break. Blink and relax, but stay seated.", "At a break within a block."
    )
    paused: str = described("Paused.", "While the session has paused the block.")
    paused_by_key: str = described(
        "Paused. The space bar goes on; Escape ends the block.", "After a pause from the keyboard."
    )
    stopped: str = described(
        "The block was stopped. Please wait.", "After a block that was stopped."
    )
    block_over: str = described("The block is over. Take a break.", "After a complete block.")
    summary: str = described(
        "{percent}% of your answers were correct.", "Block summary: response accuracy."
    )
    summary_timed: str = described(
        "{percent}% of your answers were correct, in {ms} ms on average.",
        "Block summary, with the reaction time.",
    )
    summary_brain: str = described(
        "The computer read the cued side in {hits} of {trials} trials.",
        "Block summary: decoding accuracy.",
    )

    rest: str = described(
        "Close your eyes and relax for {seconds} seconds, until you hear a tone.",
        "Instructions for rest.",
    )
    rest_without_sound: str = described(
        "Close your eyes and relax for {seconds} seconds, until you are told to open them.",
        "Instructions for rest, if there is no audio device.",
    )
    eyes_closed: str = described("Eyes closed, please.", "During rest.")
    eyes_open: str = described("You can open your eyes.", "After rest.")
    baseline: str = described(
        "Rest your eyes on the {mark} for {seconds} seconds. Attend to nothing in particular, and "
        "blink as usual.",
        "Instructions for the baseline.",
    )
    practice: str = described(
        "Practice. You will see whether each answer was correct.", "Instructions for practice."
    )
    titration: str = described(
        "The target will get harder to see. Misses are expected.", "Instructions for titration."
    )
    calibration: str = described(
        "The computer now learns from your brain activity.", "Instructions for calibration."
    )
    online: str = described(
        "After each trial you will see which side the computer read.",
        "Instructions for online blocks.",
    )
    free: str = described(
        "Pick a side yourself in each trial.", "Free-choice blocks without questions."
    )
    free_questions: str = described(
        "Answer each question by attending: left for “{left}”, right for “{right}”.",
        "Free-choice blocks with questions.",
    )
    choice: str = described(
        "Answer each question with your attention alone.", "Instructions for choice blocks."
    )
    choice_sides: str = described(
        "Before each trial, find your answer and note its side: the answers change sides. Keep to "
        "the same answer until the computer shows its choice.",
        "Choice blocks: how to answer.",
    )
    free_start: str = described(
        "Start when the disc appears, and hold until the result.",
        "Trials without a cue: when to attend.",
    )

    eyes: str = described(
        "Sit {distance_cm} cm from the screen and keep your eyes on the {mark}. Blink between "
        "trials.",
        "Instructions on fixation.",
    )
    how_to_attend: str = described(
        "To attend without looking, notice the place out of the corner of your eye, as if "
        "something were about to move there.",
        "Instructions on covert attention.",
    )
    self_paced: str = described(
        "Start each trial with the space bar.", "Instructions with timing.self_paced."
    )
    cue_symbol: str = described(
        "A square means left, a diamond means right.", "Explains the symbol cue."
    )
    cue_symbol_swapped: str = described(
        "A diamond means left, a square means right.",
        "Explains the symbol cue, if cue.counterbalance has swapped the symbols.",
    )
    cue_low_tone_left: str = described(
        "The low tone means left, the high tone means right.",
        "Explains the tone cue, if left is the lower tone.",
    )
    cue_high_tone_left: str = described(
        "The high tone means left, the low tone means right.",
        "Explains the tone cue, if left is the higher tone.",
    )
    cue_pointer: str = described(
        "The arm with the odd colour points to a place.", "Explains the pointer cue."
    )
    cue_arm: str = described("The wide arm of the cross points to a side.", "Explains the arm cue.")
    attend: str = described(
        "Attend there without looking: the target is likeliest there.",
        "Follows the explanation of the cue.",
    )

    target_gabor: str = described(
        "A faint pattern of stripes will flash in noise, leaning left or right.",
        "Explains the Gabor target.",
    )
    target_rectangle: str = described(
        "A tiny dark speck will flash. If you see none, do not guess.",
        "Explains the rectangle target.",
    )
    target_digit: str = described("A digit will flash among letters.", "Explains the digit target.")
    target_bars: str = described(
        "Find the one upright or level bar, quickly and accurately.",
        "Explains the search among bars.",
    )
    target_rotation: str = described(
        "One of two gratings will turn a little.", "Explains the rotation target."
    )
    keys_gabor: str = described(
        "Press {first} if it leans left (\\), and {second} if it leans right (/).",
        "Response keys for the Gabor.",
    )
    keys_rectangle: str = described(
        "Press {first} if it was on the left, and {second} if on the right.",
        "Response keys for the rectangle.",
    )
    keys_digit: str = described("Type it.", "Response keys for the digit.")
    keys_bars: str = described(
        "Press {first} if it is upright, and {second} if it is level.",
        "Response keys for the bars.",
    )
    keys_rotation: str = described(
        "Press {first} if it turned counter-clockwise, and {second} if clockwise.",
        "Response keys for the rotation.",
    )
    keys_two_step: str = described(
        "Say whether you saw it, and then which it was. Press {first} for the upper answer and "
        "{second} for the lower. The answers change places.",
        "Response keys for the two-step style.",
    )
    keys_confirm: str = described("Confirm with the space bar.", "Added for the confirm style.")

    about_key_mark: str = described(
        "A word above the {mark} marks your key press. It appears only in practice.",
        "Explains the feedback on responses.",
    )
    about_brain: str = described(
        "Yellow shows the side read from your brain activity: the bigger, the clearer. It says "
        "nothing about your key press.",
        "Explains graded feedback.",
    )
    about_commands: str = described(
        "A disc lights up on the side read from your brain activity. It says nothing about your "
        "key press.",
        "Explains feedback that shows only commands.",
    )
    about_first_model: str = described(
        "It appears once the computer has learned enough.", "Added in co-adaptive calibration."
    )
    about_game: str = described(
        "Each time it is on the cued side, you score a point. Climb to the star.",
        "Explains the game.",
    )

    key_correct: str = described("Correct", "Practice: a correct response.")
    key_wrong: str = described("Wrong", "Practice: an incorrect response.")
    key_missed: str = described("Missed", "Practice: no response.")
    saccade: str = described(
        "Your eyes moved. Keep them on the centre.", "After a trial with a saccade."
    )
    brain_left: str = described("Brain: clearly to the left", "Graded feedback: clearly left.")
    brain_right: str = described("Brain: clearly to the right", "Graded feedback: clearly right.")
    brain_weak_left: str = described("Brain: towards the left", "Graded feedback: weakly left.")
    brain_weak_right: str = described("Brain: towards the right", "Graded feedback: weakly right.")
    hit: str = described("Hit", "A command to the cued side.")
    miss: str = described("Miss", "A command to the other side.")
    undecided: str = described("No clear signal", "The decoder did not decide.")
    no_result: str = described("No result", "No result came from the decoder.")

    score: str = described("Points: {score}. Goal: {goal}.", "The game's score.")
    goal_reached: str = described(
        "You reached the star. Points: {score}. Goal: {goal}.",
        "After a game that reached its goal.",
    )
    goal_missed: str = described(
        "Not at the star this time. Points: {score}. Goal: {goal}.",
        "After a game that missed its goal.",
    )
    chosen: str = described("The computer read your answer as:", "Above the chosen option.")
    not_chosen: str = described("No choice was made.", "After a question without a choice.")
    caution: str = described(
        "Warning: this choice may be no better than a guess.",
        "With a choice that may be a guess. It cannot be blank.",
    )
    failed_checks: str = described(
        "Failed checks: {checks}.", "Under that warning, if the model has failed a check."
    )

    cross: str = described("cross", "Fills {mark} for a fixation cross.")
    dot: str = described("dot", "Fills {mark} for a fixation dot.")
    left: str = described("left", "Names the left side.")
    right: str = described("right", "Names the right side.")
    key_left: str = described("the left arrow", "Names the left arrow key.")
    key_right: str = described("the right arrow", "Names the right arrow key.")
    key_up: str = described("the up arrow", "Names the up arrow key.")
    key_down: str = described("the down arrow", "Names the down arrow key.")
    key_other: str = described("the {key} key", "Names any other key.")
    prompt: str = described("?", "Shown with response.prompt.")
    seen: str = described("seen", "Response option: the target was seen.")
    not_seen: str = described("not seen", "Response option: the target was not seen.")
    ccw: str = described("left (\\)", "Response option: counter-clockwise.")
    cw: str = described("right (/)", "Response option: clockwise.")
    vertical: str = described("vertical", "Response option: a vertical bar.")
    horizontal: str = described("horizontal", "Response option: a horizontal bar.")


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
