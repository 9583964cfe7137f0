"""`bci run`"""

from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Annotated

from bci.cli import _deciding as deciding
from bci.cli import _options as shared
from bci.cli._help import flag, option
from bci.cli._output import print_json, say
from bci.core.errors import InputError
from bci.core.notice import Notice
from bci.core.waiting import wait_until
from bci.decoding.outputs import Command, Output, Trial
from bci.decoding.scoring import Tally
from bci.decoding.settings import DecisionSettings
from bci.processes.signals import interruption
from bci.recordings.xdf.safe_file import UnsavedError

_SENDING = "Sending commands"


def command(
    model: Annotated[
        Path, option("FILE", "The participant's model, from `bci calibrate` or a session.")
    ],
    duration: Annotated[
        float | None,
        option("SECONDS", "Stop after this many seconds. Default: run until Ctrl-C.", min=0),
    ] = None,
    record: Annotated[Path | None, option("FILE.xdf", "Also record to this new file.")] = None,
    bad: shared.Bad = None,
    udp: Annotated[
        str | None,
        option(
            "HOST:PORT",
            "Also send each command to this address over UDP, as the word left or right.",
            _SENDING,
        ),
    ] = None,
    command_codes: Annotated[
        bool,
        flag(
            "--command-codes",
            "Also send commands on the LSL stream bci-command-codes, as the GDF event codes 769 "
            "(left) and 770 (right).",
            _SENDING,
        ),
    ] = False,
    max_age: Annotated[
        float,
        option(
            "SECONDS",
            "A command that is later than this is reported and not sent. Up to 1 s of steady lag "
            "in the EEG stream does not count. inf sends all commands.",
            _SENDING,
        ),
    ] = 0.5,
    wait: shared.WaitForEeg = 10.0,
    display: deciding.Display = False,
    network: shared.Network = False,
    json: Annotated[
        bool,
        flag(
            "--json",
            "Print each finished trial, with the keys of `bci replay --json`, in place of each "
            "command. It has no effect with --free.",
        ),
    ] = False,
    *,
    decision: deciding.Decision,
    options: shared.Reading,
) -> None:
    """Decode a live EEG stream into left and right commands.

    Each command is sent on the LSL stream bci-commands and printed as one line of JSON.

    \b
    Examples:
      bci run --model model.json --record online.xdf
      bci run --model model.json --free --udp 127.0.0.1:5005
    """
    from bci.decoding.decision.forecast import forecast_text
    from bci.display.launch import attached_console
    from bci.display.screens import require_screen
    from bci.live.acquisition import missing_markers_text
    from bci.live.engine import Engine, Segment

    settings = DecisionSettings(**decision)
    loaded = deciding.loaded_model(model)
    segment = Segment(loaded, settings, record)
    if record is not None and record.suffix.casefold() != ".xdf":
        raise InputError(f"--record writes XDF, but {record} does not end in .xdf. Add that.")
    if not max_age > 0:
        raise InputError(f"--max-age cannot be {max_age:g}. Give seconds, such as 0.5, or inf.")
    if display:
        require_screen()
    if settings.free:
        say(forecast_text(loaded, settings))
    tally, without = Tally(), shared.split_names(bad)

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
            say(missing_markers_text(options.markers, status.marker_streams))
        elif not (settings.free or options.markers or status.marker_streams):
            say("No marker stream yet, and commands need cues. Start the task, or use --free.")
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
