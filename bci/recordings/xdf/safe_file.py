"""A file that is only appended to, and that moves elsewhere when its disk fails."""

import errno
import os
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from io import FileIO
from itertools import product
from pathlib import Path

from bci.core.files import free_path

_SPARE_BYTES = 32 * 2**20
_COPY_BYTES = 2**20


class UnsavedError(Exception):
    """Data could not be saved. The message says what the file holds; the exit status is 1."""


def default_rescue_folders() -> list[Path]:
    """Where a recording goes on when its own folder fails."""
    places = []
    for place in (Path.home, tempfile.gettempdir):
        with suppress(OSError, RuntimeError):
            places.append(Path(place()) / "covert-bci-rescue")
    return places


def _write_all(file: FileIO, content: bytes) -> None:
    view = memoryview(content)
    while view:
        view = view[os.write(file.fileno(), view) :]


def _discard(file: FileIO, path: Path) -> None:
    with suppress(OSError):
        file.close()
    with suppress(OSError):
        path.unlink()


class SafeFile:
    """Keeps what cannot be written in memory until it can be, here or in a rescue folder.

    Only `sync` may be called from a second thread.
    """

    def __init__(
        self,
        path: Path,
        opening: bytes,
        rescue_folders: Sequence[Path],
        report: Callable[[str], None],
    ) -> None:
        self.path = self._wanted = path
        #: Earlier files that hold the start of the recording, which `path` lacks.
        self.earlier: list[Path] = []
        self._rescue_folders = rescue_folders
        self._report = report
        self._waiting: deque[tuple[bytes, bytes]] = deque()
        self._failing = False
        self._sync_error: OSError | None = None
        self._size = len(opening)
        # Absolute, so that a change of working directory does not look like a vanished file.
        self._place = path.absolute()
        self._file = FileIO(path, "x+")
        try:
            _write_all(self._file, opening)
        except OSError:
            _discard(self._file, path)
            raise

    def append(self, content: bytes, opening: bytes) -> None:
        """Write `content` after all that still waits. `opening` would precede it in a new file."""
        if content:
            self._waiting.append((content, opening))
        intact = False
        try:
            self._check()
            intact = True
            self._write_waiting()
        except OSError as error:
            self._recover(error, self._waiting[0][1] if self._waiting else opening, intact=intact)
        if self._failing and intact and not self._waiting:
            self._failing = False
            self._report(f"{self.path} can be written again, and nothing was lost.")

    def sync(self) -> None:
        """Have the system put what was written on the disk, against a power cut."""
        file = self._file
        try:
            os.fsync(file.fileno())
        except ValueError:
            return  # It was closed meanwhile, by a rescue or the end of the recording.
        except OSError as error:
            if file is self._file and error.errno in (errno.EIO, errno.ENOSPC, errno.ENODEV):
                self._sync_error = error

    def close(self, opening: bytes) -> bool:
        """Returns whether all that was appended is saved."""
        self.sync()
        if self._sync_error:
            self.append(b"", opening)
        with suppress(OSError):
            self._file.close()
        if self._waiting:
            lost = sum(len(content) for content, _ in self._waiting)
            self._report(
                f"The last {lost / 1e6:.2f} MB of the recording could not be written anywhere and "
                f"are lost. {self.path} holds what came before."
            )
        return not (self._waiting or self._failing)

    def _check(self) -> None:
        if self._sync_error:
            error, self._sync_error = self._sync_error, None
            raise error
        # Writing to a deleted file succeeds, and the data vanish when it is closed.
        if not os.path.samestat(os.fstat(self._file.fileno()), self._place.stat()):
            raise OSError(errno.ENOENT, "Another file has taken its place")

    def _write_waiting(self) -> None:
        while self._waiting:
            self._write_first_batch()

    def _write_first_batch(self) -> None:
        content = self._waiting[0][0]
        self._file.seek(self._size)
        _write_all(self._file, content)
        self._size += len(content)
        self._waiting.popleft()

    def _recover(self, error: OSError, opening: bytes, *, intact: bool) -> None:
        """Find a place that takes what waits. That may be the old file, if it is `intact`."""
        old = self.path
        cause = f"Cannot write the recording {old}: {error.strerror}."
        if not self._failing:
            self._failing = True
            self._report(
                f"{cause} New data are kept in memory and writing is tried again. Free some "
                "space or reconnect the disk."
            )
        with suppress(OSError):
            self._file.truncate(self._size)
        for whole, folder in product((True, False), (self._place.parent, *self._rescue_folders)):
            if not (new := self._new_file(folder, None if whole else opening)):
                continue
            # The new file may only have found room that has just come for the old one too.
            if intact and self._takes_first_batch():
                _discard(*new)
            else:
                self._move_to(*new)
                self._failing = False
                self.earlier += [] if whole else [old]
                holds = "all of it" if whole else f"what follows the end of {old.name}"
                self._report(
                    f"{cause} The recording continues in {self.path}, which holds {holds}."
                )
            with suppress(OSError):
                self._write_waiting()
            return

    def _takes_first_batch(self) -> bool:
        try:
            self._write_first_batch()
        except OSError:
            with suppress(OSError):
                self._file.truncate(self._size)
            return False
        return True

    def _new_file(self, folder: Path, opening: bytes | None) -> tuple[FileIO, Path] | None:
        """It holds `opening`, or else a copy of the old file, and then the first waiting batch."""
        size = self._size if opening is None else len(opening)
        waiting = sum(len(content) for content, _ in self._waiting)
        try:
            if folder in self._rescue_folders:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if shutil.disk_usage(folder).free < size + waiting + _SPARE_BYTES:
                return None
            path = free_path(folder / self._wanted.name)
            file = FileIO(path, "x+")
        except OSError:
            return None
        try:
            if opening is None:
                self._copy_to(file)
            else:
                _write_all(file, opening)
            # The first waiting batch is the proof that this place takes what the last one refused.
            _write_all(file, self._waiting[0][0] if self._waiting else b"")
        except OSError:
            _discard(file, path)
            return None
        return file, path

    def _move_to(self, file: FileIO, path: Path) -> None:
        old, self._file = self._file, file
        self.path, self._place, self._size = path, path.absolute(), file.tell()
        with suppress(OSError):
            old.close()
        if self._waiting:
            self._waiting.popleft()

    def _copy_to(self, file: FileIO) -> None:
        self._file.seek(0)
        while left := self._size - file.tell():
            block = self._file.read(min(left, _COPY_BYTES))
            if not block:
                raise OSError(errno.EIO, "The file has shrunk")
            _write_all(file, block)
