"""The PsychoPy window, with its keyboard and mouse."""

import os
import sys
from collections import deque
from dataclasses import dataclass
from typing import Any, Literal

from bci.core.errors import InputError
from bci.streams.lsl import local_clock
from paradigms.plan.geometry import Geometry
from paradigms.screen.frames import Refresh, judge_refresh
from paradigms.settings.schema import Settings

TITLE = "covert-bci task"

#: X11 names the number pad's keys by their other function, whatever Num Lock says.
_PAD = ("insert", "end", "down", "page_down", "left", "begin", "right", "home", "up", "page_up")
_ALIASES = {f"num_{name}": str(i) for i, name in enumerate(_PAD)}
_ALIASES |= {"num_next": "3", "num_prior": "9", "enter": "return", "num_enter": "return"}
_SOFTWARE = ("llvmpipe", "softpipe", "swrast", "gdi generic", "software")


@dataclass(frozen=True)
class Press:
    """A key by name, a mouse button ("left", "right") or an answer from `bci-buttons`."""

    device: Literal["key", "mouse", "button"]
    name: str
    stamp: float


class Screen:
    """Opening it raises InputError if there is no screen or the stimuli do not fit."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self.presses: deque[Press] = deque(maxlen=256)
        self.closed = self.lost_keyboard = False
        self.window = _open_window(settings)
        self._handle = handle = self.window.winHandle
        handle.set_caption(TITLE)
        handle.push_handlers(
            on_key_press=self._on_key,
            on_mouse_press=self._on_click,
            on_close=self._on_close,
            on_deactivate=self._on_deactivate,
        )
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
        self._handle.dispatch_events()

    def take_keyboard(self) -> None:
        """The operator's last click was in the console, which would get the answers."""
        if self._settings.window.full_screen:
            self._handle.activate()
        self.poll()
        self.lost_keyboard = False

    def close(self) -> None:
        self.window.close()

    def _on_key(self, symbol: int, _modifiers: int) -> bool:
        from pyglet.window import key

        name = key.symbol_string(symbol).lower()
        name = _ALIASES.get(name, name.removeprefix("num_").lstrip("_"))
        self.presses.append(Press("key", name, local_clock()))
        return True

    def _on_click(self, _x: int, _y: int, button: int, _modifiers: int) -> bool:
        from pyglet.window import mouse

        name = {mouse.LEFT: "left", mouse.RIGHT: "right"}.get(button)
        if name and self._settings.response.mouse:
            self.presses.append(Press("mouse", name, local_clock()))
        return True

    def _on_close(self) -> bool:
        self.closed = True
        return True

    def _on_deactivate(self) -> None:
        self.lost_keyboard = self._settings.window.full_screen


def _fitted(settings: Settings, size_px: tuple[int, int], screen_width_px: int) -> Geometry:
    across = size_px[0] if settings.window.miniature else screen_width_px
    geometry = Geometry(settings, size_px, across / settings.monitor.width_cm)
    geometry.check_fit()
    return geometry


def _open_window(settings: Settings) -> Any:
    wanted = settings.window
    if sys.platform == "linux" and not os.environ.get("DISPLAY"):
        raise InputError("There is no screen for the stimuli: DISPLAY is not set. Use a desktop.")
    # Keeps PsychoPy from adding its own plugin folders to the import path.
    os.environ.setdefault("PSYCHOPYNOPACKAGES", "1")
    try:
        import pyglet

        screens = pyglet.canvas.get_display().get_screens()
        if wanted.screen >= len(screens):
            raise InputError(
                f"window.screen is {wanted.screen}, but there are only {len(screens)} screens, "
                "counted from 0. Connect the screen or lower the number."
            )
        whole = (screens[wanted.screen].width, screens[wanted.screen].height)
        size = whole if wanted.full_screen else wanted.size_px
        # Refuses before the slow import; the window that we are really given is checked again.
        _fitted(settings, size, whole[0])
        from psychopy import logging, monitors, visual

        logging.console.setLevel(logging.ERROR)
        window = visual.Window(
            size=size,
            pos=None if wanted.full_screen else wanted.position_px,
            fullscr=wanted.full_screen,
            screen=wanted.screen,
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
    window.mouseVisible = not wanted.full_screen
    return window
