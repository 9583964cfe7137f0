import errno
import json
import os
import re
import shutil
import sys
import threading
from itertools import count

import numpy as np
import pytest
import pyxdf

from bci.core.errors import InputError
from bci.core.inputs import Gaze
from bci.core.stream_info import DTYPES
from bci.recordings.xdf import safe_file
from bci.recordings.xdf.recorder import Recorder
from tests.recordings.samples import (
    CONTROL_XML,
    FEATURES_XML,
    GAZE_XML,
    MARKER_XML,
    Read,
    eeg_xml,
    ramp,
)
from tests.support import ROOT, wait_until

POSIX = pytest.mark.skipif(sys.platform == "win32", reason="needs fork, rlimits or unlinking")


class Rig:
    """A recorder with a control and an EEG stream, and all that it has said."""

    def __init__(self, path, rescue_folders=()):
        self.problems, self.n_sent = [], 0
        self.recorder = Recorder(
            path, on_problem=self.problems.append, rescue_folders=rescue_folders
        )
        self.recorder.add_stream(0, CONTROL_XML)
        self.recorder.add_stream(1, eeg_xml())

    def send(self, n_samples):
        start, self.n_sent = self.n_sent, self.n_sent + n_samples
        self.recorder.samples(1, ramp(start, self.n_sent), np.arange(start, self.n_sent) / 100)

    def send_and_see_written(self, n_samples):
        size = self.recorder.path.stat().st_size
        self.send(n_samples)
        wait_until(lambda: self.recorder.path.stat().st_size > size + 17 * n_samples)

    def heard(self, phrase):
        return any(phrase in problem for problem in self.problems)


@pytest.fixture
def disk(monkeypatch):
    """Puts `disk.fault(file)` before each write of the recorder."""

    class Disk:
        def fault(self, file):
            pass

    def write_all(file, content):
        instance.fault(file)
        real(file, content)

    instance, real = Disk(), safe_file._write_all
    monkeypatch.setattr(safe_file, "_write_all", write_all)
    return instance


def no_space(file):
    # A disk that fills takes part of what it is given.
    os.write(file.fileno(), b"\x04\x10")
    raise OSError(errno.ENOSPC, "No space left on device")


def by_pyxdf(path):
    streams, _ = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)
    return {stream["info"]["name"][0]: stream for stream in streams}


@pytest.mark.parametrize("number_format", DTYPES)
def test_pyxdf_reads_a_recording_sample_for_sample(tmp_path, number_format):
    rng = np.random.default_rng(0)
    data = rng.uniform(-100, 100, (500, 2)).astype(DTYPES[number_format])
    stamps, texts = np.sort(rng.uniform(0, 5, 500)), ["cue/left", "größer " * 100]
    with Recorder(tmp_path / "new" / "r.xdf", on_problem=pytest.fail) as recorder:
        recorder.add_stream(1, eeg_xml(number_format=number_format).encode())
        recorder.add_stream(2, MARKER_XML)
        recorder.clock_offset(1, 4.0, -0.125)
        for at in range(0, 500, 7):
            recorder.samples(1, data[at : at + 7], stamps[at : at + 7])
        recorder.samples(2, [[texts[0]], [texts[1].encode()]], [1.0, 2.0])
    streams = by_pyxdf(recorder.path)
    assert np.array_equal(streams["amp"]["time_series"], data)
    assert np.array_equal(streams["amp"]["time_stamps"], stamps)
    assert (streams["amp"]["clock_times"], streams["amp"]["clock_values"]) == ([4.0], [-0.125])
    assert streams["amp"]["footer"]["info"]["sample_count"] == ["500"]
    assert streams["task"]["time_series"] == [[text] for text in texts]


