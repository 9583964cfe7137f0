"""Requests from outside that a process should end in good order."""

import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

#: Windows' CTRL_CLOSE_EVENT, CTRL_LOGOFF_EVENT and CTRL_SHUTDOWN_EVENT.
_CLOSING_EVENTS = (2, 5, 6)


@contextmanager
def interruption() -> Iterator[threading.Event]:
    """Turns Ctrl-C, a request to terminate and a closed terminal into an event."""
    event = threading.Event()
    names = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    # What is ignored, as under nohup, stays so. Ctrl-C always counts.
    numbers = [n for n in numbers if n == signal.SIGINT or signal.getsignal(n) != signal.SIG_IGN]
    before = [signal.signal(number, lambda *_: event.set()) for number in numbers]
    try:
        with _outlasting_the_terminal(event):
            yield event
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)


@contextmanager
def _outlasting_the_terminal(event: threading.Event) -> Iterator[None]:
    """When its terminal is closed, Windows ends a process as soon as the handler returns.

    So ours waits for the end of the `with` block. Windows allows that about five seconds.
    """
    if sys.platform == "win32":
        import ctypes
        from ctypes import wintypes

        ended = threading.Event()

        def handle(kind: int) -> bool:
            if kind not in _CLOSING_EVENTS:
                return False
            event.set()
            return ended.wait()

        handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(handle)
        ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, True)
        try:
            yield
        finally:
            ended.set()
            ctypes.windll.kernel32.SetConsoleCtrlHandler(handler, False)
    else:
        yield
