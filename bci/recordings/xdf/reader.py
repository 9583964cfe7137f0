"""Reading XDF. A recording of ours is the decoder's input log, so it is read in file order."""

from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path

from bci.core.errors import InputError
from bci.core.inputs import (
    EEG_SOURCE,
    RECORDING_FORMAT,
    ClockOffset,
    Control,
    Event,
    Header,
    ReadOptions,
    Samples,
)
from bci.core.stream_info import FEATURES, StreamInfo
from bci.recordings.blocks import block_rows, joined, notice, split
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.file import XdfFile, open_xdf
from bci.recordings.xdf.foreign import foreign_events
from bci.recordings.xdf.side_streams import SideStream, may_be_eeg
from bci.recordings.xdf.survey import survey

_MAX_EVENTS_BEFORE_HEADER = 100_000


def read_xdf(path: Path, options: ReadOptions) -> Iterator[Event]:
    """The events of all whole chunks."""
    with open_xdf(path) as file:
        streams = survey(file)
        if streams is None:
            yield from _header_first(file, _logged_events(file, options))
        else:
            yield from joined(foreign_events(file, streams, options))
        yield from map(notice, file.notices())


def is_our_log(path: Path) -> bool:
    """Whether the decoder wrote this file, which then declares its control stream at the start."""
    with open_xdf(path) as file:
        for tag, _, start, size in takewhile(lambda chunk: chunk[0] != xdf.SAMPLES, file.chunks()):
            info = file.stream_info(start, size) if tag == xdf.STREAM_HEADER else None
            if info and info.role == "control":
                return True
    return False


def _header_first(file: XdfFile, events: Iterator[Event]) -> Iterator[Event]:
    early: list[Event] = []
    for event in events:
        if isinstance(event, Header):
            yield from (event, *early)
            yield from events
            return
        early.append(event)
        if len(early) > _MAX_EVENTS_BEFORE_HEADER:
            break
    raise file.refusal or InputError(f"{file.path} holds no EEG stream. Is it the correct file?")


class _LoggedEeg:
    """Joins consecutive chunks, since one array a chunk would cost more than all the rest."""

    def __init__(self, info: StreamInfo, options: ReadOptions) -> None:
        self.header = info.header(options.sfreq)
        self._reader = xdf.SampleReader(info)
        self._n_rows = block_rows(self.header)
        self._full_bytes = self._n_rows * xdf.row_type(info).itemsize
        self._held = bytearray()

    def add(self, content: bytes) -> Iterator[Samples]:
        for piece in self._reader.stamped(content):
            if len(self._held) + len(piece) > self._full_bytes:
                yield from self.release()
            self._held += piece

    def release(self) -> Iterator[Samples]:
        if self._held:
            samples = Samples(*self._reader.arrays(bytes(self._held)))
            self._held.clear()
            yield from split(samples, self._n_rows)


def _is_logged_eeg(info: StreamInfo) -> bool:
    # The user may have picked a stream of any type, and no other signal is ever recorded.
    other = info.role == "other" and info.sfreq > 0 and info.name != FEATURES
    return may_be_eeg(info) and (info.role == "eeg" or other or info.type.casefold() == "eeg")


def _logged_events(file: XdfFile, options: ReadOptions) -> Iterator[Event]:
    sides: dict[int, SideStream] = {}
    eeg, eeg_id, version = None, None, RECORDING_FORMAT
    for tag, stream_id, start, size in file.chunks():
        if tag == xdf.SAMPLES and stream_id == eeg_id and eeg:
            try:
                yield from eeg.add(file.read(start, size))
            except xdf.DamagedChunkError:
                file.note_damage(start)
            continue
        side = sides.get(stream_id)
        if side is None and stream_id != eeg_id and tag != xdf.STREAM_HEADER:
            continue
        if eeg:
            yield from eeg.release()
        if tag == xdf.SAMPLES and side:
            for event in side.events(start, size, version):
                if isinstance(event, Control):
                    version = event.recording_format or version
                yield event
        elif tag == xdf.CLOCK_OFFSET and (offset := file.clock_offset(start, size)):
            yield ClockOffset(side.source if side else EEG_SOURCE, offset[1])
        elif tag == xdf.STREAM_HEADER and (info := file.stream_info(start, size)):
            if _is_logged_eeg(info):
                eeg, eeg_id = _LoggedEeg(info, options), stream_id
                yield eeg.header
            elif info.role in ("markers", "gaze", "control"):
                sides[stream_id] = SideStream(file, stream_id, info)
    if eeg:
        yield from eeg.release()
