"""A four-shell spherical head, and where one person's sources lie in it.

Coordinates are (right, front, up), in scalp radii.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from bci.core import electrodes
from bci.simulation.profile import Profile, profile_of
from bci.simulation.traits import Traits

#: The visual-field direction that each attention source serves. The first four, on the right of
#: the field, lie in the left hemisphere.
FIELD_DEG = np.array([67.5, 22.5, -22.5, -67.5, 112.5, 157.5, 202.5, 247.5])

#: Columns of `Head.rhythms`.
ATTENTION = slice(0, 8)
HEMISPHERES = (slice(0, 4), slice(4, 8))
VISUAL_ALPHA = slice(0, 10)
MU = slice(10, 12)
FRONTAL, RHYTHM, GAMMA = 12, 13, 14
N_RHYTHMS = 15

# The upper field is served by ventral cortex and the lower field by dorsal cortex.
_LEFT_SITES = ("O1", "PO7", "PPO5", "PPO1")
_SITES = (*_LEFT_SITES, *map(electrodes.mirror, _LEFT_SITES), "Oz", "POz", "C3", "C4", "FFCz")
_RMS_UV = (*[3.2] * 8, 4.0, 4.0, 3.0, 3.0, 4.5)
_PARIETAL = (("P3", "PO3", "PO7"), ("P4", "PO4", "PO8"))

# Three dipoles in a uniform sphere stand for one inside brain, fluid, skull and scalp (Berg and
# Scherg 1994): each one's eccentricity and weight, for MNE-Python's default shells.
_BERG = ((0.944836, 0.136856), (0.667760, 0.683695), (-0.291317, -0.010181))


def lead_field(sensors: np.ndarray, places: np.ndarray, moments: np.ndarray) -> np.ndarray:
    """Potentials (n_sources, n_channels) of dipoles at unit-vector sensors, in arbitrary units."""
    total = np.zeros((len(places), len(sensors)))
    for eccentricity, weight in _BERG:
        ray = sensors - eccentricity * places[:, None]
        length = np.linalg.norm(ray, axis=2, keepdims=True)
        along = np.sum(ray * sensors, axis=2, keepdims=True)
        field = 2 * ray / length**3 + (ray + length * sensors) / (length * (length + along))
        total += weight * np.einsum("sck,sk->sc", field, moments)
    return total


@dataclass(frozen=True)
class Head:
    """One person in one cap. Patterns are (n_sources, n_channels), in µV for a source of RMS 1."""

    iaf_hz: float
    bias: float
    gamma_hz: float
    #: The exponent of the background's 1/f spectrum.
    exponent: float
    #: The `ease` at which the person sees about half of the targets.
    threshold: float
    #: Where the rhythms' sources are, (N_RHYTHMS, 3).
    places: np.ndarray
    rhythms: np.ndarray
    #: Each attention source's weight in the left and the right parietal signal, (8, 2).
    parietal: np.ndarray
    #: Scaled so that a channel's mean variance is 1.
    background: np.ndarray
    #: What tells the two orientations of the left and of the right stimulus apart, peak 1.
    codes: np.ndarray
    #: For a degree of gaze to the right, a degree upward, and a blink.
    eyes: np.ndarray
    #: The left and right temporal muscles and the neck, peak 1.
    muscles: np.ndarray
    #: The share of the mains hum that each channel picks up.
    line: np.ndarray


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(vectors / np.linalg.norm(vectors, axis=-1, keepdims=True))


def _dipoles(
    rng: np.random.Generator, sites: Sequence[str], tilt: float
) -> tuple[np.ndarray, np.ndarray]:
    """Places under scalp sites, and moments that lean from radial, scaled to a unit peak."""
    outward = _unit(electrodes.positions(sites) + rng.normal(0, 0.06, (len(sites), 3)))
    places = outward * rng.uniform(0.66, 0.78, (len(sites), 1))
    moments = _unit(outward + rng.normal(0, tilt, outward.shape))
    return places, moments / np.diag(lead_field(outward, places, outward))[:, None]


def _near(sensors: np.ndarray, place: Sequence[float], reach: float) -> np.ndarray:
    return np.asarray(np.exp(-np.linalg.norm(sensors - place, axis=1) / reach))


def _eyes(sensors: np.ndarray) -> np.ndarray:
    """Scaled to 10 µV a degree between F8 and F7, and to blinks of 130 µV at Fp1."""
    probes = np.vstack([sensors, electrodes.positions(["F8", "Fp1"])])
    across = _near(probes, (0.65, 0.75, -0.1), 0.5) - _near(probes, (-0.65, 0.75, -0.1), 0.5)
    up = _near(probes, (0.35, 0.95, 0.1), 0.4) + _near(probes, (-0.35, 0.95, 0.1), 0.4)
    return np.array([5 * across / across[-2], 6 * up / up[-1], 130 * up / up[-1]])[:, :-2]


def _background(rng: np.random.Generator, sensors: np.ndarray) -> np.ndarray:
    """The field of 300 scattered dipoles, reduced to the 64 components that carry nearly all."""
    places = _unit(rng.normal(size=(300, 3))) * rng.uniform(0.5, 0.82, (300, 1))
    places[:, 2] = np.abs(places[:, 2] + 0.2) - 0.2
    field = lead_field(sensors, places, _unit(_unit(places) + rng.normal(0, 0.7, places.shape)))
    _, sizes, patterns = np.linalg.svd(field, full_matrices=False)
    mixing = (sizes[:, None] * patterns)[:64]
    return np.asarray(mixing / np.sqrt(np.sum(mixing**2) / len(sensors)))


def _worn(traits: Traits, sites: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """Where the electrodes really sit on this day, and their gains."""
    ideal = electrodes.positions(sites)
    rng = np.random.default_rng([traits.seed, 1])
    turn = rng.normal(0, 0.025, 3)
    gains = np.exp(rng.normal(0, 0.04, len(sites)))
    sensors = ideal + rng.normal(0, 0.015, ideal.shape)
    if traits.day:
        rng = np.random.default_rng([traits.seed, 2, traits.day])
        turn += rng.normal(0, 0.04, 3)
        gains *= np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.08, len(sites)))
    return Rotation.from_rotvec(turn).apply(_unit(sensors)), gains


def _displace(profile: Profile, places: np.ndarray, moments: np.ndarray) -> None:
    """Move each hemisphere's attention sources along the cortex and tilt them, in place."""
    for own, move, tilt in zip(HEMISPHERES, profile.moves, profile.tilts, strict=True):
        places[own] = Rotation.from_rotvec(move).apply(places[own])
        moments[own] = (Rotation.from_rotvec(move) * Rotation.from_rotvec(tilt)).apply(moments[own])


