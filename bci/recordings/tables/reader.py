"""Reading CSV and TSV files, as acquisition programs and people write them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import chain, islice
from pathlib import Path

import numpy as np

from bci.core.errors import InputError
from bci.core.files import code_page_note
from bci.core.inputs import Event, Header, Marker, ReadOptions, Samples
from bci.core.vendors import matches
from bci.recordings.blocks import block_rows, notice, split
from bci.recordings.tables import time_column as table_time
from bci.recordings.tables.columns import Columns, columns_of, is_known_name
from bci.recordings.tables.markers import CellMarker, MarkerColumns
from bci.recordings.tables.names import with_names
from bci.recordings.tables.text import Line, TextTable, cells_of
from bci.recordings.tables.time_column import SampleCount

#: A rate that differs more from the time column's shows that one of them is wrong.
_RATE_TOLERANCE = 0.02
#: A marker's own time that lies further from its row's is on another clock.
_MARKER_REACH_S = 60.0


@dataclass(frozen=True)
class _Rows:
    data: np.ndarray
    #: The time column and the counter as they stand in the file; NaN where there is none.
    times: np.ndarray
    counts: np.ndarray
    markers: list[CellMarker]


@dataclass(frozen=True)
class _Timing:
    sfreq: float
    #: Turns a block's times and counts into stamps in seconds.
    stamps: Callable[[np.ndarray, np.ndarray], np.ndarray]
    #: Seconds in one unit of the time column; NaN if it is not used.
    unit_s: float = np.nan


def _clock_times(table: TextTable, block: list[Line], column: int) -> np.ndarray:
    times = []
    for (number, _), cell in zip(block, table.texts(block, column), strict=True):
        time = table_time.clock_seconds(cell) if cell else np.nan
        if time is None:
            raise table.bad_cell(number, column, cell)
        times.append(time)
    return np.array(times)


def _without_event_rows(
    table: TextTable, columns: Columns, block: list[Line], markers: list[CellMarker]
) -> tuple[list[Line], list[CellMarker]]:
    """Rows without EEG are taken out. Their markers keep their times, and go to the next row."""
    eeg = [i for i, name in enumerate(table.names) if matches(columns.program.electrode, name)]
    is_sample = [any(cells) for cells in zip(*(table.texts(block, i) for i in eeg), strict=True)]
    timed = []
    for marker in markers:
        row = block[marker.row : marker.row + 1]
        cell = "" if columns.time is None else table.texts(row, columns.time)[0]
        time = table_time.clock_seconds(cell)
        timed.append(marker if time is None else replace(marker, time=time))
    before = np.cumsum([0, *is_sample])
    return (
        [line for line, keep in zip(block, is_sample, strict=True) if keep],
        [replace(marker, row=int(before[marker.row])) for marker in timed],
    )


def _rows(table: TextTable, columns: Columns, notices: list[str]) -> Iterator[_Rows]:
    time, n_channels = columns.time, len(columns.channels)
    numeric = [i for i in (time, columns.counter) if i is not None and table.holds_numbers(i)]
    wanted = [*columns.channels, *numeric]
    markers_of, blocks = MarkerColumns(table, columns), table.blocks()
    block, first = next(blocks, None), True
    carried: list[CellMarker] = []
    while block:
        following = next(blocks, None)
        if following is None and len(cells_of(block[-1][1], table.separator)) <= max(wanted):
            notices.append(f"The last line of {table.path.name} is incomplete, and was left out.")
            block = block[:-1]
        # The OpenBCI GUI opens some files with a row of zeros that is no sample.
        if first and columns.program.numbered and block[1:]:
            block = block if table.numbers(block[:1], columns.channels).any() else block[1:]
        markers = markers_of(block)
        if columns.program.event_rows and block:
            block, markers = _without_event_rows(table, columns, block, markers)
        carried += markers
        if block:
            values, absent = table.numbers(block, wanted), np.full(len(block), np.nan)
            ticks = dict(zip(numeric, values[:, n_channels:].T, strict=True))
            if time is not None and time not in ticks:
                ticks[time] = _clock_times(table, block, time)
            times, counts = (
                ticks.get(-1 if i is None else i, absent) for i in (time, columns.counter)
            )
            markers = [replace(m, row=min(m.row, len(block) - 1)) for m in carried]
            yield _Rows(values[:, :n_channels], times, counts, markers)
            carried = []
        block, first = following, False


def _timing(
    table: TextTable, columns: Columns, first: list[_Rows], given: float | None, notices: list[str]
) -> _Timing:
    times = np.concatenate([rows.times for rows in first] or [np.empty(0)])
    count = SampleCount(np.concatenate([rows.counts for rows in first] or [np.empty(0)]))
    sfreq, column = given or columns.sfreq, columns.time
    title = table.names[column] if table.names and column is not None else None
    name = repr(title) if title else None if column is None else str(column + 1)
    step = table_time.typical_step(count.spread(times))
    if column is None or step is None:
        if not sfreq:
            raise table_time.no_rate(table.path, name)
        return _Timing(sfreq, count.at_rate(sfreq))
    named_s = table_time.named_unit_s(title or "", table.units[column])
    named_s = named_s if table.holds_numbers(column) else 1.0
    unit_s = named_s or table_time.likely_unit_s(step, sfreq)
    shown = table_time.rounded_rate(1 / (step * unit_s))
    if sfreq and abs(shown / sfreq - 1) > _RATE_TOLERANCE:
        notices.append(
            f"The column {name} does not fit the sampling rate of {sfreq:g} Hz, and is ignored."
        )
        return _Timing(sfreq, count.at_rate(sfreq))
    if not sfreq and not named_s and step == 1 and times[0] in (0, 1):
        raise InputError(
            f"The column {name} of {table.path} counts 1, 2, 3…, which may be samples or "
            "milliseconds. Give the sampling rate in Hz with --sfreq."
        )
    if not sfreq:
        notices.append(
            f"The sampling rate of {shown:g} Hz is inferred from the column {name}, read as "
            f"{table_time.UNIT_NAMES[unit_s]}. If that is wrong, give --sfreq."
        )
    sfreq = sfreq or shown
    if count.step:
        return _Timing(sfreq, count.at_rate(sfreq, unit_s), unit_s)
    return _Timing(sfreq, lambda times, _: times / round(1 / unit_s), unit_s)


def read_table(path: Path, options: ReadOptions) -> Iterator[Event]:
    """The events of a table. A marker column gives a marker wherever it changes to a code."""
    table, notices = with_names(TextTable.of(path, is_known_name))
    columns = columns_of(table)
    notices += [*filter(None, [code_page_note(path)]), *(() if options.channels else columns.notes)]
    blocks = _rows(table, columns, notices)
    first = list(islice(blocks, 4))
    timing = _timing(table, columns, first, options.sfreq, notices)
    header = Header(path.name, timing.sfreq, columns.labels, columns.units, columns.types)
    yield header
    for rows in chain(first, blocks):
        while notices:
            yield notice(notices.pop(0))
        stamps, markers = timing.stamps(rows.times, rows.counts), []
        for found in rows.markers:
            offset_s = (found.time - float(rows.times[found.row])) * timing.unit_s
            stamp = stamps[found.row] + (offset_s if abs(offset_s) < _MARKER_REACH_S else 0.0)
            markers.append((found.row, Marker(found.text, float(stamp), sender=(found.column,))))
        yield from _in_row_order(header, Samples(rows.data, stamps), markers)
    yield from map(notice, notices)


def _in_row_order(
    header: Header, samples: Samples, markers: list[tuple[int, Marker]]
) -> Iterator[Event]:
    """By row, not by stamp, since a time column may jump back."""
    waiting = markers[::-1]
    end = 0
    for piece in split(samples, block_rows(header)):
        end += len(piece.stamps)
        while waiting and waiting[-1][0] < end:
            yield waiting.pop()[1]
        yield piece
