"""A study's results: each participant's days, and the means over participants."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import get_args

from bci.core.errors import InputError
from bci.decoding.checks import Checks
from bci.reports import estimates
from bci.reports.estimates import Estimate, Trend, TrendDifference
from bci.study.days import Day, checks_of, day_of
from bci.study.sessions import Feedback, Session, find_folders, name_of, read_session

_SHARE, _POSITIVE, _ANY = (0.0, 1.0), (0.0, math.inf), (-math.inf, math.inf)
#: The fields of `Day` that are averaged over people, with the limits of their scales.
GROUP_MEASURES = {
    "online_accuracy": _SHARE,
    "calibration_accuracy": _SHARE,
    "bits_per_min": _POSITIVE,
    "online_lateralization": _ANY,
    "calibration_lateralization": _ANY,
    "answer_accuracy": _SHARE,
    "rt_s": _POSITIVE,
    "validity_rt_s": _ANY,
    "calibration_feedback_accuracy": _SHARE,
    "choice_accuracy": _SHARE,
}


@dataclass(frozen=True)
class Study:
    """Means and trends are of one kind of feedback: take them from one of the `conditions`."""

    people: dict[str, list[Day]]
    #: Why each folder that is left out is, by its name.
    left_out: dict[str, str]
    notices: list[str]
    simulated: bool
    #: Whether the whole study has several participants, even if this condition has one.
    is_group: bool
    #: The worst result of each check in the whole study.
    checks: Checks

    @property
    def conditions(self) -> dict[Feedback, "Study"]:
        """The part of the study with each kind of feedback that it has, real first."""
        parts = {}
        for feedback in get_args(Feedback):
            people = {
                participant: own
                for participant, days in self.people.items()
                if (own := [day for day in days if day.feedback == feedback])
            }
            if people:
                parts[feedback] = replace(self, people=people)
        return parts

    @property
    def has_sham(self) -> bool:
        return any(day.feedback == "sham" for day in self.days)

    @property
    def days(self) -> list[Day]:
        return [day for days in self.people.values() for day in days]

    def trends(self) -> dict[str, Trend]:
        """Of each participant's online accuracy."""
        return {
            name: estimates.participant_trend({day.day: day.online_accuracy for day in days})
            for name, days in self.people.items()
        }

    def trend(self) -> Trend:
        """Of online accuracy: the group's, or the only participant's."""
        trends = list(self.trends().values())
        return estimates.group_trend(trends) if self.is_group else trends[0]

    def trend_difference(self) -> TrendDifference | None:
        """Real minus sham feedback, if the study has both."""
        slopes = [
            {name: t.slope for name, t in part.trends().items() if t.slope is not None}
            for part in self.conditions.values()
        ]
        return estimates.trend_difference(*slopes) if len(slopes) == 2 else None

    def by_day(self, measure: str) -> dict[int, Estimate]:
        """The mean over people on each day number. Everyone weighs the same."""
        values: dict[int, list[float]] = {n: [] for n in sorted(day.day for day in self.days)}
        for day in self.days:
            if (value := day.value(measure)) is not None:
                values[day.day].append(value)
        return {n: estimates.mean(found, GROUP_MEASURES[measure]) for n, found in values.items()}

    def group_accuracy(self) -> Estimate:
        """The mean over people of each one's mean online accuracy over days."""
        means = [
            estimates.mean([v for day in days if (v := day.online_accuracy.value) is not None])
            for days in self.people.values()
        ]
        return estimates.mean([mean.value for mean in means if mean.value is not None], _SHARE)

    def as_dict(self) -> dict[str, object]:
        """The numbers of `bci report --json`."""
        trends = {feedback: part.trends() for feedback, part in self.conditions.items()}
        groups = {
            feedback: {
                "feedback": feedback,
                "online_accuracy": part.group_accuracy(),
                "trend": part.trend(),
                "by_day": {measure: part.by_day(measure) for measure in GROUP_MEASURES},
            }
            for feedback, part in self.conditions.items()
        }
        return {
            "checks": self.checks,
            "days": [day.row() for day in self.days],
            # These two never pool the conditions: they are of real feedback wherever there is any.
            "trends": trends.get("sham", {}) | trends.get("real", {}),
            "group": next(iter(groups.values())) if self.is_group else None,
            "trends_by_feedback": trends,
            "group_by_feedback": groups if self.is_group else None,
            "trend_difference": self.trend_difference(),
            "left_out": self.left_out,
            "notices": self.notices,
        }


def _without_copies(sessions: Sequence[Session], left_out: dict[str, str]) -> list[Session]:
    """A backup must not count twice. Of two copies, the one that got further is kept."""
    longest: dict[object, Session] = {}
    for session in sorted(sessions, key=lambda s: -len(s.history.outcomes)):
        first = longest.setdefault((session.participant, session.started), session)
        outcomes = session.history.outcomes
        if first is not session and first.history.outcomes[: len(outcomes)] == outcomes:
            left_out[session.name] = f"It is a copy of {first.name}."
    return [session for session in sessions if session.name not in left_out]


def read_study(root: Path, progress: Callable[[str, float], None] = lambda *_: None) -> Study:
    """`root` is a session's folder, a participant's, or the one that holds all participants."""
    folders, sessions, left_out = find_folders(root), [], {}
    for number, path in enumerate(folders):
        progress("Reading the sessions", number / len(folders))
        name = name_of(path, root)
        try:
            sessions.append(read_session(path, name))
        except InputError as error:
            left_out[name] = str(error)
    if not sessions:
        reasons = "".join(f"\n{name}: {why}" for name, why in list(left_out.items())[:10])
        raise InputError(
            f"{root} holds no session with results. Give the --out folder of `bci session`, a "
            f"participant's folder in it, or one session's.{reasons}"
        )
    simulated = all(session.is_demo for session in sessions)
    if not simulated:
        left_out |= {s.name: "It is a demo, with simulated EEG." for s in sessions if s.is_demo}
        sessions = [session for session in sessions if not session.is_demo]
    sessions = sorted(_without_copies(sessions, left_out), key=lambda s: (s.participant, s.started))
    dates: dict[str, dict[date, list[Session]]] = defaultdict(lambda: defaultdict(list))
    notices = []
    for session in sessions:
        dates[session.participant][session.started.date()].append(session)
        notices += [f"{session.name}: {notice}" for notice in session.notices]
        if session.name.rpartition("/")[0] not in ("", session.participant):
            notices.append(
                f"{session.name}: It counts for {session.participant}, as its session.json says."
            )
    people = {
        participant: [
            day_of(number, [session for session in own[when] if session.feedback == feedback])
            for number, when in enumerate(sorted(own), 1)
            for feedback in dict.fromkeys(session.feedback for session in own[when])
        ]
        for participant, own in dates.items()
    }
    return Study(people, left_out, notices, simulated, len(people) > 1, checks_of(sessions))
