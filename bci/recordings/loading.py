"""Loads a whole recording through the same clock repair that live decoding uses."""

from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np

from bci.conditioning.conditioner import Conditioner, PlacedGaze, PlacedMarker, Signal
from bci.conditioning.units import microvolt_scale
from bci.core.electrodes import standard_name
from bci.core.errors import InputError
from bci.core.inputs import Control, Event, Header, ReadOptions
from bci.core.limits import LARGEST_SAMPLE
from bci.recordings.gaze import tracked_gaze
from bci.recordings.reading import read_events
from bci.recordings.recorded_setup import recorded_setup
from bci.recordings.recording import Annotation, Recording
from bci.recordings.spans import Span, spans_in

_NO_OPTIONS = ReadOptions()


def load_recording(path: Path | str, options: ReadOptions = _NO_OPTIONS) -> Recording:
    """Any readable file as a Recording."""
    path = Path(path)
    options = recorded_setup(path, options).options
    return recording_from(read_events(path, options), options, name=path.name)


def recording_from(
    events: Iterable[Event], options: ReadOptions = _NO_OPTIONS, *, name: str = "recording"
) -> Recording:
    """Events, a Header first, as a Recording."""
    conditioner = Conditioner(options, raw_gaze=True)
    blocks: list[np.ndarray] = []
    times: list[np.ndarray] = []
    markers: list[PlacedMarker] = []
    gaze: dict[object, list[PlacedGaze]] = {}
    notices: dict[str, list[str]] = {}
    bad: set[str] = set()
    spans: list[Span] = []
    first = None
    for event in chain(events, [None]):
        for item in conditioner.finish() if event is None else conditioner.feed(event):
            if isinstance(item, Signal):
                assert first is not None
                block = item.data[:, _columns(first[0], conditioner)]
                block = np.where(np.abs(block) < LARGEST_SAMPLE, block, np.nan).astype(np.float32)
                blocks.append(block if item.rate_holds else np.full_like(block, np.nan))
                times.append(np.array(item.times))
            elif isinstance(item, PlacedMarker):
                markers.append(item)
            elif isinstance(item, PlacedGaze):
                assert item.sent is not None
                layout = (
                    item.sent.notice,
                    item.sent.candidates.shape[1],
                    item.sent.confidence is None,
                )
                gaze.setdefault((item.source, layout), []).append(item)
            else:
                notices.setdefault(item.kind, []).append(item.text)
        if isinstance(event, Header):
            first = first or (conditioner.layout.names, conditioner.layout.kinds, conditioner.sfreq)
            if conditioner.sfreq != first[2] or set(first[0]) - set(conditioner.layout.names):
                notices["restart"] = [
                    "The EEG stream restarted with other channels or another sampling rate; only "
                    "the data before the restart are used."
                ]
                break
        elif isinstance(event, Control):
            spans += spans_in(event)
            bad |= set(
                map(standard_name, (event.names("bad") or ()) + (event.names("without") or ()))
            )
    if first is None or not blocks:
        raise InputError(f"{name} holds no EEG samples. Check that the amplifier was streaming.")
    if options.markers and (why := conditioner.cues.unmet_choice()):
        raise InputError(f"{name}: {why}")
    channels, kinds, sfreq = first
    data, grid = np.concatenate(blocks), np.concatenate(times)
    eeg = data[:, np.array(kinds) == "eeg"]
    scale, inferred = microvolt_scale(conditioner.unit, eeg, given=bool(options.units))
    data *= scale
    tracked = tracked_gaze(list(gaze.values()), grid)
    return Recording(
        name=name,
        sfreq=sfreq,
        channels=channels,
        kinds=kinds,
        data=data,
        annotations=tuple(
            Annotation(onset_on(marker.time, grid, sfreq), marker.text, marker.cue, marker.stamp)
            for marker in sorted(markers, key=lambda marker: marker.time)
        ),
        gaze=tracked.x,
        unlabelled_gaze=tracked.unlabelled,
        gaze_in_degrees=tracked.in_degrees,
        notices=(*map(_summary, notices.values()), *filter(None, [tracked.notice, inferred])),
        marked_bad=tuple(channel for channel in channels if channel in bad),
        spans=tuple(_span_on(grid, sfreq, span) for span in spans),
    )


def _columns(wanted: tuple[str, ...], conditioner: Conditioner) -> slice | list[int]:
    """Where the first header's channels are now: a restarted amplifier may reorder them."""
    names = conditioner.layout.names
    return slice(None) if names == wanted else [names.index(name) for name in wanted]


def _summary(texts: list[str]) -> str:
    unique = list(dict.fromkeys(texts))
    return (
        " ".join(unique)
        if len(texts) <= 3
        else (f"{texts[0]} {len(texts) - 1} similar notices are not shown.")
    )


def onset_on(time: float, grid: np.ndarray, sfreq: float) -> float:
    """A time as seconds on the sample grid, which differ if the clock and the rate disagree."""
    row = max(0, int(np.searchsorted(grid, time, side="right")) - 1)
    beyond = time - grid[row]
    return float(row / sfreq + (beyond if row == len(grid) - 1 else min(beyond, 1 / sfreq)))


def _span_on(grid: np.ndarray, sfreq: float, span: Span) -> Span:
    onset_s, end_s = (onset_on(time, grid, sfreq) for time in (span.onset_s, span.end_s))
    return Span(onset_s, end_s - onset_s, span.text)
