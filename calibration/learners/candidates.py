"""Spatial filters for the sources that attention may modulate, found without labels."""

import numpy as np

from bci.trials.head_model import hemisphere_patterns, lcmv_filters
from calibration.learners.subspace import Subspace, power

_N_COMPONENTS, _N_ITERATIONS = 14, 20
#: The prior probability of the person's own components, and the part of it that ignores place.
_COMPONENT_PRIOR, _UNIFORM_PRIOR = 0.2, 0.1


def templates(space: Subspace) -> np.ndarray:
    """The `hemisphere_patterns` (n_dimensions, 2, n_templates) in the subspace, of unit length."""
    patterns = hemisphere_patterns(space.setup, space.channel_covariance)
    patterns = np.tensordot(space.axes.T, patterns, 1)
    return patterns / (np.linalg.norm(patterns, axis=0) + 1e-12)


def independent_components(blocks: np.ndarray) -> np.ndarray:
    """Filters (n, n) that jointly diagonalize whitened covariances (n_blocks, n, n).

    Sources whose power varies independently are separated so (Pham and Cardoso 2001). These are
    the quasi-Newton steps of Ablin et al. 2019, which are quick enough to repeat in every fold.
    """
    size = blocks.shape[1]
    flat, identity = blocks.reshape(len(blocks), -1), np.eye(size)
    filters = identity
    for _ in range(_N_ITERATIONS):
        variances = flat @ (filters[:, None] * filters).reshape(-1, size)
        scale = variances.mean(axis=0) + 1e-12
        filters, variances = filters / np.sqrt(scale), variances / scale
        weights = 1 / (variances + 0.05)
        weights /= (weights * variances).sum(axis=0) + 1e-12
        weighted = (weights.T @ flat).reshape(size, size, size)
        gradient = (filters.T[:, None] @ weighted)[:, 0] @ filters * (1 - identity)
        hessian = weights.T @ variances
        step = (hessian.T * gradient - gradient.T) / np.maximum(hessian * hessian.T - 1, 0.01)
        filters = filters - filters @ step.T / max(1.0, np.abs(step).sum(axis=1).max() / 1.8)
    return filters


def beamformers(space: Subspace, patterns: np.ndarray, band: int) -> np.ndarray:
    """LCMV filters (n_dimensions, 2, n_templates × n_ridges) for one band, of any scale."""
    mean, flat = space.means[band], patterns.reshape(len(patterns), -1)
    filters = lcmv_filters(mean, flat, np.trace(mean) / len(space.axes))
    return filters.reshape(len(patterns), 2, -1)


def candidates(space: Subspace, patterns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Filters (n_bands, n_dimensions, 2, n) of unit power, and each hemisphere's prior (2, n).

    Both hemispheres are offered every independent component. Its prior there grows with the sixth
    power of its pattern's cosine with that hemisphere's templates.
    """
    whitener = space.whitener(0, _N_COMPONENTS, 0.0)
    blocks = space.binned[0].reshape(-1, *space.means[0].shape)
    own = whitener @ independent_components(whitener.T @ blocks @ whitener)
    own_patterns = space.means[0] @ own
    own_patterns /= np.linalg.norm(own_patterns, axis=0) + 1e-300
    match = (np.einsum("dst,dk->skt", patterns, own_patterns) ** 6).mean(axis=2) + 1e-12
    match *= match / match.sum(axis=0)
    own_prior = (1 - _UNIFORM_PRIOR) * match / match.sum(axis=1, keepdims=True)
    own_prior += _UNIFORM_PRIOR / own.shape[1]

    banks = []
    for band, mean in enumerate(space.means):
        bank = np.concatenate([beamformers(space, patterns, band), np.stack([own, own], 1)], axis=2)
        sizes = np.sqrt(power(mean, bank.reshape(len(bank), -1)).clip(1e-24))
        banks.append(bank / sizes.reshape(2, -1))
    n_beamformers = banks[0].shape[2] - own.shape[1]
    each = np.full((2, n_beamformers), (1 - _COMPONENT_PRIOR) / n_beamformers)
    return np.array(banks), np.hstack([each, _COMPONENT_PRIOR * own_prior])
