"""Turning the chunks of one XDF stream into events."""

import json
from collections.abc import Iterator

import numpy as np

from bci.core.inputs import Control, Gaze, Marker
from bci.core.markers.rows import MarkerTexts
from bci.core.stream_info import StreamInfo
from bci.recordings.blocks import notice
from bci.recordings.xdf.chunks import DamagedChunkError, SampleReader
from bci.recordings.xdf.file import XdfFile

_GAZE_ROWS = 512


def may_be_eeg(info: StreamInfo) -> bool:
    """Whether a user could mean this stream as the EEG, whatever type it declares."""
    return info.format != "string" and info.role != "control"


class SideStream:
    """A stream of markers, gaze or controls."""

    def __init__(self, file: XdfFile, stream_id: int, info: StreamInfo) -> None:
        self.source = f"{info.name}#{stream_id}"
        self._file = file
        self._info = info
        self._role = info.role
        self._reader = SampleReader(info)
        self._texts = MarkerTexts(info, self.source)
        self._gaze_column = info.gaze_column() if self._role == "gaze" else None
        self._notices = self._texts.notices
        self._gaze_notice = info.gaze_notice() if self._role == "gaze" else ""
        if self._gaze_notice and self._gaze_column is None:
            self._notices.append(self._gaze_notice)

    def events(self, start: int, size: int) -> Iterator[Marker | Gaze | Control]:
        """The events in one samples chunk."""
        content = self._file.read(start, size)
        try:
            if self._info.format == "string":
                for row, stamp in self._reader.strings(content):
                    yield from self._from_strings(row, stamp)
            elif self._role != "control":
                for piece in self._reader.stamped(content):
                    yield from self._from_numbers(*self._reader.arrays(piece))
        except DamagedChunkError:
            self._file.note_damage(start)
        while self._notices:
            yield notice(self._notices.pop(0))

    def _from_strings(self, row: list[bytes], stamp: float) -> list[Marker] | list[Control]:
        if self._role != "control":
            return self._texts.markers([row], [stamp])
        try:
            values = json.loads(row[0])
        except (ValueError, RecursionError):
            raise DamagedChunkError from None
        if not isinstance(values, dict):
            raise DamagedChunkError
        return [Control(values)]

    def _from_numbers(self, data: np.ndarray, stamps: np.ndarray) -> Iterator[Marker | Gaze]:
        if self._role != "gaze":
            # A trigger line at rest says nothing new, and has thousands of rows a second.
            if data.shape[1] > 1 or not self._texts.unmoved_by(data[:, 0].tolist()):
                yield from self._texts.markers(data.tolist(), stamps.tolist())
        elif self._gaze_column is not None:
            x = data[:, self._gaze_column]
            for at in range(0, len(x), _GAZE_ROWS):
                rows = slice(at, at + _GAZE_ROWS)
                yield Gaze(x[rows], stamps[rows], self.source, self._gaze_notice)
