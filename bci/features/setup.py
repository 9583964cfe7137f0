"""What the features are computed from, and the spatial references that follow from it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bci.core import electrodes
from bci.core.errors import InputError
from bci.features.hjorth import hjorth_matrix
from bci.features.kernels import DEFAULT_BAND_HZ
from bci.features.sites import Sites, choose_sites

PlvReference = Literal["average", "hjorth", "recorded"]
PlvMeasure = Literal["plv", "imaginary"]

#: With fewer channels, an average reference would mostly subtract one side from the other.
MIN_CHANNELS_TO_REFERENCE = 6


@dataclass(frozen=True)
class FeatureSetup:
    """Matrices here are (n_channels, n_outputs), to multiply a frame from the right."""

    #: The EEG channels, then any EOG channels.
    channels: tuple[str, ...]
    n_eeg: int
    sites: Sites
    band_hz: tuple[float, float]
    plv_reference: PlvReference = "average"
    plv_measure: PlvMeasure = "plv"
    #: Whether frames hold all the `decoding_bands`, or alpha alone.
    multiband: bool = True

    @classmethod
    def plain(cls, eeg: Sequence[str], eog: Sequence[str]) -> "FeatureSetup":
        """For any cap, with the default alpha band, and the published sites if it has them."""
        try:
            sites = choose_sites(eeg)
        except InputError:
            sites = Sites((), (), (), (), (), ())
        return cls((*eeg, *eog), len(eeg), sites, DEFAULT_BAND_HZ, multiband=False)

    @property
    def eeg(self) -> tuple[str, ...]:
        return self.channels[: self.n_eeg]

    @property
    def decoded(self) -> tuple[str, ...]:
        """The channels that a decoder may use: all but those near the eyes."""
        sited = electrodes.sited(self.eeg)
        depth = electrodes.positions(sited)[:, 1]
        front = {name for name, y in zip(sited, depth, strict=True) if y > 0.4}
        return tuple(n for n in self.eeg if n not in front or n in self.sites.posterior)

    def pick(self, names: Sequence[str]) -> np.ndarray:
        """These channels as recorded."""
        return np.eye(len(self.channels))[:, [self.channels.index(name) for name in names]]

    def averaged(self, names: Sequence[str], among: Sequence[str]) -> np.ndarray:
        """These channels against the average of `among`, if there are enough for that."""
        if len(among) < MIN_CHANNELS_TO_REFERENCE:
            return self.pick(names)
        return self.pick(names) - self.pick(among).mean(axis=1, keepdims=True)

    def plv_signals(self) -> np.ndarray:
        """The frontal, left parietal and right parietal sites in the PLV's reference."""
        sites = self.sites
        names = (*sites.frontal, *sites.parietal_left, *sites.parietal_right)
        if self.plv_reference == "hjorth":
            rows = [self.eeg.index(name) for name in names]
            return self.pick(self.eeg) @ hjorth_matrix(self.eeg)[rows].T
        return self.averaged(names, self.eeg if self.plv_reference == "average" else ())

    def local_signals(self) -> np.ndarray:
        """Signals whose power is the overall level of alpha, with no one source dominating it."""
        names = self.decoded
        if len(electrodes.sited(names)) < max(len(names), MIN_CHANNELS_TO_REFERENCE):
            return self.averaged(names, names)
        return self.pick(names) @ hjorth_matrix(names).T

    def eye_signals(self) -> np.ndarray:
        """A signal that sees blinks, and one that sees sideways looks; zero where there is none."""
        signals = np.zeros((len(self.channels), 2))
        if self.sites.eyes:
            left, right = self.pick(self.sites.eyes).T
            signals[:, 0] = (left + right) / 2 - self.pick(self.decoded).mean(axis=1)
            signals[:, 1] = right - left
        eog = self.channels[self.n_eeg :]
        if sideways := [name for name in eog if "h" in name.casefold()][:2]:
            signals[:, 1] = self.pick(sideways) @ [1.0, -1.0][: len(sideways)]
        return signals
