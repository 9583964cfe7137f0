"""Options that several commands share."""

from typing import Annotated

import typer

from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.core.markers.names import parse_events


def _allow_network(wanted: bool) -> bool:
    if wanted:
        from bci.streams.lsl import allow_network

        allow_network()
    return wanted


Events = Annotated[
    str | None,
    typer.Option(
        metavar="left=1,right=2",
        help="Another program's marker codes for the cues: numbers, text, patterns with *, or "
        "FIELD=VALUE.",
    ),
]
Channels = Annotated[
    str | None, typer.Option(metavar="O1,O2,…", help="Names for unnamed channels, in order.")
]
Units = Annotated[
    str | None, typer.Option(metavar="UNIT", help="The EEG's unit: V, mV, uV, nV or µV a count.")
]
Sfreq = Annotated[
    float | None, typer.Option(metavar="HZ", help="The sampling rate, if missing or wrong.")
]
Stream = Annotated[
    str | None, typer.Option(metavar="NAME", help="The EEG stream's name or source ID.")
]
Markers = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="The marker stream or trigger channel that gives the cues."),
]
LeftRoi = Annotated[
    str | None, typer.Option(metavar="NAME,…", help="Channels over the left hemisphere.")
]
RightRoi = Annotated[
    str | None, typer.Option(metavar="NAME,…", help="Channels over the right hemisphere.")
]
Bad = Annotated[str | None, typer.Option(metavar="NAME,…", help="Channels to do without.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON on standard output.")]
Network = Annotated[
    bool,
    typer.Option("--network", callback=_allow_network, help="Use LSL beyond this machine."),
]


def names(text: str | None) -> tuple[str, ...]:
    """A comma-separated list of channel names."""
    return tuple(name.strip() for name in text.split(",")) if text else ()


def interval(text: str, option: str) -> tuple[float, float]:
    """Two rising numbers such as `0.5,2.5`."""
    try:
        start, end = map(float, text.split(","))
    except ValueError:
        raise InputError(f"{option} cannot use {text!r}. Give two numbers, as 0.5,2.5.") from None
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
        raise InputError(f"--sfreq cannot be {sfreq:g}. Give the samples a second, such as 250.")
    return ReadOptions(
        parse_events(events) if events else {}, names(channels), units, sfreq, stream, markers
    )


#: A keyword-only parameter of this type stands for all the options of `read_options`.
Reading = Annotated[ReadOptions, read_options]
