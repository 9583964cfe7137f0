"""`bci session`."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bci.cli import _options as shared
from bci.cli._help import flag, option
from bci.cli._output import say
from bci.cli._session_output import print_plan, print_result
from bci.core.errors import InputError, refuse
from bci.core.files import code_page_note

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
    if from_scratch:
        settings = files.changed(settings, session={"build_on_earlier": False})
    refuse(implausible(settings))
    if print_config:
        # TOML is UTF-8, whatever the terminal's encoding is.
        typer.echo(files.settings_text(settings).encode(), nl=False)
        return

    from bci.cli._session_checks import SessionRequest, model_problems, with_earlier
    from bci.cli._session_start import from_form, from_options, run_session
    from bci.core.electrodes import standard_name
    from bci.session.sham import donor_outcomes
    from bci.session.steps import Amplifier, Donor

    options = shared.read_options(None, channels, units, sfreq, stream)
    options = replace(options, named=shared.names(left_roi) + shared.names(right_roi))
    without = tuple(map(standard_name, shared.names(bad)))
    amplifier = Amplifier(options, shared.names(left_roi), shared.names(right_roi), without)
    donor = Donor(sham.resolve(), donor_outcomes(sham)) if sham else None
    asked = SessionRequest(participant or "", settings, amplifier, model, sham=donor)
    task = str(config.absolute()) if config else preset and settings.preset
    if plan:
        request = with_earlier(asked, out)
        refuse(model_problems(request, request.given_model()))
        print_plan(request, as_json)
        return
    if participant is None:
        request = from_form(asked, out, task, resume)
    else:
        request = from_options(asked, out, task, resume, allow_other_model)
    result = run_session(request, out, task)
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
