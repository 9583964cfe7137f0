import os

import pytest

from bci.core.errors import InputError
from bci.streams.discovery import Found, eeg_candidates, find_eeg
from bci.streams.outlets import number_outlet
from tests.support import bci, bci_json


def test_the_command_lists_a_stream_and_a_missing_one_is_named_with_those_seen():
    outlet = number_outlet("Ämp <1>", "EEG", ["O1", "O2"], 256, source_id="sn1")
    try:
        (listed,) = bci_json("streams")["streams"]
        with pytest.raises(InputError, match=r"called 'other' was found.*Ämp <1>.*bci simulate"):
            find_eeg("other", 0)
    finally:
        del outlet
    del listed["hostname"]
    assert listed == {
        "name": "Ämp <1>",
        "type": "EEG",
        "source_id": "sn1",
        "n_channels": 2,
        "sfreq": 256,
    }


def test_a_stream_is_chosen_by_type_name_or_source_id():
    def stream(name, kind, role):
        return Found(name, kind, f"{name}-id", "host", 4, 250.0, role, name + kind, None)

    eeg, untyped = stream("amp", "EEG", "eeg"), stream("player", "", "eeg")
    motion, odd = stream("amp", "Accelerometer", "other"), stream("odd", "Data", "other")
    streams = [motion, untyped, eeg, odd]
    assert eeg_candidates(streams, None) == eeg_candidates(streams, "amp") == [eeg]
    assert eeg_candidates(streams, "player-id") == eeg_candidates([untyped, odd], None) == [untyped]
    assert eeg_candidates(streams, "odd") == [odd]


def test_a_configuration_that_is_missing_is_refused_before_lsl_starts(tmp_path):
    environment = os.environ | {"LSLAPICFG": str(tmp_path / "gone.cfg")}
    assert "LSLAPICFG" in bci("streams", status=2, env=environment).stderr
