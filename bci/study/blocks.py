"""What one block's files hold: the answers, and the lateralization index of each trial."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci.core.errors import InputError
from bci.core.files import read_text
from bci.core.markers.names import Side, side_of
from bci.decoding.outputs import Trial
from bci.decoding.window import MIN_USABLE, frame_bounds, window_frames
from bci.recordings.xdf.published import Published

_MAX_TABLE_BYTES = 2**24


@dataclass(frozen=True)
class Answer:
    """One row of a behavior table, under its columns' names. A missing value is NaN."""

    cue_stamp: float
    valid: float
    correct: float
    rt_s: float
    level: float
    repeated: float


def _number(cell: str) -> float:
    return value if cell != "n/a" and math.isfinite(value := float(cell)) else math.nan


def read_answers(path: Path) -> list[Answer]:
    """The table's rows, without a last one that a power cut left unfinished."""
    text = read_text(path, max_bytes=_MAX_TABLE_BYTES)
    header, *rows = (line.split("\t") for line in text.rstrip("\n").split("\n"))
    if rows and len(rows[-1]) < len(header):
        rows.pop()
    try:
        columns = [header.index(name) for name in Answer.__annotations__]
        return [Answer(*(_number(row[column]) for column in columns)) for row in rows]
    except (ValueError, IndexError):
        raise InputError(f"{path.name} is damaged, or is not a behavior table.") from None


def trial_indices(
    published: Published, trials: Sequence[Trial], window_s: tuple[float, float]
) -> list[tuple[Side, float]]:
    """The cued side and the window's mean index, for each clean trial without a saccade."""
    found = []
    for trial in trials:
        if not (side := side_of(trial.cue)) or trial.saccade or trial.usable < MIN_USABLE:
            continue
        start, end = frame_bounds(trial.stamp, window_s)
        values = published.index[(published.stamps > start) & (published.stamps <= end)]
        values = values[np.isfinite(values)]
        if len(values) >= max(MIN_USABLE * window_frames(window_s), 1):
            found.append((side, float(values.mean())))
    return found
