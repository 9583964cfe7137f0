"""Runs a session: connects the console, the engine and the state machine, and ends them all."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from bci.core.errors import InputError
from bci.core.inputs import Header
from bci.decoding import choice
from bci.decoding.checks import Checks
from bci.decoding.model import Model
from bci.decoding.outputs import Trial
from bci.display.link import ConsoleLink
from bci.display.screens import Area
from bci.display.view import Action, Choice, StepView, View
from bci.processes.signals import interruption
from bci.recordings.xdf.safe_file import UnsavedError
from bci.session.checks import checks_by_model
from bci.session.controls import obey
from bci.session.entries import Entry
from bci.session.folder import Folder, versions
from bci.session.guide import accuracy_trials, view_of
from bci.session.journal import Journal
from bci.session.machine import Session
from bci.session.preflight import ChannelNamesError, check_cap, header_of
from bci.session.rig import FINDS_EEG_WITHIN_S, Rig
from bci.session.steps import REPORT, SIGNAL, STREAM, Protocol, Step
from bci.streams.discovery import SETTLE_S, eeg_candidates, find_eeg, key_of, list_streams
from bci.streams.lsl import scope

_TICK_S = 0.05
_LOG_LINES = 100


@dataclass(frozen=True)
class SessionResult:
    """Where a session got to. `report` is None if it could not be written or had nothing to say."""

    folder: Path
    finished: bool
    interrupted: bool
    report: Path | None
    #: The model with which the last online block replays, and the newest one.
    model: Path | None
    last_model: Path | None
    recordings: tuple[Path, ...]
    #: The trials of each online block, timed as in its recording.
    blocks: tuple[Sequence[Trial], ...]
    #: The worst result of each check, among the models behind these results.
    checks: Checks
    #: A sentence for each file that lacks data.
    unsaved: tuple[str, ...] = ()
    choices: tuple[choice.Choice, ...] = ()
    #: Whether the feedback was another session's. `blocks` are true all the same.
    sham: bool = False


def journal_of(folder: Folder, protocol: Protocol) -> Journal:
    given = folder.given_model is not None
    steps, learns = protocol.steps(model_given=given), protocol.learns(model_given=given)
    return Journal(folder.journal, steps, learns=learns)


def result_of(
    folder: Folder,
    journal: Journal,
    report: Path | None,
    *,
    interrupted: bool,
    unsaved: Sequence[str],
) -> SessionResult:
    finished = not journal.remaining()
    last_model = folder.path / journal.fit.model if journal.fit else folder.first_model
    began_with = [outcome.model for outcome in journal.whole("online") if journal.learns]
    return SessionResult(
        folder=folder.path,
        finished=finished,
        interrupted=interrupted and not finished,
        report=report,
        model=folder.path / began_with[-1] if began_with and began_with[-1] else last_model,
        last_model=last_model,
        recordings=tuple(folder.path / name for name in journal.recordings("online")),
        blocks=tuple(journal.online_blocks()),
        checks=Checks.worst(checks_by_model(folder, journal)),
        unsaved=(*unsaved, *([journal.problem] if journal.problem else [])),
        choices=tuple(made for outcome in journal.outcomes for made in outcome.choices),
        sham=folder.facts.sham_from is not None,
    )


class Conductor:
    """One session's processes. `open_folder` is called once there is EEG to put in it."""

    def __init__(
        self,
        protocol: Protocol,
        say: Callable[[str], None],
        *,
        geometry: Area | None = None,
        earlier_model: Model | None = None,
    ) -> None:
        self._protocol, self._say = protocol, say
        self._earlier_model = earlier_model
        self._geometry = geometry
        self._journal: Journal | None = None
        self._early: list[str] = []
        self._cap_warnings: tuple[str, ...] = ()

    def run(
        self, open_folder: Callable[[Protocol], Folder], model: Model | None
    ) -> SessionResult | None:
        """None if the session was ended before a stream was chosen."""
        with ExitStack() as stack:
            console, rig = stack.enter_context(closing(ConsoleLink(self.tell))), None
            if self._protocol.amplifier.options.stream or self._protocol.unattended:
                # Nothing is open yet, so Ctrl-C may simply break off the search.
                rig = self._connect(self._protocol.amplifier.options.stream, model)
            interrupted = stack.enter_context(interruption())
            if not (rig := rig or self._pick(console, model, interrupted)):
                return None
            stack.callback(rig.close)
            folder = stack.enter_context(open_folder(self._protocol))
            journal = self._journal = journal_of(folder, self._protocol)
            stack.callback(journal.flush)
            journal.add(Entry(opened=versions()))
            for text in self._early:
                journal.add(Entry(told=text))
            self.tell(f"Recording {rig.status.stream!r} in {folder.path}.")
            if journal.bad:
                rig.mark_bad(journal.bad)
            session = Session(self._protocol, folder, journal, rig, self.tell)
            stack.callback(session.close)
            while not session.over:
                for request in console.requests():
                    obey(session, request)
                if interrupted.is_set():
                    session.end()
                session.last_step = not console.is_open and not self._protocol.unattended
                session.tick()
                self._show(console, session)
                time.sleep(_TICK_S)
            if session.step != REPORT and any(o.step != SIGNAL for o in journal.outcomes):
                session.write_report()
        for text in rig.unsaved:
            journal.add(Entry(told=text))
        stopped = interrupted.is_set() or session.last_step
        result = result_of(
            folder, journal, session.report, interrupted=stopped, unsaved=rig.unsaved
        )
        if session.failure and result.unsaved:
            raise UnsavedError(" ".join([str(session.failure), *result.unsaved]))
        if session.failure:
            raise session.failure
        return result

    def tell(self, text: str) -> None:
        """Tell the operator, and keep it in the session's journal."""
        with suppress(OSError):
            self._say(text)
        if self._journal:
            self._journal.add(Entry(told=text), defer=True)
        else:
            self._early.append(text)

    def _connect(self, wanted: str | None, model: Model | None) -> Rig:
        """Judge the cap by its channels' names, before the participant sits through anything."""
        stream, streams = find_eeg(wanted, FINDS_EEG_WITHIN_S)
        header = header_of(stream, self._protocol.amplifier.options.sfreq)
        cap = check_cap(header, self._protocol, model)
        if cap.problem and cap.lacks_sides:
            raise ChannelNamesError(cap.problem, key_of(stream, streams))
        self._check_earlier(header)
        rig = Rig(self._protocol, model, self.tell, stream=wanted)
        self._cap_warnings = cap.warnings
        for warning in cap.warnings:
            self.tell(f"Warning: {warning}")
        return rig

    def _check_earlier(self, header: Header) -> None:
        """Start anew if today's cap lacks channels of the earlier model."""
        if not (self._earlier_model and (earlier := self._protocol.earlier)):
            return
        if check_cap(header, self._protocol, self._earlier_model).problem:
            self._protocol = replace(self._protocol, earlier=None)
            self.tell(
                "Today's channels differ from last time, so this session starts from scratch."
            )
        else:
            names = ", ".join(earlier.sessions)
            self.tell(f"This session builds on {names}. Use --from-scratch to prevent that.")

    def _show(self, console: ConsoleLink, session: Session) -> None:
        view, journal = view_of(session), session.journal
        of_cap = self._cap_warnings if session.step == SIGNAL else ()
        console.post(
            view=replace(
                view,
                alerts=(*view.alerts, *of_cap, *console.alerts),
                geometry=self._geometry,
            ),
            trials=accuracy_trials(session),
            log=journal.log[-_LOG_LINES:],
        )

    def _pick(
        self, console: ConsoleLink, model: Model | None, interrupted: threading.Event
    ) -> Rig | None:
        protocol = self._protocol
        self._say("Choose the EEG stream in the console.")
        steps = protocol.steps(model_given=model is not None)
        alerts: tuple[str, ...] = ()
        while console.is_open and not interrupted.is_set():
            streams = list_streams(SETTLE_S)
            eeg = eeg_candidates(streams, None)
            choices = tuple(Choice(key_of(stream, streams), str(stream)) for stream in eeg)
            view = replace(_picker(choices, steps), stimulus_screen=protocol.stimulus_screen)
            console.post(view=replace(view, alerts=alerts))
            for request in console.requests():
                if request.get("action") == "end":
                    return None
                if key := request.get("choice"):
                    try:
                        return self._connect(key, model)
                    except ChannelNamesError:
                        raise
                    except InputError as error:
                        self._say(str(error))
                        alerts = (str(error),)
        return None


def _picker(choices: tuple[Choice, ...], steps: Sequence[Step]) -> View:
    actions: dict[Action, str] = {"end": "End session"}
    prompt = f"No EEG stream was found {scope()}. Start the amplifier's LSL program."
    if choices:
        actions["start"], prompt = "Use this stream", "Choose the participant's EEG stream."
    later = (StepView(step.title, "waiting") for step in (SIGNAL, *steps, REPORT))
    return View(
        prompt=prompt,
        steps=(StepView(STREAM.title, "next"), *later),
        actions=actions,
        choices=choices,
    )
