"""What one block's files hold: the answers, and the lateralization index of each trial."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import TypeAdapter, ValidationError

from bci.core.errors import InputError
from bci.core.files import read_text, reading
from bci.core.markers.names import Side, side_of
from bci.core.stream_info import FEATURES, TRIALS, StreamInfo
from bci.decoding.outputs import Trial
from bci.decoding.window import MIN_USABLE, frame_bounds, window_frames
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.file import open_xdf

_MAX_TABLE_BYTES = 2**24
_TRIAL = TypeAdapter(Trial)


@dataclass(frozen=True)
class Answer:
    """One row of a behavior table, under its columns' names. A missing value is NaN."""

    cue_stamp: float
    valid: float
    correct: float
    rt_s: float
    level: float
    repeated: float


@dataclass(frozen=True)
class Published:
    """What the decoder gave out during a block, as recorded."""

    stamps: np.ndarray
    index: np.ndarray
    trials: list[Trial]
    notices: list[str]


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


def read_published(path: Path) -> Published:
    """Read `bci-features` and `bci-trials` alone. The EEG is stepped over, which is quick."""
    streams: dict[int, tuple[StreamInfo, xdf.SampleReader]] = {}
    stamps, index = [np.empty(0)], [np.empty(0)]
    trials: list[Trial] = []
    with reading(path), open_xdf(path) as file:
        for tag, stream_id, start, size in file.chunks():
            if tag == xdf.STREAM_HEADER and (info := file.stream_info(start, size)):
                features = info.name == FEATURES and "index" in info.labels
                if info.name == TRIALS if info.format == "string" else features:
                    streams[stream_id] = info, xdf.SampleReader(info)
            elif tag == xdf.SAMPLES and stream_id in streams:
                (info, reader), content = streams[stream_id], file.read(start, size)
                try:
                    if info.name == TRIALS:
                        trials += [_TRIAL.validate_json(r[0]) for r, _ in reader.strings(content)]
                        continue
                    values, times = reader.arrays(b"".join(reader.stamped(content)))
                except (xdf.DamagedChunkError, ValidationError):
                    file.note_damage(start)
                else:
                    stamps.append(times)
                    index.append(values[:, info.labels.index("index")])
        notices = list(file.notices())
    if len(stamps) == 1:
        raise InputError(f"{path.name} holds no {FEATURES} stream.")
    return Published(np.concatenate(stamps), np.concatenate(index), trials, notices)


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
