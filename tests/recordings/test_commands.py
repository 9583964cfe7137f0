"""`bci inspect`, `bci play` and `bci doctor`, as a user runs them."""

import json
import os

import numpy as np
import pytest

from bci.core.inputs import ReadOptions
from bci.core.stream_info import parse_stream_info
from bci.recordings.summary import summarize
from bci.streams.lsl import local_clock, pylsl
from bci.streams.outlets import number_outlet
from tests.recordings.samples import (
    CONTROL_XML,
    MARKER_XML,
    eeg,
    eeg_xml,
    header,
    noise,
    offset,
    ramp,
    strings,
    write_edf,
    xdf,
)
from tests.support import bci, bci_json, wait_until


def test_inspect_finds_what_was_planted(tmp_path):
    data = noise(7500, 4) + 20 * np.sin(2 * np.pi * 10.5 * np.arange(7500) / 250)[:, None]
    data[:, 3] = 5.0
    markers = [("1", 1.0), ("2", 5.0), ("1", 9.0), ("\x1b[2Jnote", 10.0)]
    path = write_edf(tmp_path / "r.edf", ["EEG O1-REF", "O2", "Pz", "T5"], data, 250, markers)
    found = bci_json("inspect", path, "--events", "left=1,right=2")
    assert (found["sfreq"], found["duration_s"]) == (250, 30)
    assert (found["channels"], found["bad_channels"]) == (["O1", "O2", "Pz", "P7"], ["P7"])
    assert found["markers"] == {"1": 2, "2": 1, "\x1b[2Jnote": 1}
    assert found["cues"] == {"left": 2, "right": 1}
    assert found["iaf_hz"] == pytest.approx(10.5, abs=0.25)
    assert found["amplitude_uv"]["O1"] == pytest.approx(np.sqrt(10**2 + 20**2 / 2), rel=0.05)
    text = bci("inspect", path).stdout
    assert "P7 (flat)" in text and "--events" in text and "\x1b" not in text


def test_inspect_takes_what_a_bare_table_lacks(tmp_path):
    np.savetxt(tmp_path / "r.csv", noise(500, 2) / 1000, delimiter=",")
    assert "--sfreq" in bci("inspect", tmp_path / "r.csv", status=2).stderr
    options = ["--sfreq", 250, "--channels", "O1,O2", "--units", "mV"]
    found = bci_json("inspect", tmp_path / "r.csv", *options)
    assert (found["channels"], found["duration_s"], found["iaf_hz"]) == (["O1", "O2"], 2, None)
    assert found["amplitude_uv"]["O2"] == pytest.approx(10, rel=0.1)


def test_inspect_knows_what_our_recording_was_told(tmp_path):
    told = {"settings": {}, "options": {"sfreq": 100, "channels": ["P3", "P4"]}}
    chunks = [
        header(0, CONTROL_XML),
        header(1, eeg_xml(sfreq=0)),
        strings(0, [json.dumps(told)], [0]),
    ]
    summary = summarize(xdf(tmp_path / "r.xdf", *chunks, eeg(1, 0, 50)), ReadOptions())
    assert (summary.sfreq, summary.channels) == (100, ("P3", "P4"))


class Listener:
    """Connects to a player, and hears it out."""

    def __init__(self, name, n_samples, n_markers):
        lsl = pylsl()
        found = [lsl.resolve_byprop("name", wanted, 1, 60)[0] for wanted in (name, "bci-markers")]
        signal, markers = (lsl.StreamInlet(info, recover=False) for info in found)
        self.info = parse_stream_info(signal.info(60).as_xml())
        markers.open_stream(60)
        signal.open_stream(60)
        rows = [(*signal.pull_sample(60), local_clock()) for _ in range(n_samples)]
        self.data, self.stamps, self.arrivals = map(np.array, zip(*rows, strict=True))
        heard = [markers.pull_sample(60) for _ in range(n_markers)]
        self.markers = [(row[0], round(stamp - self.stamps[0], 4)) for row, stamp in heard]


