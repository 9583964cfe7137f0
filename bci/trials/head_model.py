"""Where attention-related alpha may come from, as scalp patterns through a template head."""

from functools import lru_cache

import numpy as np

from bci.core import electrodes
from bci.core.montage import SCALP_M, template_montage
from bci.features.setup import MIN_CHANNELS_TO_REFERENCE, FeatureSetup

#: Alpha modulated by spatial attention is strongest over lateral parieto-occipital cortex: this
#: direction lies between P4, PO4 and PO8. Sources scatter about it by a quarter radian, and two in
#: seven nearly twice as widely, for heads and caps that differ from the template.
_CENTRE = np.array([0.5, -0.72, 0.48])
_SCATTER = 0.25
_DEPTH_RANGE = (0.55, 0.85)
#: Half of the dipoles are nearly radial, as on a gyrus. The others point almost anywhere.
_TILTS = (0.35, 0.8)
N_SOURCES = 48
#: Light regularization needs a true head model; heavy regularization forgives its errors.
_RIDGES = (0.01, 0.3)


def _right_sources() -> tuple[np.ndarray, np.ndarray]:
    """Places (in head radii) and orientations (N_SOURCES, 3), spread evenly over the prior."""
    from scipy.stats import norm, qmc

    uniform = qmc.Halton(6, scramble=False).random(N_SOURCES + 1)[1:]
    normal = norm.ppf(uniform)
    centre = _CENTRE / np.linalg.norm(_CENTRE)
    across = np.linalg.svd(centre[None])[2][1:]
    scatter = _SCATTER * np.where(np.arange(N_SOURCES) % 7 < 2, 1.8, 1.0)
    outward = centre + scatter[:, None] * normal[:, :2] @ across
    outward[:, 0] = np.maximum(np.abs(outward[:, 0]), 0.1)
    outward /= np.linalg.norm(outward, axis=1, keepdims=True)
    depth = _DEPTH_RANGE[0] + uniform[:, 2] * np.ptp(_DEPTH_RANGE)
    tilt = np.where(7 * np.arange(N_SOURCES) % 17 < 8, *_TILTS)
    return outward * depth[:, None], outward + tilt[:, None] * normal[:, 3:]


@lru_cache(maxsize=8)
def source_patterns(channels: tuple[str, ...]) -> np.ndarray:
    """Patterns (n_channels, 2 N_SOURCES) against the average: the left sources, then the right."""
    import mne

    mirror = np.array([-1.0, 1.0, 1.0])
    places, orientations = (np.vstack([part * mirror, part]) for part in _right_sources())
    with mne.use_log_level("error"):
        info = mne.create_info(list(channels), 100.0, "eeg")
        info.set_montage(template_montage(channels))
        sources = mne.setup_volume_source_space(pos={"rr": places * SCALP_M, "nn": orientations})
        sphere = mne.make_sphere_model((0.0, 0.0, 0.0), SCALP_M)
        forward = mne.make_forward_solution(info, None, sources, sphere, meg=False)
    fields = forward["sol"]["data"].reshape(len(channels), -1, 3)
    patterns = np.einsum("csk,sk->cs", fields, orientations)
    patterns -= patterns.mean(axis=0)
    return patterns / np.linalg.norm(patterns, axis=0)


def hemisphere_patterns(setup: FeatureSetup, covariance: np.ndarray) -> np.ndarray:
    """Expected patterns (n_decoded, 2, n_patterns) of the left and the right hemisphere.

    They are the head model's dipoles where the cap allows, and the index sites by themselves.
    `covariance` is that of the decoded channels.
    """
    names, sides = setup.decoded, (setup.sites.index_left, setup.sites.index_right)
    size = max(map(len, sides))
    picks = [setup.pick(np.resize(side, size).tolist()) for side in sides]
    patterns = np.einsum("cd,sck->dsk", setup.pick(names), picks)
    sited = tuple(electrodes.sited(names))
    behind = electrodes.positions(sited)[:, 1] < -0.5
    if len(sited) < MIN_CHANNELS_TO_REFERENCE or behind.sum() < 2:
        return np.asarray(patterns)
    dipoles = source_patterns(sited)
    if len(sited) < len(names):
        dipoles = _extended(dipoles, np.isin(names, sited), covariance)
    dipoles = dipoles.reshape(len(names), 2, N_SOURCES)[:, :, : 2 * len(sited)]
    return np.concatenate([dipoles, patterns], axis=2)


def lcmv_filters(covariance: np.ndarray, patterns: np.ndarray, variance: float) -> np.ndarray:
    """Beamformers (C + λI)⁻¹ a of any scale: (n, n_patterns × n_ridges) for (n, n_patterns).

    Each ridge λ is a share of `variance`, the mean variance of a channel.
    """
    identity = np.eye(len(covariance))
    solved = [np.linalg.solve(covariance + r * variance * identity, patterns) for r in _RIDGES]
    return np.stack(solved, axis=2).reshape(len(patterns), -1)


def _extended(patterns: np.ndarray, known: np.ndarray, covariance: np.ndarray) -> np.ndarray:
    """Patterns over all channels, with those of unknown position predicted from the others."""
    reference = np.eye(len(known)) - known[:, None] / known.sum()
    covariance = reference.T @ covariance @ reference
    among = covariance[np.ix_(known, known)]
    among += 1e-3 * np.trace(among) / len(among) * np.eye(len(among))
    return covariance[:, known] @ np.linalg.solve(among, patterns)
