"""Faults written by hand with plain pylsl, and other programs as sources and readers."""

import time

import mne_lsl
import numpy as np
import pytest

from bci.core.inputs import ReadOptions
from bci.decoding.outputs import FEATURE_NAMES
from bci.streams.lsl import local_clock
from tests.faults import lab
from tests.faults.expected import same
from tests.faults.person import (
    CODES,
    SFREQ,
    SITES,
    assert_identical,
    recorded_eeg,
    recording,
    replayed,
    running,
)
from tests.support import wait_until


def test_counts_with_odd_labels_and_integer_cues_give_integer_commands(model, sound, tmp_path):
    labels = ["Packet", *(f"EEG {name.upper()}-REF" for name in SITES[::-1]), "ACC_X"]
    counts = np.rint((recording().data[:, ::-1].astype(float) + 75_000) / 0.02235)
    data = np.column_stack([np.arange(len(counts)) % 256, counts, counts[:, 0] * 0]).astype("i4")
    eeg = lab.amplifier(labels, unit="counts", number_format="int32", source_id="same")
    cues = lab.triggers("int16", source_id="same")
    path, options, codes = tmp_path / "r.xdf", ReadOptions(events=CODES), []
    with running(model, path, options, command_codes=True) as (engine, live):
        openvibe = lab.listen("bci-command-codes")
        lab.send_at_once(eeg, cues, data, codes=(1, 2))
        wait_until(lambda: engine.status().n_samples == len(data) and len(live.trials) == 32)
        wait_until(
            lambda: codes.extend(openvibe.pull_chunk()[0]) or len(codes) == len(live.commands)
        )
    same(live, sound)
    assert codes == [[{"left": 769, "right": 770}[c.command]] for c in live.commands]
    assert_identical(live, replayed(path, model, options))
    np.testing.assert_array_equal(*recorded_eeg(path), data)


def test_cues_land_on_eeg_in_unix_time_through_a_reset(model, tmp_path):
    eeg, cues, path, onsets_s = lab.amplifier(), lab.triggers(), tmp_path / "r.xdf", [1.5, 3.5]
    with running(model, path) as (engine, live):
        assert eeg.wait_for_consumers(60) and cues.wait_for_consumers(60)
        start = local_clock()
        to_unix = time.time() - start
        due = [start + onset_s for onset_s in onsets_s]
        for data, times in lab.in_real_time(start, 0, 4):
            eeg.push_chunk(data, list(times + (to_unix if times[0] < start + 2.2 else 1 - start)))
            if due and times[-1] > due[0] + 0.3:
                cues.push_sample(["cue/left"], due.pop(0))
        wait_until(lambda: engine.status().n_samples == 4 * SFREQ)
    assert [trial.onset_s for trial in live.trials] == pytest.approx(onsets_s, abs=0.04)
    assert live.updates[-1].stamp == pytest.approx(start + 4, abs=0.1)
    assert not live.notices("loss")
    assert_identical(live, replayed(path, model))


def test_bursts_stamped_by_lsl_on_arrival_are_not_called_loss(model, tmp_path):
    eeg, path = lab.amplifier(), tmp_path / "r.xdf"
    with running(model, path) as (engine, live):
        assert eeg.wait_for_consumers(60)
        for data, _ in lab.in_real_time(local_clock(), 0, 5, step=125):
            for row in data:
                eeg.push_sample(row)
        wait_until(lambda: engine.status().n_samples == 5 * SFREQ)
    assert not live.notices("loss") + live.notices("rate")
    assert len(live.updates) == pytest.approx(5 * 50, abs=2)
    assert np.isfinite(live.p_right(2)).all()
    assert_identical(live, replayed(path, model))


def test_mne_lsl_plays_to_us_and_reads_our_features(model, tmp_path):
    raw, path = recording().to_raw(), tmp_path / "r.xdf"
    raw.crop(2, 60)
    player = mne_lsl.player.PlayerLSL(raw, chunk_size=10, name="player", annotations=True).start()
    try:
        with running(model, path) as (_, live):
            reader = mne_lsl.stream.StreamLSL(10, name="bci-features").connect(timeout=60)
            wait_until(lambda: live.trials)
            features, names = reader.get_data(reader.n_new_samples / 50)[0], reader.ch_names
            reader.disconnect()
    finally:
        player.stop()
    assert names == list(FEATURE_NAMES)
    read = features[0][np.isfinite(features[0])]
    assert len(read) > 20 and np.isin(read, live.p_right().astype("f4")).all()
    # The engine joined a stream under way, so its first sample is found in the file played.
    (data,) = recorded_eeg(path)
    first = np.abs(recording().data - data[0] * 1e6).max(axis=1).argmin()
    np.testing.assert_allclose(data * 1e6, recording().data[first : first + len(data)], atol=1e-3)
    onset_s = first / SFREQ + live.trials[0].onset_s
    cue = min(recording().cues, key=lambda cue: abs(cue.onset_s - onset_s))
    assert (live.trials[0].cue, onset_s) == (cue.cue, pytest.approx(cue.onset_s, abs=2 / SFREQ))
    assert_identical(live, replayed(path, model))
