"""Electrode names, sides and positions of the 10-05 system."""

import re
from collections.abc import Sequence
from functools import cache
from importlib.resources import files

import numpy as np

_OLD_NAMES = {"t3": "T7", "t4": "T8", "t5": "P7", "t6": "P8"}
_EAR_SITES = {"M1": "TP9", "M2": "TP10", "A1": "T9", "A2": "T10"}
_PREFIX = re.compile(r"^eeg[\s_:-]*", re.IGNORECASE)
_REFERENCE = re.compile(
    r"\s*[-:_]\s*(ref|le|re|avg|ave|av|ar|car|gnd|[am][12]|a1a2)$", re.IGNORECASE
)
_SITE_NUMBER = re.compile(r"([A-Za-z]+)(\d+)(h?)")


@cache
def _table() -> dict[str, np.ndarray]:
    lines = files("bci.core").joinpath("electrodes.tsv").read_text(encoding="utf-8").splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    table = {name: np.array(xyz, dtype=float) for name, *xyz in rows}
    return table | {name: table[site] for name, site in _EAR_SITES.items()}


@cache
def _spellings() -> dict[str, str]:
    return {name.casefold(): name for name in _table()} | _OLD_NAMES


def standard_name(label: str) -> str:
    """The 10-05 spelling of a label such as `EEG O1-REF`, `Po7.` or `T5`; else the label."""
    label = label.strip()
    core = _REFERENCE.sub("", _PREFIX.sub("", label)).strip(". ")
    return _spellings().get(core.casefold(), label)


def position(name: str) -> np.ndarray | None:
    """Unit vector (right, front, up) of a standard name; None for any other."""
    return _table().get(name)


def sited(names: Sequence[str]) -> list[str]:
    """The names whose place on the head is known.

    Caps numbered A1…A32, B1…B32 and so on reuse C3 or F7 for other places, so none of theirs is.
    """
    if {"A3", "A4", "A5"} <= set(names):
        return []
    return [name for name in names if name in _table()]


def positions(names: Sequence[str]) -> np.ndarray:
    """Unit vectors (n_channels, 3) of standard names."""
    return np.array([_table()[name] for name in names]).reshape(-1, 3)


def patches(names: Sequence[str], centres: Sequence[str], width: float) -> np.ndarray:
    """Gaussian scalp patterns (n_channels, n_centres) of this SD in head radii, 1 at the centre.

    A channel whose place is not known is 0 in all of them.
    """
    placed, patterns = sited(names), np.zeros((len(names), len(centres)))
    distances = np.linalg.norm(positions(placed)[:, None] - positions(centres), axis=2)
    patterns[np.isin(names, placed)] = np.exp(-((distances / width) ** 2) / 2)
    return patterns


def mirror(name: str) -> str:
    """The site on the other side of the head; a midline or unknown name is its own mirror."""
    match = _SITE_NUMBER.fullmatch(name)
    if name not in _table() or match is None:
        return name
    number = int(match[2])
    return f"{match[1]}{number + 1 if number % 2 else number - 1}{match[3]}"


def flat_positions(names: Sequence[str]) -> np.ndarray:
    """Head-map coordinates (n_channels, 2), nose up, with the nasion and inion at radius 1."""
    return flattened(positions(names))


def flattened(directions: np.ndarray) -> np.ndarray:
    """The same for unit vectors (n, 3) from the centre of the head."""
    x, y, z = directions.T
    radius = np.arccos(np.clip(z, -1, 1)) / (np.pi / 2)
    bearing = np.arctan2(y, x)
    return np.column_stack([radius * np.cos(bearing), radius * np.sin(bearing)])
