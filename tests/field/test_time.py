"""Real amplifiers' time stamps, and clocks that differ."""

import json
import signal
import sys
import time

import numpy as np
import pytest
import pyxdf

from bci.streams.lsl import pylsl
from tests.support import bci_json, wait_until


@pytest.fixture(scope="module")
def field(shared):
    return shared / "field"


def calibrated(recording, folder):
    bci_json("calibrate", recording, "-o", folder / "model.json", "--no-report")
    return folder / "model.json"


@pytest.fixture(scope="module")
def clean_model(field, tmp_path_factory):
    return calibrated(field / "clean.edf", tmp_path_factory.mktemp("clean"))


@pytest.fixture(scope="module")
def openbci_model(field, tmp_path_factory):
    return calibrated(field / "openbci_gui_stamps_mild.xdf", tmp_path_factory.mktemp("openbci"))


def column(trials, key):
    return np.array([trial[key] for trial in trials])


@pytest.mark.parametrize(("name", "n_cues"), [("rough", 54), ("mild", 72)])
def test_nothing_is_lost_under_the_openbci_guis_stamps(name, n_cues, field, openbci_model):
    path = field / f"openbci_gui_stamps_{name}.xdf"
    assert bci_json("inspect", path)["lost_s"] == 0
    result = bci_json("replay", path, "--model", openbci_model)
    assert not {"loss", "rate", "clock"} & {notice["kind"] for notice in result["notices"]}
    assert len(result["trials"]) == n_cues and None not in column(result["trials"], "side")


def send_as_recorded(path, listening, speed):
    """A file's EEG and markers over LSL, each chunk when its own uneven stamp is due."""
    raw = {"synchronize_clocks": False, "dejitter_timestamps": False}
    eeg, cues = sorted(pyxdf.load_xdf(path, **raw)[0], key=lambda s: s["info"]["type"][0])
    lsl, channels = pylsl(), eeg["info"]["desc"][0]["channels"][0]["channel"]
    info = lsl.StreamInfo("obci_eeg1", "EEG", len(channels), 250, "float32", "openbcigui")
    info.set_channel_labels([channel["label"][0] for channel in channels])
    amplifier = lsl.StreamOutlet(info)
    task = lsl.StreamOutlet(lsl.StreamInfo("task", "Markers", 1, 0, "string", "task"))
    listening()
    assert amplifier.wait_for_consumers(60) and task.wait_for_consumers(60)
    began, first = lsl.local_clock(), eeg["time_stamps"][0]
    waiting = list(zip(cues["time_stamps"] - first, cues["time_series"], strict=True))
    for at in range(0, len(eeg["time_stamps"]), 10):
        times = eeg["time_stamps"][at : at + 10] - first
        time.sleep(max(0, began + times[-1] / speed - lsl.local_clock()))
        while waiting and waiting[0][0] <= times[-1]:
            task.push_sample(waiting[0][1], began + waiting.pop(0)[0])
        amplifier.push_chunk(eeg["time_series"][at : at + 10].copy(), list(began + times))
    time.sleep(1)


@pytest.mark.skipif(sys.platform == "win32", reason="ends the command with a POSIX signal")
def test_rough_stamps_are_decoded_live_as_even_ones_and_replay_alike(
    field, openbci_model, processes, tmp_path, speed=25
):
    record = tmp_path / "live.xdf"
    run = processes.bci("run", "--model", openbci_model, "--record", record, "--json")
    listening = lambda: wait_until(lambda: "Decoding" in run.stderr.readline())  # noqa: E731
    send_as_recorded(field / "openbci_gui_stamps_rough.xdf", listening, speed)
    run.send_signal(signal.SIGINT)
    printed, said = run.communicate(timeout=60)
    live = [json.loads(line) for line in printed.splitlines()]
    assert "lost" not in said and "declares" not in said and "late" not in said
    even, again = (
        bci_json("replay", path, "--model", openbci_model)["trials"]
        for path in (field / "openbci_gui_stamps_even.xdf", record)
    )
    assert np.mean(column(live, "side") == column(even, "side")) >= 0.9
    assert column(live, "command").tolist() == column(again, "command").tolist()
    assert np.mean(column(live, "command") == column(even, "command")) >= 0.75


def test_cues_that_come_twice_count_once(field, clean_model, tmp_path):
    arguments = field / "cues_twice.xdf", "--events", "left=1,right=2"
    fitted = bci_json("calibrate", *arguments, "-o", tmp_path / "m.json", "--no-report")
    assert fitted["n_trials"] == 40
    result = bci_json("replay", *arguments, "--model", clean_model, "--error-rate=0.5")
    assert (result["n_commands"], result["chance_bound"]) == (40, 0.625)
    assert result["bits_per_min"] == pytest.approx(17.0, abs=0.3)
    assert any("twice" in notice["text"] for notice in result["notices"])


def test_eeg_stamped_from_zero_is_aligned_with_its_markers(field, clean_model):
    result = bci_json("replay", field / "eeg_stamps_from_zero.xdf", "--model", clean_model)
    assert result["accuracy"] > 0.9 and len(result["trials"]) == 40
    assert "clock" in [notice["kind"] for notice in result["notices"]]
