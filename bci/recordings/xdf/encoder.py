"""Turning what a recorder was given into XDF chunks."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any
from xml.etree.ElementTree import SubElement, tostring

import numpy as np
from defusedxml.ElementTree import fromstring

from bci.core.inputs import RECORDING_FORMAT
from bci.core.markers.rows import decoded
from bci.core.stream_info import FEATURES, StreamInfo, parse_stream_info
from bci.recordings.xdf import chunks as xdf

#: A chunk's tag, its stream, and two values that depend on the tag.
Call = tuple[int, int, Any, Any]

_CHUNK_VALUES = 2**18
_BOUNDARY = xdf.chunk(xdf.BOUNDARY, xdf.BOUNDARY_MARK)
_DECLARATION = '<?xml version="1.0"?>'


@dataclass
class _Stream:
    info: StreamInfo
    header: bytes
    #: Whether the decoder hears it, so that its place among other such streams must be kept.
    ordered: bool
    last_offset: bytes = b""
    n_samples: int = 0
    first_stamp: float = 0.0
    last_stamp: float = 0.0
    held: list[tuple[Any, Any]] = field(default_factory=list)


def _declaring_gaps(xml: str) -> str:
    """A stream's description with `can_drop_samples`, unless its sender has set that.

    Without it, pyxdf fits one line to the stamps on both sides of a gap of a few seconds, which
    moves the samples against the markers.
    """
    element = root = fromstring(xml)
    for tag in ("desc", "synchronization", "can_drop_samples"):
        child = element.find(tag)
        element = SubElement(element, tag) if child is None else child
    if element.text:
        return xml
    element.text = "true"
    return _DECLARATION + tostring(root, encoding="unicode")


class XdfEncoder:
    """Encodes calls in their order, joining a stream's samples where that changes no replay."""

    def __init__(self, on_fault: Callable[[str], None]) -> None:
        self._on_fault = on_fault
        self._streams: dict[int, _Stream] = {}
        self._controls: list[bytes] = []
        self._out: list[bytes] = []

    def opening(self) -> bytes:
        """What a file must begin with so that everything encoded from now on can be read."""
        # The offset has no colon, as LabRecorder writes it and MNELAB expects it.
        now = datetime.now().astimezone().strftime("%Y-%m-%dT%H:%M:%S%z")
        header = (
            f"{_DECLARATION}<info><version>1.0</version><datetime>{now}</datetime>"
            f"<covert_bci_format>{RECORDING_FORMAT}</covert_bci_format></info>"
        )
        streams = [stream.header + stream.last_offset for stream in self._streams.values()]
        first = xdf.MAGIC + xdf.chunk(xdf.FILE_HEADER, header.encode())
        return b"".join([first, *streams, *self._controls])

    def encode(self, calls: Iterable[Call]) -> bytes:
        """Whole chunks, ending in a boundary from which a reader can go on after damage."""
        open_id = None
        for tag, stream_id, first, second in calls:
            stream = self._streams.get(stream_id)
            if tag != xdf.SAMPLES or (stream and stream.ordered and stream_id != open_id):
                self._release(open_id)
                open_id = stream_id if tag == xdf.SAMPLES else None
            try:
                if tag == xdf.STREAM_HEADER:
                    self._add(stream_id, first)
                elif stream is None:
                    raise ValueError("the stream was never added")
                elif tag == xdf.SAMPLES:
                    self._hold(stream, first, second)
                else:
                    stream.last_offset = xdf.chunk(tag, xdf.OFFSET.pack(first, second), stream_id)
                    self._out.append(stream.last_offset)
            # One bad call must not end the recording of everything else.
            except Exception as error:
                self._on_fault(f"Data of stream {stream_id} could not be recorded: {error}.")
        for stream_id in self._streams:
            self._release(stream_id)
        out, self._out = self._out, []
        return b"".join([*out, _BOUNDARY]) if out else b""

    def footers(self) -> bytes:
        return b"".join(
            xdf.chunk(
                xdf.STREAM_FOOTER,
                f"{_DECLARATION}<info><first_timestamp>{stream.first_stamp!r}</first_timestamp>"
                f"<last_timestamp>{stream.last_stamp!r}</last_timestamp>"
                f"<sample_count>{stream.n_samples}</sample_count></info>".encode(),
                stream_id,
            )
            for stream_id, stream in self._streams.items()
        )

    def _add(self, stream_id: int, xml: str | bytes) -> None:
        if stream_id in self._streams:
            raise ValueError("its ID is taken")
        info = parse_stream_info(xml)
        text = decoded(xml)
        if info.role == "eeg" or info.name == FEATURES:
            text = _declaring_gaps(text)
        header = xdf.chunk(xdf.STREAM_HEADER, text.encode(), stream_id)
        ordered = info.role != "other" or not info.name.startswith("bci-")
        self._streams[stream_id] = _Stream(info, header, ordered)
        self._out.append(header)

    def _hold(self, stream: _Stream, data: Any, stamps: Any) -> None:
        stamps = np.asarray(stamps, dtype=float).reshape(len(data))
        if stream.info.format != "string":
            data = np.asarray(data).reshape(len(stamps), len(stream.info.labels))
        if len(stamps):
            stream.held.append((data, stamps))

    def _release(self, stream_id: int | None) -> None:
        if stream_id is None or not (stream := self._streams[stream_id]).held:
            return
        held, stream.held = stream.held, []
        stamps = np.concatenate([stamps for _, stamps in held])
        step = _CHUNK_VALUES // len(stream.info.labels)
        try:
            data: Any = [rows for rows, _ in held]
            strings = stream.info.format == "string"
            data = [row for rows in data for row in rows] if strings else np.concatenate(data)
            for at in range(0, len(stamps), step):
                rows = slice(at, at + step)
                content = xdf.packed_samples(stream.info, data[rows], stamps[rows])
                self._out.append(xdf.chunk(xdf.SAMPLES, content, stream_id))
        except (ValueError, TypeError) as error:
            self._on_fault(f"Data of stream {stream_id} could not be recorded: {error}.")
            return
        if stream.info.role == "control":
            # The first says how the file was decoded, and the newest what holds now.
            self._controls = [*self._controls[:1], *self._controls[1:][-256:], self._out[-1]]
        if not stream.n_samples:
            stream.first_stamp = float(stamps[0])
        stream.last_stamp = float(stamps[-1])
        stream.n_samples += len(stamps)
