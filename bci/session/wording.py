"""What the operator reads about results."""

from collections.abc import Sequence

from bci.decoding.outputs import Trial
from bci.decoding.scoring import score
from bci.session.journal import Journal, Outcome


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.0f} %"


def online_summary(trials: Sequence[Trial]) -> str:
    result = score(trials)
    if result.accuracy is None or result.chance_bound is None:
        return "There were no online trials."
    verdict = "above" if result.accuracy > result.chance_bound else "not above"
    rate = "" if result.bits_per_min is None else f", for {result.bits_per_min:.1f} bits a minute"
    right = f", {percent(result.command_accuracy)} of them correct{rate}" * bool(result.n_commands)
    return (
        f"{percent(result.accuracy)} of {result.n_trials} online trials were decoded correctly, "
        f"which is {verdict} the chance bound of {percent(result.chance_bound)}. "
        f"{result.n_commands} gave a command{right}."
    )


def no_model(journal: Journal) -> str:
    """Why a decoded block cannot start."""
    notes = [o.note for o in journal.outcomes if o.step.kind == "model" and o.state == "failed"]
    why = notes[-1] if notes else "Run calibration blocks first, or give one with --model."
    return f"There is no model to decode with. {why}"


def outcome_text(outcome: Outcome) -> str:
    title, kind = outcome.step.title, outcome.step.kind
    if outcome.fit:
        return f"{title}: {outcome.fit.summary} {outcome.fit.advice}"
    if outcome.state == "failed":
        return f"{title} could not be fitted. {outcome.note}"
    if outcome.state == "skipped":
        return f"{title} was skipped."
    if outcome.state == "interrupted":
        return f"{title} was stopped. Its files are kept."
    if kind == "rest":
        peak = f"The alpha peak is at {outcome.iaf_hz:.1f} Hz." if outcome.iaf_hz else ""
        return f"{title} is done. {peak or 'There is no clear alpha peak.'}"
    if kind == "online":
        return f"{title} is done. {online_summary(outcome.scored_trials)}"
    if outcome.answer_accuracy is not None:
        return f"{title} is done. {percent(outcome.answer_accuracy)} of the answers were right."
    return f"{title} is done."


def detail(outcome: Outcome) -> str:
    """A step's result in a few characters."""
    if outcome.state != "done":
        return "failed" if outcome.state == "failed" else ""
    if outcome.fit:
        words = {"no-control": "no control", "eye-confound": "eyes"}
        return words.get(outcome.fit.verdict, percent(outcome.fit.accuracy))
    if outcome.step.kind == "rest":
        return f"{outcome.iaf_hz:.1f} Hz" if outcome.iaf_hz else "no peak"
    return percent(score(outcome.scored_trials).accuracy) if outcome.step.kind == "online" else ""
