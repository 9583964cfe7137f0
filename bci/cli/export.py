"""`bci export`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from bci.cli._options import Json, Reading
from bci.cli._output import print_json, say, show
from bci.core.markers.names import cue_of

_FROM_PATH = "; by default from the session folder or BIDS name."


def command(
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Files or session folders.")
    ],
    bids: Annotated[Path, typer.Option(metavar="DIR", help="The data set to make or add to.")],
    participant: Annotated[
        str | None, typer.Option(metavar="ID", help=f"The subject's label{_FROM_PATH}")
    ] = None,
    session: Annotated[
        str | None, typer.Option(metavar="LABEL", help=f"The session's label{_FROM_PATH}")
    ] = None,
    task: Annotated[
        str | None, typer.Option(metavar="LABEL", help=f"The task's label{_FROM_PATH}")
    ] = None,
    line_freq: Annotated[
        int | None, typer.Option(metavar="HZ", min=1, max=1000, help="The mains frequency.")
    ] = None,
    json: Json = False,
    *,
    options: Reading,
) -> None:
    """Write recordings as EEG-BIDS. Nothing that the data set holds is replaced."""
    from bci.recordings.bids.entities import entities_of
    from bci.recordings.bids.writer import export_run
    from bci.recordings.loading import recording_from
    from bci.recordings.reading import read_events, recordings_in
    from bci.recordings.recorded_setup import recorded_setup

    paths = recordings_in(recordings)
    places = entities_of(paths, participant, session, task)
    # A mistyped path is found before anything is written.
    for path in paths:
        next(read_events(path, recorded_setup(path, options).options))
    if any(place.assumed for place in places):
        say("Recordings that name no participant become sub-01. --participant gives another ID.")
    runs = []
    for path, place in zip(paths, places, strict=True):
        its = recorded_setup(path, options).options
        recording = recording_from(read_events(path, its, keep_bad=True), its, name=path.name)
        named = [
            m if m.cue in (None, cue_of(m.text, {})) else replace(m, text=f"cue/{m.cue}")
            for m in recording.annotations
        ]
        run = export_run(replace(recording, annotations=tuple(named)), bids, place, line_freq)
        for notice in (*recording.notices, *run.notices):
            say(f"{path.name}: {notice}")
        runs.append({"recording": path, "path": run.path, "new": run.new})
        if not json:
            show(f"{path} {'is now' if run.new else 'was exported before, as'} {run.path}")
    if json:
        print_json({"bids": bids, "runs": runs})
