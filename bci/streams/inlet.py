"""One LSL inlet and the thread that empties it."""

import socket
import threading
import time
from collections.abc import Callable

import numpy as np

from bci.core.stream_info import DTYPES, parse_stream_info
from bci.streams.discovery import Found, text_of
from bci.streams.lsl import network_allowed, pylsl

_OPEN_TIMEOUT_S = 3.0
_WAKE_S = 0.2
#: liblsl drops the oldest samples beyond this, without a word.
_BUFFER_S = 360


class InletError(Exception):
    """A stream that was found did not answer."""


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

    def _pull(self, deliver: Callable[[np.ndarray, np.ndarray], None]) -> None:
        n_rows = 64 if self.info.format == "string" else 1024
        dtype = DTYPES.get(self.info.format)
        landing = None if dtype is None else np.zeros((n_rows, len(self.info.labels)), dtype)
        draining = 0
        # After a stop, a sender that outruns us must not keep this thread alive for ever.
        while draining < 1000:
            draining += self._stop.is_set()
            try:
                data, stamps = self._inlet.pull_chunk(
                    0.0 if draining else _WAKE_S, n_rows, landing, min_samples=1, as_numpy=True
                )
            except RuntimeError:
                return
            if len(stamps):
                self.heard_at = time.monotonic()
                deliver(data.copy(), stamps)
            if draining and len(stamps) < n_rows:
                return
