"""Writing XDF as data arrives, without ever making the caller wait for the disk."""

import atexit
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, Self

from bci.core.errors import InputError
from bci.core.files import require_new, writing
from bci.core.inputs import Header, ReadOptions, Samples
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.encoder import Call, XdfEncoder
from bci.recordings.xdf.reader import read_xdf
from bci.recordings.xdf.safe_file import SafeFile, default_rescue_folders

_WRITE_EVERY_S = 0.25
_WATCH_EVERY_S = 1.0
_CALLS_PER_BATCH = 4096


def _contents(path: Path) -> str:
    """How much EEG a file really holds, found by reading it back."""
    n_samples, duration_s, sfreq = 0, 0.0, 1.0
    try:
        for event in read_xdf(path, ReadOptions()):
            if isinstance(event, Header):
                sfreq = event.sfreq
            elif isinstance(event, Samples):
                n_samples += len(event.stamps)
                duration_s += len(event.stamps) / sfreq
    except (OSError, InputError):
        if not n_samples:
            return f"{path} is gone or holds no readable EEG"
    return f"{path} holds {n_samples} EEG samples ({duration_s:.1f} s)"


class Recorder:
    """A new XDF file. Any thread may call; a thread of its own writes the calls in their order.

    `on_problem` is called from that thread with a sentence for the operator, which also stays in
    `problem`. If the disk fails, the recording moves to a rescue folder and `path` follows it.
    """

    def __init__(
        self,
        path: Path | str,
        *,
        on_problem: Callable[[str], None],
        rescue_folders: Sequence[Path] | None = None,
    ) -> None:
        path = Path(path)
        require_new(path)
        self.problem: str | None = None
        #: After `close`: None if all was saved, else a sentence on what the files hold.
        self.unsaved: str | None = None
        self._all_encoded, self._all_written = True, False
        self._on_problem = on_problem
        self._calls: deque[Call] = deque()
        self._encoder = XdfEncoder(self._not_encoded)
        folders = default_rescue_folders() if rescue_folders is None else rescue_folders
        with writing(path):
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = SafeFile(path, self._encoder.opening(), folders, self._report)
        self._closing = False
        self._wake, self._closed = threading.Event(), threading.Event()
        self._written_at = time.monotonic()
        self._writer = threading.Thread(target=self._write, name="recorder", daemon=True)
        self._writer.start()
        threading.Thread(target=self._watch, name="recorder-watch", daemon=True).start()
        atexit.register(self.close)

    @property
    def path(self) -> Path:
        return self._file.path

    @property
    def files(self) -> list[Path]:
        """The recording's parts in order: one, unless a disk failed and could not be copied."""
        return [*self._file.earlier, self.path]

    def add_stream(self, stream_id: int, xml: str | bytes) -> None:
        """Declare a stream by its LSL description, under an ID not used before."""
        self._calls.append((xdf.STREAM_HEADER, stream_id, xml, None))
        # At once, so that a file is a recording however early the program is killed.
        self._wake.set()

    def samples(self, stream_id: int, data: Any, stamps: Any) -> None:
        """Record an array (n_samples, n_channels) or rows of strings, which must not change."""
        self._calls.append((xdf.SAMPLES, stream_id, data, stamps))

    def clock_offset(self, stream_id: int, collection_time: float, offset_s: float) -> None:
        """Record that at `collection_time` on the stream's clock, local time was `offset_s` on."""
        self._calls.append((xdf.CLOCK_OFFSET, stream_id, collection_time, offset_s))

    def close(self) -> None:
        """Write all that waits and the footers. This alone waits for the disk."""
        self._closing = True
        self._wake.set()
        self._writer.join()
        atexit.unregister(self.close)
        if not (self._all_encoded and self._all_written) and not self.unsaved:
            held = "; ".join(map(_contents, self.files))
            self.unsaved = f"Not all of the recording could be saved. {held}."
        elif gone := [str(path) for path in self._file.earlier if not path.is_file()]:
            self.unsaved = (
                f"The start of the recording was in {', '.join(gone)}, which cannot be found now. "
                f"{_contents(self.path)}."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _not_encoded(self, problem: str) -> None:
        self._all_encoded = False
        self._report(problem)

    def _report(self, problem: str) -> None:
        if problem != self.problem:
            self.problem = problem
            # A fault in the listener must not stop the writing.
            with suppress(Exception):
                self._on_problem(problem)

    def _write(self) -> None:
        try:
            while not self._closing:
                self._wake.wait(_WRITE_EVERY_S)
                self._wake.clear()
                self._write_calls()
            self._write_calls()
            self._file.append(self._encoder.footers(), self._encoder.opening())
            self._all_written = self._file.close(self._encoder.opening())
        finally:
            self._closed.set()

    def _write_calls(self) -> None:
        n_calls = len(self._calls)
        for done in range(0, max(n_calls, 1), _CALLS_PER_BATCH):
            calls = [self._calls.popleft() for _ in range(min(_CALLS_PER_BATCH, n_calls - done))]
            opening = self._encoder.opening()
            self._file.append(self._encoder.encode(calls), opening)
            self._written_at = time.monotonic()

    def _watch(self) -> None:
        """Syncs and times the writer, each on its own thread, since a bad disk blocks both."""
        syncer, stall, late_before = None, None, False
        while not self._closed.wait(_WATCH_EVERY_S):
            if syncer is None or not syncer.is_alive():
                syncer = threading.Thread(target=self._file.sync, name="recorder-sync", daemon=True)
                syncer.start()
            late = time.monotonic() - self._written_at > _WATCH_EVERY_S
            # Twice in a row, since a process that was suspended is late once with a sound disk.
            if late and late_before and self.problem is None:
                stall = (
                    f"The disk of {self.path} is not keeping up. Data are buffered in memory, so "
                    "do not force the program to quit."
                )
                self._report(stall)
            elif not late and self.problem == stall:
                self.problem = None
            late_before = late
