"""What a session is to do, as plain data."""

from dataclasses import dataclass, field, replace

from bci.core.inputs import ReadOptions
from bci.decoding.settings import DecisionSettings

#: Blocks in which the decoder answers, and blocks that serve only to fit it.
DECODED = ("online", "free")
FOR_FITTING = ("rest", "baseline", "calibration")
_TITLES = {"signal": "Signal check", "free": "Free choice"}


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
        counted = self.kind in ("calibration", "model", *DECODED) or self.number > 1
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

    def steps(self, *, model_given: bool) -> list[Step]:
        """The blocks, with a model fitted after each calibration block.

        Without decoded blocks the number of trials is the experiment's, not the decoder's, so one
        model is fitted at the end.
        """
        blocks = [b for b in self.blocks if not (model_given and b.kind in FOR_FITTING)]
        fitted = [block for block in blocks if block.kind == "calibration"]
        if not any(block.kind in DECODED for block in blocks):
            fitted = fitted[-1:]
        steps = []
        for block in blocks:
            steps += [block, Step("model", block.number)] if block in fitted else [block]
        return steps
