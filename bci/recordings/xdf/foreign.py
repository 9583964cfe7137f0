"""Other programs' XDF files, whose chunks may lie in any order, put into an order of arrival."""

import heapq
import math
from array import array
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise
from operator import add, attrgetter, itemgetter

import numpy as np

from bci.core.inputs import (
    EEG_SOURCE,
    ClockOffset,
    Control,
    Event,
    Gaze,
    Marker,
    ReadOptions,
    Samples,
)
from bci.recordings.blocks import block_rows, notice
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.file import XdfFile
from bci.recordings.xdf.side_streams import SideStream
from bci.recordings.xdf.survey import Stream, choose_eeg

#: A clock that steps back by this much, or whose offset changes by this much, was reset.
_RESET_S = 1.0
#: No recorder holds one stream's data back for this long while it writes another's.
_APART_S = 120.0
_RESETS_SEARCHED = 16


class _Offsets:
    """Finds the offset that was in force at a stamp, across resets of the stream's clock."""

    def __init__(self, source: str, stream: Stream) -> None:
        self._source, self._measured, self._offsets_s = source, stream.measured, stream.offsets_s
        measured, offsets_s = stream.measured, stream.offsets_s
        firsts = [
            i
            for i in range(len(measured))
            if i == 0
            or measured[i] < measured[i - 1] - _RESET_S
            or abs(offsets_s[i] - offsets_s[i - 1]) > _RESET_S
        ]
        #: The offsets between two resets, as their first number and the next run's.
        self._runs = list(pairwise([*firsts, len(measured)]))
        self._run = 0
        self._stamp = -np.inf
        self._announced = False
        self.offset_s = 0.0

    def at(self, stamp: float) -> list[Event]:
        """Move on to `stamp`; gives the offset if another one now holds."""
        if not self._runs:
            return []
        if self._run + 1 < len(self._runs) and stamp == stamp:
            self._run += self._resets_before(stamp)
        self._stamp = stamp
        first, end = self._runs[self._run]
        offset_s = self._offsets_s[max(bisect_right(self._measured, stamp, first, end) - 1, first)]
        if self._announced and offset_s == self.offset_s:
            return []
        self._announced, self.offset_s = True, offset_s
        return [ClockOffset(self._source, offset_s)]

    def _resets_before(self, stamp: float) -> int:
        """How many runs further on lies the one that `stamp` fits best."""
        runs = [
            (self._measured[first], self._measured[end - 1])
            for first, end in self._runs[self._run : self._run + _RESETS_SEARCHED]
        ]
        distances = [max(begins - stamp, stamp - ends, 0) for begins, ends in runs]
        goes_on = [begins >= ends for (_, ends), (begins, _) in pairwise(runs)]
        if stamp < self._stamp - _RESET_S:
            # Where both runs may cover this stamp, the step back says that the first is over.
            distances[0] += 0 if goes_on[0] else 60
        elif self._announced and distances[0] <= 60:
            # A run whose clock began again cannot hold before the stamps step back too.
            distances = distances[: [*goes_on, False].index(False) + 1]
        return distances.index(min(distances))


@dataclass(frozen=True)
class _Item:
    """Events with their local time and their place in the file."""

    time_s: float
    start: int
    events: list[Event]


def _eeg_items(file: XdfFile, streams: list[Stream], options: ReadOptions) -> Iterator[_Item]:
    for stream in streams:
        header = stream.info.header(options.sfreq)
        reader, offsets = xdf.SampleReader(stream.info), _Offsets(EEG_SOURCE, stream)
        n_rows = block_rows(header)
        if stream is not streams[0]:
            yield _Item(-np.inf, 0, [header])
        for start, size in stream.chunks(file):
            try:
                for piece in reader.stamped(file.read(start, size)):
                    for samples in _unbroken(*reader.arrays(piece), n_rows):
                        events = [*offsets.at(float(samples.stamps[0])), samples]
                        yield _Item(float(samples.stamps[-1]) + offsets.offset_s, start, events)
            except xdf.DamagedChunkError:
                file.note_damage(start)


def _unbroken(data: np.ndarray, stamps: np.ndarray, n_rows: int) -> Iterator[Samples]:
    """Bounded blocks, none of which spans a jump of the clock."""
    if len(stamps) <= n_rows and max(listed := stamps.tolist()) - min(listed) <= 2 * _RESET_S:
        yield Samples(data, stamps)
        return
    with np.errstate(all="ignore"):
        jumps = np.flatnonzero(np.abs(np.diff(stamps)) > 2 * _RESET_S) + 1
    for start, end in pairwise(sorted({*range(0, len(stamps), n_rows), *jumps, len(stamps)})):
        yield Samples(data[start:end], stamps[start:end])


def _side_items(file: XdfFile, stream: Stream) -> Iterator[_Item]:
    side = SideStream(file, stream.stream_id, stream.info)
    offsets = _Offsets(side.source, stream)
    for start, size in stream.chunks(file):
        for event in side.events(start, size):
            if isinstance(event, Marker | Gaze):
                stamp = event.stamp if isinstance(event, Marker) else float(event.stamps[0])
                events = [*offsets.at(stamp), event]
                yield _Item(stamp + offsets.offset_s, start, events)
            elif "notice" in event.values:
                yield _Item(math.nan, start, [event])


