"""A participant run through timed markers at once, into events or a recording."""

import math
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bci.core.inputs import Event, Gaze, Marker, Samples
from bci.core.markers.names import cue_of
from bci.recordings.recording import Annotation, Recording
from bci.simulation.participant import Participant
from bci.simulation.schedule import TimedMarker

MARKER_SOURCE = "markers"
GAZE_SOURCE = "gaze"

_TAIL_S = 3.0


def duration_of(markers: Sequence[TimedMarker]) -> float:
    """Long enough for the last marker's trial to end."""
    return max((time_s for time_s, _ in markers), default=0.0) + _TAIL_S


def event_steps(
    participant: Participant,
    markers: Iterable[TimedMarker],
    *,
    duration_s: float,
    chunk_s: float,
    start_stamp: float,
    gaze: bool,
) -> Iterator[list[Event]]:
    """Each chunk's events, markers first. `markers` are in time order, and may be endless."""
    sfreq, coming = participant.sfreq, iter(markers)
    size = max(round(chunk_s * sfreq), 1)
    n_total = round(duration_s * sfreq) if math.isfinite(duration_s) else math.inf
    marker = next(coming, None)
    while (first := participant.n_samples) < n_total:
        times = np.arange(first, min(first + size, n_total)) / sfreq
        due = []
        while marker is not None and marker[0] < (first + len(times)) / sfreq:
            participant.hear(marker[1], marker[0])
            due.append(marker)
            marker = next(coming, None)
        chunk = participant.read(len(times))
        due += [(answer.time_s, answer.marker) for answer in chunk.answers]
        due.sort(key=lambda timed: timed[0])
        step: list[Event] = [Marker(text, start_stamp + at, MARKER_SOURCE) for at, text in due]
        if gaze:
            step.append(Gaze(chunk.gaze_deg, start_stamp + times, GAZE_SOURCE))
        yield [*step, Samples(chunk.data, start_stamp + times)]


def simulate_events(
    participant: Participant,
    markers: Sequence[TimedMarker] = (),
    *,
    name: str = "bci-simulator",
    duration_s: float | None = None,
    chunk_s: float = 0.5,
    start_stamp: float = 0.0,
    gaze: bool = False,
) -> Iterator[Event]:
    """What a fresh participant's amplifier and task would send, `response/…` markers included."""
    yield participant.header(name)
    for step in event_steps(
        participant,
        sorted(markers, key=lambda timed: timed[0]),
        duration_s=duration_of(markers) if duration_s is None else duration_s,
        chunk_s=chunk_s,
        start_stamp=start_stamp,
        gaze=gaze,
    ):
        yield from step


def simulate_recording(
    participant: Participant,
    markers: Sequence[TimedMarker] = (),
    *,
    duration_s: float | None = None,
    gaze: bool = False,
) -> Recording:
    """The same signal and markers as `simulate_events` gives, as a recording in memory."""
    duration_s = duration_of(markers) if duration_s is None else duration_s
    for time_s, text in markers:
        participant.hear(text, time_s)
    chunk = participant.read(round(duration_s * participant.sfreq))
    timed = [*markers, *((answer.time_s, answer.marker) for answer in chunk.answers)]
    timed.sort(key=lambda marker: marker[0])
    return Recording(
        name=f"simulated-{participant.traits.seed}",
        sfreq=participant.sfreq,
        channels=participant.channels,
        kinds=participant.kinds,
        data=chunk.data,
        annotations=tuple(Annotation(t, x, cue_of(x, {})) for t, x in timed if t < duration_s),
        gaze=chunk.gaze_deg if gaze else None,
        gaze_in_degrees=gaze,
    )
