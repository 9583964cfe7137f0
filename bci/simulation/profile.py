"""The form that attention's effect takes in one person: where, in which band, when and how much."""

import math
from dataclasses import dataclass, replace

import numpy as np

from bci.simulation.traits import Traits

_Turns = tuple[tuple[float, ...], ...]
_NO_TURNS = ((0.0, 0.0, 0.0),) * 2
#: `Profile.increase` for a pure decrease, an even balance and a pure increase.
_DECREASE, _BOTH, _INCREASE = 0.09, 0.37, 0.64


@dataclass(frozen=True, kw_only=True)
class Profile:
    """The defaults are the textbook effect. Pairs are for the left and the right hemisphere."""

    #: Rotation vectors, in radians, of the sources about the head's centre and of their moments.
    moves: _Turns = _NO_TURNS
    tilts: _Turns = _NO_TURNS
    #: The sources' frequency less the person's alpha peak, and their bandwidth.
    offset_hz: float = 0.0
    width_hz: float = 1.2
    #: The frequency of a beta rhythm at the same sources that follows attention too.
    beta_hz: float | None = None
    #: How long the effect takes to build up, and how long after its onset it ends by itself.
    rise_s: float = 0.2
    duration_s: float = math.inf
    #: What attention adds to every source, in units of the decrease at the attended place.
    increase: float = 0.25
    #: Factors on `Traits.strength`.
    strengths: tuple[float, float] = (1.0, 1.0)


def profile_of(traits: Traits) -> Profile:
    """The textbook effect, or with `traits.varied` the one that the seed gives on every day.

    A varied effect has sources that are moved and tilted. Its band is at the alpha peak, narrow
    and beside it, or half in beta. It is steady, brief or late, and is a decrease, an increase,
    both, or in one hemisphere only.
    """
    if not traits.varied:
        return Profile()
    rng = np.random.default_rng([traits.seed, 7])
    band, course, balance = rng.integers([3, 3, 4])
    size = rng.uniform(0.7, 1.6)
    one_sided = (size, 0.0) if rng.random() < 0.5 else (0.0, size)
    profile = Profile(
        moves=tuple(map(tuple, rng.normal(0, 0.2, (2, 3)).tolist())),
        tilts=tuple(map(tuple, rng.normal(0, 0.55, (2, 3)).tolist())),
        increase=(_DECREASE, _INCREASE, _BOTH, _BOTH)[balance],
        strengths=one_sided if balance == 3 else (size, size),
    )
    if band == 1:
        offset_hz = float(rng.choice([-1, 1]) * rng.uniform(1, 2))
        profile = replace(profile, offset_hz=offset_hz, width_hz=0.6)
    elif band == 2:
        profile = replace(profile, beta_hz=rng.uniform(16, 24))
    if course == 1:
        profile = replace(profile, duration_s=rng.uniform(0.8, 1.1))
    elif course == 2:
        profile = replace(profile, rise_s=rng.uniform(1.4, 2))
    return profile
