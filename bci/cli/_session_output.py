"""What `bci session` and `bci demo` print: a session's plan and its result."""

from itertools import chain
from typing import TYPE_CHECKING

import typer

from bci.cli._output import print_json, say, show

if TYPE_CHECKING:
    from bci.cli._session_checks import SessionRequest
    from bci.session.conductor import SessionResult


def print_plan(request: "SessionRequest", as_json: bool) -> None:
    """The steps that remain, and their expected durations."""
    from bci.cli import _session_checks as checks

    steps, plan = checks.planned(request)
    lengths = list(zip(steps, plan.steps_s, strict=True))
    if as_json:
        first_s = plan.first_feedback_s
        print_json(
            {
                "duration_s": round(plan.duration_s, 1),
                "shortest_duration_s": round(plan.shortest_s, 1),
                "longest_duration_s": round(plan.longest_s, 1),
                "first_feedback_s": first_s and round(first_s, 1),
                "steps": [{"step": step.name, "duration_s": round(s, 1)} for step, s in lengths],
            }
        )
        return
    show(f"{'Step':<18}{'min:s':>7}")
    for step, length_s in lengths:
        meanwhile = "  fitted while the next block runs" * (step.kind == "model" and not length_s)
        show(f"{step.title:<18}{checks.clock_text(length_s):>7}{meanwhile}")
    show(checks.length_text(plan))


def print_result(result: "SessionResult", as_json: bool) -> None:
    """The online trials and the files. An interruption or unsaved data then exit with 1."""
    from bci.core.jsontext import plain
    from bci.decoding.scoring import score
    from bci.session.journal import joined
    from bci.session.wording import choice_text, online_summary

    files = {
        "folder": result.folder,
        "recording": result.recordings[-1] if result.recordings else None,
        "model": result.model,
        "last_model": result.last_model,
        "report": result.report,
    }
    if as_json:
        figures, trials = plain(score(joined(result.blocks))), list(chain(*result.blocks))
        more = {"trials": trials, "choices": result.choices, "finished": result.finished}
        more["feedback"] = "sham" if result.sham else "real"
        more["checks"] = result.checks
        print_json(figures | more | files)
    else:
        sham = "The feedback was sham; these are the true results. " * result.sham
        show(sham + online_summary(joined(result.blocks)))
        show(result.checks.summary())
        for choice in result.choices:
            show(choice_text(choice))
        for name, key in (("Folder:", "folder"), ("Model:", "last_model"), ("Report:", "report")):
            if files[key]:
                show(f"{name:<8}{files[key]}")
    for text in result.unsaved:
        say(f"Error: {text}")
    if result.interrupted or result.unsaved:
        raise typer.Exit(1)
