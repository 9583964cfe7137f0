"""Column names that do not stand in one full row above a table."""

from dataclasses import replace

import numpy as np

from bci.core import vendors
from bci.recordings.tables.columns import is_known_name
from bci.recordings.tables.text import TextTable, cells_of
from bci.recordings.tables.time_column import is_time_name


def _counts_up(values: np.ndarray) -> bool:
    return len(values) > 3 and values[0] in (0, 1) and bool((np.diff(values) == 1).all())


def with_names(table: TextTable) -> tuple[TextTable, list[str]]:
    """The table with the names from its title, or from a row that lacks one; and what to say."""
    for program in vendors.programs():
        match = vendors.search(program.stated_names, table.title)
        names = tuple(match[1].split()) if match else ()
        # A title with many commas makes the table look wider than its rows are.
        if len(names) == table.filled_width:
            rows = tuple(row[: len(names)] for row in table.sample)
            return replace(table, names=names, units=("",) * len(names), sample=rows), []
    above = cells_of(table.preamble[-1], table.separator) if table.preamble else []
    if not table.names and len(above) == table.width - 1 and any(map(is_known_name, above)):
        # R gives its row numbers no name.
        if _counts_up(table.first_values(0)):
            return replace(table, names=("", *above)), []
        if is_time_name(above[0]):
            return _last_unnamed(replace(table, names=(*above, "")), len(above))
        return table, [
            f"The header of {table.path.name} has {len(above)} names for {table.width} columns, "
            "and is not used. Add the missing name."
        ]
    if any(table.names) and not any(table.names[table.filled_width - 1 :]):
        return _last_unnamed(table, table.filled_width - 1)
    if _gains_markers(table) and table.names[-1] and table.last_row_is_wider():
        rows = tuple((*row, "") for row in table.sample)
        wider = replace(table, names=(*table.names, ""), units=(*table.units, ""), sample=rows)
        return _last_unnamed(wider, table.width)
    return table, []


def _gains_markers(table: TextTable) -> bool:
    return any(program.late_marker_column for program in vendors.writers_of(table.names))


def _last_unnamed(table: TextTable, column: int) -> tuple[TextTable, list[str]]:
    note = f"The header of {table.path.name} lacks a name for the last column"
    if _gains_markers(table):
        names = (*table.names[:column], "marker", *table.names[column + 1 :])
        return replace(table, names=names), [f"{note}: read as markers."]
    return table, [f"{note}, which is left out. If it holds markers, name it 'marker'."]
