"""`bci play`"""

from contextlib import suppress
from typing import Annotated

from bci.cli._help import option
from bci.cli._options import Json, Network, Reading, Recording
from bci.cli._output import print_json, say
from bci.core.errors import InputError


def command(
    recording: Recording,
    name: Annotated[
        str, option("NAME", "The name of the EEG stream to send.", None, "--name")
    ] = "bci-play",
    speed: Annotated[
        float,
        option(
            "FACTOR",
            "The playback speed; 1 is real time. Below 1, decode with `bci run --max-age inf`.",
        ),
    ] = 1.0,
    wait: Annotated[
        float,
        option("SECONDS", "Wait up to this long for a program to connect before streaming.", min=0),
    ] = 20.0,
    network: Network = False,
    json: Json = False,
    *,
    given: Reading,
) -> None:
    """Stream a recording over LSL, as an amplifier would.

    Its markers are sent on the stream bci-markers, but gaze is not sent. Gaps are shortened to
    5 s. With --speed above 1, the timestamps run ahead of the clock.

    \b
    Example:
      bci play recording.xdf --speed 2
    """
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
