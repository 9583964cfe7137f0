"""The journal's file, which is only ever appended to."""

import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bci.core.jsontext import plain, to_json
from bci.session.record.entries import Entry


class Journal:
    """Gives each new entry to `apply`, and writes it."""

    def __init__(self, path: Path, apply: Callable[[Entry], None]) -> None:
        self._path, self._apply = path, apply
        #: Why the file cannot be written just now.
        self.problem: str | None = None
        self._unwritten: list[Entry] = []

    def add(self, *entries: Entry, defer: bool = False) -> None:
        """With `defer`, the disk is not touched until the next `flush`."""
        for entry in entries:
            self._apply(entry)
        self._unwritten += entries
        if not defer:
            self.flush()

    def flush(self) -> None:
        """Write what waits. What cannot be written goes on waiting."""
        if not self._unwritten:
            return
        given = [{k: v for k, v in plain(e).items() if v is not None} for e in self._unwritten]
        text = "".join(to_json(entry) + "\n" for entry in given).encode()
        try:
            with self._path.open("a+b", buffering=0) as file:
                if size := file.seek(0, os.SEEK_END):
                    file.seek(size - 1)
                    text = text if file.read(1) == b"\n" else b"\n" + text
                if file.write(text) < len(text):
                    file.truncate(size)
                    raise OSError(0, "The disk is full")
                # A message is not worth the wait, which can be long on a busy disk.
                if any(entry.told is None for entry in self._unwritten):
                    with suppress(OSError):
                        os.fsync(file.fileno())
        except OSError as error:
            self.problem = (
                f"Cannot write {self._path}: {error.strerror}. Free some space or reconnect the "
                "disk, or the session cannot be resumed from here."
            )
        else:
            self._unwritten, self.problem = [], None
