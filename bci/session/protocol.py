"""What a session is to do, as plain data."""

import random
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path

from bci.core.blocks import BlockKind, kind_of
from bci.core.inputs import ReadOptions
from bci.decoding.settings import DecisionSettings
from bci.live.sham import ShamOutcome
from bci.trials.minimums import MIN_TRIALS
from paradigms.plan.trials import session_blocks
from paradigms.settings.schema import Settings

#: The kind of step that fits a model.
MODEL = "model"
#: In a session's folder: the copies of a model that it was given, or took from an earlier one.
GIVEN_MODEL, EARLIER_MODEL = "model-given.json", "model-earlier.json"


@dataclass(frozen=True)
class Step:
    """A block of the task, or "stream", "signal", "model" or "report", counted within its kind."""

    kind: str
    number: int = 1

    @property
    def block(self) -> BlockKind:
        """Its row in the table of block kinds. For a step that is no block, nothing holds."""
        return kind_of(self.kind)

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.number}"

    @property
    def title(self) -> str:
        block = self.block
        title = "Signal check" if self.kind == SIGNAL.kind else block.title
        several = self.kind == MODEL or block.calibrates or block.scored or block.task == "own-side"
        return f"{title} {self.number}" if several or self.number > 1 else title


STREAM, SIGNAL, REPORT = Step("stream"), Step("signal"), Step("report")


@dataclass(frozen=True)
class Amplifier:
    """What the user says about the EEG stream that it does not say itself."""

    options: ReadOptions = field(default_factory=ReadOptions)
    left_roi: tuple[str, ...] = ()
    right_roi: tuple[str, ...] = ()
    #: Channels to go without for the whole session.
    bad: tuple[str, ...] = ()

    def over(self, stored: "Amplifier") -> "Amplifier":
        """This, with what a session was told at its start wherever this is silent."""
        options = self.options.over(stored.options)
        return Amplifier(
            replace(options, sfreq=options.sfreq or stored.options.sfreq),
            self.left_roi or stored.left_roi,
            self.right_roi or stored.right_roi,
            self.bad or stored.bad,
        )


@dataclass(frozen=True)
class Earlier:
    """What a session takes over from earlier ones. Paths are from the participant's folder."""

    sessions: tuple[str, ...]
    #: The last model, which gives feedback until today's first is fitted. None if it is lost.
    model: str | None
    #: The cued blocks, oldest first.
    recordings: tuple[str, ...]
    #: The titrated levels, if the target is the same as then.
    levels: dict[str, float] | None


@dataclass(frozen=True)
class Donor:
    """The session whose outcomes a sham session shows."""

    folder: Path
    outcomes: tuple[ShamOutcome, ...]
    #: The block of each outcome. Session format 2 has none, and shows them all in one turn.
    steps: tuple[Step, ...] = ()

    def outcomes_for(self, step: Step) -> tuple[ShamOutcome, ...]:
        """Those of the donor's same block in order, and then its other blocks', nearest first.

        The others are shuffled, so that a longer or further block repeats no sequence.
        """
        if not self.steps:
            return self.outcomes

        def distance(other: Step) -> tuple[bool, int]:
            if other.kind == step.kind:
                return False, abs(other.number - step.number)
            return True, -other.number if step.block.scored else other.number

        rng, found = random.Random(step.name), []
        for block in sorted(dict.fromkeys(self.steps), key=distance):
            its = [o for o, s in zip(self.outcomes, self.steps, strict=False) if s == block]
            found += its if block == step else rng.sample(its, len(its))
        return tuple(found)


@dataclass(frozen=True)
class Protocol:
    """The settings, and what else is fixed when a session starts."""

    settings: Settings
    amplifier: Amplifier = field(default_factory=Amplifier)
    #: A model that takes the place of calibration.
    model: Path | None = None
    earlier: Earlier | None = None
    sham: Donor | None = None
    #: Whether the participant is the demo's.
    simulated: bool = False

    @property
    def coadaptive(self) -> bool:
        """Whether models are refitted in the background. A given model stays as it is."""
        return self.settings.session.coadaptive and self.model is None

    @property
    def decision(self) -> DecisionSettings:
        decoder = self.settings.decoder
        return DecisionSettings(error_rate=decoder.error_rate, adapt=decoder.adapt)

    @property
    def first_model(self) -> str | None:
        """The file in the session's folder that decodes until a model is fitted."""
        if self.earlier and self.earlier.model:
            return EARLIER_MODEL
        return GIVEN_MODEL if self.model else None

    def steps(self) -> list[Step]:
        """The blocks, with a model fitted after each one that trains it."""
        blocks = [Step(*block) for block in session_blocks(self.settings)]
        if self.model:
            blocks = [step for step in blocks if step.block.trains != "always"]
        if self.earlier and self.earlier.levels:
            blocks = [step for step in blocks if step.block.target_level == "threshold"]
        fitted, steps = self._fitted_after(blocks), []
        for step in blocks:
            steps += [step, fitted[step]] if step in fitted else [step]
        return steps

    def _fitted_after(self, blocks: list[Step]) -> dict[Step, Step]:
        training = [
            s for s in blocks if s.block.cued and s.block.trains_in(coadaptive=self.coadaptive)
        ]
        if self.coadaptive:
            so_far = accumulate(
                getattr(self.settings.session, f"{s.kind}_trials") for s in training
            )
            enough = [s for s, n in zip(training, so_far, strict=True) if n >= MIN_TRIALS]
            return {step: Step(MODEL, number) for number, step in enumerate(enough, 1)}
        # Without decoded blocks the number of trials is the experiment's, not the decoder's.
        if not any(step.block.needs_model for step in blocks):
            training = training[-1:]
        return {step: Step(MODEL, step.number) for step in training}
