"""`bci inspect`"""

from pathlib import Path
from typing import Annotated

import typer

from bci.cli._options import Json, Reading
from bci.cli._output import print_json, show


def command(
    recording: Annotated[Path, typer.Argument(metavar="RECORDING", help="Any readable file.")],
    json: Json = False,
    *,
    options: Reading,
) -> None:
    """Show what a recording holds, and its signal quality."""
    from bci.recordings.summary import summarize

    summary = summarize(recording, options)
    if json:
        print_json(summary)
    else:
        show(summary.text())
