"""`bci report`: results by day, for one participant or for all."""

from pathlib import Path
from typing import Annotated

import typer

from bci.cli import _options as shared
from bci.cli._output import print_json, progress_bar, say, show


def command(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="DIR", help="The folder of all participants, of one, or of one session."
        ),
    ],
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="The folder for the page and table; DIR by default."),
    ] = None,
    json: shared.Json = False,
) -> None:
    """Write a page and a table of accuracy, bits/min, lateralization and behavior by day."""
    from bci.session.study import page
    from bci.session.study.results import GROUP_MEASURES, read_study

    with progress_bar() as progress:
        study = read_study(folder, progress)
        progress("Drawing", 1.0)
        report, table = page.write(study, out or folder)
    for line in (*study.notices, *(f"Left out: {k}. {why}" for k, why in study.left_out.items())):
        say(line)
    if not json:
        show(f"{page.summary(study)}\nPage: {report}\nTable: {table}")
        return
    group = {
        "online_accuracy": study.group_accuracy(),
        "trend": study.trend(),
        "by_day": {measure: study.by_day(measure) for measure in GROUP_MEASURES},
    }
    print_json(
        {
            "summary": page.summary(study),
            "days": [day.row() for day in study.days],
            "trends": {name: study.trend_of(name) for name in study.people},
            "group": group if study.is_group else None,
            "left_out": study.left_out,
            "notices": study.notices,
            "report": report,
            "table": table,
        }
    )
