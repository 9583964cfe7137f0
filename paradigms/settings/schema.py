"""Everything that a settings file can say. The defaults are the `bci` preset.

Each description is printed above its key by `bci session --print-config`.
"""

from typing import Annotated, Literal

from pydantic import Field

from bci.decoding.settings import DecoderName
from paradigms.settings.table import Table
from paradigms.settings.table import described as _key
from paradigms.settings.texts import Texts

FORMAT = 3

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
    """The steps of a session. A step with 0 seconds or 0 blocks is left out."""

    seed: int | None = _key(
        None, "Random seed of the trial order. Without it, each session draws its own.", ge=0
    )
    coadaptive: bool = _key(
        True,
        "Co-adaptive calibration: fit a first model on the titration trials, give feedback during"
        " calibration, and refit after each cued block. Calibration ends early once more trials "
        "are unlikely to help.",
    )
    build_on_earlier: bool = _key(
        True, "Start from the model, trials and target level of the participant's earlier sessions."
    )
    rest_s: Seconds = _key(60.0, "Eyes-closed rest, for the individual alpha frequency (s).")
    baseline_s: Seconds = _key(60.0, "Eyes-open fixation, attending to neither side (s).")
    practice_blocks: Blocks = _key(1, "Practice blocks: easy targets, with feedback on responses.")
    practice_trials: Trials = _key(8, "Trials per practice block.")
    titration_blocks: Blocks = _key(1, "Blocks that find the target's threshold, with valid cues.")
    titration_trials: Trials = _key(24, "Trials per titration block.")
    calibration_blocks: Blocks = _key(5, "Cued blocks that train the decoder.")
    calibration_trials: Trials = _key(28, "Trials per calibration block.")
    online_blocks: Blocks = _key(2, "Cued blocks that test the decoder, with feedback.")
    online_trials: Trials = _key(20, "Trials per online block.")
    free_blocks: Blocks = _key(0, "Free-choice blocks: the participant picks the side.")
    free_trials: Trials = _key(6, "Trials per free-choice block.")
    questions: tuple[Text, ...] = _key(
        (
            "Are you sitting down?",
            "Is the moon made of cheese?",
            "Is ice cold?",
            "Do fish live in water?",
            "Is two more than five?",
            "Can a stone swim?",
        ),
        "Asked in turn in free-choice blocks. With [], the participant just picks a side.",
    )
    free_answers: tuple[Text, Text] = _key(
        ("No", "Yes"), "The answers that left and right stand for."
    )
    choice_blocks: Blocks = _key(1, "Choice blocks, which ask the questions under [choices].")
    picture_instructions: bool = _key(
        True, "Add pictures of the cue, target and feedback to the instructions."
    )
    break_every_trials: int = _key(
        0, "Trials between breaks within a block; 0 for no breaks.", ge=0
    )
    break_s: Seconds = _key(20.0, "Minimum length of a break within a block (s).")
    auto_advance: bool = _key(False, "Run without waiting for the operator or the participant.")


class DecoderSettings(Table):
    """Calibration and the decision rule."""

    name: DecoderName = _key("default", "The decoder, as in `bci calibrate --decoder`.")
    window_s: tuple[Seconds, Seconds] = _key(
        (0.5, 2.5),
        "Start and end of the decoded epoch, from cue onset (s). It must end before the earliest "
        "target.",
    )
    error_rate: float = _key(
        0.2,
        "Proportion of commands that may be incorrect. At 0.5, every usable trial gives one.",
        gt=0,
        le=0.5,
    )
    adapt: bool = _key(True, "Adapt without labels to drift in channel gains and decoder bias.")
    max_age_s: float = _key(
        0.5,
        "A command that is later than this gives no feedback (s). Up to 1 s of steady lag in the "
        "EEG stream does not count.",
        gt=0,
    )


class Monitor(Table):
    """The participant's screen. Measure both lengths: every visual angle depends on them."""

    width_cm: Positive = _key(53.0, "Width of the display area, without the frame (cm).")
    distance_cm: Positive = _key(57.0, "Viewing distance, to the middle of the screen (cm).")
    gamma: float = _key(2.2, "The screen's gamma, to linearize a Gabor's contrast.", ge=0.5, le=4)
    refresh_hz: float = _key(
        0.0, "Expected refresh rate (Hz); another gives a warning. 0 accepts any.", ge=0, le=1000
    )
    display_offset_ms: float = _key(
        0.0,
        "Display lag as measured by photodiode (ms). It is added to visual markers' timestamps.",
        ge=0,
        le=200,
    )
    photodiode: bool = _key(
        False, "Show a photodiode patch, white during cue and target. Hide it from the participant."
    )
    photodiode_at: Literal[
        "top", "bottom", "top-left", "top-right", "bottom-left", "bottom-right"
    ] = _key("top", "Position of the patch; top and bottom are on the midline.")
    photodiode_cm: float = _key(1.5, "Width of the patch (cm).", gt=0, le=10)


