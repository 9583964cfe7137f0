"""The page of `phase`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from bci.analysis.kinds.phase.decoding import BIN_CENTRES, cosine_fit
from bci.analysis.result import Result
from bci.reports import colours, drawing
from bci.reports.pages import Section, panels

_DECODED = {
    "attended": "Attended\nstimulus",
    "unattended": "Unattended\nstimulus",
    "gaze": "Attended,\nfrom the eyes",
    "gaze_controlled": "Attended, without\ntelling gaze",
}
_CUES = drawing.SIDES | {"none": colours.NEUTRAL}


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    parts = []
    if math.isfinite(p_value):
        parts += [
            drawing.verdict(
                p_value,
                f"Decoding varies with the phase of a rhythm near {figures['frequency_hz']:.1f} "
                f"Hz, by ± {100 * figures['amplitude']:.1f} points",
                "Decoding is not shown to vary with phase",
            ),
            f"Over all phases it is right in {100 * figures['attended_accuracy']:.0f} % of "
            f"pseudo-trials ({drawing.p_text(figures['attended_p_value'])}), over "
            f"{drawing.who(figures)}.",
        ]
    else:
        parts.append("No stimulus could be decoded.")
    if figures["gaze_p_value"] <= 0.05:
        parts.append("The eye signal also tells the stimulus: see the gaze control.")
    if math.isfinite(figures["rt_p_value"]):
        parts.append(
            drawing.verdict(
                figures["rt_p_value"],
                f"Reaction time varies with phase near {figures['rt_frequency_hz']:.1f} Hz",
                "Reaction time is not shown to vary with phase",
            )
        )
    return " ".join(parts)


def sections(result: Result) -> list[Section]:
    tables, figures = result.tables, result.figures
    found = []
    if figures["frequency_hz"] is not None:
        title, axis = "Decoding by phase", "Accuracy (%)"
        found.append(_modulation(tables, "accuracy", figures["frequency_hz"], title, axis, 100))
        found.append(_decoding(tables["decoding"]))
    if figures["rt_frequency_hz"] is not None:
        title, axis = "Reaction time by phase at the target", "Reaction time (ms)"
        found.append(_modulation(tables, "rt_s", figures["rt_frequency_hz"], title, axis, 1000))
    if "sources" in tables:
        found.append(Section("Gamma maxima", table=drawing.as_rows(tables["sources"])))
    return [*found, Section("Each participant", table=drawing.as_rows(tables["participants"]))]


def _modulation(
    tables: Mapping[str, pd.DataFrame], measure: str, hz: float, title: str, axis: str, scale: float
) -> Section:
    figure, (left, right) = panels(2, 3.5)
    spectrum = drawing.headline(tables["modulation"].query("measure == @measure"))
    for cue, rows in spectrum.groupby("cue"):
        freqs, amplitude = rows["frequency_hz"], scale * rows["amplitude"]
        if cue != "all":
            left.plot(freqs, amplitude, color=_CUES[cue], lw=1, label=f"cue {cue}")
            continue
        left.fill_between(freqs, scale * rows["chance_bound"], color="0.9", label="95 % of chance")
        left.plot(freqs, amplitude, color="k", lw=2, label="mean of cues", zorder=3)
        drawing.mark(left, freqs[rows["cluster_p_value"] <= 0.05])
    unit = "points" if measure == "accuracy" else "ms"
    left.set(xlabel="Frequency (Hz)", ylabel=f"Cosine amplitude ({unit})", ylim=(0, None))
    figure.legend(loc="outside upper center", ncols=4, frameon=False)

    by_phase = tables["by_phase"].query("measure == @measure")
    distance = (by_phase["frequency_hz"] - hz).abs()
    by_phase = by_phase[distance == distance.min()]
    by_phase = by_phase[by_phase["frequency_hz"] == by_phase["frequency_hz"].min()]
    several = by_phase["participant"].nunique() > 1
    degrees = np.degrees(BIN_CENTRES)
    for (_, cue), rows in by_phase.groupby(["participant", "cue"]):
        values = scale * rows["value"].to_numpy()
        fitted = values.mean() + (cosine_fit(values) * np.exp(-1j * BIN_CENTRES)).real
        right.plot(degrees, fitted, color=_CUES[cue], lw=1 if several else 1.5)
        if not several:
            right.plot(degrees, values, "o", color=_CUES[cue], ms=4)
    at = f"Phase at {by_phase['frequency_hz'].iloc[0]:g} Hz (°)"
    right.set(xlabel=at, ylabel=axis, xticks=range(0, 361, 90))
    text = (
        "Left: the size of the cosine fitted over 18 phase bins, with marks where a cluster of the "
        "mean has p ≤ 0.05. Right: the fits at the frequency that stands out most; it was chosen "
        "for that, so they look better than chance even when they are not. Phase is taken opposite "
        "the cued side. A channel's sign is arbitrary, and flipping it turns phase by 180°."
    )
    return Section(title, [text], figure)


def _decoding(decoding: pd.DataFrame) -> Section:
    figure, (ax,) = panels(1)
    names = [name for name in _DECODED if name in set(decoding["decoded"])]
    for shift, (cue, rows) in enumerate(decoding.groupby("cue")):
        x = rows["decoded"].map(names.index) + 0.24 * (shift - 0.5)
        ax.plot(x, 100 * rows["accuracy"], "o", color=_CUES[cue], label=f"cue {cue}")
        bounds = 100 * rows["chance_bound"].groupby(x).mean()
        ax.plot(bounds, "_", color="k", ms=14, label="95 % of chance" if shift == 0 else None)
    drawing.rule(ax, y=50)
    ax.set_xticks(range(len(names)), [_DECODED[name] for name in names])
    ax.set(ylabel="Accuracy (%)", xlim=(-0.5, len(names) - 0.5))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    text = (
        "Held-out pseudo-trials of five samples, against labels shuffled between whole trials. For "
        "the gaze control, the trials whose gaze tells most are removed until gaze is at chance."
    )
    return Section(
        "Decoding over all phases, and the gaze control", [text], figure, drawing.as_rows(decoding)
    )
