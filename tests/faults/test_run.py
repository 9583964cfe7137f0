"""`bci run` as another program meets it, and the engine when it cannot keep up."""

import json
import signal
import socket
import sys
import threading

import numpy as np
import pytest

from bci.core.errors import InputError
from bci.decoding.pipeline import Pipeline
from bci.live import input_log
from bci.live.publisher import udp_socket
from tests.faults import lab
from tests.faults.person import recorded_eeg, recording, running
from tests.support import wait_until


@pytest.mark.skipif(sys.platform == "win32", reason="ends the command with a POSIX signal")
def test_commands_reach_udp_and_standard_output(model_path, sound, processes):
    eeg, cues = lab.amplifier(), lab.triggers()
    with socket.socket(type=socket.SOCK_DGRAM) as game:
        game.bind(("127.0.0.1", 0))
        game.settimeout(60)
        address = f"127.0.0.1:{game.getsockname()[1]}"
        run = processes.bci("run", "--model", model_path, "--udp", address)
        wait_until(lambda: "Decoding" in run.stderr.readline())
        lab.send_at_once(eeg, cues)
        words = [game.recv(16).decode() for _ in sound.commands]
    run.send_signal(signal.SIGINT)
    printed = [json.loads(line)["command"] for line in run.communicate(timeout=60)[0].splitlines()]
    assert words == printed == [command.command for command in sound.commands]
    assert run.returncode == 0


@pytest.mark.parametrize("address", ["5005", "127.0.0.1:", "127.0.0.1:70000", "127.0.0.1:x"])
def test_a_malformed_udp_address_is_refused(address):
    with pytest.raises(InputError, match="HOST:PORT"):
        udp_socket(address)


def test_a_decoder_that_hangs_overruns_its_buffer_but_not_the_recording(
    model, tmp_path, monkeypatch
):
    eeg, cues, path, released = (
        lab.amplifier(),
        lab.triggers(),
        tmp_path / "r.xdf",
        threading.Event(),
    )
    monkeypatch.setattr(input_log, "_RING_BYTES", 2**18)
    monkeypatch.setattr(Pipeline, "idle", lambda _: released.wait() and None)
    with running(model, path) as (engine, live):
        try:
            lab.send_at_once(eeg, cues)
            wait_until(lambda: path.stat().st_size > recording().data.nbytes)
            wait_until(lambda: engine.status().n_samples == len(recording().data))
        finally:
            released.set()
    assert engine.status().overrun > len(recording().data) / 2
    assert "They are recorded" in live.notices("overrun")[0]
    assert live.trials[-1].command == live.trials[-1].cue
    np.testing.assert_array_equal(*recorded_eeg(path), recording().data)
