"""Channel quality, muscle tone, alpha over the head and the two hemispheres' spectra. No Qt."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from bci.core.errors import InputError
from bci.core.gaps import bridged
from bci.display.muscle import MuscleTone, muscle_rms, why_unavailable
from bci.display.scene import Traces
from bci.display.view import ModelView
from bci.features.channel_check import bad_channels
from bci.features.signal_levels import SignalLevels, band_rms, signal_levels
from bci.features.sites import choose_sites

#: Past both mains frequencies, where the sampling rate allows.
SPECTRUM_HZ = (1.0, 70.0)
_SEGMENT_S = 2.0
#: Muscle tone is that of about the last trial, and needs this share of its samples.
_MUSCLE_S, _MUSCLE_SHARE = 3.0, 0.9


@dataclass(frozen=True)
class Survey:
    """The last seconds of the EEG channels `names`."""

    names: tuple[str, ...]
    #: Why each flagged channel is so. Hum alone does not make a channel unusable.
    faults: dict[str, str]
    #: RMS amplitude in the alpha band; NaN on unusable channels and on those marked bad.
    alpha_uv: np.ndarray
    freqs: np.ndarray
    #: The index's sites, and their mean spectra in µV²/Hz: NaN where a side has no good site.
    left_sites: tuple[str, ...]
    right_sites: tuple[str, ...]
    left: np.ndarray
    right: np.ndarray
    levels: SignalLevels
    muscle: MuscleTone


def _spectra(data: np.ndarray, sfreq: float) -> tuple[np.ndarray, np.ndarray]:
    """Welch's density (n_freqs, n_channels), with lost samples counted as no signal."""
    length = round(_SEGMENT_S * sfreq)
    starts = range(len(data) - length, -1, -(length // 2))
    segments = np.stack([data[start : start + length] for start in starts])
    known = np.isfinite(segments)
    mean = np.nansum(segments, 1, keepdims=True) / np.maximum(known.sum(1, keepdims=True), 1)
    taper = np.hanning(length)[:, None]
    freqs = np.fft.rfftfreq(length, 1 / sfreq)
    shown = (freqs >= SPECTRUM_HZ[0]) & (freqs <= SPECTRUM_HZ[1])
    spectra = np.fft.rfft(np.where(known, segments - mean, 0.0) * taper, axis=1)[:, shown]
    return freqs[shown], 2 * (np.abs(spectra) ** 2).mean(axis=0) / (sfreq * (taper**2).sum())


def _muscle_tone(
    data: np.ndarray, sfreq: float, power: np.ndarray, names: Sequence[str], working: np.ndarray
) -> MuscleTone:
    """`power` is the density of all of `data`, whose shape is steadier than that of its end."""
    recent = data[-round(_MUSCLE_S * sfreq) :]
    freqs, density = _spectra(bridged(recent), sfreq)
    seen = working & (np.isfinite(recent).mean(axis=0) >= _MUSCLE_SHARE)
    if why := why_unavailable(freqs, power[:, seen], sfreq):
        return MuscleTone(dict.fromkeys(names, np.nan), why)
    rms_uv = np.where(seen, muscle_rms(freqs, density), np.nan)
    return MuscleTone(dict(zip(names, rms_uv.tolist(), strict=True)))


def survey(traces: Traces, decoder: ModelView, marked_bad: Sequence[str]) -> Survey | None:
    """None until there are two seconds of signal."""
    channel_set = traces.channel_set
    data = traces.raw.latest(traces.raw.n_written)[0]
    if len(data) < round(_SEGMENT_S * channel_set.sfreq) or "eeg" not in channel_set.kinds:
        return None
    columns = [i for i, kind in enumerate(channel_set.kinds) if kind == "eeg"]
    names = tuple(channel_set.names[i] for i in columns)
    data = data[:, columns] * traces.scale_uv
    faults = bad_channels(data[-round(_SEGMENT_S * channel_set.sfreq) :], channel_set.sfreq, names)
    good = np.array([name not in faults and name not in marked_bad for name in names])
    freqs, power = _spectra(data, channel_set.sfreq)
    # A channel may be noisy from muscle itself.
    working = np.array([faults.get(n, "noisy") == "noisy" and n not in marked_bad for n in names])
    muscle = _muscle_tone(data, channel_set.sfreq, power, names, working)
    alpha_uv = band_rms(freqs, power, *decoder.band_hz)
    levels = signal_levels(freqs, power, names, faults)
    faults = {channel.name: channel.fault for channel in levels.channels if channel.fault}
    flagged = (
        replace(c, fault=c.fault or "marked") if c.name in marked_bad else c
        for c in levels.channels
    )
    levels = replace(levels, channels=tuple(flagged))
    sides: Sequence[tuple[str, ...]] = ((), ())
    with suppress(InputError):
        sites = choose_sites(names, decoder.left_roi, decoder.right_roi)
        sides = (sites.index_left, sites.index_right)
    chosen = [good & np.isin(names, side) for side in sides]
    left, right = (power[:, c].mean(axis=1) if c.any() else freqs * np.nan for c in chosen)
    alpha_uv[~good] = np.nan
    return Survey(names, faults, alpha_uv, freqs, sides[0], sides[1], left, right, levels, muscle)
