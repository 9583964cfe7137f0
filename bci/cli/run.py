"""`bci run`"""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

import typer

from bci.cli import _deciding as deciding
from bci.cli import _options as shared
from bci.cli._output import print_json, say
from bci.core.errors import InputError
from bci.core.notice import Notice
from bci.core.waiting import wait_until
from bci.decoding.outputs import Command, Output, Trial
from bci.decoding.scoring import Tally
from bci.decoding.settings import DecisionSettings
from bci.processes.signals import interruption
from bci.recordings.xdf.safe_file import UnsavedError


def command(
    model: deciding.ModelPath,
    duration: Annotated[
        float | None, typer.Option(min=0, help="Stop after this many seconds. Else at Ctrl-C.")
    ] = None,
    record: Annotated[
        Path | None, typer.Option(metavar="FILE.xdf", help="Record to this new file.")
    ] = None,
    bad: shared.Bad = None,
    udp: Annotated[
        str | None, typer.Option(metavar="HOST:PORT", help="Also send each command's word here.")
    ] = None,
    command_codes: Annotated[
        bool, typer.Option("--command-codes", help="Also stream commands as 769 and 770.")
    ] = False,
    max_age: Annotated[
        float, typer.Option(metavar="S", help="A command older than this is reported, not sent.")
    ] = 0.5,
    wait: Annotated[float, typer.Option(min=0, help="Seconds to look for the EEG.")] = 10.0,
    display: deciding.Display = False,
    network: shared.Network = False,
    json: Annotated[
        bool, typer.Option("--json", help="Print each trial as `bci replay` does, once it ends.")
    ] = False,
    *,
    decision: deciding.Decision,
    options: shared.Reading,
) -> None:
    """Decode a live stream. Each command is printed at once as a line of JSON."""
    from bci.decoding.forecast import forecast_text
    from bci.display.launch import attached_console
    from bci.display.screens import require_screen
    from bci.live.acquisition import unheard_markers_text
    from bci.live.engine import Engine, Segment

    settings = DecisionSettings(**decision)
    loaded = deciding.loaded_model(model)
    segment = Segment(loaded, settings, record)
    if record is not None and record.suffix.casefold() != ".xdf":
        raise InputError(f"--record writes XDF, which {record} is not named as. End it in .xdf.")
    if not max_age > 0:
        raise InputError(f"--max-age cannot be {max_age:g}. Give seconds, such as 0.5, or inf.")
    if display:
        require_screen()
    if settings.free:
        say(forecast_text(loaded, settings))
    tally, without = Tally(), shared.names(bad)

    def report(output: Output) -> None:
        if isinstance(output, Trial):
            tally.add(output)
        # If whoever read the output has gone, LSL and the recording go on.
        with suppress(OSError):
            if isinstance(output, Notice):
                say(output.text)
            elif isinstance(output, Trial if json and not settings.free else Command):
                print_json(output)

    engine = Engine(
        options,
        segment,
        on_output=report,
        wait_s=wait,
        tell_updates=False,
        bad=without,
        udp=udp,
        command_codes=command_codes,
        max_age_s=max_age,
    )
    with ExitStack() as until_closed, engine, ExitStack() as stack:
        # Ctrl-C may break off the search for the EEG, but not the closing of the recording.
        stop = until_closed.enter_context(interruption())
        status = engine.status()
        say(f"Decoding {status.stream!r}{f', recording to {record}' if record else ''}.")
        if options.markers and not engine.hears_markers(options.markers):
            say(unheard_markers_text(options.markers, status.marker_streams))
        elif not (settings.free or options.markers or status.marker_streams):
            say("No marker stream yet: commands follow cues, or pass --free to do without.")
        if display:
            stack.enter_context(attached_console(engine, segment, options, without, stop, say))
        wait_until(stop.is_set, duration, step_s=0.25)
    if (result := tally.score()).n_trials and not settings.free:
        say(deciding.score_line(result))
    if engine.unsaved:
        raise UnsavedError(f"{engine.status().n_samples} samples arrived. {engine.unsaved[0]}")
    if engine.files:
        files = " and ".join(map(str, engine.files))
        say(f"Recorded {engine.status().n_samples} samples to {files}.")
