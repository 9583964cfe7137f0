"""A simulated participant streamed over LSL, in real time or on a faster clock."""

import math
import threading
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import nullcontext
from typing import Any

from bci.core.errors import InputError
from bci.core.inputs import EEG_SOURCE, Event, Marker
from bci.core.stream_info import StreamInfo
from bci.core.waiting import wait_until
from bci.simulation.behavior import WITHHELD
from bci.simulation.faults.catalogue import faulty_packets
from bci.simulation.listener import MarkerListener
from bci.simulation.offline import GAZE_SOURCE, MARKER_SOURCE, duration_of, event_steps
from bci.simulation.participant import Participant
from bci.simulation.schedule import TimedMarker
from bci.simulation.wire import BUTTON_SOURCE, Opened, Packet, Rows
from bci.streams.lsl import local_clock
from bci.streams.outlets import number_outlet

_CHUNK_S = 0.02
#: A heard marker that claims to be further from now than this is on another clock.
_REACH_S = 5.0
#: An outlet that closes drops what it has not sent yet.
_FLUSH_S, _LINGER_S = 0.3, 1.0


def _outlet(info: StreamInfo) -> Any:
    return number_outlet(
        info.name,
        info.type,
        info.labels,
        info.sfreq,
        units=info.units,
        types=info.types,
        number_format=info.format,
        source_id=info.source_id,
    )


class Outlets:
    """Sends packets. With `wait_s`, a new stream's first rows wait for a consumer."""

    def __init__(self, wait_s: float, stop: threading.Event) -> None:
        self._wait_s, self._stop = wait_s, stop
        self._open: dict[str, Any] = {}
        self._unheard: dict[str, str] = {}

    def send_all(self, packets: Iterable[Packet]) -> None:
        """Then close the streams."""
        try:
            for packet in packets:
                self._send(packet)
        finally:
            self._close()

    def _send(self, packet: Packet) -> None:
        if isinstance(packet, Rows):
            self.await_consumers()
            if len(packet.stamps):
                stamps = packet.stamps.tolist()
                self._open[packet.source].push_chunk(packet.data, stamps)
            return
        if packet.source in self._open:
            self._stop.wait(_FLUSH_S)
            del self._open[packet.source]
        if isinstance(packet, Opened):
            self._open[packet.source] = _outlet(packet.info)
            if self._wait_s and packet.source in (EEG_SOURCE, MARKER_SOURCE, GAZE_SOURCE):
                self._unheard[packet.source] = packet.info.name

    def await_consumers(self) -> None:
        deadline = time.monotonic() + self._wait_s
        while self._unheard:
            source, name = self._unheard.popitem()
            while not (self._open[source].wait_for_consumers(0.05) or self._stop.is_set()):
                if time.monotonic() > deadline:
                    raise InputError(
                        f"Nothing connected to the stream {name!r} in {self._wait_s:g} s. Start "
                        "the program that reads it, or wait longer."
                    )

    def _close(self) -> None:
        heard = [outlet.have_consumers for outlet in self._open.values()]
        wait_until(lambda: self._stop.is_set() or not any(has() for has in heard), _LINGER_S)
        self._open.clear()


def _as_buttons(step: list[Event]) -> Iterator[Event]:
    """The task logs the responses to its own targets, so only the presses are sent."""
    for event in step:
        if not isinstance(event, Marker):
            yield event
        elif (text := event.text.split("/")[1]) != WITHHELD:
            yield Marker(text, event.stamp, BUTTON_SOURCE)


def stream(
    participant: Participant,
    markers: Iterable[TimedMarker] = (),
    *,
    name: str = "bci-simulator",
    speed: float = 1.0,
    duration_s: float | None = None,
    wait_s: float = 0.0,
    listen: bool = False,
    gaze: bool = False,
    fault: str | None = None,
    stop: threading.Event | None = None,
) -> None:
    """Stream a fresh participant until `duration_s`, the end of a list of `markers`, or `stop`.

    Either the `markers` and the responses to them go out on `bci-markers`, or with `listen` the
    participant hears other programs' markers there and answers on `bci-buttons`. Stamps start at
    LSL's local time and run `speed` times as fast. With `wait_s`, the first sample waits that
    long at most for the EEG, marker and gaze streams to have a consumer each.
    """
    if listen and markers:
        raise InputError(
            "The simulated participant follows either built-in cues or a task's cues. Give only "
            "one."
        )
    if markers and isinstance(markers, Sequence):
        duration_s = duration_of(markers) if duration_s is None else duration_s
        markers = sorted(markers, key=lambda timed: timed[0])
    stop = stop or threading.Event()
    outlets = Outlets(wait_s, stop)

    def events(listener: MarkerListener | None) -> Iterator[Event]:
        yield participant.header(name)
        outlets.await_consumers()
        start = local_clock()
        for step in event_steps(
            participant,
            markers,
            duration_s=math.inf if duration_s is None else duration_s,
            chunk_s=min(_CHUNK_S * speed, 0.5),
            start_stamp=start,
            gaze=gaze,
        ):
            newest_s = participant.time_s - 1 / participant.sfreq
            if stop.wait(max(start + newest_s / speed - local_clock(), 0)):
                return
            yield from _as_buttons(step) if listener else step
            for stamp, text in listener.heard() if listener else ():
                near = abs(stamp - local_clock()) < _REACH_S
                participant.hear(text, (stamp - start) * speed if near else None)

    wanted = {MARKER_SOURCE: bool(markers), BUTTON_SOURCE: listen, GAZE_SOURCE: gaze}
    with MarkerListener() if listen else nullcontext() as listener:
        at_once = [source for source in wanted if wanted[source]]
        outlets.send_all(faulty_packets(events(listener), fault, at_once))
