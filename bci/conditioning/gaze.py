"""Cleans an eye tracker's horizontal gaze: NaN where the eyes were lost, and one trace for both.

Trackers mark lost samples in many ways, and in any unit, so the way is learnt from the samples.
`cleaned` learns from a whole recording, and `GazeCleaner` from the samples so far.
"""

import math
from dataclasses import dataclass, field

import numpy as np

#: The ends of the 16-bit ranges are never positions, nor is EyeLink's 1e8 or anything near it.
_NEVER, _LARGEST = (-32768.0, 32767.0, 65535.0), 1e7
#: These are positions in some units, and missing-data values in others.
_SUSPECT = (0.0, -1.0, -999.0)
#: No screen has this many pixels across. Larger values count only in a unit where they are usual.
_BEYOND_SCREENS = 9000.0
#: Pupil Labs' own default for the least confidence of a usable sample.
_LEAST_CONFIDENCE = 0.6
#: Shares of samples that equal the one before. Below the first, a tracker's values are too fine
#: to recur. From the second on it is too coarse, or too quiet, for a frozen value to stand out.
_FINE, _COARSE = 0.05, 0.5
#: A run of equal values is frozen if the tracker's noise would give it less often than this.
_CHANCE = 1e-4
#: Two columns whose standard deviations differ by more than this factor are in different units.
_SAME_UNIT = 4.0
#: `GazeCleaner` learns from so many samples at most, and anew after so many.
_HISTORY, _RELEARN = 4096, 256


@dataclass(frozen=True)
class _Loss:
    """How one column shows that the eye is lost."""

    codes: tuple[float, ...] = (*_NEVER, *_SUSPECT)
    largest: float = _BEYOND_SCREENS
    #: So many equal values in a row are frozen; 0 if none are.
    n_frozen: int = 0

    @classmethod
    def of(cls, x: np.ndarray) -> "_Loss":
        x = np.where((np.abs(x) < _LARGEST) & ~np.isin(x, _NEVER), x, np.nan)
        values, counts = np.unique(x[np.isfinite(x) & ~np.isin(x, _SUSPECT)], return_counts=True)
        if not len(values):
            return cls()
        largest = min(max(_BEYOND_SCREENS, 10 * float(np.median(np.abs(values)))), _LARGEST)
        suspects = [*_SUSPECT, *_standing_out(values, counts)]
        sure = np.where(np.isin(x, suspects), np.nan, x)
        changes = _known(np.diff(sure))
        repeats = (np.count_nonzero(changes == 0) + 1) / (len(changes) + 2)
        if repeats >= _FINE:
            # A coarse tracker does rest on round numbers, but then also on those next to them.
            steps = np.abs(changes[changes != 0])
            reach = 2 * np.median(steps) if len(steps) else 0.0
            low, high = np.nanquantile(sure, [0.01, 0.99])
            # One without any noise rests on its commonest value.
            rest = None if len(steps) else np.nanmedian(x)
            suspects = [v for v in suspects if v != rest and not low - reach <= v <= high + reach]
        n_frozen = 1 + math.ceil(math.log(_CHANCE, repeats)) if repeats < _COARSE else 0
        return cls((*_NEVER, *suspects), largest, n_frozen)

    def removed(self, x: np.ndarray, *, causal: bool) -> np.ndarray:
        """`x` with NaN where lost. If `causal`, a frozen run is lost only once it is that long."""
        kept = (np.abs(x) < self.largest) & (x[:, None] != self.codes).all(axis=1)
        if self.n_frozen and (x[1:] == x[:-1]).any():
            n_later = 0 if causal else _n_equal_before(x[::-1])[::-1]
            kept &= _n_equal_before(x) + 1 + n_later < self.n_frozen
        return np.where(kept, x, np.nan)


