"""What a decoder found: where, in which band and when the side shows in the EEG."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Effect:
    """A description of the fitted model, for the report. It is no test: see the verdict for that.

    Each set of weights is non-negative and sums to 1.
    """

    #: The decoded channels.
    channels: tuple[str, ...]
    #: The scalp pattern (n_channels,): the power that the decoder's sources put on each channel,
    #: positive where it is greater with attention to the right. The largest size is 1.
    pattern: np.ndarray
    #: Each frequency band's edges, and its weight (n_bands,).
    bands_hz: tuple[tuple[float, float], ...]
    band_weights: np.ndarray
    #: Each time bin's edges in seconds after the cue, and its weight (n_bins,).
    bins_s: tuple[tuple[float, float], ...]
    bin_weights: np.ndarray
    #: Each base classifier's name, in words for the reader, and its stacking weight.
    stacking_weights: dict[str, float]
