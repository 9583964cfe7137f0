"""What the operator reads about results."""

from collections.abc import Mapping, Sequence

from bci.decoding.choice import Choice
from bci.decoding.model import CONFOUNDED
from bci.decoding.outputs import Trial
from bci.decoding.scoring import percent, score
from bci.features.signal_levels import summary
from bci.session.entries import Fit, Outcome
from bci.session.journal import Journal

#: What each verdict says of a model.
VERDICTS = {
    "control": "decodes above chance",
    "no-control": "does not decode above chance",
    "eye-confound": "is confounded by eye movements",
    "muscle-confound": "is confounded by muscle activity",
}


def online_summary(trials: Sequence[Trial]) -> str:
    result = score(trials)
    if result.accuracy is None or result.chance_bound is None:
        return "There were no online trials."
    verdict = "above" if result.accuracy > result.chance_bound else "not above"
    commands = f"{result.n_commands} gave a command"
    if result.n_commands:
        commands += f", {percent(result.command_accuracy)} of them correct"
        if result.bits_per_min is not None:
            commands += f" (information transfer rate {result.bits_per_min:.1f} bits/min)"
    return (
        f"{percent(result.accuracy)} of {result.n_trials} online trials were decoded correctly, "
        f"which is {verdict} the 95 % chance level of {percent(result.chance_bound)}. {commands}."
    )


def choice_text(choice: Choice) -> str:
    after = f"after {choice.n_trials} trial{'s' * (choice.n_trials != 1)}"
    if choice.choice is None:
        return f"“{choice.question}” No choice was made {after}."
    text = f"“{choice.question}” The choice was “{choice.choice}”, {after}"
    if choice.expected is not None:
        text += ": correct" if choice.choice == choice.expected else ": incorrect"
    caution = "Warning: it may be no better than a guess." if choice.caution else None
    return " ".join(filter(None, (f"{text}.", caution, choice.checks.warning())))


def _decoded(outcome: Outcome) -> list[Trial]:
    """A cued block's trials as they were shown. In calibration, only those that gave feedback."""
    if outcome.step.kind == "calibration":
        return [trial for trial in outcome.shown_trials if trial.p_right is not None]
    return list(outcome.shown_trials) if outcome.step.kind == "online" else []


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


def outcome_texts(outcomes: Sequence[Outcome], journal: Journal) -> list[str]:
    """The log's lines for outcomes just added. Blocks that were skipped together share one."""
    skipped = [outcome for outcome in outcomes if outcome.state == "skipped"]
    if len(skipped) < 2:
        return [outcome_text(outcome, journal) for outcome in outcomes]
    *first, last = (str(outcome.step.number) for outcome in skipped)
    blocks = f"{skipped[0].step.kind.capitalize()} blocks {', '.join(first)} and {last}"
    others = [outcome_text(outcome, journal) for outcome in outcomes if outcome not in skipped]
    return [*others, f"{blocks} were skipped. {skipped[0].note}".strip()]


def outcome_text(outcome: Outcome, journal: Journal | None = None) -> str:
    """The log's line for a step that has just ended."""
    title = outcome.step.title
    if outcome.fit:
        return _fit_text(title, outcome.fit, journal)
    if outcome.state == "failed":
        kept = " The previous model stays in use." if journal and journal.fit else ""
        return f"{title} could not be fitted. {outcome.note}{kept}"
    if outcome.state == "skipped" and journal and journal.outcome_of(outcome.step) is not outcome:
        return f"{title} was not redone, so its earlier run counts."
    if outcome.state == "skipped":
        return f"{title} was skipped. {outcome.note}".strip()
    if outcome.state == "interrupted":
        return f"{title} was stopped. Its files are kept."
    return " ".join([f"{title} is done.", *_results(outcome)])


