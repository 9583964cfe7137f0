"""The page and the table of `bci report`."""

import os
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from bci.core.files import table_text, write_new
from bci.reports.pages import Section, render_page
from bci.session.study import figures
from bci.session.study.days import Day
from bci.session.study.findings import interval_text, number_text, p_text, summary
from bci.session.study.results import Study
from bci.session.wording import percent

_ONLINE = (
    "Online trials were decoded as they happened, by a model that had not seen them. They are "
    "scored as in each session's report: blocks that were stopped or redone count, and trials that "
    "the task aborted or repeated do not. The information transfer rate is Wolpaw's, of the "
    "commands over the blocks' whole time; guessing can make it positive too.",
    "Guessing exceeds the 95 % chance level on up to one day in twenty. The verdict is that of "
    "calibration, for each model that decoded online trials or choices and for each session's "
    "last. Under eye-confound, accuracy may come from eye movements and not from covert attention.",
)
_CALIBRATION = (
    "The cross-validated accuracy of each day's last fit. It is an offline estimate, and is never "
    "pooled with online accuracy. The verdict comes from a permutation test and the eye check.",
    "Where calibration blocks gave feedback, the last fit is tested on all of its session's cued "
    "trials, online ones too; earlier sessions only train it. “As decoded” is then the accuracy of "
    "the calibration trials with feedback, each scored before a model had learned from it.",
)
_LATERALIZATION = (
    "The alpha lateralization index is (right − left hemisphere) / their mean, as recorded on "
    "bci-features and averaged over the decoding window. Shown is its mean after right cues minus "
    "that after left cues, which covert attention makes positive. Trials with a saccade or with "
    "under half of their window clean are left out. The band and electrodes are those of the model "
    "in use, or the default ones while there is none, as in some or all calibration blocks. So the "
    "two kinds of block are kept apart, and a change over days may come from a change of model."
)
_BEHAVIOR = (
    "Answers to validly cued targets in calibration and online blocks. A missing answer is wrong, "
    "unless no press means “not seen”. Reaction time is the median of the correct answers. The "
    "validity effect is the gain over invalidly cued targets. Titration holds accuracy near its "
    "goal, so read accuracy together with the target's level."
)
_CHOICES = (
    "Each question was repeated until an option was chosen, or the participant seemed not to be "
    "choosing. Accuracy is of the choices whose correct answer is known; trials and time are "
    "medians. A choice has a warning if the model had not shown control or was in doubt, and may "
    "then be no better than a guess. Each session's report has the questions and answers."
)
_SHAM = (
    "With sham feedback, cued trials showed another session's outcomes. Every result here is the "
    "true one. Real and sham sessions are never pooled, even on one date. No test compares them."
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


def _table(study: Study, columns: dict[str, Callable[[Day], object]]) -> list[Sequence[object]]:
    who: dict[str, Callable[[Day], object]] = {"Participant": lambda day: day.participant}
    first = (who if study.is_group else {}) | {"Day": lambda day: day.day}
    if study.has_sham:
        first["Feedback"] = lambda day: day.feedback
    columns = first | columns
    return [list(columns), *([cell(day) for cell in columns.values()] for day in study.days)]


def _group_sections(study: Study, condition: str, *, explain: bool) -> list[Section]:
    """Of one condition, whose name ends the headings."""
    columns = {
        "Online (%)": ("online_accuracy", 100, 0),
        "Bits/min": ("bits_per_min", 1, 1),
        "Calibration (%)": ("calibration_accuracy", 100, 0),
        "Online index": ("online_lateralization", 1, 2),
        "Correct answers (%)": ("answer_accuracy", 100, 0),
        "Reaction time (ms)": ("rt_s", 1000, 0),
    }
    if any(day.choice_accuracy.n for day in study.days):
        columns["Correct choices (%)"] = ("choice_accuracy", 100, 0)
    means = [
        [
            interval_text(mean, scale, digits) + f" n\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{mean.n}"
            if mean.n
            else None
            for mean in study.by_day(measure).values()
        ]
        for measure, scale, digits in columns.values()
    ]
    by_day = zip(study.by_day("online_accuracy"), *means, strict=True)
    trends = {name: study.trend_of(name) for name in study.people}
    slopes = [
        (name, t.n, number_text(t.slope, 100, 1), None if t.p_value is None else p_text(t.p_value))
        for name, t in trends.items()
    ]
    header = ("Participant", "Days online", "Slope (percentage points a day)", "Test")
    uncorrected = "These p-values are not corrected for the number of participants."
    return [
        Section(
            f"The group by day{condition}", [_GROUP] * explain, table=[("Day", *columns), *by_day]
        ),
        Section(
            f"Each participant's trend{condition}", [uncorrected] * explain, table=[header, *slopes]
        ),
    ]


def _choice_sections(study: Study) -> list[Section]:
    if not any(day.n_questions for day in study.days):
        return []
    columns: dict[str, Callable[[Day], object]] = {
        "Questions": lambda d: d.n_questions,
        "Choices": lambda d: d.n_choices,
        "With a warning": lambda d: d.n_warned_choices,
        "Answer known": lambda d: d.choice_accuracy.n,
        "Correct (%)": lambda d: interval_text(d.choice_accuracy),
        "Trials a choice": lambda d: d.trials_per_choice,
        "Time (s)": lambda d: number_text(d.choice_s),
    }
    return [Section("Choices", [_CHOICES], table=_table(study, columns))]


def _sections(study: Study) -> list[Section]:
    online: dict[str, Callable[[Day], object]] = {
        "Verdict": lambda d: d.verdict,
        "Trials": lambda d: d.online_accuracy.n,
        "Accuracy (%) [95 % interval]": lambda d: interval_text(d.online_accuracy),
        "95 % chance level": lambda d: percent(d.chance_level),
        "Above it": lambda d: {True: "yes", False: "no", None: None}[d.above_chance],
        "Trials with a saccade": lambda d: d.n_saccades,
        "Bits/min": lambda d: number_text(d.bits_per_min, digits=1),
    }
    calibration: dict[str, Callable[[Day], object]] = {
        "Verdict": lambda d: d.calibration_verdict,
        "Trials": lambda d: d.calibration_accuracy.n,
        "Cross-validated accuracy (%)": lambda d: interval_text(d.calibration_accuracy),
    }
    if fed_back := any(day.calibration_feedback_accuracy.n for day in study.days):
        calibration["Trials with feedback"] = lambda d: d.calibration_feedback_accuracy.n
        calibration["As decoded (%)"] = lambda d: interval_text(d.calibration_feedback_accuracy)
    index: dict[str, Callable[[Day], object]] = {
        "Online blocks": lambda d: interval_text(d.online_lateralization, 1, 2),
        "Online trials": lambda d: d.online_lateralization.n,
        "Calibration blocks": lambda d: interval_text(d.calibration_lateralization, 1, 2),
        "Calibration trials": lambda d: d.calibration_lateralization.n,
    }
    behavior: dict[str, Callable[[Day], object]] = {
        "Trials": lambda d: d.answer_accuracy.n,
        "Correct (%)": lambda d: interval_text(d.answer_accuracy),
        "Level": lambda d: d.level,
        "Reaction time (ms)": lambda d: number_text(d.rt_s, 1000),
        "Validity effect (ms)": lambda d: number_text(d.validity_rt_s, 1000),
        "Validity effect (points)": lambda d: number_text(d.validity_accuracy, 100),
    }
    sessions: dict[str, Callable[[Day], object]] = {
        "Date": lambda d: d.date,
        "Sessions": lambda d: d.sessions,
        "Unfinished": lambda d: d.n_unfinished,
    }
    results = (
        ("Online accuracy", _ONLINE, figures.online, online),
        ("Calibration", _CALIBRATION[: 1 + fed_back], figures.calibration, calibration),
        ("Alpha lateralization", [_LATERALIZATION], figures.lateralization, index),
        ("Behavior", [_BEHAVIOR], figures.behavior, behavior),
    )
    sections = [Section("Sham feedback", [_SHAM])] * study.has_sham
    for number, (feedback, part) in enumerate(study.conditions.items() if study.is_group else ()):
        condition = f", {feedback} feedback" * study.has_sham
        sections += _group_sections(part, condition, explain=not number)
    sections += [
        *(Section(t, text, draw(study), _table(study, cells)) for t, text, draw, cells in results),
        *_choice_sections(study),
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
