"""Fits each model as it falls due, one at a time, in a process of its own."""

from dataclasses import replace

from bci.core.errors import InputError
from bci.decoding.model import CONFOUNDED, Model, load_model
from bci.session.entries import Entry, Outcome
from bci.session.fitting import Fitting
from bci.session.folder import Folder
from bci.session.journal import Journal
from bci.session.steps import CUED, FOR_FITTING, Protocol, Step

ENOUGH_TRIALS = "More calibration trials are unlikely to improve the model."


class Learner:
    """Holds the newest model. `poll` never waits."""

    def __init__(self, protocol: Protocol, folder: Folder, journal: Journal) -> None:
        self._protocol, self._folder, self._journal = protocol, folder, journal
        self._fitting: Fitting | None = None
        self.path = folder.path / journal.fit.model if journal.fit else folder.first_model
        self.model: Model | None = load_model(self.path) if self.path else None

    @property
    def step(self) -> Step | None:
        """The model that is being fitted."""
        return self._fitting.step if self._fitting else None

    def skip_needless(self) -> None:
        """Pass over due models that would see nothing new, or less than the next one."""
        journal = self._journal
        due = [] if self._fitting else journal.models_due()
        for step in due[:-1] if journal.has_unfitted_trials else due:
            journal.add(Entry(outcome=Outcome(step, "skipped")))

    def poll(self) -> Outcome | None:
        """Start a fit if one is due. Returns how a fit has just ended."""
        if self._fitting is None:
            if due := self._journal.models_due():
                self._fitting = Fitting(due[0], self._protocol, self._folder, self._journal)
            return None
        if (outcome := self._fitting.outcome()) is None:
            return None
        self._fitting = None
        if outcome.fit:
            try:
                self.model = load_model(path := self._folder.path / outcome.fit.model)
            except InputError as error:
                return replace(outcome, state="failed", note=str(error), fit=None)
            self.path = path
        return outcome

    def needless_blocks(self, outcome: Outcome, running: Step | None) -> list[Outcome]:
        """The planned calibration blocks that this fit shows to be of no further use, skipped."""
        journal = self._journal
        if not (journal.learns and outcome.fit) or outcome.fit.more_trials_help:
            return []
        # The planned blocks are still needed, for a model without the confound.
        if outcome.fit.verdict in CONFOUNDED:
            return []
        return [
            Outcome(step, "skipped", ENOUGH_TRIALS)
            for step in journal.remaining()
            if step.kind == "calibration" and step in self._protocol.blocks
            if step != running and step not in journal.redoing
        ]

    def restart_for(self, redone: Step) -> None:
        """Give up a fit on a block that is about to be replaced. It falls due again afterwards."""
        if redone.kind in (*FOR_FITTING, *CUED):
            self.stop()

    def stop(self) -> None:
        if self._fitting:
            self._fitting.stop()
        self._fitting = None
