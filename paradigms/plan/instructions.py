"""What the participant reads."""

from paradigms.settings.rules import BlockKind, swapped
from paradigms.settings.schema import Settings

GO_ON = "Press the space bar to go on."
WELCOME = "Welcome. Please sit comfortably; we will start soon."
BREAK = "Take a short break. Blink and relax, but stay seated."
PAUSED = "Paused."
PAUSED_BY_KEY = "Paused. The space bar goes on; Escape ends the block."
STOPPED = "The block was stopped. Please wait."
EYES_CLOSED = "Eyes closed, please."
EYES_OPEN = "You can open your eyes."
SACCADE = "Your eyes moved. Keep them on the centre."
UNDECIDED = "No clear signal"
NO_DECODER = "No result"
TILTS = {"ccw": "left (\\)", "cw": "right (/)"}

_OPENINGS = {
    "practice": "Practice. You will see whether each answer was correct.",
    "titration": "The target will get harder to see. Misses are expected.",
    "calibration": "The computer now learns from your brain activity.",
    "online": "After each trial you will see which side the computer read.",
}


def key_name(key: str) -> str:
    if key in ("left", "right", "up", "down"):
        return f"the {key} arrow"
    return key.upper() if len(key) == 1 else f"the {key} key"


def instructions(settings: Settings, kind: BlockKind, seed: int, *, chime: bool = True) -> str:
    """The page before a block."""
    mark, session = settings.places.fixation, settings.session
    if kind == "rest":
        end = "you hear a tone" if chime else "you are told to open them"
        return f"Close your eyes and relax for {session.rest_s:g} seconds, until {end}."
    if kind == "baseline":
        return (
            f"Rest your eyes on the {mark} for {session.baseline_s:g} seconds. "
            "Attend to nothing in particular, and blink as usual."
        )
    eyes = (
        f"Sit {settings.monitor.distance_cm:g} cm from the screen and keep your eyes on the "
        f"{mark}. Blink between trials."
    )
    if kind == "free":
        left, right = session.free_answers
        choice = f"Answer each question by attending: left for “{left}”, right for “{right}”."
        choice = choice if session.questions else "Pick a side yourself in each trial."
        return f"{choice} Start when the disc appears, and hold until the result.\n\n{eyes}"
    parts = (_OPENINGS[kind], eyes, _cue(settings, seed), _answer(settings))
    return "\n\n".join(filter(None, parts))


def block_summary(accuracy: float | None, rt_s: float | None, reads: tuple[int, int]) -> str:
    """The page after a block. `reads` is the decoder's hits and its cued trials."""
    lines = ["The block is over. Take a break."]
    if accuracy is not None:
        speed = "" if rt_s is None else f", in {rt_s * 1000:.0f} ms on average"
        lines.append(f"{accuracy:.0%} of your answers were correct{speed}.")
    if reads[1]:
        lines.append(f"The computer read the cued side in {reads[0]} of {reads[1]} trials.")
    return "\n\n".join(lines)


def tones_hz(settings: Settings, seed: int) -> dict[str, float]:
    """Each side's pitch for this participant."""
    pitches = settings.cue.tones_hz[:: -1 if swapped(settings, seed) else 1]
    return dict(zip(("left", "right"), pitches, strict=True))


def _cue(settings: Settings, seed: int) -> str:
    pitch = tones_hz(settings, seed)
    left, right = ("low", "high") if pitch["left"] < pitch["right"] else ("high", "low")
    meaning = {
        "symbol": "A square means left, a diamond means right.",
        "tone": f"The {left} tone means left, the {right} tone means right.",
        "pointer": "The arm with the odd colour points to a place.",
        "arm": "The wide arm of the cross points to a side.",
    }.get(settings.cue.kind)
    start = "Start each trial with the space bar. " if settings.timing.self_paced else ""
    if meaning is None:
        return start
    return f"{start}{meaning} Attend there without looking: the target is likeliest there."


def _answer(settings: Settings) -> str:
    kind, style = settings.target.kind, settings.response.style
    keys = [key_name(key) for key in settings.response.keys]
    task = {
        "gabor": "A faint pattern of stripes will flash in noise, leaning left or right.",
        "rectangle": "A tiny dark speck will flash. If you see none, do not guess.",
        "digit": "A digit will flash among letters.",
        "bars": "Find the one upright or level bar, quickly and accurately.",
        "rotation": "One of two gratings will turn a little.",
    }[kind]
    if style == "two-step":
        return (
            f"{task} Say whether you saw it, and then which it was. Press {keys[0]} for the upper "
            f"answer and {keys[1]} for the lower. The answers change places."
        )
    confirm = " Confirm with the space bar." if style == "confirm" else ""
    if kind == "digit":
        return f"{task} Type it.{confirm}"
    first, second = {
        "gabor": ("it leans left (\\)", "it leans right (/)"),
        "rectangle": ("it was on the left", "on the right"),
        "bars": ("it is upright", "it is level"),
        "rotation": ("it turned counter-clockwise", "clockwise"),
    }[kind]
    return f"{task} Press {keys[0]} if {first}, and {keys[1]} if {second}.{confirm}"
