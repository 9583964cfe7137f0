"""What every reader shares: the size of a block, notices, and markers set among samples."""

import math
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from bci.core.inputs import Control, Event, Header, Marker, Samples

_BLOCK_S = 2.0
_BLOCK_VALUES = 2**20


def block_rows(header: Header) -> int:
    """The most rows in one `Samples`."""
    return max(16, min(round(_BLOCK_S * header.sfreq), _BLOCK_VALUES // len(header.labels)))


def notice(text: str) -> Control:
    """A sentence for the user."""
    return Control({"notice": text})


def split(samples: Samples, n_rows: int) -> Iterator[Samples]:
    """`samples` in pieces of at most `n_rows`."""
    for start in range(0, len(samples.stamps), n_rows):
        rows = slice(start, start + n_rows)
        yield Samples(samples.data[rows], samples.stamps[rows])


def joined(events: Iterable[Event]) -> Iterator[Event]:
    """The same events with consecutive samples in blocks, which decode faster than scraps."""
    held: list[Samples] = []
    n_held = n_rows = 0
    for event in chain(events, [None]):
        n_new = len(event.stamps) if isinstance(event, Samples) else math.inf
        if held and n_held + n_new > n_rows:
            data, stamps = [part.data for part in held], [part.stamps for part in held]
            yield Samples(np.concatenate(data), np.concatenate(stamps))
            held, n_held = [], 0
        if isinstance(event, Samples):
            held.append(event)
            n_held += len(event.stamps)
        elif event is not None:
            n_rows = block_rows(event) if isinstance(event, Header) else n_rows
            yield event


def with_markers(
    header: Header, events: Iterable[Event], markers: Iterable[Marker]
) -> Iterator[Event]:
    """The events with samples in bounded blocks, each after the markers that fall inside it."""
    waiting = deque(sorted(markers, key=lambda marker: marker.stamp))
    for event in events:
        if not isinstance(event, Samples):
            yield event
            continue
        for samples in split(event, block_rows(header)):
            while waiting and waiting[0].stamp < samples.stamps[-1] + 1 / header.sfreq:
                yield waiting.popleft()
            yield samples
    yield from waiting
