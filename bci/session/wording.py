"""What the operator reads about results."""

from collections.abc import Mapping, Sequence

from bci.decoding.outputs import Trial
from bci.decoding.scoring import score
from bci.features.signal_levels import summary
from bci.session.entries import Choice, Outcome
from bci.session.journal import Journal


def percent(share: float | None) -> str:
    return "–" if share is None else f"{100 * share:.0f} %"


def online_summary(trials: Sequence[Trial]) -> str:
    result = score(trials)
    if result.accuracy is None or result.chance_bound is None:
        return "There were no online trials."
    verdict = "above" if result.accuracy > result.chance_bound else "not above"
    rate = "" if result.bits_per_min is None else f", for {result.bits_per_min:.1f} bits a minute"
    correct = f", {percent(result.command_accuracy)} of them correct{rate}" * bool(
        result.n_commands
    )
    return (
        f"{percent(result.accuracy)} of {result.n_trials} online trials were decoded correctly, "
        f"which is {verdict} the chance bound of {percent(result.chance_bound)}. "
        f"{result.n_commands} gave a command{correct}."
    )


def choice_text(choice: Choice) -> str:
    after = f"after {choice.n_trials} trial{'s' * (choice.n_trials != 1)}"
    if choice.choice is None:
        return f"“{choice.question}” No choice was made {after}."
    text = f"“{choice.question}” The choice was “{choice.choice}”, {after}"
    if choice.expected is not None:
        text += ": correct" if choice.choice == choice.expected else ": wrong"
    return text + "." + " Warning: it may be no better than a guess." * choice.caution


def _decoded(outcome: Outcome) -> list[Trial]:
    """A calibration block's trials that gave feedback."""
    return [trial for trial in outcome.shown_trials if trial.p_right is not None]


def no_model(journal: Journal) -> str:
    """Why a decoded block cannot start."""
    notes = [o.note for o in journal.outcomes if o.step.kind == "model" and o.state == "failed"]
    why = notes[-1] if notes else "Run calibration blocks first, or give one with --model."
    return f"There is no model to decode with. {why}"


def level_text(levels: Mapping[str, float] | None, *, named: bool = True) -> str:
    """The target's levels, such as "0.12" or "left 0.1, right 0.14"; empty if there are none."""
    # The method of constant stimuli also keeps its counts here, as "shown at 0.1" and the like.
    shown = {name: level for name, level in sorted((levels or {}).items()) if " at " not in name}
    if not named:
        return "/".join(f"{level:.2g}" for level in list(shown.values())[:2])
    return ", ".join(f"{name} {level:.3g}".removeprefix("level ") for name, level in shown.items())


def outcome_text(outcome: Outcome, journal: Journal | None = None) -> str:
    title = outcome.step.title
    if outcome.state == "skipped" and journal and journal.outcome_of(outcome.step) is not outcome:
        return f"{title} was not redone, so its earlier run stands."
    text = _result_text(outcome)
    if outcome.state == "done" and outcome.mostly_unanswered:
        missing = percent(outcome.unanswered)
        text += f" {missing} of the trials got no answer: check the keys, then redo the block."
    return text


def _result_text(outcome: Outcome) -> str:
    title, kind = outcome.step.title, outcome.step.kind
    if outcome.fit:
        return f"{title}: {outcome.fit.summary} {outcome.fit.advice}"
    if outcome.state == "failed":
        return f"{title} could not be fitted. {outcome.note}"
    if outcome.state == "skipped":
        return f"{title} was skipped. {outcome.note}".strip()
    if outcome.state == "interrupted":
        return f"{title} was stopped. Its files are kept."
    if kind == "rest":
        peak = f"The alpha peak is at {outcome.iaf_hz:.1f} Hz." if outcome.iaf_hz else ""
        return f"{title} is done. {peak or 'There is no clear alpha peak.'}"
    if kind == "online":
        return f"{title} is done. {online_summary(outcome.shown_trials)}"
    text = f"{title} is done."
    if outcome.signal:
        text += f" {summary(outcome.signal)}"
    if kind == "titration" and (threshold := level_text(outcome.levels)):
        text += f" Threshold: {threshold}."
    if kind == "calibration" and (decoded := _decoded(outcome)):
        text += f" {percent(score(decoded).accuracy)} of {len(decoded)} trials with feedback were "
        text += "decoded correctly."
    if outcome.answer_accuracy is not None:
        text += f" {percent(outcome.answer_accuracy)} of the targets were answered correctly."
    return text


def detail(outcome: Outcome) -> str:
    """A step's result in a few characters."""
    if outcome.state != "done":
        return "failed" if outcome.state == "failed" else ""
    if outcome.fit:
        words = {"no-control": "no control", "eye-confound": "eyes"}
        return words.get(outcome.fit.verdict, percent(outcome.fit.accuracy))
    if outcome.mostly_unanswered:
        return "no answers" if outcome.unanswered == 1 else "few answers"
    if outcome.step.kind == "titration":
        return level_text(outcome.levels, named=False)
    if outcome.step.kind == "rest":
        return f"{outcome.iaf_hz:.1f} Hz" if outcome.iaf_hz else "no peak"
    if outcome.choices:
        return f"{sum(c.choice is not None for c in outcome.choices)}/{len(outcome.choices)}"
    if outcome.step.kind == "online":
        return percent(score(outcome.shown_trials).accuracy)
    decoded = _decoded(outcome) if outcome.step.kind == "calibration" else []
    return percent(score(decoded).accuracy) if decoded else ""
