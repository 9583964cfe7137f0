"""Adding a recording to an EEG-BIDS data set without replacing anything in it."""

import hashlib
import json
import re
import tempfile
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from typing import Any

import mne
import mne_bids
import numpy as np

from bci.core.errors import InputError
from bci.core.files import read_text, require_new, table_cell, text_encoding, writing
from bci.recordings.bids.entities import Entities
from bci.recordings.bids.reader import MAX_TABLE_BYTES
from bci.recordings.recording import Recording
from bci.recordings.spans import LOST

#: The key in a run's sidecar by which a second export of the same signal is noticed.
_DIGEST_KEY = "CovertBciDigest"
#: A marker this close outside the signal, such as a block's start, is moved onto its edge.
_EDGE_S = 1.0
_README = """\
EEG recordings exported by covert-bci. Signals are as recorded, in microvolts, on a regular time
grid. Samples that were lost are NaN, and events called BAD_lost cover them. Signal under any other
BAD event is kept. The column trial_type holds each marker as it was sent; cue/left and cue/right
tell the participant where to attend.

In each run's _eeg.json, CovertBciVerdicts names the models that decoded the run and the last that
was fitted on it. CovertBciChecks gives the worst result of their checks for confounds: passed,
failed or not-checked. Where a check has failed, the cues may be decodable without covert attention.
"""


@dataclass(frozen=True)
class Exported:
    """Where a recording is in the data set, and whether it was there before."""

    path: Path
    new: bool
    notices: tuple[str, ...] = ()


def _digest(recording: Recording) -> str:
    digest = hashlib.sha256(np.ascontiguousarray(recording.data).data)
    digest.update(repr((recording.sfreq, recording.channels, recording.annotations)).encode())
    return digest.hexdigest()


def _annotations(recording: Recording) -> tuple[Any, tuple[str, ...]]:
    """Markers, marked spans and lost stretches for MNE, and notices of what was left out."""
    last_s = (len(recording.data) - 1) / recording.sfreq
    # A span is also among the markers, but without its duration; what is lost is found anew.
    spans = [span for span in recording.spans if span.text != LOST]
    written = {(span.text, round(span.onset_s, 4)) for span in recording.spans}
    markers = [m for m in recording.annotations if (m.text, round(m.onset_s, 4)) not in written]
    inside = [m for m in markers if -_EDGE_S <= m.onset_s <= last_s + _EDGE_S]
    named = [m for m in inside if _cell(m.text).casefold() != "n/a"]
    rows = [(min(max(m.onset_s, 0.0), last_s), 0.0, _cell(m.text)) for m in named]
    rows += [(span.onset_s, span.duration_s, _cell(span.text)) for span in spans]
    lost = np.isnan(recording.data).all(axis=1)
    edges_s = np.flatnonzero(np.diff(lost, prepend=False, append=False)) / recording.sfreq
    rows += [(start, end - start, LOST) for start, end in edges_s.reshape(-1, 2)]
    columns = [list(column) for column in zip(*rows, strict=True)] or [[], [], []]
    left_out = {
        "lie outside the signal": len(markers) - len(inside),
        "are blank or 'n/a', which means a missing value in BIDS,": len(inside) - len(named),
    }
    notices = tuple(f"{n} markers {why} and were left out." for why, n in left_out.items() if n)
    return mne.Annotations(*columns), notices


def _cell(text: str) -> str:
    return table_cell("".join(c if c.isprintable() else " " for c in text).strip() or "n/a")


def _raw(recording: Recording, line_hz: float | None) -> tuple[Any, tuple[str, ...]]:
    names = dict(zip(recording.channels, map(_cell, recording.channels), strict=True))
    raw = replace(recording, annotations=()).to_raw()
    # BIDS wants measured positions only, and ours are a template's.
    raw.set_montage(None, verbose="error").rename_channels(names, verbose="error")
    if recording.gaze is not None:
        info = mne.create_info(["gaze_x"], recording.sfreq, "misc")
        raw.add_channels([mne.io.RawArray(recording.gaze[None], info, verbose="error")])
    raw.info["bads"] = [names[name] for name in recording.marked_bad]
    raw.info["line_freq"] = line_hz
    annotations, notices = _annotations(recording)
    return raw.set_annotations(annotations, verbose="error"), notices


def _codes(texts: Iterable[str]) -> dict[str, int]:
    """A marker that is a code keeps it. Names get numbers that --events cannot mistake for one."""
    names = sorted(set(map(str, texts)))
    return {
        name: int(name) if re.fullmatch(r"[1-9][0-9]{0,4}", name) else 100_001 + i
        for i, name in enumerate(names)
    }


