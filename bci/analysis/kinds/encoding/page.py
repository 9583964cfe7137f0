"""The page of `encoding`."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from bci.analysis.columns import as_rows
from bci.analysis.result import Result
from bci.reports import drawing
from bci.reports.drawing import AFTER_CUE, PALETTE
from bci.reports.pages import Section, panels

_OFFSET = "Channel offset (°)"


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    verdict = drawing.finding(
        p_value,
        "inverted encoding model, one-tailed permutation test",
        "The scalp distribution of power tracks the cued location",
        "The scalp distribution of power does not significantly track the cued location",
    )
    text = (
        f"{verdict} The slope of the channel tuning function is {figures['slope']:.3f} (0 means "
        f"no tuning), in {drawing.sample_size(figures)}."
    )
    if math.isfinite(figures["onset_s"]):
        text += (
            f" The slope reaches half of its maximum {1000 * figures['onset_s']:.0f} ms after the "
            "cue."
        )
    return f"{text} {_eye_finding(figures)}" if p_value <= 0.05 else text


def _eye_finding(figures: Mapping[str, Any]) -> str:
    eyes_p, beyond_p = figures["eyes_p_value"], figures["beyond_eyes_p_value"]
    if not math.isfinite(eyes_p):
        return "No eye signal was recorded, so eye movements are not excluded."
    text = drawing.finding(
        eyes_p,
        "permutation test",
        "Horizontal eye position also follows the cue",
        "Horizontal eye position does not significantly follow the cue",
    )
    if eyes_p > 0.05:
        return text
    if beyond_p <= 0.05:
        return (
            f"{text} Power predicts the cued side beyond the measured eye position (conditional "
            f"independence test, {drawing.p_text(beyond_p)}), but eye movements may still add to "
            "the slope."
        )
    return (
        f"{text} Power does not significantly predict the cued side beyond eye position, so eye "
        "movements can explain the tuning."
    )


def sections(result: Result) -> list[Section]:
    tables = result.tables
    return [
        _tuning(tables["tuning"]),
        _over_time(tables),
        _each_location(tables["tuning_by_location"]),
        *([_over_frequency(tables["slope_map"])] if "slope_map" in tables else []),
        *([_onsets(tables)] if "onsets" in tables else []),
        *([_reaction_times(tables["reaction_times"])] if "reaction_times" in tables else []),
        *([_eyes(tables)] if "eyes" in tables else []),
        Section("Results by participant", table=as_rows(tables["participants"])),
    ]


def _tuning(tuning: pd.DataFrame) -> Section:
    figure, (*bases, each) = panels(3)
    for ax, name in zip(bases, ("graded", "delta"), strict=True):
        rows = tuning[tuning["basis"] == name]
        means = rows.groupby(["participant", "offset_deg"], as_index=False)["response"].mean()
        drawing.points(ax, means, "offset_deg", "response", None, color="k")
        ax.set(title=f"{name.capitalize()} basis")
    for angle, rows in tuning[tuning["basis"] == "graded"].groupby("location_deg"):
        curve = rows.groupby("offset_deg")["response"].mean()
        each.plot(curve, color=colormaps["turbo"](0.05 + angle / 400), label=f"{angle:g}°")
    each.set(title="By cued location")
    for ax in (*bases, each):
        ax.set(xlabel=_OFFSET, ylabel="Channel response", xticks=[-90, 0, 90, 180])
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    method = (
        "The inverted encoding model (Foster et al., 2017) describes power at each electrode "
        "(8–12 Hz unless --band is given) as a weighted sum of spatial channels, one per cued "
        "location. Trials are averaged into 3 blocks: 2 estimate the weights, and the inverted "
        "model gives the channel responses in the third. This is repeated for 10 random "
        "partitions. The slope is the increase in response per channel toward the cued location. "
        "The main test compares it with the slopes for permuted locations."
    )
    text = (
        "The plots show cross-validated channel responses to the mean power in the analysis "
        "window, centred on the cued location. A peak at 0° indicates tuning. The graded basis "
        "(half-sinusoids raised to a power) yields a smooth profile by construction. The delta "
        "basis does not, so a graded profile there reflects the data."
    )
    return Section("Channel tuning functions", [method, text], figure)


def _over_time(tables: Mapping[str, pd.DataFrame]) -> Section:
    figure, (left, right) = panels(2)
    grid = tables["tuning_over_time"].pivot_table("response", "offset_deg", "time_s")
    figure.colorbar(left.pcolormesh(grid.columns, grid.index, grid), label="Channel response")
    left.set(xlabel=AFTER_CUE, ylabel=_OFFSET, yticks=[-90, 0, 90, 180])
    slopes = tables["slope"]
    own = slopes[slopes["participant"] != "group"]
    drawing.band(right, own, "time_s", "slope", None, color="k", label="trained at each time point")
    style = {"color": PALETTE[4], "label": "trained on the analysis window"}
    drawing.band(right, own, "time_s", "window_model_slope", None, **style)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    tested = drawing.headline(slopes)
    drawing.mark(right, tested["time_s"][tested["cluster_p_value"] <= 0.05])
    drawing.rule(right, x=0, y=0)
    right.set(xlabel=AFTER_CUE, ylabel="Tuning slope")
    text = (
        "Left: the channel tuning function over time. Right: its slope, with black marks where "
        "the black line is significant (cluster-based permutation test). The onset is estimated "
        "from the model trained on the analysis window, which is less noisy. The zero-phase "
        "filter spreads an effect to earlier as well as later times."
    )
    return Section("Tuning over time", [text], figure)


def _each_location(tuning: pd.DataFrame) -> Section:
    means = tuning.groupby(["location_deg", "offset_deg", "time_s"])["response"].mean()
    angles = means.index.unique("location_deg")
    n_rows = math.ceil(len(angles) / 4)
    figure = Figure(figsize=(8.7, 0.6 + 1.8 * n_rows), layout="constrained")
    low, high = means.quantile([0.01, 0.99])
    for number, angle in enumerate(angles):
        ax = figure.add_subplot(n_rows, min(len(angles), 4), number + 1)
        grid = means.loc[angle].unstack()
        image = ax.pcolormesh(grid.columns, grid.index, grid, vmin=low, vmax=high)
        ax.set(title=f"{angle:g}°", yticks=[-90, 0, 90, 180])
        ax.label_outer()
    figure.colorbar(image, ax=figure.axes, label="Channel response", extend="both")
    figure.supxlabel(AFTER_CUE, fontsize="medium")
    figure.supylabel(_OFFSET, fontsize="medium")
    text = (
        "The channel tuning function for each cued location (Foster et al., 2017, Fig. 2c). A "
        "location that the model tracks has its peak at an offset of 0°."
    )
    return Section("Tuning over time, by cued location", [text], figure)


def _reaction_times(trials: pd.DataFrame) -> Section:
    figure, (ax,) = panels(1)
    # A few very late answers would squeeze all others into one bin.
    latest_s = trials["rt_s"].quantile(0.99, "higher")
    edges_s = np.histogram_bin_edges(trials["rt_s"], 40, (0, max(latest_s, 0.1)))
    for (name, rows), colour in zip(trials.groupby("condition"), cycle(PALETTE)):
        label = f"{drawing.label(name or 'all')} (median {rows['rt_s'].median():.2f} s)"
        ax.hist(
            rows["rt_s"].clip(upper=latest_s), list(edges_s), color=colour, alpha=0.6, label=label
        )
    ax.set(xlabel="Reaction time (s)", ylabel="Trials")
    ax.legend(frameon=False)
    text = (
        "Reaction times in the analysed trials, excluding errors (Foster et al., 2017, Fig. 3b). "
        "The last bin includes the slowest 1 %."
    )
    return Section("Reaction times", [text], figure)


def _eyes(tables: Mapping[str, pd.DataFrame]) -> Section:
    positions = tables["eye_position"]
    # Different signals have different units and signs, so only the commonest is averaged.
    positions = positions[positions["signal"] == positions["signal"].mode()[0]]
    figure, (ax,) = panels(1)
    for angle, rows in positions.groupby("location_deg"):
        curve = rows.groupby("time_s")["position"].mean()
        ax.plot(curve, color=colormaps["turbo"](0.05 + angle / 400), label=f"{angle:g}°")
    ax.set(xlabel=AFTER_CUE, ylabel="{signal} ({unit})".format(**positions.iloc[0]))
    drawing.rule(ax, y=0)
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    text = (
        "The mean eye signal in the analysed trials, by cued location. Residual horizontal EOG "
        "(HEOG) is the range of these means in the analysis window, including noise. About 16 µV "
        "corresponds to 1° of gaze, and the grand average of Foster et al. (2017) varied by less "
        "than 3 µV. The first p-value tests whether an eye signal correlates with the cue's "
        "horizontal position (permutation test). The second tests whether power predicts the cued "
        "side given the eye signals (conditional independence test; Shah and Peters, 2020). "
        "Vertical gaze and movements that these signals miss are not controlled for."
    )
    return Section("Control for eye movements", [text], figure, as_rows(tables["eyes"]))


def _over_frequency(slopes: pd.DataFrame) -> Section:
    figure, (ax,) = panels(1, 4)
    rows = drawing.headline(slopes)
    figure.colorbar(drawing.time_frequency(ax, rows, "slope"), label="Tuning slope")
    drawing.dot_significant(ax, rows)
    text = (
        "The tuning slope of a separate model for each 1 Hz band and time point. Dots mark "
        "significant clusters (cluster-based permutation test)."
    )
    return Section("Tuning over frequency", [text], figure)


def _onsets(tables: Mapping[str, pd.DataFrame]) -> Section:
    onsets, slopes = tables["onsets"], tables["onset_slopes"]
    figure, axes = panels(len(onsets), sharey=True)
    for ax, contrast in zip(axes, onsets.to_dict("records"), strict=True):
        for which, colour in zip(("first", "second"), PALETTE, strict=False):
            name = contrast[which]
            rows = slopes[(slopes["second"] == contrast["second"]) & (slopes["trials"] == name)]
            ax.plot(rows["time_s"], rows["slope"], color=colour, label=drawing.label(name))
            ax.plot(contrast[f"{which}_onset_s"], rows["slope"].max() / 2, "o", color=colour)
        ax.set(xlabel=AFTER_CUE, ylabel="Tuning slope")
        drawing.rule(ax, y=0)
        ax.legend(frameon=False)
    text = (
        "The tuning slope in two sets of trials: two conditions, or fast and slow responses (a "
        "median split within each location). One cross-validated model, trained on the analysis "
        "window, is applied to both. Dots mark the onsets, where each slope first reaches half of "
        "its maximum. The difference is tested with a jackknife t-test (Miller et al., 1998)."
    )
    table = as_rows(onsets.drop(columns="participant"))
    return Section("Differences in onset latency", [text], figure, table)
