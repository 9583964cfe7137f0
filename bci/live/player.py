"""Sending a recording's events over LSL, as an amplifier and a task would have sent them."""

import heapq
import itertools
import time
import uuid
from collections.abc import Callable, Iterable

import numpy as np

from bci.conditioning.layout import Layout
from bci.core.inputs import (
    EEG_SOURCE,
    ClockOffset,
    Control,
    Event,
    Header,
    Marker,
    ReadOptions,
    Samples,
)
from bci.core.markers.names import cue_of
from bci.core.stream_info import MARKERS
from bci.core.waiting import wait_until
from bci.streams.lsl import local_clock
from bci.streams.outlets import number_outlet, text_outlet

_CHUNK_S = 0.02
#: A longer silence is shortened to this, and a step back by more than this is a clock reset.
_LONGEST_GAP_S = 5.0
#: A marker further than this from the EEG is on another clock, and is timed by its arrival.
_MARKER_REACH_S = 600.0
_MARKER_WAIT_S = 3.0
#: Samples still on their way are lost when an outlet closes.
_LINGER_S = 1.0


class Player:
    """Raw columns on an EEG outlet and markers on `bci-markers`, with the recorded spacing."""

    def __init__(
        self, options: ReadOptions, *, name: str, speed: float, say: Callable[[str], None]
    ) -> None:
        self.n_samples = self.n_markers = 0
        self._options, self._name, self._speed, self._say = options, name, speed, say
        self._source_id = f"{name}-{uuid.uuid4().hex[:12]}"
        self._header: Header | None = None
        self._offsets = {EEG_SOURCE: 0.0}
        self._lag_s = self._step_back_s = 0.0
        self._waiting: list[tuple[float, int, str]] = []
        self._order = itertools.count()
        #: The newest sample's time in the recording, and what to add to make it a stamp.
        self._last, self._shift, self._began = np.nan, 0.0, 0.0

    def play(self, events: Iterable[Event], *, wait_s: float) -> None:
        """Send everything, after giving a consumer up to `wait_s` to connect."""
        for event in events:
            if isinstance(event, Samples):
                self._samples(event)
            elif isinstance(event, Header) and event != self._header:
                self._open(event, wait_s)
            elif isinstance(event, Marker):
                self._hold(event)
            elif isinstance(event, ClockOffset):
                self._offsets[event.source] = event.offset_s
            elif isinstance(event, Control):
                self._control(event)
        if self.n_samples:
            self._send_markers(np.inf, reach_s=_LONGEST_GAP_S)
        if self._eeg.have_consumers() or self._markers.have_consumers():
            time.sleep(_LINGER_S)

    def _open(self, header: Header, wait_s: float) -> None:
        labels, types = list(header.labels), [kind.upper() for kind in header.types]
        layout = Layout.of(header, self._options)
        if self._options.channels:
            names = dict(zip(layout.columns, layout.names, strict=True))
            labels = [
                names.get(i, label if i in layout.triggers else "-")
                for i, label in enumerate(labels)
            ]
            types = ["" if i in names else kind for i, kind in enumerate(types)]
        units = list(header.units)
        for column in layout.columns:
            units[column] = self._options.units or units[column]
        self._scales = np.where(np.array(units) == "V", 1e6, 1.0)
        units = ["microvolts" if unit == "V" else unit for unit in units]
        first, self._header = self._header is None, header
        if first:
            self._markers = text_outlet(MARKERS)
        self._eeg = number_outlet(
            self._name,
            "EEG",
            labels,
            header.sfreq,
            units=units,
            types=types,
            source_id=self._source_id,
        )
        self._say(f"Streaming {self._name!r}: {len(labels)} channels at {header.sfreq:g} Hz.")
        if first and wait_until(self._eeg.have_consumers, wait_s):
            wait_until(self._markers.have_consumers, min(wait_s, _MARKER_WAIT_S))

    def _control(self, control: Control) -> None:
        if isinstance(text := control.values.get("notice"), str):
            self._say(text)
        if isinstance(lag_s := control.values.get("lag_s"), float):
            self._lag_s = lag_s
        if isinstance(step_back_s := control.values.get("step_back_s"), float):
            self._step_back_s = step_back_s

    def _hold(self, marker: Marker) -> None:
        cue = cue_of(marker.text, self._options.events) if self._options.events else None
        known = cue is None or cue == cue_of(marker.text, {})
        at = marker.stamp + self._offsets.get(marker.source, 0.0)
        if not np.isfinite(at):
            at = -np.inf
        heapq.heappush(
            self._waiting, (at, next(self._order), marker.text if known else f"cue/{cue}")
        )

    def _samples(self, samples: Samples) -> None:
        assert self._header is not None
        period_s = 1 / self._header.sfreq
        with np.errstate(all="ignore"):
            data = (samples.data * self._scales).astype(np.float32)
        to_local_s = self._offsets[EEG_SOURCE] + self._lag_s + self._step_back_s
        times = (samples.stamps + to_local_s).tolist()
        n_rows = max(1, round(_CHUNK_S * max(1.0, self._speed / 4) / period_s))
        start = 0
        stamps: list[float] = []
        for row, at in enumerate(times):
            at = at if np.isfinite(at) else np.nan_to_num(self._last + period_s)
            jumped = not abs(at - self._last) <= _LONGEST_GAP_S
            if stamps and (jumped or len(stamps) == n_rows or at - self._last > 0.25):
                self._send(data[start:row], stamps)
                start, stamps = row, []
            if jumped:
                self._jump_to(at, period_s)
            self._last = at
            stamps.append(at + self._shift)
        if stamps:
            self._send(data[start:], stamps)

    def _jump_to(self, at: float, period_s: float) -> None:
        if np.isnan(self._last):
            self._began = local_clock()
            self._shift = self._began - at
            return
        # Markers from the clock's new reading stay; those that it left behind go now.
        later = [m for m in self._waiting if -_LONGEST_GAP_S < m[0] - at < _MARKER_REACH_S]
        self._waiting = sorted(set(self._waiting) - set(later))
        self._send_markers(np.inf, reach_s=_LONGEST_GAP_S)
        self._waiting = sorted(later)
        if at > self._last:
            self._say(f"A gap of {at - self._last:.0f} s is shortened to {_LONGEST_GAP_S:g} s.")
        self._shift += self._last - at + (_LONGEST_GAP_S if at > self._last else period_s)

    def _send(self, data: np.ndarray, stamps: list[float]) -> None:
        due = self._began + (stamps[-1] - self._began) / self._speed
        time.sleep(max(0.0, due - local_clock()))
        self._send_markers(self._last, reach_s=_MARKER_REACH_S)
        self._eeg.push_chunk(data, stamps if len(stamps) > 1 else stamps[0])
        self.n_samples += len(stamps)

    def _send_markers(self, until: float, *, reach_s: float) -> None:
        while self._waiting and not until < self._waiting[0][0] < until + reach_s:
            at, _, text = heapq.heappop(self._waiting)
            at = at if abs(at - self._last) < reach_s else self._last
            self._markers.push_sample([text], at + self._shift)
            self.n_markers += 1
