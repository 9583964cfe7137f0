"""A study's numbers and main findings, in words."""

from bci.decoding.model import CONFOUNDED
from bci.decoding.scoring import percent
from bci.reports.estimates import MIN_FOR_TREND, Estimate, Trend
from bci.study.results import Study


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


def p_text(p_value: float) -> str:
    return "p < 0.001" if p_value < 0.001 else f"p = {p_value:.3f}"


def _trend_text(trend: Trend, *, group: bool) -> str:
    if trend.p_value is None or trend.slope is None:
        needed = "participants with differing slopes" if group else "days"
        return f"No trend was tested: that needs online trials from {MIN_FOR_TREND} {needed}."
    size = f"{number_text(trend.slope, 100, 1)} percentage points per day"
    test = f"{p_text(trend.p_value)}, {counted(trend.n, 'participant' if group else 'day')}"
    if trend.p_value >= 0.05:
        return f"There was no significant trend over days ({size}, {test})."
    return f"Online accuracy {'rose' if trend.slope > 0 else 'fell'} over days ({size}, {test})."


def _online_findings(study: Study) -> list[str]:
    """Of one condition."""
    parts, online = [], [day for day in study.days if day.online_accuracy.n]
    if not online:
        parts.append("There were no online trials.")
    elif study.is_group:
        mean = study.group_accuracy()
        interval = f" (95 % confidence interval {percent(mean.low)} to {percent(mean.high)})"
        parts.append(
            f"Mean online accuracy over {counted(mean.n, 'participant')} was "
            f"{percent(mean.value)}{interval * (mean.low is not None)}."
        )
    else:
        last, accuracy = online[-1], online[-1].online_accuracy
        parts.append(
            f"On day {last.day}, {percent(accuracy.value)} of "
            f"{counted(accuracy.n, 'online trial')} were decoded correctly (95 % confidence "
            f"interval {percent(accuracy.low)} to {percent(accuracy.high)}), which is "
            f"{'above' if last.above_chance else 'not above'} the 95 % chance level of "
            f"{percent(last.chance_level)}."
        )
    if len(online) > 1:
        n_above = sum(bool(day.above_chance) for day in online)
        parts.append(f"Online accuracy was above chance on {n_above} of {len(online)} days.")
    if online:
        parts.append(_trend_text(study.trend(), group=study.is_group))
    return parts


def summary(study: Study) -> str:
    """The main findings, in a few sentences."""
    parts = ["This is a demo: the EEG is simulated."] * study.simulated
    headings = {"real": "Real feedback:", "sham": "Sham feedback (true results, not those shown):"}
    for feedback, part in study.conditions.items():
        parts += [headings[feedback]] * study.has_sham + _online_findings(part)
    n_by_condition = len(parts)
    n_dates = len({(day.participant, day.date) for day in study.days})
    for verdict in ("no-control", *CONFOUNDED):
        if n_days := len(
            {(d.participant, d.date) for d in study.days if verdict in (d.verdict or "")}
        ):
            total = counted(n_dates, "day")
            parts.append(f"A model had the verdict {verdict} on {n_days} of {total}.")
    if warning := study.checks.warning():
        parts.append(warning)
    if n_warned := sum(day.n_warned_choices for day in study.days):
        total = counted(sum(day.n_choices for day in study.days), "choice")
        parts.append(f"Warning: {n_warned} of {total} may be no better than a guess.")
    if study.left_out:
        parts.append(f"Left out: {counted(len(study.left_out), 'folder')}.")
    if len(study.conditions) > 1 and parts[n_by_condition:]:
        parts.insert(n_by_condition, "Both conditions:")
    return " ".join(parts)
