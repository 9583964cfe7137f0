"""Sends the decoder's outputs to LSL and UDP, and into the recording."""

import math
import socket
from collections.abc import Sequence
from contextlib import suppress
from operator import attrgetter

import numpy as np

from bci.core import stream_info as names
from bci.core.errors import InputError
from bci.core.jsontext import plain, to_json
from bci.decoding.outputs import FEATURE_NAMES, Command, Output, Trial, Update
from bci.features.filter_bank import FRAME_RATE
from bci.live.input_log import CONTROL_ID
from bci.recordings.xdf.recorder import Recorder
from bci.streams.lsl import local_clock
from bci.streams.outlets import number_outlet, text_outlet

#: GDF's codes for left and right, which OpenViBE knows as OVTK_GDF_Left and OVTK_GDF_Right.
COMMAND_CODES = {"left": 769, "right": 770}
_UNITS = {
    "p_right": "probability",
    "alpha_left": "microvolts",
    "alpha_right": "microvolts",
    "angle_deg": "degrees",
}
_NOTHING = [0.0 if name == "quality" else math.nan for name in FEATURE_NAMES]
_values = attrgetter(*FEATURE_NAMES)
_RECORDED = (names.FEATURES, names.COMMANDS, names.TRIALS, names.NOTICES)
_IDS = {name: CONTROL_ID + 1 + i for i, name in enumerate(_RECORDED)}


def udp_socket(address: str) -> socket.socket:
    """A socket that sends to HOST:PORT without ever waiting."""
    host, _, port = address.rpartition(":")
    try:
        if not host or not 0 < int(port) < 2**16:
            raise ValueError(address)
        places = socket.getaddrinfo(host.strip("[]"), int(port), type=socket.SOCK_DGRAM)
    except (ValueError, OSError):
        raise InputError(
            f"--udp cannot use {address!r}. Give HOST:PORT, such as 127.0.0.1:5005."
        ) from None
    # Listeners on "localhost" are usually IPv4.
    family, kind, _, _, place = min(places, key=lambda place: place[0] != socket.AF_INET)
    sender = socket.socket(family, kind)
    sender.setblocking(False)
    try:
        sender.connect(place)
    except OSError as error:
        sender.close()
        raise InputError(
            f"--udp cannot reach {address}: {error.strerror}. Check the host and port."
        ) from None
    return sender


class Publisher:
    """Our outlets. Nothing here waits for a listener."""

    def __init__(self, *, udp: str | None, command_codes: bool) -> None:
        self._udp = udp_socket(udp) if udp else None
        units = [_UNITS.get(name, "ratio") for name in FEATURE_NAMES]
        types = ["misc"] * len(FEATURE_NAMES)
        self._features = number_outlet(
            names.FEATURES, "Features", FEATURE_NAMES, FRAME_RATE, units=units, types=types
        )
        self._outlets = {
            names.FEATURES: self._features,
            names.COMMANDS: text_outlet(names.COMMANDS),
        }
        self._outlets |= {name: text_outlet(name, "JSON") for name in _RECORDED[2:]}
        if command_codes:
            self._outlets[names.COMMAND_CODES] = number_outlet(
                names.COMMAND_CODES, "Markers", ["code"], 0.0, number_format="int32"
            )
        infos = {name: outlet.get_info() for name, outlet in self._outlets.items()}
        self.source_ids = {name: info.source_id() for name, info in infos.items()}
        self._xml = {name: infos[name].as_xml() for name in _RECORDED}
        self.recorder: Recorder | None = None
        self._blank_until = -math.inf
        self.newest_stamp = math.nan

    def record_to(self, recorder: Recorder | None) -> None:
        if recorder is not None:
            for name in _RECORDED:
                recorder.add_stream(_IDS[name], self._xml[name])
                recorder.clock_offset(_IDS[name], local_clock(), 0.0)
        self.recorder = recorder

    def send(self, outputs: Sequence[Output]) -> None:
        for output in outputs:
            if isinstance(output, Update):
                # The empty updates of an outage went out while it lasted.
                if output.stamp > self._blank_until or output.p_right == output.p_right:
                    self._features.push_sample(_values(output), output.stamp)
                self.newest_stamp = output.stamp
            elif isinstance(output, Command):
                self._command(output)
            else:
                name = names.TRIALS if isinstance(output, Trial) else names.NOTICES
                self._outlets[name].push_sample([to_json(output)], local_clock())

    def record(self, outputs: Sequence[Output], shown: Sequence[Trial] = ()) -> None:
        """A trial that was `shown` in place of a true one is kept in it, under the key "shown"."""
        if (recorder := self.recorder) is None:
            return
        rows, stamps = [], []
        for output in outputs:
            if isinstance(output, Update):
                rows.append(_values(output))
                stamps.append(output.stamp)
            elif isinstance(output, Command):
                recorder.samples(_IDS[names.COMMANDS], [[output.command]], [output.stamp])
            elif isinstance(output, Trial):
                sham = next((trial for trial in shown if trial.trial == output.trial), None)
                text = to_json(plain(output) | {"shown": sham} if sham else output)
                recorder.samples(_IDS[names.TRIALS], [[text]], [local_clock()])
            else:
                recorder.samples(_IDS[names.NOTICES], [[to_json(output)]], [local_clock()])
        if rows:
            recorder.samples(_IDS[names.FEATURES], np.array(rows, np.float32), stamps)

    def publish_nothing(self) -> None:
        """An empty update, so that no listener keeps the last probability of a dead stream."""
        self._blank_until = local_clock()
        self._features.push_sample(_NOTHING, self._blank_until)

    def _command(self, command: Command) -> None:
        self._outlets[names.COMMANDS].push_sample([command.command], command.stamp)
        if codes := self._outlets.get(names.COMMAND_CODES):
            codes.push_sample([COMMAND_CODES[command.command]], command.stamp)
        if self._udp is None:
            return
        # A send fails once for each earlier one that nobody heard, so the second try counts.
        for _ in range(2):
            with suppress(OSError):
                self._udp.send(command.command.encode())
                break

    def close(self) -> None:
        self._outlets.clear()
        del self._features
        if self._udp is not None:
            self._udp.close()
