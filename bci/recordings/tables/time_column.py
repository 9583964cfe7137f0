"""A table's time column: its unit, and the sampling rate that it shows."""

import re
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path

import numpy as np

from bci.core.errors import InputError

_SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "μs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
}
UNIT_NAMES = {1.0: "seconds", 1e-3: "milliseconds", 1e-6: "microseconds", 1e-9: "nanoseconds"}

_TIME = re.compile(
    r"(lsl|unix|epoch|utc|elapsed|sample|date)?(t|times?|timestamps?|ts|zeit|temps|tiempo)"
    r"(lsl|unix|utc|\d+hz)?"
)
_CLOCK = re.compile(r"(\d{1,2}):(\d\d):(\d\d(\.\d+)?)")
_COUNTER_WRAP = 256
_COMMON_RATES = np.array([125, 128, 160, 200, 250, 256, 300, 500, 512, 1000, 1024, 2000, 2048])


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W_]+", name.casefold())


def is_time_name(name: str) -> bool:
    """Whether a column is called `time`, `Timestamp (ms)`, `t_s`, `seconds` or the like."""
    words = _words(name)
    rest = "".join(word for word in words if word not in _SECONDS and word != "in")
    return bool(_TIME.fullmatch(rest)) or (not rest and len("".join(words)) > 2)


def named_unit_s(*texts: str) -> float | None:
    """The time unit that a column's name or its cell in a row of units gives."""
    return next((_SECONDS[w] for text in texts for w in _words(text) if w in _SECONDS), None)


def clock_seconds(cell: str) -> float | None:
    """Seconds for `12:00:53.329` with or without a date; None for anything else."""
    cell = cell.replace(",", ".")
    if match := _CLOCK.fullmatch(cell):
        return int(match[1]) * 3600 + int(match[2]) * 60 + float(match[3])
    try:
        moment = datetime.fromisoformat(cell) if ":" in cell else None
        return moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() if moment else None
    except (ValueError, OverflowError):
        # In any other spelling, day and month may be either way round.
        date, _, time = cell.rpartition(" ")
        return clock_seconds(time) if re.search(r"\d{4}", date) and _CLOCK.fullmatch(time) else None


def typical_step(times: np.ndarray) -> float | None:
    """The time from sample to sample despite rounding, bursts and gaps; None if it is not shown."""
    times = np.where(np.abs(times) < 1e30, times, np.nan)
    span = max(1, min(len(times) // 4, 512))
    steps, strides = np.diff(times), (times[span:] - times[:-span]) / span
    steps, strides = steps[np.isfinite(steps)], strides[np.isfinite(strides)]
    # A spreadsheet that rounded the column leaves long runs of one value.
    if not len(strides) or not len(steps) or np.mean(steps > 0) < 0.03:
        return None
    step = float(np.median(strides))
    if not step > 1e-12:
        return None
    even = np.abs(steps / step - 1) < 0.5
    if even.mean() > 0.97:
        return float(steps[even].mean())
    if np.median(steps) > step / 2:
        return step
    # Stamped on arrival, a stride spans a whole number of bursts, which biases the median.
    pause = np.quantile(steps[steps > step], 0.5) if (steps > step).any() else 0.0
    near = strides[np.abs(strides - step) <= 2 * pause / span]
    return float(near.mean()) if len(near) else step


def likely_unit_s(step: float, sfreq: float | None) -> float:
    """The unit in which a step fits the given rate, or else any rate that EEG has."""
    if sfreq:
        return min(UNIT_NAMES, key=lambda unit_s: abs(np.log(step * unit_s * sfreq)))
    return next((unit_s for unit_s in UNIT_NAMES if step * unit_s < 0.05), 1e-9)


def rounded_rate(sfreq: float) -> float:
    """The nominal rate behind a measured one."""
    common = float(_COMMON_RATES[np.argmin(np.abs(_COMMON_RATES - sfreq))])
    if abs(common / sfreq - 1) < 0.003:
        return common
    return float(round(sfreq) if abs(round(sfreq) / sfreq - 1) < 2e-4 else f"{sfreq:.6g}")


class SampleCount:
    """Numbers the rows, leaving room for the samples that an amplifier's counter shows as lost."""

    def __init__(self, first_counts: np.ndarray) -> None:
        self._first = first_counts
        #: What the counter adds for each sample; 0 if it is not trusted.
        self.step = 0
        self._next, self._last_count, self._last_time = 0.0, np.nan, np.nan
        # Boards count in ones or twos up to 255; any other counter is not trusted.
        if len(first_counts) > _COUNTER_WRAP and 250 < first_counts.max() < _COUNTER_WRAP:
            steps = np.diff(first_counts.clip(0)) % _COUNTER_WRAP
            self.step = next((step for step in (1, 2) if np.mean(steps == step) > 0.9), 0)

    def _advance(self, counts: np.ndarray, last: float) -> np.ndarray:
        if not self.step:
            return np.ones(len(counts))
        steps = np.diff(counts.clip(0, _COUNTER_WRAP), prepend=last) % _COUNTER_WRAP
        return np.asarray(np.fmax(steps // self.step, 1))

    def spread(self, first_times: np.ndarray) -> np.ndarray:
        """The first rows' times, with NaN for each sample that was lost between them."""
        rows = np.cumsum(self._advance(self._first, np.nan)).astype(int) - 1
        times = np.full(rows.max(initial=-1) + 1, np.nan)
        times[rows] = first_times
        return times

    def at_rate(
        self, sfreq: float, unit_s: float = np.nan
    ) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
        """What stamps a block. Times in `unit_s` tell how often a loss wrapped the counter."""

        def stamps(times: np.ndarray, counts: np.ndarray) -> np.ndarray:
            advance = self._advance(counts, self._last_count)
            if self.step:
                period = _COUNTER_WRAP // self.step
                with np.errstate(invalid="ignore", over="ignore"):
                    elapsed = np.diff(times, prepend=self._last_time) * unit_s * sfreq
                wraps = np.round((elapsed - advance) / period)
                advance += np.where((advance > 1) & (wraps > 0) & (wraps < 1e6), wraps, 0) * period
            self._last_count, self._last_time = counts[-1].clip(0, _COUNTER_WRAP), times[-1]
            rows = self._next + np.cumsum(advance)
            self._next = rows[-1]
            return np.asarray((rows - 1) / sfreq)

        return stamps


def no_rate(path: Path, column: str | None) -> InputError:
    cause = (
        f"The times in the column {column} of {path} do not increase from row to row; a "
        "spreadsheet may have rounded them."
        if column
        else f"{path} has no time column."
    )
    return InputError(f"{cause} Give the sampling rate in Hz with --sfreq.")
