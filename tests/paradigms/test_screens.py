"""The numbering of screens."""

import subprocess
import sys
from itertools import permutations

from bci.core.screens import in_order


def test_the_main_screen_is_first_and_the_others_count_from_the_left():
    others = [(-1920, 0), (1920, -1080), (1920, 0)]
    for listed in permutations(others):
        assert in_order([(0, 0), *listed], lambda corner: corner) == [(0, 0), *others]


def test_qt_and_pyglet_see_both_monitors(desktop):
    for script in (
        "import pyglet; print([s.x for s in pyglet.canvas.get_display().get_screens()])",
        "from PyQt6.QtGui import QGuiApplication as A; a = A([]);"
        "print([s.geometry().x() for s in a.screens()])",
    ):
        seen = subprocess.check_output([sys.executable, "-c", script], env=desktop.env, text=True)
        assert seen.strip() == "[0, 1366]"
