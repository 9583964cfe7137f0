"""The ways in which other programs send their cues."""

from collections import deque
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from bci.core.inputs import Event, Header, Marker, Samples
from bci.core.markers.names import cue_of
from bci.simulation.faults.signal import Change
from bci.simulation.offline import MARKER_SOURCE
from bci.simulation.wire import rewired

_CODES = {"left": 1, "right": 2}
_OTHER_CODE = 9
_LABELS = tuple(str(code) for code in (*_CODES.values(), _OTHER_CODE))
_LATE_S = 0.4
_PULSE_S = 0.02


def _code(marker: Marker) -> int:
    return _CODES.get(cue_of(marker.text, {}) or "", _OTHER_CODE)


def coded(pattern: str) -> Change:
    """Cues become the codes 1 and 2 and all other markers 9, written into `pattern`."""
    return lambda events: (
        replace(e, text=pattern.format(_code(e))) if isinstance(e, Marker) else e for e in events
    )


def trigger_channel(events: Iterable[Event]) -> Iterator[Event]:
    """Cues become pulses in a last column of the EEG, and other markers are not sent."""
    pulses: deque[tuple[float, int]] = deque(maxlen=64)
    for event in events:
        if isinstance(event, Header):
            labels, units, types = (
                (*event.labels, "TRIGGER"),
                (*event.units, ""),
                (*event.types, ""),
            )
            yield replace(event, labels=labels, units=units, types=types)
        elif isinstance(event, Samples):
            line = np.zeros(len(event.stamps), event.data.dtype)
            for stamp, code in pulses:
                line[(event.stamps >= stamp) & (event.stamps < stamp + _PULSE_S)] = code
            yield replace(event, data=np.column_stack([event.data, line]))
        elif not isinstance(event, Marker):
            yield event
        elif _code(event) != _OTHER_CODE:
            pulses.append((event.stamp, _code(event)))


def late(events: Iterable[Event]) -> Iterator[Event]:
    """Markers keep their stamps, but come after the samples that follow them."""
    held: deque[Marker] = deque()
    for event in events:
        if isinstance(event, Marker):
            held.append(event)
            continue
        yield event
        if isinstance(event, Samples) and len(event.stamps):
            while held and held[0].stamp + _LATE_S <= event.stamps[-1]:
                yield held.popleft()
    yield from held


def with_extra(text: str) -> Change:
    """Another marker comes just before each one."""

    def change(events: Iterable[Event]) -> Iterator[Event]:
        for event in events:
            if isinstance(event, Marker):
                yield replace(event, text=text)
            yield event

    return change


def _one_hot(rows: list[list[str]]) -> np.ndarray:
    """As MNE-LSL's player sends annotations: a column each, with −1 for one of no duration."""
    return np.array([[-1.0 if text == label else 0.0 for label in _LABELS] for (text,) in rows])


as_one_hot = rewired(
    MARKER_SOURCE,
    _one_hot,
    name="annotations",
    type="annotations",
    format="double64",
    labels=_LABELS,
    units=("",) * 3,
    types=("",) * 3,
)
as_integers = rewired(
    MARKER_SOURCE, lambda rows: np.array(rows, int), name="triggers", format="int32"
)
as_latin_1 = rewired(
    MARKER_SOURCE, lambda rows: [[text.encode("latin-1", "replace")] for (text,) in rows]
)
