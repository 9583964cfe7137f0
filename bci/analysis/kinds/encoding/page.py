"""The page of `encoding`."""

import math
from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.figure import Figure

from bci.analysis.result import Result
from bci.reports import drawing
from bci.reports.drawing import AFTER_CUE, PALETTE
from bci.reports.pages import Section, panels

_OFFSET = "Channel offset (°)"


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    verdict = drawing.verdict(
        p_value,
        "Power across the scalp tracks the cued location",
        "Power across the scalp is not shown to track the cued location",
    )
    text = f"{verdict} The tuning slope is {figures['slope']:.3f}, over {drawing.who(figures)}."
    if math.isfinite(figures["onset_s"]):
        text += f" It reaches half its height {1000 * figures['onset_s']:.0f} ms after the cue."
    return f"{text} {_eye_verdict(figures)}" if p_value <= 0.05 else text


def _eye_verdict(figures: Mapping[str, Any]) -> str:
    eyes_p, beyond_p = figures["eyes_p_value"], figures["beyond_eyes_p_value"]
    if not math.isfinite(eyes_p):
        return "There is no signal of the eyes, so eye movements are not excluded."
    text = drawing.verdict(
        eyes_p,
        "Horizontal eye position also follows the cue",
        "Horizontal eye position is not shown to follow the cue",
    )
    if eyes_p > 0.05:
        return text
    if beyond_p <= 0.05:
        return (
            f"{text} Power tells left from right beyond the measured eye position "
            f"({drawing.p_text(beyond_p)}), though the eyes may add to the slope."
        )
    return f"{text} Power is not shown to tell more, so eye movements can explain the tuning."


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
        Section("Each participant", table=drawing.as_rows(tables["participants"])),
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
    each.set(title="Each location")
    for ax in (*bases, each):
        ax.set(xlabel=_OFFSET, ylabel="Channel response", xticks=[-90, 0, 90, 180])
    figure.legend(loc="outside right center", frameon=False, fontsize="small")
    text = (
        "Held-out channel responses to the window's mean power, centred on the cued location. The "
        "graded basis smooths by design; a graded profile with the delta basis is in the data."
    )
    return Section("Tuning functions", [text], figure)


def _over_time(tables: Mapping[str, pd.DataFrame]) -> Section:
    figure, (left, right) = panels(2)
    grid = tables["tuning_over_time"].pivot_table("response", "offset_deg", "time_s")
    figure.colorbar(left.pcolormesh(grid.columns, grid.index, grid), label="Channel response")
    left.set(xlabel=AFTER_CUE, ylabel=_OFFSET, yticks=[-90, 0, 90, 180])
    slopes = tables["slope"]
    own = slopes[slopes["participant"] != "group"]
    drawing.band(right, own, "time_s", "slope", None, color="k", label="each time's model")
    style = {"color": PALETTE[4], "label": "the window's model"}
    drawing.band(right, own, "time_s", "window_model_slope", None, **style)
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    tested = drawing.headline(slopes)
    drawing.mark(right, tested["time_s"][tested["cluster_p_value"] <= 0.05])
    drawing.rule(right, x=0, y=0)
    right.set(xlabel=AFTER_CUE, ylabel="Tuning slope")
    text = (
        "Marks show clusters of the black line with p ≤ 0.05 against shuffled locations. The onset "
        "is read from the window's model, which is less noisy. The filter has no delay, "
        "so it spreads an effect to earlier times as well as later ones."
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
        "The tuning function of each cued location, as in the paper's Fig. 2c. A location that is "
        "tracked has its peak at an offset of 0°."
    )
    return Section("Each location over time", [text], figure)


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
        "Reaction times of the analysed trials, without errors, as in the paper's Fig. 3b. The "
        "last bin also holds the slowest 1 %."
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
        "The mean eye signal of the analysed trials, by cued location. Residual HEOG is the range "
        "of the locations' means in the window, noise included. The paper's grand average varied "
        "by under 3 µV, and 16 µV is about 1° of gaze. The first p-value tests whether an eye "
        "signal follows the cue's horizontal position; the second, whether power tells left from "
        "right given the eye signals. Vertical gaze, and movements that these signals miss, are "
        "not controlled for."
    )
    return Section("Eye control", [text], figure, drawing.as_rows(tables["eyes"]))


def _over_frequency(slopes: pd.DataFrame) -> Section:
    figure, (ax,) = panels(1, 4)
    rows = drawing.headline(slopes)
    figure.colorbar(drawing.time_frequency(ax, rows, "slope"), label="Tuning slope")
    drawing.dot_significant(ax, rows)
    text = "The model fitted in each band of 1 Hz. Dots show clusters with p ≤ 0.05."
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
        "Both sets are read with one model, trained on the window's power in other trials. Dots "
        "are onsets: where each slope first reaches half of its maximum."
    )
    table = drawing.as_rows(onsets.drop(columns="participant"))
    return Section("Onset differences", [text], figure, table)
