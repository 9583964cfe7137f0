"""One participant's results on one date, with one kind of feedback."""

import math
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields

from bci.core.blocks import CALIBRATION, ONLINE, BlockKind
from bci.decoding.checks import Checks
from bci.decoding.scoring import score
from bci.reports.estimates import Estimate, difference, proportion
from bci.session.record.history import joined
from bci.study.sessions import Feedback, Session


@dataclass(frozen=True, kw_only=True)
class Day:
    """A row of the TSV file. Accuracies are shares from 0 to 1; what is unknown is None."""

    participant: str
    #: Counts the participant's dates with a session, from 1.
    day: int
    date: str
    sessions: str
    n_unfinished: int
    verdict: str | None
    online_accuracy: Estimate
    chance_level: float | None
    above_chance: bool | None
    n_saccades: int
    accuracy_without_saccades: float | None
    n_commands: int
    command_accuracy: float | None
    bits_per_min: float | None
    #: Cross-validated, of the day's last fit.
    calibration_accuracy: Estimate
    calibration_verdict: str | None
    #: The index after right cues minus that after left cues.
    online_lateralization: Estimate
    calibration_lateralization: Estimate
    #: Of the answers to validly cued targets, as are `rt_s` and `level`.
    answer_accuracy: Estimate
    rt_s: float | None
    level: float | None
    #: Valid minus invalid for accuracy, and the reverse for time: attention makes both positive.
    validity_accuracy: float | None
    validity_rt_s: float | None
    #: What the participant was shown. Every result is the true one in either case.
    feedback: Feedback
    #: Of the calibration trials with feedback, each scored before it was learned from.
    calibration_feedback_accuracy: Estimate
    n_questions: int
    #: The questions that got a choice, and those of these choices that came with a warning.
    n_choices: int
    n_warned_choices: int
    #: Of the choices whose correct answer is known.
    choice_accuracy: Estimate
    #: Medians over the choices.
    trials_per_choice: float | None
    choice_s: float | None
    #: The checks that any model in `verdict` failed, and those that none failed but one lacks.
    failed_checks: str | None
    not_checked: str | None

    def value(self, measure: str) -> float | None:
        found = getattr(self, measure)
        return found.value if isinstance(found, Estimate) else found

    def row(self) -> dict[str, object]:
        """With each estimate spread over four columns."""
        row: dict[str, object] = {}
        for name in (field.name for field in fields(self)):
            row[name] = self.value(name)
            if isinstance(found := getattr(self, name), Estimate):
                row |= {f"{name}_{part}": getattr(found, part) for part in ("low", "high", "n")}
        return row


def _median(values: Iterable[float]) -> float | None:
    known = [value for value in values if not math.isnan(value)]
    return statistics.median(known) if known else None


def _minus(first: float | None, second: float | None) -> float | None:
    return None if first is None or second is None else first - second


def _lateralization(sessions: Sequence[Session], kind: BlockKind) -> Estimate:
    trials = [trial for session in sessions for trial in session.indices.get(kind.name, ())]
    return difference(*([i for side, i in trials if side == cued] for cued in ("right", "left")))


def _behavior(
    sessions: Sequence[Session], *, valid: bool
) -> tuple[Estimate, float | None, float | None]:
    """The share correct, the median time of the correct answers, and the median level."""
    rows = [a for s in sessions for a in s.answers if a.valid == valid and a.correct in (0, 1)]
    hits = [row for row in rows if row.correct]
    accuracy = proportion(len(hits) / max(len(rows), 1), len(rows))
    return accuracy, _median(row.rt_s for row in hits), _median(row.level for row in rows)


def checks_of(sessions: Sequence[Session]) -> Checks:
    """The worst result of each check, with the models that have it."""
    return Checks.worst(
        {f"{s.name}/{name}": its for s in sessions for name, its in s.checks.items()}
    )


def day_of(number: int, sessions: Sequence[Session]) -> Day:
    """Pools the trials of one date's sessions with the same feedback, in order of time."""
    histories = [session.history for session in sessions]
    trials = joined([block for history in histories for block in history.online_blocks()])
    online, still = score(trials), score(trial for trial in trials if not trial.saccade)
    margin = _minus(online.accuracy, online.chance_bound)
    fit = next((history.fit for history in reversed(histories) if history.fit), None)
    valid, rt_s, level = _behavior(sessions, valid=True)
    invalid, invalid_rt_s, _ = _behavior(sessions, valid=False)
    # Blocks that were cut short or redone count too.
    blocks = [o for history in histories for o in history.outcomes if o.step.block.calibrates]
    calibration = score(trial for block in blocks for trial in block.feedback_trials())
    asked = [choice for history in histories for choice in history.choices]
    made = [choice for choice in asked if choice.choice is not None]
    known = [choice.choice == choice.expected for choice in made if choice.expected is not None]
    checks = checks_of(sessions)
    return Day(
        participant=sessions[0].participant,
        day=number,
        date=sessions[0].started.date().isoformat(),
        sessions=", ".join(session.name.rpartition("/")[2] for session in sessions),
        n_unfinished=sum(not history.finished for history in histories),
        verdict=", ".join(dict.fromkeys(v for s in sessions for v in s.verdicts)) or None,
        online_accuracy=proportion(online.accuracy, online.n_trials),
        chance_level=online.chance_bound,
        above_chance=None if margin is None else margin > 0,
        n_saccades=online.n_trials - still.n_trials,
        accuracy_without_saccades=still.accuracy,
        n_commands=online.n_commands,
        command_accuracy=online.command_accuracy,
        bits_per_min=online.bits_per_min,
        calibration_accuracy=proportion(fit.accuracy, fit.n_trials) if fit else Estimate(),
        calibration_verdict=fit.verdict if fit else None,
        online_lateralization=_lateralization(sessions, ONLINE),
        calibration_lateralization=_lateralization(sessions, CALIBRATION),
        answer_accuracy=valid,
        rt_s=rt_s,
        level=level,
        validity_accuracy=_minus(valid.value, invalid.value),
        validity_rt_s=_minus(invalid_rt_s, rt_s),
        feedback=sessions[0].feedback,
        calibration_feedback_accuracy=proportion(calibration.accuracy, calibration.n_trials),
        n_questions=len(asked),
        n_choices=len(made),
        n_warned_choices=sum(choice.caution for choice in made),
        choice_accuracy=proportion(sum(known) / max(len(known), 1), len(known)),
        trials_per_choice=_median(choice.n_trials for choice in made),
        choice_s=_median(choice.duration_s for choice in made),
        failed_checks=", ".join(checks.named("failed")) or None,
        not_checked=", ".join(checks.named("not-checked")) or None,
    )
