"""A file that is only appended to, and that moves elsewhere when its disk fails."""

import errno
import os
import shutil
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from io import FileIO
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
        try:
            self._check()
            self._write_waiting()
        except OSError as error:
            self._recover(error, self._waiting[0][1] if self._waiting else opening)
            return
        if self._failing and not self._waiting:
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
            content = self._waiting[0][0]
            self._file.seek(self._size)
            _write_all(self._file, content)
            self._size += len(content)
            self._waiting.popleft()

    def _recover(self, error: OSError, opening: bytes) -> None:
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
        for whole in (True, False):
            for folder in (self._place.parent, *self._rescue_folders):
                if self._move(folder, None if whole else opening):
                    self._failing = False
                    self.earlier += [] if whole else [old]
                    holds = "all of it" if whole else f"what follows the end of {old.name}"
                    self._report(
                        f"{cause} The recording continues in {self.path}, which holds {holds}."
                    )
                    return

    def _move(self, folder: Path, opening: bytes | None) -> bool:
        """Go on in a new file that begins with `opening`, or else with a copy of the old one."""
        size = self._size if opening is None else len(opening)
        waiting = sum(len(content) for content, _ in self._waiting)
        try:
            if folder in self._rescue_folders:
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            if shutil.disk_usage(folder).free < size + waiting + _SPARE_BYTES:
                return False
            path = free_path(folder / self._wanted.name)
            file = FileIO(path, "x+")
        except OSError:
            return False
        try:
            if opening is None:
                self._copy_to(file)
            else:
                _write_all(file, opening)
            # The first waiting batch is the proof that this place takes what the last one refused.
            first = self._waiting[0][0] if self._waiting else b""
            _write_all(file, first)
        except OSError:
            _discard(file, path)
            return False
        old, self._file = self._file, file
        self.path, self._place, self._size = path, path.absolute(), size + len(first)
        with suppress(OSError):
            old.close()
        if first:
            self._waiting.popleft()
        with suppress(OSError):
            self._write_waiting()
        return True

    def _copy_to(self, file: FileIO) -> None:
        self._file.seek(0)
        while left := self._size - file.tell():
            block = self._file.read(min(left, _COPY_BYTES))
            if not block:
                raise OSError(errno.EIO, "The file has shrunk")
            _write_all(file, block)
