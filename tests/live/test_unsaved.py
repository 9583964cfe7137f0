"""Data that could not be saved end in exit status 1, with what the file holds."""

import json
import os
import re
import signal
import sys
from types import SimpleNamespace

import pytest

from bci.recordings.xdf.recorder import Recorder
from tests.faults import lab
from tests.faults.person import recorded_eeg, recording
from tests.session.driver import Running, quick_settings, simulate
from tests.support import wait_until

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="limits a file's size")

#: No file grows beyond 300 kB, and no disk has room for a rescue.
FULL_DISKS = """
import resource, shutil, types, bci.cli
resource.setrlimit(resource.RLIMIT_FSIZE, (300_000, 300_000))
shutil.disk_usage = lambda _: types.SimpleNamespace(free=0)
bci.cli.main()
"""


@pytest.fixture
def on_full_disks(processes, tmp_path):
    environment = os.environ | {"HOME": str(tmp_path), "TMPDIR": str(tmp_path)}
    return lambda *arguments: processes.python("-c", FULL_DISKS, *arguments, env=environment)


def stated_samples(process):
    out, errors = process.communicate(timeout=120)
    assert process.returncode == 1 and "Traceback" not in errors, errors
    assert "Recorded" not in out + errors and "Wrote" not in out
    return int(re.search(r"could be saved\. .* holds (\d+) EEG samples", errors)[1])


@pytest.mark.parametrize("command", ["run", "record"])
def test_a_live_recording(command, on_full_disks, model_path, tmp_path):
    eeg, path, data = lab.amplifier(), tmp_path / "r.xdf", recording().data
    more = ("--model", model_path, "--record") if command == "run" else ()
    process = on_full_disks(command, *more, path)
    assert eeg.wait_for_consumers(60)
    eeg.push_chunk(data[:1000])
    # The recording of a run holds its model too.
    n_bytes = data[:1000].nbytes + (model_path.stat().st_size if command == "run" else 0)
    wait_until(lambda: path.exists() and path.stat().st_size > n_bytes)
    eeg.push_chunk(data[1000:])
    wait_until(lambda: "Cannot write" in process.stderr.readline())
    process.send_signal(signal.SIGINT)
    assert 1000 <= stated_samples(process) == len(*recorded_eeg(path)) < len(data)


@pytest.mark.parametrize("arguments", [("simulate", "--out", "r.xdf"), ("demo", "--out", ".")])
def test_a_simulated_recording(arguments, on_full_disks, tmp_path):
    *arguments, out = arguments
    process = on_full_disks(*arguments, tmp_path / out, *["--headless"] * (out == "."))
    errors = process.communicate(timeout=120)[1]
    assert process.returncode == 1 and "Traceback" not in errors
    assert re.search(r"could be saved\. .*\.xdf .*holds", errors)


def test_a_session(processes, xvfb, tmp_path):
    simulate(processes, "--sfreq=4000")
    config = quick_settings(tmp_path, auto_advance=True, baseline_s=3.0)
    limited = SimpleNamespace(bci=lambda *a, **k: processes.python("-c", FULL_DISKS, *a, **k))
    arguments = ("session", "--participant=P01", "--config", config, "--out", tmp_path, "--json")
    session = Running(limited, xvfb, *arguments, HOME=str(tmp_path), TMPDIR=str(tmp_path))
    assert json.loads(session.end(status=1))["finished"]
    assert re.search(r"could be saved\. \S*baseline-1.xdf holds \d+ EEG", "\n".join(session.lines))


def test_a_recording_that_was_deleted_with_nowhere_to_go(tmp_path):
    (folder := tmp_path / "stick").mkdir()
    with Recorder(folder / "r.xdf", on_problem=lambda _: None, rescue_folders=[]) as recorder:
        recorder.path.unlink()
        folder.rmdir()
    assert "is gone" in recorder.unsaved
