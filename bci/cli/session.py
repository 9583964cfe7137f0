"""`bci session`."""

import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci.cli import _options as shared
from bci.cli._help import flag, option
from bci.cli._output import printable, say
from bci.cli._session_output import print_plan, print_result
from bci.core.errors import InputError, refuse
from bci.core.files import code_page_note

if TYPE_CHECKING:
    from bci.session.setup.request import Setup

_TASK, _START = "The task", "Models and earlier sessions"


def command(
    participant: Annotated[
        str | None,
        option(
            "ID",
            "The participant's code, such as P01, which names their folder. Default: a set-up "
            "form asks for it.",
        ),
    ] = None,
    config: Annotated[
        Path | None,
        option("FILE", "A settings file, in the form that --print-config prints.", _TASK),
    ] = None,
    preset: Annotated[
        str | None,
        option(
            "NAME",
            "A built-in task, in place of --config: bci, esparza2023, foster2017-cueing, "
            "foster2017-search, thut2006 or vanes. Default: bci.",
            _TASK,
        ),
    ] = None,
    print_config: Annotated[
        bool, flag("--print-config", "Print all settings, with comments, and exit.", _TASK)
    ] = False,
    plan: Annotated[
        bool,
        flag("--plan", "Print the session's steps and their expected durations, and exit.", _TASK),
    ] = False,
    stream: shared.Stream = None,
    out: shared.Out = shared.DEFAULT_OUT,
    model: Annotated[
        Path | None, option("FILE", "Use this model and skip calibration.", _START)
    ] = None,
    from_scratch: Annotated[
        bool,
        flag(
            "--from-scratch",
            "Calibrate without the data of the participant's earlier sessions.",
            _START,
        ),
    ] = False,
    sham: Annotated[
        Path | None,
        option(
            "DIR",
            "Give sham feedback: show the outcomes of the session in DIR in place of the "
            "participant's own.",
            _TASK,
        ),
    ] = None,
    allow_other_model: Annotated[
        bool,
        flag("--allow-other-model", "Accept another participant's model without asking.", _START),
    ] = False,
    new_participant: Annotated[
        bool,
        flag(
            "--new-participant",
            "Accept an ID that differs from a known one only in letter case, without asking.",
            _START,
        ),
    ] = False,
    resume: Annotated[
        bool | None,
        flag(
            "--resume/--new",
            "Resume the participant's unfinished session, or start a new one. Default: resume a "
            "session of the last 6 hours that has the same settings.",
            _START,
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
    """Run a whole session: signal check, rest, calibration, online blocks and report.

    It opens the task's window for the participant and the console for the operator. Start the
    amplifier's LSL program first.

    \b
    Examples:
      bci session
      bci session --print-config > lab.toml
      bci session --participant P01 --config lab.toml
    """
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
    refuse(implausible(settings))
    if print_config:
        if from_scratch:
            settings = files.changed(settings, session={"build_on_earlier": False})
        # TOML is UTF-8, whatever the terminal's encoding is.
        typer.echo(files.settings_text(settings).encode(), nl=False)
        return

    from bci.core.electrodes import standard_name
    from bci.session.protocol import Amplifier, Protocol
    from bci.session.setup import start
    from bci.session.setup.donor import read_donor
    from bci.session.setup.request import Request, adjusted_by, set_up

    options = shared.read_options(None, channels, units, sfreq, stream)
    left, right, without = map(shared.split_names, (left_roi, right_roi, bad))
    options, without = replace(options, named=left + right), tuple(map(standard_name, without))
    amplifier = Amplifier(options, left, right, without)
    protocol = Protocol(settings, amplifier, model, sham=read_donor(sham) if sham else None)
    task = str(config.absolute()) if config else preset and settings.preset
    adjusted = adjusted_by(settings, config) if task else {}
    request = Request(participant, out, protocol, task, adjusted, resume, from_scratch)
    if plan:
        new = set_up(replace(request, resume=False))
        refuse(new.model_problems())
        print_plan(new, as_json)
        return

    def confirm(setup: "Setup") -> None:
        if (similar := setup.similar_id()) and not new_participant:
            remedy = "Spell the ID as before, or give --new-participant for another person."
            _confirm(similar, "Is this another person?", remedy)
        if (whose := setup.other_persons_model()) and not allow_other_model:
            remedy = "Give another --model, or --allow-other-model if this is intended."
            _confirm(whose, "Use it anyway?", remedy)

    if participant is not None:
        setup = start.from_options(request, say, confirm)
    elif filled := start.from_form(request, say):
        setup = filled
    else:
        say("The form was closed, so nothing was recorded.")
        raise typer.Exit(1)
    result = start.run_session(setup, say)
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


def _confirm(doubt: str, question: str, remedy: str) -> None:
    """Ask whoever is at the terminal. Without a yes, refuse."""
    if sys.stdin and sys.stdin.isatty():
        with suppress(typer.Abort):
            if typer.confirm(printable(f"{doubt} {question}"), err=True):
                return
    raise InputError(f"{doubt} {remedy}")
