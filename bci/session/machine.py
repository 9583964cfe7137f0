"""Carries out a session's plan, as a state machine. `tick` never waits for a child process.

READY ─start→ STARTING → RUNNING → SETTLING ─┐      a block
FITTING ─────────────────────────────────────┤      waiting for a model
  the plan's next step ←─────────────────────┴→ FINISHED, when none remains
"""

import time
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path
from typing import Literal

from bci.core.errors import InputError
from bci.decoding.model import Model
from bci.display import link
from bci.session import wording
from bci.session.engine_client import EngineClient
from bci.session.fitting import FitProcess, Fitter, StartFit
from bci.session.plan import Plan
from bci.session.protocol import MODEL, REPORT, SIGNAL, Protocol
from bci.session.record.entries import Entry, Outcome
from bci.session.record.folder import Folder, versions
from bci.session.record.journal import Journal
from bci.session.record.outcomes import with_findings
from bci.session.report import write_report
from bci.session.stimulus import StartStimulus, Stimulus, StimulusProcess
from paradigms.plan import messages

#: Long enough to find flat and noisy channels.
_LEAST_CHECK_S = 2.5
#: A block's last markers are still on their way when it reports its end.
_SETTLE_S = 0.5
_WARNS_FOR_S = 20.0
_STARTS_WITHIN_S, _STOPS_WITHIN_S = 90.0, 4.0
#: An unattended session gives up after so many tries at one block, or so long without EEG.
_MOST_TRIES, _LONGEST_OUTAGE_S = 3, 120.0


class Phase(Enum):
    READY = auto()
    STARTING = auto()
    RUNNING = auto()
    SETTLING = auto()
    FITTING = auto()
    FINISHED = auto()


_BETWEEN_BLOCKS = (Phase.READY, Phase.FITTING, Phase.FINISHED)


