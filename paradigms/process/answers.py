"""Taking the participant's answer to a target."""

import math
import random

from paradigms.plan.instructions import answer_name
from paradigms.plan.markers import QUESTION_DELAY_S, response_marker
from paradigms.plan.trials import PlannedTrial
from paradigms.process.stage import Stage
from paradigms.screen.shapes import Item
from paradigms.settings.rules import ANSWERS
from paradigms.settings.texts import Texts

#: An unattended session must end even if nobody answers.
_UNATTENDED_S = 5.0
_TOO_SLOW_S = 0.1


class Answer:
    """One trial's answer, from the target's onset on. Its marker goes out as it is given."""

    def __init__(self, stage: Stage, trial: PlannedTrial, onset: float) -> None:
        self._stage, self._trial, self._onset = stage, trial, onset
        self._rule = stage.settings.response
        self._choices = ANSWERS[stage.settings.target.kind]
        self._until = math.inf
        self.given = False
        #: None if the target was not seen or time ran out; then `stamp` may be None too.
        self.name: str | None = None
        self.stamp: float | None = None
        #: Whether a pause cut short an answer that had no time limit.
        self.interrupted = False
        #: Whether another window had the keyboard at some time from the trial's start.
        self.lost_keyboard = False
        #: The trial's count when the places were cleared. Later frames do not matter.
        self.dropped_frames = 0

    def listen(self) -> bool:
        """Take in new presses while the target or its mask is up. True once answered."""
        if (picked := self._pick()) and self._rule.style == "direct":
            self._give(self._choices[picked[0]], picked[1])
        return self.given

    def watch(self) -> bool:
        """As `listen`, for a picture that stays whatever is answered."""
        self.listen()
        return False

    def collect(self, backdrop: list[Item]) -> float:
        """Clear the places and wait for the answer, if it is still to come. Returns the flip."""
        stage, rule = self._stage, self._rule
        prompted = rule.prompt and not self.given
        asking = [stage.pictures.prompt()] if prompted else stage.pictures.fixation()
        start = stage.show([*backdrop, *asking])
        self.dropped_frames = stage.frames.dropped
        unattended = stage.settings.session.auto_advance
        self._until = start + (rule.timeout_s or (_UNATTENDED_S if unattended else math.inf))
        if rule.style == "two-step":
            stage.wait(start + QUESTION_DELAY_S, self.listen)
            self._two_steps([*backdrop, *asking])
        elif rule.style == "confirm":
            self._confirm([*backdrop, *asking])
        elif picked := self._await():
            self._give(self._choices[picked[0]], picked[1])
        if not self.given:
            self._give(None, None)
            if prompted and not (self.interrupted or self.lost_keyboard):
                late = stage.pictures.prompt("#FF2020")
                stage.wait(stage.show([*backdrop, late]) + _TOO_SLOW_S)
        if prompted or rule.style != "direct":
            stage.show([*backdrop, *stage.pictures.fixation()])
        return start

    def _two_steps(self, backdrop: list[Item]) -> None:
        rng = random.Random(self._trial.seed)
        seen, which = (rng.sample(pair, 2) for pair in (("seen", "not seen"), self._choices))
        for options in (seen, which):
            if self.given:
                return
            upper, lower = (answer_name(self._stage.settings, option) for option in options)
            words = self._stage.pictures.beside_fixation
            self._stage.show([*backdrop, words(upper, 1), words(lower, -1)])
            if not (picked := self._await()):
                return
            if (option := options[picked[0]]) != "seen":
                self._give(None if option == "not seen" else option, picked[1])

    def _confirm(self, backdrop: list[Item]) -> None:
        typed = None
        while picked := self._await(space=typed is not None):
            if typed and picked[0] < 0:
                self._give(*typed)
                return
            typed = (self._choices[picked[0]], picked[1])
            # A tilt is echoed by its short name, unless the lab has words of its own for it.
            texts = self._stage.settings.text
            short = typed[0] in ("ccw", "cw") and getattr(texts, typed[0]) == getattr(
                Texts(), typed[0]
            )
            name = typed[0] if short else answer_name(self._stage.settings, typed[0])
            self._stage.show([*backdrop, self._stage.pictures.beside_fixation(name, 0.7)])

    def _await(self, *, space: bool = False) -> tuple[int, float] | None:
        """The next key; None once time is up, or a button has given the whole answer."""
        picked = None

        def done() -> bool:
            nonlocal picked
            picked = self._pick(space=space)
            paused = self._until == math.inf and self._stage.pause_by is not None
            self.interrupted = paused and not (picked or self.given)
            # An answer that went to another window would be awaited for ever.
            lost = self._until == math.inf and self._keys_lost(check=False)
            return bool(picked) or self.given or paused or lost

        if not self.given:
            self._stage.wait(self._until, done)
        return picked

    def _pick(self, *, space: bool = False) -> tuple[int, float] | None:
        """The number of the next key that counts (−1 for the space bar), and its time."""
        presses = self._stage.presses
        while presses and not self.given:
            press = presses.popleft()
            if press.stamp < self._onset:
                continue
            if press.device == "button" and press.name in (*self._choices, "none"):
                self._give(None if press.name == "none" else press.name, press.stamp, button=True)
            elif press.device == "key" and press.name in self._rule.keys:
                return self._rule.keys.index(press.name), press.stamp
            elif press.device == "mouse" and len(self._choices) == 2:
                return int(press.name == "right"), press.stamp
            elif space and press.name == "space":
                return -1, press.stamp
        return None

    def _keys_lost(self, *, check: bool = True) -> bool:
        stage = self._stage
        by_buttons = stage.answers_by == "buttons" and stage.links.buttons_present()
        # Until the first answer, a button box may yet be what the participant uses.
        matters = not by_buttons if check else stage.keys_expected()
        return matters and stage.screen.keyboard.was_lost(check=check)

    def _give(self, name: str | None, stamp: float | None, *, button: bool = False) -> None:
        self.given = True
        if stamp is not None:
            self._stage.answers_by = "buttons" if button else "keys"
        self.lost_keyboard = not button and self._keys_lost()
        if not self.lost_keyboard:
            self.name, self.stamp = name, stamp
            self._stage.links.mark(response_marker(self._trial, name), stamp)
