"""Each channel's muscle tone, from its power spectral density. No Qt."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import binary_dilation

MUSCLE_HZ = (30.0, 45.0)
#: Tone above this RMS amplitude is marked. Quiet channels of public EEG have 1 to 4 µV.
RAISED_UV = 5.0
#: An amplifier's anti-aliasing filter passes this share of its sampling rate at most.
_PASSED = 0.45
#: Unfiltered EEG keeps well over this share of its density from the first band to the second.
_FALLS = (((16.0, 24.0), MUSCLE_HZ, 0.02), ((30.0, 35.0), (40.0, 45.0), 0.12))
#: A bin this many times the band's median is a spectral line, such as an alias of the mains.
_LINE = 6.0


@dataclass(frozen=True)
class MuscleTone:
    #: RMS amplitude in `MUSCLE_HZ` by channel; NaN where it cannot be seen.
    rms_uv: dict[str, float]
    #: Why it can be seen on no channel; else empty.
    unavailable: str = ""


def _band(freqs: np.ndarray, density: np.ndarray, band_hz: tuple[float, float]) -> np.ndarray:
    return np.asarray(density[(freqs >= band_hz[0]) & (freqs <= band_hz[1])])


def why_unavailable(freqs: np.ndarray, density: np.ndarray, sfreq: float) -> str:
    """Why spectra (n_freqs, n_channels) of working channels cannot show muscle; else empty."""
    if _PASSED * sfreq < MUSCLE_HZ[1]:
        return "the sampling rate is too low"
    if not density.shape[1]:
        return "no channel has a steady signal"
    for low_hz, high_hz, least in _FALLS:
        low, high = (np.median(_band(freqs, density, hz), axis=0) for hz in (low_hz, high_hz))
        if np.mean(high <= least * low) > 0.5:
            return "the signal is low-pass filtered"
    return ""


def muscle_rms(freqs: np.ndarray, density: np.ndarray) -> np.ndarray:
    """RMS amplitude (n_channels,) in the muscle band: √(mean density × bandwidth), without lines.

    Muscle is broadband, so the bins of a line and its two neighbours on each side are left out.
    """
    band = _band(freqs, density, MUSCLE_HZ)
    median = np.median(band, axis=0)
    kept = ~binary_dilation(band > _LINE * median, np.ones((5, 1), bool))
    mean = np.where(kept.any(axis=0), (band * kept).sum(0) / np.maximum(kept.sum(0), 1), median)
    return np.asarray(np.sqrt(mean * (MUSCLE_HZ[1] - MUSCLE_HZ[0])))
