"""A BrainFlow board's EEG and marker row, sent on LSL."""

import math
import socket
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from bci.core.errors import InputError
from bci.core.files import reading
from bci.core.waiting import wait_until
from bci.streams.boards import Board, brainflow
from bci.streams.lsl import local_clock
from bci.streams.outlets import number_outlet, text_outlet

_POLL_S = 0.004
_SILENCE_TIMEOUT_S = 10.0
#: More than the 16 ms tick of Windows' time of day.
_CLOCK_STEP_S = 0.02
#: An outlet that closes drops what it has not sent yet.
_LINGER_S = 0.3


@dataclass(frozen=True)
class Connection:
    """How a board is reached, under BrainFlow's names. `file` is played in place of a board."""

    serial_port: str = ""
    mac_address: str = ""
    serial_number: str = ""
    ip_address: str = ""
    ip_port: int = 0
    file: str = ""


class UnixToLsl:
    """BrainFlow stamps each sample in Unix time, which can be set while a board streams."""

    def __init__(self) -> None:
        self._offset_s = math.inf

    def __call__(self, stamps: np.ndarray) -> np.ndarray:
        # An interruption between the two readings can only enlarge their difference.
        offset_s = min(-time.time() + local_clock() for _ in range(3))
        if abs(offset_s - self._offset_s) > _CLOCK_STEP_S:
            self._offset_s = offset_s
        return stamps + self._offset_s


def _file_markers(path: Path, board: Board) -> np.ndarray:
    """A file's marker row, which BrainFlow's playback blanks."""
    codes = []
    with reading(path), path.open(encoding="ascii") as file, suppress(ValueError):
        rows = (line.rstrip().split("\t") for line in file if line.strip())
        codes = [float(r[board.marker_row] if len(r) == board.n_rows else "") for r in rows]
    if not codes:
        raise InputError(
            f"{path} is not what BrainFlow writes for {board.name}: {board.n_rows} numbers per "
            "line, separated by tabs. Check --recorded-with, or stream the file with `bci play`."
        )
    return np.array(codes)


@contextmanager
def connected(board: Board, connection: Connection) -> Iterator[Any]:
    """BrainFlow's `BoardShim`, ready to stream. The board is released at the end."""
    module = brainflow()
    parameters, board_id = module.BrainFlowInputParams(), board.board_id
    vars(parameters).update(asdict(connection))
    if connection.file:
        parameters.master_board, board_id = board_id, module.BoardIds.PLAYBACK_FILE_BOARD
    shim = module.BoardShim(board_id, parameters)
    try:
        shim.prepare_session()
    except module.BrainFlowError as error:
        raise InputError(
            f"Cannot connect to {board.name} ({error}). Switch it on, and close other programs "
            "that use it. A board with a USB dongle needs --port, such as COM3 or /dev/ttyUSB0, "
            "and permission to open it."
        ) from None
    try:
        yield shim
    except module.BrainFlowError as error:
        raise SystemExit(f"Error: {board.name} failed ({error}). Restart it.") from None
    finally:
        with suppress(module.BrainFlowError):
            shim.release_session()


class BoardStream:
    """Sends each sample with BrainFlow's own stamp in LSL time, so that lost samples show."""

    def __init__(
        self, board: Board, connection: Connection, labels: Mapping[int, str], name: str
    ) -> None:
        self._board, self._connection, self._labels, self._name = board, connection, labels, name
        self._codes = _file_markers(Path(connection.file), board) if connection.file else None
        self._to_lsl = UnixToLsl()
        self.n_samples = self.n_markers = 0

    def open(self) -> None:
        n_channels, connection = len(self._labels), self._connection
        place = connection.serial_number or connection.mac_address or connection.serial_port
        # The same at each start, so that programs take the board up again after a restart.
        source_id = f"{self._name}-{place or connection.ip_address or socket.gethostname()}"
        self._markers = text_outlet(f"{self._name}-markers")
        self._eeg = number_outlet(
            self._name,
            "EEG",
            list(self._labels.values()),
            self._board.sfreq,
            units=["microvolts"] * n_channels,
            types=["EEG"] * n_channels,
            source_id=source_id,
        )

    def run(self, shim: Any, stop: threading.Event, duration_s: float, wait_s: float) -> None:
        """Stream until `stop`, `duration_s` or a file's end, once a consumer or `wait_s` came."""
        wait_until(lambda: self._eeg.have_consumers() or stop.is_set(), wait_s)
        n_samples = math.inf if self._codes is None else len(self._codes)
        shim.start_stream()
        began, n_empty = time.monotonic(), 0
        while not stop.is_set() and self.n_samples < n_samples:
            time.sleep(_POLL_S)
            now = time.monotonic()
            if shim.get_board_data_count():
                self._send(shim.get_board_data())
                n_empty = 0
            # Counted in polls, since a process that was suspended has heard nothing either.
            elif (n_empty := n_empty + 1) * _POLL_S > _SILENCE_TIMEOUT_S and self._codes is None:
                raise SystemExit(
                    f"Error: {self._board.name} sent nothing for {_SILENCE_TIMEOUT_S:g} s. Check "
                    "its battery and its distance, and start this command again."
                )
            if now - began >= duration_s:
                break
        time.sleep(_LINGER_S)

    def _send(self, rows: np.ndarray) -> None:
        stamps, codes = self._to_lsl(rows[self._board.stamp_row]), rows[self._board.marker_row]
        if self._codes is not None:
            codes = self._codes[self.n_samples : self.n_samples + len(stamps)]
        for at in np.flatnonzero(codes):
            self._markers.push_sample([f"{codes[at]:.15g}"], stamps[at])
            self.n_markers += 1
        data = np.ascontiguousarray(rows[list(self._labels)].T, np.float32)
        self._eeg.push_chunk(data, stamps.tolist() if len(stamps) > 1 else float(stamps[0]))
        self.n_samples += len(stamps)
