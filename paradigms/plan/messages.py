"""What a session and its task say to each other, as one JSON object a line.

Orders go to the task and have the key `do`. Reports come back and have the key `event`.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Literal

from pydantic import Field

from bci.core.blocks import KINDS
from bci.decoding.checks import NOT_RECORDED, Checks
from bci.decoding.choice import Choice
from paradigms.settings.schema import Trials
from paradigms.settings.table import Table

if TYPE_CHECKING:
    KindName = str
else:
    KindName = Literal[tuple(KINDS)]


@dataclass(frozen=True)
class LevelCount:
    """In the method of constant stimuli: how often a level was shown, and detected."""

    level: float
    n_shown: int
    n_hits: int


def thresholds_in(levels: Mapping[str, float]) -> dict[str, float]:
    """Without the counts that earlier releases kept among them, under keys such as "hit at 2"."""
    return {name: level for name, level in levels.items() if " at " not in name}


def counts_in(levels: Mapping[str, float], shown: Iterable[float]) -> tuple[LevelCount, ...]:
    """The counts that `thresholds_in` leaves out, for the levels that are `shown`."""
    return tuple(
        LevelCount(level, int(n_shown), int(levels.get(f"hit at {level:g}", 0)))
        for level in shown
        if (n_shown := levels.get(f"shown at {level:g}"))
    )


def released_levels(report: "Progress | BlockDone") -> dict[str, float]:
    """Thresholds and counts in one mapping, as the JSON has them under `levels`."""
    levels = dict(report.thresholds or {})
    for count in report.level_counts:
        levels[f"shown at {count.level:g}"] = float(count.n_shown)
        levels[f"hit at {count.level:g}"] = float(count.n_hits)
    return levels


class RunBlock(Table):
    do: Literal["block"] = "block"
    kind: KindName
    number: int = Field(1, ge=0)
    seed: int = 0
    #: The behavior table's file.
    table: str | None = None
    #: The `thresholds` and `level_counts` with which the block before ended.
    levels: dict[str, float] | None = None
    level_counts: tuple[LevelCount, ...] = ()
    trials: Trials | None = None
    #: The model has not shown control, or failed a check, so every choice has a warning.
    caution: bool = False
    #: The model's checks, which go out with each choice.
    checks: Checks = NOT_RECORDED
    #: The decoder's streams carry sham outcomes. Only the behavior table says so.
    sham: bool = False


class Doubt(Table):
    """Whether the decoder has a standing warning. It holds until the next, or the block's end."""

    do: Literal["doubt"] = "doubt"
    holds: bool


class ShowMessage(Table):
    do: Literal["message"] = "message"
    text: str = Field(max_length=1000)


class Farewell(Table):
    do: Literal["farewell"] = "farewell"


class Interruption(Table):
    do: Literal["pause", "resume", "abort", "quit"]


Order = Annotated[
    RunBlock | Doubt | ShowMessage | Farewell | Interruption, Field(discriminator="do")
]


@dataclass(frozen=True, kw_only=True)
class Ready:
    event: Literal["ready"] = "ready"
    #: None if vertical sync is off.
    refresh_hz: float | None = None
    size_px: tuple[int, int] = (0, 0)
    warnings: tuple[str, ...] = ()
    #: The source ID of the task's marker stream.
    markers: str


@dataclass(frozen=True, kw_only=True)
class Waiting:
    """The participant's key is awaited. The JSON also has `awaited` under the key `for`."""

    event: Literal["waiting"] = "waiting"
    awaited: Literal["instructions", "break"]


@dataclass(frozen=True, kw_only=True)
class Progress:
    event: Literal["started", "progress"] = "progress"
    kind: str
    number: int
    done: float = 0
    total: float
    unit: Literal["s", "trials", "questions"]
    #: The target's level so far: "level", or one for each staircase.
    thresholds: dict[str, float] = field(default_factory=dict)
    level_counts: tuple[LevelCount, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Pausing:
    event: Literal["paused", "resumed"]
    by: str | None = None


@dataclass(frozen=True, kw_only=True)
class ChoiceMade(Choice):
    event: Literal["choice"] = "choice"


@dataclass(frozen=True, kw_only=True)
class BlockDone:
    """Sent however a block ends. Repeated trials count only in `n_repeats`."""

    event: Literal["done"] = "done"
    kind: str
    number: int
    aborted: bool
    thresholds: dict[str, float] | None = None
    level_counts: tuple[LevelCount, ...] = ()
    table: str | None = None
    n_trials: int = 0
    n_repeats: int = 0
    #: The shares of the targets that got the right response, and none.
    accuracy: float | None = None
    unanswered: float | None = None
    dropped_frames: int | None = None
    choices: tuple[Choice, ...] = ()


@dataclass(frozen=True, kw_only=True)
class WindowClosed:
    event: Literal["closed"] = "closed"


@dataclass(frozen=True, kw_only=True)
class Warned:
    event: Literal["warning"] = "warning"
    text: str


@dataclass(frozen=True, kw_only=True)
class Failed:
    """An order was refused or, if `fatal`, the process is ending."""

    event: Literal["error"] = "error"
    text: str
    fatal: bool


Report = Annotated[
    Ready | Waiting | Progress | Pausing | ChoiceMade | BlockDone | WindowClosed | Warned | Failed,
    Field(discriminator="event"),
]
