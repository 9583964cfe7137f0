"""What Windows does differently: wildcards, open files, sound devices, pipes and the terminal."""

import errno
import os
import subprocess
import sys
from pathlib import Path

import pytest
import pyxdf

from bci.cli import _expanded
from bci.core.errors import InputError
from bci.core.files import write_new
from bci.streams.outlets import number_outlet
from paradigms.screen.sound import find_output
from tests.support import ROOT, bci

only_windows = pytest.mark.skipif(sys.platform != "win32", reason="needs Windows")

INTERFACES = ["MME", "Windows DirectSound", "Windows WASAPI"]
DEVICES = [
    {"name": name, "hostapi": interface, "max_output_channels": n_outputs}
    for name, interface, n_outputs in [
        ("Microphone (USB Audio)", 0, 0),
        ("Speakers (Realtek High Definiti", 0, 2),
        ("Headphones (USB Audio)", 0, 2),
        ("Speakers (Realtek High Definition Audio)", 1, 2),
        ("Headphones (USB Audio)", 1, 2),
        ("Speakers (Realtek High Definition Audio)", 2, 2),
        ("Headphones (USB Audio)", 2, 2),
    ]
]

_LOADS_WHILE_LISTENING = """
import os, time
from paradigms.process.pipe import Pipe
pipe = Pipe()
pipe.listen()
time.sleep(0.2)
assert os.read(0, 1) == b""
if os.name == "nt":
    import sounddevice
pipe.warn("loaded")
while not (order := pipe.next_order()):
    time.sleep(0.01)
pipe.warn(order.do)
"""
# Windows calls CtrlRoutine in a new thread with CTRL_CLOSE_EVENT, and then ends the process.
_CLOSES_ITS_TERMINAL = """
import ctypes, os, threading, bci.cli
from bci.processes.children import Parent
parent = Parent()
def close():
    parent.gone.wait()
    ctypes.windll.kernelbase.CtrlRoutine(2)
    os._exit(1)
threading.Thread(target=close, daemon=True).start()
bci.cli.main()
"""


def test_wildcards_are_expanded_in_paths_alone(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, second, other = files = [Path(f"day [1]/{name}.edf") for name in ("x1", "x2", "y")]
    for path in reversed(files):
        write_new(path, "")
    assert _expanded([other, Path("day [1]/x?.edf")]) == [other, first, second]
    assert _expanded(Path("*/y*")) == other
    for unchanged in ([Path("z*.edf")], Path("new.json"), "*", ["*"], None):
        assert _expanded(unchanged) == unchanged
    with pytest.raises(InputError, match="matches 2 files"):
        _expanded(Path("*/x*"))


@only_windows
def test_the_command_line_expands_wildcards(tmp_path):
    for name in ("x1.edf", "x2.edf"):
        (tmp_path / name).touch()
    assert "matches 2 files" in bci("inspect", tmp_path / "x*.edf", status=2).stderr


@pytest.mark.parametrize("deletable", [True, False])
def test_a_failed_write_names_its_own_cause(tmp_path, monkeypatch, deletable):
    descriptors, unlink = [], Path.unlink

    def full_disk(descriptor):
        descriptors.append(descriptor)
        raise OSError(errno.ENOSPC, "No space left")

    def unlink_as_windows_does(path):
        with pytest.raises(OSError):
            os.fstat(descriptors[0])
        if not deletable:
            raise PermissionError(errno.EACCES, "Sharing violation")
        unlink(path)

    monkeypatch.setattr(os, "fsync", full_disk)
    monkeypatch.setattr(Path, "unlink", unlink_as_windows_does)
    with pytest.raises(InputError, match="No space left"):
        write_new(tmp_path / "model.json", "{}")
    assert (tmp_path / "model.json").exists() != deletable


@pytest.mark.parametrize(
    ("name", "preferred", "index"),
    [
        ("usb", 0, 2),
        ("usb", 2, 6),
        ("Headphones (USB Audio)", 0, 2),
        ("headphones wasapi", 0, 6),
        ("High Definition", 0, 3),
    ],
)
def test_a_sound_device_on_several_interfaces_is_one_device(name, preferred, index):
    assert find_output(name, DEVICES, INTERFACES, preferred) == index


@pytest.mark.parametrize(
    ("name", "message"), [("MME", "several.*Speakers.*Headphones"), ("Micro", "outputs are: Spea")]
)
def test_an_unclear_sound_device_is_refused_with_the_candidates(name, message):
    with pytest.raises(ValueError, match=message):
        find_output(name, DEVICES, INTERFACES, 0)


def test_waiting_for_orders_leaves_standard_input_free_for_libraries(processes):
    task = processes.python("-c", _LOADS_WHILE_LISTENING, stdin=subprocess.PIPE, cwd=ROOT)
    assert "loaded" in task.stdout.readline()
    assert "pause" in task.communicate('{"do": "pause"}\n', timeout=60)[0]


@only_windows
def test_closing_the_terminal_closes_the_recording_whole(processes, tmp_path):
    path, outlet = tmp_path / "r.xdf", number_outlet("Amp", "EEG", ["O1", "O2"], 256)
    try:
        arguments = ("-c", _CLOSES_ITS_TERMINAL, "record", path, "--wait", 60)
        record = processes.python(*arguments, stdin=subprocess.PIPE, cwd=ROOT)
        assert any("Recording" in line for line in record.stderr)
        outlet.push_chunk([[1.0, 2.0]] * 256)
        assert any("So far: 256 samples" in line for line in record.stderr)
        record.communicate(timeout=60)
    finally:
        del outlet
    (eeg,) = pyxdf.load_xdf(path, select_streams=[{"name": "Amp"}])[0]
    assert len(eeg["time_stamps"]) == 256
    assert eeg["footer"]["info"]["sample_count"] == ["256"]
