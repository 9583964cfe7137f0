"""Hears every `bci-markers` stream that exists or appears."""

import threading
from collections import deque
from typing import Any, Self

from bci.core.markers.rows import MarkerTexts
from bci.core.stream_info import MARKERS
from bci.streams.lsl import pylsl

_POLL_S = 0.005
_CONNECT_S = 2.0


class MarkerListener:
    """Collects markers on a thread of its own, since opening and closing an inlet both block."""

    def __init__(self) -> None:
        self._heard: deque[tuple[float, str]] = deque()
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._listen, name="simulator-ears", daemon=True)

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
        lsl = pylsl()
        resolver = lsl.ContinuousResolver("name", MARKERS, forget_after=2.0)
        texts = MarkerTexts((), regular=False, one_hot=False)
        inlets: dict[str, Any] = {}
        while not self._stop.wait(_POLL_S):
            for info in resolver.results():
                if info.uid() not in inlets:
                    inlets[info.uid()] = self._open(info)
            for uid, inlet in inlets.items():
                try:
                    rows, stamps = inlet.pull_chunk(0.0, as_numpy=True) if inlet else ((), ())
                except lsl.util.LostError:
                    inlets[uid] = None
                    continue
                for row, stamp in zip(rows, stamps, strict=True):
                    self._heard.extend((stamp + _offset_s(inlet), text) for text in texts(row))

    @staticmethod
    def _open(info: Any) -> Any:
        lsl = pylsl()
        inlet = lsl.StreamInlet(info, recover=False)
        try:
            inlet.open_stream(_CONNECT_S)
        except (lsl.util.LostError, lsl.util.TimeoutError):
            return None
        _offset_s(inlet)
        return inlet


def _offset_s(inlet: Any) -> float:
    """The sender's clock offset, or 0 until the measurement that the first call starts is in."""
    lsl = pylsl()
    try:
        return float(inlet.time_correction(0.0))
    except (lsl.util.LostError, lsl.util.TimeoutError):
        return 0.0
