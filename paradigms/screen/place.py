"""Which screen the window belongs on, and whether it is there."""

import sys
from typing import Any

from bci.core.errors import InputError
from bci.core.screens import in_order
from paradigms.settings.schema import WindowSettings


class Place:
    """Where the window belongs, among pyglet's `screens`. InputError if there is no such screen."""

    def __init__(self, wanted: WindowSettings, screens: list[Any]) -> None:
        if wanted.screen >= len(screens):
            raise InputError(
                f"window.screen is {wanted.screen}, but there are only {len(screens)} screens, "
                "counted from 0. Connect the screen or lower the number."
            )
        listed = list(screens)
        if sys.platform == "win32":
            # Windows may list its main screen anywhere, but always has it at the origin.
            listed.sort(key=lambda screen: (screen.x, screen.y) != (0, 0))
        self.screen = screen = in_order(listed, lambda s: (s.x, s.y))[wanted.screen]
        #: The screen's number for pyglet and PsychoPy.
        self.index = screens.index(screen)
        self._full = wanted.full_screen
        x, y = (0, 0) if self._full else wanted.position_px
        self.corner = (screen.x + x, screen.y + y)
        self.size = (screen.width, screen.height) if self._full else wanted.size_px

    def has(self, handle: Any) -> bool:
        """Whether a window is on the screen, unless its settings themselves put it elsewhere."""
        if sys.platform == "darwin":
            # pyglet's coordinates of windows and of screens do not agree there.
            return True
        if self._full and (handle.width, handle.height) != self.size:
            return False
        return self._covers(handle.get_location()) or not self._covers(self.corner)

    def _covers(self, corner: tuple[int, int]) -> bool:
        x, y = (start + length / 2 for start, length in zip(corner, self.size, strict=True))
        screen = self.screen
        return bool(0 <= x - screen.x < screen.width and 0 <= y - screen.y < screen.height)
