"""Options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from bci.cli._help import argument, flag, option
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions, split_names
from bci.core.markers.names import parse_events


def _allow_network(wanted: bool) -> bool:
    if wanted:
        from bci.streams.lsl import allow_network

        allow_network()
    return wanted


READING = "Reading the EEG and its markers"
CHANNELS = "Choosing channels"

Events = Annotated[
    str | None,
    option(
        "CODES",
        "The marker codes of the cues, such as left=1,right=2. A code is a number, a text, a "
        "pattern with *, or FIELD=VALUE for markers with several fields. An angle in degrees "
        "may replace a side. Default: the markers cue/left and cue/right.",
        READING,
    ),
]
Channels = Annotated[
    str | None,
    option(
        "NAMES",
        "The 10-05 name of each EEG channel in order, such as O1,O2,Pz. Write - to skip a "
        "column. Default: the labels in the stream or file.",
        READING,
    ),
]
Units = Annotated[
    str | None,
    option(
        "UNIT",
        "The unit of the EEG: V, mV, uV, nV, or a number giving the µV per count. Default: the "
        "declared unit, or else one inferred from the amplitude.",
        READING,
    ),
]
Sfreq = Annotated[
    float | None, option("HZ", "The true sampling rate in Hz. Default: the declared rate.", READING)
]
Stream = Annotated[
    str | None,
    option(
        "NAME", "The name or source ID of the EEG stream, needed if there are several.", READING
    ),
]
Markers = Annotated[
    str | None,
    option(
        "NAME",
        "The marker stream or trigger channel to take the cues from. Default: chosen "
        "automatically among those that send cues.",
        READING,
    ),
]
LeftRoi = Annotated[
    str | None,
    option(
        "NAMES",
        "The channels of the left-hemisphere ROI, such as PO7,O1. Default: posterior channels, "
        "chosen by their names.",
        CHANNELS,
    ),
]
RightRoi = Annotated[
    str | None,
    option(
        "NAMES",
        "The channels of the right-hemisphere ROI, such as PO8,O2. Give both ROIs or neither.",
        CHANNELS,
    ),
]
Bad = Annotated[
    str | None, option("NAMES", "Bad channels, such as T7,Fp1, whose signal is not used.", CHANNELS)
]
Json = Annotated[bool, flag("--json", "Print the result as JSON on standard output.")]
Network = Annotated[
    bool,
    typer.Option(
        "--network",
        callback=_allow_network,
        help="Use LSL across the local network. Default: this computer only, unless "
        "you have an LSL configuration file (lsl_api.cfg), which then decides.",
    ),
]
Out = Annotated[Path, option("DIR", "The data folder, which holds one folder per participant.")]
DEFAULT_OUT = Path("bci-data")
Duration = Annotated[
    float | None, option("SECONDS", "Stop after this many seconds. Default: run until Ctrl-C.")
]
WaitForEeg = Annotated[float, option("SECONDS", "How long to search for the EEG stream.", min=0)]
Recording = Annotated[
    Path,
    argument(
        "RECORDING",
        "An XDF, EDF, BDF, GDF, BrainVision, FIF, EEGLAB, Neuroscan, EGI, BCI2000 or CSV file, "
        "or a BIDS run.",
    ),
]


def interval(text: str, option: str) -> tuple[float, float]:
    """Two rising numbers such as `0.5,2.5`."""
    try:
        start, end = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{option} cannot use {text!r}. Give two numbers, like 0.5,2.5.") from None
    if not float("-inf") < start < end < float("inf"):
        raise InputError(f"{option} cannot use {text!r}. The first number must be the smaller.")
    return start, end


def read_options(
    events: Events = None,
    channels: Channels = None,
    units: Units = None,
    sfreq: Sfreq = None,
    stream: Stream = None,
    markers: Markers = None,
) -> ReadOptions:
    """The shared options as the readers take them."""
    if sfreq is not None and not sfreq > 0:
        raise InputError(f"--sfreq cannot be {sfreq:g}. Give the sampling rate in Hz, such as 250.")
    return ReadOptions(
        parse_events(events) if events else {}, split_names(channels), units, sfreq, stream, markers
    )


#: A keyword-only parameter of this type stands for all the options of `read_options`.
Reading = Annotated[ReadOptions, read_options]
