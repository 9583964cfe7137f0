"""Control by JSON lines on standard input and output."""

import contextlib
import os
import queue
import sys
import threading

from pydantic import TypeAdapter, ValidationError

from bci.core.jsontext import plain, to_json
from bci.processes.children import take_standard_input
from paradigms.plan import messages

_MAX_LINE_BYTES = 2**16
_ORDER: TypeAdapter[messages.Order] = TypeAdapter(messages.Order)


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

    def report(self, report: messages.Report) -> None:
        values = {"event": report.event} | plain(report)
        # Released keys that are no fields.
        if isinstance(report, messages.Waiting):
            values["for"] = report.awaited
        elif isinstance(report, messages.Progress | messages.BlockDone):
            values["levels"] = messages.released_levels(report)
        line = to_json(values).encode() + b"\n"
        # With no reader left, standard input ends too, and that ends the process in good order.
        with contextlib.suppress(OSError):
            while line:
                line = line[os.write(self._out, line) :]

    def warn(self, text: str) -> None:
        self.report(messages.Warned(text=text))

    def refuse(self, text: str) -> None:
        self.report(messages.Failed(text=text, fatal=False))

    def quit(self) -> None:
        """Act as if told to quit. Safe in a signal handler."""
        self._lines.put(b'{"do": "quit"}')

    def next_order(self) -> messages.Order | None:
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
