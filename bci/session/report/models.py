"""The session's models, and what they were built on."""

from bci.decoding.model import CONFOUNDED
from bci.decoding.scoring import percent
from bci.reports.pages import Link, Section
from bci.session.record.folder import Facts
from bci.session.record.history import History
from bci.session.wording import level_text

_LOOKS = (
    "Each refit tests the accumulating data again, so the session's false-positive rate of 0.05 "
    "is divided among the fits (alpha spending). Early models have few trials and a strict "
    "significance level, so their verdict is often no-control even if the participant has "
    "control."
)


def earlier_sections(facts: Facts) -> list[Section]:
    if (earlier := facts.earlier) is None:
        return []
    first = f"the model {earlier.model}" if earlier.model else "no model"
    text = (
        f"This session built on {', '.join(earlier.sessions)}. It began with {first}, and "
        f"the earlier cued blocks ({len(earlier.recordings)}) were added to "
        "the training data. Every accuracy here is from this session's trials only."
    )
    if level := level_text(earlier.levels):
        text += f" The target's titrated level was kept: {level}."
    return [Section("Earlier sessions", [text])]


def calibration_section(facts: Facts, history: History, verdict: str | None) -> Section:
    if history.fit:
        return _fits(history)
    text = "No model was fitted."
    if verdict and (origin := facts.model_from or (facts.earlier and facts.earlier.model)):
        text = (
            f"The model came from {origin}, with the verdict {verdict}. "
            "Its calibration report is in the same folder."
        )
    return Section("Calibration", [text])


def _fits(history: History) -> Section:
    fits = [outcome.fit for outcome in history.outcomes if outcome.fit]
    titles = {outcome.recording: outcome.step.title for outcome in history.outcomes}
    columns: dict[str, list[object]] = {
        "Model": [outcome.step.title for outcome in history.outcomes if outcome.fit],
        "Fitted after": [titles.get(fit.fitted_on[-1]) if fit.fitted_on else None for fit in fits],
        "Trials": [fit.n_trials for fit in fits],
        "Earlier trials": [fit.n_earlier_trials or None for fit in fits],
        "Cross-validated accuracy": [percent(fit.accuracy) for fit in fits],
        "Significance level": [fit.alpha and f"{fit.alpha:.2g}" for fit in fits],
        "Verdict": [fit.verdict for fit in fits],
        "Failed checks": [", ".join(fit.known_checks.named("failed")) or None for fit in fits],
        "Report": [Link(fit.report) for fit in fits],
    }
    columns = {name: cells for name, cells in columns.items() if set(cells) != {None}}
    last = fits[-1]
    paragraphs = [last.summary, f"The newest model is {last.model} in this folder."]
    # Any other advice is about the next block, and the session is over.
    paragraphs += [last.advice] * (last.verdict in CONFOUNDED)
    paragraphs += [_LOOKS] * ("Significance level" in columns and len(fits) > 1)
    table = [list(columns), *zip(*columns.values(), strict=True)]
    return Section("Calibration", paragraphs, table=table)
