"""Keeping the keyboard, which goes to any window that the operator clicks."""

import math
from collections.abc import Callable

from paradigms.screen.system import System

_CHECK_S = 0.1


class Keyboard:
    def __init__(self, system: System, now: Callable[[], float]) -> None:
        self._system, self._now = system, now
        self._keeping = self._lost = False
        self._checked = -math.inf

    def held(self) -> bool:
        """Whether a key that is pressed now would reach the window."""
        return self._system.has_keyboard()

    def keep(self, wanted: bool) -> None:
        """Whether `attend` is to take the keyboard whenever another window has it."""
        self._keeping, self._checked = wanted, -math.inf

    def release(self) -> None:
        self._keeping = False
        self._system.release_keyboard()

    def attend(self) -> None:
        if not self._keeping or self._now() - self._checked < _CHECK_S:
            return
        self._checked = self._now()
        if not self.held():
            self._lost = True
            # A button of the console drops a click during which its window loses the focus.
            if not self._system.mouse_is_down():
                self._system.ask_for_keyboard()

    def watch(self) -> None:
        """Start the time that `was_lost` covers."""
        self._lost = not self.held()

    def was_lost(self, *, check: bool = True) -> bool:
        """Without `check`, only what is known already counts, and the system is not asked."""
        return self._lost or (check and not self.held())

    def on_activate(self) -> None:
        self._system.active = True

    def on_deactivate(self) -> None:
        self._system.active, self._lost = False, True
