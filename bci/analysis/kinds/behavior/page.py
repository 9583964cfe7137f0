"""The page of `behavior`."""

import math
from collections.abc import Mapping
from dataclasses import fields
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from bci.analysis.columns import as_rows
from bci.analysis.kinds.behavior.psychometric import Weibull
from bci.analysis.result import Result
from bci.reports import drawing
from bci.reports.pages import Section, panels


def _effects(figures: Mapping[str, Any]) -> list[str]:
    accuracy, rt_s = figures["validity_accuracy"], figures["validity_rt_s"]
    effects = []
    if math.isfinite(accuracy):
        p_text = drawing.p_text(figures["validity_accuracy_p_value"])
        effects.append(f"{100 * accuracy:.1f} percentage points in accuracy ({p_text})")
    if math.isfinite(rt_s):
        p_text = drawing.p_text(figures["validity_rt_p_value"])
        effects.append(f"{1000 * rt_s:.1f} ms in response time ({p_text})")
    return effects


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    if math.isnan(p_value):
        return (
            "No validity effect can be tested. Performance is reported for "
            f"{drawing.sample_size(figures)}."
        )
    verdict = drawing.finding(
        p_value,
        "one-tailed permutation test",
        "Valid cues improve performance",
        "Valid cues do not significantly improve performance",
    )
    effects = " and ".join(_effects(figures))
    return (
        f"{verdict} The advantage of valid over invalid cues is {effects}, in "
        f"{drawing.sample_size(figures)}."
    )


def sections(result: Result) -> list[Section]:
    tables = result.tables
    return [
        *([_cells(tables["cells"])] if "cells" in tables else []),
        *_group_accuracy(tables),
        *([_false_alarms(tables["false_alarms"])] if "false_alarms" in tables else []),
        *([_psychometric(tables)] if "psychometric" in tables else []),
        *([_indices(tables["indices"], tables["index_tests"])] if "indices" in tables else []),
        Section("Results by participant", table=as_rows(tables["participants"])),
    ]


def _cells(cells: pd.DataFrame) -> Section:
    figure, axes = panels(2)
    place = cells["target_side"].where(
        cells["condition"] == "all", cells["condition"] + "\n" + cells["target_side"]
    )
    codes, names = pd.factorize(place, sort=True)
    for shift, (validity, colour) in enumerate(
        zip(("valid", "uncued", "invalid"), np.take(drawing.PALETTE, [0, 5, 1]), strict=True)
    ):
        rows = cells.assign(x=codes + 0.12 * (shift - 1))[cells["validity"] == validity]
        if len(rows):
            style = {"color": colour, "ls": ""}
            drawing.points(axes[0], rows, "x", "accuracy", "accuracy_sem", label=validity, **style)
            drawing.points(axes[1], rows, "x", "rt_s", "rt_sem_s", **style)
    for ax, name in zip(axes, ("Proportion correct", "Reaction time (s)"), strict=True):
        ax.set_xticks(range(len(names)), map(drawing.label, names))
        ax.set(xlabel="Target", ylabel=name, xlim=(-0.5, len(names) - 0.5))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    text = (
        "Means ± 1 standard error. Reaction times (RT) are from correct trials, and titration "
        "trials are excluded. A cue is valid if the target appears at the cued location. The main "
        "test sums the z-scores of the accuracy and RT effects, so that a speed–accuracy "
        "trade-off cancels. Validity is permuted within run, condition and target side."
    )
    eyes = (
        "Trials with saccades are included: this analysis uses only the markers, not the EEG or "
        "eye signals. A participant who looks at the cued location therefore also shows a "
        "validity effect. The EEG analyses exclude such trials and report how many there are."
    )
    return Section("Accuracy and reaction time by cue validity", [text, eyes], figure)


