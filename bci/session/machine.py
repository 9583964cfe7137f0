"""The session as a state machine. `tick` never waits for a child process.

READY ─start→ STARTING → RUNNING → SETTLING ─┐      a block
  ↑   ─────→ FITTING ────────────────────────┤      a model
  └──────────────────────────────────────────┴→ FINISHED, when no step remains
"""

import time
from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from pathlib import Path

from bci.core.errors import InputError
from bci.decoding.model import Model, load_model
from bci.display import link
from bci.display.view import Action
from bci.processes.children import Message
from bci.session import wording
from bci.session.fitting import Fitting, alpha_peak_hz, site_problem, withdrawn_trials
from bci.session.folder import Folder
from bci.session.journal import Entry, Journal, Outcome
from bci.session.report import write_report
from bci.session.rig import Rig
from bci.session.steps import DECODED, REPORT, SIGNAL, Protocol
from bci.session.stimulus import Stimulus

#: Long enough to find flat and noisy channels, when nobody is there to look.
_UNATTENDED_CHECK_S = 2.5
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
        self._tell = tell
        self.stimulus: Stimulus | None = None
        self._fitting: Fitting | None = None
        path = folder.path / journal.fit.model if journal.fit else folder.given_model
        self.model: Model | None = load_model(path) if path else None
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
        self.step = SIGNAL
        self._enter(Phase.READY)
        rig.record(folder.next_recording("signal-check"), self.model)
        for warning in link.warnings_of(self.model):
            tell(f"Warning: {warning}")
        # An operator needs the screen for the signal check, and the stimuli may fill it.
        if protocol.unattended and journal.remaining():
            self.stimulus = self._new_stimulus()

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

    def actions(self) -> dict[Action, str]:
        """What the operator can do now, with each button's caption."""
        actions: dict[Action, str] = {"end": "End session"}
        kind, stimulus = self.step.kind, self.stimulus
        if self.phase is Phase.READY and self.step == SIGNAL:
            actions["start"] = "Signal is good"
        elif self.phase is Phase.READY:
            actions["skip"] = "Skip"
            if self.rig.status.connected and (self.model or kind not in DECODED):
                actions["start"] = f"Start {self.step.title.lower()}"
        elif self.phase is Phase.RUNNING and stimulus:
            actions["stop"] = "Stop"
            if not stimulus.paused:
                actions["pause"] = "Pause"
            if (stimulus.paused or stimulus.waiting_for) and self.rig.status.connected:
                actions["start"] = "Resume" if stimulus.paused else "Go on"
        elif self.phase is Phase.FITTING:
            actions["skip"] = "Skip"
        between_blocks = self.phase in (Phase.READY, Phase.FINISHED) and self.step != SIGNAL
        if between_blocks and not self.journal.redoing:
            if self.phase is Phase.FINISHED or kind in DECODED:
                actions["recalibrate"] = "Recalibrate"
            if self.journal.redoable():
                actions["redo"] = "Redo ▾"
        return actions

    def request(self, request: Message) -> None:
        """Act on a message from the console. One that came too late to apply is dropped."""
        if request.get("channel") in self.protocol.amplifier.bad:
            self._tell(f"{request['channel']} was given with --bad, so it stays left out.")
        elif "channel" in request:
            self.journal.add(Entry(bad=link.marked(self.journal.bad, request)))
            self.rig.mark_bad(self.journal.bad)
            self._tell(f"{request['channel']} is marked {'bad' if request['bad'] else 'good'}.")
        elif note := request.get("note"):
            self._note(note)
        elif request.get("action") in self.actions():
            {
                "start": self._start,
                "pause": lambda: self._order("pause"),
                "stop": self._stop,
                "skip": self._skip,
                "recalibrate": self._recalibrate,
                "redo": lambda: self._redo(request.get("choice")),
                "end": self.end,
            }[request["action"]]()

    def end(self) -> None:
        """Stop whatever runs, so that the session is soon `over`."""
        self.ending = True
        if self.phase is Phase.RUNNING:
            self._stop()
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
            self._give_up(SystemExit(f"No EEG came for {_LONGEST_OUTAGE_S:g} s."))
        if self.phase is Phase.READY and not self.over:
            self._while_ready()
        elif self.phase is Phase.STARTING:
            self._while_starting()
        elif self.phase is Phase.RUNNING:
            self._while_running()
        elif self.phase is Phase.SETTLING and self._elapsed_s > _SETTLE_S:
            self._close_block()
        elif self.phase is Phase.FITTING and self._fitting and (fitted := self._fitting.outcome()):
            self._close_fit(fitted)

    def close(self) -> None:
        if self._fitting:
            self._fitting.stop()
        if self.stimulus:
            self.stimulus.close()

    @property
    def _elapsed_s(self) -> float:
        return time.monotonic() - self._since

    def _enter(self, phase: Phase) -> None:
        self.phase, self._since = phase, time.monotonic()

    def _new_stimulus(self) -> Stimulus:
        return Stimulus(self.folder.settings, self.rig.status.outputs.values(), self._hear_task)

    def _hear_task(self, text: str) -> None:
        self._tell(text)
        if self.phase is Phase.RUNNING:
            self._warning = (text, time.monotonic() + _WARNS_FOR_S)

    def _order(self, do: str, **more: str) -> None:
        if self.stimulus:
            self.stimulus.order(do, **more)

    def _give_up(self, failure: BaseException) -> None:
        self.failure = self.failure or failure
        self.end()

    def _while_ready(self) -> None:
        if self.step.kind == "model":
            self._fitting = Fitting(self.step, self.protocol, self.folder, self.journal)
            self._enter(Phase.FITTING)
        elif self._waits_for_operator:
            return
        elif self.step.kind in DECODED and not self.model:
            self._give_up(InputError(wording.no_model(self.journal)))
        elif "start" in self.actions() and (
            self.step != SIGNAL or self._elapsed_s > _UNATTENDED_CHECK_S
        ):
            self._start()

    def _start(self) -> None:
        self._waits_for_operator, self.trouble = not self.protocol.unattended, None
        if self.phase is Phase.RUNNING:
            self._order("resume")
        elif self.step == SIGNAL:
            self._close_signal_check()
        else:
            self.stimulus = self.stimulus or self._new_stimulus()
            self._n_tries += 1
            self._enter(Phase.STARTING)

    def _close_signal_check(self) -> None:
        signal = self.rig.check_signal()
        recording, amplifier = self._record_between(), self.protocol.amplifier
        self._advance(Outcome(SIGNAL, "done", recording=recording, signal=signal))
        to_fit = recording and any(step.kind == "model" for step in self.journal.remaining())
        if to_fit and (problem := site_problem(self.folder.path / str(recording), amplifier)):
            self._fail_try(problem, InputError(problem))

    def _while_starting(self) -> None:
        assert self.stimulus
        if not (self.stimulus.markers and self.rig.follow_task(self.stimulus.markers)):
            if self._elapsed_s > _STARTS_WITHIN_S:
                self._lose_stimulus("it did not start, or its markers were not found")
            return
        path = self.folder.next_recording(self.step.name)
        try:
            self.rig.record(path, self.model if self.step.kind in DECODED else None)
        except InputError as error:
            self._fail_try(str(error), error)
            return
        self.stimulus.run(
            self.step,
            self.protocol.seed,
            path.with_suffix(".tsv"),
            self.journal.levels_for(self.step),
        )
        self._tell(f"{self.step.title} has started.")
        self._stop_by, self._paused_for_eeg = None, False
        self._enter(Phase.RUNNING)

    def _while_running(self) -> None:
        assert self.stimulus
        if self.stimulus.done:
            self._enter(Phase.SETTLING)
        elif self._stop_by and time.monotonic() > self._stop_by:
            self._lose_stimulus("it did not answer")
        elif self._paused_for_eeg == self.rig.status.connected:
            self._paused_for_eeg = not self._paused_for_eeg
            if self._paused_for_eeg:
                self._order("pause")
                self._tell("The block is paused, since no EEG is coming.")
            elif not self._waits_for_operator:
                self._order("resume")

    def _stop(self) -> None:
        self._order("abort")
        self._stop_by = self._stop_by or time.monotonic() + _STOPS_WITHIN_S

    def _lose_stimulus(self, why: str, *, refused: bool = False) -> None:
        assert self.stimulus
        if self.phase is Phase.SETTLING:
            return
        self.stimulus.close(0.0)
        plain = refused or self.stimulus.closed
        table, self.stimulus = self.stimulus.table, None
        text = why if plain else f"The stimulus process died ({why}). No EEG was lost."
        if self.phase is Phase.RUNNING:
            done = {"aborted": True, "table": table if table and table.is_file() else None}
            self.journal.add(Entry(outcome=self._block_outcome(done, note=text)))
        if self.phase in (Phase.STARTING, Phase.RUNNING):
            self._fail_try(text, InputError(text) if refused else None)
        elif refused and not self._waits_for_operator:
            self._give_up(InputError(text))
        else:
            self._tell(text)
            self.trouble = text

    def _fail_try(self, text: str, lasting: InputError | None) -> None:
        self._enter(Phase.READY)
        self.trouble = text
        if self._waits_for_operator or not lasting:
            self._tell(text)
        if not self._waits_for_operator and (lasting or self._n_tries >= _MOST_TRIES):
            self._give_up(lasting or SystemExit(f"{self.step.title} failed {_MOST_TRIES} times."))

    def _record_between(self) -> str | None:
        """End the step's file, and give its name."""
        ended = self.rig.status.recording
        try:
            self.rig.record(self.folder.next_recording(None), self.model)
        except InputError as error:
            self._tell(f"{error} The last file goes on.")
        return self.folder.name_of(ended) if ended else None

    def _block_outcome(self, done: Message, note: str = "") -> Outcome:
        trials = tuple(self.rig.trials) if self.step.kind in DECODED else ()
        recording, amplifier = self._record_between(), self.protocol.amplifier
        withdrawn: tuple[int, ...] = ()
        if trials and recording:
            withdrawn = withdrawn_trials(self.folder.path / recording, amplifier, trials)
        return Outcome(
            self.step,
            "interrupted" if done["aborted"] else "done",
            note,
            recording=recording,
            behaviour=self.folder.name_of(done["table"]) if done.get("table") else None,
            levels=done.get("levels"),
            answer_accuracy=done.get("accuracy"),
            dropped_frames=done.get("dropped_frames"),
            trials=trials,
            withdrawn=withdrawn,
            unanswered=done.get("unanswered"),
        )

    def _close_block(self) -> None:
        assert self.stimulus and self.stimulus.done
        outcome = self._block_outcome(self.stimulus.done)
        if outcome.state == "interrupted":
            self._waits_for_operator = True
        elif self.step.kind == "rest" and outcome.recording:
            iaf_hz = alpha_peak_hz(self.folder.path / outcome.recording, self.protocol.amplifier)
            outcome = replace(outcome, iaf_hz=iaf_hz)
        self._advance(outcome)

    def _close_fit(self, outcome: Outcome) -> None:
        if outcome.fit:
            try:
                self.model = load_model(self.folder.path / outcome.fit.model)
            except InputError as error:
                outcome = Outcome(self.step, "failed", str(error))
            else:
                self._record_between()
        self._advance(outcome)

    def _skip(self) -> None:
        skipped = [self.step]
        if self.phase is Phase.FITTING and self._fitting:
            self._fitting.stop()
        elif self.step.kind == "calibration" and self.step not in self.journal.redoing:
            skipped = [step for step in self.journal.remaining() if step.kind == "calibration"]
        self.trouble = None
        self._advance(*(Outcome(step, "skipped") for step in skipped))

    def _recalibrate(self) -> None:
        kinds = ["calibration", "model"]
        if self.phase is Phase.FINISHED and any(s.kind == "online" for s in self.journal.steps):
            kinds.append("online")
        self.journal.add(Entry(added=tuple(map(self.journal.next_of, kinds))))
        self._waits_for_operator, self.report = True, None
        self._advance()

    def _redo(self, name: str | None) -> None:
        if step := next((s for s in self.journal.redoable() if s.name == name), None):
            self.journal.redo(step)
            self._tell(f"{step.title} is to be redone.")
            self._waits_for_operator, self.report, self.trouble = True, None, None
            self._advance()

    def _note(self, text: str) -> None:
        self.journal.add(Entry(note=text, during=self.step))
        self.rig.note(text)
        if self.phase is Phase.FINISHED:
            self.write_report()

    def _advance(self, *outcomes: Outcome) -> None:
        """Note how steps ended, and go to the first that remains."""
        journal = self.journal
        for outcome in outcomes:
            journal.add(Entry(outcome=outcome))
            self._tell(wording.outcome_text(outcome, journal))
        while (left := journal.remaining()) and left[0].kind == "model":
            if journal.has_unfitted_trials:
                break
            journal.add(Entry(outcome=Outcome(left[0], "skipped")))
        self.step, self._n_tries = left[0] if left else REPORT, 0
        self._enter(Phase.READY if left else Phase.FINISHED)
        if not left:
            journal.add(Entry(finished=True))
            self._order("message", text="That was the last block. Thank you.")
            self.write_report()

    def write_report(self) -> None:
        try:
            self.report = write_report(self.folder, self.journal, self.model, self.protocol.note)
            self.reports.append(self.report)
        except InputError as error:
            self.trouble = f"There is no report. {error}"
        self._tell(f"The report is {self.report}." if self.report else str(self.trouble))
