"""The outcomes that a sham session takes from its donor."""

import json

import pytest
from pydantic import TypeAdapter

from bci.core.errors import InputError
from bci.live.sham import ShamOutcome
from bci.session.setup.donor import read_donor
from tests.session.planted import FORMATS, Planted, trials_with, undecoded


def test_the_scored_decoded_cued_trials_are_taken_in_order_relative_to_their_cue(tmp_path):
    first, second = undecoded(trials_with(2, 4), 1), trials_with(0, 3)
    second[0] |= {"p_right": 0.75, "command": None, "decided_s": None}
    second[1]["cue"] = "free"
    session = Planted(tmp_path, "P01", 1).block("calibration", first, withdrawn=(3,), decoded=True)
    session.block("practice", trials_with(2, 2)).block("online", second)
    found = read_donor(session.path).outcomes
    assert [(round(o.p_cued, 9), o.command, o.decided_s) for o in found] == [
        (0.9, "correct", 2.0),
        (0.1, "wrong", 2.0),
        (0.25, None, None),
        (0.1, "wrong", 2.0),
    ]
    stored = TypeAdapter(tuple[ShamOutcome, ...])
    assert stored.validate_json(stored.dump_json(found)) == found


def test_a_session_of_format_1_can_be_the_donor():
    assert len(read_donor(FORMATS / "session-1").outcomes) == 1


def test_a_folder_that_cannot_be_the_donor_is_refused_with_the_reason(tmp_path):
    empty = Planted(tmp_path, "P01", 1).block("calibration", trials_with(4, 4))
    sham = Planted(tmp_path, "P01", 2, sham_from="P02/session-01").online(4, 4)
    damaged = Planted(tmp_path, "P01", 3).online(4, 4)
    (damaged.path / "session.json").write_text(json.dumps({"format": 99}))
    reasons = {tmp_path / "P01": "no session", tmp_path / "absent": "no session"}
    reasons |= {empty.path: "no cued trial", sham.path: "sham feedback itself"}
    for folder, words in (reasons | {damaged.path: "damaged"}).items():
        with pytest.raises(InputError, match=words):
            read_donor(folder)
