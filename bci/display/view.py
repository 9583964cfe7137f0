"""The messages between the console and the process that owns it. Signals come by LSL instead."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from bci.core.inputs import ReadOptions
from bci.decoding.checks import Checks
from bci.decoding.outputs import Trial
from bci.decoding.settings import DecisionSettings
from bci.features.kernels import DEFAULT_BAND_HZ

#: "resume" goes on within a block, and shares the button of "start".
Action = Literal["start", "resume", "pause", "stop", "skip", "recalibrate", "redo", "end"]
#: A "doubtful" step ran to its end, but should probably be redone.
StepState = Literal["waiting", "next", "running", "done", "doubtful", "skipped"]


@dataclass(frozen=True)
class Naming:
    """How the decoder reads the stream."""

    options: ReadOptions = field(default_factory=ReadOptions)
    #: A model's stored channel names do not apply to a stream that has all of these.
    unless_named: tuple[str, ...] = ()


@dataclass(frozen=True)
class StreamView:
    """The EEG stream to show, and how to read it."""

    name: str
    source_id: str
    naming: Naming
    #: The source IDs of the decoder's outlets, since another decoder may run beside it.
    outputs: tuple[str, ...] = ()


@dataclass(frozen=True)
class Health:
    """The state of acquisition and recording."""

    connected: bool
    latency_ms: float | None
    n_marker_streams: int
    recording: str | None
    recording_problem: str | None
    #: The eye tracker's name and state, which is "on" while all is well.
    tracker: tuple[str, str] | None = None


@dataclass(frozen=True)
class ModelView:
    """What the plots need to know of the model, or of the rest recording before there is one."""

    iaf_hz: float | None = None
    band_hz: tuple[float, float] = DEFAULT_BAND_HZ
    #: The probabilities that give a command; None without a model.
    thresholds: tuple[float, float] | None = None
    has_angle: bool = False
    left_roi: tuple[str, ...] = ()
    right_roi: tuple[str, ...] = ()


@dataclass(frozen=True)
class FreeView:
    """The free-running threshold in force."""

    #: As log odds, and as the probability to print.
    bound: float
    threshold: str
    forecast: str
    #: The highest bound that the operator can set; None where it cannot be moved.
    reach: float | None = None


@dataclass(frozen=True)
class StepView:
    """One line of the list of steps."""

    title: str
    state: StepState
    detail: str = ""


@dataclass(frozen=True)
class Choice:
    """A stream, block or report that the operator may pick. `key` comes back with the action."""

    key: str
    text: str


@dataclass(frozen=True)
class View:
    """Everything but the signals, the trials and the log."""

    title: str = "covert-bci"
    prompt: str = ""
    #: What is wrong now, worst first.
    alerts: tuple[str, ...] = ()
    steps: tuple[StepView, ...] = ()
    #: The name of the step that the buttons act on. It comes back with each click.
    step: str = ""
    #: The buttons that can be pressed now, and their captions.
    actions: dict[Action, str] = field(default_factory=dict)
    #: Not None while the operator is to pick a stream.
    choices: tuple[Choice, ...] | None = None
    source: StreamView | None = None
    health: Health | None = None
    decoder: ModelView = ModelView()
    #: The newest model's.
    checks: Checks | None = None
    bad: tuple[str, ...] = ()
    #: Left, top, width and height of the window, where it must share the screen.
    geometry: tuple[int, int, int, int] | None = None
    #: The screen that the stimuli fill, which the window leaves to them if there is another.
    stimulus_screen: int | None = None
    #: The blocks that can be redone, and the reports, whose keys are their paths.
    redoable: tuple[Choice, ...] = ()
    reports: tuple[Choice, ...] = ()
    takes_notes: bool = False
    checking_signal: bool = False
    #: The participant's keys are awaited, so the window leaves the keyboard alone.
    task_has_keyboard: bool = False
    free: FreeView | None = None
    #: The kind of block whose trials the accuracy panel shows, if there are several kinds.
    scored_kind: str = ""
    type: Literal["view"] = "view"


@dataclass(frozen=True)
class Results:
    """A session keeps the scored trials and the log itself, so that they outlive a console."""

    trials: tuple[Trial, ...]
    log: tuple[str, ...]
    type: Literal["results"] = "results"


@dataclass(frozen=True)
class Replay:
    """Asks the console to decode and show a file, in place of any `View`."""

    recording: Path
    #: None for the models that the recording holds.
    model: Path | None
    settings: DecisionSettings
    options: ReadOptions
    speed: float
    bad: tuple[str, ...]
    type: Literal["replay"] = "replay"


@dataclass(frozen=True)
class Click:
    """A button was pressed while `step` was shown. `choice` is the stream or block picked."""

    action: Action
    step: str = ""
    choice: str | None = None
    type: Literal["click"] = "click"


@dataclass(frozen=True)
class MarkChannel:
    channel: str
    bad: bool
    type: Literal["channel"] = "channel"

    def applied_to(self, marked: tuple[str, ...]) -> tuple[str, ...]:
        others = tuple(name for name in marked if name != self.channel)
        return (*others, self.channel) if self.bad else others


@dataclass(frozen=True)
class AddNote:
    text: str
    type: Literal["note"] = "note"


@dataclass(frozen=True)
class SetThreshold:
    probability: float
    type: Literal["threshold"] = "threshold"


ToConsole = View | Results | Replay
FromConsole = Click | MarkChannel | AddNote | SetThreshold
