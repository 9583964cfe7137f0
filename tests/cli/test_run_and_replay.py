import json
import signal
import subprocess
import sys
import time

import numpy as np
import pytest

from bci.recordings.loading import load_recording
from tests.people import strong_model
from tests.recordings.samples import (
    CONTROL_XML,
    MARKER_XML,
    header,
    numbers,
    stream_xml,
    strings,
    xdf,
)
from tests.support import ROOT, bci, bci_json

posix = pytest.mark.skipif(sys.platform == "win32", reason="ends the command with a POSIX signal")


def live(processes, recording, model, record, speed, *options):
    """Play a file to `bci run` with the example game listening: (run's lines, the game's words)."""
    run = processes.bci("run", "--model", model, "--record", record, "--wait", 120, *options)
    game = processes.python(ROOT / "examples" / "game.py", 10_000)
    assert game.stdout.readline() == "Ready.\n"
    bci("play", recording, "--speed", speed, "--wait", 120)
    while "is gone" not in (line := run.stderr.readline()):
        assert line, "bci run ended early"
    run.send_signal(signal.SIGINT)
    lines = [json.loads(line) for line in run.stdout]
    assert run.wait() == 0
    n_commands = sum(line["command"] is not None for line in lines)
    return lines, [game.stdout.readline().split()[1] for _ in range(n_commands)]


@posix
def test_real_eeg_over_lsl_gives_commands_that_replay_repeats(shared, processes, tmp_path):
    model, record, folder = tmp_path / "m.json", tmp_path / "r.xdf", shared / "attention"
    bci("calibrate", folder / "p1_calibration.edf", "-o", model, "--no-report")
    trials, heard = live(processes, folder / "p1_test.edf", model, record, 50, "--json")
    replayed = bci_json("replay", record, "--model", model)
    assert len(trials) == 180 and len(heard) > 90 and replayed["accuracy"] > 0.75
    assert heard == [command["command"] for command in replayed["commands"]]
    for trial, again in zip(trials, replayed["trials"], strict=True):
        assert trial == pytest.approx(again, abs=1e-9)


@posix
def test_replay_takes_a_free_run_s_options_from_its_recording(files, processes, tmp_path):
    options = "--free --threshold 0.8 --dwell 0.1 --refractory 1 --no-adapt --bad O1".split()
    model, record = files / "model.json", tmp_path / "r.xdf"
    commands, heard = live(processes, files / "later.xdf", model, record, 20, *options)
    replayed = bci_json("replay", record, "--model", model)["commands"]
    assert len(commands) > 10 and heard == [command["command"] for command in commands]
    assert min(np.diff([command["time_s"] for command in commands])) == pytest.approx(
        1.12, abs=0.01
    )
    for command, again in zip(commands, replayed, strict=True):
        assert command == pytest.approx(again, abs=1e-9)
    assert bci_json("replay", tmp_path, "--model", model)["commands"] == replayed
    by_trial = bci_json("replay", record, "--model", model, "--by-trial", "--error-rate", 0.5)
    assert [command["trial"] for command in by_trial["commands"]] == list(range(10))


def test_fewer_false_commands_asked_for_gives_fewer_at_rest(files):
    arguments = ["replay", files / "rest.xdf", "--model", files / "model.json", "--free"]
    few, many = (bci_json(*arguments, "--false-per-min", n)["commands"] for n in (0.2, 15))
    assert len(few) <= 1 and len(many) >= 4


def test_thousands_of_trials_are_listed_in_the_order_of_their_cues(files, tmp_path):
    recording = load_recording(files / "later.xdf")
    # Every second cue is for a moment before the last one, so that its trial ends first.
    onsets_s = [5 + i / 100 - i % 2 for i in range(2000)]
    xml = stream_xml("amp", "EEG", 32, 160, "float32", labels=recording.channels)
    path = xdf(
        tmp_path / "r.xdf",
        *(header(9, CONTROL_XML), header(1, xml), header(2, MARKER_XML)),
        numbers(1, recording.data[:160], np.arange(160) / 160),
        strings(2, ["cue/left"] * 2000, onsets_s),
        numbers(1, recording.data[160:], np.arange(160, len(recording.data)) / 160),
    )
    result = bci_json("replay", path, "--model", files / "model.json")
    assert [trial["onset_s"] for trial in result["trials"]] == pytest.approx(onsets_s)
    assert result["accuracy"] == np.mean([trial["side"] == "left" for trial in result["trials"]])
    assert result["n_commands"] == len(result["commands"]) > 0


