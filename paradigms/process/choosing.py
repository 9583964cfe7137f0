"""A choice block's questions, each answered over as many trials as it takes."""

import random
from collections.abc import Callable
from dataclasses import asdict, replace

from bci.decoding.choice import Choice
from bci.decoding.chooser import Chooser
from bci.streams.lsl import local_clock
from paradigms.plan import markers
from paradigms.plan.choices import reading_s
from paradigms.plan.messages import ChoiceMade, RunBlock
from paradigms.plan.trials import free_trial
from paradigms.process.behavior import Row
from paradigms.process.pacing import Pacer
from paradigms.process.stage import Stage
from paradigms.process.trial import TrialRunner
from paradigms.screen.menus import Menu
from paradigms.screen.pages import LEGIBLE_PX
from paradigms.settings.rules import known_answer, options_of
from paradigms.settings.schema import Question

#: A question is given up after so many trials in a row without a word from the decoder.
_MOST_WITHOUT_RESULT = 3


class ChoiceRunner:
    """`take` is given each trial's row."""

    def __init__(
        self, stage: Stage, order: RunBlock, pacer: Pacer, take: Callable[[Row], None]
    ) -> None:
        self._stage, self._s, self._order = stage, stage.settings, order
        self._pacer, self._take = pacer, take
        self._rng = random.Random(f"{order.seed}/{order.kind}/{order.number}")
        self._n_trials = 0
        self.choices: list[Choice] = []

    def ask(self, question: Question, on_choice: Callable[[], None]) -> None:
        """Run a question's trials, and show and send its choice. `on_choice` follows at once."""
        stage, checks, number = self._stage, self._order.checks, len(self.choices) + 1
        options, known = options_of(self._s, question), known_answer(self._s, question)
        menu = Menu(stage.pictures, question.question, options)
        if menu.size_px < LEGIBLE_PX:
            stage.pipe.warn(
                f"The options of question {number} are only {menu.size_px} pixels high. Shorten "
                "them, or enlarge the window."
            )
        chooser = Chooser(options, self._s.choices.confidence)
        stage.links.mark(markers.question_marker(number, len(options), known))
        stage.was_in_doubt = stage.in_doubt
        duration_s = self._trials(question, menu, chooser)
        caution, failed = self._order.caution or stage.was_in_doubt, checks.named("failed")
        choice = Choice.from_chooser(
            chooser,
            question.question,
            expected=None if known is None else options[known],
            duration_s=duration_s,
            caution=caution,
            checks=checks,
        )
        self.choices.append(choice)
        chosen = None if chooser.choice is None else options.index(chooser.choice)
        shown = stage.show(menu.result(chosen, caution=caution, failed=failed))
        stage.links.mark(markers.choice_marker(number, chosen, known, failed), shown)
        stage.links.send_choice(asdict(choice))
        stage.pipe.report(ChoiceMade(**vars(choice)))
        on_choice()
        warned = caution and chosen is not None
        stage.wait(shown + self._s.choices.result_s * (2 if warned else 1))
        stage.show([*stage.pictures.placeholders(), *stage.pictures.fixation()])

    def _trials(self, question: Question, menu: Menu, chooser: Chooser[str]) -> float:
        """Returns the seconds that they took."""
        stage, options = self._stage, options_of(self._s, question)
        duration_s, n_without_result = 0.0, 0
        while not chooser.done and n_without_result < _MOST_WITHOUT_RESULT:
            since = (
                self._pacer.take_break() if self._pacer.break_due(self._n_trials) else local_clock()
            )
            plan = free_trial(self._s, question.question, self._rng)
            trial = TrialRunner(stage, self._order, plan, None)
            self._pacer.between_trials(since)
            sides = {i: chooser.sides[option] for i, option in enumerate(options)}
            shown = stage.show(menu.on_sides(sides))
            stage.links.mark(markers.sides_marker(sides), shown)
            first_s = 0 if chooser.n_trials else self._s.choices.question_s
            stage.wait(shown + first_s + reading_s(self._s, len(options)))
            self._n_trials += 1
            row = trial.run(self._n_trials, may_repeat=False)
            stage.go_on = False
            if row.repeated:
                self._take(row)
                continue
            duration_s += self._s.timing.gap_s + local_clock() - shown
            n_without_result = n_without_result + 1 if row.saccade is None else 0
            chooser.update(None if row.saccade else row.p_right)
            self._take(replace(row, choice=chooser.choice))
        return duration_s
