"""What the participant chose: over repeated trials, and in single free trials."""

from collections.abc import Sequence

from bci.reports.pages import Section
from bci.session.entries import Choice
from bci.session.journal import Journal
from bci.session.report.feedback import block_title
from bci.session.wording import percent

_WARNING = "Warning: this may be no better than a guess."
_METHOD = (
    "Trials were repeated until one option reached the confidence asked for, or the participant "
    "seemed not to be choosing. A choice is scored only where the settings give the correct answer."
)
_WHY_WARNED = (
    "A warning means that the model had not shown control, or was in doubt at the time. The "
    "confidence then cannot be trusted: do not act on such a choice without asking in another way."
)


def choice_summary(journal: Journal) -> str:
    """Empty if no question was asked."""
    asked = [choice for outcome in journal.outcomes for choice in outcome.choices]
    if not asked:
        return ""
    made = [choice for choice in asked if choice.choice is not None]
    text = f"Questions that got a choice: {len(made)} of {len(asked)}."
    if known := [
        choice.choice == choice.expected for choice in made if choice.expected is not None
    ]:
        text += f" Where the answer was known, correct choices: {sum(known)} of {len(known)}."
    if n_warned := sum(choice.caution for choice in made):
        text += f" Warning: {n_warned} of the choices may be no better than a guess."
    return text


def _row(choice: Choice) -> Sequence[object]:
    answer, scored, confidence = "(no choice)", None, None
    if choice.choice is not None:
        answer = f"“{choice.choice}”" + f" {_WARNING}" * choice.caution
        # Rounding must not make a choice look certain.
        confidence = percent(min(choice.confidence, 0.99))
        if choice.expected is not None:
            scored = "correct" if choice.choice == choice.expected else "wrong"
    asked = choice.question, " / ".join(choice.options), choice.expected
    return *asked, answer, scored, confidence, choice.n_trials, round(choice.duration_s)


def choice_sections(journal: Journal) -> list[Section]:
    """One for each block of questions, also if it was cut short or redone."""
    asked = ("Question", "Options", "Known answer")
    header = (*asked, "Choice", "Score", "Confidence", "Trials", "Time (s)")
    sections: list[Section] = []
    for outcome in journal.outcomes:
        if outcome.choices:
            warned = any(c.caution and c.choice is not None for c in outcome.choices)
            paragraphs = [_METHOD] * (not sections) + [_WHY_WARNED] * warned
            table = [header, *map(_row, outcome.choices)]
            sections.append(Section(block_title(journal, outcome), paragraphs, table=table))
    return sections


def free_choice_sections(journal: Journal) -> list[Section]:
    rows = [
        (
            block_title(journal, outcome),
            f"{number} (aborted or repeated)" if trial.trial in outcome.withdrawn else number,
            trial.command or "none",
            trial.p_right,
            outcome.behaviour,
        )
        for outcome in journal.outcomes
        if outcome.step.kind == "free"
        for number, trial in enumerate(outcome.trials, 1)
    ]
    text = "Only the participant knows the intended side, so these are not scored."
    header = ("Block", "Trial", "Command", "P(right)", "Questions in")
    return [Section("Free choices", [text], table=[header, *rows])] if rows else []
