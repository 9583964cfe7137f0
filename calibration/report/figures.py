"""The figures of the calibration report."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from bci.core import electrodes
from bci.decoding.scoring import chance_bound
from bci.features.filter_bank import FRAME_RATE
from bci.features.kernels import DELAY_S
from bci.reports import colours
from bci.reports.pages import panels
from bci.trials.checks.eyes import EyeTest
from calibration.effect import Effect
from calibration.learners.base import log_power
from calibration.learning_curve import LearningCurve
from calibration.report.contrast import FREQS_HZ, Contrast
from calibration.training import Calibration

_BEFORE_CUE_S = 0.5


def _by_side(axis: Axes, times_s: np.ndarray, courses: np.ndarray, right: np.ndarray) -> None:
    """Each side's mean and its standard error; NaN is passed over."""
    for name, colour, rows in (("left", colours.LEFT, ~right), ("right", colours.RIGHT, right)):
        values = np.ma.masked_invalid(courses[rows])
        mean = values.mean(axis=0)
        error = values.std(axis=0) / np.sqrt(np.maximum(values.count(axis=0), 1))
        axis.plot(times_s, mean, color=colour, label=f"{name} cue")
        axis.fill_between(times_s, mean - error, mean + error, color=colour, alpha=0.25, lw=0)
    axis.set_xlabel("Time after the cue (s)")


def spectrum(calibration: Calibration) -> Figure:
    figure, (axis,) = panels(1)
    peak = calibration.peak
    axis.axvspan(*calibration.model.band_hz, color="0.92", label="alpha band used")
    axis.semilogy(peak.freqs, peak.power, color="black", label="posterior sites")
    axis.semilogy(peak.freqs, peak.trend, "--", color=colours.NEUTRAL, label="aperiodic (1/f) fit")
    if peak.iaf_hz is not None:
        axis.axvline(peak.iaf_hz, color=colours.ACCENT, label=f"IAF, {peak.iaf_hz:.2f} Hz")
    axis.set(xlabel="Frequency (Hz)", ylabel="Power (µV²/Hz)")
    axis.legend(frameon=False)
    return figure


def _scalp(figure: Figure, axis: Axes, names: list[str], values: np.ndarray, unit: str) -> None:
    """A head map, or bars where too few places are known for one."""
    limit = float(np.abs(values).max()) or 1.0
    if len(electrodes.sited(names)) < max(len(names), 6):
        axis.barh(names, values, color=colours.NEUTRAL)
        axis.set_xlabel(unit)
        return
    from mne.viz import plot_topomap

    image, _ = plot_topomap(
        values,
        electrodes.flat_positions(names) * 0.095 / 0.8,
        axes=axis,
        cmap="RdBu_r",
        vlim=(-limit, limit),
        sphere=0.095 / 0.8,
        extrapolate="local",
        show=False,
    )
    figure.colorbar(image, ax=axis, label=unit, shrink=0.7)


def effect_panels(effect: Effect) -> Figure:
    figure, (where, band, when) = panels(3, 2.8, width_ratios=(1.3, 1, 1))
    _scalp(figure, where, list(effect.channels), effect.pattern, "pattern (a.u.)")
    where.set_title("Spatial pattern", fontsize=11)
    for axis, title, label, spans, weights in (
        (band, "Frequency bands", "Frequency (Hz)", effect.bands_hz, effect.band_weights),
        (when, "Time bins", "Time after the cue (s)", effect.bins_s, effect.bin_weights),
    ):
        starts, ends = np.transpose(spans)
        axis.bar(starts, weights, ends - starts, align="edge", color=colours.NEUTRAL, ec="white")
        axis.set(xlabel=label, ylabel="Weight", ylim=(0, 1))
        axis.set_title(title, fontsize=11)
    band.set_xlim(FREQS_HZ[0], max(FREQS_HZ[-1], band.get_xlim()[1]))
    when.set_xlim(left=0)
    return figure


