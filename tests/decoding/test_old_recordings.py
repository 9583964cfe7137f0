"""A recording of each format, made live. Formats 1 and 2 have jitter and a lost packet."""

import json

import pytest
import pyxdf

from tests.support import ROOT, bci_json

FORMATS = ROOT / "tests" / "formats"
MODEL = ("--model", FORMATS / "model-1" / "default.json")


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("recording-1-live.xdf", MODEL),
        ("recording-2.xdf", MODEL),
        # It begins with that model, and changes to another after its second trial.
        ("recording-3.xdf", MODEL),
        ("recording-3.xdf", ()),
    ],
)
def test_a_recording_replays_to_the_trials_that_it_holds(name, options):
    (stream,), _ = pyxdf.load_xdf(FORMATS / name, select_streams=[{"name": "bci-trials"}])
    live = [json.loads(text) for (text,) in stream["time_series"]]
    again = bci_json("replay", FORMATS / name, *options)
    assert len(live) == 4 and all(trial["command"] for trial in live)
    for key in ("command", "decided_s", "onset_s", "p_right"):
        assert [t[key] for t in again["trials"]] == pytest.approx([t[key] for t in live], abs=1e-9)


def test_a_recording_of_format_4_replays_with_the_doubt_that_it_began_with():
    """Its EEG is sound throughout, but the block before it had been called noise."""
    path = FORMATS / "recording-4.xdf"
    (stream,), _ = pyxdf.load_xdf(path, select_streams=[{"name": "bci-trials"}])
    live = [json.loads(text) for (text,) in stream["time_series"]]
    assert live[0]["p_right"] is None and live[-1]["command"]
    again = bci_json("replay", path)
    for key in ("command", "decided_s", "onset_s", "p_right"):
        assert [t[key] for t in again["trials"]] == pytest.approx([t[key] for t in live], abs=1e-9)
