"""A table of numbers as programs, spreadsheets and people save it, read a stretch at a time."""

import csv
import re
import statistics
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from bci.core.errors import InputError
from bci.core.files import file_encoding
from bci.core.limits import MAX_CHANNELS

MAX_LINE_CHARS = 2**17

_SAMPLE_LINES = 200
_BLOCK_CHARS = 2**20
_MISSING = {"", "na", "n/a", "null", "none", "-"}
_SPREADSHEET_ERROR = re.compile(r"#(n/a|nv|[\w/]+[!?])", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+−]?\d{1,3}[.,]\d{3}")
_TIME_OF_DAY = re.compile(r"\d:\d\d:\d\d")
_REMARK = re.compile(r'\s*"?(%|```|//|#(?!N/A|NV|[\w/]+[!?]))')

Line = tuple[int, str]


def lines_of(path: Path, encoding: str) -> Iterator[Line]:
    """The lines that hold more than separators, with their numbers from 1."""
    with path.open(encoding=encoding, errors="replace") as file:
        for number, line in enumerate(iter(lambda: file.readline(MAX_LINE_CHARS), ""), 1):
            if len(line) == MAX_LINE_CHARS:
                raise InputError(
                    f"Line {number} of {path} has over {MAX_LINE_CHARS} characters. Save the "
                    "table with one row for each sample."
                )
            if line.strip(' ,;\t\r\n"\0'):
                yield number, line.rstrip("\n")


def cells_of(line: str, separator: str) -> list[str]:
    """One line's cells, unquoted and trimmed. The separator " " stands for any run of spaces."""
    if '"' not in line:
        return [cell.strip() for cell in line.split(None if separator == " " else separator)]
    rows = csv.reader([line.strip(" ")], delimiter=separator, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]


def number_of(cell: str, decimal_comma: bool) -> float | None:
    """A cell's number, NaN if it is marked as missing, and None for anything else."""
    if cell.casefold() in _MISSING or _SPREADSHEET_ERROR.fullmatch(cell):
        return np.nan
    # Where the table's other mark could be grouping thousands, nothing is guessed.
    if "_" in cell or (("." if decimal_comma else ",") in cell and _GROUPED.fullmatch(cell)):
        return None
    try:
        return float(unicodedata.normalize("NFKC", cell).replace("−", "-").replace(",", "."))
    except ValueError:
        return None


def _is_number(cell: str) -> bool:
    number = number_of(cell, decimal_comma="," in cell)
    return number is not None and number == number


def _n_numbers(cells: Sequence[str]) -> int:
    return sum(map(_is_number, cells))


def _separator(lines: Sequence[str]) -> str:
    def score(separator: str) -> int:
        cells = [cell for line in lines for cell in cells_of(line, separator)]
        # A cell that still holds a likelier separator shows that this one is wrong.
        return _n_numbers(cells) - sum(len(re.findall("[;\t]", cell)) for cell in cells)

    return max(",;\t|" if any(", " in line for line in lines) else ",;\t| ", key=score)


