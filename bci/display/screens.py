"""Whether windows can be opened. Qt aborts its process where they cannot, so a child asks it."""

import json
import os
import subprocess
import sys
from dataclasses import dataclass

from bci.core.errors import InputError
from bci.core.screens import in_order

Area = tuple[int, int, int, int]


@dataclass(frozen=True)
class Screen:
    """`size_px` is in the task's pixels, and `room` is what windows may use, in Qt's."""

    name: str
    size_px: tuple[int, int]
    room: Area


def require_screen() -> Area:
    """Left, top, width and height of the room on the main screen. InputError says why none is."""
    return list_screens()[0].room


def list_screens() -> list[Screen]:
    """The screens as `window.screen` counts them. InputError says why there is none."""
    remedy = "Run this on a desktop, or under xvfb-run."
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError(f"There is no screen: DISPLAY is not set. {remedy}")
    command = [sys.executable, "-P", "-m", __name__]
    try:
        done = subprocess.run(command, capture_output=True, timeout=60, stdin=subprocess.DEVNULL)
    except subprocess.TimeoutExpired:
        raise InputError(f"The display does not respond. {remedy}") from None
    if done.returncode:
        said = [line for line in done.stderr.decode(errors="replace").splitlines() if line.strip()]
        why = said[-1] if said and said[0].startswith("Traceback") else "".join(said[:1])
        why = why or f"Qt ended with status {done.returncode}"
        raise InputError(f"No window can be opened ({why}). {remedy} `bci doctor` checks more.")
    listed = json.loads(done.stdout.splitlines()[-1])
    return [Screen(name, tuple(size_px), tuple(room)) for name, size_px, room in listed]


def _print_screens() -> None:
    from PyQt6.QtGui import QGuiApplication

    application = QGuiApplication([])
    listed = []
    for screen in in_order(application.screens(), lambda s: (s.geometry().x(), s.geometry().y())):
        # On macOS the task counts in the system's points, as Qt does everywhere.
        size = screen.size() * (1.0 if sys.platform == "darwin" else screen.devicePixelRatio())
        room = screen.availableGeometry().getRect()
        listed.append((screen.name(), (size.width(), size.height()), room))
    assert listed, "Qt sees no screen"
    print(json.dumps(listed))


if __name__ == "__main__":
    _print_screens()
