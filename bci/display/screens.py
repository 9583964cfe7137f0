"""Whether windows can be opened. Qt aborts its process where they cannot, so a child asks it."""

import json
import os
import subprocess
import sys

from bci.core.errors import InputError

Area = tuple[int, int, int, int]


def require_screen() -> Area:
    """Left, top, width and height of the room on the main screen. InputError says why none is."""
    remedy = "Run this on a desktop, or under xvfb-run."
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError(f"There is no screen: DISPLAY is not set. {remedy}")
    command = [sys.executable, "-P", "-m", __name__]
    try:
        done = subprocess.run(command, capture_output=True, timeout=60, stdin=subprocess.DEVNULL)
    except subprocess.TimeoutExpired:
        raise InputError(f"The screen does not answer. {remedy}") from None
    if done.returncode:
        said = [line for line in done.stderr.decode(errors="replace").splitlines() if line.strip()]
        why = said[-1] if said and said[0].startswith("Traceback") else "".join(said[:1])
        raise InputError(f"No window can be opened ({why}). {remedy} `bci doctor` checks more.")
    left, top, width, height = json.loads(done.stdout.splitlines()[-1])
    return left, top, width, height


if __name__ == "__main__":
    from PyQt6.QtGui import QGuiApplication

    application = QGuiApplication([])
    screen = application.primaryScreen()
    assert screen
    print(json.dumps(screen.availableGeometry().getRect()))
