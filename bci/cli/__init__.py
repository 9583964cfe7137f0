"""The `bci` command. Each subcommand is the function `command` in the module of its name.

Only the module of the command being run is imported, so `bci --help` stays quick.
"""

import os
import sys
from collections.abc import Callable
from importlib import import_module
from pathlib import Path

from bci.core.errors import InputError
from bci.core.files import matching_paths
from bci.recordings.xdf.safe_file import UnsavedError

COMMANDS = {
    "demo": "Run a short session with a simulated participant.",
    "session": "Run a whole session, from signal check to report.",
    "report": "Report results by day, for one participant or the group.",
    "record": "Record EEG, markers and gaze to an XDF file.",
    "calibrate": "Fit and validate a model on recordings.",
    "run": "Decode a live EEG stream into left and right commands.",
    "replay": "Decode a recording as it would have been decoded live.",
    "streams": "List LSL streams.",
    "board": "Stream an OpenBCI, Muse, Unicorn or other BrainFlow board.",
    "play": "Stream a recording as an amplifier would.",
    "simulate": "Stream a simulated participant.",
    "inspect": "Show a recording's channels, markers and signal quality.",
    "analyze": "Run a published analysis on recordings.",
    "export": "Export recordings as EEG-BIDS.",
    "doctor": "Check LSL, screen, sound and disk.",
}

_USAGE = "\n".join(
    [
        "Usage: bci COMMAND [OPTIONS]",
        "",
        "Decode from the EEG which side a participant covertly attends to.",
        "",
        "Commands:",
        *(f"  {name:<10} {summary}" for name, summary in COMMANDS.items()),
        "",
        "`bci COMMAND --help` gives a command's options and examples.",
        "`bci --version` gives the version.",
    ]
)


def _expanded(value: object) -> object:
    """An argument with the wildcards in its paths expanded, which Windows' shells leave to us."""
    if isinstance(value, list | tuple) and value and all(isinstance(v, Path) for v in value):
        return [path for pattern in value for path in matching_paths(pattern)]
    if not isinstance(value, Path):
        return value
    first, *others = matching_paths(value)
    if others:
        raise InputError(
            f"{value} matches {1 + len(others)} files, such as {first} and {others[0]}. Name one."
        )
    return first


def _with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Replace each keyword-only parameter `Annotated[T, build]` by the options of `build`."""
    from inspect import Parameter, Signature, signature

    own = signature(command).parameters.values()
    groups = {p.name: p.annotation.__metadata__[0] for p in own if p.kind is Parameter.KEYWORD_ONLY}
    parts = {name: signature(build).parameters for name, build in groups.items()}

    def run(**given: object) -> None:
        if sys.platform == "win32":
            given = {name: _expanded(value) for name, value in given.items()}
        for name, build in groups.items():
            given[name] = build(**{option: given.pop(option) for option in parts[name]})
        command(**given)

    listed = [part for p in own for part in (parts[p.name].values() if p.name in parts else [p])]
    vars(run).update(__signature__=Signature(listed))
    run.__doc__, run.__annotations__ = command.__doc__, {p.name: p.annotation for p in listed}
    return run


def _run(name: str, arguments: list[str]) -> None:
    if name not in COMMANDS:
        raise InputError(f"There is no command {name!r}. Choose one of: {', '.join(COMMANDS)}.")
    # Our matrices are small: BLAS threads only add latency and take the stimulus's core.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    import typer

    from bci.cli._help import PlainCommand

    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.command(name, cls=PlainCommand)(_with_groups(import_module(f"bci.cli.{name}").command))
    app(arguments, prog_name=f"bci {name}")


def main() -> None:
    """Run the command line. Exits with 0 when done, 2 on wrong input and 1 on anything else."""
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    name, *arguments = sys.argv[1:] or ["--help"]
    try:
        if name in ("-h", "--help"):
            print(_USAGE)
        elif name == "--version":
            from importlib.metadata import version

            print(f"covert-bci {version('covert-bci')}")
        else:
            _run(name, arguments)
    except (InputError, UnsavedError) as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
