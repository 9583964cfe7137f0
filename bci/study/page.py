"""The page and the table of `bci report`."""

import os
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path

from bci.core.files import table_text, write_new
from bci.reports.pages import Section, render_page
from bci.study import figures
from bci.study.days import Day
from bci.study.findings import interval_text, number_text, summary_lines
from bci.study.results import Study

_ONLINE = (
    "Online trials were decoded in real time, by a model that had not been trained on them. They "
    "are scored as in the session reports: blocks that were stopped or redone count, and trials "
    "that the task aborted or repeated do not. The information transfer rate (ITR) is Wolpaw's, "
    "computed from the commands over the whole duration of the blocks. Guessing can also give an "
    "ITR above zero. Brackets are 95 % confidence intervals.",
    "Guessing exceeds the 95 % chance level on up to 1 day in 20. The verdicts are those of the "
    "models that decoded online trials or choices, and of each session's last model: control "
    "(decodes above chance), no-control (does not), eye-confound or muscle-confound (accuracy may "
    "come from eye movements or muscle instead of covert attention). The checks at the top of "
    "this page give the worst result among the same models.",
)
_CALIBRATION = (
    "The cross-validated accuracy of each day's last model. It is an offline estimate, and is "
    "never pooled with online accuracy. The verdict comes from a permutation test and tests for "
    "eye movements and muscle activity.",
    "In a co-adaptive session, the last model is cross-validated on all of that session's cued "
    "trials, including the online ones; earlier sessions are used only for training. Feedback "
    "accuracy is that of the calibration trials with feedback, each decoded before any model was "
    "trained on it.",
)
_LATERALIZATION = (
    "The alpha lateralization index is (right − left hemisphere) / their mean, as recorded in the"
    " stream bci-features and averaged over the decoding window. The values are its mean after "
    "right cues minus its mean after left cues, which covert attention makes positive. Trials "
    "with a saccade, or with artifacts in over half of the window, are left out. The frequency "
    "band and ROIs are those of the model in use, or the defaults while there is no model. "
    "Calibration and online blocks are therefore shown separately, and a change over days may "
    "reflect a change of model."
)
_BEHAVIOR = (
    "Responses to validly cued targets in calibration and online blocks. A missing response "
    "counts as incorrect, unless it means “not seen” in that task. Reaction time is the median "
    "over correct responses. The validity effect is the advantage of validly over invalidly cued "
    "targets. Titration holds accuracy near its goal, so read accuracy together with the target "
    "level."
)
_CHOICES = (
    "Each question was repeated until an option was chosen, or until the participant seemed not "
    "to be choosing. Accuracy covers the choices whose correct answer is known; trials and time "
    "are medians. A choice has a warning if decoding had not been shown to be above chance, had "
    "failed a check or was in doubt, and may then be no better than a guess. The session reports "
    "list the questions and answers."
)
_SHAM = (
    "With sham feedback, cued trials showed another session's outcomes. All results here are the "
    "true ones. Real and sham sessions are never pooled, even on the same date. Their trends are "
    "compared with one slope per participant and condition: by Welch's t-test on those who had one "
    "condition, or by a paired t-test on those who had both. If both tests are possible, the one "
    "with more participants is used. The paired test does not correct for the conditions' order."
)
_INTERVALS = (
    "A day pools the sessions that began on one date. Brackets and error bars are 95 % confidence"
    " intervals. For one participant they are computed over that day's trials: Wilson intervals "
    "for accuracies, and Welch intervals for the lateralization index."
)
_TREND = (
    "Only online accuracy is tested for a trend. A participant's p-value is the larger of those "
    "from a linear regression over days and from a Cochran–Armitage test over trials."
)
_GROUP = (
    "Means over participants, weighted equally whatever their verdict, with 95 % confidence "
    "intervals (Student's t). A measure that some lack is followed by its own n. Day 2 is each "
    "participant's second date. The group's trend is a t-test on the participants' slopes."
)


def _table(study: Study, columns: dict[str, Callable[[Day], object]]) -> list[Sequence[object]]:
    who: dict[str, Callable[[Day], object]] = {"Participant": lambda day: day.participant}
    first = (who if study.is_group else {}) | {"Day": lambda day: day.day}
    if study.has_sham:
        first["Feedback"] = lambda day: day.feedback
    columns = first | columns
    return [list(columns), *([cell(day) for cell in columns.values()] for day in study.days)]


def _p_cell(p_value: float | None) -> str:
    return "< 0.001" if p_value is not None and p_value < 0.001 else number_text(p_value, digits=3)


