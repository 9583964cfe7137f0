"""Pushes a recording through the decoding path."""

import time
from collections.abc import Iterable, Iterator

from bci.core.inputs import Event
from bci.decoding.outputs import Output, Update
from bci.decoding.pipeline import Pipeline


def replay(events: Iterable[Event], pipeline: Pipeline) -> Iterator[Output]:
    """Every output, as fast as it can be had."""
    for event in events:
        yield from pipeline.feed(event)
    yield from pipeline.finish()


def paced(outputs: Iterable[Output], speed: float) -> Iterator[Output]:
    """The same outputs, each held back until its time has come at `speed` times real time."""
    start = time.monotonic()
    for output in outputs:
        if isinstance(output, Update):
            time.sleep(max(0.0, start + output.time_s / speed - time.monotonic()))
        yield output