def contrast_maps(contrast: Contrast) -> Figure:
    figure, (where, when) = panels(2, 3.0, width_ratios=(1, 1.5))
    peak, values = contrast.peak, contrast.time_frequency
    (low, high), (start_s, end_s) = peak.band_hz, peak.time_s
    _scalp(figure, where, list(contrast.channels), contrast.scalp, "t")
    where.set_title(f"{low:.3g}–{high:.3g} Hz, {start_s:.2g}–{end_s:.2g} s", fontsize=11)
    limit = max(4.0, float(np.abs(values).max()))
    mesh = when.pcolormesh(
        contrast.times_s, FREQS_HZ, values, cmap="RdBu_r", vmin=-limit, vmax=limit
    )
    when.set_xlim(when.get_xlim()[0], contrast.times_s[-1] + 0.3)
    when.add_patch(Rectangle((start_s, low), end_s - start_s, high - low, fill=False, ls="--"))
    when.set(xlabel="Time after the cue (s)", ylabel="Frequency (Hz)")
    when.set_title(" − ".join(peak.channels), fontsize=11)
    figure.colorbar(mesh, ax=when, label="t", shrink=0.7)
    return figure


def topographies(calibration: Calibration) -> Figure:
    figure, axes = panels(3, 2.6)
    trials, setup = calibration.trials, calibration.trials.setup
    power_db = log_power(trials, setup.averaged(setup.eeg, setup.eeg)) * 10 / np.log(10)
    scores = calibration.validation.scores - calibration.validation.scores.mean()
    centred = power_db - power_db.mean(axis=0)
    pattern = scores @ centred / (np.linalg.norm(scores) * np.linalg.norm(centred, axis=0) + 1e-12)
    contrast = power_db[trials.right].mean(axis=0) - power_db[~trials.right].mean(axis=0)
    maps = (
        ("Alpha power", power_db.mean(axis=0) - power_db.mean(), "dB from the mean"),
        ("Right cue − left cue", contrast, "dB"),
        ("Correlation with the decoder", pattern, "Pearson's r"),
    )
    for axis, (title, values, unit) in zip(axes, maps, strict=True):
        _scalp(figure, axis, list(setup.eeg), values, unit)
        axis.set_title(title, fontsize=11)
    return figure


def time_courses(calibration: Calibration) -> Figure:
    trials, (start_s, end_s) = calibration.trials, calibration.model.window_s
    shown = [("Lateralization index", 0), ("PLV, left parietal", 3), ("PLV, right parietal", 4)]
    shown = shown if trials.setup.sites.frontal else shown[:1]
    figure, axes = panels(len(shown))
    times_s = np.arange(-_BEFORE_CUE_S, end_s + 0.5, 1 / FRAME_RATE)
    for axis, (label, column) in zip(axes, shown, strict=True):
        courses = [
            np.interp(
                i.cue.onset_s + times_s, i.run.times_s, i.run.shown[:, column], np.nan, np.nan
            )
            for i in trials.cued
        ]
        axis.axvspan(start_s, end_s, color="0.94")
        _by_side(axis, times_s, np.array(courses), trials.right)
        axis.set_ylabel(label)
    axes[0].legend(frameon=False)
    return figure


def accuracies(calibration: Calibration, curve: LearningCurve) -> Figure:
    figure, (by_time, by_trials) = panels(2)
    right = calibration.trials.right
    times_s = calibration.model.window_s[0] + DELAY_S + np.array(calibration.lengths) / FRAME_RATE
    by_time.plot(times_s, (right == (calibration.scores > 0).T).mean(axis=1), "o-", color="black")
    by_time.axhline(chance_bound(len(right)), ls=":", color=colours.BAD, label="95 % chance level")
    by_time.set(xlabel="Time after the cue (s)", ylabel="Cross-validated accuracy")
    by_time.legend(frameon=False, loc="lower right")
    by_trials.plot(curve.n_trials, curve.accuracy, "o-", color="black")
    by_trials.set(xlabel="Training trials", ylabel="Estimated accuracy", xlim=(0, None))
    for axis in (by_time, by_trials):
        axis.axhline(0.5, color=colours.NEUTRAL, lw=0.8)
        axis.set_ylim(min(0.35, axis.get_ylim()[0]), 1.02)
    return figure


def eye_courses(eyes: EyeTest) -> Figure:
    figure, (axis,) = panels(1)
    _by_side(axis, eyes.times_s, eyes.courses, eyes.right)
    axis.set_ylabel(f"Eye signal ({eyes.unit})")
    axis.legend(frameon=False)
    return figure
