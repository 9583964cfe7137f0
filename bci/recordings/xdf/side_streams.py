"""Turning the chunks of one XDF stream into events."""

import json
from collections.abc import Iterator

import numpy as np

from bci.core.gaze_rows import GazeRows
from bci.core.inputs import RECORDING_FORMAT, Control, Gaze, Marker
from bci.core.markers.rows import MarkerTexts
from bci.core.stream_info import StreamInfo
from bci.core.vendors import side_streams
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
        self._gaze = GazeRows(info, self.source) if self._role == "gaze" else None
        self._beside_gaze = info.is_beside_gaze
        self._takes_x = bool(self._gaze and self._gaze.columns)
        self._notices = self._texts.notices
        if self._gaze and not self._gaze.labelled:
            self._notices.append(self._gaze.notice)

    def _read_as_before_format_4(self) -> None:
        """A tracker's pupillometry was gaze then, and its fixations were markers."""
        self._beside_gaze = False
        if side_streams.is_listed("gaze.types", self._info.type):
            self._takes_x = self._info.gaze_column() is not None
        else:
            self._gaze = None
            self._notices.clear()

    def events(
        self, start: int, size: int, version: int = RECORDING_FORMAT
    ) -> Iterator[Marker | Gaze | Control]:
        """The events in one samples chunk of a recording of this format."""
        if version < 4 and self._beside_gaze:
            self._read_as_before_format_4()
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
        if self._gaze is None:
            # A trigger line at rest says nothing new, and has thousands of rows a second.
            if data.shape[1] > 1 or not self._texts.unmoved_by(data[:, 0].tolist()):
                yield from self._texts.markers(data.tolist(), stamps.tolist())
        elif self._takes_x:
            for at in range(0, len(data), _GAZE_ROWS):
                yield self._gaze.gaze(data[at : at + _GAZE_ROWS], stamps[at : at + _GAZE_ROWS])
