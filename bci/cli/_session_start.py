"""Starts or resumes the session that the command line or the set-up form describes."""

import json
import sys
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import typer

from bci.cli import _session_checks as checks
from bci.cli._output import printable, say
from bci.cli._session_checks import SessionRequest
from bci.cli._setup_form import ask
from bci.cli._setup_review import Reviewer
from bci.core.errors import InputError, refuse
from bci.decoding.model import load_model
from bci.display.screens import list_screens
from bci.session.conductor import Conductor, SessionResult
from bci.session.folder import Folder, check_participant
from bci.session.preflight import ChannelNamesError
from bci.session.steps import Protocol
from paradigms.settings.plausible import implausible
from paradigms.settings.toml import load_settings


def from_form(
    asked: SessionRequest, out: Path, task: str | None, resume: bool | None
) -> SessionRequest:

    remedy = "Give the participant's ID, as in `bci session --participant P01`."
    if resume or asked.settings.session.auto_advance:
        what = "--resume" if resume else "An unattended session"
        raise InputError(f"{what} opens no set-up form. {remedy}")
    try:
        screens = list_screens()
    except InputError as error:
        raise InputError(f"{remedy} The set-up form cannot ask for it. {error}") from None

    reviewer = Reviewer(asked, out, task, screens)
    say("Fill in the set-up form.")
    if (request := ask(reviewer, reviewer.remembered())) is None:
        say("The form was closed, so nothing was recorded.")
        raise typer.Exit(1)
    return request


def from_options(
    asked: SessionRequest, out: Path, task: str | None, resume: bool | None, allow_other_model: bool
) -> SessionRequest:

    participant, given = asked.participant, asked.given_model()
    check_participant(participant)
    folder = None if resume is False else Folder.unfinished(out, participant)
    if resume and folder is None:
        raise InputError(f"{participant} has no unfinished session in {out}. Leave out --resume.")
    wanted = asked.settings if task else None
    if folder and checks.resumes(folder, asked, own_settings=bool(task), resume=resume):
        say(f"Resuming {folder.path}. --new starts another session instead.")
        request = checks.resumption(folder, wanted, asked.amplifier)
    else:
        request = checks.with_earlier(asked, out)
        refuse(checks.model_problems(request, given))
        if (whose := checks.other_persons_model(request, out)) and not allow_other_model:
            _confirm(whose)
    checks.protocol_of(request.settings, request.amplifier)
    refuse(checks.screen_problems(request.settings, list_screens()))
    return request


def _confirm(whose: str) -> None:
    """Ask about another person's model, if anyone is at the terminal."""
    if sys.stdin and sys.stdin.isatty():
        with suppress(typer.Abort):
            if typer.confirm(printable(f"{whose} Use it anyway?"), err=True):
                return
    raise InputError(f"{whose} Give another --model, or --allow-other-model if this is intended.")


def run_session(request: SessionRequest, out: Path, task: str | None) -> SessionResult | None:
    """Run the session, by way of the form if the stream's channels turn out to need names."""

    while True:
        try:
            return _conduct(request, out)
        except ChannelNamesError as error:
            if request.settings.session.auto_advance:
                raise
            say(f"{error} The set-up form opens, where you can name them now.")
            reviewer = Reviewer(request, out, task, list_screens())
            if (named := ask(reviewer, replace(reviewer.as_asked(), stream=error.stream))) is None:
                raise
            request = named


def _conduct(request: SessionRequest, out: Path) -> SessionResult | None:

    earlier_model = None
    if request.earlier and not request.resumed:
        earlier_model = load_model(out / request.participant / request.earlier.model)
    conductor = Conductor(request.protocol(), say, earlier_model=earlier_model)
    # A session that was started with implausible values goes on as it began.
    for text in (*implausible(request.settings), checks.other_persons_model(request, out)):
        if text:
            conductor.tell(f"Warning: {text}")

    def open_folder(protocol: Protocol) -> Folder:
        if (folder := request.resumed) is None:
            return Folder.create(out, request.participant, protocol, request.model)
        folder.require_idle()
        if changes := checks.placement_changes(load_settings(folder.settings), request.settings):
            folder.change_settings(protocol.settings_text)
            listed = ", ".join(f"{key} = {json.dumps(value)}" for key, value in changes.items())
            conductor.tell(f"The window has changed ({listed}): see {folder.settings.name}.")
        return folder

    return conductor.run(open_folder, request.given_model())
