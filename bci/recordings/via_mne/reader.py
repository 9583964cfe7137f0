"""Reading the formats that MNE knows, a stretch at a time."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from bci.conditioning.layout import Layout
from bci.conditioning.units import declared_scale
from bci.core.errors import InputError
from bci.core.inputs import Control, Event, Header, Marker, ReadOptions, Samples
from bci.core.limits import MAX_MARKER_CHARS
from bci.recordings.blocks import block_rows, notice, with_markers
from bci.recordings.spans import PAUSE, Span, marked_span, span_events
from bci.recordings.via_mne.edf_pauses import Paused, read_pauses
from bci.recordings.via_mne.formats import as_input_error, open_raw

_READ_VALUES = 2**21
_VOLTS = 107  # FIFF_UNIT_V
_MARKERS_DROPPED = "outside data range"
#: MNE's warnings that a user should hear, by a phrase of theirs.
_WARNINGS = {
    "does not match the file size": "is not as long as its header says; it may be truncated",
    "Invalid tag with only": "is truncated",
    _MARKERS_DROPPED: "has markers past its end, which were left out; it may be truncated",
}


def _scaled_triggers(raw: Any, header: Header) -> dict[int, float]:
    """Trigger columns that claim a voltage, which MNE turns into volts, and what undoes that."""
    try:
        triggers = Layout.of(header, ReadOptions()).triggers
    except InputError:
        return {}
    own_units = getattr(raw, "_orig_units", None) or {}
    scales = {i: declared_scale(own_units.get(header.labels[i], "")) for i in triggers}
    return {i: 1e6 / scale for i, scale in scales.items() if scale and header.units[i] == "V"}


def _blocks(path: Path, raw: Any, header: Header, paused: Paused) -> Iterator[Samples]:
    """The samples, with evenly counted stamps that step over each pause."""
    n_rows = block_rows(header)
    step = n_rows * max(1, _READ_VALUES // (n_rows * len(header.labels)))
    triggers = _scaled_triggers(raw, header)
    stretches = pairwise([0, *paused.rows, raw.n_times])
    for (first, end), skipped in zip(stretches, np.cumsum([0, *paused.lengths]), strict=True):
        for start in range(first, end, step):
            stop = min(start + step, end)
            with as_input_error(path):
                data = raw.get_data(start=start, stop=stop, verbose="error")
            for column, factor in triggers.items():
                data[column] = (data[column] * factor).round(6)
            stamps = (np.arange(start, stop) + skipped) / header.sfreq
            yield Samples(np.ascontiguousarray(data.T), stamps)


def _continuous(raw: Any) -> Paused:
    found = raw.annotations
    rows = zip(found.description, found.onset - raw.first_time, found.duration, strict=True)
    annotations = [(str(text), float(onset), float(length)) for text, onset, length in rows]
    return Paused(np.empty(0, int), np.empty(0, int), annotations)


def read_with_mne(path: Path, options: ReadOptions) -> Iterator[Event]:
    """The events of a file, in volts where MNE knows the unit, stamped from its first sample."""
    with as_input_error(path) as heard:
        opened = open_raw(path)
        raw, sfreq = opened.raw, float(opened.raw.info["sfreq"])
        own = read_pauses(path, raw.n_times, sfreq)
    paused = own or _continuous(raw)
    types = tuple(raw.get_channel_types())
    units = tuple(
        "V" if opened.has_unit and channel["unit"] == _VOLTS and kind != "stim" else ""
        for channel, kind in zip(raw.info["chs"], types, strict=True)
    )
    header = Header(path.name, options.sfreq or sfreq, tuple(raw.ch_names), units, types)
    counts = _scaled_triggers(raw, header)
    yield replace(header, units=tuple("" if i in counts else u for i, u in enumerate(units)))
    yield from map(notice, opened.notices)
    for phrase, meaning in _WARNINGS.items():
        applies = own is None or phrase != _MARKERS_DROPPED
        if applies and any(phrase in str(warning.message) for warning in heard):
            yield notice(f"{path.name} {meaning}.")
    if raw.info["bads"]:
        yield Control({"bad": list(raw.info["bads"])})
    starts = paused.rows + np.cumsum(paused.lengths) - paused.lengths
    spans = [
        Span(float(start / header.sfreq), float(length / header.sfreq), PAUSE)
        for start, length in zip(starts, paused.lengths, strict=True)
    ]
    markers, scale = [], sfreq / header.sfreq
    for text, onset_s, duration_s in paused.annotations:
        if text := text[:MAX_MARKER_CHARS].strip():
            markers.append(Marker(text, onset_s * scale))
            if span := marked_span(text, onset_s * scale, duration_s * scale, header.sfreq):
                spans.append(span)
    yield from span_events(spans)
    yield from with_markers(header, _blocks(path, raw, header, paused), markers)