@pytest.mark.parametrize("seed", range(3))
def test_what_the_decoder_heard_comes_back_in_the_order_of_the_calls(tmp_path, seed):
    rig, rng, expected, n_updates = Rig(tmp_path / "r.xdf"), np.random.default_rng(seed), [], 0
    for stream_id, xml in enumerate([MARKER_XML, FEATURES_XML, GAZE_XML], 2):
        rig.recorder.add_stream(stream_id, xml)
    for i, kind in enumerate(rng.choice(6, 6000, p=[0.02, 0.45, 0.03, 0.45, 0.03, 0.02]).tolist()):
        if kind == 0:
            rig.recorder.samples(0, [[json.dumps({"i": i})]], [i])
        elif kind == 1:
            expected += range(rig.n_sent, rig.n_sent + i % 4)
            rig.send(i % 4)
        elif kind == 2:
            rig.recorder.samples(2, [[f"m{i}"]], [i])
        elif kind == 3:
            rig.recorder.samples(3, np.full((1, 3), n_updates, "f4"), [i])
            n_updates += 1
        elif kind == 4:
            rig.recorder.samples(4, np.zeros((1, 2), "f4"), [i])
            rig.recorder.samples(2, [["after gaze"]], [i])
        else:
            rig.recorder.clock_offset(1, i, i)
        expected += {0: [{"i": i}], 2: [f"m{i}"], 4: [Gaze, "after gaze"], 5: [("offset", i)]}.get(
            kind, []
        )
    rig.recorder.close()
    assert Read(rig.recorder.path).order() == expected
    updates = by_pyxdf(rig.recorder.path)["bci-features"]["time_series"]
    assert updates[:, 0].tolist() == list(range(n_updates))


def test_pyxdf_with_its_defaults_keeps_samples_in_place_across_a_gap(tmp_path):
    stamps = np.delete(np.arange(2000), slice(500, 700)) / 100
    with Recorder(tmp_path / "r.xdf", on_problem=pytest.fail) as recorder:
        for stream_id, xml in enumerate([eeg_xml(name="größer &amp; Co"), GAZE_XML], 1):
            recorder.add_stream(stream_id, xml)
            recorder.clock_offset(stream_id, 0.0, 0.0)
            recorder.samples(stream_id, ramp(0, 1800), stamps)
    (amp, _), header = pyxdf.load_xdf(recorder.path)
    assert amp["info"]["name"] == ["größer & Co"]
    assert np.allclose(amp["time_stamps"], stamps, atol=1e-6)
    assert GAZE_XML.encode() in recorder.path.read_bytes()
    assert re.fullmatch(r"[\d-]{10}T[\d:]{8}[+-]\d{4}", header["info"]["datetime"][0])
    assert header["info"]["covert_bci_format"] == ["4"]


def test_an_existing_file_is_never_touched(tmp_path):
    (tmp_path / "r.xdf").write_text("precious")
    with pytest.raises(InputError, match="never overwritten"):
        Recorder(tmp_path / "r.xdf", on_problem=print)
    with pytest.raises(InputError, match="Cannot write"):
        Recorder(tmp_path / "r.xdf" / "inside.xdf", on_problem=print)
    assert (tmp_path / "r.xdf").read_text() == "precious"


def test_a_wrong_call_is_reported_and_costs_no_other_sample(tmp_path):
    rig = Rig(tmp_path / "r.xdf")
    rig.send(5)
    rig.recorder.samples(1, np.ones((2, 3)), [0, 1])
    rig.recorder.samples(8, np.ones((2, 2)), [0, 1])
    rig.recorder.add_stream(9, "<not xml")
    rig.send(5)
    rig.recorder.close()
    assert len(rig.problems) == 3
    assert np.array_equal(Read(rig.recorder.path).data, ramp(0, 10))


def test_a_full_disk_is_told_and_nothing_is_lost_once_there_is_room(tmp_path, disk):
    rig = Rig(tmp_path / "r.xdf")
    rig.send_and_see_written(100)
    disk.fault = no_space
    rig.send(100)
    wait_until(lambda: rig.heard("No space left"))
    rig.send(100)
    disk.fault = lambda file: None
    wait_until(lambda: rig.heard("nothing was lost"))
    rig.recorder.close()
    read = Read(rig.recorder.path)
    assert np.array_equal(read.data, ramp(0, 300)) and not read.notices


@pytest.mark.parametrize("n_refusals", [1, 2, 3])
def test_room_that_comes_during_a_rescue_keeps_the_recording_in_its_file(
    tmp_path, disk, n_refusals
):
    path, problems, writes = tmp_path / "r.xdf", [], count()
    file = safe_file.SafeFile(path, b"head ", [], problems.append)
    file.append(b"one ", b"head ")
    disk.fault = lambda file: next(writes) < n_refusals and no_space(file)
    file.append(b"two ", b"head ")
    file.append(b"three", b"head ")
    assert file.close(b"head ") and "nothing was lost" in problems[-1]
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"head one two three"


