"""Puts the report together, with the record of the steps and the signal."""

from dataclasses import astuple
from pathlib import Path

from bci.core.files import free_path, write_new
from bci.decoding.checks import Checks
from bci.decoding.model import Model
from bci.decoding.scoring import percent
from bci.features.signal_levels import AMPLITUDE_BAND_HZ, HUM_LIMIT_UV, summary
from bci.reports.pages import Section, render_page
from bci.session.checks import checks_by_model
from bci.session.folder import Folder
from bci.session.journal import Journal, joined
from bci.session.report import choices, feedback, models
from bci.session.wording import VERDICTS, level_text, online_summary


def write_report(folder: Folder, journal: Journal, model: Model | None, note: str = "") -> Path:
    facts, trials = folder.facts, joined(journal.online_blocks())
    lead, sham = online_summary(trials), facts.sham_from is not None
    if left := journal.remaining():
        step = next((step for step in left if step.kind != "model"), left[0])
        lead = f"The session was ended before {step.title.lower()}. {lead}"
    if model and model.verdict != "control":
        lead += f" The last model {VERDICTS[model.verdict]} (verdict: {model.verdict})."
    if warned := _warnings(journal):
        lead += " The decoder gave a warning during the session: see Warnings."
    checks = Checks.worst(checks_by_model(folder, journal))
    sections = [
        *([feedback.sham_section(journal, facts.sham_from)] if facts.sham_from else []),
        *warned,
        *_notes(journal),
        *choices.choice_sections(journal),
        *feedback.online_sections(journal, trials),
        *feedback.curve_sections(journal, sham=sham),
        *choices.free_choice_sections(journal),
        *models.earlier_sections(facts),
        models.calibration_section(facts, journal, model),
        _steps(journal),
        *_signal_checks(journal),
        Section(
            "Session record",
            [
                f"Started {facts.started} with the seed {facts.seed}; the settings are in "
                f"{folder.settings.name}. Channels marked bad: {', '.join(journal.bad) or 'none'}.",
                ", ".join(f"{name} {version}" for name, version in facts.versions.items()) + ".",
            ],
            table=[("Console log",), *((line,) for line in journal.log)],
        ),
    ]
    title = f"{facts.participant}, {folder.path.name}" + " (sham feedback)" * sham
    results = lead, checks.warning(), choices.choice_summary(journal)
    parts = (feedback.sham_summary(journal) * sham, note, *results)
    path = free_path(folder.path / "report.html")
    write_new(path, render_page(title, " ".join(filter(None, parts)), sections, checks))
    return path


def _warnings(journal: Journal) -> list[Section]:
    """The checks are of calibration's trials, so they know nothing of a fault that began later."""
    blocks: dict[str, list[str]] = {}
    for outcome in journal.outcomes:
        for text in outcome.warnings:
            blocks.setdefault(text, []).append(outcome.step.title)
    rows = [(", ".join(titles), text) for text, titles in blocks.items()]
    return [Section("Warnings", table=[("At the end of", "Warning"), *rows])] if rows else []


def _notes(journal: Journal) -> list[Section]:
    rows = [
        (entry.time[:19].replace("T", " "), entry.during.title if entry.during else "", entry.note)
        for entry in journal.notes
    ]
    return [Section("Operator's notes", table=[("Time", "At step", "Note"), *rows])] if rows else []


def _signal_checks(journal: Journal) -> list[Section]:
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
            f"Signal check ({outcome.recording})",
            [summary(outcome.signal), method],
            table=[header, *map(astuple, outcome.signal.channels)],
        )
        for outcome in journal.outcomes
        if outcome.signal
    ]


def _steps(journal: Journal) -> Section:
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
            outcome.step.title + " (redone later)" * journal.was_redone(outcome),
            f"{outcome.state}{': ' if outcome.note else ''}{outcome.note}",
            percent(outcome.answer_accuracy),
            percent(outcome.unanswered),
            level_text(outcome.levels) or None,
            outcome.dropped_frames,
            outcome.recording,
        )
        for outcome in journal.outcomes
    ]
    return Section("Steps", table=[header, *rows] if rows else ())