def make_head(traits: Traits, sites: Sequence[str], sfreq: float) -> Head:
    """The head that `traits.seed` gives. Its sources are the same under every cap."""
    rng = np.random.default_rng([traits.seed, 0])
    iaf_hz, bias = float(np.clip(rng.normal(10.2, 0.8), 8.5, 12)), rng.normal(0, 0.15)
    bias = bias if traits.bias is None else traits.bias
    sensors, gains = _worn(traits, sites)

    places, moments = _dipoles(rng, _SITES, 0.3)
    if traits.varied:
        _displace(profile_of(traits), places, moments)
    sizes = np.array(_RMS_UV) * np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.1, len(_SITES)))
    sizes[ATTENTION] *= np.exp(np.repeat([-bias / 2, bias / 2], 4))
    visual_place, visual_moment = _dipoles(rng, ["POOz"], 0.2)
    places = np.vstack([places, visual_place, visual_place])
    rhythm_uv = 0 if traits.rhythm_hz is None else 12
    moments = np.vstack([moments * sizes[:, None], rhythm_uv * visual_moment, 3 * visual_moment])

    parietal = np.zeros((8, 2))
    for side, (own, region) in enumerate(zip(HEMISPHERES, _PARIETAL, strict=True)):
        field = lead_field(electrodes.positions(region), places[own], moments[own])
        parietal[own, side] = field.mean(axis=1)
    muscles = [_near(sensors, place, 0.3) for place in electrodes.positions(["FT7", "FT8", "Iz"])]
    return Head(
        iaf_hz=float(traits.iaf_hz or iaf_hz),
        bias=bias,
        gamma_hz=min(rng.uniform(56, 68), 0.35 * sfreq),
        exponent=rng.uniform(1.1, 1.6),
        threshold=float(np.exp(rng.normal(0, 0.12))),
        places=places,
        rhythms=lead_field(sensors, places, moments) * gains,
        parietal=parietal,
        codes=lead_field(sensors, *_dipoles(rng, ["PO8", "PO7"], 0.5)) * gains,
        background=_background(rng, sensors) * gains,
        eyes=_eyes(sensors) * gains,
        muscles=np.array(muscles) * gains,
        line=rng.uniform(0.5, 1.5, len(sites)),
    )
