"""Reading an EEG-BIDS run: its data file, with the events and channels in the tables beside it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from bci.core import electrodes
from bci.core.errors import InputError
from bci.core.files import code_page_note, read_text
from bci.core.inputs import Control, Event, Header, Marker, ReadOptions, Samples
from bci.core.limits import MAX_MARKER_CHARS
from bci.core.markers.names import cue_of
from bci.recordings.blocks import notice, with_markers
from bci.recordings.spans import Span, marked_span, span_events, spans_in
from bci.recordings.tables.text import cells_of, number_of

DATA_SUFFIXES = (".edf", ".bdf", ".vhdr", ".set", ".fif", ".gdf")
MAX_TABLE_BYTES = 32 * 2**20

_SIDECAR = re.compile(r"(sub-.+)_(events|channels|eeg)\.(tsv|json)", re.IGNORECASE)
_NAME_COLUMNS = ("trial_type", "event_name", "event_type", "type", "value", "event_value")
_NO_NAMES = ("onset", "duration", "sample", "response_time", "channel", "")
_TYPES = {"trig": "stim", "heog": "eog", "veog": "eog", "n/a": ""}

Table = dict[str, list[str]]


def is_bids_run(path: Path) -> bool:
    return path.stem.lower().endswith("_eeg") and path.suffix.lower() in DATA_SUFFIXES


def data_file_of(sidecar: Path) -> Path | None:
    """The data file that a sidecar describes; None if the path is no sidecar."""
    if not (match := _SIDECAR.fullmatch(sidecar.name)) or sidecar.name.endswith("_eeg.tsv"):
        return None
    for suffix in DATA_SUFFIXES:
        if (path := sidecar.with_name(f"{match[1]}_eeg{suffix}")).exists():
            return path
    raise InputError(
        f"{sidecar} describes a BIDS run, but its EEG is not beside it. Put {match[1]}_eeg.edf "
        "(or .bdf, .vhdr or .set) in the same folder."
    )


def _sidecar(run: Path, suffix: str) -> Path | None:
    """The nearest table whose entities are all the run's, as BIDS lets a run inherit them."""
    entities = set(run.stem.split("_")[:-1])
    for folder in list(run.absolute().parents)[:4]:
        tables = [p for p in folder.glob(f"*{suffix}.tsv") if p.stem.split("_")[-1] == suffix]
        if fitting := [p for p in tables if set(p.stem.split("_")[:-1]) <= entities]:
            return max(fitting, key=lambda path: len(path.name))
        if not re.match(r"(eeg$|ses-|sub-)", folder.name):
            break
    return None


def _table(path: Path, needed: str) -> Table:
    """Columns by their names in lower case, from the first line that names `needed`."""
    lines = read_text(path, max_bytes=MAX_TABLE_BYTES).replace("\0", "").split("\n")
    lines = [line for line in lines if line.strip(' ,;\t"') and not line.startswith("```")]
    for i, line in enumerate(lines[:50]):
        for separator in "\t;,":
            cells = cells_of(line[:4096].casefold(), separator)
            names = [re.sub(r"[ -]+", "_", cell) for cell in cells]
            if needed in names:
                rows = [cells_of(row[: 2**16], separator) for row in lines[i + 1 :]]
                return {
                    name: [row[at] if at < len(row) else "" for row in rows]
                    for at, name in enumerate(names[:64])
                }
    raise InputError(f"{path} has no column {needed!r}, which BIDS requires. Add or rename it.")


def _cue_column(table: Table, names: list[str], options: ReadOptions) -> str | None:
    """The first column with the most kinds of cue; the user's codes count before our names."""

    def kinds(name: str) -> tuple[int, int]:
        cues = {cell: cue_of(cell, options.events) for cell in set(table[name])}
        coded = {cue for cell, cue in cues.items() if cue != cue_of(cell, {})}
        return len(coded), len(set(cues.values()) - {None})

    best = max(names, key=kinds, default=None)
    return best if best and any(kinds(best)) else None


