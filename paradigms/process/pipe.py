"""Control by JSON lines on standard input and output."""

import contextlib
import os
import queue
import sys
import threading
from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter, ValidationError

from bci.core.jsontext import to_json
from bci.decoding.checks import NOT_RECORDED, Checks
from bci.processes.children import take_standard_input
from paradigms.settings.rules import BlockKind
from paradigms.settings.schema import Trials
from paradigms.settings.table import Table

_MAX_LINE_BYTES = 2**16


class RunBlock(Table):
    do: Literal["block"]
    kind: BlockKind
    number: int = Field(1, ge=0)
    seed: int = 0
    table: str | None = None
    levels: dict[str, float] | None = None
    trials: Trials | None = None
    #: The model has not shown control, or failed a check, so every choice has a warning.
    caution: bool = False
    #: The model's checks, which go out with each choice.
    checks: Checks = NOT_RECORDED
    #: The decoder's streams carry sham outcomes. Only the behavior table says so.
    sham: bool = False


class Doubt(Table):
    """Whether the decoder has a standing warning. It holds until the next, or the block's end."""

    do: Literal["doubt"]
    holds: bool


class ShowMessage(Table):
    do: Literal["message"]
    text: str = Field(max_length=1000)


class Farewell(Table):
    do: Literal["farewell"]


class Interruption(Table):
    do: Literal["pause", "resume", "abort", "quit"]


Order = RunBlock | Doubt | ShowMessage | Farewell | Interruption
_ORDER: TypeAdapter[Order] = TypeAdapter(Annotated[Order, Field(discriminator="do")])


class Pipe:
    """Takes standard output for itself. All other printing, C's too, goes to standard error."""

    def __init__(self) -> None:
        sys.stdout.flush()
        self._out = os.dup(1)
        os.dup2(2, 1)
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()

    def listen(self) -> None:
        """Start reading orders."""
        source = take_standard_input()
        threading.Thread(target=self._read, args=[source], name="stdin", daemon=True).start()

    def report(self, event: str, **values: Any) -> None:
        line = to_json({"event": event, **values}).encode() + b"\n"
        # With no reader left, standard input ends too, and that ends the process in good order.
        with contextlib.suppress(OSError):
            while line:
                line = line[os.write(self._out, line) :]

    def warn(self, text: str) -> None:
        self.report("warning", text=text)

    def refuse(self, text: str) -> None:
        self.report("error", text=text, fatal=False)

    def quit(self) -> None:
        """Act as if told to quit. Safe in a signal handler."""
        self._lines.put(b'{"do": "quit"}')

    def next_order(self) -> Order | None:
        """The next order, if one has come. A line that is none is answered with an error."""
        while not self._lines.empty():
            try:
                return _ORDER.validate_json(self._lines.get())
            except ValidationError as error:
                fault = error.errors()[0]
                key = ".".join(map(str, fault["loc"][1:])) or "the line"
                self.refuse(f"The stimulus process cannot use {key}: {fault['msg']}."[:400])
        return None

    def _read(self, source: int) -> None:
        rest = b""
        with contextlib.suppress(OSError):
            while chunk := os.read(source, 4096):
                *lines, rest = (rest + chunk).split(b"\n")
                rest = rest[:_MAX_LINE_BYTES]
                for line in filter(bytes.strip, lines):
                    self._lines.put(line)
        self.quit()
