"""The page that ends a session."""

from collections.abc import Sequence
from dataclasses import astuple
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bci.core.files import free_path, write_new
from bci.core.markers.names import side_of
from bci.decoding.model import Model
from bci.decoding.outputs import Trial
from bci.decoding.scoring import chance_bound, score
from bci.features.signal_levels import AMPLITUDE_BAND_HZ, HUM_LIMIT_UV, summary
from bci.reports import colours
from bci.reports.pages import Link, Section, panels, render_page
from bci.session.folder import Folder
from bci.session.journal import Journal, Outcome, joined
from bci.session.wording import level_text, online_summary, percent


def write_report(folder: Folder, journal: Journal, model: Model | None, note: str = "") -> Path:
    facts, trials = folder.facts, joined(journal.online_blocks())
    lead = online_summary(trials)
    if left := journal.remaining():
        lead = f"The session was ended before {left[0].title.lower()}. {lead}"
    if model and model.verdict != "control":
        lead += f" Calibration's verdict on the model was {model.verdict}."
    sections = [
        *_notes(journal),
        *_online(journal, trials),
        *_free_choices(journal),
        _calibration(folder, journal, model),
        _steps(journal),
        *_signal_checks(journal),
        Section(
            "Record",
            [
                f"Started {facts.started} with the seed {facts.seed}; the settings are in "
                f"{folder.settings.name}. Channels marked bad: {', '.join(journal.bad) or 'none'}.",
                ", ".join(f"{name} {version}" for name, version in facts.versions.items()) + ".",
            ],
            table=[("The console's log",), *((line,) for line in journal.log)],
        ),
    ]
    path = free_path(folder.path / "report.html")
    write_new(
        path,
        render_page(f"{facts.participant}, {folder.path.name}", f"{note} {lead}".strip(), sections),
    )
    return path


def _title(journal: Journal, outcome: Outcome) -> str:
    if outcome.state == "interrupted":
        return f"{outcome.step.title} (cut short)"
    return outcome.step.title + " (redone later)" * journal.was_redone(outcome)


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
        f"RMS amplitudes against the amplifier's own reference, over the check's last seconds. "
        f"The EEG's is from {low_hz:g} to {high_hz:g} Hz. Hum over {HUM_LIMIT_UV:g} µV is flagged."
    )
    header = ("Channel", "EEG (µV)", "Hum (µV)", "Flag")
    return [
        Section(
            f"Signal check ({outcome.recording})",
            [summary(outcome.signal), method],
            table=[header, *map(astuple, outcome.signal.channels)],
        )
        for outcome in journal.outcomes
        if outcome.signal
    ]


def _online(journal: Journal, trials: Sequence[Trial]) -> list[Section]:
    cued = [trial for trial in trials if side_of(trial.cue)]
    if not cued:
        return []
    rows: list[tuple[str, Sequence[Trial]]] = [
        (_title(journal, o), o.scored_trials)
        for o in journal.outcomes
        if o.step.kind == "online" and o.scored_trials
    ]
    rows += [("All", cued)] if len(rows) > 1 else []
    table: list[Sequence[object]] = [
        ("Block", "Trials", "Correct", "Chance bound", "Commands", "Of those correct", "Bits/min")
    ]
    for title, block in rows:
        s = score(block)
        shares = [percent(share) for share in (s.accuracy, s.chance_bound, s.command_accuracy)]
        table.append((title, s.n_trials, *shares[:2], s.n_commands, shares[2], s.bits_per_min))
    paragraphs = [
        "A trial is correct if the likelier side at the end of its window was the cued one. "
        "Guessing exceeds the chance bound in under 5 % of runs of that length. Bits a minute "
        "count commands only, over the blocks' whole time."
    ]
    if n_withdrawn := sum(len(o.withdrawn) for o in journal.outcomes if o.step.kind == "online"):
        paragraphs.append(
            f"Trials that the task aborted or repeated are not scored: {n_withdrawn} here."
        )
    if any(journal.was_redone(o) for o in journal.outcomes if o.step.kind == "online"):
        paragraphs.append("A block that was redone counts with each of its runs.")
    still = score([trial for trial in cued if not trial.saccade])
    if still.n_trials < len(cued):
        paragraphs.append(
            f"The eyes moved in {len(cued) - still.n_trials} of these trials. Of the other "
            f"{still.n_trials}, {percent(still.accuracy)} were correct."
        )
    return [Section("Online blocks", paragraphs, _figure(cued), table)]


def _figure(cued: Sequence[Trial]) -> Figure:
    figure, (evidence, running) = panels(2)
    count = np.arange(1, len(cued) + 1)
    p_right = np.array([trial.p_right for trial in cued], dtype=float)
    for side, colour, symbol in (("left", colours.LEFT, "<"), ("right", colours.RIGHT, ">")):
        same = np.array([side_of(trial.cue) == side for trial in cued])
        evidence.plot(count[same], p_right[same], symbol, color=colour, label=f"cued {side}")
    evidence.axhline(0.5, color="#bbbbbb", linewidth=1)
    evidence.set(ylabel="P(right) at the window's end", ylim=(-0.05, 1.05))
    hits = np.cumsum([trial.side == side_of(trial.cue) for trial in cued])
    running.plot(count, 100 * hits / count, color=colours.GOOD, label="so far")
    bounds = [100 * chance_bound(int(n)) for n in count]
    running.plot(count, bounds, "--", color=colours.NEUTRAL, label="chance bound")
    running.set(ylabel="Correct (%)", ylim=(-5, 105))
    for axes in (evidence, running):
        axes.set_xlabel("Trial")
        axes.locator_params("x", integer=True)
        axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure


def _free_choices(journal: Journal) -> list[Section]:
    rows = [
        (
            _title(journal, outcome),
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


def _calibration(folder: Folder, journal: Journal, model: Model | None) -> Section:
    if fit := journal.fit:
        where = f"The model is {fit.model} in this folder."
        fits = [(o.fit, o.step) for o in journal.outcomes if o.fit]
        rows = [
            (s.title, f.n_trials, percent(f.accuracy), f.verdict, Link(f.report)) for f, s in fits
        ]
        header = ("Fit", "Trials", "Cross-validated", "Verdict", "Report")
        return Section("Calibration", [fit.summary, fit.advice, where], table=[header, *rows])
    if model:
        text = (
            f"The model came from {folder.facts.model_from}, with the verdict {model.verdict}. "
            "Its calibration report lies beside it there."
        )
        return Section("Calibration", [text])
    return Section("Calibration", ["No model was fitted."])


def _steps(journal: Journal) -> Section:
    header = (
        "Step",
        "Outcome",
        "Correct answers",
        "Unanswered",
        "Level",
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
