"""The session's end of the task. `paradigms/plan/messages.py` has what they say to each other."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import fields

from bci.decoding.choice import Choice
from bci.processes.children import Child
from bci.session.engine_client import EngineClient
from bci.session.record.folder import Folder
from paradigms.plan import messages
from paradigms.plan.messages import Order, Report


class Stimulus(ABC):
    """What the task is doing, as far as it has said."""

    def __init__(self, engine: EngineClient) -> None:
        self._engine = engine
        self.ready: messages.Ready | None = None
        #: Why it has ended, and whether the settings or the equipment are the cause.
        self.death: str | None = None
        self.refused = False
        #: Whether somebody has closed its window.
        self.closed = False
        self._error: str | None = None
        self._in_doubt = False
        self._forget_block()

    @abstractmethod
    def send(self, order: Order) -> None: ...

    @abstractmethod
    def _receive(self) -> list[Report]: ...

    @abstractmethod
    def close(self, grace_s: float = 5.0) -> None: ...

    def can_begin(self) -> bool:
        """Whether its markers will reach the recording. They become the only source of cues."""
        return self.ready is not None and self._engine.follow_task(self.ready.markers)

    def run(self, block: messages.RunBlock) -> None:
        self._forget_block()
        self.send(block)

    def set_doubt(self, holds: bool) -> None:
        """Say whether the decoder has a standing warning, for the choice that is being made."""
        if holds != self._in_doubt:
            self._in_doubt = holds
            self.send(messages.Doubt(holds=holds))

    def listen(self) -> list[Report]:
        """Take in what the task has said, and pass it on."""
        reports = self._receive()
        for report in reports:
            self._hear(report)
        return reports

    def _forget_block(self) -> None:
        self.paused = self._in_doubt = False
        #: "instructions" or "break" while the participant's key is awaited.
        self.awaited: str | None = None
        self.progress: messages.Progress | None = None
        self.choices: list[Choice] = []
        self.done: messages.BlockDone | None = None

    def _hear(self, report: Report) -> None:
        match report:
            case messages.Ready():
                self.ready = report
            case messages.Waiting():
                self.awaited = report.awaited
            case messages.Progress():
                self.progress, self.awaited = report, None
            case messages.Pausing():
                self.paused, self.awaited = report.event == "paused", None
            case messages.ChoiceMade():
                values = {field.name: getattr(report, field.name) for field in fields(Choice)}
                self.choices.append(Choice(**values))
            case messages.BlockDone():
                self.done = report
            case messages.WindowClosed():
                self.closed = True
                self._error = "The task's window was closed. It opens again with the next block."
            case messages.Failed():
                self._error = report.text
                if not report.fatal:
                    # The block was refused, so the task will say no more of it.
                    self.death, self.refused = report.text, True


class StimulusProcess(Stimulus):
    """The PsychoPy task, which hears this engine's decoder alone."""

    def __init__(self, folder: Folder, engine: EngineClient) -> None:
        super().__init__(engine)
        self._child = Child(["paradigms", folder.settings, *engine.status.outputs.values()])

    def send(self, order: Order) -> None:
        self._child.send(order)

    def _receive(self) -> list[Report]:
        return self._child.receive(Report)

    def listen(self) -> list[Report]:
        reports = super().listen()
        if self.death is None and (status := self._child.status()) is not None:
            self.death, self.refused = self._error or self._child.last_words(), status == 2
        return reports

    def close(self, grace_s: float = 5.0) -> None:
        self._child.stop(grace_s)


StartStimulus = Callable[[Folder, EngineClient], Stimulus]
