"""`bci streams`"""

from typing import Annotated

import typer

from bci.cli._options import Json, Network
from bci.cli._output import print_json, show
from bci.streams.discovery import list_streams
from bci.streams.lsl import scope


def command(
    wait: Annotated[float, typer.Option(min=0.1, help="Seconds to wait for answers.")] = 1.0,
    network: Network = False,
    json: Json = False,
) -> None:
    """List LSL streams."""
    streams = list_streams(wait)
    if json:
        keys = ("name", "type", "source_id", "hostname", "n_channels", "sfreq")
        print_json({"streams": [{key: getattr(s, key) for key in keys} for s in streams]})
    else:
        show("\n".join(map(str, streams)) or f"No LSL stream was found {scope()}.")
