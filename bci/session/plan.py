"""What comes next in a session: a function of its protocol and its journal's entries.

Nothing here touches a file, a clock or a process, so a resumed session goes on exactly where the
earlier one would have.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from bci.core.blocks import CALIBRATION
from bci.decoding.model import CONFOUNDED
from bci.decoding.scoring import score
from bci.live.sham import ShamOutcome
from bci.session.protocol import MODEL, REPORT, Protocol, Step
from bci.session.record.entries import Entry, Fit, Outcome
from bci.session.record.history import History, joined
from bci.trials.alpha_spending import MIN_ALPHA, alpha_at

ENOUGH_TRIALS = "More calibration trials are unlikely to improve the model."
#: Fewer decoded trials than this neither confirm nor overrule a model's verdict.
_MIN_TEST_TRIALS = 16


@dataclass(frozen=True)
class FitOrder:
    """All that a model depends on besides the protocol."""

    step: Step
    #: Today's recordings: the rest block's, if any, and then the others, oldest first.
    rest: tuple[str, ...]
    blocks: tuple[str, ...]
    bad: tuple[str, ...]
    #: The significance level of its verdict.
    alpha: float

    @property
    def recordings(self) -> tuple[str, ...]:
        return (*self.rest, *self.blocks)


class Plan(History):
    """Methods named after a button give the entries that it calls for, and change nothing."""

    def __init__(self, protocol: Protocol, entries: Iterable[Entry] = ()) -> None:
        self.protocol = protocol
        self._planned = protocol.steps()
        self.steps = list(self._planned)
        #: Complete blocks that wait to be run again.
        self.redoing: list[Step] = []
        #: Recordings that Redo has replaced, or that Recalibrate has set aside as confounded.
        self._discarded: set[str] = set()
        #: The recordings behind each model, by its file.
        self._inputs: dict[str, tuple[str, ...]] = {}
        #: In how many ways the operator could have picked the blocks that were redone.
        self._n_selections = 1
        super().__init__(entries)

    def apply(self, entry: Entry) -> None:
        if outcome := entry.outcome:
            self._before(outcome)
        super().apply(entry)
        if entry.redo:
            self.redoing.append(entry.redo)
        if entry.added:
            at = min(map(self.steps.index, self._never_ended()), default=len(self.steps))
            self.steps[at:at] = entry.added
            if not entry.redo:
                self._discard_confounded()

    def _discard_confounded(self) -> None:
        """Recalibrating could not change such a verdict while the old trials stayed in."""
        if self.is_confounded:
            self._discarded.update(self.training_recordings(every=True))

    def _before(self, outcome: Outcome) -> None:
        if outcome.step.block.calibrates and outcome.step not in self.steps:
            # Only Recalibrate adds such a block, so the line that says so is damaged.
            self._discard_confounded()
        if outcome.step in self.redoing and outcome.state != "interrupted":
            self.redoing.remove(outcome.step)
        if outcome.fit:
            # Session format 1 does not list them.
            self._inputs[outcome.fit.model] = outcome.fit.fitted_on or self._order().recordings
        elif outcome.state == "done" and (old := self.outcome_of(outcome.step)) and old.recording:
            self._discarded.add(old.recording)
            seen = set(self._inputs[self.fit.model] if self.fit else ())
            fitted = seen & {o.recording for o in self.outcomes if o.step.block.cued}
            self._n_selections *= len(fitted) if old.recording in fitted else 1

    # The steps

    def remaining(self) -> list[Step]:
        return [*self.redoing, *self._never_ended()]

    def next_step(self) -> Step:
        """A co-adaptive session waits for a fit only if the next block cannot do without it."""
        left = self.remaining()
        block = next((step for step in left if step.kind != MODEL), None)
        has_model = self.model and not self.is_outdated
        if self.protocol.coadaptive and block and (has_model or not block.block.needs_model):
            return block
        return left[0] if left else REPORT

    def redoable(self) -> list[Step]:
        done = {outcome.step for outcome in self.completed()} - set(self.redoing)
        return [step for step in self.steps if step in done and step.kind != MODEL]

    def skip(self, step: Step) -> list[Entry]:
        """At a calibration block, all that remain are skipped."""
        steps = [step]
        if step.block.calibrates and step not in self.redoing:
            steps = [later for later in self.remaining() if later.block.calibrates]
        return [Entry(outcome=Outcome(skipped, "skipped")) for skipped in steps]

    def recalibrate(self) -> Entry:
        """Add a calibration block and a model, and at the end an online block to test it."""
        kinds = [CALIBRATION.name, MODEL]
        if not self.remaining():
            kinds += {step.kind for step in self.steps if step.block.scored}
        return Entry(added=tuple(map(self._new_step, kinds)))

    def redo(self, step: Step) -> Entry:
        """Run a complete block again, and then fit a model if it bears on one and none is due."""
        old = self.outcome_of(step)
        was_fitted = old and any(old.recording in inputs for inputs in self._inputs.values())
        coming = self._models_due() if was_fitted else self.remaining()
        refit = (
            self._trains(step)
            and any(o.step.block.cued and self._trains(o.step) for o in self.completed())
            and not any(later.kind == MODEL for later in coming)
        )
        return Entry(redo=step, added=(self._new_step(MODEL),) if refit else None)

    def _never_ended(self) -> list[Step]:
        return [step for step in self.steps if self.outcome_of(step) is None]

    def _new_step(self, kind: str) -> Step:
        # A step can have an outcome although the line that added it is damaged.
        known = (*self.steps, *(outcome.step for outcome in self.outcomes))
        return Step(kind, 1 + max((s.number for s in known if s.kind == kind), default=0))

    # The models

    def usable_fits(self) -> list[Fit]:
        """Those that have learned from no discarded block, oldest first."""
        fits = (outcome.fit for outcome in self.outcomes if outcome.fit)
        return [fit for fit in fits if self._discarded.isdisjoint(self._inputs[fit.model])]

    @property
    def model(self) -> str | None:
        """The file of the model to decode with."""
        return fits[-1].model if (fits := self.usable_fits()) else self.protocol.first_model

    @property
    def is_outdated(self) -> bool:
        """Whether the newest model has learned from a block that was discarded since."""
        return self.fit is not None and self.fit.model != self.model

    @property
    def is_confounded(self) -> bool:
        """Whether the newest verdict is a confound, and its blocks have not been set aside."""
        if not (fit := self.fit) or fit.verdict not in CONFOUNDED:
            return False
        return not set(self.training_recordings()).isdisjoint(self._inputs[fit.model])

    def training_recordings(self, *, every: bool = False) -> tuple[str, ...]:
        """Of the complete cued blocks that train, or with `every` would if co-adaptive."""
        return self._recordings("cued", coadaptive=every)

    def due_fit(self) -> FitOrder | None:
        """The model to fit now, which is one that no block stands before."""
        return self._order(due[0]) if (due := self._models_due()) else None

    def still_needs(self, order: FitOrder) -> bool:
        """Whether a fit may go on. Blocks that ended since it began are for the next model."""
        now = self._order(order.step)
        return (
            order.step in self._never_ended()
            and not any(map(self._trains, self.redoing))
            and set(order.recordings) <= set(now.recordings)
            and (order.bad, order.alpha) == (now.bad, now.alpha)
        )

    def needless_fits(self) -> list[Entry]:
        """Skip all due fits but the newest, and that one too if there is nothing new to fit on."""
        due, fit = self._models_due(), self.fit
        is_new = fit is None or self._inputs[fit.model] != self._order().recordings
        needless = due[:-1] if is_new and self.training_recordings() else due
        return [Entry(outcome=Outcome(step, "skipped")) for step in needless]

    def needless_blocks(self, fit: Fit | None, running: Step | None) -> list[Entry]:
        """Skip the planned calibration blocks if this fit shows that more trials will not help."""
        # After a confound they are still needed, for a model without it.
        enough = fit and not fit.more_trials_help and fit.verdict not in CONFOUNDED
        if not (enough and self.protocol.coadaptive):
            return []
        return [
            Entry(outcome=Outcome(step, "skipped", ENOUGH_TRIALS))
            for step in self._never_ended()
            if step.block.calibrates and step in self._planned and step != running
        ]

    def _trains(self, step: Step) -> bool:
        return step.block.trains_in(coadaptive=self.protocol.coadaptive)

    def _models_due(self) -> list[Step]:
        return list(takewhile(lambda step: step.kind == MODEL, self.remaining()))

    def _recordings(self, *tasks: str, coadaptive: bool = False) -> tuple[str, ...]:
        coadaptive |= self.protocol.coadaptive
        training = (o for o in self.completed() if o.step.block.trains_in(coadaptive=coadaptive))
        names = (o.recording for o in training if o.step.block.task in tasks)
        return tuple(name for name in names if name and name not in self._discarded)

    def _order(self, step: Step = REPORT) -> FitOrder:
        n_planned = sum(planned.kind == MODEL for planned in self._planned)
        n_verdicts = sum(outcome.fit is not None for outcome in self.outcomes)
        # Redoing the block that looked worst is a selection, which Bonferroni's correction covers.
        alpha = max(alpha_at(n_verdicts + 1, max(n_planned, 1)) / self._n_selections, MIN_ALPHA)
        rest, blocks = self._recordings("eyes-closed"), self._recordings("eyes-open", "cued")
        return FitOrder(step, rest, blocks, self.bad, alpha)

    # What a block starts with

    def gives_feedback(self, step: Step) -> bool:
        return step.block.decoded_in(coadaptive=self.protocol.coadaptive)

    def levels_from(self, step: Step | None = None) -> Outcome | None:
        """The run whose target levels a block goes on from, which is the newest.

        A titration that is redone owes nothing to the run that it replaces, and counts only once
        it is complete.
        """
        titrated = [o for o in self.completed() if o.step.block.titrates]
        steps = [outcome.step for outcome in titrated]
        if step and step in steps:
            return next((o for o in titrated[::-1] if o.step.number < step.number), None)
        counted = (o for o in self.outcomes[::-1] if o.state == "done" or o.step not in steps)
        return next((outcome for outcome in counted if outcome.levels), None)

    def sham_for(self, step: Step) -> tuple[ShamOutcome, ...]:
        """The donor's outcomes for this block, from the first that has not been shown."""
        donor = self.protocol.sham
        if donor is None or not (step.block.shammed and self.gives_feedback(step)):
            return ()
        runs = (o for o in self.outcomes if o.step == step or not donor.steps)
        n_shown = sum(t.p_right is not None and not t.saccade for run in runs for t in run.shown)
        outcomes = donor.outcomes_for(step)
        return outcomes[n_shown % len(outcomes) :] + outcomes[: n_shown % len(outcomes)]

    @property
    def control_in_doubt(self) -> bool:
        """Whether today's online trials speak against the model, or nothing of today is for it."""
        today, from_another_day = (
            score(joined(self.online_blocks())),
            self.model not in self._inputs,
        )
        if today.n_trials < _MIN_TEST_TRIALS or today.accuracy is None or not today.chance_bound:
            return from_another_day
        if from_another_day and self.is_outdated:
            # Today's trials speak for the models that were discarded, not for this one.
            return True
        return today.accuracy <= today.chance_bound