def _markers(
    path: Path, options: ReadOptions, sfreq: float
) -> tuple[list[Marker], list[Span], str | None]:
    """Each row's cue if it is one, else its name; the marked spans; and the column of the cues."""
    table = _table(path, "onset")
    names = [name for name in _NAME_COLUMNS if name in table]
    names += [name for name in table if name not in (*_NAME_COLUMNS, *_NO_NAMES)]
    cue_column = _cue_column(table, names, options)
    markers, spans = [], []
    for row, onset in enumerate(table["onset"]):
        onset_s = number_of(onset, decimal_comma="," in onset)
        if onset_s is None:
            raise InputError(
                f"{path} has {onset[:40]!r} as the onset of event {row + 1}. Write it in seconds, "
                "as 12.5, or remove the row."
            )
        texts = [table[name][row] for name in names]
        if cue_column and cue_of(table[cue_column][row], options.events):
            texts.insert(0, table[cue_column][row])
        text = next((text for text in texts if text.casefold() not in ("", "n/a")), None)
        if text and np.isfinite(onset_s):
            markers.append(Marker(text[:MAX_MARKER_CHARS], onset_s))
            duration = table["duration"][row] if "duration" in table else ""
            duration_s = number_of(duration, decimal_comma="," in duration) or 0.0
            if span := marked_span(markers[-1].text, onset_s, duration_s, sfreq):
                spans.append(span)
    return markers, spans, cue_column


def _with_spans(events: Iterator[Event], spans: list[Span], sfreq: float) -> Iterator[Event]:
    """The data file's events with the table's spans added to its own, which often repeat them."""

    def rows(span: Span) -> tuple[int, int]:
        return round(span.onset_s * sfreq), round(span.end_s * sfreq)

    listed = set(map(rows, spans))
    for event in events:
        if isinstance(event, Marker | Samples):
            yield from chain(span_events(spans), [event], events)
        elif own := spans_in(event):
            spans = spans + [span for span in own if rows(span) not in listed]
        else:
            yield event


def _described(header: Header, path: Path) -> tuple[Header, list[str]]:
    """The header with the table's types, and the labels that the table marks as bad."""
    table = _table(path, "name")
    n_rows = len(table["name"])
    rows = {name.casefold(): row for row, name in enumerate(table["name"])}
    labels, types, bad = list(header.labels), list(header.types), []
    for i, label in enumerate(header.labels):
        row = rows.get(label.casefold(), i if n_rows == len(labels) else None)
        if row is None:
            continue
        name = table["name"][row]
        if electrodes.position(electrodes.standard_name(name)) is not None:
            labels[i] = name
        if "type" in table:
            kind = table["type"][row].casefold()
            types[i] = _TYPES.get(kind, kind) or types[i]
        if "status" in table and table["status"][row].casefold() == "bad":
            bad.append(labels[i])
    return replace(header, labels=tuple(labels), types=tuple(types)), bad


def with_sidecars(events: Iterator[Event], path: Path, options: ReadOptions) -> Iterator[Event]:
    """The events of a run. Its events table, where it has one, replaces the file's own markers."""
    header = next(events)
    assert isinstance(header, Header)
    bad: list[str] = []
    if channels_path := _sidecar(path, "channels"):
        header, bad = _described(header, channels_path)
    events_path = _sidecar(path, "events")
    markers, spans, cue_column = (
        _markers(events_path, options, header.sfreq) if events_path else ([], [], None)
    )
    # A trigger column would give the table's cues a second time.
    keep = [i for i, kind in enumerate(header.types) if kind != "stim" or not cue_column]
    header = replace(
        header,
        labels=tuple(header.labels[i] for i in keep),
        units=tuple(header.units[i] for i in keep),
        types=tuple(header.types[i] for i in keep),
    )
    yield header
    if bad:
        yield Control({"bad": bad})
    if events_path and cue_column:
        yield notice(f"The cues are from the column {cue_column!r} of {events_path.name}.")
    for table in filter(None, (channels_path, events_path)):
        if note := code_page_note(table):
            yield notice(note)
    kept = (
        Samples(event.data[:, keep], event.stamps) if isinstance(event, Samples) else event
        for event in _with_spans(events, spans, header.sfreq)
        if not (markers and isinstance(event, Marker))
    )
    yield from with_markers(header, kept, markers)
