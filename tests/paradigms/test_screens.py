"""The numbering of screens, and the code for Windows, on mocks."""

import subprocess
import sys
from itertools import permutations
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from bci.core.screens import in_order
from paradigms.screen import system
from paradigms.screen.keyboard import Keyboard
from paradigms.screen.place import Place
from paradigms.screen.window import Screen
from paradigms.settings.schema import Settings, WindowSettings

LEFT, MAIN = (SimpleNamespace(x=x, y=0, width=1920, height=1080) for x in (-1920, 0))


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


def test_windows_may_list_its_main_screen_last(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    places = [Place(WindowSettings(screen=n), [LEFT, MAIN]) for n in (0, 1)]
    assert [(place.index, place.corner) for place in places] == [(1, (0, 0)), (0, (-1920, 0))]


@pytest.mark.parametrize("movable", [True, False])
def test_a_misplaced_window_is_moved_or_reported(movable):
    handle = Mock(width=1920, height=1080, get_location=lambda: (0, 0))
    if movable:
        handle.set_location = lambda *to: setattr(handle, "get_location", lambda: to)
    settings = Settings(window=WindowSettings(screen=1))
    screen = Mock(_handle=handle, _system=system.System(handle, float), _settings=settings)
    warnings = Screen._settle(screen, Place(settings.window, [MAIN, LEFT]))
    assert ["could not be put on screen 1" in text for text in warnings] == [True] * (not movable)


def test_windows_is_asked_for_true_pixels(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    monkeypatch.setattr(system.ctypes, "windll", libraries := Mock(), raising=False)
    system.use_true_pixels()
    libraries.shcore.SetProcessDpiAwareness.assert_called_once_with(2)


@pytest.mark.parametrize("allowed", [True, False])
def test_windows_may_refuse_the_keyboard(allowed):
    handle, libraries = Mock(_hwnd=7), Mock()
    libraries.user32.GetAsyncKeyState.return_value = 0
    libraries.user32.GetForegroundWindow = lambda: 7 if allowed and handle.activate.called else 8
    keyboard = Keyboard(system.Windows(handle, float, libraries), float)
    keyboard.keep(True)
    keyboard.attend()
    assert (keyboard.held(), keyboard.was_lost()) == (allowed, True)
    keyboard.watch()
    assert keyboard.was_lost() != allowed


@pytest.mark.parametrize(
    ("message_ms", "ticks_ms", "polled_s", "expected_s"),
    [(1000, 1250, 9.0, 9.75), (-50, 200, 9.0, 9.75), (1000, 1016, 9.998, 9.998), (5, 4, 9.0, 10.0)],
)
def test_a_press_on_windows_has_its_message_time(message_ms, ticks_ms, polled_s, expected_s):
    libraries, now = Mock(), Mock(return_value=0.0)
    libraries.user32.GetMessageTime.return_value = message_ms
    libraries.kernel32.GetTickCount.return_value = ticks_ms
    windows = system.Windows(Mock(), now, libraries)
    now.return_value = polled_s
    windows.poll()
    now.return_value = 10.0
    assert windows.press_time() == pytest.approx(expected_s)
