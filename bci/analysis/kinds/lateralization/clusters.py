"""One-tailed cluster tests of the index over time, higher after right than after left cues."""

from collections.abc import Iterable

import mne
import numpy as np
import pandas as pd
from scipy import ndimage, stats

from bci.analysis.study import Study
from bci.trials import permutation

#: With fewer people, MNE's sign flips give no p-value under 0.05.
MIN_PEOPLE = 6


def within_runs(
    times: np.ndarray, index: np.ndarray, runs: pd.Series, contrasts: np.ndarray
) -> pd.DataFrame:
    """One person's clusters in the index (n_trials, n_times).

    Each row of `contrasts` weighs the trials for one shuffle of the cues within runs. The
    statistic is the cue's t-value in a regression with an intercept for each run.
    """
    centred = index - pd.DataFrame(index).groupby(runs.to_numpy()).transform("mean").to_numpy()
    slopes, scale = contrasts @ centred, contrasts[0] @ contrasts[0]
    residual = ((centred**2).sum(axis=0) - slopes**2 / scale).clip(1e-30)
    t_values = slopes / np.sqrt(scale * residual / (len(index) - runs.nunique() - 1))
    p_values = permutation.clusters(t_values).p_values
    members = ndimage.find_objects(ndimage.label(np.isfinite(p_values))[0])
    return _table(times, t_values[0], members, [p_values[at][0] for at in members])


def across_people(study: Study, times: np.ndarray, differences: np.ndarray) -> pd.DataFrame:
    """The group's clusters in each person's difference between cues (n_people, n_times)."""
    threshold = stats.t.ppf(0.95, len(differences) - 1)
    if mne.stats.ttest_1samp_no_p(differences).max() <= threshold:
        return _table(times, times, (), ())
    found = mne.stats.permutation_cluster_1samp_test(
        differences,
        threshold,
        study.n_permutations,
        tail=1,
        rng=study.rng("clusters"),
        verbose="error",
    )
    return _table(times, *found[:3])


def _table(
    times: np.ndarray, t_values: np.ndarray, members: Iterable, p_values: Iterable[float]
) -> pd.DataFrame:
    rows = [
        (times[at][0], times[at][-1], t_values[at].sum(), p_value)
        for at, p_value in zip(members, p_values, strict=True)
    ]
    return pd.DataFrame(rows, columns=["start_s", "end_s", "t_sum", "p_value"])


def add(study: Study, measure: str, clusters: pd.DataFrame) -> None:
    study.add("clusters", clusters.assign(measure=measure)[["measure", *clusters]])


def figures(study: Study) -> dict[str, float]:
    """The TSE index's largest cluster, of the group or of the only participant."""
    clusters = study.rows("clusters")
    if not clusters.empty:
        clusters = clusters[(clusters["participant"] == study.who) & (clusters["measure"] == "tse")]
    best = clusters.loc[clusters["t_sum"].idxmax()] if len(clusters) else {}
    return {
        "cluster_p_value": best.get("p_value", np.nan),
        "cluster_start_s": best.get("start_s", np.nan),
        "cluster_end_s": best.get("end_s", np.nan),
    }
