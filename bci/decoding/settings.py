"""How evidence becomes commands."""

from dataclasses import dataclass
from typing import Literal, get_args

from bci.core.errors import InputError

DecoderName = Literal["default", "index", "lda", "mdm", "plv-svm"]
DECODERS: tuple[str, ...] = get_args(DecoderName)


@dataclass(frozen=True, kw_only=True)
class DecisionSettings:
    """The decision rule. The defaults decide by trial."""

    #: Ignore cues, and command whenever the evidence stays high.
    free: bool = False
    #: By trial: the share of commands that may be wrong. 0.5 always commands, at the window's end.
    error_rate: float = 0.2
    #: Free-running: false commands per minute at rest, which sets the threshold from the model.
    false_per_min: float = 1.0
    #: Free-running: a probability to use as the threshold instead.
    threshold: float | None = None
    #: Free-running: how long the threshold must be held, and the pause after a command.
    dwell_s: float = 0.3
    refractory_s: float = 2.0
    #: Follow changes of electrode gain and of the standing bias, without labels.
    adapt: bool = True

    def __post_init__(self) -> None:
        threshold = 0.75 if self.threshold is None else self.threshold
        rules = (
            ("--error-rate", 0 < self.error_rate <= 0.5, "above 0 and at most 0.5"),
            ("--false-per-min", 0 < self.false_per_min <= 30, "above 0 and at most 30"),
            ("--threshold", 0.5 < threshold < 1, "between 0.5 and 1"),
            ("--dwell", 0 <= self.dwell_s <= 10, "from 0 to 10 seconds"),
            ("--refractory", 0 <= self.refractory_s <= 60, "from 0 to 60 seconds"),
        )
        for option, holds, allowed in rules:
            if not holds:
                raise InputError(f"{option} is out of range. Give a value {allowed}.")
