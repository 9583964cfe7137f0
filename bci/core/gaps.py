"""Lost samples, for the offline measures that need an unbroken signal."""

import numpy as np


def bridged(data: np.ndarray) -> np.ndarray:
    """A copy of a signal (n_samples, …) with straight lines across its lost samples.

    A gap that was filled with a constant would be a step, which has power at all frequencies. A
    channel without any sample becomes zero.
    """
    filled, rows = data.reshape(len(data), -1).astype(float), np.arange(len(data))
    known = np.isfinite(filled)
    for column in np.flatnonzero(~known.all(axis=0)):
        there = rows[known[:, column]]
        filled[:, column] = np.interp(rows, there, filled[there, column]) if len(there) else 0.0
    return filled.reshape(data.shape)
