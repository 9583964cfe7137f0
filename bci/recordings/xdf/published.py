"""What the decoder gave out during one of our recordings."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pydantic import BaseModel, TypeAdapter, ValidationError

from bci.core.files import reading
from bci.core.stream_info import FEATURES, TRIALS, StreamInfo
from bci.decoding.outputs import Trial
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.file import open_xdf

_TRIAL = TypeAdapter(Trial)


class _Sham(BaseModel):
    shown: Trial | None = None


@dataclass(frozen=True)
class Published:
    """The lateralization index over time, and the true trials."""

    stamps: np.ndarray
    index: np.ndarray
    trials: list[Trial]
    #: With sham feedback: what was shown in their place.
    shown: list[Trial]
    notices: list[str]


def read_published(path: Path) -> Published:
    """Read `bci-features` and `bci-trials` alone. The EEG is stepped over, which is quick."""
    streams: dict[int, tuple[StreamInfo, xdf.SampleReader]] = {}
    stamps, index = [np.empty(0)], [np.empty(0)]
    trials: list[Trial] = []
    shown: list[Trial] = []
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
                        for row, _ in reader.strings(content):
                            trials.append(_TRIAL.validate_json(row[0]))
                            shown += filter(None, [_Sham.model_validate_json(row[0]).shown])
                        continue
                    values, times = reader.arrays(b"".join(reader.stamped(content)))
                except (xdf.DamagedChunkError, ValidationError):
                    file.note_damage(start)
                else:
                    stamps.append(times)
                    index.append(values[:, info.labels.index("index")])
        notices = list(file.notices())
    return Published(np.concatenate(stamps), np.concatenate(index), trials, shown, notices)
