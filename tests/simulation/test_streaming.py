import json
import subprocess
import threading

import numpy as np
import pytest
import pyxdf

from bci.core.errors import InputError
from bci.simulation import Participant, Traits, cue_schedule, simulate_recording
from bci.simulation.faults.catalogue import FAULTS
from bci.simulation.live import stream
from bci.streams.lsl import pylsl
from bci.streams.outlets import text_outlet
from tests.support import bci, bci_json, wait_until


def inlet(name):
    (info,) = pylsl().resolve_byprop("name", name, timeout=60)
    opened = pylsl().StreamInlet(info, recover=False)
    opened.open_stream(60)
    return opened


def pull(source, n):
    rows, stamps = [], []

    def enough():
        more, times = source.pull_chunk(0.0, n - len(rows))
        rows.extend(more)
        stamps.extend(times)
        return len(rows) == n

    wait_until(enough)
    return rows, np.array(stamps)


def test_a_fast_clock_waits_for_consumers_and_keeps_markers_on_their_samples():
    markers = cue_schedule(10, targets=True)
    expected = simulate_recording(Participant(cap="muse"), markers)
    options = {"name": "fast", "speed": 200, "wait_s": 60}
    sender = threading.Thread(
        target=stream, args=(Participant(cap="muse"), markers), kwargs=options
    )
    sender.start()
    eeg, cues = inlet("fast"), inlet("bci-markers")
    data, stamps = pull(eeg, len(expected.data))
    texts, times = pull(cues, len(expected.annotations))
    del eeg, cues
    sender.join()
    np.testing.assert_allclose(data, expected.data, atol=1e-4)
    np.testing.assert_allclose(np.diff(stamps), 1 / 250, atol=1e-6)
    assert texts == [[mark.text] for mark in expected.annotations]
    np.testing.assert_allclose(times - stamps[0], [m.onset_s for m in expected.annotations])


def test_waiting_in_vain_names_the_stream():
    with pytest.raises(InputError, match="'alone'"):
        stream(Participant(cap="Oz"), name="alone", wait_s=0.1)


def test_the_command_hears_a_task_that_starts_later_and_answers(processes):
    options = ("--name", "me", "--cap", "openbci", "--sfreq", 125, "--until-eof", "--json")
    simulator = processes.bci("simulate", *options, stdin=subprocess.PIPE)
    eeg, buttons = inlet("me"), inlet("bci-buttons")
    assert (eeg.info(60).get_channel_labels()[-1], eeg.info(60).nominal_srate()) == ("O2", 125)
    task = text_outlet("bci-markers")
    assert task.wait_for_consumers(60)
    task.push_sample(["cue/left"])
    shown = pylsl().local_clock()
    task.push_sample(["target/left/answer=K/choices=J,K/ease=9"], shown)
    pressed, stamps = pull(buttons, 1)
    assert pressed == [["K"]]
    assert 0.3 < stamps[0] - shown < 1.5
    del task, eeg, buttons
    assert json.loads(simulator.communicate(timeout=60)[0])["n_cues"] == 1
    assert simulator.returncode == 0


def test_the_command_sends_its_own_cues_for_a_duration(processes):
    options = ("--cues", 9, "--duration", 8, "--speed", 50, "--wait", 60, "--fault", "one-hot")
    simulator = processes.bci("simulate", *options, "--json")
    eeg, annotations = inlet("bci-simulator"), inlet("annotations")
    assert np.array(pull(annotations, 5)[0])[:, :2].sum() == -2
    del eeg, annotations
    assert json.loads(simulator.communicate(timeout=60)[0])["duration_s"] == 8


def test_the_command_writes_the_person_asked_for_and_never_overwrites(tmp_path):
    path = tmp_path / "person.xdf"
    who = ("--seed", 4, "--day", 1, "--strength", 2, "--lapses", 0, "--coupling", 0.5)
    eyes = ("--eye-movements", 1, "--eog", "--gaze")
    result = bci_json("simulate", *who, *eyes, "--cues", 3, "--out", path)
    traits = Traits(seed=4, day=1, strength=2, lapse_share=0, coupling=0.5, eye_share=1)
    streams = {s["info"]["type"][0]: s for s in pyxdf.load_xdf(path, dejitter_timestamps=False)[0]}
    texts = [text for (text,) in streams["Markers"]["time_series"]]
    markers = list(zip(streams["Markers"]["time_stamps"], texts, strict=True))
    expected = simulate_recording(Participant(traits, eog=True), markers, gaze=True)
    np.testing.assert_allclose(streams["EEG"]["time_series"], expected.data, atol=1e-4)
    np.testing.assert_allclose(streams["Gaze"]["time_series"][:, 0], expected.gaze)
    assert result["n_cues"] == len(expected.cues) == 3
    assert "never overwritten" in bci("simulate", "--out", path, status=2).stderr


def test_an_unknown_fault_lists_the_known_ones():
    assert list(bci_json("simulate", "--fault", "list")) == list(FAULTS)
    assert "clock-reset" in bci("simulate", "--fault", "gremlins", status=2).stderr
