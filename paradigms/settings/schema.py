"""Everything that a settings file can say. The defaults are the `bci` preset.

Each description is printed above its key by `bci session --print-config`.
"""

from typing import Annotated, Literal

from pydantic import Field

from bci.decoding.settings import DecoderName
from paradigms.settings.table import Table
from paradigms.settings.table import described as _key
from paradigms.settings.texts import Texts

FORMAT = 2

Seconds = Annotated[float, Field(ge=0, le=3600)]
Degrees = Annotated[float, Field(gt=0, le=60)]
Share = Annotated[float, Field(ge=0, le=1)]
Positive = Annotated[float, Field(gt=0, le=10_000)]
Blocks = Annotated[int, Field(ge=0, le=200)]
Trials = Annotated[int, Field(ge=1, le=2000)]
Pixels = Annotated[int, Field(ge=200, le=16_384)]
Place = Annotated[int, Field(ge=-32_768, le=32_768)]
Hertz = Annotated[float, Field(ge=50, le=12_000)]
Colour = Annotated[str, Field(pattern=r"^#[0-9a-fA-F]{6}$")]
Text = Annotated[str, Field(min_length=1, max_length=200)]


class SessionSettings(Table):
    """The steps of a session. 0 seconds or 0 blocks leaves a step out."""

    seed: int | None = _key(None, "Fixes the trial order. Left out, a session draws one.", ge=0)
    coadaptive: bool = _key(
        True,
        "Fit a first model on the titration trials, give feedback during calibration, and train "
        "the next model on each cued block. Calibration ends when more trials stop helping.",
    )
    build_on_earlier: bool = _key(True, "Start from the participant's earlier sessions.")
    rest_s: Seconds = _key(60.0, "Eyes-closed rest, for the alpha peak.")
    baseline_s: Seconds = _key(60.0, "Eyes open and fixating, attending nowhere.")
    practice_blocks: Blocks = _key(1, "Practice has easy targets and marks each answer.")
    practice_trials: Trials = _key(8, "Here and below: trials in each block.")
    titration_blocks: Blocks = _key(1, "Titration finds the target's level, with valid cues.")
    titration_trials: Trials = 24
    calibration_blocks: Blocks = _key(5, "The blocks that the model is fitted on.")
    calibration_trials: Trials = 28
    online_blocks: Blocks = _key(2, "Cued blocks with the decoder's feedback.")
    online_trials: Trials = 20
    free_blocks: Blocks = _key(0, "Blocks in which the participant picks the side.")
    free_trials: Trials = 6
    questions: tuple[Text, ...] = _key(
        (
            "Are you sitting down?",
            "Is the moon made of cheese?",
            "Is ice cold?",
            "Do fish live in water?",
            "Is two more than five?",
            "Can a stone swim?",
        ),
        "Asked in turn in free-choice blocks. With none, the participant just picks a side.",
    )
    free_answers: tuple[Text, Text] = _key(("No", "Yes"), "What left and right mean there.")
    choice_blocks: Blocks = _key(1, "Blocks that ask the questions under [choices].")
    picture_instructions: bool = _key(True, "Show the cue, the target and the feedback first.")
    break_every_trials: int = _key(0, "A break within a block after so many; 0 for none.", ge=0)
    break_s: Seconds = _key(20.0, "The shortest such break.")
    auto_advance: bool = _key(False, "Go on without waiting for the operator or the participant.")


class DecoderSettings(Table):
    """Calibration and the decision rule."""

    name: DecoderName = _key("default", "As for `bci calibrate --decoder`.")
    window_s: tuple[Seconds, Seconds] = _key(
        (0.5, 2.5), "The EEG that is decoded, after the cue. It ends before the earliest target."
    )
    error_rate: float = _key(0.2, "The share of commands that may be wrong.", gt=0, le=0.5)
    adapt: bool = _key(True, "Follow changes of electrode gain and of the standing bias.")


class Monitor(Table):
    """The participant's screen. Measure both lengths: every angle depends on them."""

    width_cm: Positive = _key(53.0, "The width of the picture.")
    distance_cm: Positive = _key(57.0, "From the eyes to the middle of the screen.")
    gamma: float = _key(2.2, "Makes a Gabor's contrast linear in light.", ge=0.5, le=4)
    refresh_hz: float = _key(0.0, "Warn if another rate is measured; 0 accepts any.", ge=0, le=1000)
    display_offset_ms: float = _key(
        0.0, "How long light lags the flip, by photodiode. Added to visual markers.", ge=0, le=200
    )
    photodiode: bool = _key(False, "A patch that is white for the cue and the target. Cover it.")
    photodiode_at: Literal[
        "top", "bottom", "top-left", "top-right", "bottom-left", "bottom-right"
    ] = _key("top", "The patch's place. Top and bottom are on the midline.")
    photodiode_cm: float = _key(1.5, "The patch's width.", gt=0, le=10)


