"""The signal that provides phase: one channel for each hemisphere."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from bci.analysis import selection
from bci.analysis.cleaning import CleanedRuns
from bci.analysis.kinds.phase import beamformer
from bci.analysis.kinds.phase.meg import meg_info
from bci.analysis.study import Person, Study
from bci.core.errors import InputError

SOURCES = ("sensors", *beamformer.REGIONS, "gamma")
_N_MEG_SENSORS = 8


@dataclass(frozen=True)
class PhaseSource:
    name: str
    forward: Any
    left_roi: Sequence[str]
    right_roi: Sequence[str]

    def __post_init__(self) -> None:
        if self.name not in SOURCES:
            raise InputError(
                f"--source cannot be {self.name!r}. Choose from: {', '.join(SOURCES)}."
            )
        if self.name == "sensors" and self.forward is not None:
            raise InputError(
                "--forward applies only to a beamformer. Add --source parietal, for example."
            )
        if self.name != "sensors" and (self.left_roi or self.right_roi):
            raise InputError("--left-roi and --right-roi name sensors. Use --source sensors.")

    def channels(
        self,
        study: Study,
        person: Person,
        signal: CleanedRuns,
        rows: np.ndarray,
        window_s: tuple[float, float],
    ) -> CleanedRuns:
        """The channels "left" and "right". `rows` are the stimulus onsets."""
        info = meg_info(person.recordings)
        if self.name == "sensors":
            data = self._sensors(study, person, signal, info)
        else:
            (data,) = study.map(
                "Beamformer",
                lambda info: self._virtual(study, signal, info, rows, window_s),
                [info],
            )
        lost = np.repeat(signal.lost.all(axis=1, keepdims=True), 2, axis=1)
        data = (data / data.std(axis=0)).astype(np.float32)
        return replace(signal, data=data, lost=lost, channels=("left", "right"))

    def _sensors(self, study: Study, person: Person, signal: CleanedRuns, info: Any) -> np.ndarray:
        clusters: list[Sequence[str]] = []
        if info is None or self.left_roi or self.right_roi:
            sites = selection.sites_of(person, signal, self.left_roi, self.right_roi)
            clusters += [sites.parietal_left, sites.parietal_right]
        else:
            directions = beamformer.sensor_directions(info, signal.channels)
            for side in (-1, 1):
                nearest = np.argsort(-directions @ beamformer.under("PO3", side))[:_N_MEG_SENSORS]
                clusters.append([signal.channels[i] for i in nearest])
        study.note(
            "Phase is from the first principal component of {} (left) and of {} (right).".format(
                *map(" ".join, clusters)
            )
        )
        signal = signal.average_referenced() if info is None else signal
        return np.column_stack([beamformer.first_component(signal.pick(c).data) for c in clusters])

    def _virtual(
        self,
        study: Study,
        signal: CleanedRuns,
        info: Any,
        rows: np.ndarray,
        window_s: tuple[float, float],
    ) -> np.ndarray:
        head = beamformer.head_model(signal, info, self.forward)
        model = "a spherical template" if self.forward is None else "the given forward model"
        if self.name != "gamma":
            study.note(f"Phase is from an LCMV beamformer in the {self.name} region, with {model}.")
            return beamformer.region_channels(head, self.name, rows, window_s[1])
        gamma = beamformer.gamma_maximum(head, rows, window_s)
        study.note(
            f"Phase is from an LCMV beamformer with {model}, at the source where {gamma.hz:.0f} "
            f"Hz power increases most (t = {gamma.t_values[0]:.1f} left, {gamma.t_values[1]:.1f} "
            "right). A maximum with t < 4 may be noise."
        )
        x, y, z = 1000 * (gamma.places + head.centre).T
        study.add(
            "sources",
            hemisphere=["left", "right"],
            gamma_hz=gamma.hz,
            t=gamma.t_values,
            x_mm=x,
            y_mm=y,
            z_mm=z,
        )
        return gamma.channels