class Session:
    """Goes on wherever the folder's journal ends. With `blocks_only`, no other EEG is recorded."""

    def __init__(
        self,
        folder: Folder,
        protocol: Protocol,
        engine: EngineClient,
        tell: Callable[[str], None],
        start_stimulus: StartStimulus = StimulusProcess,
        start_fit: StartFit = FitProcess,
        *,
        blocks_only: bool = False,
    ) -> None:
        self.folder, self.engine, self.tell = folder, engine, tell
        self._start_stimulus, self._blocks_only = start_stimulus, blocks_only
        entries = folder.entries()
        # A block that a crash cut short is written down, as Ctrl-C would have done.
        crashed = [entries.pop()] if entries and entries[-1].rebuilt else []
        plan = self.plan = Plan(protocol, entries)
        self.journal = Journal(folder.journal, plan.apply)
        self.journal.add(*(replace(e, rebuilt=None) for e in crashed), Entry(opened=versions()))
        self.fitter = Fitter(plan, folder, start_fit)
        self.stimulus: Stimulus | None = None
        self.report: Path | None = None
        #: Why the last try at the step came to nothing.
        self.trouble: str | None = None
        #: Set when the session is to end: at once, or after the running step.
        self.ending = self.last_step = False
        #: What an unattended session gave up on.
        self.failure: BaseException | None = None
        self.unattended = plan.protocol.settings.session.auto_advance
        self._waits_for_operator = not self.unattended
        #: What is known of the running block from its start.
        self._begun = Outcome(SIGNAL, "interrupted")
        self._paused_for_eeg = False
        self._stop_by: float | None = None
        self._n_tries = 0
        self._warning = ("", 0.0)
        self.step = SIGNAL
        self._enter(Phase.READY)
        if plan.bad:
            engine.mark_bad(plan.bad)
        engine.record(None if blocks_only else folder.next_recording("signal-check"), self.model)
        for warning in (*plan.damage(), *link.warnings_of(self.model)):
            tell(f"Warning: {warning}")
        # An operator needs the screen for the signal check, and the stimuli may fill it.
        if self.unattended:
            self.stimulus = start_stimulus(folder, engine) if plan.remaining() else None

    @property
    def model(self) -> Model | None:
        return self.fitter.model

    @property
    def can_start(self) -> bool:
        """Whether the step has all that it needs."""
        if self.step == SIGNAL:
            return self._elapsed_s > _LEAST_CHECK_S
        return self.engine.status.connected and bool(self.model or not self.step.block.needs_model)

    @property
    def over(self) -> bool:
        if self.phase is Phase.FINISHED and not self._waits_for_operator:
            return True
        last = self.last_step and self.phase is not Phase.FITTING
        return self.phase in _BETWEEN_BLOCKS and (self.ending or last)

    @property
    def warning(self) -> str | None:
        """What the task has just warned of during a block."""
        text, until = self._warning
        return text if time.monotonic() < until else None

    def start(self) -> None:
        self._waits_for_operator, self.trouble = not self.unattended, None
        if self.step == SIGNAL:
            signal = self.engine.check_signal(self.plan.bad)
            self.record(Entry(outcome=self._end_recording(Outcome(SIGNAL, "done", signal=signal))))
        else:
            self.stimulus = self.stimulus or self._start_stimulus(self.folder, self.engine)
            self._n_tries += 1
            self._enter(Phase.STARTING)

    def interrupt(self, do: Literal["pause", "resume", "abort"]) -> None:
        """Pause, resume or stop the running block."""
        assert self.stimulus
        self.stimulus.send(messages.Interruption(do=do))
        if do == "abort":
            self._stop_by = self._stop_by or time.monotonic() + _STOPS_WITHIN_S
        elif do == "resume":
            self._waits_for_operator = not self.unattended

    def replan(self, *entries: Entry) -> None:
        """Take the operator's change to the plan."""
        self.trouble = None
        if any(entry.added or entry.redo for entry in entries):
            self._waits_for_operator, self.report = True, None
        self.record(*entries)

    def end(self) -> None:
        """Stop whatever runs, so that the session is soon `over`."""
        self.ending = True
        if self.phase is Phase.RUNNING:
            self.interrupt("abort")
        elif self.phase is Phase.STARTING:
            self._enter(Phase.READY)

    def tick(self) -> None:
        self.engine.poll()
        # A disk that hangs would keep the operator from being told of it.
        if not self.engine.status.recording_problem:
            self.journal.flush()
        if self.stimulus:
            self._listen(self.stimulus)
        if self.engine.silent_s > _LONGEST_OUTAGE_S and not self._waits_for_operator:
            self._give_up(SystemExit(f"No EEG arrived for {_LONGEST_OUTAGE_S:g} s."))
        if self.step != SIGNAL and not self.ending and (fitted := self.fitter.poll()):
            self._close_fit(fitted)
        if self.phase is Phase.READY and not (self.over or self._waits_for_operator):
            self._go_on_unattended()
        elif self.phase is Phase.STARTING:
            self._while_starting()
        elif self.phase is Phase.RUNNING:
            self._while_running()
        elif self.phase is Phase.SETTLING and self._elapsed_s > _SETTLE_S:
            assert self.stimulus and self.stimulus.done
            self._waits_for_operator |= self.stimulus.done.aborted
            self._close_block(self.stimulus.done)

    def close(self) -> None:
        self.fitter.cancel()
        if self.stimulus:
            self.stimulus.close()

    def record(self, *entries: Entry) -> None:
        """Add entries to the journal, and follow the plan wherever they lead."""
        self.journal.add(*entries)
        outcomes = [entry.outcome for entry in entries if entry.outcome]
        for text in wording.outcome_texts(outcomes, self.plan):
            self.tell(text)
        self.fitter.cancel_if_outdated()
        if self.fitter.running is None:
            self.journal.add(*self.plan.needless_fits())
        checking = self.step == SIGNAL and not outcomes
        if self.phase in _BETWEEN_BLOCKS and not checking:
            self._go_to_next_step()

    def write_report(self) -> None:
        try:
            self.report = write_report(self.folder, self.plan)
        except InputError as error:
            self.trouble = f"There is no report. {error}"
        self.tell(f"The report is {self.report}." if self.report else str(self.trouble))

    @property
    def _elapsed_s(self) -> float:
        return time.monotonic() - self._since

    @property
    def _model_in_doubt(self) -> bool:
        return bool(link.warnings_of(self.model))

    def _enter(self, phase: Phase) -> None:
        self.phase, self._since = phase, time.monotonic()

    def _go_to_next_step(self) -> None:
        if (step := self.plan.next_step()) != self.step:
            self.step, self._n_tries = step, 0
        if step != REPORT:
            self._enter(Phase.FITTING if step.kind == MODEL else Phase.READY)
            return
        if self.phase is not Phase.FINISHED:
            self._enter(Phase.FINISHED)
            self.journal.add(Entry(finished=True))
            if self.stimulus:
                self.stimulus.send(messages.Farewell())
        self.write_report()

    def _give_up(self, failure: BaseException) -> None:
        self.failure = self.failure or failure
        self.end()

    def _go_on_unattended(self) -> None:
        if self.step.block.needs_model and not self.model:
            self._give_up(InputError(wording.no_model(self.plan)))
        elif self.can_start:
            self.start()

    def _listen(self, stimulus: Stimulus) -> None:
        for report in stimulus.listen():
            if isinstance(report, messages.ChoiceMade):
                self.journal.add(Entry(choice=report))
            for text, is_warning in wording.task_news(report):
                self.tell(text)
                if is_warning and self.phase is Phase.RUNNING:
                    self._warning = (text, time.monotonic() + _WARNS_FOR_S)
        block_has_ended = stimulus.done and self.phase in (Phase.RUNNING, Phase.SETTLING)
        if stimulus.death and not block_has_ended:
            self._lose_stimulus(stimulus.death, refused=stimulus.refused)

    def _while_starting(self) -> None:
        assert self.stimulus
        if not self.stimulus.can_begin():
            if self._elapsed_s > _STARTS_WITHIN_S:
                self._lose_stimulus("it did not start, or its markers were not found")
            return
        step, plan, earlier = self.step, self.plan, self.plan.protocol.earlier
        model = self.model if plan.gives_feedback(step) else None
        path, sham = self.folder.next_recording(step.name), plan.sham_for(step)
        try:
            self.engine.record(path, model, sham)
        except InputError as error:
            self._fail_try(str(error), error)
            return
        name, began_with = self.folder.name_of(path), plan.model if model else None
        self._begun = Outcome(step, "interrupted", recording=name, model=began_with)
        self.journal.add(Entry(begun=self._begun))
        before = plan.levels_from(step)
        order = messages.RunBlock(
            kind=step.kind,
            number=step.number,
            seed=self.folder.facts.seed,
            table=str(path.with_suffix(".tsv")),
            levels=(before and before.levels) or (earlier and earlier.levels) or None,
            level_counts=before.level_counts if before else (),
            sham=bool(sham),
        )
        if step.block.task == "questions" and model:
            caution = self._model_in_doubt or plan.control_in_doubt
            order = order.model_copy(update={"caution": caution, "checks": model.checks})
        self.stimulus.run(order)
        self.tell(f"{step.title} has started.")
        self._stop_by, self._paused_for_eeg = None, False
        self._enter(Phase.RUNNING)
        self._while_running()

    def _while_running(self) -> None:
        assert self.stimulus
        if (warnings := self.engine.status.warnings) != self._begun.warnings:
            self._begun = replace(self._begun, warnings=warnings)
            self.journal.add(Entry(warnings=warnings), defer=True)
        if self.step.block.task == "questions":
            self.stimulus.set_doubt(self.engine.status.in_doubt or self._model_in_doubt)
        if self.stimulus.done:
            self._enter(Phase.SETTLING)
        elif self._stop_by and time.monotonic() > self._stop_by:
            self._lose_stimulus("it did not respond")
        elif self._paused_for_eeg == self.engine.status.connected:
            self._paused_for_eeg = not self._paused_for_eeg
            if self._paused_for_eeg:
                self.interrupt("pause")
                self.tell("The block is paused, because no EEG is arriving.")
            elif not self._waits_for_operator:
                self.interrupt("resume")

    def _lose_stimulus(self, why: str, *, refused: bool = False) -> None:
        assert self.stimulus
        stimulus, self.stimulus, phase = self.stimulus, None, self.phase
        stimulus.close(0.0)
        plain = refused or stimulus.closed
        text = why if plain else f"The stimulus process crashed ({why}). No EEG was lost."
        if phase is Phase.RUNNING:
            table = (self.folder.path / str(self._begun.recording)).with_suffix(".tsv")
            done = messages.BlockDone(
                kind=self.step.kind,
                number=self.step.number,
                aborted=True,
                table=str(table) if table.is_file() else None,
                choices=tuple(stimulus.choices),
            )
            self._close_block(done, text)
        if phase in (Phase.STARTING, Phase.RUNNING):
            self._fail_try(text, InputError(text) if refused else None)
        elif refused and not self._waits_for_operator:
            self._give_up(InputError(text))
        else:
            self.tell(text)
            self.trouble = text

    def _fail_try(self, text: str, lasting: InputError | None) -> None:
        self._go_to_next_step()
        self.trouble = text
        if self._waits_for_operator or not lasting:
            self.tell(text)
        if not self._waits_for_operator and (lasting or self._n_tries >= _MOST_TRIES):
            self._give_up(lasting or SystemExit(f"{self.step.title} failed {_MOST_TRIES} times."))

    def _record_between(self) -> None:
        try:
            path = None if self._blocks_only else self.folder.next_recording(None)
            self.engine.record(path, self.model)
        except InputError as error:
            self.engine.end_in_place()
            self.tell(f"{error} Recording continues in the previous file.")

    def _end_recording(self, outcome: Outcome) -> Outcome:
        """Close the step's file, and add what it holds."""
        self._record_between()
        ended = self.engine.ended
        if ended.model and outcome.step != SIGNAL:
            outcome = replace(outcome, trials=tuple(ended.trials), shown=tuple(ended.shown))
        if ended.path:
            outcome = replace(outcome, recording=self.folder.name_of(ended.path))
            outcome = with_findings(outcome, ended.path, self.plan.protocol.amplifier)
        return replace(outcome, warnings=self.engine.status.warnings if ended.trials else ())

    def _close_block(self, done: messages.BlockDone, note: str = "") -> None:
        doubt = self._model_in_doubt
        outcome = replace(
            self._begun,
            state="interrupted" if done.aborted else "done",
            note=note,
            behaviour=self.folder.name_of(done.table) if done.table else None,
            levels=done.thresholds,
            level_counts=done.level_counts,
            answer_accuracy=done.accuracy,
            unanswered=done.unanswered,
            dropped_frames=done.dropped_frames,
            # A verdict that arrived during the block bears on its earlier choices too.
            choices=tuple(replace(c, caution=c.caution or doubt) for c in done.choices),
        )
        outcome = self._end_recording(outcome)
        self._enter(Phase.READY)
        self.record(Entry(outcome=outcome))

    def _close_fit(self, outcome: Outcome) -> None:
        phase = self.phase
        running = None if phase in _BETWEEN_BLOCKS else self.step
        self.record(Entry(outcome=outcome), *self.plan.needless_blocks(outcome.fit, running))
        if outcome.fit and running is None:
            self._record_between()
        # A choice is made with one model throughout, since its warning rests on that one's verdict.
        in_cued_block = phase is Phase.RUNNING and self.step.block.cued
        if outcome.fit and self.model and in_cued_block and self.plan.gives_feedback(self.step):
            self.engine.use_model(self.model)
