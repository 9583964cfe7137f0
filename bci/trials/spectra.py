"""The trials' Fourier coefficients, from which power behind any spatial filter follows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bci.core.gaps import bridged
from bci.features.fourier import fourier_kernel
from bci.recordings.recording import Recording

#: Above the rhythms that attention changes, and below line noise at 50 Hz.
MUSCLE_HZ = (32.0, 46.0)
_FREQS_HZ = np.arange(6.0, 47.0, 2.0)
_SEGMENT_S = 0.5
#: The decoder's filters remember 0.4 s, and a taper hides a segment's ends. So that no burst can
#: reach the decoder unseen, two segments start this long before the window, and one ends after it.
_BEFORE_S, _AFTER_S = (0.5, 0.25), 0.1
_MOST_LOST = 0.25


@dataclass(frozen=True)
class Spectra:
    """Of Hann-tapered half seconds in and around each trial's window, in the recorded reference."""

    #: Real and imaginary parts (n_trials, n_segments, n_freqs, 2, n_channels). They are zero for a
    #: segment with many lost samples.
    coefficients: np.ndarray

    @classmethod
    def of(
        cls,
        recordings: Sequence[Recording],
        trials: pd.DataFrame,
        channels: Sequence[str],
        window_s: tuple[float, float],
    ) -> "Spectra":
        """`trials` are rows of the `trial_table`."""
        start_s, end_s = window_s
        length_s = min(_SEGMENT_S, end_s - start_s)
        n_inside = math.ceil(2 * (end_s - start_s) / length_s - 1e-6) - 1
        inside_s = np.linspace(start_s, end_s - length_s, n_inside)
        starts_s = np.hstack([start_s - np.array(_BEFORE_S), inside_s, inside_s[-1] + _AFTER_S])
        shape = len(trials), len(starts_s), len(_FREQS_HZ), 2, len(channels)
        coefficients = np.zeros(shape, np.float32)
        for run in trials["run"].unique():
            recording = recordings[run]
            columns = [recording.channels.index(name) for name in channels]
            lags = np.arange(round(length_s * recording.sfreq))
            kernel = fourier_kernel(_FREQS_HZ, len(lags), recording.sfreq).reshape(-1, len(lags))
            own = np.flatnonzero(trials["run"] == run)
            for number, cue_s in zip(own, trials["cue_s"].to_numpy()[own], strict=True):
                rows = np.round((cue_s + starts_s) * recording.sfreq).astype(int)[:, None] + lags
                inside = (rows[:, 0] >= 0) & (rows[:, -1] < len(recording.data))
                segments = recording.data[rows[inside]].take(columns, axis=2).astype(float)
                if (lost := ~np.isfinite(segments)).any():
                    segments = bridged(segments.swapaxes(0, 1)).swapaxes(0, 1)
                    segments[lost.mean(axis=(1, 2)) > _MOST_LOST] = 0.0
                parts = kernel @ segments
                coefficients[number, inside] = parts.reshape(len(parts), *shape[2:])
        return cls(coefficients)

    def inside(self) -> "Spectra":
        """The segments that lie within the window."""
        return Spectra(self.coefficients[:, len(_BEFORE_S) : -1])

    def edges(self) -> tuple["Spectra", "Spectra"]:
        """The segments that start before the window, and the one that ends after it."""
        return Spectra(self.coefficients[:, : len(_BEFORE_S)]), Spectra(self.coefficients[:, -1:])

    def until_end(self) -> "Spectra":
        """Those with no sample after the window, which no model may learn from."""
        return Spectra(self.coefficients[:, :-1])

    @property
    def usable(self) -> np.ndarray:
        """Whether each trial has any signal."""
        return np.asarray(self.coefficients.any(axis=(1, 2, 3, 4)))

    def __getitem__(self, index: np.ndarray) -> "Spectra":
        return Spectra(self.coefficients[index])

    def log_power(
        self, band_hz: tuple[float, float], filters: np.ndarray, segments: slice = slice(None)
    ) -> np.ndarray:
        """Log power per hertz (n_trials, n_filters) behind filters (n_channels, n_filters).

        A trial whose segments are all lost gets the others' median, which favours neither cue.
        """
        rows = self._rows(band_hz, filters, segments)
        power = np.einsum("nrf,nrf->nf", rows, rows).astype(float)
        if (seen := power.any(axis=1)).any() and not seen.all():
            power[~seen] = np.median(power[seen], axis=0)
        return np.asarray(np.log(2 * power / rows.shape[1] + 1e-30))

    def covariances(
        self, band_hz: tuple[float, float], filters: np.ndarray, segments: slice = slice(None)
    ) -> np.ndarray:
        """(n_trials, n_filters, n_filters) behind filters (n_channels, n_filters)."""
        rows = self._rows(band_hz, filters, segments).astype(float)
        return np.asarray(2 * rows.swapaxes(1, 2) @ rows / rows.shape[1])

    def mean_covariance(self, band_hz: tuple[float, float], filters: np.ndarray) -> np.ndarray:
        """The mean of `covariances` with a mean variance of 1, in which each trial counts alike."""
        rows = self._rows(band_hz, filters)
        rows /= np.sqrt(np.einsum("nrf,nrf->n", rows, rows))[:, None, None] + 1e-30
        flat = rows.reshape(-1, filters.shape[1])
        return np.asarray(flat.T @ flat * filters.shape[1] / len(rows), float)

    def _rows(
        self, band_hz: tuple[float, float], filters: np.ndarray, segments: slice = slice(None)
    ) -> np.ndarray:
        """All of a band's coefficients behind the filters: (n_trials, n_rows, n_filters)."""
        band = slice(
            np.searchsorted(_FREQS_HZ, band_hz[0]), np.searchsorted(_FREQS_HZ, band_hz[1], "right")
        )
        rows = self.coefficients[:, segments, band].reshape(-1, len(filters))
        return (rows @ filters.astype(np.float32)).reshape(
            len(self.coefficients), -1, filters.shape[1]
        )


def mean_by_side(covariances: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The mean (2, n, n) for left and for right cues, with no trial over twice the median power."""
    powers, size = np.trace(covariances, axis1=1, axis2=2), covariances.shape[1]
    usual = np.median(powers)
    limited = covariances * (2 * usual / np.maximum(powers, 2 * usual))[:, None, None]
    means = np.array([limited[~right].mean(axis=0), limited[right].mean(axis=0)])
    return np.asarray(means + 1e-6 * usual / size * np.eye(size))
