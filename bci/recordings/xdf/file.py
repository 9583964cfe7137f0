"""Walking over the whole chunks of an XDF file that may be cut short or damaged."""

import gzip
import os
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from bci.core import limits
from bci.core.errors import InputError
from bci.core.stream_info import StreamInfo, parse_stream_info
from bci.recordings.xdf import chunks as xdf

MAX_STREAMS = 1024
#: Compressed EEG grows about twofold, and a file of flat channels perhaps a hundredfold.
MAX_EXPANSION = 300

_BLOCK_BYTES = 2**20


class XdfFile:
    """An open XDF file, and what was found wrong with it so far."""

    def __init__(self, path: Path, file: IO[bytes]) -> None:
        self.path = path
        self._file = file
        self._size = file.seek(0, os.SEEK_END)
        self._cut = False
        self._damaged_at: int | None = None
        self._headers_at: set[int] = set()
        #: Why a stream's header was refused, for the first such stream.
        self.refusal: InputError | None = None
        if self.read(0, len(xdf.MAGIC)) != xdf.MAGIC:
            raise InputError(f"{path} does not have an XDF header. Is it the correct file?")

    def read(self, start: int, size: int) -> bytes:
        self._file.seek(start)
        return self._file.read(size)

    def chunks(
        self, at: int = len(xdf.MAGIC), until: int | None = None
    ) -> Iterator[tuple[int, int, int, int]]:
        """Tag, stream ID, and the content's start and size, for each chunk of a stream."""
        seek, read, number = self._file.seek, self._file.read, int.from_bytes
        until = self._size if until is None else until
        while at < until:
            seek(at)
            head = read(15) or b"\0"
            width = head[0]
            size = number(head[1 : 1 + width], "little")
            tag = number(head[1 + width : 3 + width], "little")
            end = at + 1 + width + size
            smallest = 6 if tag in xdf.STREAM_TAGS else 2
            if width not in (1, 4, 8) or not 0 < tag < 256 or size < smallest or end > self._size:
                at = self._after_next_boundary(at)
                continue
            if size > limits.MAX_XDF_CHUNK_BYTES:
                at = self._after_oversized(at, size)
                continue
            if smallest == 6:
                yield tag, number(head[3 + width : 7 + width], "little"), at + 7 + width, size - 6
            at = end

    def stream_info(self, start: int, size: int) -> StreamInfo | None:
        """A stream's header. One that is refused costs only its own stream."""
        self._headers_at.add(start)
        if len(self._headers_at) > MAX_STREAMS:
            raise InputError(f"{self.path} has over {MAX_STREAMS} streams. Save fewer in a file.")
        try:
            return parse_stream_info(self.read(start, min(size, limits.MAX_HEADER_BYTES + 1)))
        except InputError as error:
            self.refusal = self.refusal or error
            return None

    def clock_offset(self, start: int, size: int) -> tuple[float, float] | None:
        """When an offset was measured, by the stream's clock, and the offset."""
        if size == xdf.OFFSET.size:
            measured, offset_s = xdf.OFFSET.unpack(self.read(start, size))
            if abs(measured) + abs(offset_s) < 1e18:
                return measured, offset_s
        self.note_damage(start)
        return None

    def note_damage(self, at: int) -> None:
        if self._damaged_at is None:
            self._damaged_at = at

    def notices(self) -> Iterator[str]:
        if self.refusal:
            yield f"A stream of {self.path.name} was left out. {self.refusal}"
        if self._damaged_at is not None:
            yield (
                f"{self.path.name} is damaged near byte {self._damaged_at}. The damaged parts were "
                "skipped."
            )
        if self._cut:
            yield (f"{self.path.name} is truncated. It was read up to its last complete chunk.")

    def _after_oversized(self, at: int, size: int) -> int:
        # No true chunk holds a boundary, so one inside it shows that only the length is damaged.
        after = self._after_next_boundary(at)
        if after >= at + size:
            raise InputError(
                f"{self.path} has a chunk of {size} bytes, over the limit of "
                f"{limits.MAX_XDF_CHUNK_BYTES}. Save it again in smaller chunks."
            )
        return after

    def _after_next_boundary(self, start: int) -> int:
        at, step = start, 256
        while at < self._size:
            found = self.read(at, step + len(xdf.BOUNDARY_MARK)).find(xdf.BOUNDARY_MARK)
            if found >= 0:
                self.note_damage(start)
                return at + found + len(xdf.BOUNDARY_MARK)
            at, step = at + step, min(2 * step, _BLOCK_BYTES)
        self._cut = True
        return self._size


def _unpack(path: Path, packed: IO[bytes], target: IO[bytes]) -> None:
    limit = MAX_EXPANSION * path.stat().st_size + 64 * _BLOCK_BYTES
    packed.seek(0)
    with gzip.open(packed) as source:
        try:
            while block := source.read1(_BLOCK_BYTES):
                target.write(block)
                if target.tell() > limit:
                    raise InputError(
                        f"{path} unpacks to over {MAX_EXPANSION} times its size. If it is a "
                        "recording, unpack it with gzip first."
                    )
        except (EOFError, zlib.error, gzip.BadGzipFile):
            # A stray byte makes the rest look as it is: cut short.
            target.write(b"\0")


@contextmanager
def open_xdf(path: Path) -> Iterator[XdfFile]:
    """Open a plain or gzipped XDF file."""
    with path.open("rb", buffering=2**16) as file:
        if file.read(2) != b"\x1f\x8b":
            yield XdfFile(path, file)
            return
        with tempfile.TemporaryFile() as unpacked:
            _unpack(path, file, unpacked)
            yield XdfFile(path, unpacked)
