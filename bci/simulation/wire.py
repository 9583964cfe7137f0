"""Events as the streams that would carry them, ready for LSL or for an XDF file."""

import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bci.core.inputs import EEG_SOURCE, Event, Gaze, Header, Marker, Samples
from bci.core.stream_info import BUTTONS, MARKERS, StreamInfo
from bci.simulation.offline import GAZE_SOURCE, MARKER_SOURCE

BUTTON_SOURCE = "buttons"


@dataclass(frozen=True)
class Opened:
    """A stream begins, in place of any earlier one of this source."""

    source: str
    info: StreamInfo


@dataclass(frozen=True)
class Rows:
    """An array (n_samples, n_channels), or rows of strings or bytes."""

    source: str
    data: Any
    stamps: np.ndarray


@dataclass(frozen=True)
class Closed:
    source: str


Packet = Opened | Rows | Closed
Rewiring = Callable[[Iterable[Packet]], Iterator[Packet]]


def rewired(source: str, rows: Callable[[Any], Any] = lambda data: data, **fields: Any) -> Rewiring:
    """Change the rows of one source's stream, or of "all", and these fields of its description."""

    def rewire(packet: Packet) -> Packet:
        if source not in (packet.source, "all") or isinstance(packet, Closed):
            return packet
        if isinstance(packet, Rows):
            return replace(packet, data=rows(packet.data))
        return replace(packet, info=replace(packet.info, **fields))

    return lambda packets: map(rewire, packets)


def _described(source: str, header: Header, tag: str) -> StreamInfo:
    sender = f"{source}-{tag}", "simulator"
    if source == EEG_SOURCE:
        channels = header.labels, header.units, header.types
        return StreamInfo(header.name, "EEG", *sender, header.sfreq, "float32", *channels)
    if source == GAZE_SOURCE:
        channels = ("x",), ("degrees",), ("PositionX",)
        name = f"{header.name}-gaze"
        return StreamInfo(name, "Gaze", *sender, header.sfreq, "float32", *channels)
    name = {MARKER_SOURCE: MARKERS, BUTTON_SOURCE: BUTTONS}.get(source, source)
    return StreamInfo(name, "Markers", *sender, 0.0, "string", ("",), ("",), ("",))


def packets(events: Iterable[Event], at_once: Sequence[str] = ()) -> Iterator[Packet]:
    """EEG, markers and gaze. A stream opens with its first event, or `at_once` with the EEG."""
    tag = uuid.uuid4().hex[:8]
    known: set[str] = set()
    for event in events:
        if isinstance(event, Header):
            header = event
            for source in (EEG_SOURCE, *(s for s in at_once if s not in known)):
                yield Opened(source, _described(source, header, tag))
            known.update(at_once)
        elif isinstance(event, Samples):
            yield Rows(EEG_SOURCE, event.data, event.stamps)
        elif isinstance(event, Marker | Gaze):
            source = MARKER_SOURCE if event.source == EEG_SOURCE else event.source
            source = GAZE_SOURCE if isinstance(event, Gaze) else source
            if source not in known:
                known.add(source)
                yield Opened(source, _described(source, header, tag))
            if isinstance(event, Gaze):
                yield Rows(source, event.x[:, None], event.stamps)
            else:
                yield Rows(source, [[event.text]], np.array([event.stamp]))
