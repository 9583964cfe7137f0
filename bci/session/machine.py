"""The session as a state machine. `tick` never waits for a child process.

READY ─start→ STARTING → RUNNING → SETTLING ─┐      a block
  ↑   ─────→ FITTING ────────────────────────┤      waiting for a model
  └──────────────────────────────────────────┴→ FINISHED, when no step remains

A co-adaptive session fits its models while the next block runs. It waits only for one that a
block cannot do without, and for the last.
"""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

from bci.core.errors import InputError
from bci.decoding.model import Model
from bci.display import link
from bci.processes.children import Message
from bci.session import wording
from bci.session.blocks import needs_caution, outcome_of_block, sham_for
from bci.session.entries import Entry, Outcome
from bci.session.folder import Folder
from bci.session.journal import Journal
from bci.session.learner import Learner
from bci.session.report import write_report
from bci.session.rig import Rig
from bci.session.steps import DECODED, REPORT, SIGNAL, Protocol, Step
from bci.session.stimulus import Stimulus

#: Long enough to find flat and noisy channels, when nobody is there to look.
_UNATTENDED_CHECK_S = 2.5
#: A block's last markers are still on their way when it reports its end.
_SETTLE_S = 0.5
_WARNS_FOR_S = 20.0
#: When early stopping changes the next block, a click this soon was meant for the one before.
_REACTION_S = 1.5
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


