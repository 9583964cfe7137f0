"""The page of `lateralization`."""

from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd

from bci.analysis.kinds.lateralization import interval_page
from bci.analysis.result import Result
from bci.analysis.study import AS_PREDICTED
from bci.core import electrodes
from bci.reports import colours, drawing
from bci.reports.drawing import AFTER_CUE, SIDES, p_text
from bci.reports.pages import Section, panels

_MEASURES = {
    "tse": ("Temporal spectral evolution, IAF − 4 to + 2 Hz", "Amplitude (µV)"),
    "morlet": ("Morlet power, IAF ± 1 Hz", "Power (arbitrary units)"),
}


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    way = AS_PREDICTED if figures["index_difference"] > 0 else ", against the usual sign"
    verdict = drawing.verdict(
        p_value,
        f"The alpha index differs between cues{way}",
        "The alpha index is not shown to differ between cues",
    )
    return (
        f"{verdict} It is {figures['index_left_cue']:.3f} after left and "
        f"{figures['index_right_cue']:.3f} after right cues, over {drawing.who(figures)}. A median "
        f"split classifies {100 * figures['median_split_accuracy']:.0f} % of trials correctly."
    )


def sections(result: Result) -> list[Section]:
    tables = result.tables
    people = tables["participants"].drop(columns=["ami_left_percent", "ami_right_percent"])
    return [
        *(_time_course(tables, measure) for measure in _MEASURES),
        *interval_page.sections(tables),
        _quintiles(tables, result.figures),
        _modulation(tables),
        Section("Each participant", table=drawing.as_rows(people)),
    ]


def _time_course(tables: Mapping[str, pd.DataFrame], measure: str) -> Section:
    title, unit = _MEASURES[measure]
    course = tables["time_course"].query("measure == @measure")
    figure, (left, middle, right) = panels(3, width_ratios=[1, 1.5, 1])
    right.sharey(left)
    for cue, colour in SIDES.items():
        rows = course[course["cue"] == cue]
        drawing.band(left, rows, "time_s", "alpha_left", None, color=colour)
        drawing.band(right, rows, "time_s", "alpha_right", None, color=colour)
        drawing.band(middle, rows, "time_s", "index", "index_sem", color=colour, label=f"{cue} cue")
    for ax, name in (
        (left, "Left sites"),
        (middle, "(right − left) / mean"),
        (right, "Right sites"),
    ):
        ax.set(title=name, xlabel=AFTER_CUE, ylabel="Index" if ax is middle else unit)
        drawing.rule(ax, x=0)
    people = tables["participants"]
    window_s = people["window_start_s"].min(), people["window_end_s"].min()
    middle.axvspan(*window_s, color="0.94", zorder=0)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    text = "Bands are one standard error, and the grey span is the window of the main test."
    clusters = tables.get("clusters", pd.DataFrame(columns=["participant", "measure", "p_value"]))
    clusters = clusters[(clusters["measure"] == measure) & (clusters["p_value"] <= 0.05)]
    if clusters.empty:
        return Section(title, [text, "The cluster test finds no difference over time."], figure)
    shown = clusters if len(people) == 1 else clusters[clusters["participant"] == "group"]
    for start_s, end_s in zip(shown["start_s"], shown["end_s"], strict=True):
        drawing.mark(middle, np.arange(start_s, end_s + 0.01, 0.02))
    found = (
        "In these clusters the index is higher after right cues (one-tailed). A cluster's edges "
        "are no tested onset or end."
    )
    return Section(title, [text, found], figure, drawing.as_rows(clusters.drop(columns="measure")))


def _quintiles(tables: Mapping[str, pd.DataFrame], figures: Mapping[str, Any]) -> Section:
    groups = dict(list(tables["quintiles"].groupby("measure"))) if "quintiles" in tables else {}
    figure, (first, *others) = panels(1 + len(groups))
    cues = tables["quintile_cues"]
    drawing.points(first, cues, "quintile", "right_cue_share", None, color=colours.NEUTRAL)
    first.set(ylabel="Proportion of right cues", ylim=(0, 1))
    drawing.rule(first, y=0.5)
    text = [
        "Trials in five equal groups, from the lowest index (1, attention to the left) to the "
        "highest (5). The median split is correct in "
        f"{100 * figures['median_split_accuracy']:.1f} % of trials "
        f"({p_text(figures['median_split_p_value'])})."
    ]
    wording = {
        "rt_s": (
            "Reaction time (s)",
            "Reaction time falls by {:.1f} ms ({})",
            1000,
            ("quintile_pooled_rt_gain_s", "quintile_pooled_rt_p_value"),
            ("quintile_rt_gain_s", "quintile_rt_p_value"),
        ),
        "detection": (
            "Detection rate",
            "The detection rate rises by {:.1f} percentage points ({})",
            100,
            ("quintile_pooled_detection_gain", "quintile_pooled_detection_p_value"),
            ("quintile_detection_gain", "quintile_detection_p_value"),
        ),
    }
    for ax, (measure, rows) in zip(others, groups.items(), strict=True):
        axis, sentence, scale, pooled_keys, within_keys = wording[str(measure)]
        for side, colour in SIDES.items():
            own = rows[rows["target_side"] == side]
            drawing.points(ax, own, "quintile", "mean", "sem", color=colour, label=f"{side} target")
        ax.set(ylabel=axis)
        pooled, within = (
            (scale * figures[slope], p_text(figures[p_value]))
            for slope, p_value in (pooled_keys, within_keys)
        )
        text.append(
            f"{sentence.format(*pooled)} per quintile toward the target's side (linear trend). "
            f"With the cue controlled for, the slope is {within[0]:.1f} ({within[1]})."
        )
    for ax in (first, *others):
        ax.set(xlabel="Index quintile", xticks=range(1, 6))
    if others:
        figure.legend(*others[0].get_legend_handles_labels(), loc="outside upper right", ncols=2)
    return Section("Index quintiles", text, figure)


def _modulation(tables: Mapping[str, pd.DataFrame]) -> Section:
    alpha = tables["ami_channels"].groupby("channel")["ami_percent"].mean()
    sites = electrodes.sited(list(alpha.index))
    figure, axes = panels(3 if len(sites) >= 8 else 2)
    maps = tables["ami_map"]
    means = maps.groupby(["hemisphere", "frequency_hz", "time_s"])["ami_percent"].mean()
    limit = max(means.abs().quantile(0.995), alpha.abs().max())
    for ax, side in ((axes[0], "left"), (axes[-1], "right")):
        image = drawing.time_frequency(ax, maps[maps["hemisphere"] == side], "ami_percent", limit)
        ax.set(title=f"{side.capitalize()} sites")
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
        "Power after left cues less power after right cues, as a percentage of their sum. "
        "Attention makes alpha red over the left hemisphere and blue over the right."
    )
    return Section("Attentional modulation index", [text], figure)
