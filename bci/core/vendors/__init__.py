"""What acquisition programs call their columns, as listed in eeg.toml."""

import re
import tomllib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files

_FLAGS = re.IGNORECASE | re.VERBOSE


@dataclass(frozen=True)
class Shape:
    """A table without names. Columns count from 0, or backwards from -1."""

    #: The column of Unix time, by which the shape is recognised.
    time: int
    time_unit_s: float = 1.0
    #: The number of columns; None for any.
    width: int | None = None
    counter: int = 0
    marker: int | None = None
    #: The first and the last column of EEG, and their electrodes, where these are known.
    eeg: Sequence[int] = ()
    names: Sequence[str] = ()


@dataclass(frozen=True)
class Program:
    """One program's habits. The default knows of none."""

    name: str = ""
    #: A column, or text above a table, by which the program is recognised.
    signature: str = ""
    title: str = ""
    #: The unit of its EEG in a table that gives none.
    unit: str = ""
    #: An EEG column, with the electrode's name as the first group.
    electrode: str = ""
    triggers: str = ""
    #: Columns that are never EEG.
    other: str = ""
    #: Inputs for whatever the lab plugs in. Beside a cap they are EEG only if asked for.
    spare: str = ""
    #: Text above a table, with the rate or the space-separated names as the first group.
    stated_rate: str = ""
    stated_names: str = ""
    #: Whether a marker has a row of its own, which is no sample.
    event_rows: bool = False
    #: Whether rows may gain a last column of markers that the header does not name.
    late_marker_column: bool = False
    #: What separates several markers in one cell, and the column that gives their times.
    marker_separator: str = ""
    marker_times: str = ""
    #: EEG columns that have numbers for names, and how many a table without names may have.
    numbered: str = ""
    channel_counts: Sequence[int] = ()
    #: The column that counts the samples.
    counter: str = ""
    shapes: Sequence[Shape] = ()


@cache
def programs() -> tuple[Program, ...]:
    entries = tomllib.loads(files(__name__).joinpath("eeg.toml").read_text(encoding="utf-8"))
    return tuple(
        Program(**entry | {"shapes": [Shape(**shape) for shape in entry.get("shapes", ())]})
        for entry in entries["program"]
    )


def matches(pattern: str, label: str) -> re.Match[str] | None:
    """A pattern of the table against the whole of a column's name."""
    return re.fullmatch(pattern, label.strip(), _FLAGS) if pattern else None


def search(pattern: str, text: str) -> re.Match[str] | None:
    """A pattern of the table anywhere in a text."""
    return re.search(pattern, text, _FLAGS) if pattern else None


def writers_of(labels: Sequence[str], title: str = "") -> list[Program]:
    """The programs that these names point to: several, if one has saved another's stream."""
    return [
        program
        for program in programs()
        if search(program.title, title) or any(matches(program.signature, x) for x in labels)
    ]


def column_role(label: str, writers: Sequence[Program]) -> str | None:
    """What a column is in these programs: "trigger", "other" or "spare"; None if not listed."""
    for program in writers:
        roles = {"trigger": program.triggers, "other": program.other, "spare": program.spare}
        for role, pattern in roles.items():
            if matches(pattern, label):
                return role
    return None


def electrode_of(label: str, writers: Sequence[Program]) -> str:
    """A label without what these programs put around an electrode's name."""
    return next((m[1] for program in writers if (m := matches(program.electrode, label))), label)
