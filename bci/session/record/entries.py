"""The lines of a session's journal."""

from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from bci.core.files import reading
from bci.decoding.checks import Checks
from bci.decoding.choice import Choice
from bci.decoding.outputs import Trial
from bci.features.signal_levels import SignalLevels
from bci.session.protocol import Step
from paradigms.plan.messages import LevelCount


@dataclass(frozen=True)
class Fit:
    """What `bci calibrate` found. Files are named from the session's folder, here and below."""

    model: str
    report: str
    verdict: str
    accuracy: float | None
    n_trials: int
    summary: str
    more_trials_help: bool
    advice: str
    #: Today's recordings that it saw, the significance level of its verdict, and the trials
    #: from earlier sessions. Session format 1 has none of these.
    fitted_on: tuple[str, ...] = ()
    alpha: float | None = None
    n_earlier_trials: int = 0
    #: None in the journals of earlier releases.
    checks: Checks | None = None

    @property
    def known_checks(self) -> Checks:
        return self.checks or Checks.of_old_model(self.verdict)

    @property
    def in_doubt(self) -> bool:
        return self.verdict != "control" or bool(self.known_checks.named("failed"))


@dataclass(frozen=True)
class Outcome:
    """How one try at a step ended. An interrupted step is tried again; a failed one is not."""

    step: Step
    state: Literal["done", "skipped", "interrupted", "failed"]
    note: str = ""
    recording: str | None = None
    #: The behavior table's file, under the key that session format 1 gave it.
    behaviour: str | None = None
    #: The task's titrated levels, which the next block starts from.
    levels: dict[str, float] | None = None
    level_counts: tuple[LevelCount, ...] = ()
    answer_accuracy: float | None = None
    dropped_frames: int | None = None
    trials: tuple[Trial, ...] = ()
    iaf_hz: float | None = None
    fit: Fit | None = None
    #: The numbers of those `trials` that the task aborted or repeated.
    withdrawn: tuple[int, ...] = ()
    signal: SignalLevels | None = None
    #: The share of the trials that needed an answer and got none.
    unanswered: float | None = None
    #: The model that the block began with. Its recording holds any that took over.
    model: str | None = None
    #: In a sham session: what was shown in place of `trials`.
    shown: tuple[Trial, ...] = ()
    choices: tuple[Choice, ...] = ()
    #: The decoder's warnings that stood when the block ended.
    warnings: tuple[str, ...] = ()
    #: The journal lacked it, so it was rebuilt from the session's files.
    recovered: bool = False

    @property
    def mostly_unanswered(self) -> bool:
        return (self.unanswered or 0.0) > 0.5

    @property
    def scored_trials(self) -> tuple[Trial, ...]:
        return tuple(trial for trial in self.trials if trial.trial not in self.withdrawn)

    @property
    def shown_trials(self) -> tuple[Trial, ...]:
        """The scored trials as the participant and the operator saw them."""
        shown = {trial.trial: trial for trial in self.shown}
        return tuple(shown.get(trial.trial, trial) for trial in self.scored_trials)

    def feedback_trials(self, *, as_shown: bool = False) -> list[Trial]:
        """Online, a trial without usable signal is an error. In calibration it gave no feedback."""
        block, trials = self.step.block, self.shown_trials if as_shown else self.scored_trials
        return [t for t in trials if block.cued and (block.scored or t.p_right is not None)]


@dataclass(frozen=True)
class Entry:
    """One line of the journal: its time and one of the rest."""

    time: str = field(default_factory=lambda: now().isoformat(timespec="seconds"))
    #: The session was started or resumed, with these versions.
    opened: dict[str, str] | None = None
    #: In case of a crash: what is known of a block at its start, each choice at once, and the
    #: decoder's standing warnings whenever they change in it.
    begun: Outcome | None = None
    choice: Choice | None = None
    warnings: tuple[str, ...] | None = None
    outcome: Outcome | None = None
    #: Steps put in before the next one.
    added: tuple[Step, ...] | None = None
    bad: tuple[str, ...] | None = None
    told: str | None = None
    finished: bool | None = None
    #: A finished block that is to be run again next. `added` then holds the model it calls for.
    redo: Step | None = None
    #: The operator's own words, and the step at which they were written.
    note: str | None = None
    during: Step | None = None
    #: Never written: the number of a line that could not be read, or that this entry is not the
    #: file's, but was rebuilt while reading.
    damaged_line: int | None = None
    rebuilt: bool | None = None


_ENTRY = TypeAdapter(Entry)


def now() -> datetime:
    return datetime.now().astimezone()


def read_entries(path: Path) -> list[Entry]:
    """An entry for each line, also for one that a power cut or a faulty disk has damaged."""
    entries = []
    with reading(path):
        lines = path.read_bytes().splitlines() if path.is_file() else []
    for number, line in enumerate(lines, 1):
        entry = Entry()
        with suppress(ValidationError):
            entry = _ENTRY.validate_json(line)
        if entry != Entry(entry.time):
            entries.append(entry)
        elif line.strip():
            entries.append(Entry("", damaged_line=number))
    return entries