@dataclass(frozen=True)
class TextTable:
    """How a file's table is laid out, judged from its first lines."""

    path: Path
    encoding: str
    separator: str
    decimal_comma: bool
    #: Everything above the numbers, as it stands.
    preamble: tuple[str, ...]
    #: The columns' names; empty if the table has none.
    names: tuple[str, ...]
    #: The row under the names, if that holds no numbers.
    units: tuple[str, ...]
    first_line: int
    #: The first rows of cells, all as wide as the table.
    sample: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, path: Path, is_known_name: Callable[[str], bool]) -> "TextTable":
        """`is_known_name` tells the row of names from titles above it."""
        encoding = file_encoding(path)
        lines = list(islice(lines_of(path, encoding), _SAMPLE_LINES))
        body = [(number, line) for number, line in lines if not _REMARK.match(line)]
        separator = _separator([line for _, line in body[-10:]])
        rows = [cells_of(line, separator) for _, line in body]
        if max(map(len, rows), default=0) > 2 * MAX_CHANNELS:
            raise InputError(
                f"{path} has over {2 * MAX_CHANNELS} columns. Save it with one row for each "
                "sample and one column for each channel."
            )
        counts = [_n_numbers(row) for row in rows]
        usual = statistics.median_high(counts[len(counts) // 2 :] or [0])
        numeric = (i for i, n in enumerate(counts) if n > usual / 2)
        # A row such as time,1,2,3 is names, though most of them are numbers.
        start = next((i for i in numeric if not is_known_name(rows[i][0])), None)
        if start is None or not usual:
            raise InputError(
                f"{path} holds no table of numbers. Give a recording with one row for each sample "
                "and one column for each channel."
            )
        names, units, start = _heading(rows, start, usual, is_known_name)
        # pandas names the columns 0, 1, 2… when it is given no names.
        if not names and len(rows) > start + 1 and _numbers_the_columns(rows[start]):
            start += 1
        first_line = body[start][0]
        width = max(len(names), statistics.median_high(map(len, rows[start:])))
        cells = [cell for row in rows[start:] for cell in row]
        return cls(
            path=path,
            encoding=encoding,
            separator=separator,
            decimal_comma=sum(bool(_DECIMAL_COMMA.fullmatch(cell)) for cell in cells)
            > sum("." in cell and _is_number(cell) for cell in cells),
            preamble=tuple(line for number, line in lines if number < first_line),
            names=_padded(names, width) if names else (),
            units=_padded(units, width),
            first_line=first_line,
            sample=tuple(_padded(row, width) for row in rows[start:]),
        )

    @property
    def width(self) -> int:
        return len(self.sample[0])

    @property
    def filled_width(self) -> int:
        """The width without the empty columns that a separator at the end of each row adds."""
        return max(i + 1 for row in self.sample for i, cell in enumerate(row) if cell)

    @property
    def title(self) -> str:
        return "\n".join(self.preamble)

    def first_values(self, column: int) -> np.ndarray:
        """The first numbers of a column; a single NaN if it holds none."""
        cells = [row[column] for row in self.sample if _is_number(row[column])]
        return np.array([number_of(cell, "," in cell) for cell in cells] or [np.nan])

    def is_sparse(self, column: int) -> bool:
        return sum(not row[column] for row in self.sample) > len(self.sample) / 2

    def last_row_is_wider(self) -> bool:
        """Whether the last rows have one cell more than the first."""
        with self.path.open("rb") as file:
            file.seek(max(0, self.path.stat().st_size - 2**12) // 4 * 4)
            # Whatever the encoding, the separators are single bytes among others.
            lines = file.read().decode("latin-1").replace("\0", "").splitlines()[1:-1]
        rows = [cells_of(line, self.separator) for line in lines[-5:]]
        return bool(rows) and all(len(row) == self.width + 1 and row[-1] for row in rows)

    def holds_numbers(self, column: int) -> bool:
        """Whether most of a column's first cells that hold anything are numbers."""
        cells = [row[column] for row in self.sample]
        words = sum(number_of(cell, "," in cell) is None for cell in cells)
        return _n_numbers(cells) > words

    def blocks(self) -> Iterator[list[Line]]:
        """The lines of data, about a megabyte at a time."""
        block: list[Line] = []
        size = 0
        for number, line in lines_of(self.path, self.encoding):
            # A program that appends to its file may write the names again.
            if number < self.first_line or line in self.preamble or _REMARK.match(line):
                continue
            if size > _BLOCK_CHARS:
                yield block
                block, size = [], 0
            block.append((number, line))
            size += len(line) + 64
        if block:
            yield block

    def numbers(self, block: Sequence[Line], columns: Sequence[int]) -> np.ndarray:
        """The values (n_lines, n_columns) of some columns."""
        lines = [line for _, line in block]
        counts = {line.count(self.separator) for line in lines}
        even = max(columns) <= min(counts) and max(counts) < self.width
        if even and self.separator != " " and not any('"' in line for line in lines):
            if self.decimal_comma:
                lines = [line.replace(".", "?").replace(",", ".") for line in lines]
            # The slow way knows more spellings, and names a cell that it does not know.
            with suppress(ValueError):
                return np.loadtxt(
                    lines, delimiter=self.separator, usecols=columns, ndmin=2, comments=None
                )
        return np.array([self._numbers(number, line, columns) for number, line in block])

    def texts(self, block: Sequence[Line], column: int) -> list[str]:
        """The cells of one column."""
        texts = []
        for _, line in block:
            plain = self.separator != " " and '"' not in line
            cells = line.split(self.separator) if plain else cells_of(line, self.separator)
            texts.append(cells[column].strip() if column < len(cells) else "")
        return texts

    def _numbers(self, number: int, line: str, columns: Sequence[int]) -> list[float]:
        cells = cells_of(line, self.separator)
        if len(cells) <= max(columns) or any(cells[self.width :]):
            raise InputError(
                f"Line {number} of {self.path} has {len(cells)} values where the table has "
                f"{self.width}. Correct or remove that line."
            )
        values = []
        for column in columns:
            if (value := number_of(cells[column], self.decimal_comma)) is None:
                raise self.bad_cell(number, column, cells[column])
            values.append(value)
        return values

    def bad_cell(self, number: int, column: int, cell: str) -> InputError:
        name = repr(self.names[column]) if self.names and self.names[column] else column + 1
        example = "-12,5" if self.decimal_comma else "-12.5"
        return InputError(
            f"Line {number} of {self.path} has {cell[:40]!r} in the column {name}, where a number "
            f"such as {example} belongs. Correct the value, or remove the line if it is not a "
            "sample."
        )


def _numbers_the_columns(row: Sequence[str]) -> bool:
    return len(row) > 3 and list(row) == [str(i) for i in range(len(row))]


def _padded(cells: Sequence[str], width: int) -> tuple[str, ...]:
    return (*cells[:width], *[""] * (width - len(cells)))


def _heading(
    rows: list[list[str]], start: int, usual: int, is_known_name: Callable[[str], bool]
) -> tuple[list[str], list[str], int]:
    """The names, the units, and the first row of data."""
    full = [i for i in range(start) if sum(map(bool, rows[i])) >= usual - 1]
    full = [i for i in full if len(rows[i]) >= usual and _has_words(rows[i])]
    if not full:
        return [], [], start
    best = max(full, key=lambda i: (sum(map(is_known_name, rows[i])), len(set(rows[i])), i))
    after = best + 1
    units: list[str] = []
    while after < start and not _n_numbers(rows[after]) and _has_words(rows[after], dash=True):
        if any(_TIME_OF_DAY.search(cell) for cell in rows[after]):
            break
        units, after = rows[after], after + 1
    return rows[best], units, after


def _has_words(row: Sequence[str], *, dash: bool = False) -> bool:
    return any(number_of(cell, "," in cell) is None or (dash and cell == "-") for cell in row)
