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
    from bci.study.findings import summary
    from bci.study.results import GROUP_MEASURES, read_study

    with progress_bar() as progress:
        study = read_study(folder, progress)
        progress("Drawing", 1.0)
        report, table = page.write(study, out or folder)
    for line in (*study.notices, *(f"Left out: {k}. {why}" for k, why in study.left_out.items())):
        say(line)
    if not json:
        show(f"{summary(study)}\nPage: {report}\nTable: {table}")
        return
    trends, groups = {}, {}
    for feedback, part in study.conditions.items():
        trends[feedback] = {name: part.trend_of(name) for name in part.people}
        groups[feedback] = {
            "feedback": feedback,
            "online_accuracy": part.group_accuracy(),
            "trend": part.trend(),
            "by_day": {measure: part.by_day(measure) for measure in GROUP_MEASURES},
        }
    print_json(
        {
            "summary": summary(study),
            "checks": study.checks,
            "days": [day.row() for day in study.days],
            # These two never pool the conditions: they are of real feedback wherever there is any.
            "trends": trends.get("sham", {}) | trends.get("real", {}),
            "group": next(iter(groups.values())) if study.is_group else None,
            "trends_by_feedback": trends,
            "group_by_feedback": groups if study.is_group else None,
            "left_out": study.left_out,
            "notices": study.notices,
            "report": report,
            "table": table,
        }
    )
