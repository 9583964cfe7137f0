"""The left and the right fronto-parietal network compared, around one event."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.kinds.synchrony import locking as measures
from bci.analysis.methods import spectra
from bci.analysis.study import Study
from bci.trials import permutation

FREQS = np.geomspace(2.6, 42, 16)
#: (event, reference, measure, window) -> null array (n_rows, 2) of contra- and ipsilateral values.
Nulls = dict[tuple[str, str, str, str], np.ndarray]

#: Wavelet phases change little in this time, so PLV across trials is taken at such steps.
_STEP_S = 0.04
_MAP_PERMUTATIONS = 200


@dataclass(frozen=True)
class Locking:
    """An event, the epoch that is mirrored, the windows tested and the times shown."""

    event: str
    span_s: tuple[float, float]
    windows_s: tuple[tuple[float, float], ...]
    shown_s: tuple[float, float]

    @property
    def names(self) -> list[str]:
        return [f"from {start:g} to {end:g} s" for start, end in self.windows_s]

    def masks(self, times: np.ndarray) -> dict[str, np.ndarray]:
        """Each window's times. Those after a cue adjoin, and are also taken together as "all"."""
        windows = dict(zip(self.names, self.windows_s, strict=True))
        if self.event == "cue":
            windows["all"] = (self.windows_s[0][0], self.windows_s[-1][1])
        return {k: (times > a - 1e-6) & (times < b - 1e-6) for k, (a, b) in windows.items()}


@dataclass(frozen=True)
class _Wavelet:
    """One frequency's PLV: `trials` is (network, cue, n_rows, n_steps), with left first."""

    trials: np.ndarray
    #: (measure, window) -> (network, n_trials).
    single: dict[tuple[str, str], np.ndarray]
    #: Squared PLV between all sites, where the windows are also taken together.
    matrices: np.ndarray | None


@dataclass(frozen=True)
class SingleTrials:
    """Each trial's connectivity across time in the band, with the reference as recorded."""

    #: Window -> PLV (network, n_trials), with left first.
    plv: dict[str, np.ndarray]
    #: Squared PLV (n_trials, n_sites, n_sites) over all bins after a cue; empty around a target.
    matrices: np.ndarray


def _crossed(values: np.ndarray) -> np.ndarray:
    """(network, cue, …) as (…, 2): contralateral and ipsilateral."""
    return np.stack([values[0, 1] + values[1, 0], values[0, 0] + values[1, 1]], axis=-1) / 2


def compare(
    study: Study,
    references: Mapping[str, CleanedRuns],
    nodes: Sequence[Sequence[str]],
    trials: pd.DataFrame,
    locking: Locking,
    band: np.ndarray,
) -> tuple[Nulls, SingleTrials]:
    """The null arrays from shuffling cues within runs, and each trial's connectivity.

    The signals hold the frontal, the left and the right sites of `nodes`, in that order.
    """
    signal = references["recorded"]
    rows, times = signal.rows(trials, locking.event), signal.times(locking.span_s)
    steps = np.arange(locking.shown_s[0] + _STEP_S / 2, locking.shown_s[1], _STEP_S).round(3)
    right = (trials["side"] == "right").to_numpy()
    labels = right[
        permutation.orders(study.rng(locking.event), study.n_permutations, trials["run"])
    ]

    def wavelet(job: tuple[str, float]) -> _Wavelet:
        reference, hz = job
        epochs = references[reference].epochs(rows, locking.span_s)
        edges = np.cumsum([len(node) for node in nodes[:2]])
        coefficients = spectra.morlet(epochs, signal.sfreq, hz)
        frontal, *parietal = np.split(coefficients, edges, axis=2)
        both = [measures.pair_phasors(frontal, side) for side in parietal]
        sets = labels if hz in band else labels[: 1 + _MAP_PERMUTATIONS]
        at = signal.nearest(locking.span_s, steps)
        across = [[measures.plv_across_trials(p[:, at], s) for s in (~sets, sets)] for p in both]
        single, matrices = {}, None
        for name, inside in locking.masks(times).items() if hz in band else ():
            parts = [phasors[:, inside] for phasors in both]
            single["plv_across_time", name] = [measures.plv_across_time(p) for p in parts]
            single["phase_linearity", name] = [
                measures.phase_linearity(p, signal.sfreq) for p in parts
            ]
            if reference == "recorded":
                power = [np.mean(np.abs(side[:, inside]) ** 2, axis=(1, 2)) for side in parietal]
                single["power_db", name] = [10 * np.log10(p + 1e-30) for p in power]
                if name == "all":
                    matrices = measures.squared_plv_matrices(coefficients[:, inside])
        pairs = {key: np.array(pair) for key, pair in single.items()}
        return _Wavelet(np.array(across), pairs, matrices)

    jobs = [(r, hz) for r in references for hz in FREQS if hz in band or r == "recorded"]
    step = f"Wavelets and permutations around the {locking.event}"
    found = dict(zip(jobs, study.map(step, wavelet, jobs), strict=True))
    for hz in FREQS:
        difference = -np.diff(_crossed(found["recorded", hz].trials))[..., 0]
        z = permutation.standardized(difference[: 1 + _MAP_PERMUTATIONS])[0]
        columns = {"locked_to": locking.event, "frequency_hz": hz, "time_s": steps}
        study.add("spectrum", **columns, plv_difference=difference[0], z=z)

    nulls: Nulls = {}
    each_trial = {}
    shares = [sets / sets[0].sum() for sets in (~labels, labels)]
    for reference in references:
        wavelets = [found[reference, hz] for hz in band]
        plv = np.mean([one.trials for one in wavelets], axis=0)
        for name, inside in locking.masks(steps).items():
            window = plv[..., inside].mean(axis=-1, dtype=float)
            nulls[locking.event, reference, "plv_across_trials", name] = _crossed(window)
            if reference == "recorded":
                by_cue = (window[1, :, 0] - window[0, :, 0]) * [1, -1]
                columns = {"locked_to": locking.event, "window": name, "side": ["left", "right"]}
                study.add("by_cue", **columns, plv_difference=by_cue)
        for measure, name in wavelets[0].single:
            values = np.mean([one.single[measure, name] for one in wavelets], axis=0, dtype=float)
            means = np.array([[share @ network for share in shares] for network in values])
            nulls[locking.event, reference, measure, name] = _crossed(means)
            if (reference, measure) == ("recorded", "plv_across_time"):
                each_trial[name] = values
        for network, cue in np.ndindex(2, 2):
            study.add(
                "time_course",
                locked_to=locking.event,
                reference=reference,
                network=("left", "right")[network],
                cue=("left", "right")[cue],
                time_s=steps,
                plv=plv[network, cue, 0],
            )
    matrices = [one.matrices for one in found.values() if one.matrices is not None]
    return nulls, SingleTrials(each_trial, np.mean(matrices, axis=0) if matrices else np.empty(0))
