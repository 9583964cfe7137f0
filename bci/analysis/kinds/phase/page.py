"""The page of `phase`."""

import math
from collections.abc import Mapping
from typing import Any

import mne
import numpy as np
import pandas as pd

from bci.analysis.columns import as_rows
from bci.analysis.kinds.phase.decoding import BIN_CENTRES, cosine_fit
from bci.analysis.kinds.phase.gamma import BAND_HZ
from bci.analysis.result import Result
from bci.reports import colours, drawing
from bci.reports.pages import Section, panels

_DECODED = {
    "attended": "Attended\nstimulus",
    "unattended": "Unattended\nstimulus",
    "gaze": "Attended,\neyes alone",
    "gaze_controlled": "Attended,\neyes regressed out",
}
_CUES = drawing.SIDES | {"none": colours.NEUTRAL}
_MIN_MAPPED = 8
_CLUSTER_TEST = "cluster-based permutation test"
_METHODS = {
    "accuracy": (
        "The attended stimulus is decoded from single time points (0.4–1 s after its onset unless "
        "--window is given) by a linear support vector machine, separately for each cue (van Es "
        "et al.). Whitened samples are averaged in groups of 5 into pseudo-trials, and the 5-fold "
        "cross-validation keeps each trial within one fold. Samples are sorted into 18 bins by "
        "the phase contralateral to the cue (2-cycle Hann window), and a cosine is fitted to the "
        "accuracies. The main test compares its amplitude with that for randomly shifted phases, "
        "with cluster correction over frequency. If phase is locked to the stimulus, an effect of "
        "time can look like an effect of phase, so the window should exclude the evoked response."
    ),
    "rt_s": (
        "Reaction times in correct, validly cued trials are averaged in 18 overlapping bins of "
        "the contralateral phase at target onset, and a cosine is fitted to the means. Phase is "
        "estimated from the 2 cycles before the target, so the evoked response cannot affect it. "
        "The cosine's amplitude is compared with that for permuted reaction times, with cluster "
        "correction over frequency."
    ),
}


def _cue_name(cue: object) -> str:
    return "no cue" if cue == "none" else f"{cue} cue"


def summary(p_value: float, figures: Mapping[str, Any], both_cues: bool) -> str:
    parts = []
    if math.isfinite(p_value):
        parts += [
            drawing.finding(
                p_value,
                _CLUSTER_TEST,
                f"Stimulus decoding accuracy varies by ± {100 * figures['amplitude']:.1f} "
                f"percentage points with the phase of a rhythm near {figures['frequency_hz']:.1f} "
                "Hz",
                "Stimulus decoding accuracy does not vary significantly with phase",
            ),
            "Over all phases, the cross-validated accuracy is "
            f"{100 * figures['attended_accuracy']:.0f} % (permutation test, "
            f"{drawing.p_text(figures['attended_p_value'])}), in {drawing.sample_size(figures)}.",
        ]
    else:
        parts.append("Stimulus decoding could not be run.")
    if p_value <= 0.05 and math.isfinite(figures["contralateral_p_value"]):
        parts.append(
            drawing.finding(
                figures["contralateral_p_value"],
                "one-tailed bootstrap test",
                "Contralateral phase modulates decoding more than ipsilateral phase",
                "Contralateral phase does not modulate decoding significantly more than "
                "ipsilateral phase",
            )
        )
        if not both_cues:
            parts.append(
                "Only one side was cued, so this may be a difference between the hemispheres that "
                "is unrelated to attention."
            )
    if figures["gaze_p_value"] <= 0.05:
        parts.append("The stimulus can also be decoded from the eye signal alone.")
        if math.isfinite(figures["gaze_controlled_p_value"]):
            parts.append(
                drawing.finding(
                    figures["gaze_controlled_p_value"],
                    "conditional independence test",
                    "The brain signal predicts the stimulus beyond the measured eye signal",
                    "Eye movements may explain the decoding: given the eye signal, the brain "
                    "signal does not significantly predict the stimulus",
                )
            )
    if math.isfinite(figures["rt_p_value"]):
        parts.append(
            drawing.finding(
                figures["rt_p_value"],
                _CLUSTER_TEST,
                f"Reaction time varies by ± {1000 * figures['rt_amplitude_s']:.0f} ms with the "
                f"phase of a rhythm near {figures['rt_frequency_hz']:.1f} Hz",
                "Reaction time does not vary significantly with phase",
            )
        )
    return " ".join(parts)


