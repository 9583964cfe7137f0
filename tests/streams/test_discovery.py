import os
import shutil
import subprocess
import sys

import pytest

from bci.core.errors import InputError
from bci.streams.discovery import Found, eeg_candidates, find_eeg
from bci.streams.outlets import number_outlet
from tests.support import bci, bci_json

_COUNT_PACKETS = """
import subprocess, sys
def sent():
    lines = [line.split() for line in open("/proc/net/dev") if "near:" in line]
    return int(lines[0][10])
for extra in ([], ["--network"]):
    before = sent()
    subprocess.run([sys.executable, "-m", "bci", "streams", "--wait", "0.5", *extra], check=True)
    print(sent() - before, flush=True)
"""
_CLOSED_NETWORK = """
for name in all default; do echo 1 > /proc/sys/net/ipv6/conf/$name/disable_ipv6; done
ip link set lo up && ip link add near type veth peer name far &&
ip addr add 192.0.2.1/24 dev near && ip link set near up && ip link set far up &&
ip route add default dev near && exec "$@"
"""


def test_the_command_lists_a_stream_and_a_missing_one_is_named_with_those_seen():
    outlet = number_outlet("Ämp <1>", "EEG", ["O1", "O2"], 256, source_id="sn1")
    try:
        (listed,) = bci_json("streams")["streams"]
        with pytest.raises(InputError, match=r"called 'other' was found.*Ämp <1>.*bci simulate"):
            find_eeg("other", 0)
    finally:
        del outlet
    del listed["hostname"]
    assert listed == {
        "name": "Ämp <1>",
        "type": "EEG",
        "source_id": "sn1",
        "n_channels": 2,
        "sfreq": 256,
    }


def test_a_stream_is_chosen_by_type_name_or_source_id():
    def stream(name, kind, role):
        return Found(name, kind, f"{name}-id", "host", 4, 250.0, role, name + kind, None)

    eeg, untyped = stream("amp", "EEG", "eeg"), stream("player", "", "eeg")
    motion, odd = stream("amp", "Accelerometer", "other"), stream("odd", "Data", "other")
    streams = [motion, untyped, eeg, odd]
    assert eeg_candidates(streams, None) == eeg_candidates(streams, "amp") == [eeg]
    assert eeg_candidates(streams, "player-id") == eeg_candidates([untyped, odd], None) == [untyped]
    assert eeg_candidates(streams, "odd") == [odd]


def test_a_configuration_that_is_missing_is_refused_before_lsl_starts(tmp_path):
    environment = os.environ | {"LSLAPICFG": str(tmp_path / "gone.cfg")}
    assert "LSLAPICFG" in bci("streams", status=2, env=environment).stderr


def test_discovery_leaves_the_machine_only_when_asked(tmp_path):
    """In a network namespace whose one cable ends in the same namespace."""
    isolated = ["unshare", "-rn", "sh", "-c", _CLOSED_NETWORK, "sh"]
    if not shutil.which("unshare") or subprocess.run([*isolated, "true"]).returncode:
        pytest.skip("no private network can be made here")
    environment = {k: v for k, v in os.environ.items() if k != "LSLAPICFG"} | {
        "HOME": str(tmp_path)
    }
    lines = subprocess.run(
        [*isolated, sys.executable, "-c", _COUNT_PACKETS],
        env=environment,
        cwd=tmp_path,
        capture_output=True,
        text=True,
        check=True,
    ).stdout.splitlines()
    assert "on this machine" in lines[0] and lines[1] == "0"
    assert "on the local network" in lines[2] and int(lines[3]) > 0
