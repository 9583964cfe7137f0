"""The sections of `lateralization` after Thut et al.'s (2006) Figs. 2A and 3."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.spatial import KDTree

from bci.analysis.columns import as_rows
from bci.analysis.kinds.lateralization.intervals import INTERVALS
from bci.analysis.study import GROUP
from bci.core import electrodes
from bci.reports import drawing
from bci.reports.drawing import SIDES
from bci.reports.pages import Section, panels


def sections(tables: Mapping[str, pd.DataFrame]) -> list[Section]:
    return [
        _electrodes(tables["channel_time_course"]),
        *([_baseline(tables["baseline"])] if "baseline" in tables else []),
        *_intervals(tables),
    ]


def _layout(channels: list[str]) -> np.ndarray:
    """Each channel's place on the head, or in a grid unless all have places of their own."""
    if len(electrodes.sited(channels)) == len(channels) >= 8:
        places = electrodes.flat_positions(channels)
        spacing = KDTree(places).query(places, 2, p=np.inf)[0][:, 1]
        if spacing.min() > 0.01:
            return np.asarray(places / np.quantile(spacing, 0.25))
    rows, columns = np.divmod(np.arange(len(channels)), np.ceil(np.sqrt(len(channels))))
    return np.column_stack([columns, -rows])


def _electrodes(courses: pd.DataFrame) -> Section:
    channels = list(courses["channel"].unique())
    alpha = courses.pivot_table("alpha_uv", "time_s", ["channel", "cue"], dropna=False)
    times = alpha.index.to_numpy()
    change = alpha - alpha[times < 0].T.groupby("channel").transform("mean").mean(axis=1)
    limit_uv = float(np.nanquantile(change.abs(), 0.995)) or 1.0
    across = 0.85 * ((times - times[0]) / np.ptp(times) - 0.5)
    figure = Figure(figsize=(8.7, 8.7 if len(channels) >= 8 else 4))
    ax = figure.add_axes((0, 0, 1, 0.95), xmargin=0.02, ymargin=0.03)
    for channel, (x, y) in zip(channels, _layout(channels), strict=True):
        ax.plot(x + across[[0, -1]], [y, y], color="0.8", lw=0.5)
        ax.plot([x + np.interp(0, times, across)] * 2, [y - 0.4, y + 0.4], color="0.8", lw=0.5)
        ax.text(x + across[0], y + 0.3, channel, size=7)
        for cue, colour in SIDES.items():
            ax.plot(x + across, y + 0.4 * change[channel, cue] / limit_uv, color=colour, lw=0.9)
    ax.set_axis_off()
    figure.legend(
        ax.lines[-2:], ["left cue", "right cue"], loc="upper center", ncols=2, frameon=False
    )
    text = (
        f"Alpha amplitude (temporal spectral evolution) from {times[0]:g} to {times[-1]:g} s, "
        "minus its precue mean (Thut et al., 2006, Fig. 2A). Each vertical line marks cue onset "
        f"and spans ± {limit_uv:.2g} µV."
    )
    return Section("Alpha at every electrode", [text], figure)


def _baseline(tests: pd.DataFrame) -> Section:
    text = (
        "Change in alpha amplitude from the baseline (the 1.1 s before the cue) to the cue–target "
        "interval, with two-tailed sign-flip permutation tests, uncorrected. Thut et al. (2006) "
        "found a decrease over the hemisphere contralateral to the cue."
    )
    return Section("Alpha change from baseline", [text], table=as_rows(drawing.headline(tests)))


def _intervals(tables: Mapping[str, pd.DataFrame]) -> list[Section]:
    behavior = tables.get("behavioral_indices")
    figure, axes = panels(1 if behavior is None else 2)
    measures = ["rt_index", "detection_index"]
    for shift, (cue, colour) in zip((-0.06, 0.06), SIDES.items(), strict=True):
        rows = tables["intervals"][tables["intervals"]["cue"] == cue]
        rows = rows.assign(x=rows["interval"].map(INTERVALS.index) + shift)
        drawing.points(axes[0], rows, "x", "index", "index_sem", color=colour, label=f"{cue} cue")
        if behavior is not None:
            rows = behavior[(behavior["cue"] == cue) & (behavior["participant"] != GROUP)]
            rows = rows.assign(x=rows["measure"].map(measures.index).astype(float) + shift)
            drawing.points(axes[1], rows, "x", "index", None, color=colour, ls="")
    axes[0].set_xticks(range(3), INTERVALS)
    axes[0].set(ylabel="Lateralization index", xlim=(-0.5, 2.5))
    for ax in axes:
        drawing.rule(ax, y=0)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    text = (
        "The lateralization index before the cue and in each half of the cue–target interval "
        "(Thut et al., 2006, Fig. 3). Negative values indicate a leftward bias. The table tests "
        "the difference of right minus left cues (two-tailed permutation tests, uncorrected)."
    )
    table = as_rows(drawing.headline(tables["interval_tests"].drop(columns="measure")))
    first = Section("Lateralization index by interval", [text], figure, table)
    if behavior is None:
        return [first]
    axes[1].set_xticks(range(2), ["reaction time", "detection rate"])
    axes[1].set(ylabel="Behavioral index", xlim=(-0.5, 1.5))
    text = (
        "The reaction-time (RT) index is (left − right) / mean and the detection index is (right "
        "− left) / mean, of left and right targets in the same trials. Both are positive for a "
        "rightward advantage, and are plotted in the figure above. Each is tested against zero "
        "and between the cues (two-tailed permutation tests, uncorrected)."
    )
    return [first, Section("Behavioral indices", [text], table=as_rows(drawing.headline(behavior)))]
