"""A study's numbers and main findings, in words."""

from collections.abc import Iterator

from bci.decoding.model import CONFOUNDED
from bci.decoding.scoring import percent
from bci.reports.estimates import MIN_FOR_TREND, Estimate, Trend, TrendDifference
from bci.study.results import Study

_CAVEAT = "A rising trend may come from a better model or cap fit, and need not be learning."


def number_text(value: float | None, scale: float = 1.0, digits: int = 0) -> str:
    if value is None:
        return "–"
    return f"{round(scale * value, digits) + 0.0:.{digits}f}".replace("-", "−")


def interval_text(estimate: Estimate, scale: float = 100.0, digits: int = 0) -> str:
    value, low, high = (
        number_text(part, scale, digits) for part in (estimate.value, estimate.low, estimate.high)
    )
    return value if estimate.low is None else f"{value} [{low},\N{NO-BREAK SPACE}{high}]"


def counted(n: int, noun: str) -> str:
    return f"{n} {noun}{'s' * (n != 1)}"


def _p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _accuracy_text(accuracy: Estimate) -> str:
    interval = f" (95 % CI {number_text(accuracy.low, 100)} to {percent(accuracy.high)})"
    return percent(accuracy.value) + (interval if accuracy.low is not None else "")


def _trend_text(trend: Trend, *, group: bool) -> str:
    if trend.p_value is None or trend.slope is None:
        needed = "participants with two days each and differing slopes" if group else "days"
        return f"No trend was tested: that needs online trials from {MIN_FOR_TREND} {needed}."
    size = f"{number_text(trend.slope, 100, 1)} percentage points per day"
    test = f"{_p_text(trend.p_value)}, {counted(trend.n, 'participant' if group else 'day')}"
    if trend.p_value >= 0.05:
        return f"It had no significant trend over days ({size}, {test})."
    return f"It {'rose' if trend.slope > 0 else 'fell'} over days ({size}, {test})."


def _difference_text(found: TrendDifference) -> str:
    if found.p_value is None:
        return (
            f"The real and sham trends cannot be compared: that needs {MIN_FOR_TREND} participants "
            f"in each group, or {MIN_FOR_TREND} in both, with two days each and differing slopes."
        )
    value, low, high = (number_text(v, 100, 1) for v in (found.value, found.low, found.high))
    verb = "differed" if found.p_value < 0.05 else "did not differ significantly"
    unused = f", without {', '.join(found.left_out)}" if found.left_out else ""
    return (
        f"The trends in online accuracy {verb}: real minus sham was {value} percentage points per "
        f"day (95 % CI {low} to {high}, {_p_text(found.p_value)}, {found.n} participants"
        f"{' who had both' if found.paired else ''}{unused})."
    )


def _online_lines(study: Study) -> list[str]:
    """Of one condition."""
    if not (online := [day for day in study.days if day.online_accuracy.n]):
        return ["There were no online trials."]
    if study.is_group:
        mean = study.group_accuracy()
        people = counted(mean.n, "participant")
        lines = [f"Mean online accuracy over {people} was {_accuracy_text(mean)}."]
    else:
        last = online[-1]
        lines = [
            f"On day {last.day}, online accuracy was {_accuracy_text(last.online_accuracy)} in "
            f"{counted(last.online_accuracy.n, 'trial')}, "
            f"{'above' if last.above_chance else 'not above'} the 95 % chance level of "
            f"{percent(last.chance_level)}."
        ]
        if len(online) > 1:
            n_above = sum(bool(day.above_chance) for day in online)
            lines.append(f"Online accuracy was above chance on {n_above} of {len(online)} days.")
    if len({day.day for day in online}) > 1:
        lines.append(_trend_text(study.trend(), group=study.is_group))
    return lines


def _warnings(study: Study) -> Iterator[str]:
    dates = counted(len({(day.participant, day.date) for day in study.days}), "day")
    for verdict in ("no-control", *CONFOUNDED):
        if n := len({(d.participant, d.date) for d in study.days if verdict in (d.verdict or "")}):
            yield f"A model had the verdict {verdict} on {n} of {dates}."
    if warning := study.checks.warning():
        yield warning
    if n_warned := sum(day.n_warned_choices for day in study.days):
        total = counted(sum(day.n_choices for day in study.days), "choice")
        yield f"Warning: {n_warned} of {total} may be no better than a guess."
    if study.left_out:
        yield f"Left out: {counted(len(study.left_out), 'folder')}."


def summary_lines(study: Study) -> list[str]:
    """The main findings, one to a line."""
    lines = ["This is a demo: the EEG is simulated."] if study.simulated else []
    if compared := study.trend_difference():
        lines.append(_difference_text(compared))
    headings = {"real": "Real feedback:", "sham": "Sham feedback (true results):"}
    for feedback, part in study.conditions.items():
        own = _online_lines(part)
        lines += [" ".join([headings[feedback], *own])] if study.has_sham else own
    if any(part.trend().slope is not None for part in study.conditions.values()):
        lines.append(_CAVEAT)
    if warnings := " ".join(_warnings(study)):
        lines.append(f"Both conditions: {warnings}" if compared else warnings)
    return lines


def summary(study: Study) -> str:
    return " ".join(summary_lines(study))