class WindowSettings(Table):
    """Where the stimuli are shown."""

    screen: int = _key(0, "The screen's number, counted from 0.", ge=0, le=16)
    full_screen: bool = _key(True, "Fill the whole screen.")
    size_px: tuple[Pixels, Pixels] = _key(
        (960, 540), "Width and height, if not full screen (pixels)."
    )
    position_px: tuple[Place, Place] = _key((0, 0), "Top left corner, if not full screen (pixels).")
    miniature: bool = _key(
        False,
        "Scale the whole screen down to the window. For demos: visual angles are then incorrect.",
    )
    background: Colour = _key("#808080", "Background colour (#RRGGBB).")
    ink: Colour = _key("#101010", "Colour of the fixation mark, text and characters (#RRGGBB).")


class Places(Table):
    """The fixation mark and the locations to attend. deg means degrees of visual angle."""

    layout: Literal["sides", "ring"] = _key(
        "sides", "Two locations, left and right, or eight in a ring."
    )
    x_deg: Degrees = _key(8.0, "sides: horizontal distance from fixation (deg).")
    y_deg: float = _key(
        -4.0, "sides: height above fixation; negative is below (deg).", ge=-60, le=60
    )
    radius_deg: Degrees = _key(2.4, "ring: eccentricity of the locations (deg).")
    first_deg: float = _key(
        0.0,
        "ring: polar angle of the first location, counter-clockwise from right (degrees).",
        ge=0,
        lt=45,
    )
    jitter_deg: float = _key(
        0.0, "ring: largest random rotation per trial (degrees of polar angle).", ge=0, le=22.5
    )
    marker: Literal["ring", "frame", "square", "none"] = _key("ring", "Shape of the placeholders.")
    marker_deg: Degrees = _key(4.0, "Size of the placeholders (deg).")
    marker_colour: Colour = _key("#505050", "Colour of the placeholders (#RRGGBB).")
    line_deg: Degrees = _key(0.08, "Line width of outlines and of the fixation cross (deg).")
    fixation: Literal["cross", "dot"] = _key("cross", "Shape of the fixation mark.")
    fixation_deg: Degrees = _key(0.5, "Size of the fixation mark (deg).")


class Cue(Table):
    """The cue, which tells the participant where to attend."""

    kind: Literal["symbol", "tone", "pointer", "arm", "none"] = _key(
        "symbol",
        "symbol: a square for left and a diamond for right, both symmetric. tone: one pitch per "
        "side. pointer: a cross with one arm of another colour. arm: the fixation cross with one "
        "wide arm.",
    )
    duration_s: float = _key(0.3, "Duration of the cue (s).", ge=0.01, le=10)
    size_deg: Degrees = _key(1.0, "Size of a visual cue (deg).")
    colours: tuple[Colour, Colour] = _key(
        ("#56B4E9", "#E69F00"),
        "symbol: the square's and the diamond's colours. pointer: those of the pointing arm and of "
        "the other arms (#RRGGBB).",
    )
    tones_hz: tuple[Hertz, Hertz] = _key(
        (500.0, 2000.0), "Frequencies of the left and right tone (Hz)."
    )
    volume: Share = _key(0.3, "Volume of the tones (0 to 1).")
    warning_volume: Share = _key(
        0.0, "Volume of a warning noise before a tone cue, relative to the tone (0 to 1)."
    )
    sound_device: str = _key("", "Part of the audio device's name; empty for the default device.")
    sound_offset_ms: float = _key(
        0.0,
        "Measured audio latency (ms). It is added to tone markers' timestamps.",
        ge=-200,
        le=500,
    )
    counterbalance: bool = _key(
        False,
        "With an odd seed, swap the tones, the pointer's colours and the conditions' order, and "
        "from format 3 on the two symbols with their colours.",
    )
    validity: Share = _key(0.8, "Cue validity: the proportion of targets at the cued location.")
    max_run: int = _key(4, "Maximum number of consecutive cues to one side.", ge=2, le=100)


class Timing(Table):
    """The time course of a trial. A pair gives the shortest and the longest duration."""

    self_paced: bool = _key(False, "The participant starts each trial with the space bar.")
    fixation_s: tuple[Seconds, Seconds] = _key((1.0, 1.3), "Fixation before the cue (s).")
    hold_s: tuple[Seconds, ...] = _key(
        (2.6, 3.0), "Cue-target interval, from onset to onset (s).", min_length=1, max_length=20
    )
    hold_shares: tuple[Share, ...] = _key(
        (), "If given, hold_s lists fixed intervals, and these are their probabilities."
    )
    gap_s: Seconds = _key(0.6, "Inter-trial interval, in which to blink (s).")
    question_s: Seconds = _key(4.0, "Time to read a free-choice question (s).")


