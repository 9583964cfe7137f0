"""Several marker streams beside the EEG."""

import threading
import time

import numpy as np
import pytest
import pyxdf

from bci.streams.lsl import local_clock, pylsl
from tests.faults import lab
from tests.faults.person import replayed, running
from tests.support import bci, wait_until


def test_run_says_when_no_stream_has_the_name_given_with_markers(model_path):
    lab.amplifier(), lab.triggers()
    arguments = ("run", "--model", model_path, "--duration", 0, "--markers")
    assert "--markers names 'Stimm'" in bci(*arguments, "Stimm").stderr
    assert "--markers" not in bci(*arguments, "stimulus-pc").stderr


def test_a_1000_hz_marker_stream_is_recorded_whole_and_costs_no_cue(model, tmp_path):
    eeg, cues, path = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf"
    mouse, done, n_moves = lab.triggers(source_id="mouse"), threading.Event(), 0

    def move():
        nonlocal n_moves
        began = time.monotonic()
        while not done.wait(0.001):
            while n_moves < 1000 * (time.monotonic() - began):
                mouse.push_sample([f"x={n_moves}"])
                n_moves += 1

    with running(model, path) as (engine, live):
        engine.use_markers("stimulus-pc")
        (mover := threading.Thread(target=move)).start()
        try:
            start = local_clock()
            for i, (data, times) in enumerate(lab.in_real_time(start, 0, 5)):
                eeg.push_chunk(data, list(times))
                if i in range(50, 100, 5):
                    cues.push_sample(["cue/left" if i % 2 else "cue/right"], times[-1])
        finally:
            done.set()
            mover.join()
        wait_until(lambda: len(live.trials) == 10, 10)
    (moves,) = pyxdf.load_xdf(path, select_streams=[{"source_id": "mouse"}])[0]
    assert len(moves["time_stamps"]) == n_moves > 4000
    assert [trial.onset_s for trial in live.trials] == pytest.approx(
        1.016 + np.arange(10) / 10, abs=0.005
    )


def test_the_column_to_name_is_asked_for_once_live_and_once_in_replay(model, tmp_path):
    info = pylsl().StreamInfo("Stim", "Markers", 2, 0, "int32", "stimulus-pc")
    lab.outlets.append(pylsl().StreamOutlet(info))
    eeg, path = lab.amplifier(), tmp_path / "r.xdf"
    with running(model, path) as (_, live):
        for data, times in lab.in_real_time(local_clock(), 0, 1, step=50):
            eeg.push_chunk(data, list(times))
            lab.outlets[0].push_sample([1, 7])
        wait_until(lambda: live.notices("markers"), 10)
    for heard in (live, replayed(path, model)):
        texts = heard.notices("markers") + heard.notices("file")
        assert sum("--events left=column1=CODE" in text for text in texts) == 1
