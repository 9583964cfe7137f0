"""Results go to standard output; everything else goes to standard error."""

import re
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, TextIO

from bci.core.errors import InputError
from bci.core.jsontext import to_json

_CONTROL_CHARACTERS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def printable(text: str) -> str:
    """Text from a file or stream, unable to steer the terminal."""
    return _CONTROL_CHARACTERS.sub("?", text)


def print_json(value: Any) -> None:
    """One JSON object on one line."""
    print(to_json(value), flush=True)


class Spool:
    """A JSON list that waits in a temporary file once it is long."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(2**18, "w+", encoding="ascii")  # noqa: SIM115
        self._separator = ""

    def append(self, value: Any) -> None:
        try:
            self._file.write(self._separator + to_json(value))
        except OSError as error:
            raise InputError(
                f"Cannot keep so long a result in the temporary folder: {error.strerror}. Free "
                "some space, or name another folder in TMPDIR."
            ) from None
        self._separator = ", "

    def copy_to(self, stream: TextIO) -> None:
        self._file.seek(0)
        shutil.copyfileobj(self._file, stream)

    def close(self) -> None:
        self._file.close()


def print_json_with_lists(values: Mapping[str, Any], lists: Mapping[str, Spool]) -> None:
    """One JSON object on one line: some values, and then the spooled lists."""
    sys.stdout.write(to_json(values).removesuffix("}"))
    for key, spool in lists.items():
        sys.stdout.write(f", {to_json(key)}: [")
        spool.copy_to(sys.stdout)
        sys.stdout.write("]")
    print("}", flush=True)


def show(text: str) -> None:
    """A result for a person to read."""
    print(printable(text), flush=True)


def say(text: str) -> None:
    """A progress message or warning."""
    print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float], None]]:
    """Yields `report(step, fraction)`: a bar on a terminal, else one line a step."""
    if not sys.stderr.isatty():
        steps: list[str] = []

        def report(step: str, _fraction: float) -> None:
            if step not in steps:
                steps.append(step)
                say(f"{step}…")

        yield report
        return
    from rich.console import Console
    from rich.markup import escape
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda step, done: bar.update(
            task, description=escape(printable(step)), completed=done
        )
