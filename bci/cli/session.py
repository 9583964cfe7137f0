"""`bci session`."""

import json
import sys
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci.cli import _options as shared
from bci.cli._output import print_json, printable, say, show
from bci.core.errors import InputError
from bci.core.files import code_page_note

if TYPE_CHECKING:
    from bci.cli._session_checks import Order
    from bci.session.conductor import SessionResult
    from bci.session.steps import Protocol

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for all participants.")]
DEFAULT_OUT = Path("bci-data")


def command(
    participant: Annotated[
        str | None,
        typer.Option(
            metavar="ID", help="Names the participant's folder. Without it, a form opens."
        ),
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings, as --print-config gives them.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="A ready-made task in place of --config.")
    ] = None,
    print_config: Annotated[
        bool, typer.Option("--print-config", help="Print all settings with comments, and end.")
    ] = False,
    plan: Annotated[
        bool, typer.Option("--plan", help="Print the steps and their expected lengths, and end.")
    ] = False,
    stream: shared.Stream = None,
    out: Out = DEFAULT_OUT,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An earlier model: skips calibration.")
    ] = None,
    from_scratch: Annotated[
        bool, typer.Option("--from-scratch", help="Do not build on their earlier sessions.")
    ] = False,
    sham: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Show this session's outcomes in place of true feedback."),
    ] = None,
    allow_other_model: Annotated[
        bool, typer.Option("--allow-other-model", help="Use another person's model unasked.")
    ] = False,
    resume: Annotated[
        bool | None,
        typer.Option(
            "--resume/--new",
            help="Go on with the last, unfinished session, or start another. By default one of "
            "the last 6 hours with the same settings is resumed.",
        ),
    ] = None,
    bad: shared.Bad = None,
    channels: shared.Channels = None,
    units: shared.Units = None,
    sfreq: shared.Sfreq = None,
    left_roi: shared.LeftRoi = None,
    right_roi: shared.RightRoi = None,
    network: shared.Network = False,
    as_json: shared.Json = False,
) -> None:
    """Lead a participant through signal check, rest, calibration and online blocks to a report."""
    from paradigms.settings import toml as files
    from paradigms.settings.plausible import implausible

    if config and preset:
        raise InputError('Give --config or --preset, not both. A file can say preset = "NAME".')
    settings = files.load_settings(config) if config else files.preset(preset or "bci")
    if config and (note := code_page_note(config)):
        say(note)
    if config and (note := files.format_note(config)):
        say(note)
    if from_scratch and participant is None and not (plan or print_config):
        raise InputError('--from-scratch needs --participant. In the form, use "Start with".')
    if from_scratch:
        settings = files.changed(settings, session={"build_on_earlier": False})
    _refuse(implausible(settings))
    if print_config:
        # TOML is UTF-8, whatever the terminal's encoding is.
        typer.echo(files.settings_text(settings).encode(), nl=False)
        return

    from bci.cli._session_checks import Order, with_earlier
    from bci.core.electrodes import standard_name
    from bci.session.sham import donor_outcomes
    from bci.session.steps import Amplifier, Donor

    options = shared.read_options(None, channels, units, sfreq, stream)
    options = replace(options, named=shared.names(left_roi) + shared.names(right_roi))
    without = tuple(map(standard_name, shared.names(bad)))
    amplifier = Amplifier(options, shared.names(left_roi), shared.names(right_roi), without)
    donor = Donor(sham.resolve(), donor_outcomes(sham)) if sham else None
    asked = Order(participant or "", settings, amplifier, model, sham=donor)
    task = str(config.absolute()) if config else preset and settings.preset
    if plan:
        _print_plan(with_earlier(asked, out), as_json)
        return
    if participant is None:
        order = _from_form(asked, out, task, resume)
    else:
        order = _from_options(asked, out, task, resume, allow_other_model)
    result = _run(order, out, task)
    if result is None:
        say("No stream was chosen, so nothing was recorded.")
        raise typer.Exit(1)
    if not result.finished:
        say(
            "The session is not finished. The same command resumes it at the next block."
            if participant
            else "The session is not finished. The form offers to resume it at the next block."
        )
    print_result(result, as_json)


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
        print_json(figures | more | files)
    else:
        sham = "The feedback was sham; these are the true results. " * result.sham
        show(sham + online_summary(joined(result.blocks)))
        for choice in result.choices:
            show(choice_text(choice))
        for name, key in (("Folder:", "folder"), ("Model:", "last_model"), ("Report:", "report")):
            if files[key]:
                show(f"{name:<8}{files[key]}")
    for text in result.unsaved:
        say(f"Error: {text}")
    if result.interrupted or result.unsaved:
        raise typer.Exit(1)


def _refuse(problems: Iterable[str]) -> None:
    if text := " ".join(problems):
        raise InputError(text)


