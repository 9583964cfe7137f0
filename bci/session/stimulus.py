"""The session's end of the stimulus process. docs/task.md gives the protocol."""

from collections.abc import Callable, Iterable
from pathlib import Path

from pydantic import TypeAdapter

from bci.decoding.choice import Choice
from bci.processes.children import Child, Message
from bci.session.steps import Step
from bci.session.wording import choice_text


class Stimulus:
    """What the stimulus process is doing, as far as it has said."""

    def __init__(
        self,
        settings: Path,
        decoder: Iterable[str],
        tell: Callable[[str], None],
        warn: Callable[[str], None],
    ) -> None:
        self._child = Child(["paradigms", settings, *decoder])
        self._tell, self._warn = tell, warn
        #: The source ID of its marker stream, once it is ready.
        self.markers: str | None = None
        #: Why the process has ended, and whether the settings or the equipment are the cause.
        self.death: str | None = None
        self.refused = False
        #: Whether somebody has closed its window.
        self.closed = False
        self._error: str | None = None
        self.table: Path | None = None
        self._forget_block()

    def _forget_block(self) -> None:
        self.paused = False
        #: "instructions" or "break" while the participant's key is awaited.
        self.waiting_for: str | None = None
        self.progress = ""
        #: In a titration block, the threshold so far: "level", or one for each staircase.
        self.levels: dict[str, float] = {}
        #: In a choice block, the choices so far.
        self.choices: list[Message] = []
        self._in_doubt = False
        #: The block's closing report.
        self.done: Message | None = None

    def run(self, step: Step, seed: int, table: Path, **more: object) -> None:
        """`more` are further keys of the order, of which those that are empty are left out."""
        self._forget_block()
        self.table = table
        order = {"do": "block", "kind": step.kind, "number": step.number, "seed": seed}
        self._child.send(order | {"table": table} | {k: v for k, v in more.items() if v})

    def order(self, do: str) -> None:
        self._child.send({"do": do})

    def set_doubt(self, holds: bool) -> None:
        """Say whether the decoder has a standing warning, for the choice that is being made."""
        if holds != self._in_doubt:
            self._in_doubt = holds
            self._child.send({"do": "doubt", "holds": holds})

    def listen(self) -> None:
        """Take in what the process has said, or that it has ended."""
        for message in self._child.receive():
            self._hear(message)
        if self.death is None and (status := self._child.status()) is not None:
            self.death, self.refused = self._error or self._child.last_words(), status == 2

    def close(self, grace_s: float = 5.0) -> None:
        self._child.stop(grace_s)

    def _hear(self, message: Message) -> None:
        if message.get("kind") == "titration" and "levels" in message:
            # The method of constant stimuli adds its counts, such as "hit at 2".
            self.levels = {name: v for name, v in message["levels"].items() if " at " not in name}
        match message.get("event"):
            case "ready":
                self.markers = message["markers"]
                if message["refresh_hz"]:
                    self._tell(f"The stimulus screen runs at {message['refresh_hz']:.1f} Hz.")
                for warning in message["warnings"]:
                    self._warn(warning)
            case "waiting":
                self.waiting_for = message["for"]
            case "started" | "progress":
                unit = " s" if message["kind"] in ("rest", "baseline") else ""
                self.progress = f"{message.get('done', 0):.0f}/{message['total']:.0f}{unit}"
                self.waiting_for = None
            case "paused" | "resumed":
                self.paused, self.waiting_for = message["event"] == "paused", None
            case "choice":
                self.choices.append(message)
                made = TypeAdapter(Choice).validate_python(message)
                answered = made.choice is not None and made.expected in (None, made.choice)
                (self._tell if answered and not made.caution else self._warn)(choice_text(made))
            case "done":
                self.done = message
            case "closed":
                self.closed = True
                self._error = "The task's window was closed. It opens again with the next block."
            case "warning":
                self._warn(message["text"])
            case "error":
                self._error = message["text"]
                if not message["fatal"]:
                    # The block was refused, so the process will say no more of it.
                    self.death, self.refused = self._error, True
