"""Results against the day: one participant's, or the group's over each participant's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from bci.core.blocks import CALIBRATION, ONLINE
from bci.reports import colours
from bci.reports.estimates import Estimate
from bci.reports.pages import panels
from bci.study.results import Study
from bci.study.sessions import Feedback

_SHAM_COLOUR = "#333333"
#: The conditions are drawn this many days apart from their day, so that their bars do not overlap.
_ASIDE = 0.05


def _draw(axes: Axes, study: Study, measure: str, label: str, scale: float = 1.0) -> None:
    drawn = [_draw_condition(axes, study, name, measure, scale) for name in study.conditions]
    axes.set(xlabel="Day", ylabel=label, xlim=(0.5, max(day.day for day in study.days) + 0.5))
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    if not any(drawn):
        axes.text(0.5, 0.7, "No data", ha="center", color=colours.NEUTRAL, transform=axes.transAxes)


def _draw_condition(
    axes: Axes, study: Study, feedback: Feedback, measure: str, scale: float
) -> bool:
    """Returns whether there was anything to draw."""
    part, sham = study.conditions[feedback], feedback == "sham"
    style = "--" if sham else "-"
    aside = (_ASIDE if sham else -_ASIDE) * (len(study.conditions) > 1)
    if study.is_group:
        for number, days in enumerate(part.people.values()):
            own = scale * np.array([day.value(measure) for day in days], dtype=float)
            name = None if number or study.has_sham else "participants"
            places = [day.day + aside for day in days]
            axes.plot(places, own, f".{style}", color="#c4c4c4", lw=1, label=name)
        points = part.by_day(measure)
    else:
        found = {day.day: getattr(day, measure) for day in part.days}
        points = {n: e if isinstance(e, Estimate) else Estimate(e) for n, e in found.items()}
    places = [number + aside for number in points]
    rows = [(e.value, e.low, e.high) for e in points.values()]
    values, lows, highs = scale * np.array(rows, dtype=float).T
    colour = colours.ACCENT if measure.startswith(CALIBRATION.name) else colours.GOOD
    colour, marker = (_SHAM_COLOUR, "s") if sham else (colour, "o")
    name = f"{feedback} feedback" if study.has_sham else "mean" if study.is_group else None
    axes.vlines(places, lows, highs, color=colour, zorder=3)
    axes.plot(places, values, marker + style, color=colour, label=name, zorder=3)
    return not np.isnan(values).all()


def _legend(axes: Axes) -> None:
    if axes.get_legend_handles_labels()[0]:
        axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))


def _accuracy(axes: Axes, study: Study, measure: str, label: str) -> None:
    _draw(axes, study, measure, label, 100)
    axes.axhline(50, color=colours.NEUTRAL, lw=0.8, ls=":")
    axes.set_ylim(min(axes.get_ylim()[0], 40), 103)


def online(study: Study) -> Figure:
    figure, (accuracy, rate) = panels(2)
    _accuracy(accuracy, study, "online_accuracy", "Online accuracy (%)")
    levels = [(day.day, 100 * day.chance_level) for day in study.days if day.chance_level]
    if levels and not study.is_group:
        days, heights = np.array(levels).T
        marks = accuracy.hlines(heights, days - 0.4, days + 0.4, colours.NEUTRAL, "--")
        marks.set_label("95 % chance level")
    _draw(rate, study, "bits_per_min", "Information transfer rate (bits/min)")
    rate.set_ylim(bottom=-0.03 * rate.get_ylim()[1])
    _legend(accuracy)
    return figure


def calibration(study: Study) -> Figure:
    fed_back = any(day.calibration_feedback_accuracy.n for day in study.days)
    figure, axes = panels(1 + fed_back, 2.8)
    _accuracy(axes[0], study, "calibration_accuracy", "Cross-validated accuracy (%)")
    if fed_back:
        _accuracy(axes[1], study, "calibration_feedback_accuracy", "Feedback accuracy (%)")
    _legend(axes[0])
    return figure


def lateralization(study: Study) -> Figure:
    figure, both = panels(2, sharey=True)
    for axes, kind in zip(both, (ONLINE, CALIBRATION), strict=True):
        _draw(axes, study, f"{kind.name}_lateralization", "Index, right cues − left cues")
        axes.axhline(0, color=colours.NEUTRAL, lw=0.8, ls=":")
        axes.set_title(f"{kind.title} blocks", fontsize="medium")
    return figure


def behavior(study: Study) -> Figure:
    figure, (correct, time, validity) = panels(3)
    _draw(correct, study, "answer_accuracy", "Correct responses (%)", 100)
    _draw(time, study, "rt_s", "Reaction time (ms)", 1000)
    _draw(validity, study, "validity_rt_s", "Validity effect (ms)", 1000)
    validity.axhline(0, color=colours.NEUTRAL, lw=0.8, ls=":")
    return figure
