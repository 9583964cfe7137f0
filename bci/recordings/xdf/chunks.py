"""The bytes of XDF 1.0: chunks, and the samples inside them."""

import struct
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from bci.core.stream_info import DTYPES, StreamInfo

MAGIC = b"XDF:"
FILE_HEADER, STREAM_HEADER, SAMPLES, CLOCK_OFFSET, BOUNDARY, STREAM_FOOTER = range(1, 7)
BOUNDARY_MARK = bytes.fromhex("43a546dccbf5410fb30ed5467383cbe4")
STREAM_TAGS = (STREAM_HEADER, SAMPLES, CLOCK_OFFSET, STREAM_FOOTER)
OFFSET = struct.Struct("<dd")

_STAMP = struct.Struct("<d")
_MARKED_STAMP = struct.Struct("<Bd")
_PIECE_BYTES = 2**20


class DamagedChunkError(Exception):
    """A chunk's content does not fit its stream's header."""


def _length(value: int) -> bytes:
    return struct.pack("<BB", 1, value) if value < 256 else struct.pack("<BI", 4, value)


def read_length(content: bytes, at: int) -> tuple[int, int]:
    """The number at `at`, and where the next item starts."""
    width = content[at] if at < len(content) else 0
    end = at + 1 + width
    if width not in (1, 4, 8) or end > len(content):
        raise DamagedChunkError
    return int.from_bytes(content[at + 1 : end], "little"), end


def chunk(tag: int, content: bytes, stream_id: int | None = None) -> bytes:
    """One whole chunk."""
    head = struct.pack("<H", tag) if stream_id is None else struct.pack("<HI", tag, stream_id)
    return _length(len(head) + len(content)) + head + content


def row_type(info: StreamInfo) -> np.dtype:
    """One stamped sample of a numeric stream."""
    values = ("values", DTYPES[info.format], (len(info.labels),))
    return np.dtype([("stamp_bytes", "u1"), ("stamp", "<f8"), values])


def packed_samples(info: StreamInfo, data: Any, stamps: Sequence[float] | np.ndarray) -> bytes:
    """The content of a samples chunk in which every sample has its stamp."""
    if info.format != "string":
        rows = np.empty(len(stamps), row_type(info))
        rows["stamp_bytes"], rows["stamp"] = 8, stamps
        rows["values"] = np.reshape(data, rows["values"].shape)
        return _length(len(rows)) + rows.tobytes()
    parts = [_length(len(stamps))]
    for row, stamp in zip(data, stamps, strict=True):
        if len(row) != len(info.labels):
            raise ValueError(f"a row has {len(row)} values, not {len(info.labels)}")
        parts.append(_MARKED_STAMP.pack(8, stamp))
        for value in row:
            text = value.encode(errors="replace") if isinstance(value, str) else bytes(value)
            parts += _length(len(text)), text
    return b"".join(parts)


class SampleReader:
    """Unpacks one stream's chunks in order. An omitted stamp follows from the one before it."""

    def __init__(self, info: StreamInfo) -> None:
        self._n_channels = len(info.labels)
        self._step_s = 1 / info.sfreq if info.sfreq else 0.0
        self._last = 0.0
        self._row = np.dtype("u1") if info.format == "string" else row_type(info)

    def stamped(self, content: bytes) -> Iterator[bytes]:
        """A numeric chunk as pieces of stamped rows, which can be joined and given to `arrays`."""
        n_samples, at = read_length(content, 0)
        size = self._row.itemsize
        if len(content) - at == n_samples * size and content[at::size].count(8) == n_samples:
            if n_samples:
                (self._last,) = _STAMP.unpack_from(content, len(content) - size + 1)
            step = (_PIECE_BYTES // size + 1) * size
            for start in range(at, len(content), step):
                yield content[start : start + step]
            return
        parts: list[bytes] = []
        n_values, n_parts = size - 9, 2 * (_PIECE_BYTES // size + 1)
        for _ in range(n_samples):
            start = self._stamp(content, at)
            at = start + n_values
            if at > len(content):
                raise DamagedChunkError
            if len(parts) == n_parts:
                yield b"".join(parts)
                parts.clear()
            parts += _MARKED_STAMP.pack(8, self._last), content[start:at]
        if at != len(content):
            raise DamagedChunkError
        if parts:
            yield b"".join(parts)

    def arrays(self, stamped: bytes) -> tuple[np.ndarray, np.ndarray]:
        """Values (n_samples, n_channels) and stamps (n_samples,) of stamped rows."""
        rows = np.frombuffer(stamped, self._row)
        return rows["values"].copy(), rows["stamp"].copy()

    def strings(self, content: bytes) -> Iterator[tuple[list[bytes], float]]:
        """The rows of a string chunk, each with its stamp."""
        n_samples, at = read_length(content, 0)
        for _ in range(n_samples):
            at = self._stamp(content, at)
            row = []
            for _ in range(self._n_channels):
                size, start = read_length(content, at)
                at = start + size
                if at > len(content):
                    raise DamagedChunkError
                row.append(content[start:at])
            yield row, self._last

    def _stamp(self, content: bytes, at: int) -> int:
        if at < len(content) and content[at] == 0:
            self._last += self._step_s
            return at + 1
        if at + 9 > len(content) or content[at] != 8:
            raise DamagedChunkError
        (self._last,) = _STAMP.unpack_from(content, at + 1)
        return at + 9
