"""The 10-05 positions as MNE takes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bci.core import electrodes

#: The radius of the template's spherical head.
SCALP_M = 0.095


def template_montage(names: Sequence[str], centre_m: np.ndarray | float = 0.0) -> Any:
    """An `mne.channels.DigMontage` of these standard sites, on a sphere about `centre_m`."""
    import mne

    places = dict(zip(names, SCALP_M * electrodes.positions(names) + centre_m, strict=True))
    return mne.channels.make_dig_montage(places, coord_frame="head")
