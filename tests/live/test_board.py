"""`bci board` with BrainFlow's synthetic and playback boards. No hardware is tried."""

import json
import time

import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.stream_info import parse_stream_info
from bci.recordings.loading import load_recording
from bci.streams import board_stream
from bci.streams.boards import board_named
from bci.streams.lsl import local_clock
from tests.faults import lab
from tests.support import bci, bci_json

PINS = "F7,F8,-,P4,PO7,PO8,O1,O2"


def test_the_synthetic_board_has_names_units_and_stamps_in_lsl_time(processes):
    board = processes.bci("board", "synthetic", "--duration", 2, "--wait", 60, "--json")
    began = local_clock()
    inlet = lab.listen("synthetic")
    info = parse_stream_info(inlet.info(60).as_xml())
    stamps, lags_s = [], []
    while len(stamps) < 400:
        stamps.append(inlet.pull_sample(60)[1])
        lags_s.append(local_clock() - stamps[-1])
    assert info.labels[:3] == ("Fz", "C3", "Cz") and set(info.units) == {"microvolts"}
    assert (info.type, info.sfreq, len(info.labels)) == ("EEG", 250, 16)
    assert stamps[0] > began and 0 < min(lags_s) < 0.1 and (np.diff(stamps) > 0).all()
    assert json.loads(board.communicate()[0])["n_samples"] >= 400 and board.returncode == 0


def test_a_cyton_s_file_is_recorded_with_the_user_s_names_and_its_markers(processes, tmp_path):
    from brainflow.data_filter import DataFilter

    rows, path = np.zeros((24, 500)), tmp_path / "r.xdf"
    rows[1:9] = np.random.default_rng(0).normal(0, 20, (8, 500))
    rows[22], rows[23, [100, 400]] = 1.7e9 + np.arange(500) / 250, [1, 2]
    DataFilter.write_file(rows, str(tmp_path / "cyton.csv"), "w")
    playback = ("--file", tmp_path / "cyton.csv", "--recorded-with", "cyton", "--wait", 60)
    board = processes.bci("board", "playback", *playback, "--channels", PINS)
    result = bci_json("record", path, "--duration", 3.5, "--wait", 60)
    assert board.wait() == 0 and result["markers"] == {"cyton-markers": {"1": 1, "2": 1}}
    loaded = load_recording(path)
    assert loaded.channels == ("F7", "F8", "P4", "PO7", "PO8", "O1", "O2")
    kept = np.flatnonzero(np.isfinite(loaded.data[:, 0]))
    np.testing.assert_allclose(loaded.data[kept], rows[[1, 2, 4, 5, 6, 7, 8]].T, atol=1e-4)
    onsets_s = [annotation.onset_s for annotation in loaded.annotations]
    assert onsets_s == pytest.approx(kept[[100, 400]] / 250, abs=0.1)


def test_only_a_headset_s_names_are_taken_for_fact():
    assert set(board_named("cyton").labels(()).values()) == {""}
    assert set(board_named("CYTON_DAISY_BOARD").labels(()).values()) == {""}
    assert list(board_named("muse-2").labels(()).values()) == ["TP9", "AF7", "AF8", "TP10"]
    with pytest.raises(InputError, match="has 4 EEG channels"):
        board_named("ganglion").labels(("O1", "O2"))
    with pytest.raises(InputError, match="muse-2 or"):
        board_named("muse")


def test_setting_the_time_of_day_does_not_move_the_stamps(monkeypatch):
    to_lsl, true_time = board_stream.UnixToLsl(), time.time
    to_lsl(np.array([time.time()]))
    monkeypatch.setattr(time, "time", lambda: true_time() - 3600)
    before = local_clock()
    assert before - 0.05 < to_lsl(np.array([time.time()]))[0] < local_clock() + 0.05


def test_a_cyton_without_its_port_or_names_is_explained():
    errors = bci("board", "cyton", status=2).stderr
    assert "--port" in errors and "may not be yours" in errors


def test_another_board_s_file_is_refused(tmp_path):
    (path := tmp_path / "r.csv").write_text("1\t2\t3\n")
    done = bci("board", "playback", "--file", path, "--recorded-with", "unicorn", status=2)
    assert "19 numbers per line" in done.stderr


def test_without_brainflow_the_extra_is_named(processes):
    code = "import sys, bci.cli; sys.modules['brainflow'] = None; bci.cli.main()"
    process = processes.python("-c", code, "board", "synthetic")
    assert "covert-bci[board]" in process.communicate()[1] and process.returncode == 2
