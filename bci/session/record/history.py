"""What the entries of a journal add up to. It needs no settings, and touches no file."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

from bci.decoding.choice import Choice
from bci.decoding.outputs import Trial
from bci.session.protocol import Step
from bci.session.record.entries import Entry, Fit, Outcome


class History:
    """What has happened in a session so far."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self.entries: list[Entry] = []
        self.outcomes: list[Outcome] = []
        #: The channels that the operator has marked.
        self.bad: tuple[str, ...] = ()
        self.log: list[str] = []
        #: Whether the session reached its end, and no step was added or redone after that.
        self.finished = False
        #: How each step ended for good: by its last complete run, else by its first ending.
        self._ended: dict[Step, Outcome] = {}
        for entry in entries:
            self.apply(entry)

    def apply(self, entry: Entry) -> None:
        self.entries.append(entry)
        if outcome := entry.outcome:
            self.outcomes.append(outcome)
            if outcome.state == "done":
                self._ended[outcome.step] = outcome
            elif outcome.state != "interrupted":
                self._ended.setdefault(outcome.step, outcome)
        if entry.finished or entry.added or entry.redo:
            self.finished = bool(entry.finished)
        if entry.bad is not None:
            self.bad = entry.bad
        if text := f"Note: {entry.note}" if entry.note else entry.told:
            self.log.append(f"{entry.time[11:19]}  {text}")

    def outcome_of(self, step: Step) -> Outcome | None:
        """None if the step has not ended yet."""
        return self._ended.get(step)

    def completed(self) -> list[Outcome]:
        """The last complete run of each step, oldest first."""
        return [o for o in self.outcomes if o.state == "done" and o is self._ended[o.step]]

    def was_redone(self, outcome: Outcome) -> bool:
        """Whether a later run has taken the place of this complete block."""
        is_block = outcome.step.block.task is not None
        return is_block and outcome.state == "done" and outcome is not self._ended[outcome.step]

    def damage(self) -> list[str]:
        """Sentences on the journal's damaged lines, and on what was rebuilt from the files."""
        texts = []
        if lines := [str(entry.damaged_line) for entry in self.entries if entry.damaged_line]:
            texts.append(
                f"Damaged lines in journal.jsonl: {', '.join(lines[:20])}. Blocks and models are "
                "rebuilt from their files where possible, and anything else in them is missing."
            )
        if titles := [outcome.step.title for outcome in self.outcomes if outcome.recovered]:
            texts.append(f"Missing in the journal, and rebuilt from files: {', '.join(titles)}.")
        return texts

    @property
    def fit(self) -> Fit | None:
        """The newest."""
        return next((o.fit for o in reversed(self.outcomes) if o.fit), None)

    @property
    def rest(self) -> Outcome | None:
        return next((o for o in self.completed() if o.step.block.gives_alpha_peak), None)

    @property
    def choices(self) -> list[Choice]:
        return [choice for outcome in self.outcomes for choice in outcome.choices]

    def online_blocks(self, *, as_shown: bool = False) -> list[Sequence[Trial]]:
        """The trials of each online block, also if cut short or redone: neither hides a result."""
        online = [o for o in self.outcomes if o.step.block.scored]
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
            elif outcome.choices or (outcome.step.block.scored and outcome.scored_trials):
                began = so_far.index(outcome.model) if outcome.model in so_far else -1
                used += so_far[began:] or [None]
        return list(dict.fromkeys(used + so_far[-1:]))


def joined(blocks: Sequence[Sequence[Trial]]) -> list[Trial]:
    """The blocks' trials as one run without the breaks between blocks, for bits/min."""
    trials: list[Trial] = []
    start_s = 0.0
    for block in filter(None, blocks):
        first_s, span_s = block[0].onset_s, block[-1].onset_s - block[0].onset_s
        trials += [replace(trial, onset_s=trial.onset_s - first_s + start_s) for trial in block]
        start_s += span_s * len(block) / max(len(block) - 1, 1)
    return trials