class WindowSettings(Table):
    """Where the stimuli are shown."""

    screen: int = _key(0, "Which screen, counted from 0.", ge=0, le=16)
    full_screen: bool = True
    size_px: tuple[Pixels, Pixels] = _key((960, 540), "Width and height, if not full screen.")
    position_px: tuple[Place, Place] = _key((0, 0), "The top left corner, if not full screen.")
    miniature: bool = _key(
        False, "Shrink the whole monitor into the window. For demonstrations: angles are untrue."
    )
    background: Colour = "#808080"
    ink: Colour = _key("#101010", "Fixation mark, text and characters.")


class Places(Table):
    """The fixation mark and the places to attend. Sizes are degrees of visual angle."""

    layout: Literal["sides", "ring"] = _key("sides", "Left and right, or eight in a ring.")
    x_deg: Degrees = _key(8.0, "Sides: to the left and right of fixation.")
    y_deg: float = _key(-4.0, "Sides: above fixation; negative is below.", ge=-60, le=60)
    radius_deg: Degrees = _key(2.4, "Ring: from fixation to each place.")
    first_deg: float = _key(0.0, "Ring: the first place, counter-clockwise.", ge=0, lt=45)
    jitter_deg: float = _key(0.0, "Ring: turned each trial by up to this much.", ge=0, le=22.5)
    marker: Literal["ring", "frame", "square", "none"] = _key("ring", "The placeholders.")
    marker_deg: Degrees = 4.0
    marker_colour: Colour = "#505050"
    line_deg: Degrees = _key(0.08, "The thickness of outlines and of the cross.")
    fixation: Literal["cross", "dot"] = "cross"
    fixation_deg: Degrees = 0.5


class Cue(Table):
    """What tells the participant where to attend."""

    kind: Literal["symbol", "tone", "pointer", "arm", "none"] = _key(
        "symbol",
        "symbol: a square for left and a diamond for right, both symmetric. tone: a pitch a side. "
        "pointer: a cross with one arm of another colour. arm: the fixation cross with a wide arm.",
    )
    duration_s: float = _key(0.3, "", ge=0.01, le=10)
    size_deg: Degrees = 1.0
    colours: tuple[Colour, Colour] = _key(
        ("#56B4E9", "#E69F00"), "symbol: left and right. pointer: the odd arm and the others."
    )
    tones_hz: tuple[Hertz, Hertz] = _key((500.0, 2000.0), "Left and right.")
    volume: Share = 0.3
    warning_volume: Share = _key(0.0, "Noise before a tone cue, as a share of its volume.")
    sound_device: str = _key("", "Part of the output device's name; empty for the default.")
    sound_offset_ms: float = _key(0.0, "A measured lag, added to tone markers.", ge=-200, le=500)
    counterbalance: bool = _key(
        False, "With an odd seed, swap the tones, the pointer's colours and the conditions' order."
    )
    validity: Share = _key(0.8, "The share of targets at the cued place.")
    max_run: int = _key(4, "The most cues in a row to one side.", ge=2, le=100)


class Timing(Table):
    """A trial's course. A pair is the shortest and the longest time."""

    self_paced: bool = _key(False, "The participant starts each trial with the space bar.")
    fixation_s: tuple[Seconds, Seconds] = _key((1.0, 1.3), "Before the cue.")
    hold_s: tuple[Seconds, ...] = _key(
        (2.6, 3.0), "From the cue's onset to the target's.", min_length=1, max_length=20
    )
    hold_shares: tuple[Share, ...] = _key((), "If given, hold_s lists times with these shares.")
    gap_s: Seconds = _key(0.6, "After a trial: the time to blink.")
    question_s: Seconds = _key(4.0, "To read a free-choice question.")


class Target(Table):
    """What is judged. Its level is set under [titration]."""

    kind: Literal["gabor", "rectangle", "digit", "bars", "rotation"] = _key(
        "gabor",
        "The level is a gabor's contrast, a rectangle's area in squares of size_deg, a digit's "
        "seconds on screen, or a grating's rotation in degrees. A search for bars has none.",
    )
    size_deg: Degrees = 3.0
    duration_s: float = _key(0.1, "Not for a digit, whose level is its duration.", ge=0.005, le=60)
    cycles_per_deg: float = _key(1.5, "Gabor and gratings.", ge=0.1, le=20)
    noise: Share = _key(0.3, "Gabor: the contrast of the noise at every place.")
    drift_hz: float = _key(1.0, "Gratings: upward drift.", ge=0, le=30)
    mask_s: Seconds = _key(0.4, "Digit: how long the mask follows it.")
    conditions: tuple[Literal["easy", "hard"], ...] = _key(
        ("easy", "hard"), "Bars: the search, in turn from block to block.", min_length=1
    )


