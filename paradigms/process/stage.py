"""The screen, the streams and the operator's orders, all attended to while a picture is up."""

import math
from collections import deque
from collections.abc import Callable, Sequence
from typing import Literal

from bci.streams.lsl import local_clock
from paradigms.plan.messages import Doubt, Farewell, Pausing, RunBlock, ShowMessage, WindowClosed
from paradigms.process.links import Links
from paradigms.process.pipe import Pipe
from paradigms.screen.frames import FrameTimer
from paradigms.screen.pictures import Pictures
from paradigms.screen.shapes import Item, Shapes
from paradigms.screen.sound import Speaker
from paradigms.screen.window import Press, Screen
from paradigms.settings.schema import Settings
from paradigms.settings.texts import filled

#: How long the system may take to hand over the keyboard, or the operator to end a click.
_HANDOVER_S = 2.0
#: So many trials in a row are repeated for lack of EEG before the operator is needed.
MOST_WITHOUT_EEG = 3


class Aborted(Exception):
    """The running block is to end at once."""


class Stage:
    def __init__(
        self, settings: Settings, pipe: Pipe, screen: Screen, links: Links, speaker: Speaker | None
    ) -> None:
        self.settings, self.pipe, self.screen = settings, pipe, screen
        self.links, self.speaker = links, speaker
        self.pictures = Pictures(Shapes(screen.window), screen.geometry)
        self.refresh = screen.measure_refresh()
        self.frames = FrameTimer(self.refresh.hz, screen.window.flip, self._poll, local_clock)
        self.presses: deque[Press] = deque(maxlen=256)
        #: Who asked for a pause that has not ended: "operator" or "keyboard".
        self.pause_by: str | None = None
        #: Whether the operator has said to go on, in place of the participant.
        self.go_on = False
        #: What the participant last answered with. The mouse counts as keys.
        self.answers_by: Literal["keys", "buttons"] | None = None
        self.in_block = self.quitting = False
        #: Whether the decoder is in doubt now, and whether it was at any time in this question.
        self.in_doubt = self.was_in_doubt = False
        #: How many trials in a row have been lost to an outage.
        self.n_without_eeg = 0
        #: What is to be done once no block runs.
        self.waiting: deque[RunBlock | ShowMessage] = deque()
        self._lag_s = settings.monitor.display_offset_ms / 1000

    def show(
        self,
        items: Sequence[Item],
        *,
        lit: bool = False,
        move: Callable[[float], None] | None = None,
    ) -> float:
        """Put up a picture, and return when its light comes. `move` is called for every frame."""
        everything = [*items, *self.pictures.photodiode(lit)]

        def draw() -> None:
            if move:
                move(local_clock())
            for item in everything:
                item.draw()

        return self.frames.show(draw, moving=move is not None) + self._lag_s

    def say(self, text: str) -> float:
        return self.show([self.pictures.words(text)])

    def wait(self, until: float = math.inf, done: Callable[[], bool] = lambda: False) -> bool:
        """Keep the picture so that the next one's light comes at `until`, or until `done()`."""
        return self.frames.wait(until - self._lag_s, done)

    def rehearse(self, items: Sequence[Item]) -> None:
        """Draw unseen: a stimulus's first drawing is slow, and must not be the timed one."""
        for item in items:
            item.draw()
        self.screen.window.clearBuffer()

    def told_to_go_on(self) -> bool:
        """Whether the space bar, a click or the operator has said so since the last call."""
        pressed = any(p.name == "space" or p.device == "mouse" for p in self.presses)
        told, self.go_on = self.go_on or pressed, False
        self.presses.clear()
        return told

    def keys_expected(self) -> bool:
        """False where answers come from `bci-buttons`, so the operator may have the keyboard."""
        # Before the first answer, only an unattended session counts on its buttons.
        guess = "buttons" if self.settings.session.auto_advance else "keys"
        return (self.answers_by or guess) == "keys" or not self.links.buttons_present()

    def repeats_for_eeg(self) -> bool:
        """With nobody to mend the signal, a block must still come to its end."""
        return self.n_without_eeg < MOST_WITHOUT_EEG or not self.settings.session.auto_advance

    def take_keyboard(self, *, keep: bool = False) -> bool:
        """Whether the window has got it. With `keep`, it is taken back whenever it is lost."""
        keyboard = self.screen.keyboard
        keyboard.keep(True)
        held = keyboard.held() or self.wait(local_clock() + _HANDOVER_S, keyboard.held)
        keyboard.keep(keep)
        return held

    def free_desktop(self) -> None:
        """Leave keyboard and pointer to the operator."""
        self.screen.keyboard.release()
        self.screen.show_pointer(True)

    def _poll(self) -> None:
        self.screen.poll()
        self.presses.extend(Press("button", *press) for press in self.links.buttons())
        while self.screen.presses:
            press = self.screen.presses.popleft()
            if press.name != "escape":
                self.presses.append(press)
            elif self.in_block and self.pause_by == "keyboard":
                raise Aborted
            elif self.in_block and self.pause_by is None:
                self.pause_by = "keyboard"
        if self.screen.closed and not self.quitting:
            self.pipe.report(WindowClosed())
            self.pipe.quit()
            self.screen.closed = False
        self._obey()

    def _obey(self) -> None:
        # An order behind a waiting block is meant for that block, so it stays in the pipe.
        while (self.in_block or not self.waiting) and (order := self.pipe.next_order()):
            if isinstance(order, RunBlock) and self.in_block:
                self.pipe.refuse("A block is running. Wait for its end, or abort it.")
            elif isinstance(order, RunBlock | ShowMessage):
                self.waiting.append(order)
            elif isinstance(order, Doubt):
                self.in_doubt = order.holds
                self.was_in_doubt |= order.holds
            elif isinstance(order, Farewell):
                self.waiting.append(ShowMessage(text=filled(self.settings.text.farewell)))
            elif order.do in ("abort", "quit"):
                self.quitting |= order.do == "quit"
                if self.in_block:
                    raise Aborted
            elif self.in_block and order.do == "pause":
                self.pause_by = "operator"
            elif self.in_block:
                self.go_on = self.pause_by is None
                self.pause_by = None
                self.pipe.report(Pausing(event="resumed"))
