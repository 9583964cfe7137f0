"""What the user can choose about a calibration."""

from dataclasses import dataclass, field
from typing import get_args

from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.decoding.settings import DECODERS
from bci.decoding.window import DEFAULT_WINDOW_S, MAX_WINDOW_END_S, MIN_WINDOW_S
from bci.features.setup import PlvMeasure, PlvReference
from bci.trials.alpha_spending import ALPHA, MIN_ALPHA


@dataclass(frozen=True, kw_only=True)
class Options:
    decoder: str = "default"
    window_s: tuple[float, float] = DEFAULT_WINDOW_S
    left_roi: tuple[str, ...] = ()
    right_roi: tuple[str, ...] = ()
    bad: tuple[str, ...] = ()
    plv_reference: PlvReference = "average"
    plv_measure: PlvMeasure = "plv"
    #: Use only this many of the first cues.
    max_trials: int | None = None
    #: The significance level of the verdict.
    alpha: float = ALPHA
    read: ReadOptions = field(default_factory=ReadOptions)

    def __post_init__(self) -> None:
        for option, value, choices in (
            ("--decoder", self.decoder, DECODERS),
            ("--plv-reference", self.plv_reference, get_args(PlvReference)),
            ("--plv-measure", self.plv_measure, get_args(PlvMeasure)),
        ):
            if value not in choices:
                raise InputError(
                    f"{option} cannot be {value!r}. Choose from: {', '.join(choices)}."
                )
        if not MIN_ALPHA <= self.alpha <= ALPHA:
            raise InputError(
                f"--alpha cannot be {self.alpha:g}. Give a significance level from "
                f"{MIN_ALPHA:.5f} to {ALPHA:g}."
            )
        start, end = self.window_s
        if not (start >= 0 and start + MIN_WINDOW_S <= end + 1e-9 and end <= MAX_WINDOW_END_S):
            raise InputError(
                f"--window cannot be {start:g},{end:g}. Give at least {MIN_WINDOW_S:g} s between 0 "
                f"and {MAX_WINDOW_END_S:g} s after the cue."
            )
