"""Whole sessions under Xvfb against `bci simulate`."""

import csv
import json
import signal
import time

import pytest

from bci.display import theme
from bci.display.window import REACTION_S
from tests.display.drawing import distance
from tests.session.driver import (
    ALERT,
    GREEN,
    Running,
    assert_no_sample_is_missing,
    button_places,
    journal,
    outcomes,
    quick_settings,
    recordings,
    simulate,
    streams,
)
from tests.support import bci, bci_json, wait_until


def test_an_operator_is_led_from_the_stream_to_the_report(processes, xvfb, tmp_path):
    simulate(processes)
    blocks = {"calibration_blocks": 2, "calibration_trials": 20, "online_blocks": 1}
    config = quick_settings(tmp_path, rest_s=1.0, online_trials=4, **blocks)
    arguments = ("--participant=P01", "--config", config, "--out", tmp_path, "--json")
    session = Running(processes, xvfb, "session", *arguments, "--bad=c3,T7", "--units=uV")
    places, folder = button_places(), tmp_path / "P01" / "session-01"

    def press(action, *, new_step=False):
        """A double click, which must count once."""
        x, y = places[action]
        # The console takes no click just after a change of step, or after a click on that button.
        time.sleep(REACTION_S if new_step else 0.45)
        wait_until(lambda: distance(session.screenshot()[y - 11, x], theme.CARD) > 0)
        session.xdotool("mousemove", x, y, "click", "--repeat", 2, "--delay", 120, 1)

    def run_block(title):
        press("start", new_step=True)
        session.told(f"{title} has started")
        wait_until(lambda: session.shows(GREEN))

    wait_until(lambda: session.shows(GREEN))
    press("start")
    session.told("Recording 'amp'")
    press("start", new_step=True)
    session.told("Signal check is done")
    run_block("Rest")
    press("stop")
    session.told("Rest was stopped")
    run_block("Rest")
    press("start")
    session.told("Rest is done")
    run_block("Calibration 1")
    session.xdotool("search", "--name", "covert-bci task", "windowfocus", "--sync")
    session.xdotool("key", "space")
    wait_until(lambda: any(folder.glob("*_calibration-1.tsv")) and not session.shows(GREEN))
    press("pause")
    press("start")
    verdict = session.told("Model 1: ")
    press("skip", new_step=True)
    session.told("Calibration 2 was skipped")
    run_block("Online 1")
    press("start")
    session.told("The report is")
    press("recalibrate", new_step=True)
    press("skip", new_step=True)
    session.told("Calibration 3 was skipped")
    press("skip", new_step=True)
    session.told("The report is")
    time.sleep(0.5)
    session.click(*places["end"])
    result = json.loads(session.end())

    assert outcomes(folder)[:8] == [
        ("signal-1", "done"),
        ("rest-1", "interrupted"),
        ("rest-1", "done"),
        ("calibration-1", "done"),
        ("model-1", "done"),
        ("calibration-2", "skipped"),
        ("model-2", "skipped"),
        ("online-1", "done"),
    ]
    assert_no_sample_is_missing(recordings(folder))
    (calibration,) = folder.glob("*_calibration-1.xdf")
    markers = [text for (text,) in streams(calibration)["bci-markers"]["time_series"]]
    assert [text for text in markers if text.startswith("block/")] == [
        "block/calibration/start",
        "block/pause",
        "block/resume",
        "block/calibration/end",
    ]
    (setup,) = streams(calibration)["bci-control"]["time_series"][0]
    assert [json.loads(setup)["markers"]] == streams(calibration)["bci-markers"]["info"][
        "source_id"
    ]
    model = json.loads((folder / "model-1.json").read_text())
    assert model["window_s"] == [0.2, 0.7] and model["told"]["units"] == "uV"
    assert "C4" in model["channels"] and "C3" not in model["channels"]
    (fit,) = [e["outcome"]["fit"] for e in journal(folder) if e.get("outcome", {}).get("fit")]
    assert verdict == f"Model 1: {fit['summary']} {fit['advice']}" and fit["advice"]
    assert result["finished"] and len(result["trials"]) == 4
    replayed = bci_json("replay", result["recording"], "--model", result["model"])
    assert replayed["trials"] == [pytest.approx(trial, abs=1e-9) for trial in result["trials"]]
    (table,) = folder.glob("*_online-1.tsv")
    shown = [
        row["command"] for row in csv.DictReader(table.read_text().splitlines(), delimiter="\t")
    ]
    assert shown == [trial["command"] or "n/a" for trial in result["trials"]]
    assert "model-1.html" in (folder / "report.html").read_text(encoding="utf-8")
    assert (folder / "model-1.html").is_file()


