"""`bci inspect`"""

from pathlib import Path
from typing import Annotated

import typer

from bci.cli._options import Channels, Events, Json, Markers, Sfreq, Stream, Units, read_options
from bci.cli._output import print_json, show


def command(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="Any readable file.")],
    events: Events = None,
    markers: Markers = None,
    channels: Channels = None,
    units: Units = None,
    sfreq: Sfreq = None,
    stream: Stream = None,
    json: Json = False,
) -> None:
    """Show what a recording holds, and its signal quality."""
    from bci.recordings.summary import summarize

    summary = summarize(recording, read_options(events, channels, units, sfreq, stream, markers))
    if json:
        print_json(summary)
    else:
        show(summary.text())
