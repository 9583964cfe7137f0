"""Hjorth's reference, a surface Laplacian that lessens volume conduction."""

from collections.abc import Sequence

import numpy as np

from bci.core import electrodes

_N_NEIGHBOURS = 4


def hjorth_matrix(channels: Sequence[str]) -> np.ndarray:
    """M (n_channels, n_channels) such that `data @ M.T` is each site less its neighbours' mean.

    Neighbours are the four nearest sites and any as near as the fourth, which keeps the two
    hemispheres alike, weighted by inverse distance. A channel of unknown place is left as it is.
    """
    matrix = np.eye(len(channels))
    sites = electrodes.sited(channels)
    rows = [list(channels).index(name) for name in sites]
    places = electrodes.positions(sites)
    for row, place in zip(rows, places, strict=True):
        distances = np.linalg.norm(places - place, axis=1)
        others = np.sort(distances[distances > 0])[:_N_NEIGHBOURS]
        if len(others):
            near = (distances > 0) & (distances <= others[-1] + 1e-6)
            weights = 1 / distances[near]
            matrix[row, np.array(rows)[near]] -= weights / weights.sum()
    return matrix