def _group_accuracy(tables: Mapping[str, pd.DataFrame]) -> list[Section]:
    """Esparza-Iaizzo et al.'s (2023) Fig. 1B, which shows a group."""
    if "cells" not in tables:
        return []
    cells = tables["cells"].query("validity != 'uncued'").dropna(subset="accuracy")
    if cells["participant"].nunique() < 2 or cells["validity"].nunique() < 2:
        return []
    cells = cells.assign(n_correct=cells["accuracy"] * cells["n_trials"])
    subsets = {
        "All targets": cells,
        "Left hemifield": cells[cells["target_side"] == "left"],
        "Right hemifield": cells[cells["target_side"] == "right"],
    }
    figure, axes = panels(3, 2.8, sharey=True)
    for ax, (title, rows) in zip(axes, subsets.items(), strict=True):
        sums = rows.groupby(["participant", "validity"])[["n_correct", "n_trials"]].sum()
        rates = (
            (sums["n_correct"] / sums["n_trials"]).unstack().reindex(columns=["valid", "invalid"])
        )
        for x, validity in enumerate(rates):
            if (own := rates[validity].dropna()).nunique() > 1:
                violin: Any = ax.violinplot(own, [x], showmeans=True, showextrema=False)
                violin["bodies"][0].set_facecolor(drawing.PALETTE[x])
                violin["cmeans"].set_color("k")
        ax.plot(rates.to_numpy().T, "o-", color="0.5", mfc="w", lw=0.5, ms=4)
        ax.set_xticks([0, 1], ["valid", "invalid"])
        ax.set(title=title, xlim=(-0.5, 1.5), ylim=(-0.03, 1.03))
    axes[0].set(ylabel="Proportion correct")
    text = (
        "Each pair of dots is one participant, and the black line is the group mean "
        "(Esparza-Iaizzo et al., 2023, Fig. 1B)."
    )
    return [Section("Accuracy at attended and unattended locations", [text], figure)]


def _false_alarms(rates: pd.DataFrame) -> Section:
    text = (
        "A false alarm is a response for the cued side in an invalid trial, or any response in a "
        "catch trial (one without a target). A high rate suggests guessing."
    )
    return Section("False alarms", [text], table=as_rows(rates))


def _psychometric(tables: Mapping[str, pd.DataFrame]) -> Section:
    fits, levels = tables["psychometric"], tables["levels"]
    names = list(fits["targets"].unique())
    sides = [name for name in names if name in drawing.SIDES]
    groups = [group for group in ([n for n in names if n not in sides], sides) if group]
    figure, axes = panels(len(groups), sharey=True)
    grid = np.geomspace(levels["level"].min() / 1.2, levels["level"].max() * 1.2, 100)
    parameters = [field.name for field in fields(Weibull)]
    for ax, group in zip(axes, groups, strict=True):
        others = cycle(drawing.PALETTE[2:])
        known = drawing.SIDES | {"all": "k", "valid": drawing.PALETTE[0]}
        for name in group:
            colour = (known | {"invalid": drawing.PALETTE[1]}).get(name) or next(others)
            own = fits.loc[fits["targets"] == name, parameters].to_numpy()
            curve = np.mean([Weibull(*fit)(grid) for fit in own], axis=0)
            ax.plot(grid, curve, color=colour, label=drawing.label(name))
            seen = levels[levels["targets"] == name]
            ax.scatter(seen["level"], seen["accuracy"], 14, color=colour, alpha=0.7)
        ax.set(xlabel="Stimulus level", ylabel="Proportion correct", ylim=(-0.03, 1.03))
        ax.legend(frameon=False, title="Targets", loc="lower right")
    text = (
        "Weibull functions fitted to single trials by maximum likelihood, including titration "
        "trials, with a lapse rate of at most 6 %. Dots are observed proportions. The threshold "
        "is the level halfway between the guess rate and the upper asymptote. The guess rate is 0 "
        "if unseen targets get no response, and 1 / (number of alternatives) if they are guessed. "
        "No curve is shown where accuracy does not rise with the level."
    )
    return Section("Psychometric functions", [text], figure, as_rows(fits))


def _indices(indices: pd.DataFrame, tests: pd.DataFrame) -> Section:
    figure, axes = panels(2, 2.8)
    order = ["left", "all", "right"]
    rows = indices.assign(x=indices["cue"].map(order.index))
    for ax, name, title in zip(
        axes,
        ("rt_index", "detection_index"),
        ("Reaction-time index", "Detection index"),
        strict=True,
    ):
        drawing.points(ax, rows, "x", name, None, color="k", ls="")
        drawing.rule(ax, y=0)
        ax.set_xticks(range(3), ["left cue", "all trials", "right cue"])
        ax.set(ylabel=title, xlim=(-0.5, 2.5))
    text = (
        "The reaction-time index is (left − right) / mean and the detection index is (right − "
        "left) / mean, of left and right targets (Thut et al., 2006). Both are negative for a "
        "leftward advantage and positive for a rightward one. The table tests each index against "
        "zero and between the cues (two-tailed permutation tests, uncorrected)."
    )
    return Section("Left–right bias", [text], figure, as_rows(drawing.headline(tests)))
