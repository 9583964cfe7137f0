"""Markers from the cells of a table."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bci.core import vendors
from bci.core.limits import MAX_MARKER_CHARS
from bci.recordings.tables.columns import Columns
from bci.recordings.tables.text import Line, TextTable, number_of


@dataclass(frozen=True)
class CellMarker:
    """A marker at the sample `row` of a block."""

    row: int
    text: str
    column: str
    #: Its own time, as the time column would give it; NaN if it has only its row's.
    time: float = math.nan


def marker_text(cell: str, decimal_comma: bool) -> str:
    """A cell as a marker; "" for zero and for nothing. muse-lsl may put brackets around it."""
    cell = cell.strip("[]'").strip() if cell.startswith("[") else cell
    number = number_of(cell, decimal_comma and "." not in cell)
    if number is None:
        return cell[:MAX_MARKER_CHARS]
    return f"{number:.15g}" if number and number == number else ""


class MarkerColumns:
    """Gives a marker wherever a column changes to a code, or for each entry of a list of events."""

    def __init__(self, table: TextTable, columns: Columns) -> None:
        self._table, self._columns = table, columns
        self._held = dict.fromkeys(columns.markers, ("", ""))

    def __call__(self, block: Sequence[Line]) -> list[CellMarker]:
        """The markers of the next lines, by row."""
        program, found = self._columns.program, list[CellMarker]()
        lists_events = program.event_rows or self._columns.marker_times is not None
        for column in self._columns.markers:
            is_list = lists_events and vendors.matches(program.triggers, self._name(column))
            found += (self._entries if is_list else self._changes)(block, column)
        return sorted(found, key=lambda marker: marker.row)

    def _name(self, column: int) -> str:
        return (self._table.names[column] if self._table.names else "") or f"column {column + 1}"

    def _changes(self, block: Sequence[Line], column: int) -> Iterator[CellMarker]:
        for row, cell in enumerate(self._table.texts(block, column)):
            held_cell, held_text = self._held[column]
            if cell != held_cell:
                text = marker_text(cell, self._table.decimal_comma)
                if text and text != held_text:
                    yield CellMarker(row, text, self._name(column))
                self._held[column] = cell, text

    def _entries(self, block: Sequence[Line], column: int) -> Iterator[CellMarker]:
        table, separator = self._table, self._columns.program.marker_separator
        timed = self._columns.marker_times
        for row, cell in enumerate(table.texts(block, column)):
            if not cell:
                continue
            codes, times = cell.split(separator) if separator else [cell], []
            if timed is not None:
                times = table.texts(block[row : row + 1], timed)[0].split(separator)
            for i, code in enumerate(codes):
                if text := marker_text(code.strip(), table.decimal_comma):
                    dated = len(times) == len(codes)
                    time = number_of(times[i].strip(), table.decimal_comma) if dated else None
                    yield CellMarker(
                        row, text, self._name(column), math.nan if time is None else time
                    )
