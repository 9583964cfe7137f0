"""What the pages' figures and sentences share."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bci.reports import colours

SIDES = {"left": colours.LEFT, "right": colours.RIGHT}
PALETTE = (colours.GOOD, colours.BAD, colours.LEFT, colours.RIGHT, colours.ACCENT, colours.NEUTRAL)
AFTER_CUE = "Time after the cue (s)"


def label(text: object) -> str:
    """A user's text, without the leading underscore that would hide it from a legend."""
    return str(text).lstrip("_")


def p_text(p_value: float) -> str:
    return f"p = {p_value:.2g}"


def finding(p_value: float, test: str, found: str, absent: str) -> str:
    """The sentence `found` if p ≤ 0.05, else `absent`, with the test's name and its p-value."""
    return f"{found if p_value <= 0.05 else absent} ({test}, {p_text(p_value)})."


def sample_size(figures: Any) -> str:
    n_people = figures["n_participants"]
    return f"{figures['n_trials']} trials" + f" from {n_people} participants" * (n_people > 1)


def headline(table: pd.DataFrame) -> pd.DataFrame:
    """The group's rows where there are any, else all."""
    group = table[table["participant"] == "group"]
    return group if len(group) else table


def mean_and_error(rows: pd.DataFrame, x: str, y: str, sem: str | None) -> pd.DataFrame:
    """By `x`: the mean and its standard error, over participants or else over the one's trials."""
    groups = rows.groupby(x)
    alone = rows["participant"].nunique() == 1
    error = (groups[sem].mean() if sem else 0.0) if alone else groups[y].sem()
    return pd.DataFrame({"mean": groups[y].mean(), "error": error}).fillna({"error": 0})


def band(ax: Axes, rows: pd.DataFrame, x: str, y: str, sem: str | None, **style: Any) -> None:
    """A line in a band of one standard error."""
    curve = mean_and_error(rows, x, y, sem)
    (line,) = ax.plot(curve.index, curve["mean"], **style)
    low, high = curve["mean"] - curve["error"], curve["mean"] + curve["error"]
    ax.fill_between(curve.index, low, high, color=line.get_color(), alpha=0.2, lw=0)


def points(ax: Axes, rows: pd.DataFrame, x: str, y: str, sem: str | None, **style: Any) -> None:
    curve = mean_and_error(rows, x, y, sem)
    ax.errorbar(curve.index, curve["mean"], curve["error"], marker="o", capsize=3, **style)


def rule(ax: Axes, *, x: float | None = None, y: float | None = None) -> None:
    for draw, at in ((ax.axvline, x), (ax.axhline, y)):
        if at is not None:
            draw(at, color=colours.NEUTRAL, lw=0.7, zorder=0)


def mark(ax: Axes, x: Any) -> None:
    """Black marks along the foot of a panel, where a test is significant."""
    ax.plot(x, np.full(len(x), 0.02), "ks", ms=3, transform=ax.get_xaxis_transform())


def time_frequency(ax: Axes, rows: pd.DataFrame, value: str, limit: float | None = None) -> Any:
    """The mean over participants as a map, red above 0 and blue below."""
    grid = rows.pivot_table(value, "frequency_hz", "time_s")
    limit = limit or float(np.abs(grid.to_numpy()).max()) or 1
    ax.set(xlabel=AFTER_CUE, ylabel="Frequency (Hz)")
    return ax.pcolormesh(grid.columns, grid.index, grid, cmap="RdBu_r", vmin=-limit, vmax=limit)


def dot_significant(ax: Axes, rows: pd.DataFrame) -> None:
    found = rows[rows["cluster_p_value"] <= 0.05]
    ax.plot(found["time_s"], found["frequency_hz"], "k.", ms=3)
