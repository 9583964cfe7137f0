"""Rebuilds, from a session's files, the outcomes that a crash or a damaged line has cost it."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bci.core.blocks import KINDS
from bci.core.errors import InputError
from bci.decoding.model import load_model
from bci.recordings.loading import load_recording
from bci.recordings.xdf.published import read_published
from bci.recordings.xdf.safe_file import default_rescue_folders
from bci.session.protocol import MODEL, Protocol, Step
from bci.session.record.entries import Entry, Fit, Outcome
from bci.session.record.outcomes import with_findings
from bci.trials.table import trial_table
from paradigms.plan.trials import plan_block, timed_s

_BLOCK_FILE = re.compile(rf"(\d+)_({'|'.join(KINDS)})-(\d+)\.xdf")
#: A recording of this length holds its streams' IDs, so no other begins with the same bytes.
_LEAST_BYTES = 1000
#: By file, size and time of change, since the set-up form looks again at every keystroke.
_read_before: dict[tuple[Path, int, int], Outcome] = {}


def with_recovered(
    entries: Sequence[Entry], folder: Path, protocol: Callable[[], Protocol]
) -> list[Entry]:
    """The entries, with each rebuilt outcome where the journal would have had it."""
    found = list(entries)
    known = {_number(entry.outcome) for entry in entries}
    for path in sorted(folder.glob("*.xdf")):
        if (match := _BLOCK_FILE.fullmatch(path.name)) and int(match[1]) not in known:
            with suppress(InputError, OSError):
                whole = _continued(path)
                key = whole, whole.stat().st_size, whole.stat().st_mtime_ns
                if key not in _read_before:
                    step = Step(match[2], int(match[3]))
                    _read_before[key] = _block(path, whole, step, protocol())
                _insert_block(found, _read_before[key])
    # Beside a whole journal, an unknown model is somebody's own, or was never announced.
    if any(e.damaged_line or (e.outcome and e.outcome.recovered) for e in found):
        for path in sorted(folder.glob(f"{MODEL}-[0-9]*.json")):
            with suppress(InputError, ValueError, KeyError, TypeError):
                _insert_fit(found, path)
    return found


def _number(outcome: Outcome | None) -> int | None:
    """That of its recording, which keeps its name if a failing disk moves it."""
    match = (
        re.match(r"(\d+)_", Path(outcome.recording).name) if outcome and outcome.recording else None
    )
    return int(match[1]) if match else None


def _continued(path: Path) -> Path:
    """The file itself, or the longer copy in which the recording went on after a disk failed."""
    places = (path.parent, *default_rescue_folders())
    found = [file for place in places for file in place.glob(f"{path.stem}*.xdf") if file != path]
    start = path.read_bytes() if found else b""
    copies = [f for f in found if len(start) > _LEAST_BYTES and f.read_bytes().startswith(start)]
    return max([path, *copies], key=lambda file: file.stat().st_size)


def _block(path: Path, whole: Path, step: Step, protocol: Protocol) -> Outcome:
    published, table = read_published(whole), path.with_suffix(".tsv")
    decoded = step.block.needs_model or any(t.p_right is not None for t in published.trials)
    outcome = Outcome(
        step,
        "done" if _is_complete(whole, step, protocol) else "interrupted",
        "rebuilt from its recording",
        recording=whole.name if whole.parent == path.parent else str(whole),
        behaviour=table.name if table.is_file() else None,
        trials=tuple(published.trials) if decoded else (),
        shown=tuple(published.shown) if decoded else (),
        recovered=True,
    )
    return with_findings(outcome, whole, protocol.amplifier)


def _is_complete(path: Path, step: Step, protocol: Protocol) -> bool:
    """A stopped block has its end marker too, so what it holds is compared with the plan."""
    settings, recording = protocol.settings, load_recording(path, protocol.amplifier.options)
    marks = [a for a in recording.annotations if a.text.startswith("block/")]
    if not marks or marks[-1].text != f"block/{step.kind}/end":
        return False
    if step.block.timed:
        length_s = timed_s(settings, step.block)
        return len(marks) == 2 and marks[1].onset_s - marks[0].onset_s > length_s - 0.1
    if step.block.task == "questions":
        n_asked = sum(a.text.startswith("choice/end/") for a in recording.annotations)
        return n_asked >= len(settings.choices.ask)
    n_kept = (trial_table([recording])["left_out"] == "").sum()
    return bool(n_kept >= len(plan_block(settings, step.kind, step.number, 0)))


def _insert_block(entries: list[Entry], outcome: Outcome) -> None:
    """At the damaged line after the block's start, or else at the end of that sitting."""
    number = _number(outcome) or 0
    numbers = [_number(entry.begun or entry.outcome) for entry in entries]
    start = max((i for i, n in enumerate(numbers) if n and n <= number), default=0)
    later = (i for i in range(start + 1, len(entries)) if entries[i].opened or numbers[i])
    end = next(later, len(entries))
    at = max((i + 1 for i in range(start, end) if entries[i].damaged_line), default=end)
    begun = entries[start].begun if entries and numbers[start] == number else None
    during, fits = entries[start:end], (e.outcome.fit for e in entries[start:at] if e.outcome)
    doubt = any(fit.in_doubt for fit in fits if fit)
    outcome = replace(
        outcome,
        model=begun.model if begun else None,
        choices=tuple(replace(c, caution=c.caution or doubt) for e in during if (c := e.choice)),
        warnings=next((e.warnings for e in during[::-1] if e.warnings is not None), ()),
    )
    # Only the journal had a titration's threshold, unless a later block went on from it.
    if outcome.step.block.titrates and not any(
        e.outcome and e.outcome.levels for e in entries[at:]
    ):
        outcome = replace(outcome, state="interrupted")
    entries.insert(at, Entry(outcome=outcome, rebuilt=True))


def _insert_fit(entries: list[Entry], path: Path) -> None:
    """After its last block and any older fit, at a damaged line if one may have been its own."""
    step = Step(MODEL, int(path.stem.split("-")[1]))
    outcomes = {i: entry.outcome for i, entry in enumerate(entries) if entry.outcome}
    if any(outcome.step == step for outcome in outcomes.values()):
        return
    model = load_model(path)
    places = {Path(o.recording).name: i for i, o in outcomes.items() if o.recording}
    seen = [places[r["name"]] for key in ("rest", "recordings") for r in model.provenance[key]]
    known = {str(outcomes[i].recording) for i in range(max(seen) + 1) if i in outcomes}
    fits = {i: set(o.fit.fitted_on) <= known for i, o in outcomes.items() if o.fit}
    start = 1 + max([*seen, *(i for i, is_older in fits.items() if is_older)])
    end = min((i for i in fits if i >= start), default=len(entries))
    unclaimed = (i for i in range(start, end) if not any(e.rebuilt for e in entries[i + 1 : i + 2]))
    at = next((i + 1 for i in unclaimed if entries[i].damaged_line), start)
    fit = Fit(
        model=path.name,
        report=path.with_suffix(".html").name,
        verdict=model.verdict,
        accuracy=model.accuracy,
        n_trials=model.n_trials,
        summary=f"Its verdict is {model.verdict}.",
        more_trials_help=True,
        advice="",
        fitted_on=tuple(str(outcomes[i].recording) for i in seen),
        checks=model.checks,
    )
    entries.insert(at, Entry(outcome=Outcome(step, "done", fit=fit, recovered=True), rebuilt=True))
