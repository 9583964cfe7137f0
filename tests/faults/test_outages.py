"""An amplifier that falls silent or restarts, and faults on our side of the recording."""

import threading

import numpy as np
import pytest

from bci.core.inputs import Samples
from bci.decoding.pipeline import Pipeline
from bci.recordings.loading import load_recording
from bci.streams.lsl import local_clock
from tests.faults import lab
from tests.faults.expected import same
from tests.faults.person import (
    SFREQ,
    SITES,
    Heard,
    assert_identical,
    recorded_eeg,
    recording,
    replayed,
    running,
)
from tests.support import wait_until


def push(eeg, engine, start, from_s, to_s, order=slice(None), step=1):
    """A stretch of the recording, all at once, and wait until it is in."""
    assert eeg.wait_for_consumers(60)
    rows, before = np.arange(from_s * SFREQ, to_s * SFREQ, step), engine.status().n_samples
    eeg.push_chunk(recording().data[rows][:, order], list(start + rows / SFREQ))
    wait_until(lambda: engine.status().n_samples == before + len(rows))


def test_silence_is_reported_with_empty_features_and_decoding_resumes(model, tmp_path):
    eeg, chatter, path = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf"
    with running(model, path) as (engine, live):
        features = lab.listen("bci-features")
        wait_until(lambda: chatter.push_sample(["tick"]) or features.samples_available(), 30)
        assert "'LabAmp' is silent" in wait_until(lambda: live.notices("silence"))[0]
        assert not engine.status().connected
        assert np.isnan(features.pull_sample(60)[0][0])
        push(eeg, engine, local_clock(), 0, 5)
        wait_until(lambda: live.notices("resumed"))
    assert np.isfinite(live.p_right(2, 5)).all()
    assert replayed(path, model).notices("silence")


@pytest.mark.parametrize("source_id", ["sn42", "new-each-start"])
def test_a_restarted_amplifier_is_taken_up_by_its_labels_and_the_gap_marked(
    source_id, model, sound, tmp_path
):
    eeg, path, start = lab.amplifier(), tmp_path / "r.xdf", local_clock()
    with running(model, path) as (engine, live):
        push(eeg, engine, start, 0, 20)
        lab.outlets.clear()
        wait_until(lambda: live.notices("silence"))
        eeg = lab.amplifier(SITES[::-1], source_id=source_id)
        push(eeg, engine, start, 23, 60, order=slice(None, None, -1))
        wait_until(lambda: live.notices("resumed"))
    assert np.isnan(live.p_right(20.5, 23)).all() and "750 EEG samples" in live.notices("loss")[0]
    assert np.abs(live.p_right(30, 59) - sound.p_right(30, 59)).mean() < 0.05
    assert_identical(live, replayed(path, model))
    expected = recording().data[: 60 * SFREQ].copy()
    expected[20 * SFREQ : 23 * SFREQ] = np.nan
    np.testing.assert_array_equal(load_recording(path).data, expected)


def test_a_restart_with_other_labels_waits_and_one_at_another_rate_goes_on(model, tmp_path):
    eeg, path, start = lab.amplifier(), tmp_path / "r.xdf", local_clock()
    with running(model, path) as (engine, live):
        push(eeg, engine, start, 0, 10)
        lab.outlets.clear()
        eeg = lab.amplifier([f"Ch{i}" for i in range(len(SITES))])
        push(eeg, engine, start, 11, 20)
        assert "came back changed" in wait_until(lambda: live.notices("stream"))[0]
        lab.outlets.clear()
        eeg = lab.amplifier(sfreq=SFREQ / 2)
        push(eeg, engine, start, 21, 40, step=2)
    assert not np.isfinite(live.p_right(11, 21)).any()
    assert len(live.p_right(24, 39)) == pytest.approx(750, abs=2)
    assert np.isfinite(live.p_right(24, 39)).all()
    assert [len(part) for part in recorded_eeg(path)] == [2500, 2250, 2375]
    assert_identical(live, replayed(path, model))


def test_stalled_consumers_cost_no_sample_and_no_command(model, sound, tmp_path):
    eeg, cues, path = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf"
    awake, live, commands = threading.Event(), Heard(), []

    def stalled(output):
        awake.wait()
        live.append(output)

    with running(model, path, on_output=stalled) as (engine, _):
        try:
            _never_read, client = lab.listen("bci-features"), lab.listen("bci-commands")
            lab.send_at_once(eeg, cues)
            wait_until(lambda: engine.status().n_samples == len(recording().data))
            n_commands = len(sound.commands)
            wait_until(
                lambda: commands.extend(client.pull_chunk()[0]) or len(commands) == n_commands
            )
        finally:
            awake.set()
    same(live, sound)
    np.testing.assert_array_equal(*recorded_eeg(path), recording().data)


def test_an_exception_in_the_decoder_costs_no_recorded_sample(model, sound, tmp_path, monkeypatch):
    eeg, cues, path = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf"
    feed, failures = Pipeline.feed, [ZeroDivisionError("planted")]

    def failing(pipeline, event):
        if isinstance(event, Samples) and failures:
            raise failures.pop()
        return feed(pipeline, event)

    monkeypatch.setattr(Pipeline, "feed", failing)
    with running(model, path) as (engine, live):
        lab.send_at_once(eeg, cues)
        wait_until(lambda: engine.status().n_samples == len(recording().data))
    assert "planted" in live.notices("error")[0]
    assert sum(trial.command == trial.cue for trial in live.trials) >= 26
    np.testing.assert_array_equal(*recorded_eeg(path), recording().data)
    same(replayed(path, model), sound)
