"""Doubt about the signal goes on from one segment to the next, and each file replays alone."""

import numpy as np

from bci.live.engine import Segment
from bci.streams.lsl import local_clock
from tests.faults import lab
from tests.faults.person import SFREQ, Heard, assert_identical, recording, replayed, running
from tests.support import wait_until


def test_noise_from_the_last_block_is_withheld_in_the_next_and_in_its_replay(model, tmp_path):
    eeg, cues, start = lab.amplifier(), lab.triggers(), local_clock()
    data = recording().data[: 70 * SFREQ].copy()
    data[: 25 * SFREQ] = np.random.default_rng(0).normal(0, 10, data[: 25 * SFREQ].shape)

    def send(from_s, to_s):
        for second in range(from_s, to_s):
            for cue in recording().cues:
                if second <= cue.onset_s < second + 1:
                    cues.push_sample([f"cue/{cue.cue}"], start + cue.onset_s)
            rows = np.arange(second * SFREQ, (second + 1) * SFREQ)
            eeg.push_chunk(data[rows], list(start + rows / SFREQ))
        wait_until(lambda: engine.status().n_samples == to_s * SFREQ)

    with running(model, tmp_path / "1.xdf") as (engine, heard):
        assert eeg.wait_for_consumers(60) and cues.wait_for_consumers(60)
        send(0, 25)
        (warning,) = wait_until(lambda: engine.status().warnings)
        engine.switch(Segment(model, record=tmp_path / "2.xdf"))
        assert "noise" in warning and engine.status().warnings == (warning,)
        send(25, 70)
        wait_until(lambda: not engine.status().in_doubt)
    first, second = (replayed(tmp_path / name, model) for name in ("1.xdf", "2.xdf"))
    assert_identical(heard, Heard(first + second))
    # The EEG is sound from the second file's start, so only the stored doubt can withhold these.
    assert second.notices("mismatch") == [warning] and second.trials[0].p_right is None
    assert second.commands[0].time_s > 15