class Session:
    def __init__(
        self,
        protocol: Protocol,
        folder: Folder,
        journal: Journal,
        rig: Rig,
        tell: Callable[[str], None],
    ) -> None:
        self.protocol, self.folder, self.journal, self.rig = protocol, folder, journal, rig
        self.tell = tell
        self.stimulus: Stimulus | None = None
        self.learner = Learner(protocol, folder, journal)
        #: The name of the model that the running block began with.
        self._began_with: str | None = None
        self.report: Path | None = None
        #: Every report of this session so far, oldest first.
        self.reports = sorted(folder.path.glob("report*.html"), key=lambda p: (len(p.name), p.name))
        #: Why the last try at the step came to nothing.
        self.trouble: str | None = None
        #: Set when the session is to end: at once, or after the running step.
        self.ending = self.last_step = False
        #: What an unattended session gave up on.
        self.failure: BaseException | None = None
        self._waits_for_operator = not protocol.unattended
        self._paused_for_eeg = False
        self._stop_by: float | None = None
        self._n_tries = 0
        self._warning = ("", 0.0)
        self._replanned_at = -math.inf
        self.step = SIGNAL
        self._enter(Phase.READY)
        rig.record(folder.next_recording("signal-check"), self.model)
        for warning in link.warnings_of(self.model):
            tell(f"Warning: {warning}")
        # An operator needs the screen for the signal check, and the stimuli may fill it.
        if protocol.unattended and journal.remaining():
            self.stimulus = self._new_stimulus()

    @property
    def model(self) -> Model | None:
        return self.learner.model

    @property
    def can_start(self) -> bool:
        """Whether the next block has all that it needs."""
        return self.rig.status.connected and bool(self.model or self.step.kind not in DECODED)

    @property
    def just_replanned(self) -> bool:
        """Whether the block that the operator was offered has just given way to another."""
        return time.monotonic() - self._replanned_at < _REACTION_S

    @property
    def over(self) -> bool:
        idle = self.phase in (Phase.READY, Phase.FINISHED)
        done = self.phase is Phase.FINISHED and not self._waits_for_operator
        return done or (idle and (self.ending or self.last_step))

    @property
    def warning(self) -> str | None:
        """What the task has just warned of during a block."""
        text, until = self._warning
        return text if time.monotonic() < until else None

    def end(self) -> None:
        """Stop whatever runs, so that the session is soon `over`."""
        self.ending = True
        if self.phase is Phase.RUNNING:
            self.stop()
        elif self.phase in (Phase.STARTING, Phase.FITTING):
            self._enter(Phase.READY)

    def tick(self) -> None:
        self.rig.poll()
        # A disk that hangs would keep the operator from being told of it.
        if not self.rig.status.recording_problem:
            self.journal.flush()
        if self.stimulus:
            self.stimulus.listen()
            if self.stimulus.death and not (self.phase is Phase.RUNNING and self.stimulus.done):
                self._lose_stimulus(self.stimulus.death, refused=self.stimulus.refused)
        if self.rig.silent_s > _LONGEST_OUTAGE_S and not self._waits_for_operator:
            self._give_up(SystemExit(f"No EEG arrived for {_LONGEST_OUTAGE_S:g} s."))
        if self.step != SIGNAL and not self.ending and (fitted := self.learner.poll()):
            self._close_fit(fitted)
        if self.phase is Phase.READY and not self.over:
            self._while_ready()
        elif self.phase is Phase.STARTING:
            self._while_starting()
        elif self.phase is Phase.RUNNING:
            self._while_running()
        elif self.phase is Phase.SETTLING and self._elapsed_s > _SETTLE_S:
            self._close_block()

    def close(self) -> None:
        self.learner.stop()
        if self.stimulus:
            self.stimulus.close()

    @property
    def _elapsed_s(self) -> float:
        return time.monotonic() - self._since

    @property
    def _gives_feedback(self) -> bool:
        kind = self.step.kind
        return kind in DECODED or (kind == "calibration" and self.journal.learns)

    def _enter(self, phase: Phase) -> None:
        self.phase, self._since = phase, time.monotonic()

    def _new_stimulus(self) -> Stimulus:
        decoder = self.rig.status.outputs.values()
        return Stimulus(self.folder.settings, decoder, self.tell, self._warn)

    def _warn(self, text: str) -> None:
        self.tell(text)
        if self.phase is Phase.RUNNING:
            self._warning = (text, time.monotonic() + _WARNS_FOR_S)

    def order(self, do: str) -> None:
        if self.stimulus:
            self.stimulus.order(do)

    def _give_up(self, failure: BaseException) -> None:
        self.failure = self.failure or failure
        self.end()

    def _while_ready(self) -> None:
        if self.step.kind == "model":
            self._enter(Phase.FITTING)
        elif self._waits_for_operator:
            return
        elif self.step.kind in DECODED and not self.model:
            self._give_up(InputError(wording.no_model(self.journal)))
        elif self._elapsed_s > _UNATTENDED_CHECK_S if self.step == SIGNAL else self.can_start:
            self.start()

    def start(self) -> None:
        self._waits_for_operator, self.trouble = not self.protocol.unattended, None
        if self.phase is Phase.RUNNING:
            self.order("resume")
        elif self.step == SIGNAL:
            self._close_signal_check()
        else:
            self.stimulus = self.stimulus or self._new_stimulus()
            self._n_tries += 1
            self._enter(Phase.STARTING)

    def _close_signal_check(self) -> None:
        signal = self.rig.check_signal()
        self._record_between()
        recording = self.folder.name_of(path) if (path := self.rig.ended.path) else None
        self._advance(Outcome(SIGNAL, "done", recording=recording, signal=signal))

    def _while_starting(self) -> None:
        assert self.stimulus
        if not (self.stimulus.markers and self.rig.follow_task(self.stimulus.markers)):
            if self._elapsed_s > _STARTS_WITHIN_S:
                self._lose_stimulus("it did not start, or its markers were not found")
            return
        step, journal, earlier = self.step, self.journal, self.folder.facts.earlier
        asks = step.kind == "choice"
        sham = sham_for(step, self.protocol.sham, journal) if self._gives_feedback else ()
        path = self.folder.next_recording(step.name)
        try:
            self.rig.record(path, self.model if self._gives_feedback else None, sham)
        except InputError as error:
            self._fail_try(str(error), error)
            return
        model = self.learner.path if self._gives_feedback else None
        self._began_with = self.folder.name_of(model) if model else None
        self.stimulus.run(
            step,
            self.protocol.seed,
            path.with_suffix(".tsv"),
            levels=journal.levels_for(step) or (earlier and earlier.levels),
            caution=asks and needs_caution(self.model, journal),
            checks=self.model.checks if asks and self.model else None,
            sham=bool(sham),
        )
        self.tell(f"{self.step.title} has started.")
        self._stop_by, self._paused_for_eeg = None, False
        self._enter(Phase.RUNNING)

    def _while_running(self) -> None:
        assert self.stimulus
        if self.step.kind == "choice":
            self.stimulus.set_doubt(self.rig.status.in_doubt)
        if self.stimulus.done:
            self._enter(Phase.SETTLING)
        elif self._stop_by and time.monotonic() > self._stop_by:
            self._lose_stimulus("it did not respond")
        elif self._paused_for_eeg == self.rig.status.connected:
            self._paused_for_eeg = not self._paused_for_eeg
            if self._paused_for_eeg:
                self.order("pause")
                self.tell("The block is paused, because no EEG is arriving.")
            elif not self._waits_for_operator:
                self.order("resume")

    def stop(self) -> None:
        self.order("abort")
        self._stop_by = self._stop_by or time.monotonic() + _STOPS_WITHIN_S

    def _lose_stimulus(self, why: str, *, refused: bool = False) -> None:
        assert self.stimulus
        if self.phase is Phase.SETTLING:
            return
        self.stimulus.close(0.0)
        plain = refused or self.stimulus.closed
        table, choices, self.stimulus = self.stimulus.table, self.stimulus.choices, None
        text = why if plain else f"The stimulus process crashed ({why}). No EEG was lost."
        if self.phase is Phase.RUNNING:
            table = table if table and table.is_file() else None
            outcome = self._end_block({"aborted": True, "table": table, "choices": choices})
            self.journal.add(Entry(outcome=replace(outcome, note=text)))
        if self.phase in (Phase.STARTING, Phase.RUNNING):
            self._fail_try(text, InputError(text) if refused else None)
        elif refused and not self._waits_for_operator:
            self._give_up(InputError(text))
        else:
            self.tell(text)
            self.trouble = text

    def _fail_try(self, text: str, lasting: InputError | None) -> None:
        self._enter(Phase.READY)
        self.trouble = text
        if self._waits_for_operator or not lasting:
            self.tell(text)
        if not self._waits_for_operator and (lasting or self._n_tries >= _MOST_TRIES):
            self._give_up(lasting or SystemExit(f"{self.step.title} failed {_MOST_TRIES} times."))

    def _record_between(self) -> None:
        """End the step's file."""
        try:
            self.rig.record(self.folder.next_recording(None), self.model)
        except InputError as error:
            self.rig.end_in_place()
            self.tell(f"{error} Recording continues in the previous file.")

    def _end_block(self, done: Message) -> Outcome:
        self._record_between()
        outcome = outcome_of_block(self.step, done, self.rig, self.folder, self.protocol.amplifier)
        return replace(outcome, model=self._began_with)

    def _close_block(self) -> None:
        assert self.stimulus and self.stimulus.done
        outcome = self._end_block(self.stimulus.done)
        self._waits_for_operator |= outcome.state == "interrupted"
        self._advance(outcome)

    def _close_fit(self, outcome: Outcome) -> None:
        between_blocks = self.phase in (Phase.READY, Phase.FITTING)
        needless = self.learner.needless_blocks(outcome, None if between_blocks else self.step)
        if between_blocks:
            if outcome.fit:
                self._record_between()
            if any(block.step == self.step for block in needless):
                self._replanned_at = time.monotonic()
            self._advance(outcome, *needless)
            return
        self._note(outcome, *needless)
        # A choice is made with one model throughout, since its warning rests on that one's verdict.
        in_cued_block = self.phase is Phase.RUNNING and self.step.kind in ("calibration", "online")
        if outcome.fit and self.model and in_cued_block:
            self.rig.use_model(self.model)

    def skip(self) -> None:
        skipped = [self.step]
        if self.step.kind == "model":
            self.learner.stop()
        elif self.step.kind == "calibration" and self.step not in self.journal.redoing:
            skipped = [step for step in self.journal.remaining() if step.kind == "calibration"]
        self.trouble = None
        self._advance(*(Outcome(step, "skipped") for step in skipped))

    def replan(self) -> None:
        """Go to the steps that the operator has just added."""
        self._waits_for_operator, self.report = True, None
        self._advance()

    def _note(self, *outcomes: Outcome) -> None:
        for outcome in outcomes:
            self.journal.add(Entry(outcome=outcome))
        for text in wording.outcome_texts(outcomes, self.journal):
            self.tell(text)
        self.learner.skip_needless()

    def _next_step(self) -> Step:
        left = self.journal.remaining()
        block = next((step for step in left if step.kind != "model"), None)
        if self.journal.learns and block and (self.model or block.kind not in DECODED):
            return block
        return left[0] if left else REPORT

    def _advance(self, *outcomes: Outcome) -> None:
        """Note how steps ended, and go to the next."""
        self._note(*outcomes)
        self.step, self._n_tries = self._next_step(), 0
        self._enter(Phase.FINISHED if self.step == REPORT else Phase.READY)
        if self.step == REPORT:
            self.journal.add(Entry(finished=True))
            self.order("farewell")
            self.write_report()

    def write_report(self) -> None:
        try:
            self.report = write_report(self.folder, self.journal, self.model, self.protocol.note)
            self.reports.append(self.report)
        except InputError as error:
            self.trouble = f"There is no report. {error}"
        self.tell(f"The report is {self.report}." if self.report else str(self.trouble))
