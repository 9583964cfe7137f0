"""The one place where inputs get their order: the recording and the decoder see the same."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from queue import SimpleQueue
from typing import Any

import numpy as np

from bci.core.gaze_rows import GazeRows
from bci.core.inputs import (
    EEG_SOURCE,
    RECORDING_FORMAT,
    ClockOffset,
    Control,
    Header,
    ReadOptions,
    Samples,
)
from bci.core.jsontext import to_json
from bci.core.markers.rows import MarkerTexts
from bci.core.notice import Notice
from bci.core.stream_info import CONTROL, DTYPES, StreamInfo
from bci.decoding.model import Model
from bci.decoding.settings import DecisionSettings
from bci.recordings.xdf.recorder import Recorder
from bci.streams.lsl import local_clock
from bci.streams.outlets import text_stream_xml
from bci.streams.ring import Ring

CONTROL_ID = 1
#: IDs below this are for the decoder's outputs.
_FIRST_INPUT_ID = 10
#: The decoder may fall this far behind before it, but not the recording, misses samples.
_RING_BYTES = 32 * 2**20


@dataclass(slots=True)
class Source:
    """An input stream, as the recording knows it."""

    stream_id: int
    xml: str
    info: StreamInfo
    #: The name of its clock in events.
    clock: str
    offset_s: float = 0.0
    ring: Ring | None = None
    texts: MarkerTexts | None = None


def setup_control(
    settings: DecisionSettings,
    options: ReadOptions,
    without: Sequence[str] = (),
    model: Model | None = None,
) -> dict[str, Any]:
    """A recording's first control, which tells every later reader how it was read live."""
    return {
        "format": RECORDING_FORMAT,
        "settings": asdict(settings),
        "options": asdict(options),
        "without": without,
        "clock_repair": 2,
        "first_model": model,
    }


class InputLog:
    """Any thread may write. `queue` gets events, and (ring, row count) for new EEG."""

    def __init__(self, sfreq: float | None) -> None:
        self.queue: SimpleQueue[Any] = SimpleQueue()
        self._sfreq = sfreq
        self._lock = threading.RLock()
        self._recorder: Recorder | None = None
        self._sources: list[Source] = []
        self._next_id = _FIRST_INPUT_ID
        #: Controls that hold until changed, which each new file must begin with.
        self._standing: dict[str, Any] = {}
        self._reported: set[str] = set()

    def begin(self, recorder: Recorder | None, first: object, setup: Mapping[str, Any]) -> None:
        """Go on in a new file and tell the decoder `first`, between two chunks."""
        # Outside the lock, since a model takes milliseconds. No key of a setup is a standing one.
        text = to_json(setup)
        with self._lock:
            self._recorder = recorder
            self.queue.put(first)
            if recorder is not None:
                recorder.add_stream(CONTROL_ID, text_stream_xml(CONTROL))
                recorder.clock_offset(CONTROL_ID, local_clock(), 0.0)
            for source in sorted(self._sources, key=lambda source: source.ring is None):
                self._declare(source)
            if self._standing:
                text = f"{text[:-1]}, {to_json(self._standing)[1:]}"
            self._log_control({**setup, **self._standing}, text)

    def add(self, xml: str, info: StreamInfo, offset_s: float, *, eeg: bool = False) -> Source:
        """A new stream. A new EEG stream takes the place of the last."""
        source = Source(0, xml, info, EEG_SOURCE, offset_s)
        if eeg:
            dtype, n_channels = np.dtype(DTYPES[info.format]), len(info.labels)
            source.ring = Ring(_RING_BYTES // (n_channels * dtype.itemsize + 8), n_channels, dtype)
        with self._lock:
            source.stream_id, self._next_id = self._next_id, self._next_id + 1
            if eeg:
                self._sources = [other for other in self._sources if other.ring is None]
            else:
                source.clock = f"stream {source.stream_id}"
                source.texts = MarkerTexts(info, source.clock) if info.role == "markers" else None
            self._sources.append(source)
            self._declare(source)
        return source

    def drop(self, source: Source) -> None:
        with self._lock:
            self._sources.remove(source)

    def header(self, info: StreamInfo) -> Header:
        return info.header(self._sfreq)

    def recent_eeg(self, duration_s: float) -> tuple[Header, Samples]:
        with self._lock:
            ring, info = next((s.ring, s.info) for s in self._sources if s.ring is not None)
            header = self.header(info)
            return header, Samples(*ring.latest(round(duration_s * header.sfreq)))

    def _declare(self, source: Source) -> None:
        if self._recorder is not None:
            self._recorder.add_stream(source.stream_id, source.xml)
        if source.ring is not None:
            self.queue.put(self.header(source.info))
        self.clock_offset(source, source.offset_s)

    def writer(self, source: Source) -> Callable[[np.ndarray, np.ndarray], None]:
        """The function that takes this stream's samples."""
        ring = source.ring
        tracks = source.info.role == "gaze" and ring is None
        rows = GazeRows(source.info, source.clock) if tracks else None

        def write(data: np.ndarray, stamps: np.ndarray) -> None:
            # Outside the lock, so that a busy marker stream holds up neither EEG nor cues.
            markers = source.texts.markers(data.tolist(), stamps.tolist()) if source.texts else []
            with self._lock:
                if self._recorder is not None:
                    self._recorder.samples(source.stream_id, data, stamps)
                if ring is not None:
                    ring.write(data, stamps)
                    self.queue.put((ring, ring.n_written))
                if rows and rows.labelled:
                    self.queue.put(rows.gaze(data, stamps))
                for marker in markers:
                    self.queue.put(marker)
                # Not recorded, since a reader of the file finds the same in the stream's rows.
                while source.texts and source.texts.notices:
                    if (text := source.texts.notices.pop(0)) not in self._reported:
                        self._reported.add(text)
                        self.queue.put(Notice(0.0, "markers", text))

        return write

    def clock_offset(self, source: Source, offset_s: float) -> None:
        with self._lock:
            source.offset_s = offset_s
            if self._recorder is not None:
                self._recorder.clock_offset(source.stream_id, local_clock() - offset_s, offset_s)
            self.queue.put(ClockOffset(source.clock, offset_s))

    def control(self, values: Mapping[str, Any], *, standing: bool = False) -> None:
        text = to_json(values)
        with self._lock:
            if standing:
                self._standing.update(values)
            self._log_control(values, text)

    def _log_control(self, values: Mapping[str, Any], text: str) -> None:
        if self._recorder is not None:
            self._recorder.samples(CONTROL_ID, [[text]], [local_clock()])
        self.queue.put(Control(values))
