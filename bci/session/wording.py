"""What the operator reads about results."""

from collections.abc import Iterator, Mapping, Sequence

from bci.decoding.choice import Choice
from bci.decoding.model import CONFOUNDED
from bci.decoding.outputs import Trial
from bci.decoding.scoring import percent, score
from bci.features.signal_levels import summary
from bci.session.plan import Plan
from bci.session.protocol import MODEL
from bci.session.record.entries import Fit, Outcome
from paradigms.plan import messages
from paradigms.plan.duration import Schedule

SIMULATED = "The participant is simulated. The calibration EEG was generated in advance."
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


def clock_text(time_s: float) -> str:
    """Minutes and seconds, as 12:05."""
    return "{}:{:02d}".format(*divmod(round(time_s), 60))


def length_text(plan: Schedule) -> str:
    def rounded(time_s: float) -> str:
        return f"{time_s / 60:.0f} min" if time_s >= 120 else f"{time_s:.0f} s"

    first_s = plan.first_feedback_s
    feedback = f", with the first feedback after {rounded(first_s)}" if first_s else ""
    sooner = ""
    if plan.optional_s:
        sooner = (
            f" Calibration ends when accuracy stops improving, so expect {rounded(plan.shortest_s)}"
            f" to {rounded(plan.longest_s)}."
        )
    return (
        f"About {rounded(plan.duration_s)}{feedback}.{sooner} Add time for fitting the cap, for "
        "instructions and for breaks between blocks."
    )


def task_news(report: messages.Report) -> Iterator[tuple[str, bool]]:
    """What the operator is told of a report from the task, and whether each is a warning."""
    if isinstance(report, messages.Ready):
        if report.refresh_hz:
            yield f"The stimulus screen runs at {report.refresh_hz:.1f} Hz.", False
        yield from ((text, True) for text in report.warnings)
    elif isinstance(report, messages.Warned):
        yield report.text, True
    elif isinstance(report, messages.ChoiceMade):
        answered = report.choice is not None and report.expected in (None, report.choice)
        yield choice_text(report), report.caution or not answered


def outdated_text(plan: Plan) -> str | None:
    """A warning if the newest model is out of use."""
    if not (plan.fit and plan.is_outdated):
        return None
    return (
        f"The newest model, {plan.fit.model}, learned from a block that has been discarded, so "
        f"{plan.model or 'no model'} is in use."
    )


def no_model(plan: Plan) -> str:
    """Why a decoded block cannot start."""
    notes = [o.note for o in plan.outcomes if o.step.kind == MODEL and o.state == "failed"]
    advice = "" if plan.is_outdated else "Run calibration blocks first, or give one with --model."
    return f"There is no model to decode with. {notes[-1] if notes else advice}".strip()


def level_text(levels: Mapping[str, float] | None, *, named: bool = True) -> str:
    """The target's levels, such as "0.12" or "left 0.1, right 0.14"; empty if there are none."""
    shown = dict(sorted(messages.thresholds_in(levels or {}).items()))
    if not named:
        return "/".join(f"{level:.2g}" for level in list(shown.values())[:2])
    return ", ".join(f"{name} {level:.3g}".removeprefix("level ") for name, level in shown.items())


def outcome_texts(outcomes: Sequence[Outcome], plan: Plan) -> list[str]:
    """The log's lines for outcomes just added. Blocks that were skipped together share one."""
    skipped = [outcome for outcome in outcomes if outcome.state == "skipped"]
    if len(skipped) < 2:
        return [outcome_text(outcome, plan) for outcome in outcomes]
    *first, last = (str(outcome.step.number) for outcome in skipped)
    blocks = f"{skipped[0].step.kind.capitalize()} blocks {', '.join(first)} and {last}"
    others = [outcome_text(outcome, plan) for outcome in outcomes if outcome not in skipped]
    return [*others, f"{blocks} were skipped. {skipped[0].note}".strip()]


