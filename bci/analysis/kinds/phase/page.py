"""The page of `phase`."""

import math
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd

from bci.analysis.kinds.phase.decoding import BIN_CENTRES, cosine_fit
from bci.analysis.kinds.phase.gamma import BAND_HZ
from bci.analysis.result import Result
from bci.reports import colours, drawing
from bci.reports.pages import Section, panels

_DECODED = {
    "attended": "Attended\nstimulus",
    "unattended": "Unattended\nstimulus",
    "gaze": "Attended,\nfrom the eyes",
    "gaze_controlled": "Attended,\ngiven the eyes",
}
_CUES = drawing.SIDES | {"none": colours.NEUTRAL}
_MIN_MAPPED = 8


def summary(p_value: float, figures: Mapping[str, Any], both_cues: bool) -> str:
    parts = []
    if math.isfinite(p_value):
        parts += [
            drawing.verdict(
                p_value,
                f"Decoding varies with the phase of a rhythm near {figures['frequency_hz']:.1f} "
                f"Hz, by ± {100 * figures['amplitude']:.1f} points",
                "Decoding is not shown to vary with phase",
            ),
            f"Over all phases it is correct in {100 * figures['attended_accuracy']:.0f} % of "
            f"pseudo-trials ({drawing.p_text(figures['attended_p_value'])}), over "
            f"{drawing.who(figures)}.",
        ]
    else:
        parts.append("No stimulus could be decoded.")
    if p_value <= 0.05 and math.isfinite(figures["contralateral_p_value"]):
        parts.append(
            drawing.verdict(
                figures["contralateral_p_value"],
                "Contralateral phase modulates it more than ipsilateral phase",
                "Contralateral phase is not shown to modulate it more than ipsilateral phase",
            )
        )
        if not both_cues:
            parts.append("With one cued side, that only compares the two hemispheres.")
    if figures["gaze_p_value"] <= 0.05:
        parts.append("The stimulus can also be decoded from the eyes.")
        if math.isfinite(figures["gaze_controlled_p_value"]):
            parts.append(
                drawing.verdict(
                    figures["gaze_controlled_p_value"],
                    "The brain signal predicts it beyond the measured eye signal",
                    "Eye movements may explain the decoding",
                )
            )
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
    if (hz := figures["frequency_hz"]) is not None:
        title, axis = "Decoding by contralateral phase", "Accuracy (%)"
        found.append(_modulation(tables, "accuracy", hz, title, axis, 100))
        if figures["ipsilateral_p_value"] is not None:
            found.append(_hemispheres(tables, figures))
        found.append(_decoding(tables["decoding"]))
    if figures["rt_frequency_hz"] is not None:
        title, axis = "Reaction time by phase at the target", "Reaction time (ms)"
        found.append(_modulation(tables, "rt_s", figures["rt_frequency_hz"], title, axis, 1000))
    if "gamma_map" in tables:
        found.append(_gamma(tables, figures["gamma_change_percent"]))
    if "sources" in tables:
        found.append(Section("Gamma maxima", table=drawing.as_rows(tables["sources"])))
    return [*found, Section("Each participant", table=drawing.as_rows(tables["participants"]))]


def _modulation(
    tables: Mapping[str, pd.DataFrame], measure: str, hz: float, title: str, axis: str, scale: float
) -> Section:
    figure, (left, right, phases) = panels(3, 3.3)
    spectrum = drawing.headline(tables["modulation"].query("measure == @measure"))
    for cue, rows in spectrum.groupby("cue"):
        freqs, amplitude = rows["frequency_hz"], scale * rows["amplitude"]
        if cue != "all":
            left.plot(freqs, amplitude, color=_CUES[cue], lw=1, label=f"cue {cue}")
            continue
        left.fill_between(
            freqs, scale * rows["chance_bound"], color="0.9", label="95 % chance level"
        )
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

    best = tables["best_phases"].query("measure == @measure")
    phases.scatter(
        best["frequency_hz"],
        best["best_phase_deg"],
        s=2 + 30 * (best["amplitude"] / max(best["amplitude"].max(), 1e-30)) ** 2,
        c=best["cue"].map(_CUES),
        lw=0,
    )
    phases.set(xlabel="Frequency (Hz)", ylabel="Best phase (°)", yticks=range(-180, 181, 90))
    text = (
        "Left: the size of the cosine fitted over 18 phase bins, with marks where a cluster of the "
        "mean has p ≤ 0.05. Middle: the fits at the frequency that stands out most; it was chosen "
        "for that, so they look better than chance even when they are not. Right: the phase of "
        "each participant's best performance, with larger dots for larger cosines. Phase is taken "
        "opposite the cued side. A channel's sign is arbitrary, and flipping it turns phase by "
        "180°."
    )
    return Section(title, [text], figure)


