"""The page of `synchrony`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bci.analysis.result import Result
from bci.reports import drawing
from bci.reports.pages import Section, panels

_MEASURES = {
    "plv_across_trials": "PLV across trials",
    "plv_across_time": "PLV across time",
    "phase_linearity": "Phase linearity",
    "power_db": "Parietal power (dB)",
}
_CLASSIFIERS = {"svm": "SVM", "lda": "sLDA", "mdm": "MDM"}
_LATERALITY = {"ipsilateral": "0.6", "contralateral": "0.1"}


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
    if left_out := figures["without_validity_effect"]:
        text += f" Left out for want of a validity effect: {', '.join(left_out)}."
    return f"{text} {_controls(figures)}" if p_value <= 0.05 else text


def _controls(figures: Mapping[str, Any]) -> str:
    """What else than coupling can explain a difference in PLV."""
    power_p, hjorth_p = figures["power_p_value"], figures["hjorth_p_value"]
    if power_p <= 0.05:
        power = (
            f"Parietal power in this band is also lateralized ({drawing.p_text(power_p)}), so "
            "power can explain the difference without any change in coupling."
        )
    else:
        power = f"Parietal power is not shown to be lateralized ({drawing.p_text(power_p)})."
    if not math.isfinite(hjorth_p):
        return (
            f"{power} The Hjorth control could not be run, so the common reference and volume "
            "conduction are not excluded."
        )
    return f"{power} " + drawing.verdict(
        hjorth_p,
        "The difference holds with the Hjorth reference",
        "The difference does not hold with the Hjorth reference, so the common reference or "
        "volume conduction may explain it",
    )


def sections(result: Result) -> list[Section]:
    tables = result.tables
    events = tables["tests"]["locked_to"].unique()
    return [
        *(section for event in events for section in _around(tables, event)),
        *([_classification(tables)] if "classification" in tables else []),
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
        "change PLV, which the Hjorth reference lessens; so power is tested too, in two tails."
    )
    table = drawing.as_rows(shown.drop(columns=["participant", "locked_to"]))
    return [
        Section(f"Locked to the {event}", [text, about], figure, table),
        _collapsed(tables, event),
    ]


def _collapsed(tables: Mapping[str, pd.DataFrame], event: str) -> Section:
    figure, (over_time, *by_window) = panels(3, 3.6)
    course = tables["time_course"].query("locked_to == @event and reference == 'recorded'")
    same = course["network"] == course["cue"]
    for (name, colour), rows in zip(
        _LATERALITY.items(), (course[same], course[~same]), strict=True
    ):
        means = rows.groupby(["participant", "time_s"], as_index=False)["plv"].mean()
        drawing.band(over_time, means, "time_s", "plv", None, color=colour, label=name)
    over_time.set(xlabel=f"Time after the {event} (s)", ylabel="PLV across trials")
    figure.legend(loc="outside upper left", ncols=2)
    tests = tables["tests"].query(
        "locked_to == @event and reference == 'recorded' and window != 'all'"
    )
    for ax, measure in zip(by_window, ("plv_across_trials", "plv_across_time"), strict=True):
        _windows(ax, tests[tests["measure"] == measure])
        ax.set(xlabel=f"Window after the {event} (s)", ylabel=_MEASURES[measure])
    text = (
        "Both networks together, as in the paper's Fig. 3A."
        if event == "cue"
        else "Both networks together, as in the paper's Figs. 2B and 4A."
    )
    key = (
        "A thin line joins one participant's two values, and the dots are the means. A star marks "
        "a window that passes a false discovery rate of 5 %."
    )
    title = f"Contralateral and ipsilateral PLV around the {event}"
    return Section(title, [f"{text} {key}"], figure)


def _windows(ax: Axes, tests: pd.DataFrame) -> None:
    pooled = drawing.headline(tests)
    for at, row in enumerate(pooled.to_dict("records")):
        own = tests[(tests["window"] == row["window"]) & (tests["participant"] != "group")]
        places = [at - 0.2, at + 0.2]
        ax.plot(places, own[list(_LATERALITY)].to_numpy().T, color="0.5", lw=0.6, zorder=1)
        ax.scatter(places, [row[name] for name in _LATERALITY], color=list(_LATERALITY.values()))
        if row["p_fdr"] <= 0.05:
            ax.text(at, 0.95, "*", ha="center", transform=ax.get_xaxis_transform())
    names = [name[len("from ") : -len(" s")].replace(" to ", "\nto\n") for name in pooled["window"]]
    ax.set_xticks(range(len(names)), names)
    ax.margins(0.12)


def _classification(tables: Mapping[str, pd.DataFrame]) -> Section:
    figure, (landscape, scores) = panels(2, 3.6)
    grid = tables["svm_grid"].pivot_table("validation_accuracy", "gamma", "margin")
    exponents = np.log10(grid.columns), np.log10(grid.index)
    image = landscape.pcolormesh(*exponents, grid, cmap="RdBu_r", vmin=0, vmax=1)
    figure.colorbar(image, ax=landscape, label="Validation accuracy")
    landscape.set(title="The SVM's grid", xlabel="log₁₀ margin (C)", ylabel="log₁₀ gamma")
    table = tables["classification"]
    table = table.assign(classifier=table["classifier"].map(_CLASSIFIERS))
    scores.scatter(table["classifier"], table["accuracy"], color="k", alpha=0.7)
    scores.scatter(table["classifier"], table["chance_level"], 300, marker="_", color="0.6")
    scores.set(title="Test trials", ylabel="Balanced accuracy", ylim=(0, 1.03), xlim=(-0.5, 2.5))
    drawing.rule(scores, y=0.5)
    text = (
        "The cued side from each trial's PLV across time, in ten-fold cross-validation: by an SVM, "
        "shrinkage LDA (sLDA) and the Riemannian minimum distance to the mean (MDM). The grid "
        "(the paper's Fig. 4B) is scored on a fifth of each fold's training trials, and chooses "
        "that fold's SVM. Dots are participants. Dashes are their 95 % chance levels, from "
        "shuffling cues within runs against the predictions; they are approximate, since the "
        "classifiers are not trained again. The table has the confusion matrices (Fig. 4C)."
    )
    return Section("Single-trial classification", [text], figure, drawing.as_rows(table))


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
