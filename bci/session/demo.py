"""A simulated participant, calibrated on generated EEG, who then steers trials over LSL."""

import threading
import uuid
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace
from pathlib import Path

from bci.core.errors import InputError
from bci.core.inputs import EEG_SOURCE, ReadOptions
from bci.decoding.model import Model, load_model
from bci.decoding.pipeline import Pipeline
from bci.display.screens import Area
from bci.processes.children import Child
from bci.processes.signals import interruption
from bci.session import wording
from bci.session.blocks import needs_caution
from bci.session.conductor import Conductor, SessionResult, result_of
from bci.session.demo_menu import Menu, choose
from bci.session.entries import Entry, Outcome
from bci.session.fitting import Fitting
from bci.session.folder import Folder, versions
from bci.session.journal import Journal
from bci.session.report import write_report
from bci.session.rig import Rig
from bci.session.steps import Amplifier, Protocol, Step
from bci.simulation import Participant, Traits, simulate_events
from bci.simulation.live import stream
from bci.simulation.offline import MARKER_SOURCE
from bci.simulation.xdf import write_xdf

#: The time and text of each marker of a block.
Script = Callable[[Step], Sequence[tuple[float, str]]]

_CAP, _SFREQ = "32", 250.0
_STRENGTH, _LAPSE_SHARE = 2.5, 0.03
_SPEED = 25.0
_PATIENCE_S = 30.0
_CALIBRATION, _MODEL, _ONLINE = Step("calibration"), Step("model"), Step("online")
_CHOICE = Step("choice")
_NOTE = "The participant is simulated. The calibration EEG was generated in advance."


def side_by_side(room: Area) -> tuple[Area, Area]:
    """Where the console and the stimulus window go. The margin is for title bars."""
    left, top, width, height = room
    top, height = top + 32, max(200, min(height - 32, 900))
    stimulus_width = min(max(width - 1280, 310), 800)
    console_width = min(width - stimulus_width - 8, 1600)
    return (
        (left, top, console_width, height),
        (left + console_width + 8, top, stimulus_width, height),
    )


class Demo:
    """Made with its calibration block already in a new session folder."""

    def __init__(
        self, protocol: Protocol, script: Script, out: Path, say: Callable[[str], None]
    ) -> None:
        # The name is its own, so that a real amplifier or another simulator is never taken.
        self._stream = f"demo-{uuid.uuid4().hex[:6]}"
        self._protocol = replace(
            protocol, amplifier=Amplifier(ReadOptions(stream=self._stream)), note=_NOTE
        )
        self._script, self._say = script, say
        self._unsaved: tuple[str, ...] = ()
        self._folder = folder = Folder.create(out, "demo", protocol, None)
        self._journal = Journal(folder.journal, protocol.steps(model_given=False))
        say(_NOTE)
        events = simulate_events(self._participant(day=0), script(_CALIBRATION))
        path = write_xdf(folder.next_recording(_CALIBRATION.name), events)
        outcome = Outcome(_CALIBRATION, "done", "generated", recording=folder.name_of(path))
        self._journal.add(Entry(outcome=outcome))

    def with_windows(self, console: Area) -> SessionResult | None:
        """An unattended session in real time, with the participant answering the targets."""
        person = {"seed": self._protocol.seed, "day": 1, "strength": _STRENGTH}
        flags = person | {
            "lapses": _LAPSE_SHARE,
            "cap": _CAP,
            "sfreq": _SFREQ,
            "name": self._stream,
        }
        arguments = [f"--{name}={value}" for name, value in flags.items()]
        simulator = Child(["bci", "simulate", *arguments, "--until-eof"])
        try:
            conductor = Conductor(self._protocol, self._say, geometry=console)
            return conductor.run(lambda _: self._folder, None)
        finally:
            simulator.stop()

    def headless(self, menu: Menu) -> SessionResult:
        """The same steps with no window, on a fast clock."""
        folder, journal = self._folder, self._journal
        journal.add(Entry(opened=versions()))
        with interruption() as interrupted:
            self._fit(interrupted)
            model = load_model(folder.path / journal.fit.model) if journal.fit else None
            if model and not interrupted.is_set():
                self._say(f"Streaming the online trials over LSL at {_SPEED:g} times real time…")
                self._steer(model, interrupted)
            if model and not interrupted.is_set():
                self._choose(menu, model)
            if not journal.remaining():
                journal.add(Entry(finished=True))
            try:
                report = write_report(folder, journal, model, _NOTE)
            except InputError as error:
                report, self._unsaved = None, (*self._unsaved, f"There is no report. {error}")
        stopped = interrupted.is_set()
        return result_of(folder, journal, report, interrupted=stopped, unsaved=self._unsaved)

    def _participant(self, day: int) -> Participant:
        seed = self._protocol.seed
        traits = Traits(seed=seed, day=day, strength=_STRENGTH, lapse_share=_LAPSE_SHARE)
        return Participant(traits, cap=_CAP, sfreq=_SFREQ)

    def _note(self, outcome: Outcome) -> None:
        self._journal.add(Entry(outcome=outcome))
        self._say(wording.outcome_text(outcome))

    def _fit(self, interrupted: threading.Event) -> None:
        self._say("Fitting and validating the model…")
        fitting = Fitting(_MODEL, self._protocol, self._folder, self._journal)
        while not (outcome := fitting.outcome()):
            if interrupted.wait(0.05):
                fitting.stop()
                return
        self._note(outcome)
        if outcome.state == "failed":
            raise SystemExit(1)

    def _choose(self, menu: Menu, model: Model) -> None:
        self._say("Choosing from a menu, on generated EEG…")
        pipeline = Pipeline(model, self._protocol.decision, updates=False)
        caution = needs_caution(model, self._journal, self._journal.outcomes[-1].warnings)
        choice, events = choose(menu, self._participant(day=2), pipeline, caution=caution)
        name = self._folder.name_of(write_xdf(self._folder.next_recording(_CHOICE.name), events))
        outcome = Outcome(_CHOICE, "done", "generated", recording=name, choices=(choice,))
        self._journal.add(Entry(outcome=outcome))

    def _steer(self, model: Model, interrupted: threading.Event) -> None:
        markers, stop, protocol = self._script(_ONLINE), threading.Event(), self._protocol
        how = {"name": self._stream, "speed": _SPEED, "wait_s": _PATIENCE_S, "stop": stop}
        amplifier = threading.Thread(
            target=stream, args=(self._participant(1), markers), kwargs=how
        )
        # The participant is streamed for longer than this, so the amplifier is never seen to go.
        n_samples = (markers[-1][0] + 1) * _SFREQ
        path = self._folder.next_recording(_ONLINE.name)
        amplifier.start()
        try:
            with closing(Rig(protocol, model, self._say, record=path)) as rig:
                # The simulator's source IDs differ only in their first word.
                rig.follow_task(rig.status.source_id.replace(EEG_SOURCE, MARKER_SOURCE, 1))
                while rig.status.n_samples < n_samples and not interrupted.wait(0.02):
                    rig.poll()
                    if rig.silent_s > _PATIENCE_S:
                        raise SystemExit("The simulated EEG stopped arriving. Try `bci doctor`.")
        finally:
            stop.set()
            amplifier.join()
        self._unsaved = rig.unsaved
        whole, name = rig.status.n_samples >= n_samples, rig.status.recording or path
        outcome = Outcome(
            _ONLINE, "done" if whole else "interrupted", trials=tuple(rig.current.trials)
        )
        outcome = replace(
            outcome, recording=self._folder.name_of(name), warnings=rig.status.warnings
        )
        self._journal.add(Entry(outcome=outcome))
