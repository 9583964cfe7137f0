"""The page of `behavior`."""

import math
from collections.abc import Mapping
from dataclasses import fields
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd

from bci.analysis.kinds.behavior.psychometric import Weibull
from bci.analysis.result import Result
from bci.reports import drawing
from bci.reports.pages import Section, panels


def _effects(figures: Mapping[str, Any]) -> list[str]:
    return [
        f"{scale * figures[f'validity_{name}']:.1f} {unit} "
        f"({drawing.p_text(figures[f'validity_{stem}_p_value'])})"
        for name, stem, scale, unit in (
            ("accuracy", "accuracy", 100, "points of accuracy"),
            ("rt_s", "rt", 1000, "ms of speed"),
        )
        if math.isfinite(figures[f"validity_{name}"])
    ]


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    if math.isnan(p_value):
        return f"No validity effect can be tested. Performance is given for {drawing.who(figures)}."
    verdict = drawing.verdict(p_value, "Valid cues help", "Valid cues are not shown to help")
    return f"{verdict} They gain {' and '.join(_effects(figures))}, over {drawing.who(figures)}."


def sections(result: Result) -> list[Section]:
    tables = result.tables
    people = tables["participants"].dropna(axis=1, how="all")
    return [
        *([_cells(tables["cells"])] if "cells" in tables else []),
        *([_psychometric(tables)] if "psychometric" in tables else []),
        *([_indices(tables["indices"])] if "indices" in tables else []),
        Section("Each participant", table=drawing.as_rows(people)),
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
    for ax, name in zip(axes, ("Share correct", "Reaction time (s)"), strict=True):
        ax.set_xticks(range(len(names)), map(drawing.label, names))
        ax.set(xlabel="Target", ylabel=name, xlim=(-0.5, len(names) - 0.5))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    text = "Means with one standard error. Reaction times are of correct answers."
    return Section("Accuracy and speed by validity", [text], figure)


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
        ax.set(xlabel="Level", ylabel="Share correct", ylim=(-0.03, 1.03))
        ax.legend(frameon=False, title="Targets", loc="lower right")
    text = (
        "Weibull functions fitted to single trials, titration included. The threshold lies halfway "
        "from guessing to the ceiling. Targets whose accuracy is not seen to rise have no fit."
    )
    return Section("Psychometric functions", [text], figure, drawing.as_rows(fits))


def _indices(indices: pd.DataFrame) -> Section:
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
        "The difference between left and right targets over their mean. Like the alpha index, "
        "each is negative where the left has the advantage and positive where the right has."
    )
    return Section("Left–right bias", [text], figure, drawing.as_rows(indices))
