"""`bci board`"""

import math
from pathlib import Path
from typing import Annotated

import typer

from bci.cli import _options as shared
from bci.cli._output import print_json, say, show
from bci.core.errors import InputError
from bci.processes.signals import interruption
from bci.streams.board_stream import BoardStream, Connection, connected
from bci.streams.boards import PLAYBACK, Board, board_named, boards, is_playback


def command(
    board: Annotated[
        str,
        typer.Argument(metavar="NAME", help="Such as cyton or synthetic; `list` names them all."),
    ],
    port: Annotated[
        str, typer.Option("--port", metavar="PORT", help="The dongle's port: COM3, /dev/ttyUSB0.")
    ] = "",
    channels: Annotated[
        str | None,
        typer.Option(metavar="O1,O2,…", help="The electrodes in pin order; - for an unused pin."),
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="Stop after this long. Else at Ctrl-C.")
    ] = None,
    name: Annotated[
        str | None, typer.Option(help="The EEG stream's name. By default, the board's.")
    ] = None,
    mac_address: Annotated[str, typer.Option(help="Picks one of several Bluetooth boards.")] = "",
    serial_number: Annotated[str, typer.Option(help="Picks one of several headsets.")] = "",
    ip_address: Annotated[str, typer.Option(help="For a Wi-Fi board.")] = "",
    ip_port: Annotated[int, typer.Option(min=0, max=65535, help="For a Wi-Fi board.")] = 0,
    file: Annotated[
        Path | None, typer.Option(help="For `playback`: a file that BrainFlow wrote.")
    ] = None,
    recorded_with: Annotated[
        str | None, typer.Option(metavar="NAME", help="For `playback`: the file's board.")
    ] = None,
    wait: Annotated[
        float,
        typer.Option(min=0, metavar="S", help="Wait up to this long for a program to connect."),
    ] = 0.0,
    network: shared.Network = False,
    json: shared.Json = False,
) -> None:
    """Stream a BrainFlow board on LSL. Only the synthetic and playback boards have been tried."""
    if board == "list":
        return _list(json)
    if not is_playback(board) == (file is not None) == (recorded_with is not None):
        raise InputError(
            "A file is played with all of `bci board playback --file FILE --recorded-with NAME`. "
            "Other boards take neither option."
        )
    if duration is not None and not duration > 0:
        raise InputError(f"--duration cannot be {duration:g}. Give the seconds to stream.")
    if name is not None and not (name.strip() and name.isprintable()):
        raise InputError("--name cannot be used as given. Give a printable name.")
    chosen = board_named(recorded_with or board)
    labels, name = chosen.labels(shared.names(channels)), name or chosen.name
    if not (channels or chosen.names_are_known):
        say(_unnamed_text(chosen))
    connection = Connection(port, mac_address, serial_number, ip_address, ip_port, str(file or ""))
    stream = BoardStream(chosen, connection, labels, name)
    with connected(chosen, connection) as shim, interruption() as stop:
        stream.open()
        names = f" ({', '.join(labels.values())})" if any(labels.values()) else ""
        say(
            f"Streaming {name!r}: {len(labels)} channels{names} at {chosen.sfreq:g} Hz. "
            "Ctrl-C ends it."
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
