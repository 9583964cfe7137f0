"""How the cued trials were decoded: block by block, online, and beside any sham feedback."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from bci.core.markers.names import side_of
from bci.decoding.outputs import Trial
from bci.decoding.scoring import chance_bound, percent, score
from bci.reports import colours
from bci.reports.estimates import proportion
from bci.reports.pages import Section, panels
from bci.session.record.entries import Outcome
from bci.session.record.history import History, joined

_SHAM = (
    "On cued trials, the participant and the console were shown the outcomes of {donor}, in "
    "order, instead of the decoder's output (yoked feedback). Saccades, unusable signal and free "
    "choices were shown truthfully.",
    "Results on this page are the true ones unless they are labelled “shown”. The console log "
    "below, the behavior tables and the task's markers contain what was shown.",
)
_CURVE = (
    "Each trial was decoded by the model in use at the time, before any model was trained on it. "
    "Calibration trials before the first model or without usable signal gave no feedback, and are"
    " left out. Error bars and brackets are 95 % Wilson confidence intervals. Accuracy may rise "
    "because the model improves or because the participant learns."
)


def block_title(history: History, outcome: Outcome) -> str:
    if outcome.state == "interrupted":
        return f"{outcome.step.title} (stopped early)"
    return outcome.step.title + " (redone later)" * history.was_redone(outcome)


def _blocks(history: History) -> list[tuple[Outcome, list[Trial]]]:
    """The cued blocks that gave feedback, with their true trials."""
    return [(o, trials) for o in history.outcomes if (trials := o.feedback_trials())]


def sham_summary(history: History) -> str:
    text = "This session had sham feedback."
    shown = score(joined(history.online_blocks(as_shown=True)))
    if shown.n_trials:
        text += f" Online, {percent(shown.accuracy)} of the trials were shown as correct."
    return f"{text} The true results follow."


def sham_section(history: History, donor: Path) -> Section:
    blocks = [
        (block_title(history, outcome), trials, outcome.feedback_trials(as_shown=True))
        for outcome, trials in _blocks(history)
    ]
    if len(blocks) > 1:
        every = [t for _, true, _ in blocks for t in true], [t for *_, s in blocks for t in s]
        blocks.append(("All", *every))
    header = ("Block", "Trials", "True accuracy", "Shown accuracy", "True commands")
    table: list[Sequence[object]] = [(*header, "Shown commands")] if blocks else []
    for title, *both in blocks:
        true, shown = map(score, both)
        accuracies = percent(true.accuracy), percent(shown.accuracy)
        table.append((title, true.n_trials, *accuracies, true.n_commands, shown.n_commands))
    return Section("Sham feedback", [text.format(donor=donor) for text in _SHAM], table=table)


def curve_sections(history: History, *, sham: bool) -> list[Section]:
    """The learning curve, if calibration blocks gave feedback."""
    blocks = _blocks(history)
    if all(outcome.step.block.scored for outcome, _ in blocks):
        return []
    table: list[Sequence[object]] = [
        ("Block", "Trials with feedback", "Accuracy [95 % CI]", "95 % chance level", "Commands")
    ]
    figure, (axes,) = panels(1)
    rows = []
    for outcome, trials in blocks:
        result = score(trials)
        share = proportion(result.accuracy, result.n_trials)
        correct = f"{percent(share.value)} [{percent(share.low)}, {percent(share.high)}]"
        title, bound = block_title(history, outcome), result.chance_bound
        table.append((title, result.n_trials, correct, percent(bound), result.n_commands))
        shown = score(outcome.feedback_trials(as_shown=True)).accuracy
        rows.append((share.value, share.low, share.high, shown))
    values, lows, highs, shown_values = 100 * np.array(rows, dtype=float).T
    places = np.arange(len(blocks))
    axes.vlines(places, lows, highs, colours.GOOD)
    axes.plot(places, values, "o-", color=colours.GOOD, label="true")
    if sham:
        axes.plot(places, shown_values, "x--", color=colours.NEUTRAL, label="shown")
        axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    axes.axhline(50, color=colours.NEUTRAL, lw=0.8, ls=":")
    axes.set_xticks(places, [o.step.title for o, _ in blocks], rotation=30, ha="right")
    axes.set(ylabel="Accuracy (%)", ylim=(-3, 103), xlim=(-0.5, len(blocks) - 0.5))
    return [Section("Feedback by block", [_CURVE], figure, table)]


def online_sections(history: History, trials: Sequence[Trial]) -> list[Section]:
    cued = [trial for trial in trials if side_of(trial.cue)]
    if not cued:
        return []
    rows: list[tuple[str, Sequence[Trial]]] = [
        (block_title(history, o), o.scored_trials)
        for o in history.outcomes
        if o.step.block.scored and o.scored_trials
    ]
    rows += [("All", cued)] if len(rows) > 1 else []
    table: list[Sequence[object]] = [
        (
            "Block",
            "Trials",
            "Accuracy",
            "95 % chance level",
            "Commands",
            "Command accuracy",
            "ITR (bits/min)",
        )
    ]
    for title, block in rows:
        s = score(block)
        shares = [percent(share) for share in (s.accuracy, s.chance_bound, s.command_accuracy)]
        table.append((title, s.n_trials, *shares[:2], s.n_commands, shares[2], s.bits_per_min))
    paragraphs = [
        "A trial is correct if the likelier side at the end of its window was the cued one. "
        "Guessing exceeds the 95 % chance level in under 5 % of runs of that length. A command "
        "is a left or right output that passed the decision rule. The information transfer rate "
        "(ITR) counts commands only, over the whole duration of the blocks."
    ]
    if n_withdrawn := sum(len(o.withdrawn) for o in history.outcomes if o.step.block.scored):
        paragraphs.append(
            f"Trials that the task aborted or repeated are not scored: {n_withdrawn} here."
        )
    if any(history.was_redone(o) for o in history.outcomes if o.step.block.scored):
        paragraphs.append("A block that was redone counts with each of its runs.")
    still = score([trial for trial in cued if not trial.saccade])
    if still.n_trials < len(cued):
        paragraphs.append(
            f"A saccade was detected in {len(cued) - still.n_trials} of these trials. Of the other "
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
    evidence.set(ylabel="P(right) at the end of the window", ylim=(-0.05, 1.05))
    hits = np.cumsum([trial.side == side_of(trial.cue) for trial in cued])
    running.plot(count, 100 * hits / count, color=colours.GOOD, label="cumulative")
    bounds = [100 * chance_bound(int(n)) for n in count]
    running.plot(count, bounds, "--", color=colours.NEUTRAL, label="95 % chance level")
    running.set(ylabel="Accuracy (%)", ylim=(-5, 105))
    for axes in (evidence, running):
        axes.set_xlabel("Trial")
        axes.locator_params("x", integer=True)
        axes.legend(ncols=2, frameon=False, loc="lower center", bbox_to_anchor=(0.5, 1))
    return figure
