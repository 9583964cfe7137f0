"""One LSL inlet and the thread that empties it."""

import ctypes
import socket
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from bci.core.stream_info import DTYPES, parse_stream_info
from bci.streams.discovery import Found, text_of
from bci.streams.lsl import network_allowed, pylsl

_OPEN_TIMEOUT_S = 3.0
_WAKE_S = 0.2
#: liblsl drops the oldest samples beyond this, without a word.
_BUFFER_S = 360
#: The most samples that are taken at once.
_NUMBER_ROWS, _TEXT_ROWS = 1024, 64


class InletError(Exception):
    """A stream that was found did not answer."""


class _NumberPuller:
    """pylsl's `pull_chunk(min_samples=1)`, with the buffers and their addresses made only once.

    Making them for each chunk adds a tenth of a millisecond to every update.
    """

    def __init__(self, inlet: Any, n_rows: int, n_channels: int, dtype: Any) -> None:
        self._inlet, self._n_channels = inlet, n_channels
        self._data, self._stamps = np.zeros((n_rows, n_channels), dtype), np.zeros(n_rows)
        self._error = ctypes.c_int()
        self._error_address, self._no_wait = ctypes.byref(self._error), ctypes.c_double(0.0)
        self._first, self._others = (
            (
                inlet.obj,
                ctypes.c_void_p(self._data[rows].ctypes.data),
                ctypes.c_void_p(self._stamps[rows].ctypes.data),
                ctypes.c_size_t(self._data[rows].size),
                ctypes.c_size_t(self._stamps[rows].size),
            )
            for rows in (slice(1), slice(1, None))
        )

    def __call__(self, timeout_s: float) -> tuple[np.ndarray, np.ndarray]:
        """Wait for one sample, and take those that have come with it."""
        pull = self._inlet.do_pull_chunk
        n_values = pull(*self._first, ctypes.c_double(timeout_s), self._error_address)
        if self._error.value:
            raise RuntimeError("The stream is lost.")
        if n_values:
            n_values += pull(*self._others, self._no_wait, self._error_address)
        n_rows = n_values // self._n_channels
        return self._data[:n_rows].copy(), self._stamps[:n_rows].copy()


class Inlet:
    """Hands over raw samples and raw stamps the moment that they arrive.

    liblsl's own recovery is off: it would hide an outage and not recheck labels or rate.
    """

    def __init__(self, found: Found) -> None:
        self.found = found
        self._inlet = pylsl().StreamInlet(found.handle, max_buflen=_BUFFER_S, recover=False)
        self._local = found.hostname == socket.gethostname()
        self._stop = threading.Event()
        self._thread: threading.Thread | None = None
        try:
            self.xml = text_of(self._inlet.info(_OPEN_TIMEOUT_S).as_xml)
            self.info = parse_stream_info(self.xml)
            self._inlet.open_stream(_OPEN_TIMEOUT_S)
            # On a network, another machine with another clock can have our host name.
            known = self._local and not network_allowed()
            self.first_offset_s = 0.0 if known else self._offset_s(_OPEN_TIMEOUT_S)
        except RuntimeError as error:
            raise InletError(f"{found} was found, but does not answer.") from error
        self.heard_at = time.monotonic()

    def start(self, deliver: Callable[[np.ndarray, np.ndarray], None]) -> None:
        """Call `deliver(data, stamps)` from a new thread, with arrays that are its to keep."""
        name = f"inlet {self.found.role}"
        self._thread = threading.Thread(target=self._pull, args=[deliver], name=name, daemon=True)
        self._thread.start()

    @property
    def lost(self) -> bool:
        return self._thread is not None and not self._thread.is_alive()

    def clock_offset(self) -> float | None:
        """LSL's newest measurement of what to add to a stamp to get local time, if there is one."""
        try:
            return self._offset_s(0.0)
        except RuntimeError:
            return None

    def _offset_s(self, timeout_s: float) -> float:
        offset_s = float(self._inlet.time_correction(timeout_s))
        # On this machine the true offset is zero, and the measurement only noise.
        return 0.0 if self._local and abs(offset_s) < 0.01 else offset_s

    def close(self) -> None:
        """Deliver what has arrived, and stop."""
        self._stop.set()
        if self._thread is not None:
            self._thread.join()
        self._inlet.close_stream()

    def ask_to_stop(self) -> None:
        self._stop.set()

    def _pull_texts(self, timeout_s: float) -> tuple[np.ndarray, np.ndarray]:
        data, stamps = self._inlet.pull_chunk(timeout_s, _TEXT_ROWS, min_samples=1, as_numpy=True)
        return data, stamps

    def _pull(self, deliver: Callable[[np.ndarray, np.ndarray], None]) -> None:
        pull: Callable[[float], tuple[np.ndarray, np.ndarray]] = self._pull_texts
        n_rows = _TEXT_ROWS
        if dtype := DTYPES.get(self.info.format):
            n_rows = _NUMBER_ROWS
            pull = _NumberPuller(self._inlet, n_rows, len(self.info.labels), dtype)
        draining = 0
        # After a stop, a sender that outruns us must not keep this thread alive for ever.
        while draining < 1000:
            draining += self._stop.is_set()
            try:
                data, stamps = pull(0.0 if draining else _WAKE_S)
            except RuntimeError:
                return
            if len(stamps):
                self.heard_at = time.monotonic()
                deliver(data, stamps)
            if draining and len(stamps) < n_rows:
                return
