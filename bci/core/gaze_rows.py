"""The rows of an eye tracker's stream as events, the same live and from a file."""

import numpy as np

from bci.core.inputs import Gaze
from bci.core.stream_info import StreamInfo
from bci.core.vendors import side_streams

#: Each unlabelled column is kept at the EEG's rate. No tracker sends this many.
_MOST_COLUMNS = 64


class GazeRows:
    """Picks the columns that are, or may be, horizontal gaze."""

    def __init__(self, info: StreamInfo, source: str) -> None:
        self._source, self.notice = source, info.gaze_notice()
        self._first = info.gaze_column()
        self._confidence = side_streams.best("gaze.confidence", info.labels)
        never = side_streams.listed("gaze.never_position", info.labels)
        possible = [column for column in range(len(info.labels)) if column not in never]
        columns = info.gaze_columns() or possible[:_MOST_COLUMNS]
        self.columns = [] if info.is_beside_gaze else columns
        #: Whether the stream is known to hold horizontal gaze, and so is watched live.
        self.labelled = bool(self.columns) and self._first is not None
        unit = "" if self._first is None else info.units[self._first]
        self._in_degrees = unit.strip().casefold() in ("degrees", "degree", "deg", "°")

    def gaze(self, data: np.ndarray, stamps: np.ndarray) -> Gaze:
        """Rows (n_samples, n_channels) as an event that shares no memory with them."""
        x = np.full(len(data), np.nan) if self._first is None else data[:, self._first].copy()
        return Gaze(
            x,
            np.array(stamps),
            self._source,
            self.notice,
            None if self.columns == [self._first] else data[:, self.columns],
            self.labelled,
            None if self._confidence is None else data[:, self._confidence].copy(),
            self._in_degrees,
        )
