"""Child processes that are steered by JSON lines on their pipes, and the child's end of those.

A message is a dataclass, with a literal field that tells it from the others. A child that is stuck
never blocks its parent, and a child ends when its standard input does.
"""

import json
import os
import queue
import runpy
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import IO, Any

import psutil
from pydantic import TypeAdapter

from bci.core.jsontext import to_json

_adapter = cache(TypeAdapter)


class _Inbox(queue.SimpleQueue[Any]):
    def fill(self, pipe: IO[bytes]) -> None:
        with pipe:
            for line in pipe:
                # Libraries print to standard output too.
                with suppress(ValueError):
                    if isinstance(message := json.loads(line), dict):
                        self.put(message)

    def take(self, types: Any) -> list[Any]:
        return [_adapter(types).validate_python(self.get()) for _ in range(self.qsize())]


class Child:
    """`python -m` with these arguments. Ctrl-C spares it, so that the parent ends it in order."""

    def __init__(self, arguments: Sequence[object]) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", *map(str, arguments)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            env=os.environ | {"PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
            # On Windows, a hidden terminal of its own: Ctrl-C and closing reach only ours.
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
        self.pid = self._process.pid
        self._inbox = _Inbox()
        self._outbox: dict[object, str] = {}
        self._posted: dict[type, object] = {}
        self._errors: deque[str] = deque(maxlen=40)
        self._changed = threading.Condition()
        self._closing = False
        self._readers = [_thread(self._read), _thread(self._read_errors)]
        _thread(self._write)

    @classmethod
    def bound(cls, arguments: Sequence[object]) -> "Child":
        """A module that does not watch its input, made to end with its parent all the same."""
        return cls([__name__, *arguments])

    def lower_priority(self) -> None:
        """Let stimuli and decoding come first when the processor is busy."""
        with suppress(psutil.Error):
            psutil.Process(self.pid).nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 5))

    def send(self, message: object) -> None:
        """Queue a message. All are delivered, in order."""
        self._queue(object(), message)

    def post(self, message: object) -> None:
        """Send it if it differs from the last of its type. A lagging child gets only the newest."""
        if self._posted.get(type(message)) != message:
            self._posted[type(message)] = message
            self._queue(type(message), message)

    def receive(self, types: Any = dict) -> list[Any]:
        """What the child has said since the last call, each as one of this union of types."""
        return self._inbox.take(types)

    def status(self) -> int | None:
        """The exit status, once the child has ended and `receive` has given all that it said."""
        heard = not self._readers[0].is_alive() and self._inbox.empty()
        return self._process.poll() if heard else None

    def last_words(self) -> str:
        """Why the child ended, as far as it said."""
        self._readers[1].join(1.0)
        status = self._process.poll() or 0
        if status < 0:
            return f"it was ended by signal {-status}"
        errors = list(self._errors)
        reasons = [line.removeprefix("Error: ") for line in errors if line.startswith("Error: ")]
        return (reasons or errors or [f"it exited with status {status}"])[-1]

    def close(self) -> None:
        """Ask the child to end, by closing its standard input after the last message."""
        with self._changed:
            self._closing = True
            self._changed.notify()

    def stop(self, grace_s: float = 5.0) -> None:
        """End the child: by asking, then by force."""
        self.close()
        try:
            self._process.wait(grace_s)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        for reader in self._readers:
            reader.join(1.0)

    def _queue(self, key: object, message: object) -> None:
        line = to_json(message) + "\n"
        with self._changed:
            self._outbox[key] = line
            self._changed.notify()

    def _write(self) -> None:
        assert self._process.stdin
        with suppress(OSError), self._process.stdin as pipe:
            while True:
                with self._changed:
                    self._changed.wait_for(lambda: self._outbox or self._closing)
                    text, self._outbox = "".join(self._outbox.values()), {}
                if not text:
                    return
                pipe.write(text.encode())
                pipe.flush()

    def _read(self) -> None:
        assert self._process.stdout
        self._inbox.fill(self._process.stdout)

    def _read_errors(self) -> None:
        assert self._process.stderr
        with self._process.stderr as pipe:
            for line in pipe:
                if text := line.decode(errors="replace").strip():
                    self._errors.append(text)


def take_standard_input() -> int:
    """Move standard input to a new file descriptor, on which a thread may safely wait.

    A pending read of standard input itself would hang the interpreter's shutdown, and on Windows
    the loading of libraries that look at it, such as PortAudio.
    """
    descriptor = os.dup(0)
    with Path(os.devnull).open("rb") as nothing:
        os.dup2(nothing.fileno(), 0)
    return descriptor


class Parent:
    """The child's end of the pipes. `gone` is set when the parent closes them or dies."""

    def __init__(self) -> None:
        self.gone = threading.Event()
        self._inbox = _Inbox()
        self._pipe = os.fdopen(take_standard_input(), "rb")
        _thread(self._read)

    def send(self, message: object) -> None:
        with suppress(OSError):
            os.write(1, (to_json(message) + "\n").encode())

    def receive(self, types: Any = dict, *, wait: bool = False) -> list[Any]:
        """What the parent has said since the last call. With `wait`, nothing only if it is gone."""
        while wait and self._inbox.empty() and not self.gone.wait(0.01):
            pass
        return self._inbox.take(types)

    def _read(self) -> None:
        with suppress(OSError):
            self._inbox.fill(self._pipe)
        self.gone.set()


def _thread(target: Callable[[], None]) -> threading.Thread:
    thread = threading.Thread(target=target, daemon=True)
    thread.start()
    return thread


def _run_bound() -> None:
    parent = Parent()

    def watch() -> None:
        parent.gone.wait()
        os._exit(1)

    _thread(watch)
    del sys.argv[0]
    runpy.run_module(sys.argv[0], run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _run_bound()
