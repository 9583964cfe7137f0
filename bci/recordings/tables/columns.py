"""What each column of a table is: time, a channel, markers or nothing of use."""

import re
from dataclasses import dataclass

from bci.core import electrodes, vendors
from bci.core.errors import InputError
from bci.core.vendors import Program, Shape
from bci.recordings.tables.text import TextTable
from bci.recordings.tables.time_column import clock_seconds, is_time_name

_MARKER = re.compile(
    r"(markers?|mkr|trig(ger)?s?|trg|events?|sti(m\w*)?|status|annotations?|labels?|cues?|"
    r"conditions?|trial)[\s_]*(\d*|channel|id|code|name|type|value)"
)
_UNIT = re.compile(r"(.+?)\s*(?:[(\[]([nuμµm]?v)[)\]]|_([nuμµm]v))", re.IGNORECASE)
_MUSE = {"TP9", "AF7", "AF8", "TP10"}
_ANY_PROGRAM = Program()
#: From 2001 to 2096.
_UNIX_S = (1e9, 4e9)


@dataclass(frozen=True)
class Columns:
    """Column numbers from 0. `labels`, `units` and `types` go with `channels`."""

    channels: tuple[int, ...]
    labels: tuple[str, ...]
    units: tuple[str, ...]
    types: tuple[str, ...]
    markers: tuple[int, ...]
    time: int | None = None
    #: The amplifier's count of samples, which shows lost packets.
    counter: int | None = None
    sfreq: float | None = None
    #: The column that gives the markers times of their own.
    marker_times: int | None = None
    program: Program = _ANY_PROGRAM
    #: What was inferred, in sentences for the user.
    notes: tuple[str, ...] = ()


def _label_and_unit(name: str) -> tuple[str, str]:
    match = _UNIT.fullmatch(name)
    return (match[1], match[2] or match[3]) if match else (name, "")


def _is_site(name: str) -> bool:
    return electrodes.position(electrodes.standard_name(_label_and_unit(name)[0])) is not None


def is_known_name(name: str) -> bool:
    """Whether a cell reads as the name of a column."""
    return is_time_name(name) or _is_site(name) or name.casefold() == "sample index"


def _marker_columns(table: TextTable, writers: list[Program]) -> tuple[int, ...]:
    def holds_markers(name: str) -> bool:
        if role := vendors.column_role(name, writers):
            return role == "trigger"
        return name != "trial" and bool(_MARKER.fullmatch(name))

    return tuple(i for i, name in enumerate(table.names) if holds_markers(name.casefold()))


def _named(table: TextTable, pattern: str) -> int | None:
    return next((i for i, name in enumerate(table.names) if vendors.matches(pattern, name)), None)


def _stated(table: TextTable, pattern: str) -> float | None:
    """A number that the lines above the table give."""
    number = r"\W{0,9}(?:hz\W{0,9})?(\d{1,6}(?:\.\d{1,9})?)"
    match = re.search(pattern + number, table.title, re.IGNORECASE)
    return float(match[1]) if match else None


def _stated_rate(table: TextTable, program: Program) -> float | None:
    if match := vendors.search(program.stated_rate, table.title):
        return float(match[1])
    return _stated(table, r"(?:sampl(?:e|ing)[ _]?(?:rate|frequency)|sfreq|srate)")


def _numbered_label(name: str, index: int) -> str:
    """The OpenBCI GUI's name for a channel, unless the user has put an electrode's in its place."""
    if _is_site(name):
        return electrodes.standard_name(name)
    number = re.search(r"\d+$", name)
    return f"EXG Channel {number[0] if number else index}"


def _counted(table: TextTable, program: Program) -> Columns:
    """A counter, then numbered channels, with or without a row of names."""
    names = table.names
    channels = [i for i, name in enumerate(names) if vendors.matches(program.numbered, name)]
    channels.sort(key=lambda i: (len(names[i]), names[i].casefold()))
    channels += [i for i, name in enumerate(names) if _is_site(name) and i not in channels]
    if not channels:
        n_numbers = next((i for i in range(table.width) if not table.holds_numbers(i)), table.width)
        fitting = next((n for n in program.channel_counts if n < n_numbers), 0)
        n_channels = int(_stated(table, "number of channels") or fitting)
        if not 0 < n_channels < table.width:
            raise InputError(
                f"{table.path} has {table.width} columns, too few for the {program.name}'s sample "
                "index and channels. Is the file complete?"
            )
        channels = list(range(1, n_channels + 1))
    return Columns(
        channels=tuple(channels),
        labels=tuple(_numbered_label(names[c] if names else "", i) for i, c in enumerate(channels)),
        units=(program.unit,) * len(channels),
        types=("eeg",) * len(channels),
        markers=_marker_columns(table, [program]),
        counter=_named(table, program.counter) or 0,
        sfreq=_stated_rate(table, program),
        program=program,
    )


