"""Runs a session: connects the console, the engine and the state machine, and ends them all."""

import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import replace

from bci.core.errors import InputError
from bci.display.link import ConsoleLink
from bci.display.screens import Area
from bci.display.view import Action, Choice, Click, StepView, View
from bci.processes.signals import interruption
from bci.recordings.xdf.safe_file import UnsavedError
from bci.session.console.controls import obey
from bci.session.console.guide import results_of, stimulus_screen, view_of
from bci.session.engine_client import FINDS_EEG_WITHIN_S, EngineClient
from bci.session.machine import Session
from bci.session.protocol import REPORT, SIGNAL, STREAM, Protocol
from bci.session.record.entries import Entry
from bci.session.record.journal import Journal
from bci.session.result import SessionResult
from bci.session.setup.preflight import ChannelNamesError, check_cap, header_of
from bci.session.setup.request import Setup
from bci.session.stimulus import StartStimulus, StimulusProcess
from bci.streams.discovery import SETTLE_S, eeg_candidates, find_eeg, key_of, list_streams
from bci.streams.lsl import scope

_TICK_S = 0.05


class Conductor:
    """One session's processes. Its folder is made once there is EEG to put in it."""

    def __init__(self, setup: Setup, say: Callable[[str], None]) -> None:
        self._setup, self._say = setup, say
        self._journal: Journal | None = None
        self._untold: list[Entry] = []
        self._cap_warnings: Sequence[str] = ()

    def run(
        self,
        *,
        headless: bool = False,
        geometry: Area | None = None,
        start_stimulus: StartStimulus = StimulusProcess,
    ) -> SessionResult | None:
        """None if the session was ended before a stream was chosen.

        `headless` is for the demo: it opens no console, and records only the blocks.
        """
        for warning in self._setup.warnings():
            self.tell(f"Warning: {warning}")
        asked = self._setup.protocol
        with ExitStack() as stack:
            console = stack.enter_context(closing(ConsoleLink(self.tell, headless=headless)))
            stream, engine = asked.amplifier.options.stream, None
            if stream or asked.settings.session.auto_advance:
                # Nothing is open yet, so Ctrl-C may simply break off the search.
                engine = self._connect(stream)
            interrupted = stack.enter_context(interruption())
            if not (engine := engine or self._pick(console, interrupted)):
                return None
            stack.callback(engine.close)
            folder = stack.enter_context(self._setup.open_folder(self.tell))
            self.tell(f"Recording {engine.status.stream!r} in {folder.path}.")
            protocol = replace(folder.protocol(), amplifier=asked.amplifier)
            session = Session(
                folder, protocol, engine, self.tell, start_stimulus, blocks_only=headless
            )
            plan, journal = session.plan, session.journal
            stack.callback(journal.flush)
            stack.callback(session.close)
            journal.add(*self._untold)
            self._journal = journal
            while not session.over:
                for request in console.requests():
                    obey(session, request)
                if interrupted.is_set():
                    session.end()
                session.last_step = not console.is_open and not session.unattended
                session.tick()
                self._show(console, session, geometry)
                time.sleep(_TICK_S)
            if session.step != REPORT and any(o.step != SIGNAL for o in plan.outcomes):
                session.write_report()
        journal.add(*(Entry(told=text) for text in engine.unsaved))
        unsaved = (*engine.unsaved, *filter(None, [journal.problem]))
        if session.failure and unsaved:
            raise UnsavedError(" ".join([str(session.failure), *unsaved]))
        if session.failure:
            raise session.failure
        stopped = (interrupted.is_set() or session.last_step) and bool(plan.remaining())
        return SessionResult(folder, plan, session.report, stopped, unsaved)

    def tell(self, text: str) -> None:
        """Tell the operator, and keep it in the session's journal."""
        with suppress(OSError):
            self._say(text)
        if self._journal:
            self._journal.add(Entry(told=text), defer=True)
        else:
            self._untold.append(Entry(told=text))

    def _connect(self, wanted: str | None) -> EngineClient:
        """Judge the cap by its channels' names, before the participant sits through anything."""
        protocol, model = self._setup.protocol, self._setup.given_model()
        stream, streams = find_eeg(wanted, FINDS_EEG_WITHIN_S)
        header = header_of(stream, protocol.amplifier.options.sfreq)
        cap = check_cap(header, protocol, model)
        if cap.problem and cap.lacks_sides:
            raise ChannelNamesError(cap.problem, key_of(stream, streams))
        if protocol.earlier and not self._setup.resumed:
            if check_cap(header, protocol, self._setup.earlier_model()).problem:
                self._setup = replace(self._setup, protocol=replace(protocol, earlier=None))
                self.tell(
                    "Today's channels differ from last time, so this session starts from scratch."
                )
            else:
                names = ", ".join(protocol.earlier.sessions)
                self.tell(f"This session builds on {names}. Use --from-scratch to prevent that.")
        engine = EngineClient(protocol, model, self.tell, wanted)
        self._cap_warnings = cap.warnings
        for warning in cap.warnings:
            self.tell(f"Warning: {warning}")
        return engine

    def _show(self, console: ConsoleLink, session: Session, geometry: Area | None) -> None:
        view = view_of(session)
        of_cap = self._cap_warnings if session.step == SIGNAL else ()
        alerts = (*view.alerts, *of_cap, *console.alerts)
        console.post(replace(view, alerts=alerts, geometry=geometry), results_of(session))

    def _pick(self, console: ConsoleLink, interrupted: threading.Event) -> EngineClient | None:
        self._say("Choose the EEG stream in the console.")
        alerts: tuple[str, ...] = ()
        while console.is_open and not interrupted.is_set():
            streams = list_streams(SETTLE_S)
            eeg = eeg_candidates(streams, None)
            choices = tuple(Choice(key_of(stream, streams), str(stream)) for stream in eeg)
            console.post(replace(_picker(choices, self._setup.protocol), alerts=alerts))
            for click in (r for r in console.requests() if isinstance(r, Click)):
                if click.action == "end":
                    return None
                try:
                    if click.choice:
                        return self._connect(click.choice)
                except ChannelNamesError:
                    raise
                except InputError as error:
                    self._say(str(error))
                    alerts = (str(error),)
        return None


def _picker(choices: tuple[Choice, ...], protocol: Protocol) -> View:
    actions: dict[Action, str] = {"end": "End session"}
    prompt = f"No EEG stream was found {scope()}. Start the amplifier's LSL program."
    if choices:
        actions["start"], prompt = "Use this stream", "Choose the participant's EEG stream."
    later = (StepView(step.title, "waiting") for step in (SIGNAL, *protocol.steps(), REPORT))
    return View(
        prompt=prompt,
        steps=(StepView(STREAM.title, "next"), *later),
        step=STREAM.name,
        actions=actions,
        choices=choices,
        stimulus_screen=stimulus_screen(protocol),
    )
