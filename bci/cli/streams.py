"""`bci streams`"""

from typing import Annotated

from bci.cli._help import option
from bci.cli._options import Json, Network
from bci.cli._output import print_json, show
from bci.streams.discovery import list_streams
from bci.streams.lsl import scope


def command(
    wait: Annotated[float, option("SECONDS", "How long to search for streams.", min=0.1)] = 1.0,
    network: Network = False,
    json: Json = False,
) -> None:
    """List the LSL streams, with their type, channel count, sampling rate and source ID.

    \b
    Example:
      bci streams --network --wait 3
    """
    streams = list_streams(wait)
    if json:
        keys = ("name", "type", "source_id", "hostname", "n_channels", "sfreq")
        print_json({"streams": [{key: getattr(s, key) for key in keys} for s in streams]})
    else:
        show("\n".join(map(str, streams)) or f"No LSL stream was found {scope()}.")
