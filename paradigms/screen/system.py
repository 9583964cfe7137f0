"""What pyglet leaves to the operating system: focus, placement and the time of a press."""

import contextlib
import ctypes
import sys
from collections.abc import Callable
from typing import Any


def seconds_between(earlier_ms: int, later_ms: int) -> float:
    """On a millisecond counter of 32 bits, which starts again every 50 days. Never negative."""
    elapsed_ms = (later_ms - earlier_ms) % 2**32
    return elapsed_ms / 1000 if elapsed_ms < 2**31 else 0.0


class System:
    """A pyglet window, as far as pyglet itself knows it. macOS has no more than this."""

    def __init__(self, handle: Any, now: Callable[[], float]) -> None:
        self._handle, self._now = handle, now
        #: What the last focus event said.
        self.active = True

    def poll(self) -> None:
        self._handle.dispatch_events()

    def has_keyboard(self) -> bool:
        return self.active

    def ask_for_keyboard(self) -> None:
        """The system may refuse, or take its time."""
        self._handle.activate()

    def release_keyboard(self) -> None:
        """Let other windows have it. Where there is a window manager, a click does that."""

    def mouse_is_down(self) -> bool:
        """Anywhere on the desktop."""
        return False

    def press_time(self) -> float:
        """When the key or click that is being handled was made."""
        return self._now()

    def move_to(self, corner: tuple[int, int]) -> None:
        self._handle.set_location(*corner)


class Windows(System):
    _LEFT_BUTTON, _RIGHT_BUTTON, _RESTORE = 1, 2, 9

    def __init__(self, handle: Any, now: Callable[[], float], libraries: Any) -> None:
        super().__init__(handle, now)
        self._user32, self._kernel32 = libraries.user32, libraries.kernel32
        self._polled = now()

    def poll(self) -> None:
        start = self._now()
        super().poll()
        self._polled = start

    def has_keyboard(self) -> bool:
        # Only the lower 32 bits of a window's handle count.
        return bool(((self._user32.GetForegroundWindow() or 0) - self._handle._hwnd) % 2**32 == 0)

    def ask_for_keyboard(self) -> None:
        """Refused unless the program in front has called AllowSetForegroundWindow."""
        window = ctypes.c_void_p(self._handle._hwnd)
        if self._user32.IsIconic(window):
            self._user32.ShowWindow(window, self._RESTORE)
        super().ask_for_keyboard()

    def mouse_is_down(self) -> bool:
        buttons = (self._LEFT_BUTTON, self._RIGHT_BUTTON)
        return any(self._user32.GetAsyncKeyState(button) & 0x8000 for button in buttons)

    def press_time(self) -> float:
        age_s = seconds_between(self._user32.GetMessageTime(), self._kernel32.GetTickCount())
        # That clock moves in steps of 16 ms, but the press cannot be older than the last poll.
        return max(self._now() - age_s, self._polled)


def use_true_pixels() -> None:
    """Keep Windows from stretching the picture on a scaled screen. Call before listing screens."""
    if sys.platform == "win32":
        per_monitor = 2
        with contextlib.suppress(OSError, AttributeError):
            ctypes.windll.shcore.SetProcessDpiAwareness(per_monitor)
