"""The individual alpha frequency (IAF), from the posterior spectrum."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from bci.core.gaps import bridged
from bci.features.channel_check import bad_channels
from bci.features.fourier import fourier_kernel
from bci.features.kernels import DEFAULT_BAND_HZ
from bci.features.sites import posterior_sites

if TYPE_CHECKING:
    from bci.recordings.recording import Recording

_HALF_BAND_HZ = 3.0
#: The band always holds the peak, but follows it only so far, to stay out of theta and beta.
_CENTRE_HZ = (9.0, 11.5)
_SEARCH_HZ = (7.0, 14.0)
_FREQS = np.arange(2.0, 35.01, 0.125)
_SEGMENT_S = 2.0
#: A peak must stand this far above the 1/f trend, and above chance for the data's length.
_CLEAR_DB = 3.0


@dataclass(frozen=True)
class AlphaPeak:
    """The posterior spectrum in µV²/Hz, its 1/f trend, and the peak above that if it is clear."""

    iaf_hz: float | None
    freqs: np.ndarray
    power: np.ndarray
    trend: np.ndarray

    @property
    def band_hz(self) -> tuple[float, float]:
        if self.iaf_hz is None:
            return DEFAULT_BAND_HZ
        centre_hz = min(max(self.iaf_hz, _CENTRE_HZ[0]), _CENTRE_HZ[1])
        return centre_hz - _HALF_BAND_HZ, centre_hz + _HALF_BAND_HZ


def _segment_spectra(recording: Recording, channels: Sequence[str]) -> np.ndarray:
    """Welch's periodograms (n_segments, n_freqs), averaged over the good posterior channels."""
    eeg = recording.named("eeg")
    names = list(channels or posterior_sites(eeg) or eeg)
    data = recording.pick(names)
    bad = {*bad_channels(data, recording.sfreq, names), *recording.marked_bad}
    length = round(_SEGMENT_S * recording.sfreq)
    kernel = fourier_kernel(_FREQS.clip(max=recording.sfreq / 2), length, recording.sfreq)
    step, spectra = length - length // 2, []
    for name, column in zip(names, data.T, strict=True):
        known = np.isfinite(column)
        if name in bad or known.sum() < length:
            continue
        segments = sliding_window_view(bridged(column), length)[::step].copy()
        parts = (segments @ kernel.reshape(-1, length).T) ** 2
        power = parts[:, 0::2] + parts[:, 1::2]
        power[sliding_window_view(~known, length)[::step].mean(axis=1) > 0.1] = np.nan
        spectra.append(power)
    if not spectra:
        return np.empty((0, len(_FREQS)))
    mean = np.mean(spectra, axis=0)
    return mean[(mean > 0).all(axis=1)]


def find_alpha_peak(recordings: Sequence[Recording], channels: Sequence[str] = ()) -> AlphaPeak:
    """The highest peak from 7 to 14 Hz once the 1/f trend is removed.

    It uses `channels`, else the posterior sites, else every EEG channel.
    """
    from scipy.signal import find_peaks

    spectra = np.concatenate([_segment_spectra(recording, channels) for recording in recordings])
    if len(spectra) < 4:
        unknown = np.full(len(_FREQS), np.nan)
        return AlphaPeak(None, _FREQS, unknown, unknown)
    outside = (_SEARCH_HZ[0] - 1 > _FREQS) | (_SEARCH_HZ[1] + 1 < _FREQS)
    # Movement and muscle show outside the alpha band, so judging there spares alpha bursts.
    noise = spectra[:, outside].sum(axis=1)
    spectra = spectra[noise <= 3 * np.median(noise)]
    power = spectra.mean(axis=0)
    # Each octave weighs the same, or the many high frequencies would set the slope alone.
    flanks = _FREQS[outside]
    slope, intercept = np.polyfit(np.log(flanks), np.log(power[outside]), 1, w=flanks**-0.5)
    trend = np.exp(intercept + slope * np.log(_FREQS))
    excess_db = 10 * np.log10(power / trend)
    needed_db = max(_CLEAR_DB, 10 * np.log10(1 + 4.5 / np.sqrt(len(spectra))))
    peaks, _ = find_peaks(excess_db, height=needed_db, prominence=0.6 * needed_db)
    peaks = peaks[(_FREQS[peaks] >= _SEARCH_HZ[0]) & (_FREQS[peaks] <= _SEARCH_HZ[1])]
    if not len(peaks):
        return AlphaPeak(None, _FREQS, power, trend)
    return AlphaPeak(float(_FREQS[peaks[np.argmax(excess_db[peaks])]]), _FREQS, power, trend)