class Response(Table):
    """How the participant answers."""

    style: Literal["direct", "two-step", "confirm"] = _key(
        "direct",
        "direct: one press. two-step: seen or not and then which, each by the upper or lower key. "
        "confirm: the answer is shown and can be changed until the space bar.",
    )
    keys: tuple[Text, ...] = _key(
        ("left", "right"),
        "One key an answer: ccw, cw (gabor, rotation); left, right (rectangle); vertical, "
        "horizontal (bars); 1 to 9 (digit); upper, lower (two-step).",
    )
    timeout_s: Seconds = _key(1.5, "From the target's end; 0 waits for ever.")
    prompt: bool = _key(False, "Show a question mark, which turns red when time is up.")
    mouse: bool = _key(True, "The left and right mouse buttons act as the first and second key.")
    buttons: bool = _key(True, "Also take answers from the LSL stream bci-buttons.")


class Titration(Table):
    """How the target's level is brought to the participant's threshold."""

    method: Literal["staircase", "constant", "none"] = _key(
        "staircase", "constant: show fixed levels, then keep the two around the goal."
    )
    guess: Positive = _key(0.1, "A typical threshold, used until one is measured.")
    easy: Positive = _key(0.4, "The level in practice, and where titration starts.")
    limits: tuple[Positive, Positive] = _key((0.005, 0.7), "A staircase stays within these.")
    goal: float = _key(0.8, "The share of successes to reach.", ge=0.3, le=0.95)
    success: Literal["correct", "seen"] = _key("correct", "What counts as a success.")
    step: Positive = _key(0.05, "Down after a success; goal / (1 - goal) times that up otherwise.")
    scale: Literal["log", "linear"] = _key("log", "A step is in log10 units, or the level's own.")
    levels: tuple[Positive, ...] = _key((), "constant: the levels to show.")
    per_side: bool = _key(False, "A staircase for each side.")
    throughout: bool = _key(True, "The staircase goes on in later blocks, on valid trials.")


class Feedback(Table):
    """The closed loop."""

    duration_s: Seconds = _key(0.7, "How long a trial's result is shown.")
    graded: bool = _key(True, "Show the likelier side and its strength, even without a command.")
    game: bool = _key(True, "In cued blocks with feedback, a score climbs towards a goal.")
    continuous: bool = _key(False, "Online, a ring at fixation grows with the evidence.")
    wait_s: Seconds = _key(1.0, "The longest wait for the decoder's result after a trial.")
    repeat_saccades: bool = _key(True, "Flag a trial with an eye movement, and repeat it.")
    max_repeats: Share = _key(0.25, "The most repeats, as a share of a block's trials.")


class Question(Table):
    """A yes/no question, or with options a menu."""

    question: Text
    options: tuple[Annotated[str, Field(min_length=1, max_length=80)], ...] = ()
    answer: Text | None = None


class Choices(Table):
    """Choice blocks repeat trials until one option is likely enough. Each [[choices.ask]] has a
    question, 2 to 32 options (left out: session.free_answers) and, if it is known, the answer."""

    confidence: float = _key(0.95, "The probability that an option must reach.", gt=0.5, lt=1)
    question_s: Seconds = _key(3.0, "To read a new question, on top of the next two.")
    options_s: Seconds = _key(1.5, "Before each trial, to find one's option on its side.")
    per_option_s: Seconds = _key(0.2, "Added to that for each option.")
    result_s: Seconds = _key(3.0, "How long the choice is shown; twice that with a warning.")
    ask: tuple[Question, ...] = (
        Question(question="Is ice cold?", answer="Yes"),
        Question(question="Can a stone swim?", answer="No"),
        Question(
            question="What would you like?",
            options=("Water", "Food", "A rest", "Fresh air", "The toilet", "Nothing"),
        ),
    )


class Settings(Table):
    """Settings of a covert-bci session. A key that is left out keeps the preset's value."""

    format: Literal[1, 2] = _key(FORMAT, "The version of this file's layout.")
    preset: str = "bci"
    session: SessionSettings = SessionSettings()
    decoder: DecoderSettings = DecoderSettings()
    monitor: Monitor = Monitor()
    window: WindowSettings = WindowSettings()
    places: Places = Places()
    cue: Cue = Cue()
    timing: Timing = Timing()
    target: Target = Target()
    response: Response = Response()
    titration: Titration = Titration()
    feedback: Feedback = Feedback()
    choices: Choices = Choices()
    text: Texts = Texts()
