"""The Fourier transform of short segments at a few frequencies, as one matrix product."""

import numpy as np


def fourier_kernel(freqs_hz: np.ndarray, n_samples: int, sfreq: float) -> np.ndarray:
    """Hann-tapered cosines and sines (n_freqs, 2, n_samples), scaled to the one-sided density.

    The two products with a segment, squared and added, are its periodogram after a linear trend is
    removed: a kernel without a trend of its own is blind to the signal's.
    """
    from scipy.signal import detrend, get_window

    phases = 2 * np.pi * np.outer(freqs_hz, np.arange(n_samples)) / sfreq
    taper = get_window("hann", n_samples)
    taper *= np.sqrt(2 / (sfreq * np.sum(taper**2)))
    return np.asarray(detrend(np.stack([np.cos(phases), np.sin(phases)], axis=1) * taper))
