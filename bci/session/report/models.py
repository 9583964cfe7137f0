"""The session's models, and what they were built on."""

from bci.decoding.model import Model
from bci.reports.pages import Link, Section
from bci.session.folder import Facts
from bci.session.journal import Journal
from bci.session.wording import level_text, percent

_LOOKS = (
    "Each fit is another look at the data, so its verdict is tested at a significance level of its "
    "own, and the levels of all looks share 0.05. An early no-control often means too few trials."
)


def earlier_sections(facts: Facts) -> list[Section]:
    if (earlier := facts.earlier) is None:
        return []
    text = (
        f"This session built on {', '.join(earlier.sessions)}. It began with the model "
        f"{earlier.model}, and its fits were also given the earlier cued blocks "
        f"({len(earlier.recordings)}). Every accuracy here is of this session's trials alone."
    )
    if level := level_text(earlier.levels):
        text += f" The target's titrated level was kept: {level}."
    return [Section("Earlier sessions", [text])]


def calibration_section(facts: Facts, journal: Journal, model: Model | None) -> Section:
    if journal.fit:
        return _fits(journal)
    text = "No model was fitted."
    if model and (origin := facts.model_from or (facts.earlier and facts.earlier.model)):
        text = (
            f"The model came from {origin}, with the verdict {model.verdict}. "
            "Its calibration report lies beside it there."
        )
    return Section("Calibration", [text])


def _fits(journal: Journal) -> Section:
    fits = [outcome.fit for outcome in journal.outcomes if outcome.fit]
    titles = {outcome.recording: outcome.step.title for outcome in journal.outcomes}
    columns: dict[str, list[object]] = {
        "Fit": [outcome.step.title for outcome in journal.outcomes if outcome.fit],
        "Fitted after": [titles.get(fit.fitted_on[-1]) if fit.fitted_on else None for fit in fits],
        "Trials": [fit.n_trials for fit in fits],
        "Earlier trials": [fit.n_earlier_trials or None for fit in fits],
        "Cross-validated": [percent(fit.accuracy) for fit in fits],
        "Significance level": [fit.alpha and f"{fit.alpha:.2g}" for fit in fits],
        "Verdict": [fit.verdict for fit in fits],
        "Report": [Link(fit.report) for fit in fits],
    }
    columns = {name: cells for name, cells in columns.items() if set(cells) != {None}}
    last = fits[-1]
    paragraphs = [last.summary, last.advice, f"The model is {last.model} in this folder."]
    paragraphs += [_LOOKS] * ("Significance level" in columns and len(fits) > 1)
    table = [list(columns), *zip(*columns.values(), strict=True)]
    return Section("Calibration", paragraphs, table=table)
