"""The page of `synchrony`."""

import math
from collections.abc import Mapping
from typing import Any

import pandas as pd

from bci.analysis.result import Result
from bci.reports import drawing
from bci.reports.pages import Section, panels

_MEASURES = {
    "plv_across_trials": "PLV across trials",
    "plv_across_time": "PLV across time",
    "phase_linearity": "Phase linearity",
}


def summary(p_value: float, figures: Mapping[str, Any]) -> str:
    verdict = drawing.verdict(
        p_value,
        "Fronto-parietal PLV is higher opposite the cued side",
        "Fronto-parietal PLV is not shown to be higher opposite the cued side",
    )
    text = (
        f"{verdict} It is {figures['plv_contralateral']:.3f} contralateral and "
        f"{figures['plv_ipsilateral']:.3f} ipsilateral, over {drawing.who(figures)}."
    )
    if p_value <= 0.05 and math.isfinite(hjorth := figures["hjorth_p_value"]):
        return f"{text} " + drawing.verdict(
            hjorth,
            "The difference holds with the Hjorth reference",
            "It does not hold with the Hjorth reference, so volume conduction may explain it",
        )
    return text


def sections(result: Result) -> list[Section]:
    tables = result.tables
    events = tables["tests"]["locked_to"].unique()
    return [
        *(section for event in events for section in _around(tables, event)),
        *([_correlations(tables)] if "correlations" in tables else []),
        Section("Each participant", table=drawing.as_rows(tables["participants"])),
    ]


def _around(tables: Mapping[str, pd.DataFrame], event: str) -> list[Section]:
    axis = f"Time after the {event} (s)"
    figure, (*sides, across) = panels(3, width_ratios=[1, 1, 1.15])
    sides[1].sharey(sides[0])
    course = tables["time_course"].query("locked_to == @event and reference == 'recorded'")
    for ax, (network, rows) in zip(sides, course.groupby("network"), strict=True):
        for cue, colour in drawing.SIDES.items():
            own = rows[rows["cue"] == cue]
            drawing.band(ax, own, "time_s", "plv", None, color=colour, label=f"{cue} cue")
        ax.set(title=f"Frontal to {network} parietal", xlabel=axis, ylabel="PLV across trials")
    figure.legend(*sides[0].get_legend_handles_labels(), loc="outside upper left", ncols=2)
    spectrum = tables["spectrum"].query("locked_to == @event")
    # Stouffer's z, so that one scale serves any number of participants.
    spectrum = spectrum.assign(z=spectrum["z"] * math.sqrt(spectrum["participant"].nunique()))
    image = drawing.time_frequency(across, spectrum, "z", 4)
    across.set(title="Contra − ipsi", xlabel=axis, yscale="log", ylim=(2.4, 45))
    across.set_yticks([3, 5, 10, 20, 40], ["3", "5", "10", "20", "40"])
    across.minorticks_off()
    figure.colorbar(image, ax=across, label="z against shuffled cues", extend="both")
    text = (
        "Coupling opposite the attended side would put the right cue on top in the left network, "
        "and the left cue on top in the right. The map of 16 frequencies is exploratory and "
        "uncorrected."
    )
    tests = drawing.headline(tables["tests"]).query("locked_to == @event")
    tests = tests.assign(measure=tests["measure"].map(_MEASURES))
    shown = tests[
        (tests["window"] == "all")
        | (event == "target")
        | (
            (tests["measure"] == _MEASURES["plv_across_trials"])
            & (tests["reference"] == "recorded")
        )
    ]
    about = (
        "One-tailed tests of contralateral above ipsilateral, by shuffling cues. The false "
        "discovery rate is held over one measure's windows. A change of alpha power alone can "
        "change PLV, which the Hjorth reference lessens."
    )
    table = drawing.as_rows(shown.drop(columns=["participant", "locked_to"]))
    return [Section(f"Locked to the {event}", [text, about], figure, table)]


def _correlations(tables: Mapping[str, pd.DataFrame]) -> Section:
    table = drawing.headline(tables["correlations"])
    figure, (ax,) = panels(1, 3.4)
    codes, names = pd.factorize(table["locked_to"] + ", " + table["window"])
    for cue, colour in drawing.SIDES.items():
        own = (table["side"] == cue).to_numpy()
        ax.scatter(table["r"][own], codes[own], color=colour, label=f"{cue} cue")
    found = (table["p_fdr"] <= 0.05).to_numpy()
    ax.scatter(table["r"][found], codes[found], 130, facecolors="none", edgecolors="k")
    ax.set_yticks(range(len(names)), names)
    ax.set(xlabel="Pearson's r", xlim=(-1.05, 1.05), ylim=(len(names) - 0.5, -0.5))
    drawing.rule(ax, x=0)
    figure.legend(loc="outside upper right", ncols=2)
    text = (
        f"The alpha index against contralateral less ipsilateral PLV, across "
        f"{table['across'].iloc[0]}. {found.sum()} of {len(table)} correlations pass a false "
        "discovery rate of 5 %, and are ringed."
    )
    return Section("Correlation with the alpha index", [text], figure)