def brief_text(outcome: Outcome, journal: Journal) -> str:
    """The same in a few words, for the prompt before the next block."""
    title, decoded = outcome.step.title, _decoded(outcome)
    if fit := outcome.fit:
        verdict = f"{title} {VERDICTS[fit.verdict]} ({_accuracy_text(fit)})."
        return f"{verdict} {advice(fit, journal)}".strip()
    if outcome.state != "done":
        return outcome_text(outcome, journal)
    if outcome.mostly_unanswered:
        return f"{title} is done. {_unanswered_text(outcome)}"
    if decoded:
        return f"{title} is done: {percent(score(decoded).accuracy)} decoded correctly."
    return " ".join([f"{title} is done.", *_results(outcome)[:1]])


def _accuracy_text(fit: Fit) -> str:
    return f"{percent(fit.accuracy)} cross-validated accuracy on {fit.n_trials} trials"


def _fit_text(title: str, fit: Fit, journal: Journal | None) -> str:
    if journal is None:
        return f"{title}: {fit.summary}"
    calibrating = any(step.kind == "calibration" for step in journal.remaining())
    findings = [check.text for _, check in fit.known_checks if check.state == "failed"]
    if journal.learns and calibrating and fit.verdict == "no-control" and not findings:
        level = f" at this fit's level of {fit.alpha:.2g}" if fit.alpha else ""
        return (
            f"{title} is ready: {_accuracy_text(fit)}. That is not yet significant{level}, as is "
            "common before calibration is complete."
        )
    return " ".join([f"{title}: {fit.summary}", *findings, advice(fit, journal)]).strip()


def advice(fit: Fit, journal: Journal) -> str:
    """What to do about a verdict at this point of the session; empty if there is nothing to do."""
    blocks_remain = any(step.kind != "model" for step in journal.remaining())
    if fit.verdict in CONFOUNDED:
        return fit.advice
    if journal.learns:
        # Such a session decides for itself how long to calibrate.
        if fit.verdict == "control" or not blocks_remain:
            return ""
        return "Recalibrate adds a block, which may help." if fit.more_trials_help else fit.advice
    return fit.advice if blocks_remain or fit.verdict != "control" else ""


def _unanswered_text(outcome: Outcome) -> str:
    missing = percent(outcome.unanswered)
    return f"{missing} of the trials had no response: check the keys, then redo the block."


def _results(outcome: Outcome) -> list[str]:
    """A sentence for each result of a complete step, the main one first."""
    kind, results = outcome.step.kind, []
    if kind == "rest" and outcome.iaf_hz:
        results.append(f"The individual alpha frequency (IAF) is {outcome.iaf_hz:.1f} Hz.")
    elif kind == "rest":
        results.append("There is no clear alpha peak.")
    elif kind == "online":
        results.append(online_summary(outcome.shown_trials))
    elif kind == "titration" and (threshold := level_text(outcome.levels)):
        results.append(f"Threshold: {threshold}.")
    elif decoded := _decoded(outcome):
        accuracy = percent(score(decoded).accuracy)
        results.append(f"{accuracy} of {len(decoded)} trials with feedback were decoded correctly.")
    elif outcome.signal:
        results.append(summary(outcome.signal))
    if outcome.answer_accuracy is not None and kind != "online":
        results.append(f"Response accuracy was {percent(outcome.answer_accuracy)}.")
    return results + [_unanswered_text(outcome)] * outcome.mostly_unanswered


def detail(outcome: Outcome) -> str:
    """A step's result in a few characters."""
    if outcome.state != "done":
        return "failed" if outcome.state == "failed" else ""
    if fit := outcome.fit:
        if fit.verdict in CONFOUNDED:
            return fit.verdict.replace("-", " ")
        return percent(fit.accuracy) + " n.s." * (fit.verdict == "no-control")
    if outcome.mostly_unanswered:
        return "no response" if outcome.unanswered == 1 else f"{percent(outcome.unanswered)} missed"
    if outcome.step.kind == "titration":
        return level_text(outcome.levels, named=False)
    if outcome.step.kind == "rest":
        return f"{outcome.iaf_hz:.1f} Hz" if outcome.iaf_hz else "no peak"
    if outcome.choices:
        return f"{sum(c.choice is not None for c in outcome.choices)}/{len(outcome.choices)}"
    decoded = _decoded(outcome)
    return percent(score(decoded).accuracy) if decoded else ""