def _fits(table: TextTable, shape: Shape) -> bool:
    every = range(table.filled_width)
    if len(every) < 4 or shape.width not in (None, len(every)):
        return False
    times_s = table.first_values(every[shape.time]) * shape.time_unit_s
    counts = table.first_values(shape.counter)
    is_unix = _UNIX_S[0] < times_s.min() and times_s.max() < _UNIX_S[1]
    return bool(is_unix and (counts == counts.round()).all() and counts.max() > counts.min())


def _shaped(table: TextTable, program: Program, shape: Shape) -> Columns:
    """Every column of numbers stays, so that --channels can go by the columns of the file."""
    every = range(table.filled_width)
    time, marker = every[shape.time], None if shape.marker is None else every[shape.marker]
    channels = [i for i in every if table.holds_numbers(i)]
    eeg = [i for i in channels if i not in (shape.counter, time, marker)]
    if shape.eeg:
        eeg = list(range(shape.eeg[0], shape.eeg[1] + 1))
    while not shape.eeg and len(eeg) > 1 and not table.first_values(eeg[-1]).any():
        eeg.pop()
    if not eeg:
        raise _no_eeg(table)
    labels: dict[int | None, str] = {marker: "marker"}
    labels.update(zip(eeg, shape.names, strict=False))
    types = {marker: "stim"} | dict.fromkeys(eeg, "eeg")
    sites = f" ({', '.join(shape.names)})" if shape.names else ""
    note = (
        f"{table.path.name} has no column names, and is read as {program.name} writes it: columns "
        f"{eeg[0] + 1} to {eeg[-1] + 1} are read as EEG{sites}. If that is wrong, give --channels "
        f"a name, or -, for each of its {len(channels)} columns of numbers."
    )
    return Columns(
        channels=tuple(channels),
        labels=tuple(labels.get(i, "") for i in channels),
        units=(program.unit,) * len(channels),
        types=tuple(types.get(i, "misc") for i in channels),
        markers=() if marker is None or marker in channels else (marker,),
        time=time,
        counter=shape.counter,
        sfreq=_stated_rate(table, program),
        program=program,
        notes=(note,),
    )


def _time_column(table: TextTable, candidates: list[int]) -> int | None:
    named = [i for i in candidates if is_time_name(table.names[i])]
    clocks = [i for i in named if clock_seconds(table.sample[0][i]) is not None]
    return next(iter([i for i in named if table.holds_numbers(i)] + clocks), None)


def _no_eeg(table: TextTable) -> InputError:
    return InputError(f"{table.path} has no column of EEG. Is it the correct file?")


def columns_of(table: TextTable) -> Columns:
    """The columns of a known program's file, or of any other table."""
    writers = vendors.writers_of(table.names, table.title)
    if counting := [program for program in writers if program.numbered]:
        return _counted(table, counting[0])
    for program in () if table.names else vendors.programs():
        for shape in program.shapes:
            if _fits(table, shape):
                return _shaped(table, program, shape)
    program = writers[0] if writers else _ANY_PROGRAM
    names, markers = table.names or ("",) * table.width, _marker_columns(table, writers)
    others = [i for i, name in enumerate(names) if vendors.column_role(name, writers) == "other"]
    marker_times = _named(table, program.marker_times)
    channels = [
        i
        for i, name in enumerate(names)
        if i not in (*markers, marker_times) and not is_time_name(name)
        # Beside named columns, one without a name is a row number.
        if (name or not table.names) and (table.holds_numbers(i) or _is_site(name))
        if i not in others or not table.is_sparse(i)
    ]
    if not channels:
        raise _no_eeg(table)
    labels, units = zip(*(_label_and_unit(names[i]) for i in channels), strict=True)
    sites = {electrodes.standard_name(label) for label in labels if _is_site(label)}
    usual = "uV" if sites == _MUSE else program.unit
    below = [table.units[i].strip("()[]- ") for i in channels]
    return Columns(
        channels=tuple(channels),
        labels=labels,
        units=tuple(unit or under or usual for unit, under in zip(units, below, strict=True)),
        types=tuple("eeg" if _is_site(label) else "" for label in labels),
        markers=markers,
        time=_time_column(table, [i for i in range(len(table.names)) if i not in others]),
        sfreq=_stated_rate(table, program),
        marker_times=marker_times,
        program=program,
    )
