"""What passes between the form and the process that checks it. No Qt."""

import tomllib
from dataclasses import dataclass
from importlib.resources import files
from typing import Literal

from bci.display.view import Choice

NEW, RESUME = "new", "resume"


@dataclass(frozen=True)
class Entries:
    """The form's fields as they were typed."""

    participant: str = ""
    #: NEW, RESUME, or the path of a model that takes the place of calibration.
    start: str = NEW
    #: The question to which the operator has said yes.
    confirmed: str = ""
    stream: str = ""
    #: Separated by commas; empty for the stream's own names.
    channels: str = ""
    screen: int = 0
    full_screen: bool = True
    width_cm: str = ""
    distance_cm: str = ""
    #: A preset's name, or the path of a settings file.
    task: str = "bci"


@dataclass(frozen=True)
class FormInput:
    """The entries after each change, with the button if one was pressed."""

    entries: Entries
    button: Literal["start", "picture"] | None = None


@dataclass(frozen=True)
class Review:
    """What can be chosen, and what follows from `entries`."""

    entries: Entries
    #: Whether the participant has earlier sessions.
    returning: bool = False
    starts: tuple[Choice, ...] = ()
    #: The one of `starts` that came from the command line, and so is there for any participant.
    given_model: str = ""
    streams: tuple[Choice, ...] = ()
    screens: tuple[str, ...] = ()
    tasks: tuple[Choice, ...] = ()
    #: The number of the stream's EEG channels, and their names as they would be read.
    n_channels: int = 0
    names: tuple[str, ...] = ()
    #: Each step's title and length, and a sentence on the whole.
    steps: tuple[tuple[str, str], ...] = ()
    length: str = ""
    #: What is still to be filled in, and what is wrong. Both keep the session from starting.
    missing: tuple[str, ...] = ()
    problems: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    #: To be confirmed before the session starts.
    question: str = ""
    note: str = ""
    picture_shown: bool = False

    @property
    def ready(self) -> bool:
        confirmed = self.question in ("", self.entries.confirmed)
        return confirmed and not (self.missing or self.problems)


def common_caps() -> dict[str, tuple[str, ...]]:
    """Each cap's sites in the order of its channels."""
    text = files("bci.display.setup").joinpath("caps.toml").read_text(encoding="utf-8")
    return {name: tuple(sites.split()) for name, sites in tomllib.loads(text).items()}