def sections(result: Result) -> list[Section]:
    tables, figures = result.tables, result.figures
    found = []
    if (hz := figures["frequency_hz"]) is not None:
        title, axis = "Decoding accuracy by contralateral phase", "Accuracy (%)"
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
        found.append(
            Section("Sources of the largest gamma increase", table=as_rows(tables["sources"]))
        )
    return [*found, Section("Results by participant", table=as_rows(tables["participants"]))]


def _modulation(
    tables: Mapping[str, pd.DataFrame], measure: str, hz: float, title: str, axis: str, scale: float
) -> Section:
    figure, (left, right, phases) = panels(3, 3.3)
    spectrum = drawing.headline(tables["modulation"].query("measure == @measure"))
    for cue, rows in spectrum.groupby("cue"):
        freqs, amplitude = rows["frequency_hz"], scale * rows["amplitude"]
        if cue != "all":
            left.plot(freqs, amplitude, color=_CUES[cue], lw=1, label=_cue_name(cue))
            continue
        left.fill_between(
            freqs, scale * rows["chance_bound"], color="0.9", label="95 % chance level"
        )
        left.plot(freqs, amplitude, color="k", lw=2, label="mean of cues", zorder=3)
        drawing.mark(left, freqs[rows["cluster_p_value"] <= 0.05])
    unit = "% points" if measure == "accuracy" else "ms"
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
    phases.set(xlabel="Frequency (Hz)", ylabel="Optimal phase (°)", yticks=range(-180, 181, 90))
    text = (
        "Left: the cosine's amplitude at each frequency, with black marks at significant "
        "clusters. Middle: the fits at the frequency with the strongest effect; because of that "
        "selection, they can look convincing even without a true effect. Right: the phase of best "
        "performance, with larger dots for larger amplitudes. 0° is the rhythm's peak, but the "
        "signal's polarity is arbitrary, so phases can differ by 180° between hemispheres and "
        "participants."
    )
    return Section(title, [_METHODS[measure], text], figure)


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
        ax.set(title=_cue_name(cue).capitalize(), xlabel="Frequency (Hz)")
        ax.legend(frameon=False)
    axes[0].set(ylabel="Cosine amplitude (% points)", ylim=(0, None))
    text = (
        "The modulation of decoding accuracy by the phase in each hemisphere. For ipsilateral "
        f"phase against chance, {drawing.p_text(figures['ipsilateral_p_value'])} "
        f"({_CLUSTER_TEST}). For contralateral > ipsilateral, "
        f"{drawing.p_text(figures['contralateral_p_value'])} (one-tailed paired bootstrap over "
        "trials)."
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
        "The change in power from the 0.5 s before the stimulus (5-cycle Hann windows). At "
        f"{band} in the analysis window, power over the occipital channels changes by "
        f"{change_percent:+.0f} %."
    )
    return Section("Gamma response to the stimulus", [text], figure)


def _decoding(decoding: pd.DataFrame) -> Section:
    figure, (ax,) = panels(1)
    names = [name for name in _DECODED if name in set(decoding["decoded"])]
    for shift, (cue, rows) in enumerate(decoding.groupby("cue")):
        x = rows["decoded"].map(names.index) + 0.24 * (shift - 0.5)
        ax.plot(x, 100 * rows["accuracy"], "o", color=_CUES[cue], label=_cue_name(cue))
        bounds = 100 * rows["chance_bound"].groupby(x).mean()
        ax.plot(bounds, "_", color="k", ms=14, label="95 % chance level" if shift == 0 else None)
    drawing.rule(ax, y=50)
    ax.set_xticks(range(len(names)), [_DECODED[name] for name in names])
    ax.set(ylabel="Accuracy (%)", xlim=(-0.5, len(names) - 0.5))
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    text = (
        "Cross-validated accuracy on pseudo-trials, tested by permuting the stimulus labels "
        "between the trials of a run (at most 100 permutations). If the stimulus can be decoded "
        "from the eyes alone, eye movements may drive the result. The control regresses the eye "
        "signal out of every channel, and its p-value is from a conditional independence test "
        "(Shah and Peters, 2020). It does not cover eye movements that the eye signal misses, nor "
        "the analysis by phase."
    )
    return Section(
        "Overall decoding accuracy and control for eye movements",
        [text],
        figure,
        as_rows(decoding),
    )
