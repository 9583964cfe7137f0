"""`bci report`: results by day, for one participant or for all."""

from pathlib import Path
from typing import Annotated

from bci.cli import _options as shared
from bci.cli._help import argument, option
from bci.cli._output import print_json, progress_bar, say, show


def command(
    folder: Annotated[
        Path, argument("DIR", "The data folder, one participant's folder, or one session's folder.")
    ],
    out: Annotated[
        Path | None, option("FOLDER", "The folder for the report and the table. Default: DIR.")
    ] = None,
    json: shared.Json = False,
) -> None:
    """Write an HTML report and a table of the results by day.

    They give accuracy, information transfer rate (bits/min), alpha lateralization and behavior, for
    one participant or for the group.

    \b
    Examples:
      bci report bci-data
      bci report bci-data/P01 --out reports
    """
    from bci.study import page
    from bci.study.findings import summary, summary_lines
    from bci.study.results import read_study

    with progress_bar() as progress:
        study = read_study(folder, progress)
        progress("Drawing", 1.0)
        report, table = page.write(study, out or folder)
    for line in (*study.notices, *(f"Left out: {k}. {why}" for k, why in study.left_out.items())):
        say(line)
    if json:
        print_json({"summary": summary(study), **study.as_dict(), "report": report, "table": table})
    else:
        show("\n".join([*summary_lines(study), f"Page: {report}", f"Table: {table}"]))