def test_a_disk_that_stays_full_is_left_for_the_rescue_folder(tmp_path, disk):
    rig = Rig(tmp_path / "full" / "r.xdf", [tmp_path / "rescue"])
    rig.send_and_see_written(100)
    disk.fault = lambda file: file.name.parent.name == "full" and no_space(file)
    rig.send(100)
    wait_until(lambda: rig.heard(str(tmp_path / "rescue" / "r.xdf")))
    rig.send(100)
    rig.recorder.close()
    assert rig.recorder.path == tmp_path / "rescue" / "r.xdf"
    assert np.array_equal(by_pyxdf(rig.recorder.path)["amp"]["time_series"], ramp(0, 300))
    assert np.array_equal(Read(tmp_path / "full" / "r.xdf").data, ramp(0, 100))
    assert [path.name for path in (tmp_path / "full").iterdir()] == ["r.xdf"]


def test_data_that_no_disk_takes_is_declared_lost(tmp_path, disk):
    rig = Rig(tmp_path / "r.xdf")
    rig.send_and_see_written(100)
    disk.fault = no_space
    rig.send(100)
    rig.recorder.close()
    assert "are lost" in rig.recorder.problem
    assert np.array_equal(by_pyxdf(tmp_path / "r.xdf")["amp"]["time_series"], ramp(0, 100))


@POSIX
@pytest.mark.parametrize("vanishes", ["file", "folder"])
def test_a_recording_that_is_deleted_meanwhile_is_rescued_whole(tmp_path, vanishes):
    path = tmp_path / "disk" / "r.xdf"
    rig = Rig(path, [tmp_path / "rescue"])
    rig.send_and_see_written(100)
    path.unlink() if vanishes == "file" else shutil.rmtree(path.parent)
    wait_until(lambda: rig.heard("holds all of it"))
    rig.send(100)
    rig.recorder.close()
    assert rig.recorder.path == (path if vanishes == "file" else tmp_path / "rescue" / "r.xdf")
    assert np.array_equal(Read(rig.recorder.path).data, ramp(0, 200))


def test_a_failed_sync_moves_the_recording(tmp_path, monkeypatch):
    def fail_once(_):
        monkeypatch.undo()
        raise OSError(errno.EIO, "Input/output error")

    monkeypatch.setattr(os, "fsync", fail_once)
    rig = Rig(tmp_path / "r.xdf")
    rig.send(100)
    rig.recorder.close()
    assert rig.heard("Input/output error") and rig.recorder.path.name == "r-2.xdf"
    assert np.array_equal(Read(rig.recorder.path).data, ramp(0, 100))


def test_a_stalled_disk_is_told_and_blocks_no_caller_and_costs_no_sample(tmp_path, disk):
    rig, moving = Rig(tmp_path / "r.xdf"), threading.Event()
    disk.fault = lambda _: moving.wait()
    try:
        wait_until(lambda: rig.send(10) or rig.heard("not keeping up"))
    finally:
        moving.set()
        rig.recorder.close()
    assert np.array_equal(Read(rig.recorder.path).data, ramp(0, rig.n_sent))


def test_a_sync_that_hangs_does_not_hold_up_writing(tmp_path, monkeypatch):
    hanging, moving = threading.Event(), threading.Event()
    monkeypatch.setattr(os, "fsync", lambda _: hanging.set() or moving.wait())
    rig = Rig(tmp_path / "r.xdf")
    try:
        assert hanging.wait(60)
        rig.send_and_see_written(100)
        assert np.array_equal(Read(rig.recorder.path).data, ramp(0, 100))
    finally:
        moving.set()
        rig.recorder.close()


@POSIX
def test_a_real_limit_on_file_size_splits_the_recording_without_loss(tmp_path, processes):
    script = processes.python("-m", "tests.recordings.writers", "limited", tmp_path, cwd=ROOT)
    assert "File too large" in script.communicate()[0]
    parts = sorted((Read(path) for path in tmp_path.glob("*.xdf")), key=lambda part: part.stamps[0])
    assert len(parts) > 1
    assert np.array_equal(np.concatenate([part.data for part in parts]), ramp(0, 3000))
    assert all(part.controls == [{"bad": ["O2"]}] for part in parts)


@POSIX
def test_kill_9_at_any_moment_costs_less_than_the_last_second(tmp_path, processes):
    script = processes.python("-m", "tests.recordings.writers", "killed", tmp_path, cwd=ROOT)
    handed_over = json.loads(script.communicate()[0])
    assert len(handed_over) == 40 and sum(n > 100 for n in handed_over) > 10
    for i, n_samples in enumerate(handed_over):
        data = Read(tmp_path / f"{i}.xdf").data
        assert np.array_equal(data, ramp(0, len(data)))
        assert len(data) > n_samples - 100
        assert np.array_equal(by_pyxdf(tmp_path / f"{i}.xdf")["amp"]["time_series"], data)
