"""A virtual desktop with two monitors and a window manager, worked by real clicks and keys."""

import contextlib
import os
import re
import shutil
import subprocess

import psutil
import pytest
from PIL import ImageGrab

from tests.support import wait_until

WIDTH, HEIGHT = 1366, 768
#: Left, top, width and height of each monitor.
MONITORS = [(0, 0, WIDTH, HEIGHT), (WIDTH, 0, WIDTH, HEIGHT)]


@contextlib.contextmanager
def _running(command, **options):
    with subprocess.Popen(command, stderr=subprocess.DEVNULL, **options) as process:
        try:
            yield process
        finally:
            process.terminate()


@contextlib.contextmanager
def virtual_screen(width, height):
    """Runs Xvfb, and gives its DISPLAY value."""
    if shutil.which("Xvfb") is None:
        pytest.skip("Xvfb is not installed")
    read, write = os.pipe()
    command = ["Xvfb", "-displayfd", str(write), "-screen", "0", f"{width}x{height}x24"]
    with _running([*command, "-noreset", "-nolisten", "tcp"], pass_fds=[write]):
        os.close(write)
        with os.fdopen(read) as pipe:
            number = pipe.readline().strip()
        yield f":{number}"


@contextlib.contextmanager
def two_monitors(manager=("openbox", "--sm-disable")):
    """Runs a `Desktop` under this window manager."""
    for program in (manager[0], "xrandr", "xdotool", "xwininfo", "wmctrl"):
        if shutil.which(program) is None:
            pytest.skip(f"{program} is not installed")
    with virtual_screen(2 * WIDTH, HEIGHT) as display:
        desktop = Desktop(display)
        for name, output, (x, y, w, h) in zip("AB", ("screen", "none"), MONITORS, strict=True):
            desktop.run("xrandr", "--setmonitor", name, f"{w}/344x{h}/194+{x}+{y}", output)
        with _running(manager, env=desktop.env, stdout=subprocess.DEVNULL) as process:
            desktop.manager = psutil.Process(process.pid)
            wait_until(lambda: desktop.run("wmctrl", "-m", check=False))
            yield desktop


class Desktop:
    """Start programs with `env`, or with DISPLAY set to `display`. A window is its X11 number."""

    def __init__(self, display):
        self.display = display
        #: The window manager's process, if there is one.
        self.manager = None

    @property
    def env(self):
        return os.environ | {"DISPLAY": self.display, "QT_QPA_PLATFORM": "xcb"}

    def run(self, *command, check=True):
        words = [str(word) for word in command]
        done = subprocess.run(
            words, env=self.env, capture_output=True, text=True, check=check, timeout=30
        )
        return done.stdout.strip()

    def windows(self):
        """The title of each window."""
        rows = [row.split(None, 3) for row in self.run("wmctrl", "-l", check=False).splitlines()]
        return {int(row[0], 16): "".join(row[3:]) for row in rows}

    def window(self, title):
        """Wait for a window with this in its title."""
        return wait_until(lambda: next((w for w, t in self.windows().items() if title in t), None))

    def geometry(self, window):
        """Left, top, width and height on the desktop, without the frame."""
        text = self.run("xwininfo", "-id", window)
        names = ("Absolute upper-left X", "Absolute upper-left Y", "Width", "Height")
        return tuple(int(re.search(rf"{name}: +(-?\d+)", text)[1]) for name in names)

    def active(self):
        """The window that gets the keys, or 0."""
        return int(self.run("xdotool", "getwindowfocus", check=False) or 0)

    def click(self, x, y, window=None, button=1):
        """Click at a point of the desktop, or of a window, and wait until it has arrived.

        A window manager freezes the pointer until it has passed a click on, but not the keyboard,
        so keys could overtake the click. The pointer moves again only once the click is through.
        """
        left, top = self.geometry(window)[:2] if window else (0, 0)
        x, y = int(left + x), int(top + y)
        self.run("xdotool", "mousemove", x, y, "click", button, "mousemove", x + 1, y)
        wait_until(lambda: not self.run("xdotool", "getmouselocation").startswith(f"x:{x} y:{y} "))

    def press(self, *keys):
        """Keys by their X11 names, such as "Left", "space" or "ctrl+a"."""
        self.run("xdotool", "key", *keys)

    def type(self, text):
        self.run("xdotool", "type", "--", text)

    def close(self, window):
        """As the button in the window's frame does."""
        self.run("wmctrl", "-i", "-c", window)

    def screenshot(self, path=None, monitor=None):
        """The desktop or one monitor as a Pillow image, which is also saved if a path is given."""
        image = ImageGrab.grab(xdisplay=self.display).convert("RGB")
        if monitor is not None:
            x, y, width, height = MONITORS[monitor]
            image = image.crop((x, y, x + width, y + height))
        if path:
            image.save(path)
        return image
