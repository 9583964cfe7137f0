"""The inverted encoding model of Foster et al. (2017).

Power is (n_trials, n_points, n_electrodes), where a point is a time or a time and frequency.
Locations are numbered from 0 around the circle, and each has a channel that peaks at it.
"""

from collections.abc import Sequence

import numpy as np

N_BLOCKS = 3


def basis(n_locations: int) -> np.ndarray:
    """Responses (n_channels, n_locations): half a sinusoid, to the seventh power for eight."""
    apart = np.subtract.outer(np.arange(n_locations), np.arange(n_locations))
    return np.asarray(np.abs(np.cos(np.pi * apart / n_locations)) ** (n_locations - 1))


def partitions(
    rng: np.random.Generator, locations: np.ndarray, n_iterations: int, n_per_block: int
) -> np.ndarray:
    """The trials of three balanced blocks, (n_iterations, 3, n_locations, n_per_block)."""
    drawn = [
        rng.permuted(np.tile(np.flatnonzero(locations == place), (n_iterations, 1)), axis=1)
        for place in range(locations.max() + 1)
    ]
    blocks = [own[:, : N_BLOCKS * n_per_block].reshape(n_iterations, N_BLOCKS, -1) for own in drawn]
    return np.stack(blocks, axis=2)


def _block_means(power: np.ndarray, blocks: np.ndarray, kept: np.ndarray | None) -> np.ndarray:
    """One iteration's mean power, (3, n_points, n_locations, n_electrodes)."""
    weights = np.ones(blocks.shape, np.float32) if kept is None else kept[blocks].astype(np.float32)
    weights[weights.sum(axis=-1) == 0] = 1
    averaging = np.zeros((*blocks.shape[:-1], len(power)), np.float32)
    np.put_along_axis(averaging, blocks, weights / weights.sum(axis=-1, keepdims=True), axis=-1)
    means = averaging.reshape(-1, len(power)) @ power.reshape(len(power), -1)
    return np.asarray(means.reshape(*blocks.shape[:2], *power.shape[1:]).swapaxes(1, 2), float)


def _inverse(means: np.ndarray, right: np.ndarray | None = None) -> np.ndarray:
    """For each block, the pseudo-inverse of the other two's mean; times `right` if given."""
    train = (means.sum(axis=0) - means) / (N_BLOCKS - 1)
    gram = train @ train.swapaxes(-1, -2)
    # A trace of ridge gives the least-norm answer where electrodes are fewer than channels.
    gram += np.eye(train.shape[-2]) * (1e-10 * gram[..., :1, :1] + 1e-300)
    return np.asarray(np.linalg.solve(gram, train if right is None else train @ right))


def responses(power: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """Held-out responses with the delta basis, (n_points, n_channels, n_locations).

    With any square basis C, least squares gives the weights W = B₁C⁻¹, where B₁ is the mean of the
    training blocks. So the responses W⁺B₂ are C times these, which are B₁⁺B₂.
    """
    means = (_block_means(power, iteration, None) for iteration in blocks)
    return np.asarray(sum(_inverse(m, m.swapaxes(-1, -2)).mean(axis=0) for m in means)) / len(
        blocks
    )


def slopes_of_one_model(
    sets: Sequence[tuple[np.ndarray, np.ndarray, np.ndarray]], window: np.ndarray
) -> np.ndarray:
    """Each set's held-out slopes (n_sets, n_points), from one model of all sets in `window`.

    A set is its power, its blocks, and which trials count unless that would empty a block's
    location. Slopes are then linear in the power, so that their time courses can be compared.
    """
    n_iterations, _, n_locations, _ = sets[0][1].shape
    total = np.zeros((len(sets), len(window), n_locations, n_locations))
    for i in range(n_iterations):
        means = np.array([_block_means(power, blocks[i], kept) for power, blocks, kept in sets])
        inverse = _inverse(means[:, :, window].mean(axis=(0, 2)))
        total += (inverse[:, None] @ means.swapaxes(-1, -2)).mean(axis=1)
    return slope(basis(n_locations) @ total / n_iterations)


def offsets(n_locations: int) -> np.ndarray:
    """Steps from a location to each channel, in the order of a tuning function."""
    return np.arange(n_locations) - (n_locations - 1) // 2


def centred(channels: np.ndarray) -> np.ndarray:
    """Responses (…, n_channels, n_locations) as tuning functions (…, n_offsets, n_locations)."""
    places = np.arange(channels.shape[-1])
    return channels[..., (offsets(len(places))[:, None] + places) % len(places), places]


def slope(channels: np.ndarray) -> np.ndarray:
    """The rise of the mean tuning function with each step toward its centre, once folded."""
    distances = np.abs(offsets(channels.shape[-1]))
    steps = distances.max() / 2 - np.arange(distances.max() + 1)
    weights = (steps / (steps @ steps) / np.bincount(distances))[distances]
    return np.asarray(centred(channels).mean(axis=-1) @ weights)


def graded_slope(power: np.ndarray, blocks: np.ndarray) -> np.ndarray:
    """The slope (n_points,) with the graded basis, and a model of its own at each point."""
    return slope(basis(blocks.shape[2]) @ responses(power, blocks))


def onset_s(times: np.ndarray, slopes: np.ndarray) -> float:
    """When the slope first reaches half of its maximum, between samples; NaN if it never rises."""
    if not slopes.max() > 0:
        return np.nan
    first = int(np.argmax(slopes >= slopes.max() / 2))
    around = slice(max(first - 1, 0), first + 1)
    return float(np.interp(slopes.max() / 2, slopes[around], times[around]))


def jackknife_error(estimates: np.ndarray) -> float:
    """The standard error from estimates that each leave one unit out (Miller et al. 1998)."""
    return float(np.sqrt((len(estimates) - 1) * np.var(estimates)))