def _group_sections(study: Study, condition: str, *, explain: bool) -> list[Section]:
    """Of one condition, whose name ends the headings."""
    columns = {
        "Online accuracy (%)": ("online_accuracy", 100, 0),
        "ITR (bits/min)": ("bits_per_min", 1, 1),
        "Cross-validated accuracy (%)": ("calibration_accuracy", 100, 0),
        "Online lateralization": ("online_lateralization", 1, 2),
        "Correct responses (%)": ("answer_accuracy", 100, 0),
        "Reaction time (ms)": ("rt_s", 1000, 0),
        "Correct choices (%)": ("choice_accuracy", 100, 0),
    }
    n_people = Counter(sorted(day.day for day in study.days))
    by_day: list[Sequence[object]] = [("Day", *n_people), ("Participants", *n_people.values())]
    for title, (measure, scale, digits) in columns.items():
        means = study.by_day(measure).values()
        if any(counts := [mean.n for mean in means]):
            by_day.append((title, *(interval_text(mean, scale, digits) for mean in means)))
            if counts != list(n_people.values()):
                by_day.append(("n", *counts))
    slopes = [
        (name, t.n, number_text(t.slope, 100, 1), _p_cell(t.p_value))
        for name, t in study.trends().items()
    ]
    header = ("Participant", "Days with online trials", "Slope (percentage points per day)", "p")
    uncorrected = "These p-values are not corrected for the number of participants."
    return [
        Section(
            f"The group by day{condition}", [_GROUP] * explain, table=[*zip(*by_day, strict=True)]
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
        "Trials per choice": lambda d: d.trials_per_choice,
        "Time per choice (s)": lambda d: number_text(d.choice_s),
    }
    return [Section("Choices", [_CHOICES], table=_table(study, columns))]


def _sections(study: Study) -> list[Section]:
    online: dict[str, Callable[[Day], object]] = {
        "Verdict": lambda d: d.verdict,
        "Trials": lambda d: d.online_accuracy.n,
        "Accuracy (%)": lambda d: interval_text(d.online_accuracy),
        "95 % chance level (%)": lambda d: number_text(d.chance_level, 100),
        "Above chance": lambda d: {True: "yes", False: "no", None: None}[d.above_chance],
        "Trials with a saccade": lambda d: d.n_saccades,
        "ITR (bits/min)": lambda d: number_text(d.bits_per_min, digits=1),
    }
    if study.checks.named("failed"):
        online["Failed checks"] = lambda d: d.failed_checks
    calibration: dict[str, Callable[[Day], object]] = {
        "Verdict": lambda d: d.calibration_verdict,
        "Trials": lambda d: d.calibration_accuracy.n,
        "Cross-validated accuracy (%)": lambda d: interval_text(d.calibration_accuracy),
    }
    if fed_back := any(day.calibration_feedback_accuracy.n for day in study.days):
        calibration["Trials with feedback"] = lambda d: d.calibration_feedback_accuracy.n
        calibration["Feedback accuracy (%)"] = lambda d: interval_text(
            d.calibration_feedback_accuracy
        )
    index: dict[str, Callable[[Day], object]] = {
        "Online index": lambda d: interval_text(d.online_lateralization, 1, 2),
        "Online trials": lambda d: d.online_lateralization.n,
        "Calibration index": lambda d: interval_text(d.calibration_lateralization, 1, 2),
        "Calibration trials": lambda d: d.calibration_lateralization.n,
    }
    behavior: dict[str, Callable[[Day], object]] = {
        "Trials": lambda d: d.answer_accuracy.n,
        "Correct (%)": lambda d: interval_text(d.answer_accuracy),
        "Target level": lambda d: d.level,
        "Reaction time (ms)": lambda d: number_text(d.rt_s, 1000),
        "Validity effect (ms)": lambda d: number_text(d.validity_rt_s, 1000),
        "Validity effect (percentage points)": lambda d: number_text(d.validity_accuracy, 100),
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
        sections.append(Section("Left out", table=[("Folder", "Reason"), *study.left_out.items()]))
    return [*sections, Section("Notes", study.notices)] if study.notices else sections


def write(study: Study, out: Path) -> tuple[Path, Path]:
    """Write the page and the table under the first name that is free for both."""
    title = f"{len(study.people)} participants" if study.is_group else next(iter(study.people))
    text = render_page(
        f"{title}: results by day", summary_lines(study), _sections(study), study.checks
    )
    stems = ("progress" if number == 1 else f"progress-{number}" for number in count(1))
    pairs = ((out / f"{stem}.html", out / f"{stem}.tsv") for stem in stems)
    page, table = next(pair for pair in pairs if not any(map(os.path.lexists, pair)))
    rows = [day.row() for day in study.days]
    cells = ([int(v) if isinstance(v, bool) else v for v in row.values()] for row in rows)
    write_new(table, table_text([list(rows[0]), *cells]))
    write_new(page, text)
    return page, table
