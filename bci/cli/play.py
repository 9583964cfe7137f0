"""`bci play`"""

from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bci.cli._options import Json, Network, Reading
from bci.cli._output import print_json, say
from bci.core.errors import InputError


def command(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="Any readable file.")],
    name: Annotated[str, typer.Option(help="The name of the EEG stream to send.")] = "bci-play",
    speed: Annotated[float, typer.Option(help="Times faster than real time.")] = 1.0,
    wait: Annotated[
        float, typer.Option(min=0, help="Start after this many seconds if nobody connects.")
    ] = 20.0,
    network: Network = False,
    json: Json = False,
    *,
    given: Reading,
) -> None:
    """Stream a recording as an amplifier would, with its markers on bci-markers."""
    from bci.live.player import Player
    from bci.recordings.reading import read_events
    from bci.recordings.recorded_setup import recorded_setup

    if not 0.001 <= speed <= 1e6:
        raise InputError(f"--speed cannot be {speed:g}. Give a factor such as 1, 0.5 or 10.")
    if not name.strip():
        raise InputError("--name is empty. Give the stream a name.")
    options = recorded_setup(recording, given).options
    player = Player(options, name=name, speed=speed, say=say)
    with suppress(KeyboardInterrupt):
        player.play(read_events(recording, options), wait_s=wait)
    if json:
        print_json({"stream": name, "n_samples": player.n_samples, "n_markers": player.n_markers})
    else:
        say(f"Sent {player.n_samples} samples and {player.n_markers} markers.")
