"""What `bci session` and `bci demo` print: a session's plan and its result."""

from itertools import chain
from typing import TYPE_CHECKING

import typer

from bci.cli._output import print_json, say, show

if TYPE_CHECKING:
    from bci.session.result import SessionResult
    from bci.session.setup.request import Setup


def print_plan(setup: "Setup", as_json: bool) -> None:
    """The steps that remain, and their expected durations."""
    from bci.session.protocol import MODEL
    from bci.session.wording import clock_text, length_text

    steps, plan = setup.schedule()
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
        meanwhile = "  fitted while the next block runs" * (step.kind == MODEL and not length_s)
        show(f"{step.title:<18}{clock_text(length_s):>7}{meanwhile}")
    show(length_text(plan))


def print_result(result: "SessionResult", as_json: bool) -> None:
    """The online trials and the files. An interruption or unsaved data then exit with 1."""
    from bci.core.jsontext import plain
    from bci.decoding.scoring import score
    from bci.session.record.history import joined
    from bci.session.wording import choice_text, online_summary

    plan, files = result.plan, result.files()
    blocks, sham = plan.online_blocks(), plan.protocol.sham is not None
    if as_json:
        figures, trials = plain(score(joined(blocks))), list(chain(*blocks))
        more = {"trials": trials, "choices": plan.choices, "finished": result.finished}
        more["feedback"] = "sham" if sham else "real"
        more["checks"] = result.checks
        print_json(figures | more | files)
    else:
        lead = "The feedback was sham; these are the true results. " if sham else ""
        show(lead + online_summary(joined(blocks)))
        show(result.checks.summary())
        for choice in plan.choices:
            show(choice_text(choice))
        for name, key in (("Folder:", "folder"), ("Model:", "last_model"), ("Report:", "report")):
            if files[key]:
                show(f"{name:<8}{files[key]}")
    for text in result.unsaved:
        say(f"Error: {text}")
    if result.interrupted or result.unsaved:
        raise typer.Exit(1)
