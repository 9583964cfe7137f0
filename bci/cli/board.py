"""`bci board`"""

import math
from pathlib import Path
from typing import Annotated

from bci.cli import _options as shared
from bci.cli._help import argument, option
from bci.cli._output import print_json, say, show
from bci.core.errors import InputError
from bci.processes.signals import interruption
from bci.streams.board_stream import BoardStream, Connection, connected
from bci.streams.boards import PLAYBACK, Board, board_named, boards, is_playback

_CONNECTION, _PLAYBACK = "Connecting to the board", "For `bci board playback`"


def command(
    board: Annotated[
        str,
        argument("NAME", "The board, such as cyton or synthetic. `bci board list` lists them all."),
    ],
    port: Annotated[
        str,
        option(
            "PORT",
            "The serial port of the USB dongle, such as COM3 or /dev/ttyUSB0.",
            _CONNECTION,
            "--port",
        ),
    ] = "",
    channels: Annotated[
        str | None,
        option(
            "NAMES",
            "The 10-05 name of each electrode in pin order, such as O1,O2,Pz. Write - for an "
            "unused pin. Default: unnamed, except on headsets with fixed electrodes.",
        ),
    ] = None,
    duration: shared.Duration = None,
    name: Annotated[
        str | None,
        option("NAME", "The name of the EEG stream. Default: the board's name.", None, "--name"),
    ] = None,
    mac_address: Annotated[
        str,
        option(
            "ADDRESS", "The MAC address, to select one of several Bluetooth boards.", _CONNECTION
        ),
    ] = "",
    serial_number: Annotated[
        str, option("NUMBER", "The serial number, to select one of several headsets.", _CONNECTION)
    ] = "",
    ip_address: Annotated[
        str, option("ADDRESS", "The IP address of a Wi-Fi board.", _CONNECTION)
    ] = "",
    ip_port: Annotated[
        int,
        option(
            "PORT",
            "The IP port of a Wi-Fi board. Default: left to BrainFlow.",
            _CONNECTION,
            min=0,
            max=65535,
        ),
    ] = 0,
    file: Annotated[
        Path | None, option("FILE", "A file written by BrainFlow.", _PLAYBACK, "--file")
    ] = None,
    recorded_with: Annotated[
        str | None, option("NAME", "The board with which the file was recorded.", _PLAYBACK)
    ] = None,
    wait: Annotated[
        float,
        option("SECONDS", "Wait up to this long for a program to connect before streaming.", min=0),
    ] = 0.0,
    network: shared.Network = False,
    json: shared.Json = False,
) -> None:
    """Stream the EEG and markers of a BrainFlow board over LSL.

    Only BrainFlow's synthetic and playback boards have been tested, and no real hardware.

    \b
    Examples:
      bci board synthetic
      bci board cyton --port COM3 --channels O1,O2,PO7,PO8,P3,P4,Pz,-
      bci board playback --file eeg.csv --recorded-with cyton
    """
    if board == "list":
        return _list(json)
    if not is_playback(board) == (file is not None) == (recorded_with is not None):
        raise InputError(
            "To play a file, use `bci board playback --file FILE --recorded-with NAME`. "
            "Other boards take neither option."
        )
    if duration is not None and not duration > 0:
        raise InputError(f"--duration cannot be {duration:g}. Give a time above 0 s.")
    if name is not None and not (name.strip() and name.isprintable()):
        raise InputError("--name cannot be used as given. Give a printable name.")
    chosen = board_named(recorded_with or board)
    labels, name = chosen.labels(shared.split_names(channels)), name or chosen.name
    if not (channels or chosen.names_are_known):
        say(_unnamed_text(chosen))
    connection = Connection(port, mac_address, serial_number, ip_address, ip_port, str(file or ""))
    stream = BoardStream(chosen, connection, labels, name)
    with connected(chosen, connection) as shim, interruption() as stop:
        stream.open()
        names = f" ({', '.join(labels.values())})" if any(labels.values()) else ""
        say(
            f"Streaming {name!r}: {len(labels)} channels{names} at {chosen.sfreq:g} Hz. "
            "Press Ctrl-C to stop."
        )
        stream.run(shim, stop, duration or math.inf, wait)
    if json:
        result = {"stream": name, "sfreq": chosen.sfreq, "channels": list(labels.values())}
        return print_json(result | {"n_samples": stream.n_samples, "n_markers": stream.n_markers})
    return say(f"Sent {stream.n_samples} samples and {stream.n_markers} markers.")


def _unnamed_text(board: Board) -> str:
    text = (
        f"The channels are sent unnamed, since only you know where the electrodes of {board.name} "
        "are. Name them in pin order with --channels."
    )
    if not board.default_names:
        return text
    return (
        f"{text} BrainFlow's default, which may not be yours, is {','.join(board.default_names)}."
    )


def _list(as_json: bool) -> None:
    known = boards()
    names = {n: board.default_names if board.names_are_known else () for n, board in known.items()}
    if as_json:
        facts = {
            name: {"sfreq": b.sfreq, "n_channels": len(b.eeg_rows), "channels": names[name]}
            for name, b in known.items()
        }
        return print_json(facts)
    for name, board in known.items():
        sites = ",".join(names[name]) or "give --channels"
        show(f"{name:<28}{len(board.eeg_rows):>4} channels {board.sfreq:>6g} Hz  {sites}")
    return show(f"{PLAYBACK:<28}  a file of any of these: give --file and --recorded-with")
