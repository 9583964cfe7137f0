"""The page and the table of `bci report`."""

import os
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from bci.core.files import table_text, write_new
from bci.reports.pages import Section, render_page
from bci.session.study import figures
from bci.session.study.days import Day
from bci.session.study.estimates import MIN_FOR_TREND, Estimate, Trend
from bci.session.study.results import Study
from bci.session.wording import percent

_ONLINE = (
    "Online trials were decoded as they happened, by a model that had not seen them. They are "
    "scored as in each session's report: blocks that were stopped or redone count, and trials that "
    "the task aborted or repeated do not. The information transfer rate is Wolpaw's, of the "
    "commands over the blocks' whole time; guessing can make it positive too.",
    "Guessing exceeds the 95 % chance level on up to one day in twenty. The verdict is that of "
    "calibration, for each model that was used and for each session's last. Under eye-confound, "
    "accuracy may come from eye movements and not from covert attention.",
)
_CALIBRATION = (
    "The cross-validated accuracy of each day's last fit. It is an offline estimate, and is never "
    "pooled with online accuracy. The verdict comes from a permutation test and the eye check."
)
_LATERALIZATION = (
    "The alpha lateralization index is (right − left hemisphere) / their mean, as recorded on "
    "bci-features and averaged over the decoding window. Shown is its mean after right cues minus "
    "that after left cues, which covert attention makes positive. Trials with a saccade or with "
    "under half of their window clean are left out. Online blocks use the model's band and "
    "electrodes and calibration blocks the default ones, so the two are kept apart."
)
_BEHAVIOR = (
    "Answers to validly cued targets in calibration and online blocks. A missing answer is wrong, "
    "unless no press means “not seen”. Reaction time is the median of the correct answers. The "
    "validity effect is the gain over invalidly cued targets. Titration holds accuracy near its "
    "goal, so read accuracy together with the target's level."
)
_INTERVALS = (
    "A day pools the sessions that began on one date. Brackets and bars are 95 % confidence "
    "intervals. A participant's are over that day's trials: Wilson's for an accuracy, and Welch's "
    "for the index."
)
_TREND = (
    "Only online accuracy is tested for a trend. A participant's p-value is the larger of two: "
    "that of the regression over days, and that of the Cochran–Armitage test over trials. A trend "
    "does not tell the participant's learning from a better model or a better cap fit."
)
_GROUP = (
    "Means over the n participants, who all weigh the same whatever their verdict. Brackets hold "
    "Student's 95 % confidence interval over participants. Day 2 is each one's second date, and "
    "later days may hold fewer people. The group's trend is a t-test on the participants' slopes."
)


def _number(value: float | None, scale: float = 1.0, digits: int = 0) -> str:
    if value is None:
        return "–"
    return f"{round(scale * value, digits) + 0.0:.{digits}f}".replace("-", "−")


def _interval(estimate: Estimate, scale: float = 100.0, digits: int = 0) -> str:
    value, low, high = (
        _number(part, scale, digits) for part in (estimate.value, estimate.low, estimate.high)
    )
    return value if estimate.low is None else f"{value} [{low},\N{NO-BREAK SPACE}{high}]"


def _counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _trend_text(trend: Trend, *, group: bool) -> str:
    if trend.p_value is None or trend.slope is None:
        needed = "participants whose slopes over days differ" if group else "days"
        return f"No trend was tested: that takes the online trials of {MIN_FOR_TREND} {needed}."
    size = f"{_number(trend.slope, 100, 1)} percentage points a day"
    test = f"{_p_text(trend.p_value)}, {_counted(trend.n, 'participant' if group else 'day')}"
    if trend.p_value >= 0.05:
        return f"No trend over days was shown ({size}, {test})."
    return f"Online accuracy {'rose' if trend.slope > 0 else 'fell'} over days ({size}, {test})."


def summary(study: Study) -> str:
    """The main findings, in a few sentences."""
    parts = ["This is a demo: the EEG is simulated."] * study.simulated
    online = [day for day in study.days if day.online_accuracy.n]
    if not online:
        parts.append("There were no online trials.")
    elif study.is_group:
        mean = study.group_accuracy()
        interval = f" (95 % interval {percent(mean.low)} to {percent(mean.high)})"
        parts.append(
            f"Mean online accuracy over {_counted(mean.n, 'participant')} was "
            f"{percent(mean.value)}{interval * (mean.low is not None)}."
        )
    else:
        last, accuracy = online[-1], online[-1].online_accuracy
        parts.append(
            f"On day {last.day}, {percent(accuracy.value)} of "
            f"{_counted(accuracy.n, 'online trial')} were decoded correctly (95 % interval "
            f"{percent(accuracy.low)} to {percent(accuracy.high)}), which is "
            f"{'above' if last.above_chance else 'not above'} the 95 % chance level of "
            f"{percent(last.chance_level)}."
        )
    if len(online) > 1:
        n_above = sum(bool(day.above_chance) for day in online)
        parts.append(f"Of {len(online)} days with online trials, {n_above} exceeded chance.")
    if online:
        parts.append(_trend_text(study.trend(), group=study.is_group))
    for verdict in ("no-control", "eye-confound"):
        if n_days := sum(verdict in (day.verdict or "") for day in study.days):
            total = _counted(len(study.days), "day")
            parts.append(f"A model had the verdict {verdict} on {n_days} of {total}.")
    if study.left_out:
        parts.append(f"Left out: {_counted(len(study.left_out), 'folder')}.")
    return " ".join(parts)