def _stage(
    raw: Any, folder: Path, entities: Entities, run: int, sidecar: Mapping[str, Any]
) -> Path:
    """Let mne-bids write a data set of one run, and return that run's header file."""
    place = mne_bids.BIDSPath(
        entities.subject, entities.session, entities.task, run=f"{run:02d}", root=folder
    ).update(datatype="eeg")
    with warnings.catch_warnings():
        # pybv remarks on channels that are not in microvolts, as gaze is.
        warnings.filterwarnings("ignore", "Encountered unsupported non-voltage units")
        place = mne_bids.write_raw_bids(
            raw,
            place,
            event_id=_codes(raw.annotations.description) or None,
            format="BrainVision",
            allow_preload=True,
            verbose="error",
        )
    header = Path(place.fpath)
    _update(header.with_suffix(".json"), {**sidecar, "Manufacturer": "n/a"})
    generated_by = [{"Name": "covert-bci", "Version": version("covert-bci")}]
    description = {"Name": "Covert attention EEG", "GeneratedBy": generated_by, "Authors": None}
    _update(folder / "dataset_description.json", description)
    (folder / "README").write_text(_README, encoding="utf-8")
    return header


def _update(path: Path, values: dict[str, Any]) -> None:
    merged = json.loads(path.read_text(encoding="utf-8-sig")) | values
    kept = {key: value for key, value in merged.items() if value is not None}
    path.write_text(json.dumps(kept, indent=4) + "\n", encoding="utf-8")


def _row_to_add(table: Path, key: str) -> bytes:
    """A row for `key` in a table that the user may have given more columns; none if it has one."""
    text = read_text(table, max_bytes=MAX_TABLE_BYTES)
    if not text_encoding(table.read_bytes()).startswith("utf-8"):
        raise InputError(f"{table} is not UTF-8, which BIDS requires. Save it as UTF-8.")
    rows = [line.split("\t") for line in text.split("\n")]
    if key in (row[0] for row in rows):
        return b""
    row = "\t".join([key, *["n/a"] * (len(rows[0]) - 1)])
    return (f"{row}\n" if text.endswith("\n") else f"\n{row}\n").encode()


def _merge(staged: Path, root: Path, run_folder: Path) -> None:
    """Move new files into `root`. Of those that it has, only the two lists grow, by a row."""
    moves, rows = [], {}
    for source in sorted(path for path in staged.rglob("*") if path.is_file()):
        target = root / source.relative_to(staged)
        if source.parent == run_folder:
            require_new(target)
        if source.name == "README" and any(root.glob("README*")):
            continue
        if not target.exists():
            moves.append((source, target))
        elif source.suffix == ".tsv":
            key = source.read_text(encoding="utf-8-sig").split("\n")[1].split("\t")[0]
            rows[target] = _row_to_add(target, key)
    for source, target in moves:
        target.parent.mkdir(parents=True, exist_ok=True)
        source.rename(target)
    for table, row in rows.items():
        with table.open("ab") as file:
            file.write(row)


def export_run(
    recording: Recording,
    root: Path,
    entities: Entities,
    line_hz: float | None = None,
    more: Mapping[str, Any] | None = None,
) -> Exported:
    """Write a recording as the next free run of its task, with `more` keys in its sidecar."""
    parts = [f"sub-{entities.subject}", *([f"ses-{entities.session}"] if entities.session else [])]
    folder, start = root.joinpath(*parts, "eeg"), "_".join([*parts, f"task-{entities.task}_"])
    digest = _digest(recording)
    with writing(f"in {root}"):
        for sidecar in folder.glob(f"{start}*eeg.json"):
            if digest.encode() in sidecar.read_bytes():
                return Exported(sidecar.with_suffix(".vhdr"), new=False)
        taken = [re.search(r"_run-(\d+)", path.name) for path in folder.glob(f"{start}*")]
        run = 1 + max((int(match[1]) if match else 1 for match in taken), default=0)
        raw, notices = _raw(recording, line_hz)
        root.mkdir(parents=True, exist_ok=True)
        # Staged, so that a failure half way leaves the data set as it was.
        with tempfile.TemporaryDirectory(
            dir=root, prefix=".export-", ignore_cleanup_errors=True
        ) as staged:
            header = _stage(raw, Path(staged), entities, run, {_DIGEST_KEY: digest, **(more or {})})
            _merge(Path(staged), root, header.parent)
    return Exported(folder / header.name, new=True, notices=notices)
