"""The OpenBCI GUI gives all its streams the source ID `openbcigui`."""

import numpy as np

from bci.core.inputs import ReadOptions
from bci.streams.discovery import find_eeg, key_of, list_streams
from bci.streams.outlets import number_outlet
from tests.faults import lab
from tests.faults.person import SFREQ, SITES, recorded_eeg, running
from tests.support import wait_until


def start_gui(*names):
    lab.outlets += [number_outlet(n, "EEG", SITES, SFREQ, source_id="openbcigui") for n in names]


def test_the_picker_s_keys_tell_the_streams_apart():
    start_gui("obci_eeg1", "obci_eeg2", "obci_eeg2")
    streams = wait_until(lambda: len(seen := list_streams()) == 3 and seen)
    keys = [key_of(stream, streams) for stream in streams]
    assert keys[0] == "obci_eeg1" and [find_eeg(key, 30)[0] for key in keys] == streams


def test_after_a_restart_the_stream_of_the_same_name_is_taken_up(tmp_path):
    start_gui("obci_eeg1", "obci_eeg2")
    with running(None, tmp_path / "r.xdf", ReadOptions(stream="obci_eeg2")) as (engine, live):
        lab.outlets.clear()
        start_gui("obci_eeg1")
        wait_until(lambda: live.notices("silence"))
        assert not lab.outlets[0].wait_for_consumers(1.5)
        start_gui("obci_eeg2")
        assert lab.outlets[1].wait_for_consumers(60)
        lab.outlets[1].push_chunk(np.full((10, len(SITES)), 2, "f4"))
        wait_until(lambda: engine.status().n_samples == 10)
    np.testing.assert_array_equal(*recorded_eeg(tmp_path / "r.xdf"), np.full((10, len(SITES)), 2))