class _Side:
    """Lets a stream's events go when their time has come, or the recorder had them already."""

    def __init__(self, file: XdfFile, stream: Stream, eeg: list[Stream], same_clock: bool) -> None:
        self._items = _side_items(file, stream)
        self._next = next(self._items, None)
        self._interleaved = _is_interleaved(file, stream, eeg)
        self._same_clock = same_clock

    def due(self, eeg: _Item | None) -> Iterator[Event]:
        """What belongs before this EEG; with None, all that is left."""
        while self._next and (eeg is None or self._is_due(self._next, eeg)):
            yield from self._next.events
            self._next = next(self._items, None)

    def _is_due(self, item: _Item, eeg: _Item) -> bool:
        if self._interleaved and (item.start < eeg.start or not self._same_clock):
            return item.start < eeg.start
        return not item.time_s > eeg.time_s


def _is_interleaved(file: XdfFile, stream: Stream, eeg: list[Stream]) -> bool:
    return any(eeg[0].first < start < eeg[-1].last for start, _ in stream.chunks(file))


def _shares_clock(file: XdfFile, stream: Stream, eeg: list[Stream], options: ReadOptions) -> bool:
    """False if a stream was written among the EEG's chunks, yet lies mostly outside its time."""
    begins = next(_side_items(file, stream), None)
    first = next(_eeg_items(file, eeg, options), None)
    if begins is None or first is None or -_APART_S < begins.time_s - first.time_s < _APART_S:
        return True
    if not _is_interleaved(file, stream, eeg):
        return True
    items = _eeg_items(file, eeg, options)
    written_with = next((item for item in items if item.start > begins.start), first)
    if abs(begins.time_s - written_with.time_s) < _APART_S:
        return True
    end_s = first.time_s + sum(s.n_samples / (s.info.sfreq or 1) for s in eeg)
    inside = sum(first.time_s <= item.time_s <= end_s for item in _side_items(file, stream))
    return inside > stream.n_samples / 2


def _lag_s(
    file: XdfFile, eeg: list[Stream], apart: list[Stream], options: ReadOptions
) -> float | None:
    """What turns the EEG's stamps into local time, if they are on a clock of their own.

    Whatever was written before a chunk of EEG happened before that chunk's last sample. Each
    marker and each measured offset thus bounds the lag from below, and the best bounds are close.
    """
    streams = [stream for stream in apart if stream.info.role == "markers"]
    sent = [((item.start, item.time_s) for item in _side_items(file, s)) for s in streams]
    measured = [
        zip(s.offset_starts, map(add, s.measured, s.offsets_s), strict=True) for s in streams
    ]
    if (by_markers := _least_lag_s(file, eeg, sent, options)) is None:
        return None
    by_offsets = _least_lag_s(file, eeg, measured, options)
    # An offset that disagrees with the markers was not dated when it was written.
    agree = by_offsets is not None and 0 < by_offsets - by_markers < 2 * _RESET_S
    return by_offsets if agree else by_markers


def _least_lag_s(
    file: XdfFile,
    eeg: list[Stream],
    moments: Sequence[Iterable[tuple[int, float]]],
    options: ReadOptions,
) -> float | None:
    """The lag that these moments show, each given as its place in the file and its local time."""
    if not moments:
        return None
    chunks = groupby((i for i in _eeg_items(file, eeg, options) if i.start), attrgetter("start"))
    ends = ((start, [*items][-1].time_s) for start, items in chunks)
    bounds, start, end_s = array("d"), 0.0, math.nan
    for at, time_s in heapq.merge(*moments, key=itemgetter(0)):
        while start <= at:
            start, end_s = next(ends, (math.inf, math.nan))
        if at > eeg[0].first and abs(time_s - end_s) < 1e18:
            bounds.append(time_s - end_s)
    # Not the very largest, which an amplifier that once stalled would spoil.
    return float(np.sort(bounds)[len(bounds) * 9 // 10]) if bounds else None


def foreign_events(file: XdfFile, streams: list[Stream], options: ReadOptions) -> Iterator[Event]:
    """The chosen EEG, with each marker no later than its samples and each offset in good time."""
    eeg = choose_eeg(file, streams, options.stream)
    yield eeg[0].info.header(options.sfreq)
    if not eeg[0].n_samples:
        return
    chosen = set(map(id, eeg))
    others = [s for s in streams if id(s) not in chosen and s.info.role in ("markers", "gaze")]
    shared = {id(s): _shares_clock(file, s, eeg, options) for s in others}
    sides = [_Side(file, s, eeg, shared[id(s)]) for s in others if s.n_samples]
    if (lag_s := _lag_s(file, eeg, [s for s in others if not shared[id(s)]], options)) is not None:
        yield Control({"lag_s": lag_s})
        yield notice(
            "The EEG and the markers are timestamped by different clocks. They were aligned by "
            "their order in the file, so cues may be off by a chunk or two, often half a second."
        )
    for item in _eeg_items(file, eeg, options):
        yield from item.events[:-1]
        for side in sides:
            yield from side.due(item)
        yield item.events[-1]
    for side in sides:
        yield from side.due(None)
