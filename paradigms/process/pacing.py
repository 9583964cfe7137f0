"""The waits of a block: pages, pauses, breaks and the gap between trials."""

from collections.abc import Callable, Sequence

from paradigms.plan.messages import Pausing, Waiting
from paradigms.process.response_watch import ResponseWatch
from paradigms.process.stage import Stage
from paradigms.screen.shapes import Item
from paradigms.settings.texts import filled


class Pacer:
    """`fixating` gives the picture between trials."""

    def __init__(
        self,
        stage: Stage,
        responses: ResponseWatch,
        fixating: Callable[[], list[Item]],
        warn: Callable[[str], None],
    ) -> None:
        self._stage, self._s, self._responses = stage, stage.settings, responses
        self._fixating, self._warn = fixating, warn
        #: Whether the block's start has been marked. Before that, a pause sends no markers.
        self.started = False

    def mark(self, text: str) -> None:
        if self.started:
            self._stage.links.mark(text)

    def go_on_text(self) -> str:
        """A page's last line; empty where nobody is waited for."""
        return "" if self._s.session.auto_advance else filled(self._s.text.go_on)

    def plain_page(self, text: str) -> Item:
        return self._stage.pictures.words("\n\n".join(filter(None, (text, self.go_on_text()))))

    def turn(self, pages: Sequence[list[Item]], waiting: Waiting, unattended_s: float) -> None:
        """The participant turns the pages one by one, and the operator gets past them all."""
        stage = self._stage
        for i, page in enumerate(pages):
            if self._s.session.auto_advance:
                stage.wait(stage.show(page) + unattended_s)
            elif self._await_go(page, waiting, announce=i == 0):
                return

    def _await_go(
        self, picture: list[Item], waiting: Waiting | None = None, *, announce: bool = False
    ) -> bool:
        """True if it was the operator who said to go on."""
        stage = self._stage
        while True:
            stage.show(picture)
            stage.presses.clear()
            # Within a run of trials the keyboard is kept. Elsewhere the operator may write a note.
            if not stage.take_keyboard(keep=not waiting and stage.keys_expected()):
                self._warn("The task's window cannot get the keyboard focus. Click in that window.")
            if waiting and announce:
                stage.pipe.report(waiting)
            stage.wait(done=lambda: bool(stage.pause_by) or stage.go_on or stage.told_to_go_on())
            by_operator, stage.go_on = stage.go_on, False
            if not self.paused():
                return by_operator
            announce = True

    def paused(self) -> bool:
        """Sit out a pause, if one is asked for."""
        stage, by, text = self._stage, self._stage.pause_by, self._s.text
        if by is None:
            return False
        if by == "operator":
            stage.free_desktop()
        else:
            stage.screen.keyboard.keep(False)
            stage.screen.show_pointer(True)
        stage.say(filled(text.paused_by_key if by == "keyboard" else text.paused))
        stage.presses.clear()
        stage.go_on = False
        self.mark("block/pause")
        stage.pipe.report(Pausing(event="paused", by=by))
        # Only the operator ends the operator's pause.
        stage.wait(
            done=lambda: (
                not stage.pause_by or (stage.pause_by == "keyboard" and stage.told_to_go_on())
            )
        )
        if stage.pause_by:
            stage.pause_by = None
            stage.pipe.report(Pausing(event="resumed"))
        stage.screen.show_pointer(False)
        self.mark("block/resume")
        if stage.keys_expected():
            stage.take_keyboard()
        return True

    def between_trials(self, since: float) -> None:
        stage, timing = self._stage, self._s.timing
        stage.wait(since + timing.gap_s)
        self._await_keyboard()
        if timing.self_paced and not self._s.session.auto_advance:
            self._await_go(stage.pictures.fixation())
            self._await_keyboard()

    def _await_keyboard(self) -> None:
        """Sit out any pause, and go on once answers can arrive."""
        stage = self._stage
        while stage.pause_by or not self._responses.ready():
            self.paused()
            stage.wait(stage.show(self._fixating()) + self._s.timing.gap_s)

    def break_due(self, n_trials: int) -> bool:
        every = self._s.session.break_every_trials
        return bool(every and n_trials) and n_trials % every == 0

    def take_break(self) -> float:
        """Returns when the next gap starts."""
        stage = self._stage
        self.mark("block/pause")
        stage.screen.keyboard.keep(False)
        # A pause within the break sends no markers of its own.
        self.started = False
        try:
            text = filled(self._s.text.take_break)
            if not stage.wait(stage.say(text) + self._s.session.break_s, lambda: stage.go_on):
                self.turn([[self.plain_page(text)]], Waiting(awaited="break"), 0.0)
        finally:
            self.started, stage.go_on = True, False
        self.mark("block/resume")
        return stage.show(self._fixating())
