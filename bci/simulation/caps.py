"""The electrode caps that a simulated participant can wear."""

from collections.abc import Sequence

from bci.core import electrodes
from bci.core.errors import InputError

# Each cap holds the one before it. Only left and midline sites are listed: the rest are mirrored.
_32 = "Fp1 AF7 F7 Fz FC1 T7 C3 Cz P7 P5 P3 P1 Pz PO7 PO3 POz O1 Oz Iz"
_64 = f"{_32} Fpz AF3 AFz F5 F3 F1 FT7 FC5 FC3 FCz C5 C1 TP7 CP5 CP3 CP1 CPz P9"
_128 = f"""{_64} F9 FT9 TP9 PO9 PO1 I1 AFp1 AFF5h AFF1h FFT7h FFC5h FFC3h FFC1h FTT7h FCC5h FCC3h
    FCC1h TTP7h CCP5h CCP3h CCP1h TPP9h TPP7h CPP5h CPP3h CPP1h PPO9h PPO5h PPO1h POO9h POO1 OI1h"""
_256 = f"""{_128} AF9 AF5 AF1 T9 PO5 AFp7 AFp3 AFF9 AFF7 AFF5 AFF3 AFF1 FFT9 FFT7 FFC5 FFC3 FFC1
    FTT9 FTT7 FCC5 FCC3 FCC1 TTP9 TTP7 CCP5 CCP3 CCP1 TPP9 TPP7 CPP5 CPP3 CPP1 PPO9 PPO7 PPO5 PPO3
    PPO1 POO7 POO3 F7h F5h F3h F1h FT7h FC5h FC3h FC1h T7h C5h C3h C1h TP7h CP5h CP3h CP1h P7h P5h
    P3h P1h PPO3h AFpz AFFz FFCz FCCz CCPz CPPz PPOz POOz"""


def _both_sides(names: str) -> tuple[str, ...]:
    pairs = (site for name in names.split() for site in (name, electrodes.mirror(name)))
    return tuple(dict.fromkeys(pairs))


CAPS = {
    "muse": ("TP9", "AF7", "AF8", "TP10"),
    "openbci": ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"),
    "32": _both_sides(_32),
    "64": _both_sides(_64),
    "128": _both_sides(_128),
    "256": _both_sides(_256),
}


def cap_sites(cap: str | int | Sequence[str]) -> tuple[str, ...]:
    """The sites of a named cap, or of 10-05 names given as a list or separated by commas."""
    if isinstance(cap, str | int):
        cap = CAPS.get(str(cap).strip().casefold()) or str(cap).split(",")
    sites = tuple(electrodes.standard_name(name) for name in cap)
    unknown = [name for name in sites if electrodes.position(name) is None]
    if unknown:
        raise InputError(
            f"--cap cannot use {unknown[0]!r}. Give one of {', '.join(CAPS)}, or 10-05 names "
            "such as PO7,PO8,Fz."
        )
    if not sites or len(set(sites)) < len(sites):
        raise InputError("--cap is empty or names a site twice. Give each site once.")
    return sites
