"""What a session is to do, as plain data."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate
from pathlib import Path

from bci.core.inputs import ReadOptions
from bci.decoding.settings import DecisionSettings
from bci.live.sham import ShamOutcome

#: Blocks in which the decoder answers, and blocks that serve only to fit it.
DECODED = ("online", "free", "choice")
FOR_FITTING = ("rest", "baseline", "calibration")
#: The blocks that a co-adaptive session's models are trained on.
CUED = ("titration", "calibration", "online")
#: Calibration needs this many trials of one sitting.
_LEAST_TRIALS = 16
_TITLES = {"signal": "Signal check", "free": "Free choice", "choice": "Choice block"}


@dataclass(frozen=True)
class Step:
    """A block of the task, or "stream", "signal", "model" or "report", counted within its kind."""

    kind: str
    number: int = 1

    @property
    def name(self) -> str:
        return f"{self.kind}-{self.number}"

    @property
    def title(self) -> str:
        title = _TITLES.get(self.kind, self.kind.capitalize())
        counted = self.kind in ("calibration", "model", "online", "free") or self.number > 1
        return f"{title} {self.number}" if counted else title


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
    #: The last model, which gives feedback until today's first is fitted.
    model: str
    #: The cued blocks, oldest first.
    recordings: tuple[str, ...]
    #: The titrated levels, if the target is the same as then.
    levels: dict[str, float] | None


@dataclass(frozen=True)
class Donor:
    """The session whose outcomes a sham session shows."""

    folder: Path
    outcomes: tuple[ShamOutcome, ...]


@dataclass(frozen=True, kw_only=True)
class Protocol:
    """The settings, as far as the session itself needs them."""

    #: The whole settings file, which the stimulus process reads.
    settings_text: str
    seed: int
    blocks: tuple[Step, ...]
    #: Go on without waiting for the operator.
    unattended: bool
    decision: DecisionSettings
    decoder: str
    window_s: tuple[float, float]
    amplifier: Amplifier
    #: The screen that the stimuli fill, if they do.
    stimulus_screen: int | None = None
    #: A sentence that heads the console and the report.
    note: str = ""
    #: Calibration blocks give feedback, and each cued block trains the next model.
    coadaptive: bool = False
    #: The trials in a block of each cued kind.
    n_trials: Mapping[str, int] = field(default_factory=dict)
    earlier: Earlier | None = None
    sham: Donor | None = None

    def learns(self, *, model_given: bool) -> bool:
        """Whether models are refitted in the background. A given model stays as it is."""
        return self.coadaptive and not model_given

    def steps(self, *, model_given: bool) -> list[Step]:
        """The blocks, with a model fitted after each one that trains it."""
        blocks = [b for b in self.blocks if not (model_given and b.kind in FOR_FITTING)]
        if self.earlier and self.earlier.levels:
            blocks = [b for b in blocks if b.kind not in ("practice", "titration")]
        fitted = self._fitted_after(blocks, learns=self.learns(model_given=model_given))
        steps = []
        for block in blocks:
            steps += [block, fitted[block]] if block in fitted else [block]
        return steps

    def _fitted_after(self, blocks: list[Step], *, learns: bool) -> dict[Step, Step]:
        if learns:
            cued = [block for block in blocks if block.kind in CUED]
            so_far = accumulate(self.n_trials[block.kind] for block in cued)
            enough = [b for b, n in zip(cued, so_far, strict=True) if n >= _LEAST_TRIALS]
            return {block: Step("model", number) for number, block in enumerate(enough, 1)}
        fitted = [block for block in blocks if block.kind == "calibration"]
        # Without decoded blocks the number of trials is the experiment's, not the decoder's.
        if not any(block.kind in DECODED for block in blocks):
            fitted = fitted[-1:]
        return {block: Step("model", block.number) for block in fitted}
