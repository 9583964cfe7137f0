"""Which electrodes of a cap serve which feature."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci.core import electrodes
from bci.core.errors import InputError

_INDEX = ("P5", "P7", "PO7")
_PARIETAL = ("P3", "PO3", "PO1")
_FRONTAL = ("Fz", "FC1", "FC2")
#: A cap with few sites takes the nearest within this arc, so that a Muse's TP9 still counts.
_REACH_DEG = 65.0
#: A further site joins the nearest only if it is at most this much further away.
_SPREAD_DEG = 20.0


@dataclass(frozen=True)
class Sites:
    """Channel names by use. Left and right are hemispheres, and mirror each other."""

    index_left: tuple[str, ...]
    index_right: tuple[str, ...]
    #: Empty where the cap has no frontal site; PLV is then absent.
    frontal: tuple[str, ...]
    parietal_left: tuple[str, ...]
    parietal_right: tuple[str, ...]
    posterior: tuple[str, ...]
    #: The left and right channel that see the eyes best; empty if there is no such pair.
    eyes: tuple[str, ...] = ()

    def describe(self) -> str:
        index = (
            f"The lateralization index compares {' '.join(self.index_left)} with "
            f"{' '.join(self.index_right)}."
        )
        if not self.frontal:
            return f"{index} There is no frontal electrode, so no PLV is computed."
        return (
            f"{index} The PLV is from {' '.join(self.frontal)} to {' '.join(self.parietal_left)} "
            f"(left) and to {' '.join(self.parietal_right)} (right)."
        )


def _nearest(wanted: Sequence[str], offered: Sequence[str]) -> tuple[str, ...]:
    """The wanted sites that are offered, filled up with the nearest others."""
    if not offered:
        return ()
    cosines = electrodes.positions(offered) @ electrodes.positions(wanted).T
    arcs = np.degrees(np.arccos(np.clip(cosines, -1, 1))).min(axis=1).round(1)
    limit = min(_REACH_DEG, arcs.min() + _SPREAD_DEG)
    chosen = [offered[i] for i in np.argsort(arcs, kind="stable") if arcs[i] <= limit]
    exact = [name for name in wanted if name in offered]
    return tuple(dict.fromkeys([*exact, *chosen]))[: len(wanted)]


def _mirrored(names: Sequence[str]) -> tuple[str, ...]:
    return tuple(map(electrodes.mirror, names))


def posterior_sites(channels: Sequence[str]) -> tuple[str, ...]:
    """Parietal and occipital sites, or all behind the ears where a cap has fewer than two."""
    sites = electrodes.sited(channels)
    depth = electrodes.positions(sites)[:, 1]
    for limit in (-0.5, -0.1):
        if len(behind := [n for n, y in zip(sites, depth, strict=True) if y < limit]) >= 2:
            return tuple(behind)
    return ()


def frontal_pairs(channels: Sequence[str]) -> list[tuple[str, str]]:
    """Left and right sites near the eyes, those that see sideways movements best first."""
    sites = electrodes.sited(channels)
    outer_corner = np.array([-0.77, 0.64, 0.0])
    pairs = [
        (float(place @ outer_corner), name)
        for name, place in zip(sites, electrodes.positions(sites), strict=True)
        if place[0] < -0.01 and electrodes.mirror(name) in sites
    ]
    return [(n, electrodes.mirror(n)) for near, n in sorted(pairs, reverse=True) if near > 0.75]


def find_channels(wanted: Sequence[str], channels: Sequence[str], option: str) -> tuple[str, ...]:
    """The user's channel names in the recording's spelling."""
    known = {name.casefold(): name for name in channels}
    found = [known.get(electrodes.standard_name(name).casefold()) for name in wanted]
    if None in found:
        raise InputError(
            f"{option} names {wanted[found.index(None)]!r}, which is not among the channels. "
            f"Choose from: {', '.join(channels)}."
        )
    return tuple(dict.fromkeys(name for name in found if name))


def choose_sites(
    channels: Sequence[str], left_roi: Sequence[str] = (), right_roi: Sequence[str] = ()
) -> Sites:
    """The published sites, or the nearest symmetric ones that exist among these EEG channels."""
    sites = electrodes.sited(channels)
    places = dict(zip(sites, electrodes.positions(sites), strict=True))
    paired = [name for name in sites if electrodes.mirror(name) in sites]
    behind = [name for name in paired if places[name][0] < -0.01 and places[name][1] < 0.05]
    if left_roi or right_roi:
        left = find_channels(left_roi, channels, "--left-roi")
        right = find_channels(right_roi, channels, "--right-roi")
        if not left or not right or set(left) & set(right):
            raise InputError("Give both --left-roi and --right-roi, with no channel in both.")
        parietal_left, parietal_right = left, right
    else:
        left, parietal_left = _nearest(_INDEX, behind), _nearest(_PARIETAL, behind)
        if not left:
            listed = ", ".join(channels[:16]) + ("…" if len(channels) > 16 else "")
            raise InputError(
                "No left and right pair of posterior electrodes is among these channels: "
                f"{listed}. Name the channels in order with --channels O1,O2,…, or say which lie "
                "over each hemisphere with --left-roi and --right-roi."
            )
        parietal_left = parietal_left or left
        right, parietal_right = _mirrored(left), _mirrored(parietal_left)
    front = [name for name in paired if places[name][1] > 0.1 and name not in (*left, *right)]
    frontal = _nearest(_FRONTAL, front)
    return Sites(
        index_left=left,
        index_right=right,
        frontal=tuple(dict.fromkeys([*frontal, *_mirrored(frontal)])),
        parietal_left=parietal_left,
        parietal_right=parietal_right,
        posterior=tuple(dict.fromkeys([*posterior_sites(channels), *left, *right])),
        eyes=next(iter(frontal_pairs(channels)), ()),
    )
