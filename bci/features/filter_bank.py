"""Samples in, 50 frames a second of filtered values out."""

import math
from bisect import bisect_right
from dataclasses import dataclass

import numpy as np

from bci.core.limits import LARGEST_SAMPLE
from bci.features.kernels import kernel_bank

FRAME_RATE = 50
#: Lost samples are bridged by holding the last value, up to this much of a kernel's length.
_BRIDGE_S = 0.12
_MANY_ROWS = 64
#: Wrapped once, which costs each update half of what a `with` block would.
_dot_of_any_values = np.errstate(invalid="ignore", over="ignore")(np.ndarray.dot)


@dataclass(frozen=True, slots=True)
class Filtered:
    """Frames (n_frames, n_rows, n_channels) in `kernel_bank`'s rows."""

    values: np.ndarray
    #: The pushed row that completed each frame.
    rows: list[int]
    #: Whether too much of the signal behind each frame is missing.
    broken: list[bool]


class FilterBank:
    """Keeps the last kernel's length of signal, and filters it once a frame."""

    def __init__(
        self, sfreq: float, band_hz: tuple[float, float], n_channels: int, multiband: bool = False
    ) -> None:
        self._sfreq = sfreq
        self._bank = kernel_bank(sfreq, band_hz, multiband)
        self._n_taps = self._bank.shape[1]
        self._signal = np.zeros((self._n_taps + math.ceil(sfreq) + 1, n_channels))
        self._end = self._n_taps
        self._n_samples = self._n_frames = 0
        #: The numbers of recent lost samples. All before the first count as lost.
        self._lost = list(range(-self._n_taps, 0))
        # One product shows whether a row is finite, and all but surely if it is zero or repeated.
        self._probe = np.sqrt(np.arange(2.0, n_channels + 2))
        self._last_probe = 0.0
        #: A frame is what the samples before it contribute, plus what its own samples do.
        n_own = math.ceil(sfreq / FRAME_RATE)
        self._on_earlier, self._on_own = (
            self._bank[:, :-n_own].copy(),
            self._bank[:, -n_own:].copy(),
        )
        self._n_own = n_own
        self._from_earlier: np.ndarray | None = None

    def prepare(self) -> None:
        """Do now the part of the next frame that needs no new sample. Only rounding differs."""
        if self._from_earlier is None:
            end = self._end + self.samples_for(1)
            earlier = self._signal[end - self._n_taps : end - self._n_own]
            self._from_earlier = self._on_earlier.dot(earlier)

    def samples_for(self, n_frames: int) -> int:
        """How many more samples complete this many more frames."""
        return int((self._n_frames + n_frames) * self._sfreq / FRAME_RATE) - self._n_samples

    def push(self, data: np.ndarray) -> Filtered:
        """Filter at most a second of samples, in which NaN marks what was lost."""
        n_rows, n_taps = len(data), self._n_taps
        if self._end + n_rows > len(self._signal):
            self._signal[:n_taps] = self._signal[self._end - n_taps : self._end]
            self._end = n_taps
        start = self._end
        fresh = self._signal[start : start + n_rows]
        fresh[:] = data
        self._find_losses(start, _dot_of_any_values(fresh, self._probe))
        rows: list[int] = []
        frame, before, sfreq = self._n_frames + 1, self._n_samples + 1, self._sfreq
        while (row := int((frame + len(rows)) * sfreq / FRAME_RATE) - before) < n_rows:
            rows.append(row)
        values = np.empty((len(rows), len(self._bank), fresh.shape[1]))
        for frame, row in enumerate(rows):
            end = start + row + 1
            if self._from_earlier is None:
                self._bank.dot(self._signal[end - n_taps : end], values[frame])
            else:
                own = self._on_own.dot(self._signal[end - self._n_own : end])
                np.add(self._from_earlier, own, values[frame])
                self._from_earlier = None
        broken = [False] * len(rows)
        if self._lost:
            broken = [self._is_broken(self._n_samples + row) for row in rows]
        self._end += n_rows
        self._n_samples += n_rows
        self._n_frames += len(rows)
        return Filtered(values, rows, broken)

    def _find_losses(self, start: int, probes: np.ndarray) -> None:
        """Repair the new rows that may be lost. A long chunk is first checked as a whole."""
        last = self._last_probe
        if len(probes) > _MANY_ROWS and (sizes := np.abs(probes)).max() < LARGEST_SAMPLE:
            steps = np.abs(np.diff(probes, prepend=last))
            if sizes.all() and (steps >= 1e-12 * sizes).all():
                self._last_probe = float(probes[-1])
                return
        for row, probe in enumerate(probes.tolist()):
            if not (0 < (size := abs(probe)) < LARGEST_SAMPLE) or abs(probe - last) < 1e-12 * size:
                self._bridge_missing(start + row, self._n_samples + row)
            last = probe
        self._last_probe = last

    def _bridge_missing(self, at: int, number: int) -> None:
        """Hold the last value where one is missing. Zeros or a frozen row are loss too."""
        row, before = self._signal[at], self._signal[at - 1]
        missing = ~(np.abs(row) < LARGEST_SAMPLE) | (not row.any())
        row[missing] = before[missing]
        if (row == before).all():
            self._lost.append(number)

    def _is_broken(self, number: int) -> bool:
        lost = self._lost
        if not lost:
            return False
        del lost[: bisect_right(lost, number - self._n_taps)]
        # Nothing is known of the time before the first sample, so none of it can be bridged.
        return bisect_right(lost, number) > _BRIDGE_S * self._sfreq or number < self._n_taps - 1
