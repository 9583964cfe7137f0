"""Puts the report together, with the record of the steps and the signal."""

from dataclasses import astuple
from pathlib import Path

from bci.core.files import replace_text
from bci.decoding.checks import Checks
from bci.decoding.scoring import percent
from bci.features.signal_levels import AMPLITUDE_BAND_HZ, HUM_LIMIT_UV, summary
from bci.reports.pages import Section, render_page
from bci.session.plan import Plan
from bci.session.protocol import MODEL
from bci.session.record.checks import checks_by_model, models_of_session
from bci.session.record.folder import Folder
from bci.session.record.history import History, joined
from bci.session.report import choices, feedback, models
from bci.session.wording import SIMULATED, VERDICTS, level_text, online_summary, outdated_text


def write_report(folder: Folder, plan: Plan) -> Path:
    facts, trials = folder.facts, joined(plan.online_blocks())
    lead, sham = online_summary(trials), facts.sham_from is not None
    if left := plan.remaining():
        step = next((step for step in left if step.kind != MODEL), left[0])
        lead = f"The session was ended before {step.title.lower()}. {lead}"
    verdicts = {name: verdict for name, (verdict, _) in models_of_session(folder, plan).items()}
    verdicts |= {o.fit.model: o.fit.verdict for o in plan.outcomes if o.fit}
    verdict = verdicts.get(plan.fit.model if plan.fit else plan.model or "")
    if verdict and verdict != "control":
        lead += f" The last model {VERDICTS[verdict]} (verdict: {verdict})."
    if outdated := outdated_text(plan):
        lead += f" {outdated}"
        if (in_use := verdicts.get(plan.model or "")) and in_use != "control":
            lead += f" That one {VERDICTS[in_use]} (verdict: {in_use})."
    if warned := _warnings(plan):
        lead += " The decoder gave a warning during the session: see Warnings."
    lead = " ".join([lead, *plan.damage()])
    bad = (*plan.protocol.amplifier.bad, *plan.bad)
    checks = Checks.worst(checks_by_model(folder, plan))
    sections = [
        *([feedback.sham_section(plan, facts.sham_from)] if facts.sham_from else []),
        *warned,
        *_notes(plan),
        *choices.choice_sections(plan),
        *feedback.online_sections(plan, trials),
        *feedback.curve_sections(plan, sham=sham),
        *choices.free_choice_sections(plan),
        *models.earlier_sections(facts),
        models.calibration_section(facts, plan, verdict),
        _steps(plan),
        *_signal_checks(plan),
        Section(
            "Session record",
            [
                f"Started {facts.started} with the seed {facts.seed}; the settings are in "
                f"{folder.settings.name}. Channels marked bad: {', '.join(bad) or 'none'}.",
                ", ".join(f"{name} {version}" for name, version in facts.versions.items()) + ".",
            ],
            table=[("Console log",), *((line,) for line in plan.log)],
        ),
    ]
    title = f"{facts.participant}, {folder.path.name}" + " (sham feedback)" * sham
    results = lead, checks.warning(), choices.choice_summary(plan)
    parts = (feedback.sham_summary(plan) * sham, SIMULATED * facts.simulated, *results)
    replace_text(
        path := folder.path / "report.html",
        render_page(title, " ".join(filter(None, parts)), sections, checks),
    )
    return path


def _warnings(history: History) -> list[Section]:
    """The checks are of calibration's trials, so they know nothing of a fault that began later."""
    blocks: dict[str, list[str]] = {}
    for outcome in history.outcomes:
        for text in outcome.warnings:
            blocks.setdefault(text, []).append(outcome.step.title)
    rows = [(", ".join(titles), text) for text, titles in blocks.items()]
    return [Section("Warnings", table=[("At the end of", "Warning"), *rows])] if rows else []


def _notes(history: History) -> list[Section]:
    rows = [
        (entry.time[:19].replace("T", " "), entry.during.title if entry.during else "", entry.note)
        for entry in history.entries
        if entry.note
    ]
    return [Section("Operator's notes", table=[("Time", "At step", "Note"), *rows])] if rows else []


def _signal_checks(history: History) -> list[Section]:
    """One for each time that the session was started or resumed."""
    low_hz, high_hz = AMPLITUDE_BAND_HZ
    method = (
        "RMS amplitudes over the last seconds of the check, with the amplifier's own reference. "
        f"EEG amplitude is measured from {low_hz:g} to {high_hz:g} Hz. Line noise over "
        f"{HUM_LIMIT_UV:g} µV is flagged."
    )
    header = ("Channel", "EEG (µV)", "Line noise (µV)", "Flag")
    return [
        Section(
            f"Signal check ({outcome.recording})" if outcome.recording else "Signal check",
            [summary(outcome.signal), method],
            table=[header, *map(astuple, outcome.signal.channels)],
        )
        for outcome in history.outcomes
        if outcome.signal
    ]


def _steps(history: History) -> Section:
    header = (
        "Step",
        "Outcome",
        "Correct responses",
        "No response",
        "Target level",
        "Dropped frames",
        "Recording",
    )
    rows = [
        (
            outcome.step.title + " (redone later)" * history.was_redone(outcome),
            f"{outcome.state}{': ' if outcome.note else ''}{outcome.note}",
            percent(outcome.answer_accuracy),
            percent(outcome.unanswered),
            level_text(outcome.levels) or None,
            outcome.dropped_frames,
            outcome.recording,
        )
        for outcome in history.outcomes
    ]
    return Section("Steps", table=[header, *rows] if rows else ())
