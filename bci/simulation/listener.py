"""Hears every `bci-markers` stream that exists or appears."""

import threading
from collections import deque
from contextlib import ExitStack, closing, suppress
from typing import Any, Self

from bci.core.errors import InputError
from bci.core.markers.rows import MarkerTexts
from bci.core.stream_info import MARKERS
from bci.streams.discovery import found
from bci.streams.inlet import Inlet, InletError
from bci.streams.lsl import pylsl

_POLL_S = 0.005


class MarkerListener:
    """Collects markers on a thread of its own, since opening and closing an inlet both block."""

    def __init__(self) -> None:
        self._heard: deque[tuple[float, str]] = deque()
        self._resolver = pylsl().ContinuousResolver("name", MARKERS, forget_after=2.0)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="marker listener", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join()

    def heard(self) -> list[tuple[float, str]]:
        """The markers since the last call, each with its local time."""
        return [self._heard.popleft() for _ in range(len(self._heard))]

    def _listen(self) -> None:
        seen: set[str] = set()
        with ExitStack() as stack:
            while not self._stop.wait(_POLL_S):
                for stream in map(found, self._resolver.results()):
                    if stream.uid not in seen:
                        seen.add(stream.uid)
                        with suppress(InletError, InputError):
                            self._hear(stack.enter_context(closing(Inlet(stream))))

    def _hear(self, inlet: Inlet) -> None:
        texts = MarkerTexts(inlet.info)

        def deliver(rows: Any, stamps: Any) -> None:
            offset_s = inlet.clock_offset() or inlet.first_offset_s
            self._heard.extend((m.stamp + offset_s, m.text) for m in texts.markers(rows, stamps))

        inlet.start(deliver)
