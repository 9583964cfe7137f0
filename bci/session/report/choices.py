"""What the participant chose: over repeated trials, and in single free trials."""

from collections.abc import Sequence

from bci.decoding.choice import Choice
from bci.decoding.scoring import percent
from bci.reports.pages import Section
from bci.session.record.history import History
from bci.session.report.feedback import block_title

_WARNING = "Warning: this may be no better than a guess."
_METHOD = (
    "Trials were repeated until one option reached the required confidence, or until the "
    "participant seemed not to be choosing. A choice is scored only if the settings give the "
    "correct answer."
)
_WHY_WARNED = (
    "A warning means that decoding had not been shown to be above chance in this session, that the "
    "model had failed a check, or that the signal, muscle activity or accuracy was in doubt "
    "during the question. The confidence then cannot be trusted: confirm such a choice in another "
    "way before you act on it."
)


def choice_summary(history: History) -> str:
    """Empty if no question was asked."""
    if not (asked := history.choices):
        return ""
    made = [choice for choice in asked if choice.choice is not None]
    text = f"A choice was made for {len(made)} of {len(asked)} questions."
    if known := [
        choice.choice == choice.expected for choice in made if choice.expected is not None
    ]:
        text += f" Where the answer was known, {sum(known)} of {len(known)} choices were correct."
    if n_warned := sum(choice.caution for choice in made):
        text += f" Warning: {n_warned} of the choices may be no better than a guess."
    return text


def _row(choice: Choice) -> Sequence[object]:
    answer, scored, confidence = "(no choice)", None, None
    if choice.choice is not None:
        answer = f"“{choice.choice}”" + f" {_WARNING}" * choice.caution
        answer = f"{answer} {choice.checks.warning() or ''}".strip()
        # Rounding must not make a choice look certain.
        confidence = percent(min(choice.confidence, 0.99))
        if choice.expected is not None:
            scored = "correct" if choice.choice == choice.expected else "incorrect"
    asked = choice.question, " / ".join(choice.options), choice.expected
    return *asked, answer, scored, confidence, choice.n_trials, round(choice.duration_s)


def choice_sections(history: History) -> list[Section]:
    """One for each block of questions, also if it was cut short or redone."""
    asked = ("Question", "Options", "Known answer")
    header = (*asked, "Choice", "Score", "Confidence", "Trials", "Time (s)")
    sections: list[Section] = []
    for outcome in history.outcomes:
        if outcome.choices:
            warned = any(c.caution and c.choice is not None for c in outcome.choices)
            paragraphs = [_METHOD] * (not sections) + [_WHY_WARNED] * warned
            table = [header, *map(_row, outcome.choices)]
            sections.append(Section(block_title(history, outcome), paragraphs, table=table))
    return sections


def free_choice_sections(history: History) -> list[Section]:
    rows = [
        (
            block_title(history, outcome),
            f"{number} (aborted or repeated)" if trial.trial in outcome.withdrawn else number,
            trial.command or "none",
            trial.p_right,
            outcome.behaviour,
        )
        for outcome in history.outcomes
        if outcome.step.block.task == "own-side"
        for number, trial in enumerate(outcome.trials, 1)
    ]
    text = "Only the participant knows the intended side, so these are not scored."
    header = ("Block", "Trial", "Command", "P(right)", "Behavior table")
    return [Section("Free choices", [text], table=[header, *rows])] if rows else []