def test_a_mistyped_bad_channel_is_pointed_out(files):
    done = bci("replay", files / "later.xdf", "--model", files / "model.json", "--bad", "P07")
    assert "--bad names P07" in done.stderr


def test_speed_holds_a_replay_back(files):
    started = time.monotonic()
    done = bci("replay", files / "later.xdf", "--model", files / "model.json", "--speed", 15)
    assert time.monotonic() - started >= load_recording(files / "later.xdf").duration_s / 15
    assert done.stdout.count(" cue ") == 10 and "Accuracy" in done.stdout


def test_a_model_without_control_warns(files, tmp_path):
    strong_model().model_copy(update={"verdict": "no-control"}).save(tmp_path / "m.json")
    assert (
        "(no-control)" in bci("replay", files / "later.xdf", "--model", tmp_path / "m.json").stderr
    )
    assert (
        "(no-control)" in bci("run", "--model", tmp_path / "m.json", "--wait", 0, status=2).stderr
    )


def test_no_stream_says_so_and_leaves_no_file(files, tmp_path):
    arguments = ["--model", files / "model.json", "--wait", 0, "--record", tmp_path / "r.xdf"]
    assert "No EEG stream was found" in bci("run", *arguments, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_cap_without_the_model_s_channels_is_refused_live(files, processes, tmp_path):
    processes.bci("simulate", "--cap", "muse")
    arguments = ["--model", files / "model.json", "--wait", 120, "--record", tmp_path / "r.xdf"]
    assert "The model needs channels" in bci("run", *arguments, status=2).stderr
    assert not list(tmp_path.iterdir())


def test_a_damaged_model_gets_one_message(files, tmp_path):
    (tmp_path / "m.json").write_bytes((files / "model.json").read_bytes()[:5000])
    done = bci("replay", files / "later.xdf", "--model", tmp_path / "m.json", status=2)
    assert "damaged" in done.stderr and done.stderr.count("\n") == 1


def test_the_python_example_gives_replay_s_commands(files, tmp_path):
    path = tmp_path / "later_raw.fif"
    load_recording(files / "later.xdf").to_raw().save(path, verbose="error")
    example = [sys.executable, ROOT / "examples" / "decode.py", files / "model.json", path]
    lines = subprocess.run(example, capture_output=True, text=True, check=True).stdout.splitlines()
    commands = bci_json("replay", path, "--model", files / "model.json", "--free")["commands"]
    assert lines and lines == [f"{c['time_s']:.2f} s: {c['command']}" for c in commands]


def test_help_lists_every_command_without_loading_numpy():
    code = "import sys, bci.cli; bci.cli.main(); print('numpy' in sys.modules)"
    text = subprocess.run(
        [sys.executable, "-c", code, "--help"], capture_output=True, text=True
    ).stdout
    assert text.endswith("False\n")
    for path in (ROOT / "bci" / "cli").glob("[a-z]*.py"):
        assert f"\n  {path.stem} " in text
    assert "calibrate" in bci("calibrat", status=2).stderr
    assert bci("--version").stdout.startswith("covert-bci 0.")


def test_a_recorded_model_is_announced_once_and_kept_from_garbage_collection():
    code = "import atexit, gc, runpy; atexit.register(lambda: print(gc.get_freeze_count()));"
    code += "runpy.run_module('bci', run_name='__main__')"
    command = [sys.executable, "-c", code, "replay", ROOT / "tests/formats/recording-4.xdf"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert int(done.stdout.split()[-1]) > 10_000 and done.stderr.count("Checks: ") == 1
