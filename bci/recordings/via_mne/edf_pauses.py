"""The pauses of a discontinuous EDF+ or BDF+ file (Kemp and Olivan 2003), which MNE ignores.

Each data record begins its annotations with its own onset. Annotations count real time, pauses
included, so MNE puts those after a pause on the wrong samples and drops the last ones.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci.core.markers.rows import decoded

#: A longer pause is shortened to this, so that it is not taken for a reset of the clock.
_LONGEST_PAUSE_S = 600.0
#: A time-stamped annotation list: onset, optional duration, and texts that each end in 0x14.
_ANNOTATION_LIST = re.compile(rb"([+-]\d+\.?\d*)(?:\x15(\d+\.?\d*))?\x14([^\0]*)")


@dataclass(frozen=True)
class Paused:
    """A file's pauses and annotations, in seconds from its first sample, pauses included."""

    #: How many samples precede each pause, and how many sample periods it lasts.
    rows: np.ndarray
    lengths: np.ndarray
    #: (text, onset, duration)
    annotations: list[tuple[str, float, float]]


def _annotation_records(path: Path, n_records: int) -> Iterator[bytes]:
    """The bytes of each record's annotation signals."""
    with path.open("rb") as file:
        fixed = file.read(256)
        n_signals, width = int(fixed[252:256]), 3 if fixed[0] == 255 else 2
        fields = file.read(256 * n_signals)
        counts = [int(fields[216 * n_signals + 8 * i :][:8]) for i in range(n_signals)]
        edges = [width * sum(counts[:i]) for i in range(n_signals + 1)]
        signals = [i for i in range(n_signals) if fields[16 * i + 1 :][:14] == b"DF Annotations"]
        for record in range(n_records):
            parts = []
            for i in signals:
                file.seek(256 * (n_signals + 1) + record * edges[-1] + edges[i])
                parts.append(file.read(edges[i + 1] - edges[i]))
            yield b"\0".join(parts)


def read_pauses(path: Path, n_samples: int, sfreq: float) -> Paused | None:
    """The pauses among the file's first `n_samples`; None unless it is EDF+D or BDF+D."""
    if path.suffix.lower() not in (".edf", ".bdf"):
        return None
    with path.open("rb") as file:
        fixed = file.read(256)
    if fixed[192:197] not in (b"EDF+D", b"BDF+D"):
        return None
    record_s = float(fixed[244:252])
    record_rows = round(record_s * sfreq)
    onsets_s: list[float] = []
    found = []
    for record in _annotation_records(path, n_samples // record_rows):
        lists = _ANNOTATION_LIST.findall(record)
        following_s = onsets_s[-1] + record_s if onsets_s else 0.0
        keeps_time = lists and lists[0][2].startswith(b"\x14")
        onsets_s.append(float(lists[0][0]) if keeps_time else following_s)
        found += [
            (decoded(text), float(onset), float(duration or 0))
            for onset, duration, texts in lists
            for text in texts.split(b"\x14")
            if text
        ]
    steps_s = np.diff(onsets_s)
    if not onsets_s or (steps_s <= 0).any():
        # Such onsets say nothing about time, so the records can only be read as continuous.
        return None
    pauses_s = np.minimum(steps_s - record_s, _LONGEST_PAUSE_S)
    # Writers round the onsets, often to milliseconds.
    lengths = np.where(pauses_s > 0.002, np.rint(pauses_s * sfreq), 0).astype(int)
    starts_s = np.append(0, np.cumsum(lengths + record_rows)) / sfreq

    def placed(time_s: float) -> float:
        record = max(0, int(np.searchsorted(onsets_s, time_s, side="right")) - 1)
        latest_s = starts_s[record + 1] if record + 1 < len(starts_s) else np.inf
        return float(min(starts_s[record] + time_s - onsets_s[record], latest_s))

    annotations = [(text, placed(t), placed(t + length) - placed(t)) for text, t, length in found]
    before = np.flatnonzero(lengths)
    return Paused((before + 1) * record_rows, lengths[before], annotations)
