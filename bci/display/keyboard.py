"""Leaves the keyboard to the participant's task."""

import ctypes
import sys

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QWidget

_ANY_PROCESS = -1


def let_the_task_take_it() -> None:
    """Windows gives a process the foreground only if the one that was just clicked allows it."""
    if sys.platform == "win32":
        ctypes.windll.user32.AllowSetForegroundWindow(_ANY_PROCESS)


def refuse_it(window: QWidget, refused: bool) -> None:
    """Ask the window manager not to give this window the keyboard when it is clicked."""
    flag = Qt.WindowType.WindowDoesNotAcceptFocus
    # The widget's own `setWindowFlag` would hide the window.
    if (handle := window.windowHandle()) and bool(handle.flags() & flag) != refused:
        handle.setFlag(flag, refused)


def is_refused(window: QWidget | None) -> bool:
    handle = window.windowHandle() if window else None
    return bool(handle and handle.flags() & Qt.WindowType.WindowDoesNotAcceptFocus)