def outcome_text(outcome: Outcome, plan: Plan) -> str:
    """The log's line for a step that has just ended."""
    title = outcome.step.title
    if outcome.fit:
        return _fit_text(title, outcome.fit, plan)
    if outcome.state == "failed":
        kept = (
            " The previous model stays in use."
            if plan.usable_fits() and not plan.is_outdated
            else ""
        )
        return f"{title} could not be fitted. {outcome.note}{kept}"
    if outcome.state == "skipped" and plan.outcome_of(outcome.step) is not outcome:
        return f"{title} was not redone, so its earlier run counts."
    if outcome.state == "skipped":
        return f"{title} was skipped. {outcome.note}".strip()
    if outcome.state == "interrupted":
        return f"{title} was stopped. Its files are kept."
    return " ".join([f"{title} is done.", *_results(outcome)])


def brief_text(outcome: Outcome, plan: Plan) -> str:
    """The same in a few words, for the prompt before the next block."""
    title, decoded = outcome.step.title, outcome.feedback_trials(as_shown=True)
    if fit := outcome.fit:
        verdict = f"{title} {VERDICTS[fit.verdict]} ({_accuracy_text(fit)})."
        return f"{verdict} {advice(fit, plan)}".strip()
    if outcome.state != "done":
        return outcome_text(outcome, plan)
    if outcome.mostly_unanswered:
        return f"{title} is done. {_unanswered_text(outcome)}"
    if decoded:
        return f"{title} is done: {percent(score(decoded).accuracy)} decoded correctly."
    return " ".join([f"{title} is done.", *_results(outcome)[:1]])


def _accuracy_text(fit: Fit) -> str:
    return f"{percent(fit.accuracy)} cross-validated accuracy on {fit.n_trials} trials"


def _fit_text(title: str, fit: Fit, plan: Plan) -> str:
    calibrating = any(step.block.calibrates for step in plan.remaining())
    findings = [check.text for _, check in fit.known_checks if check.state == "failed"]
    if plan.protocol.coadaptive and calibrating and fit.verdict == "no-control" and not findings:
        level = f" at this fit's level of {fit.alpha:.2g}" if fit.alpha else ""
        return (
            f"{title} is ready: {_accuracy_text(fit)}. That is not yet significant{level}, as is "
            "common before calibration is complete."
        )
    return " ".join([f"{title}: {fit.summary}", *findings, advice(fit, plan)]).strip()


def advice(fit: Fit, plan: Plan) -> str:
    """What to do about a verdict at this point of the session; empty if there is nothing to do."""
    blocks_remain = any(step.kind != MODEL for step in plan.remaining())
    if fit.verdict in CONFOUNDED:
        return fit.advice
    if plan.protocol.coadaptive:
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
    kind, results = outcome.step.block, []
    if kind.gives_alpha_peak and outcome.iaf_hz:
        results.append(f"The individual alpha frequency (IAF) is {outcome.iaf_hz:.1f} Hz.")
    elif kind.gives_alpha_peak:
        results.append("There is no clear alpha peak.")
    elif kind.scored:
        results.append(online_summary(outcome.shown_trials))
    elif kind.titrates and (threshold := level_text(outcome.levels)):
        results.append(f"Threshold: {threshold}.")
    elif decoded := outcome.feedback_trials(as_shown=True):
        accuracy = percent(score(decoded).accuracy)
        results.append(f"{accuracy} of {len(decoded)} trials with feedback were decoded correctly.")
    elif outcome.signal:
        results.append(summary(outcome.signal))
    if outcome.answer_accuracy is not None and not kind.scored:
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
    if outcome.step.block.titrates:
        return level_text(outcome.levels, named=False)
    if outcome.step.block.gives_alpha_peak:
        return f"{outcome.iaf_hz:.1f} Hz" if outcome.iaf_hz else "no peak"
    if outcome.choices:
        return f"{sum(c.choice is not None for c in outcome.choices)}/{len(outcome.choices)}"
    decoded = outcome.feedback_trials(as_shown=True)
    return percent(score(decoded).accuracy) if decoded else ""
