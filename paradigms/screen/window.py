"""The PsychoPy window, with its keyboard and mouse."""

import contextlib
import ctypes
import os
import sys
import time
from collections import deque
from dataclasses import dataclass
from typing import Any, Literal

from bci.core.errors import InputError
from bci.streams.lsl import local_clock
from paradigms.plan.geometry import Geometry
from paradigms.screen.frames import Refresh, judge_refresh
from paradigms.screen.keyboard import Keyboard
from paradigms.screen.place import Place
from paradigms.screen.system import System, Windows, use_true_pixels
from paradigms.settings.schema import Settings

TITLE = "covert-bci task"

#: X11 names the number pad's keys by their other function, whatever Num Lock says.
_PAD = ("insert", "end", "down", "page_down", "left", "begin", "right", "home", "up", "page_up")
_ALIASES = {f"num_{name}": str(i) for i, name in enumerate(_PAD)}
_ALIASES |= {"num_next": "3", "num_prior": "9", "enter": "return", "num_enter": "return"}
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "gdi generic", "software")
#: How long a window manager may take to move the window.
_MOVE_S = 1.0


@dataclass(frozen=True)
class Press:
    """A key by name, a mouse button ("left", "right") or an answer from `bci-buttons`."""

    device: Literal["key", "mouse", "button"]
    name: str
    stamp: float


class Screen:
    """Opening it raises InputError if there is no screen or the stimuli do not fit."""

    def __init__(self, settings: Settings, *, any_click: bool = False) -> None:
        self._settings, self._clicks = settings, any_click or settings.response.mouse
        self.presses: deque[Press] = deque(maxlen=256)
        self.closed = False
        self.window, place = _open_window(settings)
        self._handle = handle = self.window.winHandle
        handle.set_caption(TITLE)
        self._system = _system(handle)
        self.keyboard = Keyboard(self._system, local_clock)
        handle.push_handlers(
            on_key_press=self._on_key,
            on_mouse_press=self._on_click,
            on_close=self._on_close,
            on_activate=self.keyboard.on_activate,
            on_deactivate=self.keyboard.on_deactivate,
        )
        self.warnings = self._settle(place)
        # On a Retina screen PsychoPy's "pix" are the system's points, as are these sizes.
        size = (int(handle.width), int(handle.height))
        try:
            self.geometry = _fitted(settings, size, handle.screen.width)
        except InputError:
            self.close()
            raise

    def measure_refresh(self) -> Refresh:
        from pyglet.gl import gl_info

        software = any(name in gl_info.get_renderer().lower() for name in _SOFTWARE)
        flips = []
        for _ in range(13 if software else 90):
            self.window.flip()
            flips.append(local_clock())
        # The first flips of a new window are irregular everywhere.
        return judge_refresh(flips[10:], self._settings.monitor.refresh_hz, software=software)

    def poll(self) -> None:
        self._system.poll()
        self.keyboard.attend()

    def show_pointer(self, shown: bool) -> None:
        """It is hidden only on a full screen."""
        self.window.mouseVisible = shown or not self._settings.window.full_screen

    def close(self) -> None:
        self.window.close()

    def _settle(self, place: Place) -> list[str]:
        """Move the window if the system has put it on another screen. Returns warnings."""
        if place.has(self._handle):
            return []
        self._system.move_to(place.corner)
        deadline = local_clock() + _MOVE_S
        while local_clock() < deadline:
            time.sleep(0.02)
            self.poll()
            if place.has(self._handle):
                return []
        return [
            f"The task's window could not be put on screen {self._settings.window.screen}. Move it "
            "there by hand, or make the participant's screen the main one and set screen = 0."
        ]

    def _on_key(self, symbol: int, _modifiers: int) -> bool:
        from pyglet.window import key

        name = key.symbol_string(symbol).lower()
        name = _ALIASES.get(name, name.removeprefix("num_").lstrip("_"))
        self.presses.append(Press("key", name, self._system.press_time()))
        return True

    def _on_click(self, _x: int, _y: int, button: int, _modifiers: int) -> bool:
        from pyglet.window import mouse

        name = {mouse.LEFT: "left", mouse.RIGHT: "right"}.get(button)
        if name and self._clicks:
            self.presses.append(Press("mouse", name, self._system.press_time()))
        return True

    def _on_close(self) -> bool:
        self.closed = True
        return True


def _system(handle: Any) -> System:
    if sys.platform == "win32":
        return Windows(handle, local_clock, ctypes.windll)
    if sys.platform == "linux":
        from paradigms.screen.x11 import X11

        return X11(handle, local_clock)
    return System(handle, local_clock)


def _opening_at(corner: tuple[int, int]) -> contextlib.AbstractContextManager[None]:
    if sys.platform == "linux":
        from paradigms.screen.x11 import opening_at

        return opening_at(corner)
    return contextlib.nullcontext()


def _fitted(settings: Settings, size_px: tuple[int, int], screen_width_px: int) -> Geometry:
    across = size_px[0] if settings.window.miniature else screen_width_px
    geometry = Geometry(settings, size_px, across / settings.monitor.width_cm)
    geometry.check_fit()
    return geometry


def _open_window(settings: Settings) -> tuple[Any, Place]:
    wanted = settings.window
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("There is no screen for the stimuli: DISPLAY is not set. Use a desktop.")
    # Keeps PsychoPy from adding its own plugin folders to the import path.
    os.environ.setdefault("PSYCHOPYNOPACKAGES", "1")
    use_true_pixels()
    try:
        import pyglet

        place = Place(wanted, pyglet.canvas.get_display().get_screens())
        # Refuses before the slow import; the window that we are really given is checked again.
        _fitted(settings, place.size, place.screen.width)
        from psychopy import logging, monitors, visual

        logging.console.setLevel(logging.ERROR)
        with _opening_at(place.corner):
            window = visual.Window(
                size=place.size,
                pos=None if wanted.full_screen else wanted.position_px,
                fullscr=wanted.full_screen,
                screen=place.index,
                allowGUI=not wanted.full_screen,
                monitor=monitors.Monitor("covert-bci", autoLog=False),
                units="pix",
                color=wanted.background,
                colorSpace="hex",
                winType="pyglet",
                checkTiming=False,
                autoLog=False,
            )
    except InputError:
        raise
    except Exception as error:  # pyglet and its drivers raise bare exceptions of many kinds
        raise InputError(
            f"Cannot open the stimulus window ({type(error).__name__}: {error}). It needs a "
            "screen with OpenGL; `bci doctor` checks for one."
        ) from None
    window.mouseVisible = True
    return window, place
