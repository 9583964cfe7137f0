"""The rows of a marker stream as texts, whatever its columns hold."""

import json
import math
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

from bci.core.inputs import Marker
from bci.core.limits import MAX_MARKER_CHARS
from bci.core.markers.codes import number_in
from bci.core.markers.trigger_words import TriggerWords, is_usual_rest
from bci.core.vendors import side_streams

if TYPE_CHECKING:
    from bci.core.stream_info import StreamInfo

#: Some programs declare a rate but send a row only for each event. A stream is sampled like a
#: trigger channel once it has repeated a value so often, or sent so many rows at its rate.
_N_REPEATS, _N_AT_RATE, _MIN_SFREQ = 8, 32, 20.0
#: Beside a code, a larger number or a fraction is the reading of a clock.
_MAX_CODE = 2**24


def decoded(text: bytes | str) -> str:
    """Text from a stream: UTF-8 where it is valid, else Latin-1, which every byte is."""
    if isinstance(text, str):
        return text
    try:
        return text.decode("utf-8")
    except UnicodeDecodeError:
        return text.decode("latin-1")


def _text(value: Any) -> str:
    if isinstance(value, bytes | str):
        return decoded(value)[:MAX_MARKER_CHARS].strip("\0").strip()
    return f"{float(value):.15g}"


class _SampledCodes:
    """The code column of a stream with a regular rate, where only a change counts."""

    def __init__(self, name: str, sfreq: float, notices: list[str]) -> None:
        self._words = TriggerWords(name, sfreq)
        self._sfreq, self._notices = sfreq, notices
        self._value = self._stamp = math.nan
        self._n_repeats = self._n_at_rate = 0
        self._sampled = False
        #: The stamp at which the value that the words begin with was first seen.
        self._began = math.nan

    def unmoved_by(self, values: list[float]) -> bool:
        return self._sampled and self._words.unmoved_by(values)

    def step(self, value: float, stamp: float) -> list[tuple[str, float]]:
        if self._sampled:
            found = self._words.step(value, stamp)
            self._notices += [item for item in found if isinstance(item, str)]
            codes = [item for item in found if not isinstance(item, str)]
            return [(text, time) for time, text in codes if time != self._began]
        first, changed = math.isnan(self._stamp), value != self._value
        self._n_repeats = 1 if changed else self._n_repeats + 1
        self._n_at_rate = self._n_at_rate + 1 if (stamp - self._stamp) * self._sfreq < 3 else 0
        self._value, self._stamp = value, stamp
        if changed:
            self._began = stamp
        fast = self._sfreq >= _MIN_SFREQ
        if fast and (self._n_repeats >= _N_REPEATS or self._n_at_rate >= _N_AT_RATE or value % 1):
            self._sampled = True
            for _ in range(self._n_repeats):
                self._words.step(value, self._began)
            if value % 1:
                self._began = math.nan
                return []
        rests = value == 0 or (fast and (value == -1 or (first and is_usual_rest(value))))
        return [(_text(value), stamp)] if changed and not rests else []


class MarkerTexts:
    """Turns the rows of one marker stream into texts.

    Rows are strings (bytes or str), codes, or one-hot annotations, whose columns are named by
    their labels. Where several columns could hold the code, the text is a JSON object of them all.
    """

    def __init__(self, info: "StreamInfo", source: str = "") -> None:
        #: Sentences for the user, which the caller may take away.
        self.notices: list[str] = []
        self._info, self._source = info, source
        labels = self._labels = info.labels
        self._one_hot = side_streams.is_listed("markers.one_hot_types", info.type) and all(labels)
        self._code_column = side_streams.best("markers.code", labels)
        self._counters = {
            i
            for i, label in enumerate(labels)
            if len(labels) > 1 and side_streams.is_listed("markers.never_code", label)
        }
        #: Labelled columns of unknown meaning are one-hot until a row shows that they are not.
        self._seems_one_hot = len(labels) > 1 and all(labels) and not self._counters
        self._seems_one_hot &= self._code_column is None
        self._sampled = _SampledCodes(info.name, info.sfreq, self.notices) if info.sfreq else None
        self._held: list[str] = []
        #: The last row of a stream with a regular rate, if to repeat it says nothing.
        self._unchanged: list[float] | None = None
        self._asked = False

    def markers(self, rows: Iterable[Sequence[Any]], stamps: Iterable[float]) -> list[Marker]:
        """The markers that these rows complete, on the clock of the stream `source`."""
        return [
            Marker(text, began, self._source, self._info.sender)
            for row, stamp in zip(rows, stamps, strict=True)
            for text, began in self.stamped(row, float(stamp))
        ]

    def unmoved_by(self, column: list[float]) -> bool:
        """Whether these values of a one-column stream can be skipped, as they change nothing."""
        return self._sampled is not None and self._sampled.unmoved_by(column)

    def stamped(self, row: Sequence[Any], stamp: float) -> list[tuple[str, float]]:
        """The markers that this row completes, each with the stamp of the row where it began."""
        if isinstance(row[0], bytes | str):
            return [(text, stamp) for text in self._from_strings([_text(cell) for cell in row])]
        if list(row) == self._unchanged:
            return []
        values = [value if math.isfinite(value) else 0 for value in row]
        active = [i for i, value in enumerate(values) if value]
        if self._seems_one_hot and (len(active) > 1 or any(v > 1 and not v % 1 for v in values)):
            self._seems_one_hot = False
        if self._one_hot or self._seems_one_hot:
            texts = [self._labels[i] for i in active]
        elif (column := self._column_among(dict(enumerate(values)))) is None:
            texts = [self._as_json(dict(enumerate(values)))] if active else []
        elif self._sampled:
            self._unchanged, self._held = None, []
            return self._sampled.step(values[column], stamp)
        else:
            texts = [_text(row[column])] if math.isfinite(row[column]) else []
        self._unchanged = values if self._sampled else None
        held, self._held = self._held, texts if self._sampled else []
        return [(text, stamp) for text in texts if text not in held]

    def _from_strings(self, cells: list[str]) -> list[str]:
        """Each word is a marker. Of several numbers, only the code is."""
        if len(cells) == 1:
            return cells if cells[0] else []
        parsed = {i: number_in(cell) for i, cell in enumerate(cells)}
        numbers = {i: value for i, value in parsed.items() if value is not None}
        words = [cell for i, cell in enumerate(cells) if cell and i not in numbers]
        if not numbers.keys() - self._counters:
            return words
        column = self._column_among(numbers)
        return [*words, self._as_json(numbers) if column is None else cells[column]]

    def _column_among(self, values: dict[int, float]) -> int | None:
        """The column with the code: by its label, or because no other can hold one."""
        if self._code_column in values:
            return self._code_column
        columns = [i for i in values if i not in self._counters]
        if len(columns) > 1:
            columns = [i for i in columns if abs(values[i]) < _MAX_CODE and not values[i] % 1]
        return columns[0] if len(columns) == 1 else None

    def _as_json(self, values: dict[int, float]) -> str:
        labels = [*self._labels, *[""] * (max(values) + 1)]
        keys = [labels[i] if labels.count(labels[i]) == 1 else f"column{i + 1}" for i in values]
        if not self._asked:
            self._asked = True
            self.notices.append(
                f"The marker stream {self._info.name!r} does not say which of its columns "
                f"({', '.join(keys[:12])}) holds the code. If it gives the cues, name the column: "
                f"--events left={keys[0]}=CODE,right={keys[0]}=CODE."
            )
        numbers = (value if value % 1 else int(value) for value in values.values())
        return json.dumps(dict(zip(keys, numbers, strict=True)), ensure_ascii=False)
