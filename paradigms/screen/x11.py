"""Focus, placement and the time of a press on X11, with or without a window manager.

pyglet 1.5 has no public way to any of them, so this uses its window's private parts.
"""

import contextlib
import time
from collections.abc import Callable, Iterator
from ctypes import byref, c_int, c_long, c_uint
from typing import Any

from pyglet.libs.x11 import xlib

from paradigms.screen.system import System, seconds_between

#: Window managers obey a request from a pager, where they may ignore a program's own.
_PAGER = 2
_REVERT_TO_POINTER = 1
_WITHDRAW_S = 2.0


@contextlib.contextmanager
def opening_at(corner: tuple[int, int]) -> Iterator[None]:
    """Have new windows ask for this place. Otherwise the window manager picks the screen."""
    from pyglet.window.xlib import XlibWindow

    show = XlibWindow._map

    def show_there(handle: Any) -> None:
        display, window = handle._x_display, handle._window
        hints = xlib.XSizeHints()
        xlib.XGetWMNormalHints(display, window, byref(hints), byref(c_long()))
        hints.flags |= xlib.USPosition
        hints.x, hints.y = corner
        xlib.XSetWMNormalHints(display, window, byref(hints))
        xlib.XMoveWindow(display, window, *corner)
        # pyglet confines the pointer to a full screen that it takes for the only one.
        handle.screen._xinerama = True
        size = handle.width, handle.height
        show(handle)
        if handle.fullscreen:
            # pyglet has adopted the size of whichever screen the window was put on.
            handle._width, handle._height = size
            handle._update_view_size()

    XlibWindow._map = show_there
    try:
        yield
    finally:
        XlibWindow._map = show


class X11(System):
    def __init__(self, handle: Any, now: Callable[[], float]) -> None:
        super().__init__(handle, now)
        self._display, self._window, self._root = (
            handle._x_display,
            handle._window,
            handle._get_root(),
        )
        self._event_ms = 0
        self._grabbed = self._followed_pointer = False
        self._clock = xlib.XCreateSimpleWindow(self._display, self._window, 0, 0, 1, 1, 0, 0, 0)
        xlib.XSelectInput(self._display, self._clock, xlib.PropertyChangeMask)
        self._clock_property = self._atom("COVERT_BCI_TIME")
        for name in ("dispatch_platform_event", "dispatch_platform_event_view"):
            setattr(handle, name, self._noting(getattr(handle, name)))

    def has_keyboard(self) -> bool:
        return self._focus() == self._window and self.active and not self._grabbed

    def ask_for_keyboard(self) -> None:
        self._followed_pointer |= self._focus() == xlib.PointerRoot
        self._request("_NET_ACTIVE_WINDOW", _PAGER)
        self._set_focus(self._window)

    def release_keyboard(self) -> None:
        # With no window manager, keys go to the window under the pointer until one takes them.
        if self._followed_pointer and self._focus() == self._window:
            self._set_focus(xlib.PointerRoot)
        self._followed_pointer = False

    def mouse_is_down(self) -> bool:
        unused = [byref(kind()) for kind in (xlib.Window, xlib.Window, c_int, c_int, c_int, c_int)]
        state = c_uint()
        xlib.XQueryPointer(self._display, self._root, *unused, byref(state))
        return bool(state.value & (xlib.Button1Mask | xlib.Button3Mask))

    def press_time(self) -> float:
        _, local_s, server_ms = min(self._read_clocks() for _ in range(3))
        # An event that a program has made up carries no time.
        return local_s - (seconds_between(self._event_ms, server_ms) if self._event_ms else 0)

    def move_to(self, corner: tuple[int, int]) -> None:
        handle, display, window = self._handle, self._display, self._window
        if not handle.fullscreen:
            super().move_to(corner)
            return
        # The window manager has its own idea of the screen to fill, so take the window from it.
        xlib.XWithdrawWindow(display, window, handle._x_screen_id)
        deadline = self._now() + _WITHDRAW_S
        while handle._is_reparented() and self._now() < deadline:
            time.sleep(0.01)
        unmanaged = xlib.XSetWindowAttributes(override_redirect=True)
        xlib.XChangeWindowAttributes(display, window, xlib.CWOverrideRedirect, byref(unmanaged))
        xlib.XMoveResizeWindow(display, window, *corner, handle.width, handle.height)
        xlib.XMapRaised(display, window)
        handle._override_redirect = True

    def _noting(self, dispatch: Callable[[Any], None]) -> Callable[[Any], None]:
        def note(event: Any) -> None:
            if event.type in (xlib.KeyPress, xlib.ButtonPress):
                self._event_ms = event.xkey.time
            elif event.type == xlib.FocusIn:
                # An open menu or a screen lock gets the keys, whichever window has the focus.
                self._grabbed = event.xfocus.mode == xlib.NotifyWhileGrabbed
            elif event.type == xlib.FocusOut:
                # pyglet would miss these keys' release, and take their next press for a repeat.
                getattr(self._handle, "pressed_keys", set()).clear()
            dispatch(event)

        return note

    def _read_clocks(self) -> tuple[float, float, int]:
        """How long it took to ask the server for its time, our time, and the server's."""
        event, name, start = xlib.XEvent(), self._clock_property, self._now()
        xlib.XChangeProperty(
            self._display, self._clock, name, name, 8, xlib.PropModeAppend, None, 0
        )
        xlib.XWindowEvent(self._display, self._clock, xlib.PropertyChangeMask, byref(event))
        end = self._now()
        return end - start, (start + end) / 2, event.xproperty.time

    def _focus(self) -> int:
        window = xlib.Window()
        xlib.XGetInputFocus(self._display, byref(window), byref(c_int()))
        return int(window.value)

    def _set_focus(self, window: int) -> None:
        xlib.XSetInputFocus(self._display, window, _REVERT_TO_POINTER, xlib.CurrentTime)
        xlib.XSync(self._display, False)

    def _atom(self, name: str) -> int:
        return int(xlib.XInternAtom(self._display, name.encode(), False))

    def _request(self, name: str, *values: int) -> None:
        """Send the window manager a request of the Extended Window Manager Hints."""
        event = xlib.XEvent()
        message = event.xclient
        message.type, message.format = xlib.ClientMessage, 32
        message.window, message.message_type = self._window, self._atom(name)
        message.data.l[: len(values)] = values
        mask = xlib.SubstructureRedirectMask | xlib.SubstructureNotifyMask
        xlib.XSendEvent(self._display, self._root, False, mask, byref(event))