def _print_plan(order: "Order", as_json: bool) -> None:
    from bci.cli import _session_checks as checks

    given = order.given_model()
    _refuse(checks.model_problems(order, given))
    steps, plan = checks.planned(order)
    lengths = list(zip(steps, plan.steps_s, strict=True))
    if as_json:
        first_s = plan.first_feedback_s
        print_json(
            {
                "duration_s": round(plan.duration_s, 1),
                "shortest_duration_s": round(plan.duration_s - plan.optional_s, 1),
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


def _from_form(asked: "Order", out: Path, task: str | None, resume: bool | None) -> "Order":
    from bci.display.screens import list_screens

    remedy = "Give the participant's ID, as in `bci session --participant P01`."
    if resume or asked.settings.session.auto_advance:
        what = "--resume" if resume else "An unattended session"
        raise InputError(f"{what} opens no set-up form. {remedy}")
    try:
        screens = list_screens()
    except InputError as error:
        raise InputError(f"{remedy} The set-up form cannot ask for it. {error}") from None

    from bci.cli._setup_form import ask
    from bci.cli._setup_review import Reviewer

    reviewer = Reviewer(asked, out, task, screens)
    say("Fill in the set-up form.")
    if (order := ask(reviewer, reviewer.remembered())) is None:
        say("The form was closed, so nothing was recorded.")
        raise typer.Exit(1)
    return order


def _from_options(
    asked: "Order", out: Path, task: str | None, resume: bool | None, allow_other_model: bool
) -> "Order":
    from bci.cli import _session_checks as checks
    from bci.display.screens import list_screens
    from bci.session.folder import Folder, check_participant

    participant, given = asked.participant, asked.given_model()
    check_participant(participant)
    folder = None if resume is False else Folder.unfinished(out, participant)
    if resume and folder is None:
        raise InputError(f"{participant} has no unfinished session in {out}. Leave out --resume.")
    wanted = asked.settings if task else None
    if folder and checks.resumes(folder, asked, own_settings=bool(task), resume=resume):
        say(f"Resuming {folder.path}. --new starts another session instead.")
        order = checks.resumption(folder, wanted, asked.amplifier)
    else:
        order = checks.with_earlier(asked, out)
        _refuse(checks.model_problems(order, given))
        if (whose := checks.other_persons_model(order, out)) and not allow_other_model:
            _confirm(whose)
    checks.protocol_of(order.settings, order.amplifier)
    _refuse(checks.screen_problems(order.settings, list_screens()))
    return order


def _confirm(whose: str) -> None:
    """Ask about another person's model, if anyone is at the terminal."""
    if sys.stdin and sys.stdin.isatty():
        with suppress(typer.Abort):
            if typer.confirm(printable(f"{whose} Use it all the same?"), err=True):
                return
    raise InputError(f"{whose} Give another --model, or --allow-other-model if this is meant.")


def _run(order: "Order", out: Path, task: str | None) -> "SessionResult | None":
    """Run the session, by way of the form if the stream's channels turn out to need names."""
    from bci.cli._setup_form import ask
    from bci.cli._setup_review import Reviewer
    from bci.display.screens import list_screens
    from bci.session.preflight import ChannelNamesError

    while True:
        try:
            return _conduct(order, out)
        except ChannelNamesError as error:
            if order.settings.session.auto_advance:
                raise
            say(f"{error} The set-up form opens, where you can name them now.")
            reviewer = Reviewer(order, out, task, list_screens())
            if (named := ask(reviewer, replace(reviewer.as_asked(), stream=error.stream))) is None:
                raise
            order = named


def _conduct(order: "Order", out: Path) -> "SessionResult | None":
    from bci.cli import _session_checks as checks
    from bci.decoding.model import load_model
    from bci.session.conductor import Conductor
    from bci.session.folder import Folder
    from paradigms.settings.plausible import implausible
    from paradigms.settings.toml import load_settings

    earlier_model = None
    if order.earlier and not order.resumed:
        earlier_model = load_model(out / order.participant / order.earlier.model)
    conductor = Conductor(order.protocol(), say, earlier_model=earlier_model)
    # A session that was started with implausible values goes on as it began.
    for text in (*implausible(order.settings), checks.other_persons_model(order, out)):
        if text:
            conductor.tell(f"Warning: {text}")

    def open_folder(protocol: "Protocol") -> Folder:
        if (folder := order.resumed) is None:
            return Folder.create(out, order.participant, protocol, order.model)
        folder.require_idle()
        if changes := checks.placement_changes(load_settings(folder.settings), order.settings):
            folder.change_settings(protocol.settings_text)
            listed = ", ".join(f"{key} = {json.dumps(value)}" for key, value in changes.items())
            conductor.tell(f"The window has changed ({listed}): see {folder.settings.name}.")
        return folder

    return conductor.run(open_folder, order.given_model())
