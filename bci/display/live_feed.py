"""The console's own LSL inlets. Whatever happens to them, the decoder's are not affected."""

import json
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from bci.core import stream_info
from bci.core.errors import InputError
from bci.core.gaze_rows import GazeRows
from bci.core.inputs import EEG_SOURCE, ClockOffset, Event, Samples
from bci.core.markers.rows import MarkerTexts, decoded
from bci.core.notice import Notice
from bci.decoding.outputs import Command, Trial, Update
from bci.display.scene import Intake, Item
from bci.display.view import StreamView
from bci.streams.discovery import Found, found, text_of
from bci.streams.lsl import pylsl

_LOOK_EVERY_S = 0.25
_OPEN_S = 2.0
_BUFFER_S = 10
_OUTPUTS = (stream_info.FEATURES, stream_info.COMMANDS, stream_info.TRIALS, stream_info.NOTICES)


class _Inlet:
    def __init__(self, stream: Found, is_eeg: bool) -> None:
        self.is_eeg, self.lost, self.announced = is_eeg, False, False
        self.source = EEG_SOURCE if is_eeg else stream.uid
        self._inlet = pylsl().StreamInlet(stream.handle, max_buflen=_BUFFER_S, recover=False)
        self.info = stream_info.parse_stream_info(text_of(self._inlet.info(_OPEN_S).as_xml))
        self.texts = MarkerTexts(self.info, self.source)
        self.gaze = GazeRows(self.info, self.source)
        self._inlet.open_stream(_OPEN_S)
        self.offset_s = 0.0

    def synchronize(self) -> None:
        with suppress(RuntimeError, TimeoutError):
            self.offset_s = self._inlet.time_correction(0.0)

    def pull(self) -> tuple[Any, Sequence[float]]:
        try:
            if not self._inlet.samples_available() and not self.is_eeg:
                return (), ()
            return self._inlet.pull_chunk(0.0, 1024, as_numpy=True)  # type: ignore[no-any-return]
        except RuntimeError:
            self.lost = True
            return (), ()


class LiveFeed:
    """Follows the EEG, every marker and gaze stream and the decoder's output, through restarts.

    A thread opens the inlets, which can take seconds; `pull` never waits.
    """

    def __init__(self, source: StreamView) -> None:
        self.source = source
        self._intake = Intake(source.naming)
        self._inlets: dict[str, _Inlet] = {}
        self._closed = threading.Event()
        self._thread = threading.Thread(target=self._look, daemon=True)
        self._thread.start()

    def follow(self, source: StreamView) -> bool:
        """Go on as `source` says, unless it is another stream. New inlets would leave a gap."""
        before = self.source
        if (source.name, source.source_id) != (before.name, before.source_id):
            return False
        self.source = source
        if source.naming != before.naming:
            self._intake = Intake(source.naming)
            for inlet in self._inlets.values():
                inlet.announced = False
        return True

    def close(self) -> None:
        self._closed.set()
        self._thread.join(_OPEN_S)

    def pull(self) -> list[Item]:
        """All that has come since the last call, the EEG first."""
        items: list[Item] = []
        for inlet in sorted(self._inlets.values(), key=lambda inlet: not inlet.is_eeg):
            rows, stamps = inlet.pull()
            # The decoder tells the operator of a stream that cannot be read.
            with suppress(ValueError, TypeError):
                if len(stamps) and inlet.info.name in _OUTPUTS:
                    items += map(_output, [inlet.info.name] * len(stamps), rows, stamps)
                elif len(stamps):
                    for event in self._events(inlet, rows, stamps):
                        items += self._intake.feed(event)
        return items

    def _events(self, inlet: _Inlet, rows: Any, stamps: Any) -> list[Event]:
        events: list[Event] = [ClockOffset(inlet.source, inlet.offset_s)]
        if not inlet.is_eeg and inlet.info.role == "gaze":
            return [*events, inlet.gaze.gaze(rows, stamps)] if inlet.gaze.labelled else []
        if not inlet.is_eeg:
            return [*events, *inlet.texts.markers(rows, stamps)]
        if not inlet.announced:
            inlet.announced = True
            events.append(inlet.info.header(self.source.naming.options.sfreq))
        return [*events, Samples(rows, stamps)]

    def _is_eeg(self, stream: Found) -> bool:
        same = (stream.name, stream.source_id) == (self.source.name, self.source.source_id)
        return same and stream.role != "markers"

    def _look(self) -> None:
        resolver = pylsl().ContinuousResolver(forget_after=2.0)
        while not self._closed.wait(_LOOK_EVERY_S):
            streams = {stream.uid: stream for stream in map(found, resolver.results())}
            # A stream can miss a round of discovery, so the EEG is let go only for a successor.
            succeeded = any(map(self._is_eeg, streams.values()))
            self._inlets = {
                uid: inlet
                for uid, inlet in self._inlets.items()
                if not inlet.lost and (uid in streams or (inlet.is_eeg and not succeeded))
            }
            for uid, stream in streams.items():
                ours = stream.name in _OUTPUTS and stream.source_id in self.source.outputs
                is_eeg = self._is_eeg(stream) and not any(i.is_eeg for i in self._inlets.values())
                if uid not in self._inlets and (
                    ours or is_eeg or stream.role in ("markers", "gaze")
                ):
                    with suppress(RuntimeError, TimeoutError, InputError):
                        self._inlets = self._inlets | {uid: _Inlet(stream, is_eeg)}
            for inlet in self._inlets.values():
                if inlet.info.name not in _OUTPUTS:
                    inlet.synchronize()


def _output(name: str, row: Any, stamp: float) -> Item:
    if name == stream_info.FEATURES:
        return Update(0.0, stamp, *row)
    text = decoded(row[0])
    if name == stream_info.COMMANDS:
        return Command(0.0, stamp, "left" if text == "left" else "right", float("nan"), None)
    return (Trial if name == stream_info.TRIALS else Notice)(**json.loads(text))
