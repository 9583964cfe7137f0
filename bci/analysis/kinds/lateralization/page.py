"""The page of `lateralization`."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd

from bci.analysis.columns import as_rows
from bci.analysis.kinds.lateralization import interval_page
from bci.analysis.result import Result
from bci.analysis.study import AS_PREDICTED
from bci.core import electrodes
from bci.reports import colours, drawing
from bci.reports.drawing import AFTER_CUE, SIDES, p_text
from bci.reports.pages import Section, panels

#: Each measure's title, axis label and method.
_MEASURES = {
    "tse": (
        "Alpha amplitude and lateralization index",
        "Amplitude (µV)",
        "Amplitude is the temporal spectral evolution (Thut et al., 2006): the EEG is band-pass "
        "filtered from 4 Hz below to 2 Hz above the individual alpha frequency (IAF), rectified "
        "and smoothed over 100 ms. With 8 or more channels the average reference is used. The "
        "lateralization index is (right ROI − left ROI) / their mean. Attention lowers alpha "
        "contralaterally, so the index should be higher after right than after left cues. The "
        "main test compares its mean in the shaded window between the cues.",
    ),
    "morlet": (
        "Alpha power from Morlet wavelets",
        "Power (arbitrary units)",
        "The same analysis with power from 5-cycle Morlet wavelets at IAF − 1, IAF and IAF + 1 Hz "
        "(Esparza-Iaizzo et al., 2023).",
    ),
}


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    way = (
        AS_PREDICTED if figures["index_difference"] > 0 else ", opposite to the predicted direction"
    )
    verdict = drawing.finding(
        p_value,
        "two-tailed permutation test",
        f"The alpha lateralization index differs between left and right cues{way}",
        "The alpha lateralization index does not differ significantly between left and right cues",
    )
    return (
        f"{verdict} The mean index is {figures['index_left_cue']:.3f} after left cues and "
        f"{figures['index_right_cue']:.3f} after right cues, in {drawing.sample_size(figures)}. A "
        f"median split of the index classifies {100 * figures['median_split_accuracy']:.0f} % of "
        "trials correctly."
    )


def sections(result: Result) -> list[Section]:
    tables = result.tables
    people = tables["participants"].drop(columns=["ami_left_percent", "ami_right_percent"])
    return [
        *(_time_course(tables, measure) for measure in _MEASURES),
        *interval_page.sections(tables),
        _quintiles(tables, result.figures),
        _modulation(tables),
        Section("Results by participant", table=as_rows(people)),
    ]


def _time_course(tables: Mapping[str, pd.DataFrame], measure: str) -> Section:
    title, unit, method = _MEASURES[measure]
    course = tables["time_course"].query("measure == @measure")
    figure, (left, middle, right) = panels(3, width_ratios=[1, 1.5, 1])
    right.sharey(left)
    for cue, colour in SIDES.items():
        rows = course[course["cue"] == cue]
        drawing.band(left, rows, "time_s", "alpha_left", None, color=colour)
        drawing.band(right, rows, "time_s", "alpha_right", None, color=colour)
        drawing.band(middle, rows, "time_s", "index", "index_sem", color=colour, label=f"{cue} cue")
    for ax, name in (
        (left, "Left ROI"),
        (middle, "Lateralization index"),
        (right, "Right ROI"),
    ):
        ax.set(
            title=name, xlabel=AFTER_CUE, ylabel="(right − left) / mean" if ax is middle else unit
        )
        drawing.rule(ax, x=0)
    people = tables["participants"]
    window_s = people["window_start_s"].min(), people["window_end_s"].min()
    middle.axvspan(*window_s, color="0.94", zorder=0)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    text = (
        "Bands show ± 1 standard error: over participants for a group, and over trials for a "
        "single participant's index."
    )
    clusters = tables.get("clusters", pd.DataFrame(columns=["participant", "measure", "p_value"]))
    clusters = clusters[(clusters["measure"] == measure) & (clusters["p_value"] <= 0.05)]
    if clusters.empty:
        return Section(
            title,
            [
                method,
                text,
                "A cluster-based permutation test over time finds no significant cluster.",
            ],
            figure,
        )
    shown = clusters if len(people) == 1 else clusters[clusters["participant"] == "group"]
    for start_s, end_s in zip(shown["start_s"], shown["end_s"], strict=True):
        drawing.mark(middle, np.arange(start_s, end_s + 0.01, 0.02))
    found = (
        "The table lists the clusters in which the index is significantly higher after right cues "
        "(one-tailed cluster-based permutation test over time). Black marks show those of the "
        "group or of the only participant. A cluster's edges are not estimates of onset or offset."
    )
    return Section(title, [method, text, found], figure, as_rows(clusters.drop(columns="measure")))


def _quintiles(tables: Mapping[str, pd.DataFrame], figures: Mapping[str, Any]) -> Section:
    groups = dict(list(tables["quintiles"].groupby("measure"))) if "quintiles" in tables else {}
    figure, (first, *others) = panels(1 + len(groups))
    cues = tables["quintile_cues"]
    drawing.points(first, cues, "quintile", "right_cue_share", None, color=colours.NEUTRAL)
    first.set(ylabel="Proportion of right cues", ylim=(0, 1))
    drawing.rule(first, y=0.5)
    text = [
        "Trials are sorted into quintiles by the lateralization index before the target, from the "
        "lowest (1, leftward bias) to the highest (5, rightward bias), as in Thut et al. (2006). "
        "A split at each run's median index gives the cued side correctly in "
        f"{100 * figures['median_split_accuracy']:.1f} % of trials (permutation test, "
        f"{p_text(figures['median_split_p_value'])})."
    ]
    wording = {
        "rt_s": (
            "Reaction time (s)",
            "reaction time",
            "ms",
            -1000,
            ("quintile_pooled_rt_gain_s", "quintile_pooled_rt_p_value"),
            ("quintile_rt_gain_s", "quintile_rt_p_value"),
        ),
        "detection": (
            "Detection rate",
            "the detection rate",
            "percentage points",
            100,
            ("quintile_pooled_detection_gain", "quintile_pooled_detection_p_value"),
            ("quintile_detection_gain", "quintile_detection_p_value"),
        ),
    }
    for ax, (measure, rows) in zip(others, groups.items(), strict=True):
        axis, name, unit, scale, pooled_keys, within_keys = wording[str(measure)]
        for side, colour in SIDES.items():
            own = rows[rows["target_side"] == side]
            drawing.points(ax, own, "quintile", "mean", "sem", color=colour, label=f"{side} target")
        ax.set(ylabel=axis)
        pooled, within = (
            (scale * figures[slope], p_text(figures[p_value]))
            for slope, p_value in (pooled_keys, within_keys)
        )
        text.append(
            f"As the index shifts toward the target's side, {name} changes by {pooled[0]:+.1f} "
            f"{unit} per quintile (linear trend, two-tailed permutation test, {pooled[1]}). The "
            "cue affects both the index and performance; with the cue controlled for, the change "
            f"is {within[0]:+.1f} {unit} per quintile ({within[1]})."
        )
    for ax in (first, *others):
        ax.set(xlabel="Index quintile", xticks=range(1, 6))
    if others:
        figure.legend(*others[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return Section("Cue and performance by index quintile", text, figure)


def _modulation(tables: Mapping[str, pd.DataFrame]) -> Section:
    alpha = tables["ami_channels"].groupby("channel")["ami_percent"].mean()
    sites = electrodes.sited(list(alpha.index))
    figure, axes = panels(3 if len(sites) >= 8 else 2)
    maps = tables["ami_map"]
    means = maps.groupby(["hemisphere", "frequency_hz", "time_s"])["ami_percent"].mean()
    limit = max(means.abs().quantile(0.995), alpha.abs().max())
    for ax, side in ((axes[0], "left"), (axes[-1], "right")):
        image = drawing.time_frequency(ax, maps[maps["hemisphere"] == side], "ami_percent", limit)
        ax.set(title=f"{side.capitalize()} ROI")
    if len(axes) == 3:
        places = electrodes.flat_positions(sites)
        mne.viz.plot_topomap(
            alpha[sites].to_numpy(),
            places,
            axes=axes[1],
            sphere=float(np.linalg.norm(places, axis=1).max()),
            cmap="RdBu_r",
            vlim=(-limit, limit),
            contours=0,
            show=False,
        )
        axes[1].set(title="8–12 Hz, in the window")
    figure.colorbar(image, ax=axes, label="AMI (%)")
    text = (
        "The attentional modulation index (AMI) is 100 % × (L − R) / (L + R), where L and R are "
        "the power after left and after right cues (van Es et al.). Attention predicts positive "
        "(red) alpha values over the left hemisphere and negative (blue) values over the right. "
        "Power is from 0.5 s Hann windows, with single trials capped at the 98th percentile."
    )
    return Section("Attentional modulation index", [text], figure)
