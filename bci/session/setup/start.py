"""Starts or resumes the session of a request, by way of the form where that is needed."""

from collections.abc import Callable
from dataclasses import replace

from bci.core.errors import InputError, refuse
from bci.display.screens import list_screens
from bci.session.conductor import Conductor
from bci.session.result import SessionResult
from bci.session.setup.form import ask
from bci.session.setup.preflight import ChannelNamesError
from bci.session.setup.request import Request, Setup, set_up
from bci.session.setup.review import Reviewer

Say = Callable[[str], None]


def from_form(request: Request, say: Say) -> Setup | None:
    """None if the form is closed."""
    remedy = "Give the participant's ID, as in `bci session --participant P01`."
    if request.resume or request.protocol.settings.session.auto_advance:
        what = "--resume" if request.resume else "An unattended session"
        raise InputError(f"{what} opens no set-up form. {remedy}")
    try:
        reviewer = Reviewer(request, list_screens())
    except InputError as error:
        raise InputError(f"{remedy} The set-up form cannot ask for it. {error}") from None
    say("Fill in the set-up form.")
    return ask(reviewer, reviewer.remembered())


def from_options(request: Request, say: Say, confirm: Callable[[Setup], None]) -> Setup:
    """`confirm` raises InputError unless the user agrees to what is doubtful."""
    setup = set_up(request)
    if setup.note:
        say(setup.note)
    refuse(setup.model_problems())
    confirm(setup)
    refuse(setup.screen_problems(list_screens()))
    return setup


def run_session(setup: Setup, say: Say) -> SessionResult | None:
    """None if no stream was chosen. The form opens if the stream's channels need names."""
    while True:
        try:
            return Conductor(setup, say).run()
        except ChannelNamesError as error:
            if setup.protocol.settings.session.auto_advance:
                raise
            say(f"{error} The set-up form opens, where you can name them now.")
            reviewer = Reviewer(replace(setup.request, resume=bool(setup.resumed)), list_screens())
            shown = replace(reviewer.as_asked(setup.protocol), stream=error.stream)
            if (named := ask(reviewer, shown)) is None:
                raise
            setup = named
