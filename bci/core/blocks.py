"""The kinds of block in a session, and what is done with each. All other code asks this table."""

from dataclasses import dataclass
from typing import Literal

#: "co-adaptive" means: only in a session whose models are refitted as it goes.
When = Literal["never", "co-adaptive", "always"]
#: What the participant does: keep still for a set time, attend where the cue says, pick a side on
#: each trial, or answer each question over as many trials as it takes.
Task = Literal["eyes-closed", "eyes-open", "cued", "own-side", "questions"]


@dataclass(frozen=True)
class BlockKind:
    """`name` is as in markers, files and settings (`session.<name>_blocks`, `_trials`, `_s`)."""

    name: str
    title: str = ""
    task: Task | None = None
    #: When models are fitted on its recording, and when its trials end with the decoder's result.
    trains: When = "never"
    decoded: When = "never"
    #: Its trials make up the session's online accuracy.
    scored: bool = False
    #: In a sham session it shows the donor's outcomes. An answer is never faked.
    shammed: bool = False
    #: "easy" teaches the task, and "titrated" looks for the threshold. Neither is analyzed as
    #: behavior.
    target_level: Literal["easy", "titrated", "threshold"] = "threshold"

    def trains_in(self, *, coadaptive: bool) -> bool:
        return _holds(self.trains, coadaptive)

    def decoded_in(self, *, coadaptive: bool) -> bool:
        return _holds(self.decoded, coadaptive)

    @property
    def timed(self) -> bool:
        """Whether it lasts a set time, and has no trials."""
        return self.task in ("eyes-closed", "eyes-open")

    @property
    def gives_alpha_peak(self) -> bool:
        return self.task == "eyes-closed"

    @property
    def cued(self) -> bool:
        return self.task == "cued"

    @property
    def teaches(self) -> bool:
        """Whether its targets are easy, and each response is marked as right or wrong."""
        return self.target_level == "easy"

    @property
    def titrates(self) -> bool:
        return self.target_level == "titrated"

    @property
    def needs_model(self) -> bool:
        return self.decoded == "always"

    @property
    def calibrates(self) -> bool:
        """Whether its trials are there to train the decoder."""
        return self.cued and self.trains == "always"


def _holds(when: When, coadaptive: bool) -> bool:
    return when == "always" or (when == "co-adaptive" and coadaptive)


REST = BlockKind("rest", "Rest", "eyes-closed", trains="always")
BASELINE = BlockKind("baseline", "Baseline", "eyes-open", trains="always")
PRACTICE = BlockKind("practice", "Practice", "cued", target_level="easy")
TITRATION = BlockKind(
    "titration", "Titration", "cued", trains="co-adaptive", target_level="titrated"
)
CALIBRATION = BlockKind(
    "calibration", "Calibration", "cued", trains="always", decoded="co-adaptive", shammed=True
)
ONLINE = BlockKind(
    "online", "Online", "cued", trains="co-adaptive", decoded="always", scored=True, shammed=True
)
FREE = BlockKind("free", "Free choice", "own-side", decoded="always")
CHOICE = BlockKind("choice", "Choice block", "questions", decoded="always")

#: By name, in the order of a session.
KINDS = {
    kind.name: kind
    for kind in (REST, BASELINE, PRACTICE, TITRATION, CALIBRATION, ONLINE, FREE, CHOICE)
}


def kind_of(name: str) -> BlockKind:
    """The table's row. With any other name, such as another program's, nothing is done."""
    return KINDS.get(name) or BlockKind(name, name.capitalize())
