import re
import shutil

import pytest

from bci import load_model
from bci.simulation import Participant, Traits, cue_schedule, simulate_events
from bci.simulation.xdf import write_xdf
from tests.support import bci, bci_json


def test_calibrate_writes_a_model_and_a_self_contained_report(files, tmp_path):
    name = "a&b.xdf"
    shutil.copy(files / "calibration.xdf", tmp_path / name)
    (tmp_path / "m.html").write_text("someone's earlier report")
    result = bci_json(
        "calibrate", tmp_path / name, "-o", tmp_path / "m.json", "--rest", files / "rest.xdf"
    )
    model = load_model(tmp_path / "m.json")
    assert (result["verdict"], result["decoder"], result["n_trials"]) == ("control", "default", 24)
    assert (result["accuracy"], result["p_value"]) == (model.accuracy, model.p_value)
    assert result["iaf_hz"] == pytest.approx(Participant(Traits(), cap="32").head.iaf_hz, abs=0.5)
    assert model.provenance["recordings"][0]["name"] == name
    assert (tmp_path / "m.html").read_text() == "someone's earlier report"
    page = (tmp_path / "m-2.html").read_text(encoding="utf-8")
    assert (
        "a&amp;b.xdf" in page
        and "plv-svm" in page
        and re.search(r"based on 4\d s of recorded", page)
    )
    sources = re.findall(r'(?:src|href)="(\w+):', page)
    assert set(sources) == {"data"} and len(sources) == 6 + ("What the decoder uses" in page)
    assert result["effect"]["text"] in page and result["effect"]["region"] == "posterior"


def test_every_choice_is_stored_in_the_model(files, tmp_path):
    choices = "--decoder lda --window 0.4,2 --max-trials 20 --bad po7,Fp1 --no-report"
    choices += " --plv-reference hjorth --plv-measure imaginary --units uV"
    bci("calibrate", files / "calibration.xdf", "-o", tmp_path / "m.json", *choices.split())
    model = load_model(tmp_path / "m.json")
    assert (model.decoder, model.window_s, model.n_trials) == ("lda", (0.4, 2), 20)
    assert (model.plv_reference, model.plv_measure, model.told.units) == (
        "hjorth",
        "imaginary",
        "uV",
    )
    assert not {"PO7", "Fp1"} & set(model.channels) and "PO8" not in model.sites.index_right
    assert [path.name for path in tmp_path.iterdir()] == ["m.json"]


def test_a_real_lateralized_rhythm_calibrates_and_replays_without_repeating_options(
    shared, tmp_path
):
    recording = shared / "formats" / "gdf" / "biosig_sample.gdf"
    told = ["--events", "left=769,right=770", "--left-roi", "Channel 1", "--right-roi", "Channel 3"]
    assert bci_json("calibrate", recording, "-o", tmp_path / "m.json", *told)["accuracy"] >= 0.85
    replayed = bci_json("replay", recording, "--model", tmp_path / "m.json")
    assert len(replayed["trials"]) == 40 and replayed["accuracy"] >= 0.85


@pytest.mark.parametrize(
    ("markers", "message"),
    [
        (cue_schedule(10), "Too few usable trials: 5 left and 5 right"),
        ([(t, "cue/left") for t in range(2, 80, 4)], "Only left cues"),
        (
            [(t, "S  7") for t in range(2, 20, 4)],
            "It has: 'S  7' (5). Give the cues' codes with --events",
        ),
    ],
)
def test_unfit_trials_get_one_message_and_no_model(markers, message, tmp_path):
    participant = Participant(Traits(), cap="openbci", sfreq=125)
    write_xdf(tmp_path / "r.xdf", simulate_events(participant, markers))
    done = bci("calibrate", tmp_path / "r.xdf", "-o", tmp_path / "m.json", status=2)
    assert message in done.stderr and done.stderr.count("Error:") == 1
    assert not (tmp_path / "m.json").exists()


@pytest.mark.parametrize(
    ("extra", "message"),
    [
        (["--window", "2,1"], "--window"),
        (["--alpha", "5"], "--alpha cannot be 5"),
        (["--decoder", "deep"], "plv-svm"),
        (["--bad", "Q9"], "'Q9'"),
    ],
)
def test_a_wrong_option_is_named(files, extra, message, tmp_path):
    arguments = [files / "calibration.xdf", "-o", tmp_path / "m.json", *extra]
    assert message in bci("calibrate", *arguments, status=2).stderr


def test_a_model_is_never_overwritten_and_a_recording_never_counted_twice(files, tmp_path):
    recording, before = files / "calibration.xdf", (files / "model.json").read_bytes()
    assert (
        "never overwritten"
        in bci("calibrate", recording, "-o", files / "model.json", status=2).stderr
    )
    assert (files / "model.json").read_bytes() == before
    shutil.copy(recording, tmp_path / "copy.xdf")
    twice = bci("calibrate", recording, tmp_path / "copy.xdf", "-o", tmp_path / "m.json", status=2)
    assert "the same EEG" in twice.stderr