class Target(Table):
    """The target that the participant judges. Its level is set under [titration]."""

    kind: Literal["gabor", "rectangle", "digit", "bars", "rotation"] = _key(
        "gabor",
        "The titrated level is a gabor's contrast, a rectangle's area in squares of size_deg, a "
        "digit's duration (s), or a grating's rotation (degrees). The search among bars has no "
        "level.",
    )
    size_deg: Degrees = _key(3.0, "Size of the target (deg).")
    duration_s: float = _key(
        0.1, "Duration of the target (s). A digit's duration is its level instead.", ge=0.005, le=60
    )
    cycles_per_deg: float = _key(
        1.5, "Spatial frequency of Gabors and gratings (cycles/deg).", ge=0.1, le=20
    )
    noise: Share = _key(0.3, "gabor: contrast of the noise at every location (0 to 1).")
    drift_hz: float = _key(
        1.0, "rotation: temporal frequency of the gratings' upward drift (Hz).", ge=0, le=30
    )
    mask_s: Seconds = _key(0.4, "digit: duration of the backward mask (s).")
    conditions: tuple[Literal["easy", "hard"], ...] = _key(
        ("easy", "hard"), "bars: the search conditions, which alternate by block.", min_length=1
    )


class Response(Table):
    """How the participant responds to the target."""

    style: Literal["direct", "two-step", "confirm"] = _key(
        "direct",
        "direct: one key press. two-step: first seen or not seen, then which target, each by the "
        "upper or lower key. confirm: the response is shown, and can be changed until the space "
        "bar confirms it.",
    )
    keys: tuple[Text, ...] = _key(
        ("left", "right"),
        "One key per response, in this order: counter-clockwise, clockwise (gabor, rotation); "
        "left, right (rectangle); vertical, horizontal (bars); 1 to 9 (digit); upper, lower "
        "(two-step).",
    )
    timeout_s: Seconds = _key(1.5, "Response deadline, from target offset (s); 0 for none.")
    prompt: bool = _key(False, "Show a question mark, which turns red at the deadline.")
    mouse: bool = _key(True, "The left and right mouse buttons act as the first and second key.")
    buttons: bool = _key(True, "Also take responses from the LSL stream bci-buttons.")


class Titration(Table):
    """How the target's level is brought to the participant's threshold. Levels are in the unit
    given at target.kind."""

    method: Literal["staircase", "constant", "none"] = _key(
        "staircase",
        "staircase: weighted up-down. constant: show fixed levels, then keep the two around the "
        "goal.",
    )
    guess: Positive = _key(0.1, "A typical threshold level, used until one is measured.")
    easy: Positive = _key(0.4, "The level in practice, and at the start of titration.")
    limits: tuple[Positive, Positive] = _key(
        (0.005, 0.7), "Lowest and highest level of a staircase."
    )
    goal: float = _key(0.8, "Proportion of successes to converge on.", ge=0.3, le=0.95)
    success: Literal["correct", "seen"] = _key("correct", "Which responses count as a success.")
    step: Positive = _key(
        0.05,
        "Step down after a success. The step up after a failure is goal / (1 - goal) times this.",
    )
    scale: Literal["log", "linear"] = _key(
        "log", "Unit of the step: log10 units, or the level's own unit."
    )
    levels: tuple[Positive, ...] = _key((), "constant: the levels to show.")
    per_side: bool = _key(False, "Run a separate staircase for each side.")
    throughout: bool = _key(True, "Continue the staircase in later blocks, on validly cued trials.")


class Feedback(Table):
    """Feedback from the decoder to the participant."""

    duration_s: Seconds = _key(0.7, "How long a trial's result is shown (s).")
    graded: bool = _key(
        True, "Show the likelier side and the strength of the evidence, even without a command."
    )
    game: bool = _key(
        True, "In cued blocks with feedback, show a score that climbs towards a goal."
    )
    continuous: bool = _key(
        False, "In online blocks, show a ring at fixation that grows with the evidence."
    )
    wait_s: Seconds = _key(1.0, "Longest wait for the decoder's result after a trial (s).")
    repeat_saccades: bool = _key(True, "Tell the participant of a saccade, and repeat that trial.")
    max_repeats: Share = _key(
        0.25, "Maximum number of repeats, as a proportion of a block's trials."
    )


class Question(Table):
    """A yes/no question, or with options a menu."""

    question: Text
    options: tuple[Annotated[str, Field(min_length=1, max_length=80)], ...] = ()
    answer: Text | None = None


class Choices(Table):
    """Choice blocks repeat trials until one option is likely enough. Each [[choices.ask]] has a
    question, 2 to 32 options (left out: session.free_answers) and, if it is known, the answer."""

    confidence: float = _key(
        0.95, "Posterior probability at which an option is chosen.", gt=0.5, lt=1
    )
    question_s: Seconds = _key(3.0, "Extra reading time before a question's first trial (s).")
    options_s: Seconds = _key(1.5, "Time before each trial to find the intended option's side (s).")
    per_option_s: Seconds = _key(0.2, "Added to options_s for each option (s).")
    result_s: Seconds = _key(3.0, "How long the choice is shown (s); twice this with a warning.")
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

    format: Literal[1, 2, 3] = _key(FORMAT, "The version of this file's format.")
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