def test_play_sends_every_sample_and_the_first_cue_no_sooner_than_their_time(tmp_path, processes):
    data, cues = noise(250, 2), [("cue/left", 0.0), ("cue/right", 0.5)]
    player = processes.bci("play", write_edf(tmp_path / "r.edf", ["O1", "O2"], data, 250, cues))
    heard = Listener("bci-play", 250, 2)
    assert (heard.info.type, heard.info.sfreq, heard.info.labels) == ("EEG", 250, ("O1", "O2"))
    assert heard.info.units == ("microvolts", "microvolts")
    assert np.allclose(heard.data, data, atol=0.01) and heard.markers == cues
    assert np.allclose(np.diff(heard.stamps), 1 / 250)
    assert (heard.arrivals > heard.stamps - 0.02).all()
    assert player.wait() == 0


def test_fast_play_keeps_the_spacing_across_a_clock_reset(tmp_path, processes):
    path = xdf(
        tmp_path / "r.xdf",
        *(header(i, xml) for i, xml in enumerate([eeg_xml(), MARKER_XML, eeg_xml("other")])),
        *(offset(0, 900, -900), eeg(0, 0, 1000, 900), eeg(2, 0, 10)),
        *(offset(0, 10, 0), eeg(0, 1000, 2000, 0)),
        strings(1, ["1", "note", "2"], [2.5, 9.0, 15.0]),
    )
    options = ["--stream", "amp", "--events", "left=1,right=2", "--channels", "P3,P4"]
    options += ["--name", "mine", "--speed", 50, "--units", "nV", "--wait", 60, "--json"]
    player = processes.bci("play", path, *options)
    heard = Listener("mine", 2000, 3)
    assert (heard.info.labels, heard.info.units) == (("P3", "P4"), ("nV", "nV"))
    assert np.array_equal(heard.data, ramp(0, 2000)) and np.allclose(np.diff(heard.stamps), 0.01)
    assert heard.markers == [("cue/left", 2.5), ("note", 9.0), ("cue/right", 15.0)]
    assert json.loads(player.communicate()[0])["n_samples"] == 2000


def test_play_shortens_a_long_gap_and_needs_no_consumer(tmp_path):
    path = xdf(tmp_path / "r.xdf", header(1, eeg_xml()), eeg(1, 0, 10), eeg(1, 10, 20, 1e6))
    done = bci("play", path, "--speed", 100, "--wait", 0, "--sfreq", 100)
    assert "shortened" in done.stderr and "Sent 20 samples" in done.stderr
    assert "--speed" in bci("play", path, "--speed", 0, status=2).stderr


def checks_of(report):
    return {check["name"]: check for check in report["checks"]}


def test_doctor_names_a_remedy_for_all_that_is_missing(tmp_path):
    (tmp_path / "file").touch()
    (tmp_path / "s.toml").write_text('[cue]\nsound_device = "no such card"\n[window]\nscreen = 7\n')
    silent = number_outlet("silent", "EEG", ["O1", "O2"], 100)
    options = ["--out", tmp_path / "file" / "x", "--config", tmp_path / "s.toml"]
    report = bci_json("doctor", *options, status=1)
    del silent
    checks = checks_of(report)
    assert {name: check["status"] for name, check in checks.items()} == {
        "liblsl": "ok",
        "streams": "warning",
        "screen": "warning",
        "refresh rate": "warning",
        "sound": "warning",
        "disk": "failed",
    }
    assert "sends no samples" in checks["streams"]["detail"] and not report["ok"]
    assert all(check["remedy"] for check in checks.values() if check["status"] != "ok")


def test_doctor_sees_a_screen_an_amplifier_and_flips_that_do_not_block(tmp_path, processes, xvfb):
    outlet = number_outlet("amp", "EEG", ["O1", "O2"], 100)
    environment = os.environ | {"DISPLAY": xvfb}
    doctor = processes.bci("doctor", "--json", "--out", tmp_path / "new", env=environment)
    wait_until(lambda: outlet.push_sample([1, 2]) or doctor.poll() is not None, 240)
    checks = checks_of(json.loads(doctor.stdout.read()))
    assert doctor.returncode == 0 and not list(tmp_path.iterdir())
    assert [checks[name]["status"] for name in ("liblsl", "streams", "screen")] == ["ok"] * 3
    assert "Vertical sync is off" in checks["refresh rate"]["remedy"]