@dataclass(frozen=True)
class _Rule:
    """How a tracker's columns become one trace."""

    losses: tuple[_Loss, ...]
    #: The columns in use, each with its offset. A later one fills in where the earlier are lost.
    offsets: dict[int, float] = field(default_factory=dict)

    def learnt(self, columns: np.ndarray) -> "_Rule":
        """The rule for these samples. It keeps this one's order and level, so as to add no step."""
        losses = tuple(map(_Loss.of, columns.T))
        trace, offsets = np.full(len(columns), np.nan), {}
        eyes = {
            number: x
            for number in dict.fromkeys([*self.offsets, *range(len(losses))])
            if varies(x := losses[number].removed(columns[:, number], causal=False))
        }
        # An eye that is seldom seen only fills in.
        enough = max((len(_known(x)) for x in eyes.values()), default=0) / 2
        for number, x in sorted(eyes.items(), key=lambda eye: len(_known(eye[1])) < enough):
            offset = self.offsets.get(number, 0.0)
            if (both := np.isfinite(x + trace)).any():
                spreads = sorted([x[both].std(), trace[both].std()])
                if spreads[1] > _SAME_UNIT * spreads[0]:
                    continue
                offset = float(np.median((x - trace)[both]))
            trace, offsets[number] = np.where(np.isnan(trace), x - offset, trace), offset
        return _Rule(losses, offsets or self.offsets)

    def trace(self, columns: np.ndarray, *, causal: bool) -> np.ndarray:
        trace = None
        for number, offset in (self.offsets or {0: 0.0}).items():
            x = self.losses[number].removed(columns[:, number], causal=causal) - offset
            trace = x if trace is None else np.where(np.isnan(trace), x, trace)
            if not np.isnan(trace).any():
                break
        assert trace is not None
        return trace


def _known(x: np.ndarray) -> np.ndarray:
    return np.asarray(x[np.isfinite(x)])


def _standing_out(values: np.ndarray, counts: np.ndarray) -> list[float]:
    """Of a histogram's sorted values: a spike, and an end that recurs far from all the rest."""
    spike = len(values) > 1 and counts.max() > 4 * np.sort(counts)[-2]
    found = [float(values[counts.argmax()])] if spike else []
    if len(values) > 8:
        for end, inner in ((0, 1), (-1, -2)):
            if counts[end] > 1 and abs(values[end] - values[inner]) > values[-2] - values[1]:
                found.append(float(values[end]))
    return found


def _n_equal_before(x: np.ndarray) -> np.ndarray:
    rows = np.arange(len(x))
    return np.asarray(rows - np.maximum.accumulate(rows * np.append(True, x[1:] != x[:-1])))


def _confident(columns: np.ndarray, confidence: np.ndarray | None, seen: bool) -> np.ndarray:
    """Without the doubtful samples. A confidence that has never been high is not filled in."""
    columns = np.asarray(columns, float)
    if confidence is None:
        return columns
    in_use = seen | np.logical_or.accumulate(confidence >= _LEAST_CONFIDENCE)
    return np.where((in_use & (confidence < _LEAST_CONFIDENCE))[:, None], np.nan, columns)


def varies(x: np.ndarray) -> bool:
    """Whether cleaned gaze is neither flat nor wholly lost."""
    known = _known(x)
    return bool(len(known) and known.min() < known.max())


def cleaned(columns: np.ndarray, confidence: np.ndarray | None = None) -> np.ndarray:
    """Horizontal gaze (n_samples,) from its columns (n_samples, n_eyes), the preferred one first.

    A sample is lost if it is a missing-data value, repeats more often than the tracker's noise
    allows, or has a low `confidence` (n_samples,). The other eye then fills in, less the median
    difference between the two. A flat column is used only if no other varies.
    """
    columns = _confident(columns, confidence, seen=False)
    return _Rule(()).learnt(columns).trace(columns, causal=False)


class GazeCleaner:
    """`cleaned` for a stream: causal, without delay, and the same for any chunking."""

    def __init__(self, n_columns: int) -> None:
        self._rule = _Rule((_Loss(),) * n_columns)
        self._history = np.empty((_HISTORY + _RELEARN, n_columns))
        self._n_held, self._due = 0, 8
        self._was_confident = False

    def push(self, columns: np.ndarray, confidence: np.ndarray | None = None) -> np.ndarray:
        columns = _confident(columns, confidence, self._was_confident)
        if confidence is not None and not self._was_confident:
            self._was_confident = bool((confidence >= _LEAST_CONFIDENCE).any())
        trace, done = np.empty(len(columns)), 0
        while done < len(columns):
            start, n = self._n_held, min(len(columns) - done, self._due - self._n_held)
            self._history[start : start + n] = columns[done : done + n]
            # With the samples before, among which a frozen run may have begun.
            first = max(0, start - max(loss.n_frozen for loss in self._rule.losses))
            recent = self._history[first : start + n]
            trace[done : done + n] = self._rule.trace(recent, causal=True)[-n:]
            self._n_held, done = start + n, done + n
            if self._n_held == self._due:
                self._learn()
        return trace

    def _learn(self) -> None:
        recent = self._history[: self._n_held][-_HISTORY:].copy()
        self._rule = self._rule.learnt(recent)
        self._history[: len(recent)], self._n_held = recent, len(recent)
        self._due = self._n_held + min(self._n_held, _RELEARN)
