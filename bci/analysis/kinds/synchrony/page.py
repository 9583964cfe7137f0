"""The page of `synchrony`."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from bci.analysis.columns import as_rows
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
    verdict = drawing.finding(
        p_value,
        "one-tailed permutation test",
        "The fronto-parietal phase-locking value (PLV) is higher contralateral than ipsilateral "
        "to the cue",
        "The fronto-parietal phase-locking value (PLV) is not significantly higher contralateral "
        "than ipsilateral to the cue",
    )
    text = (
        f"{verdict} The mean PLV is {figures['plv_contralateral']:.3f} contralateral and "
        f"{figures['plv_ipsilateral']:.3f} ipsilateral, in {drawing.sample_size(figures)}."
    )
    if left_out := figures["without_validity_effect"]:
        text += f" Participants excluded for having no validity effect: {', '.join(left_out)}."
    return f"{text} {_controls(figures)}" if p_value <= 0.05 else text


def _controls(figures: Mapping[str, Any]) -> str:
    """What else than coupling can explain a difference in PLV."""
    power_p, hjorth_p = figures["power_p_value"], figures["hjorth_p_value"]
    if power_p <= 0.05:
        power = (
            "Parietal power in this band is also lateralized (contralateral − ipsilateral: "
            f"{figures['power_difference_db']:+.1f} dB, {drawing.p_text(power_p)}), so power can "
            "explain the difference without any change in coupling."
        )
    else:
        power = f"Parietal power is not significantly lateralized ({drawing.p_text(power_p)})."
    if not math.isfinite(hjorth_p):
        return (
            f"{power} The control analysis with the Hjorth Laplacian could not be run, so effects "
            "of the common reference and of volume conduction are not excluded."
        )
    return f"{power} " + drawing.finding(
        hjorth_p,
        "permutation test",
        "The PLV difference remains significant with the Hjorth Laplacian",
        "The common reference or volume conduction may explain the PLV difference, which is not "
        "significant with the Hjorth Laplacian",
    )


def sections(result: Result) -> list[Section]:
    tables = result.tables
    events = tables["tests"]["locked_to"].unique()
    return [
        *(section for event in events for section in _around(tables, event)),
        *([_classification(tables)] if "classification" in tables else []),
        *([_correlations(tables)] if "correlations" in tables else []),
        Section("Results by participant", table=as_rows(tables["participants"])),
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
    figure.colorbar(image, ax=across, label="z (against permuted cues)", extend="both")
    text = (
        "The PLV (Lachaux et al., 1999) measures how consistent the phase difference between "
        "frontal and parietal electrodes is across trials, from 0 to 1. Phase is from 5-cycle "
        "Morlet wavelets (9.5–13.8 Hz unless --band is given), with the reference as recorded "
        "(Esparza-Iaizzo et al., 2023). Contralateral coupling predicts a higher PLV to the left "
        "parietal ROI after right cues, and to the right parietal ROI after left cues. The "
        "time–frequency map shows contralateral minus ipsilateral PLV, and is exploratory and "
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
        "The table gives one-tailed permutation tests of contralateral > ipsilateral, with false "
        "discovery rate (FDR) correction over each measure's windows. The main test is of the "
        "cue-locked PLV across trials, as recorded, in all windows together. PLV across time is "
        "computed within each trial, and phase linearity is the proportion of the phase "
        "difference's spectral energy within ± 1 Hz. A change in alpha power alone can change the "
        "PLV, so the tests are repeated with the Hjorth Laplacian, which reduces this effect, and "
        "power itself is tested (two-tailed)."
    )
    again = (
        "The same measures and tests, time-locked to the target, in validly cued trials with a "
        "correct response."
    )
    table = as_rows(shown.drop(columns=["participant", "locked_to"]))
    return [
        Section(
            f"{event.capitalize()}-locked phase synchrony",
            [text, about] if event == "cue" else [again],
            figure,
            table,
        ),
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
        "Both hemispheres are pooled (Esparza-Iaizzo et al., 2023, Fig. 3A)."
        if event == "cue"
        else "Both hemispheres are pooled (Esparza-Iaizzo et al., 2023, Figs. 2B and 4A)."
    )
    key = (
        "Each thin line joins one participant's ipsilateral and contralateral values, and dots "
        "are means. An asterisk marks a window that is significant after FDR correction."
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
    landscape.set(title="SVM grid search", xlabel="log₁₀ C", ylabel="log₁₀ gamma")
    table = tables["classification"]
    table = table.assign(classifier=table["classifier"].map(_CLASSIFIERS))
    scores.scatter(table["classifier"], table["accuracy"], color="k", alpha=0.7)
    scores.scatter(table["classifier"], table["chance_level"], 300, marker="_", color="0.6")
    scores.set(
        title="Cross-validated accuracy",
        ylabel="Balanced accuracy",
        ylim=(0, 1.03),
        xlim=(-0.5, 2.5),
    )
    drawing.rule(scores, y=0.5)
    text = (
        "The cued side is classified from each trial's PLV across time with 10-fold "
        "cross-validation, by a support vector machine (SVM), shrinkage linear discriminant "
        "analysis (sLDA) and Riemannian minimum distance to the mean (MDM). Left: the SVM's "
        "hyperparameters are chosen on 20 % of each fold's training trials (Esparza-Iaizzo et "
        "al., 2023, Fig. 4B). Right: dots are participants, and dashes are their 95 % chance "
        "levels. These are approximate, because the cues are permuted without retraining the "
        "classifiers. The table's last four columns are the confusion matrix: “left as right” "
        "counts left cues classified as right."
    )
    return Section("Single-trial classification", [text], figure, as_rows(table))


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
        "Pearson correlations between the alpha lateralization index and contralateral minus "
        f"ipsilateral PLV, across {table['across'].iloc[0]}. {found.sum()} of {len(table)} are "
        "significant after FDR correction (circled)."
    )
    return Section("Correlation with the alpha lateralization index", [text], figure)
