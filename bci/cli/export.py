"""`bci export`"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bci.cli._help import argument, option
from bci.cli._options import Json, Reading
from bci.cli._output import print_json, say, show
from bci.core.markers.names import cue_of

if TYPE_CHECKING:
    from bci.core.inputs import Event

_LABELS = "BIDS labels"


def command(
    recordings: Annotated[list[Path], argument("RECORDING...", "Recordings, or session folders.")],
    bids: Annotated[Path, option("DIR", "The BIDS data set to create or add to.")],
    participant: Annotated[
        str | None,
        option(
            "ID",
            "The sub- label. Default: from the session folder or BIDS file name, or else 01.",
            _LABELS,
        ),
    ] = None,
    session: Annotated[
        str | None,
        option(
            "LABEL",
            "The ses- label. Default: from the session folder or BIDS file name, or else none.",
            _LABELS,
        ),
    ] = None,
    task: Annotated[
        str | None,
        option(
            "LABEL", "The task- label. Default: from the file name, or else attention.", _LABELS
        ),
    ] = None,
    line_freq: Annotated[
        int | None,
        option(
            "HZ",
            "The power line frequency to write in the sidecar, usually 50 or 60.",
            min=1,
            max=1000,
        ),
    ] = None,
    json: Json = False,
    *,
    options: Reading,
) -> None:
    """Export recordings as EEG-BIDS. Runs already in the data set are never overwritten.

    \b
    Example:
      bci export bci-data/P01 --bids my-study --line-freq 50
    """
    from bci.decoding.checks import Checks
    from bci.recordings.bids.entities import entities_of
    from bci.recordings.bids.writer import export_run
    from bci.recordings.loading import recording_from
    from bci.recordings.reading import read_events, recordings_in
    from bci.recordings.recorded_setup import recorded_setup
    from bci.session.record.checks import models_of_recording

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
        held: list[Any] = []
        events = _collect_models(read_events(path, its, keep_bad=True), held)
        recording = recording_from(events, its, name=path.name)
        models = models_of_recording(path, held)
        checks = Checks.worst({name: found for name, (_, found) in models.items()})
        sidecar = {
            "CovertBciVerdicts": {
                name: verdict for name, (verdict, _) in models.items() if verdict
            },
            "CovertBciChecks": checks.model_dump(),
        }
        named = [
            m if m.cue in (None, cue_of(m.text, {})) else replace(m, text=f"cue/{m.cue}")
            for m in recording.annotations
        ]
        recording = replace(recording, annotations=tuple(named))
        run = export_run(recording, bids, place, line_freq, sidecar)
        for notice in filter(None, (*recording.notices, *run.notices, checks.warning())):
            say(f"{path.name}: {notice}")
        runs.append({"recording": path, "path": run.path, "new": run.new, "checks": checks})
        if not json:
            show(f"{path} {'is now' if run.new else 'was exported before, as'} {run.path}")
    if json:
        print_json({"bids": bids, "runs": runs})


def _collect_models(events: Iterable["Event"], held: list[Any]) -> Iterator["Event"]:
    """Pass the events on, and append the JSON of each model among them to `held`."""
    from bci.core.inputs import Control

    for event in events:
        if isinstance(event, Control):
            held += filter(None, map(event.values.get, ("first_model", "model")))
        yield event
