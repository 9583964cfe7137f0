"""Checks that the participant's responses arrive, and tells the operator when they do not."""

from collections.abc import Sequence

from paradigms.process.behavior import Row
from paradigms.process.stage import Aborted, Stage

_MOST_LOST = 3
_MOST_UNANSWERED = 3
#: Where no press means "not seen", half of all trials have none.
_MOST_UNSEEN = 10
_TOO_MANY_UNSEEN = 0.9


class ResponseWatch:
    def __init__(self, stage: Stage) -> None:
        self._stage = stage
        self._unattended = stage.settings.session.auto_advance
        target, response = stage.settings.target, stage.settings.response
        self._silence_answers = target.kind == "rectangle" and response.style != "two-step"
        self._n_lost = self._n_unanswered = 0

    def ready(self) -> bool:
        """Take the keyboard for a trial, if it is needed. False if that has asked for a pause."""
        stage = self._stage
        if not stage.keys_expected():
            stage.screen.keyboard.keep(False)
            return True
        buttons_may_do = stage.answers_by is None and stage.links.buttons_present()
        if not (stage.take_keyboard(keep=True) or self._unattended or buttons_may_do):
            self._stop("The task's window cannot get the keyboard focus")
            return False
        return True

    def note(self, row: Row) -> None:
        """Take in a finished trial."""
        if row.lost_keyboard:
            self._lost(row.trial)
            return
        self._n_lost = 0
        if row.answer is None or row.repeated:
            return
        self._n_unanswered = self._n_unanswered + 1 if row.rt_s is None else 0
        if self._n_unanswered == (_MOST_UNSEEN if self._silence_answers else _MOST_UNANSWERED):
            self._stage.pipe.warn(
                f"{self._n_unanswered} trials in a row had no response. Check that the participant "
                "is awake, sees the targets and knows the keys."
            )

    def unanswered(self, rows: Sequence[Row]) -> float | None:
        """The share of targets without an answer, unless they may just have gone unseen."""
        missing = [row.rt_s is None for row in rows if row.answer is not None]
        if not missing:
            return None
        share = sum(missing) / len(missing)
        return None if self._silence_answers and share < _TOO_MANY_UNSEEN else share

    def _lost(self, number: int) -> None:
        stage = self._stage
        stage.answers_by = "keys"
        self._n_lost += 1
        back = "The task has it again." if stage.take_keyboard(keep=True) else "It is still lost."
        stage.pipe.warn(
            f"Another window had the keyboard focus during trial {number}, so the trial is not "
            f"scored and will be repeated. {back}"
        )
        if self._n_lost >= _MOST_LOST:
            self._n_lost = 0
            self._stop(f"The keyboard focus was lost in {_MOST_LOST} trials in a row")

    def _stop(self, why: str) -> None:
        stage = self._stage
        if self._unattended:
            stage.pipe.warn(f"{why}, so the block was ended. Close the program that takes it.")
            raise Aborted
        if stage.pause_by is None:
            stage.pause_by = "keyboard"
            stage.pipe.warn(f"{why}, so the block is paused. Click in the task's window to resume.")
