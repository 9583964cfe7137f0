"""Keeps the EEG, and every marker and gaze stream, connected to the input log."""

import threading
import time
from collections.abc import Callable, Sequence

import numpy as np

from bci.core.errors import InputError
from bci.core.stream_info import StreamInfo
from bci.live.input_log import InputLog, Source
from bci.live.lag_watch import LagWatch, lag_control
from bci.streams.discovery import Found, found
from bci.streams.inlet import Inlet, InletError
from bci.streams.lsl import local_clock, pylsl

SILENT_AFTER_S = 1.5
_LOOK_EVERY_S = 0.2
_OFFSET_EVERY_S = 5.0


def missing_markers_text(wanted: str, heard: Sequence[str]) -> str:
    others = (
        (f"Marker streams found: {', '.join(map(repr, heard))}")
        if heard
        else ("No marker stream was found")
    )
    return (
        f"--markers names {wanted!r}, but no marker stream or trigger channel has that name. "
        f"{others}. There are no cues until it appears: start its program, or check with `bci "
        "streams`."
    )


class Acquisition:
    """One thread for each inlet, and one that watches for silence, loss and new streams."""

    def __init__(
        self,
        input_log: InputLog,
        eeg: Found,
        others: Sequence[Found],
        warn: Callable[[str, str], None],
    ) -> None:
        self._input_log, self._warn = input_log, warn
        self._others: dict[str, tuple[Inlet, Source]] = {}
        self._unusable: set[str] = set()
        self._tracker_names: list[str] = []
        # Streams that were already there beside the chosen one are other amplifiers.
        self._other_amplifiers = {stream.uid for stream in others}
        self._lag = LagWatch()
        self._stop = threading.Event()
        self._watcher = threading.Thread(target=self._watch, name="stream watch", daemon=True)
        self._resolver = pylsl().ContinuousResolver(forget_after=2.0)
        self.silent = False
        self.n_samples = 0
        # Markers first: a sender that waits for a listener starts once the EEG has one.
        opened = [inlet for stream in others if (inlet := self._open_other(stream))]
        try:
            self.eeg = Inlet(eeg)
        except InletError as error:
            raise InputError(f"{error} Restart its program, or check the firewall.") from None
        self._opened = opened

    def start(self) -> None:
        self._source = self._input_log.add(
            self.eeg.xml, self.eeg.info, self.eeg.first_offset_s, eeg=True
        )
        for inlet in self._opened:
            self._start_other(inlet)
        self._start_eeg()
        self._watcher.start()

    @property
    def others(self) -> list[StreamInfo]:
        """The marker and gaze streams that are heard now."""
        return [inlet.info for inlet, _ in list(self._others.values())]

    @property
    def trackers(self) -> tuple[tuple[str, str], ...]:
        """Each eye tracker's name and state: "on", "silent", "no gaze column" or "gone"."""
        states = dict.fromkeys(list(self._tracker_names), "gone")
        for inlet, _ in list(self._others.values()):
            if inlet.info.role == "gaze" and not inlet.info.is_beside_gaze:
                silent = time.monotonic() - inlet.heard_at > SILENT_AFTER_S
                state = "silent" if silent else "on"
                usable = inlet.info.gaze_column() is not None
                states[inlet.info.name] = state if usable else "no gaze column"
        return tuple(sorted(states.items(), key=lambda item: item[1] != "on"))

    def hears_markers(self, wanted: str) -> bool:
        """Whether a marker stream has this name or source ID, or an EEG column this label."""
        senders = [info.sender for info in self.others if info.role == "markers"]
        names = [*self.eeg.info.labels, *(name for sender in senders for name in sender)]
        return not {wanted, *map(str.strip, wanted.split(","))}.isdisjoint(names)

    def close(self) -> None:
        self._stop.set()
        if self._watcher.is_alive():
            self._watcher.join()
        inlets = [self.eeg, *(inlet for inlet, _ in self._others.values())]
        for inlet in inlets:
            inlet.ask_to_stop()
        for inlet in inlets:
            inlet.close()

    def _start_eeg(self) -> None:
        source, write = self._source, self._input_log.writer(self._source)
        sfreq = self._input_log.header(self.eeg.info).sfreq

        def deliver(data: np.ndarray, stamps: np.ndarray) -> None:
            now = local_clock()
            lag_s = self._lag.observe(now - float(stamps[-1]) - source.offset_s, now, stamps, sfreq)
            if lag_s is not None:
                self._input_log.control(lag_control(lag_s), standing=True)
            self.n_samples += len(stamps)
            write(data, stamps)

        self.eeg.start(deliver)

    def _open_other(self, stream: Found) -> Inlet | None:
        known = stream.uid in self._others or stream.uid in self._unusable
        if known or stream.role not in ("markers", "gaze"):
            return None
        try:
            return Inlet(stream)
        except InputError as error:
            self._unusable.add(stream.uid)
            self._warn("markers", f"A marker or gaze stream cannot be read. {error}")
        except InletError:
            pass  # It is tried again for as long as it is still found.
        return None

    def _start_other(self, inlet: Inlet) -> None:
        source = self._input_log.add(inlet.xml, inlet.info, inlet.first_offset_s)
        self._others[inlet.found.uid] = inlet, source
        inlet.start(self._input_log.writer(source))
        if inlet.info.role == "gaze" and not inlet.info.is_beside_gaze:
            self._tracker_names.append(inlet.info.name)
            self._warn("gaze", inlet.info.gaze_notice())

    def _watch(self) -> None:
        offsets_due, idle_since = 0.0, time.monotonic()
        while not self._stop.wait(_LOOK_EVERY_S):
            # A process that was suspended has heard nothing, through no fault of the amplifier.
            if time.monotonic() - idle_since < SILENT_AFTER_S:
                self._check_silence()
            streams = [found(handle) for handle in self._resolver.results()]
            for uid, (inlet, source) in list(self._others.items()):
                if inlet.lost:
                    inlet.close()
                    del self._others[uid]
                    self._input_log.drop(source)
            for stream in streams:
                if opened := self._open_other(stream):
                    self._start_other(opened)
            if self.silent or self.eeg.lost:
                self._reconnect(streams)
            else:
                self._other_amplifiers = {s.uid for s in streams} & self._other_amplifiers
            if time.monotonic() > offsets_due:
                offsets_due = time.monotonic() + _OFFSET_EVERY_S
                for inlet, source in [(self.eeg, self._source), *self._others.values()]:
                    if (offset_s := inlet.clock_offset()) is not None:
                        self._input_log.clock_offset(source, offset_s)
            idle_since = time.monotonic()

    def _check_silence(self) -> None:
        silent = self.eeg.lost or time.monotonic() - self.eeg.heard_at > SILENT_AFTER_S
        name = repr(self.eeg.info.name)
        if silent and not self.silent:
            text = (
                f"The EEG stream {name} is {'gone' if self.eeg.lost else 'silent'}. Check the "
                "amplifier and its program; decoding resumes automatically."
            )
            self._input_log.control({"kind": "silence", "notice": text})
            self._n_before_silence = self.n_samples
            self.silent = True
        elif self.silent and not silent and self.n_samples > self._n_before_silence:
            text = f"The EEG stream {name} is back, after a gap."
            self._input_log.control({"kind": "resumed", "notice": text})
            self.silent = False

    def _reconnect(self, streams: Sequence[Found]) -> None:
        """Take up the same amplifier again: by source ID, or else as the one new namesake."""
        old = self.eeg.found
        namesakes = [
            stream
            for stream in streams
            if (stream.name, stream.role) == (old.name, old.role)
            and stream.uid not in self._unusable
            and (
                self.eeg.lost if stream.uid == old.uid else stream.uid not in self._other_amplifiers
            )
        ]
        same = [stream for stream in namesakes if stream.source_id == old.source_id]
        if not same and len(namesakes) != 1:
            return
        for stream in sorted(same or namesakes, key=lambda stream: stream.uid == old.uid):
            try:
                inlet = Inlet(stream)
                self._input_log.header(inlet.info)
            except InletError:
                continue
            except InputError as error:
                self._unusable.add(stream.uid)
                self._warn("stream", f"The EEG stream reconnected, but cannot be used. {error}")
                continue
            self._switch_eeg(inlet)
            return

    def _switch_eeg(self, inlet: Inlet) -> None:
        self.eeg.close()
        if inlet.info.layout == self.eeg.info.layout:
            self._input_log.clock_offset(self._source, inlet.first_offset_s)
        else:
            self._source = self._input_log.add(
                inlet.xml, inlet.info, inlet.first_offset_s, eeg=True
            )
        self.eeg = inlet
        self._start_eeg()