def _table(study: Study, columns: dict[str, Callable[[Day], object]]) -> list[Sequence[object]]:
    who: dict[str, Callable[[Day], object]] = {"Participant": lambda day: day.participant}
    columns = (who if study.is_group else {}) | {"Day": lambda day: day.day} | columns
    return [list(columns), *([cell(day) for cell in columns.values()] for day in study.days)]


def _group_sections(study: Study) -> list[Section]:
    columns = {
        "Online (%)": ("online_accuracy", 100, 0),
        "Bits/min": ("bits_per_min", 1, 1),
        "Calibration (%)": ("calibration_accuracy", 100, 0),
        "Online index": ("online_lateralization", 1, 2),
        "Correct answers (%)": ("answer_accuracy", 100, 0),
        "Reaction time (ms)": ("rt_s", 1000, 0),
    }
    means = [
        [
            _interval(mean, scale, digits) + f" n\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{mean.n}"
            if mean.n
            else None
            for mean in study.by_day(measure).values()
        ]
        for measure, scale, digits in columns.values()
    ]
    by_day = [(number, *row) for number, row in enumerate(zip(*means, strict=True), 1)]
    trends = {name: study.trend_of(name) for name in study.people}
    slopes = [
        (name, t.n, _number(t.slope, 100, 1), None if t.p_value is None else _p_text(t.p_value))
        for name, t in trends.items()
    ]
    header = ("Participant", "Days online", "Slope (percentage points a day)", "Test")
    uncorrected = "These p-values are not corrected for the number of participants."
    return [
        Section("The group by day", [_GROUP], table=[("Day", *columns), *by_day]),
        Section("Each participant's trend", [uncorrected], table=[header, *slopes]),
    ]


def _sections(study: Study) -> list[Section]:
    online: dict[str, Callable[[Day], object]] = {
        "Verdict": lambda d: d.verdict,
        "Trials": lambda d: d.online_accuracy.n,
        "Accuracy (%) [95 % interval]": lambda d: _interval(d.online_accuracy),
        "95 % chance level": lambda d: percent(d.chance_level),
        "Above it": lambda d: {True: "yes", False: "no", None: None}[d.above_chance],
        "Trials with a saccade": lambda d: d.n_saccades,
        "Bits/min": lambda d: _number(d.bits_per_min, digits=1),
    }
    calibration: dict[str, Callable[[Day], object]] = {
        "Verdict": lambda d: d.calibration_verdict,
        "Trials": lambda d: d.calibration_accuracy.n,
        "Cross-validated accuracy (%)": lambda d: _interval(d.calibration_accuracy),
    }
    index: dict[str, Callable[[Day], object]] = {
        "Online blocks": lambda d: _interval(d.online_lateralization, 1, 2),
        "Online trials": lambda d: d.online_lateralization.n,
        "Calibration blocks": lambda d: _interval(d.calibration_lateralization, 1, 2),
        "Calibration trials": lambda d: d.calibration_lateralization.n,
    }
    behavior: dict[str, Callable[[Day], object]] = {
        "Trials": lambda d: d.answer_accuracy.n,
        "Correct (%)": lambda d: _interval(d.answer_accuracy),
        "Level": lambda d: d.level,
        "Reaction time (ms)": lambda d: _number(d.rt_s, 1000),
        "Validity effect (ms)": lambda d: _number(d.validity_rt_s, 1000),
        "Validity effect (points)": lambda d: _number(d.validity_accuracy, 100),
    }
    sessions: dict[str, Callable[[Day], object]] = {
        "Date": lambda d: d.date,
        "Sessions": lambda d: d.sessions,
        "Unfinished": lambda d: d.n_unfinished,
    }
    results = (
        ("Online accuracy", _ONLINE, figures.online, online),
        ("Calibration", [_CALIBRATION], figures.calibration, calibration),
        ("Alpha lateralization", [_LATERALIZATION], figures.lateralization, index),
        ("Behavior", [_BEHAVIOR], figures.behavior, behavior),
    )
    sections = [
        *(_group_sections(study) if study.is_group else ()),
        *(Section(t, text, draw(study), _table(study, cells)) for t, text, draw, cells in results),
        Section("Sessions and methods", [_INTERVALS, _TREND], table=_table(study, sessions)),
    ]
    if study.left_out:
        sections.append(Section("Left out", table=[("Folder", "Why"), *study.left_out.items()]))
    return [*sections, Section("Notes", study.notices)] if study.notices else sections


def write(study: Study, out: Path) -> tuple[Path, Path]:
    """Write the page and the table under the first name that is free for both."""
    title = f"{len(study.people)} participants" if study.is_group else next(iter(study.people))
    text = render_page(f"{title}: results by day", summary(study), _sections(study))
    stems = ("progress" if number == 1 else f"progress-{number}" for number in count(1))
    pairs = ((out / f"{stem}.html", out / f"{stem}.tsv") for stem in stems)
    page, table = next(pair for pair in pairs if not any(map(os.path.lexists, pair)))
    rows = [day.row() for day in study.days]
    cells = ([int(v) if isinstance(v, bool) else v for v in row.values()] for row in rows)
    write_new(table, table_text([list(rows[0]), *cells]))
    write_new(page, text)
    return page, table
