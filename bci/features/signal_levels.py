"""Each channel's amplitude and line noise, from its power spectral density."""

from dataclasses import dataclass

import numpy as np

AMPLITUDE_BAND_HZ = (1.0, 40.0)
MAINS_HZ = (50, 60)
#: Line noise above this RMS amplitude is flagged. It is about the size of the EEG itself.
HUM_LIMIT_UV = 20.0
#: Holds the main lobe of a 2 s Hann window, and the drift of a real grid.
_HUM_HALF_WIDTH_HZ = 1.5


@dataclass(frozen=True)
class ChannelLevel:
    """RMS amplitudes; None where they cannot be measured."""

    name: str
    amplitude_uv: float | None
    hum_uv: float | None
    #: "missing", "flat", "railed", "noisy", "hum" or "marked"; empty for a sound channel.
    fault: str = ""


@dataclass(frozen=True)
class SignalLevels:
    #: None where the sampling rate is too low to show either mains frequency.
    mains_hz: int | None
    channels: tuple[ChannelLevel, ...]


def band_rms(freqs: np.ndarray, density: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
    """RMS amplitude (n_channels,) in a band of `density` (n_freqs, n_channels), by Parseval."""
    in_band = (freqs >= low_hz) & (freqs <= high_hz)
    rms: np.ndarray = np.sqrt(density[in_band].sum(axis=0) * (freqs[1] - freqs[0]))
    return rms


def signal_levels(
    freqs: np.ndarray, density: np.ndarray, names: tuple[str, ...], faults: dict[str, str]
) -> SignalLevels:
    """`density` is in µV²/Hz. The mains frequency is the one with more power over all channels."""
    amplitude_uv = band_rms(freqs, density, *AMPLITUDE_BAND_HZ)
    hum_at = {
        hz: band_rms(freqs, density, hz - _HUM_HALF_WIDTH_HZ, hz + _HUM_HALF_WIDTH_HZ)
        for hz in MAINS_HZ
        if hz + _HUM_HALF_WIDTH_HZ <= freqs[-1]
    }
    mains_hz = max(hum_at, key=lambda hz: hum_at[hz].sum(), default=None)
    channels = []
    for i, name in enumerate(names):
        fault = faults.get(name, "")
        if fault == "missing":
            channels.append(ChannelLevel(name, None, None, fault))
            continue
        hum_uv = round(float(hum_at[mains_hz][i]), 1) if mains_hz else None
        humming = hum_uv is not None and hum_uv > HUM_LIMIT_UV
        if humming and (not fault or (fault == "noisy" and hum_uv > amplitude_uv[i])):
            fault = "hum"
        channels.append(ChannelLevel(name, round(float(amplitude_uv[i]), 1), hum_uv, fault))
    return SignalLevels(mains_hz, tuple(channels))


def summary(levels: SignalLevels) -> str:
    """The figures of the whole cap, in two sentences."""
    amplitudes = [c.amplitude_uv for c in levels.channels if c.amplitude_uv is not None]
    if not amplitudes:
        return "No channel has a signal."
    text = f"Median amplitude {np.median(amplitudes):.1f} µV"
    if hums := {c.name: c.hum_uv for c in levels.channels if c.hum_uv is not None}:
        worst = max(hums, key=hums.__getitem__)
        text += (
            f"; line noise ({levels.mains_hz} Hz) median {np.median(list(hums.values())):.1f} µV, "
            f"maximum {hums[worst]:.1f} µV ({worst})"
        )
    else:
        text += "; the sampling rate is too low to measure line noise"
    n_flagged = sum(bool(channel.fault) for channel in levels.channels)
    return f"{text}. Flagged: {n_flagged or 'none'} of {len(levels.channels)} channels."
