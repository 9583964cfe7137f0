"""The behavior table: one row a trial, on disk before the next trial starts."""

import os
from collections.abc import Callable
from dataclasses import astuple, dataclass, fields
from pathlib import Path

from bci.core.files import free_path, table_text


@dataclass(frozen=True, kw_only=True)
class Row:
    """Stamps are LSL times, the same as the markers'. Truth values are 0 or 1."""

    block: str
    block_number: int
    trial: int
    condition: str | None
    question: str | None
    cue: str
    target: str | None
    valid: int | None
    jitter_deg: float
    level: float | None
    answer: str | None
    response: str | None
    correct: int | None
    rt_s: float | None
    cue_stamp: float
    target_stamp: float | None
    #: As shown, from flip to flip.
    target_s: float | None
    dropped_frames: int
    command: str | None
    p_right: float | None
    #: What the command meant in a free choice.
    choice: str | None
    saccade: int | None
    repeated: int
    #: Another window had the keyboard, so the trial is repeated and not scored.
    lost_keyboard: int
    #: "real" or "sham" where the decoder's result was shown.
    feedback: str | None
    #: An outage of the EEG left the decoder without a result.
    lost_eeg: int


class BehaviorTable:
    """A new TSV file. A disk that fails is reported once and never stops the block."""

    def __init__(self, path: str | None, warn: Callable[[str], None]) -> None:
        self.path = free_path(Path(path)) if path else None
        self._warn = warn
        self._warned = self._made = False
        self._unwritten = table_text([[field.name for field in fields(Row)]]).encode()
        self._flush()

    def add(self, row: Row) -> None:
        # Ten digits would leave a stamp only milliseconds on a machine that is up for weeks.
        cells = [
            f"{value:.6f}" if field.name.endswith("_stamp") and value is not None else value
            for field, value in zip(fields(Row), astuple(row), strict=True)
        ]
        self._unwritten += table_text([cells]).encode()
        self._flush()

    def _flush(self) -> None:
        """Rows that could not be written are kept, and tried again after the next trial."""
        if self.path is None:
            return
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            with self.path.open("ab" if self._made else "xb", buffering=0) as file:
                self._made = True
                while self._unwritten:
                    self._unwritten = self._unwritten[file.write(self._unwritten) :]
                os.fsync(file.fileno())
        except (OSError, ValueError) as error:
            if not self._warned:
                self._warn(
                    f"Cannot write {self.path}: {getattr(error, 'strerror', error)}. The block "
                    "continues, and its responses are also in the markers. Check the disk."
                )
            self._warned = True