def test_no_death_costs_eeg_and_the_session_resumes(processes, xvfb, tmp_path, guesser):
    simulate(processes)
    config = quick_settings(
        tmp_path, auto_advance=True, online_blocks=2, online_trials=3, free_blocks=1, free_trials=1
    )
    command = ("session", "--participant=P01", "--config", config, "--out", tmp_path, "--json")
    command += ("--stream=amp", "--model", guesser[1])
    folder = tmp_path / "P01" / "session-01"

    session = Running(processes, xvfb, *command)
    session.told("did not decode above chance")
    session.told("Online 1 has started")
    wait_until(lambda: any(folder.glob("*_online-1.tsv")))
    session.child("paradigms").kill()
    session.told("The stimulus process crashed")
    session.child("bci.display").kill()
    session.told("The console crashed")
    session.child("bci.display")
    wait_until(lambda: session.shows(ALERT))
    session.told("Online 2 has started")
    session.process.send_signal(signal.SIGINT)
    assert not json.loads(session.end(status=1))["finished"]
    assert_no_sample_is_missing(recordings(folder))
    before = {path: path.read_bytes() for path in folder.rglob("*.*")}
    del before[folder / "report.html"]

    session = Running(processes, xvfb, *command, HOME=str(tmp_path))
    session.told("Resuming")
    session.told("Online 2 has started")
    doomed = recordings(folder)[-1]
    doomed.unlink()
    session.told(f"Cannot write the recording {doomed}")
    result = json.loads(session.end())
    assert result["finished"] and result["folder"] == str(folder)
    assert [outcome for outcome in outcomes(folder) if outcome[0] != "signal-1"] == [
        ("online-1", "interrupted"),
        ("online-1", "done"),
        ("online-2", "interrupted"),
        ("online-2", "done"),
        ("free-1", "done"),
    ]
    assert all(path.read_bytes().startswith(content) for path, content in before.items())
    assert_no_sample_is_missing([path for path in recordings(folder) if path not in before])


def test_channels_without_names_end_an_unattended_session_before_its_blocks(
    processes, xvfb, tmp_path
):
    simulate(processes, "--fault=no-labels")
    config = quick_settings(tmp_path, auto_advance=True, calibration_blocks=1)
    arguments = ("--participant=P01", "--config", config, "--out", tmp_path)
    session = Running(processes, xvfb, "session", *arguments)
    session.end(status=2)
    assert "--channels" in session.lines[-1]
    assert not (tmp_path / "P01").exists()


def test_a_lost_amplifier_pauses_the_block_and_a_killed_session_leaves_no_process(
    processes, xvfb, tmp_path
):
    amplifier = simulate(processes)
    config = quick_settings(tmp_path, auto_advance=True, baseline_s=600.0)
    arguments = ("--participant=P01", "--config", config, "--out", tmp_path, "--new")
    session = Running(processes, xvfb, "session", *arguments)
    session.told("Baseline has started")
    busy = bci("session", "--participant=P01", "--out", tmp_path, "--resume", status=2)
    assert "in use" in busy.stderr
    amplifier.kill()
    session.told("The block is paused")
    wait_until(lambda: any("Check the amplifier" in line for line in session.lines))
    wait_until(lambda: session.shows(ALERT))
    session.child("paradigms")
    session.process.kill()
    session.end(status=-signal.SIGKILL)
    # The pause does not wait for the decoding thread, which tells of the stream.
    lost, paused = sorted(e["told"] for e in journal(tmp_path / "P01" / "session-01")[-2:])
    assert "Check the amplifier" in lost and "The block is paused" in paused