def _hemispheres(tables: Mapping[str, pd.DataFrame], figures: Mapping[str, Any]) -> Section:
    spectra = drawing.headline(tables["modulation"])
    cues = sorted(set(spectra.query("measure == 'ipsilateral_accuracy'")["cue"]) - {"all"})
    figure, axes = panels(len(cues), sharey=True)
    for ax, cue in zip(axes, cues, strict=True):
        for measure, name, style in (
            ("accuracy", "contralateral", "-"),
            ("ipsilateral_accuracy", "ipsilateral", "--"),
        ):
            rows = spectra[(spectra["measure"] == measure) & (spectra["cue"] == cue)]
            freqs = rows["frequency_hz"]
            ax.plot(freqs, 100 * rows["amplitude"], style, color=_CUES[cue], label=name)
        ax.fill_between(freqs, 100 * rows["chance_bound"], color="0.9", label="95 % chance level")
        ax.set(title=f"Cue {cue}", xlabel="Frequency (Hz)")
        ax.legend(frameon=False)
    axes[0].set(ylabel="Cosine amplitude (points)", ylim=(0, None))
    text = (
        "Modulation of decoding by the phase in each hemisphere. Ipsilateral phase against chance: "
        f"{drawing.p_text(figures['ipsilateral_p_value'])}. Contralateral more than ipsilateral, "
        f"by a bootstrap over trials: {drawing.p_text(figures['contralateral_p_value'])}."
    )
    return Section("Contralateral and ipsilateral phase", [text], figure)


def _gamma(tables: Mapping[str, pd.DataFrame], change_percent: float) -> Section:
    columns = ["map_x", "map_y", "change_percent"]
    channels = tables["gamma_channels"].groupby("channel")[columns].mean()
    # Planar gradiometers come in pairs at one place.
    places = channels.round(2).groupby(columns[:2], as_index=False).mean().to_numpy()
    figure, axes = panels(2 if len(places) >= _MIN_MAPPED else 1)
    image = drawing.time_frequency(axes[0], tables["gamma_map"], "change_percent")
    axes[0].set(title="Occipital channels", xlabel="Time after the stimulus (s)")
    figure.colorbar(image, ax=axes[0], label="Change in power (%)")
    band = "{}–{} Hz".format(*BAND_HZ)
    if len(axes) == 2:
        limit = float(np.abs(places[:, 2]).max()) or 1
        image, _ = mne.viz.plot_topomap(
            places[:, 2],
            places[:, :2],
            axes=axes[1],
            sphere=float(np.linalg.norm(places[:, :2], axis=1).max()),
            cmap="RdBu_r",
            vlim=(-limit, limit),
            contours=0,
            show=False,
        )
        axes[1].set(title=f"{band}, in the window")
        figure.colorbar(image, ax=axes[1], label="Change in power (%)")
    text = (
        f"Power against the half second before the stimulus. At {band} in the window, it changes "
        f"by {change_percent:+.0f} % over the occipital channels."
    )
    return Section("Gamma response to the stimulus", [text], figure)


def _decoding(decoding: pd.DataFrame) -> Section:
    figure, (ax,) = panels(1)
    names = [name for name in _DECODED if name in set(decoding["decoded"])]
    for shift, (cue, rows) in enumerate(decoding.groupby("cue")):
        x = rows["decoded"].map(names.index) + 0.24 * (shift - 0.5)
        ax.plot(x, 100 * rows["accuracy"], "o", color=_CUES[cue], label=f"cue {cue}")
        bounds = 100 * rows["chance_bound"].groupby(x).mean()
        ax.plot(bounds, "_", color="k", ms=14, label="95 % chance level" if shift == 0 else None)
    drawing.rule(ax, y=50)
    ax.set_xticks(range(len(names)), [_DECODED[name] for name in names])
    ax.set(ylabel="Accuracy (%)", xlim=(-0.5, len(names) - 0.5))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    text = (
        "Held-out pseudo-trials of five samples, against labels shuffled between whole trials of a "
        "run. Given the eyes, the accuracy is that left after regressing out the eye signal, and p "
        "is of a conditional independence test. Eye movements that the eye signal does not show "
        "are not controlled for."
    )
    return Section(
        "Decoding over all phases, and the gaze control", [text], figure, drawing.as_rows(decoding)
    )
