"""Causal FIR kernels, designed for each sampling rate from one definition in seconds and hertz.

A finite kernel forgets a bad sample completely, and costs one matrix product an update.
"""

from functools import lru_cache
from itertools import pairwise

import numpy as np

DEFAULT_BAND_HZ = (8.0, 14.0)
KERNEL_S = 0.4
#: The alpha kernel describes the signal this long ago. A shorter delay lets more through from
#: beside the band.
DELAY_S = 0.08
_MUSCLE_HZ = (30.0, 45.0)
_STEP_S = 0.06
#: Places among the `decoding_bands`. The three sub-bands of alpha lie between them.
ALPHA, BETA = 0, 4
_BETA_HZ = (15.5, 25.0)
#: A narrow band needs a longer delay, and beta needs one to keep the far larger alpha out.
_SUB_BAND_DELAY_S, _BETA_DELAY_S = 0.16, 0.12
#: The rows of a `kernel_bank` with each band's real and imaginary part.
BAND_ROWS = (0, 1, *range(5, 13))


def decoding_bands(band_hz: tuple[float, float]) -> tuple[tuple[float, float], ...]:
    """The alpha band, its lower, middle and upper third, and beta."""
    return (band_hz, *pairwise(np.linspace(*band_hz, 4).tolist()), _BETA_HZ)


def band_kernel(
    sfreq: float, band_hz: tuple[float, float], delay_s: float = DELAY_S, length_s: float = KERNEL_S
) -> np.ndarray:
    """A complex band-pass (n_taps,), newest sample first, giving envelope and phase at once.

    It is the least-squares fit to the ideal analytic band-pass at the given delay (Smetanin et al.
    2020). Errors weigh more where EEG is large, at low frequencies. Offset, steady drift and mains
    hum are cancelled exactly, and a sine at the band's centre gives its own amplitude.
    """
    lags_s = np.arange(round(length_s * sfreq)) / sfreq
    freqs = np.fft.fftfreq(round(20 * sfreq), 1 / sfreq)
    inside = (freqs > band_hz[0]) & (freqs < band_hz[1])
    centre_hz = (band_hz[0] + band_hz[1]) / 2
    weights = np.maximum(1.0, (centre_hz / np.maximum(np.abs(freqs), 2.0)) ** 2)
    taps = np.arange(len(lags_s))
    normal = np.fft.ifft(weights).real[np.abs(np.subtract.outer(taps, taps))]
    target = np.fft.ifft(weights * 2 * inside * np.exp(-2j * np.pi * freqs * delay_s))[taps]

    mains = [f for f in (-60.0, -50.0, 50.0, 60.0) if abs(f) < sfreq / 2]
    nulls = np.exp(-2j * np.pi * np.outer([0.0, -centre_hz, *mains], lags_s))
    nulls = np.vstack([nulls, lags_s])
    free = np.linalg.solve(normal, np.column_stack([target, nulls.conj().T]))
    kernel = free[:, 0] - free[:, 1:] @ np.linalg.solve(nulls @ free[:, 1:], nulls @ free[:, 0])
    return kernel * 2 / abs(kernel @ np.exp(-2j * np.pi * centre_hz * lags_s))


def _step_kernel(sfreq: float) -> np.ndarray:
    """The mean of the last 60 ms less the mean of the 60 ms that ended 40 ms before them."""
    width, gap = round(_STEP_S * sfreq), round(0.04 * sfreq)
    return np.concatenate([np.ones(width), np.zeros(gap), -np.ones(width)]) / width


@lru_cache(maxsize=8)
def kernel_bank(sfreq: float, band_hz: tuple[float, float], multiband: bool = False) -> np.ndarray:
    """Rows (n_rows, n_taps), oldest sample first: alpha and muscle (real, imaginary), the step.

    With `multiband`, the other `decoding_bands` follow. Sub-bands overlap by half a hertz.
    """
    alpha = band_kernel(sfreq, band_hz)
    muscle = band_kernel(sfreq, _MUSCLE_HZ, delay_s=0.06, length_s=0.16)
    kernels = [alpha.real, alpha.imag, muscle.real, muscle.imag, _step_kernel(sfreq)]
    if multiband:
        thirds = [(low - 0.25, high + 0.25) for low, high in decoding_bands(band_hz)[1:BETA]]
        others = [band_kernel(sfreq, third, _SUB_BAND_DELAY_S) for third in thirds]
        others.append(band_kernel(sfreq, _BETA_HZ, _BETA_DELAY_S))
        kernels += [part for kernel in others for part in (kernel.real, kernel.imag)]
    bank = np.zeros((len(kernels), len(alpha)))
    for row, kernel in zip(bank, kernels, strict=True):
        row[: len(kernel)] = kernel
    return np.ascontiguousarray(bank[:, ::-1])
