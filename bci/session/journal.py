"""What has happened in a session: a file that is only appended to, and the state it adds up to."""

import os
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from bci.core.jsontext import plain, to_json
from bci.decoding.model import CONFOUNDED
from bci.decoding.outputs import Trial
from bci.session.entries import Entry, Fit, Outcome, read_entries
from bci.session.steps import CUED, FOR_FITTING, Step


class Journal:
    """The session's state, kept in step with its file. With `learns`, all cued blocks train."""

    def __init__(self, path: Path, steps: Sequence[Step], *, learns: bool = False) -> None:
        self._path, self.learns = path, learns
        self._training = CUED if learns else ("calibration",)
        self.steps = list(steps)
        self.outcomes: list[Outcome] = []
        self.bad: tuple[str, ...] = ()
        self.log: list[str] = []
        self.notes: list[Entry] = []
        #: Finished blocks that wait to be run again.
        self.redoing: list[Step] = []
        #: In how many ways the operator could have picked the replaced calibration blocks.
        self.n_selections = 1
        self._last_fitted: list[str] = []
        #: Why the file cannot be written just now.
        self.problem: str | None = None
        self._unwritten: list[Entry] = []
        self._confounded: list[str] = []
        for entry in read_entries(path):
            self._apply(entry)

    def add(self, entry: Entry, *, defer: bool = False) -> None:
        """With `defer`, the disk is not touched until the next `flush`."""
        self._apply(entry)
        self._unwritten.append(entry)
        if not defer:
            self.flush()

    def flush(self) -> None:
        """Write what waits. What cannot be written goes on waiting."""
        if not self._unwritten:
            return
        given = [{k: v for k, v in plain(e).items() if v is not None} for e in self._unwritten]
        text = "".join(to_json(entry) + "\n" for entry in given).encode()
        try:
            with self._path.open("a+b", buffering=0) as file:
                if size := file.seek(0, os.SEEK_END):
                    file.seek(size - 1)
                    text = text if file.read(1) == b"\n" else b"\n" + text
                if file.write(text) < len(text):
                    file.truncate(size)
                    raise OSError(0, "The disk is full")
                # A message is not worth the wait, which can be long on a busy disk.
                if any(entry.told is None for entry in self._unwritten):
                    with suppress(OSError):
                        os.fsync(file.fileno())
        except OSError as error:
            self.problem = (
                f"Cannot write {self._path}: {error.strerror}. Free some space or reconnect the "
                "disk, or the session cannot be resumed from here."
            )
        else:
            self._unwritten, self.problem = [], None

    def outcome_of(self, step: Step) -> Outcome | None:
        """How a step ended for good, by its last whole try; None if it has not ended yet."""
        ended = [o for o in self.outcomes if o.step == step and o.state != "interrupted"]
        return next((o for o in reversed(ended) if o.state == "done"), ended[0] if ended else None)

    def whole(self, *kinds: str) -> list[Outcome]:
        """The last whole try at each step of these kinds, oldest first."""
        done = (o for o in self.outcomes if o.state == "done" and o.step.kind in kinds)
        return [outcome for outcome in done if outcome is self.outcome_of(outcome.step)]

    def was_redone(self, outcome: Outcome) -> bool:
        """Whether a later try has taken the place of this whole block."""
        is_block = outcome.step in self.steps
        return is_block and outcome.state == "done" and outcome is not self.outcome_of(outcome.step)

    def remaining(self) -> list[Step]:
        return [*self.redoing, *self._never_ended()]

    def models_due(self) -> list[Step]:
        """The model steps that no block stands before."""
        return list(takewhile(lambda step: step.kind == "model", self.remaining()))

    def redoable(self) -> list[Step]:
        done = {outcome.step for outcome in self.outcomes if outcome.state == "done"}
        return [s for s in self.steps if s in done and s.kind != "model" and s not in self.redoing]

    def redo(self, step: Step) -> None:
        """Run a finished block again, and then fit a model if it bears on one and none is due."""
        refit = (
            step.kind in (*FOR_FITTING, *self._training)
            and bool(self.whole(*self._training))
            and not any(later.kind == "model" for later in self.remaining())
        )
        self.add(Entry(redo=step, added=(self.next_of("model"),) if refit else None))

    def recordings(self, *kinds: str) -> list[str]:
        """The files of the whole blocks of these kinds, without those that were redone."""
        return [outcome.recording for outcome in self.whole(*kinds) if outcome.recording]

    def to_fit_on(self) -> list[str]:
        names = self.recordings("baseline", *self._training)
        return [name for name in names if name not in self._confounded]

    @property
    def fit(self) -> Fit | None:
        return next((o.fit for o in reversed(self.outcomes) if o.fit), None)

    @property
    def trains_on_confounded_trials(self) -> bool:
        """Whether the verdict is a confound, and its blocks have not been set aside yet."""
        if not (fit := self.fit) or fit.verdict not in CONFOUNDED:
            return False
        return set(fit.fitted_on or self._last_fitted).isdisjoint(self._confounded)

    @property
    def has_unfitted_trials(self) -> bool:
        if all(outcome.recording in self._confounded for outcome in self.whole(*self._training)):
            return False
        if self.fit and self.fit.fitted_on:
            return list(self.fit.fitted_on) != [*self.recordings("rest")[-1:], *self.to_fit_on()]
        return self.whole(*FOR_FITTING, *self._training, "model")[-1].step.kind != "model"

    @property
    def levels(self) -> dict[str, float] | None:
        """The newest, unless they are from a titration that was being redone and was stopped."""
        titrated = [outcome.step for outcome in self.whole("titration")]
        counted = (o for o in self.outcomes[::-1] if o.state == "done" or o.step not in titrated)
        return next((outcome.levels for outcome in counted if outcome.levels), None)

    def levels_for(self, step: Step) -> dict[str, float] | None:
        """What a block starts from. A redone titration owes nothing to the one it replaces."""
        if step.kind != "titration" or step not in self.redoing:
            return self.levels
        earlier = [o for o in self.whole("titration") if o.step.number < step.number]
        return earlier[-1].levels if earlier else None

    @property
    def iaf_hz(self) -> float | None:
        return next((outcome.iaf_hz for outcome in reversed(self.whole("rest"))), None)

    def online_blocks(self, *, as_shown: bool = False) -> list[Sequence[Trial]]:
        """The trials of each online block, also if cut short or redone: neither hides a result."""
        online = [o for o in self.outcomes if o.step.kind == "online"]
        return [o.shown_trials if as_shown else o.scored_trials for o in online]

    def models_in_use(self, first: str | None) -> list[str | None]:
        """The models that decoded online trials or choices, and the last. None is an unknown one.

        A block was decoded by the model that it began with, and by any fitted before its end.
        Models that served only calibration blocks are left out: the first ones seldom show control.
        """
        so_far: list[str | None] = [first] if first else []
        used: list[str | None] = []
        for outcome in self.outcomes:
            if outcome.fit:
                so_far.append(outcome.fit.model)
            elif outcome.choices or (outcome.step.kind == "online" and outcome.scored_trials):
                began = so_far.index(outcome.model) if outcome.model in so_far else -1
                used += so_far[began:] or [None]
        return list(dict.fromkeys(used + so_far[-1:]))

    def next_of(self, kind: str) -> Step:
        """A step of this kind that the session does not have yet."""
        return Step(kind, 1 + max((s.number for s in self.steps if s.kind == kind), default=0))

    def _never_ended(self) -> list[Step]:
        ended = {outcome.step for outcome in self.outcomes if outcome.state != "interrupted"}
        return [step for step in self.steps if step not in ended]

    def _apply_outcome(self, outcome: Outcome) -> None:
        if outcome.step in self.redoing and outcome.state != "interrupted":
            self.redoing.remove(outcome.step)
            old = self.outcome_of(outcome.step)
            if outcome.state == "done" and old and old.recording in self._last_fitted:
                self.n_selections *= len(self._last_fitted)
        self.outcomes.append(outcome)
        if outcome.fit:
            names = self.recordings(*self._training)
            self._last_fitted = [name for name in names if name not in self._confounded]

    def _apply(self, entry: Entry) -> None:
        if entry.outcome:
            self._apply_outcome(entry.outcome)
        if entry.redo:
            self.redoing.append(entry.redo)
        if entry.added:
            at = min(map(self.steps.index, self._never_ended()), default=len(self.steps))
            self.steps[at:at] = entry.added
            # Recalibrating could not change this verdict while the old trials stayed in.
            if self.trains_on_confounded_trials and not entry.redo:
                self._confounded = self.recordings(*self._training)
        if entry.note:
            self.notes.append(entry)
            self.log.append(f"{entry.time[11:19]}  Note: {entry.note}")
        if entry.bad is not None:
            self.bad = entry.bad
        if entry.told:
            self.log.append(f"{entry.time[11:19]}  {entry.told}")


def joined(blocks: Sequence[Sequence[Trial]]) -> list[Trial]:
    """The blocks' trials as one run without the breaks between blocks, for bits/min."""
    trials: list[Trial] = []
    start_s = 0.0
    for block in filter(None, blocks):
        first_s, span_s = block[0].onset_s, block[-1].onset_s - block[0].onset_s
        trials += [replace(trial, onset_s=trial.onset_s - first_s + start_s) for trial in block]
        start_s += span_s * len(block) / max(len(block) - 1, 1)
    return trials
