import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path

import mne_bids
import numpy as np
import pytest

from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.recordings.bids.entities import Entities, entities_of
from bci.recordings.bids.writer import export_run
from bci.recordings.loading import load_recording
from bci.recordings.recording import Annotation, Recording
from tests.recordings.samples import eeg, eeg_xml, header, noise, xdf
from tests.support import bci, bci_json

PLACE = Entities("01", None, "attention")
TEXTS = ["block/start", "cue/left", "trial/start", "7", "=1+1", "two\tcells", "größer, als"]


@pytest.fixture
def recording():
    data = noise(1000, 3).astype("f4")
    data[300:350] = np.nan
    onsets_s = [-0.01, 1.0, 1.0, 1.5, 2.0, 2.5, 3.996]
    markers = [*map(Annotation, onsets_s, TEXTS), Annotation(60.0, "long after")]
    channels, kinds = ("O1", "O2", "HEOG"), ("eeg", "eeg", "eog")
    gaze = np.linspace(-1, 1, 1000)
    return Recording("r", 250.0, channels, kinds, data, tuple(markers), gaze, marked_bad=("O2",))


def read_back(path):
    return mne_bids.read_raw_bids(mne_bids.get_bids_path_from_fname(path), verbose="error")


def contents(root):
    return {path: path.read_bytes() for path in root.rglob("*") if path.is_file()}


def test_mne_bids_reads_an_export_back_whole(tmp_path, recording):
    run = export_run(recording, tmp_path, PLACE, line_hz=50)
    raw = read_back(run.path)
    assert raw.ch_names == ["O1", "O2", "HEOG", "gaze_x"]
    assert raw.get_channel_types() == ["eeg", "eeg", "eog", "misc"]
    assert (raw.info["sfreq"], raw.info["line_freq"], raw.info["bads"]) == (250, 50, ["O2"])
    assert np.allclose(raw.get_data()[:3].T * 1e6, recording.data, atol=1e-4, equal_nan=True)
    assert np.allclose(raw.get_data()[3], recording.gaze, atol=1e-6)
    events = [(m["description"], m["onset"], m["duration"]) for m in raw.annotations]
    assert {(text, round(onset, 3), round(length, 3)) for text, onset, length in events} == {
        ("block/start", 0, 0),
        ("cue/left", 1, 0),
        ("trial/start", 1, 0),
        ("BAD_lost", 1.2, 0.2),
        ("7", 1.5, 0),
        ("'=1+1", 2, 0),
        ("two cells", 2.5, 0),
        ("größer, als", 3.996, 0),
    }
    assert "1 markers lie outside" in run.notices[0]


def test_we_read_our_export_back_and_no_name_turns_into_a_code(tmp_path, recording):
    path = export_run(recording, tmp_path, PLACE).path
    again = load_recording(path, ReadOptions(events={"left": ("1",), "right": ("2",)}))
    assert (again.channels, again.kinds) == (recording.channels, recording.kinds)
    assert np.allclose(again.data, recording.data, atol=1e-4, equal_nan=True)
    assert [(round(cue.onset_s, 3), cue.text) for cue in again.cues] == [(1.0, "cue/left")]


def test_a_second_export_adds_and_replaces_nothing(tmp_path, recording):
    first = export_run(recording, tmp_path, PLACE)
    (tmp_path / "participants.tsv").write_text("participant_id\tage\nsub-01\t31")
    (tmp_path / "README").write_text("My own words")
    before = contents(tmp_path)
    assert export_run(recording, tmp_path, PLACE) == replace(first, new=False, notices=())
    assert contents(tmp_path) == before
    other = replace(recording, data=recording.data + 1, annotations=())
    assert "run-02" in export_run(other, tmp_path, PLACE).path.name
    export_run(other, tmp_path, replace(PLACE, subject="02"))
    after = contents(tmp_path)
    assert all(after[path].startswith(content) for path, content in before.items())
    assert (tmp_path / "participants.tsv").read_text().endswith("sub-01\t31\nsub-02\tn/a\n")


def test_labels_come_from_options_then_from_the_path():
    path = Path("data/sub-07/ses-b/eeg/sub-07_ses-b_task-posner_run-1_eeg.edf")
    assert entities_of([path], None, None, None) == [Entities("07", "b", "posner")]
    assert entities_of([path], "P_1", "2", "cued") == [Entities("P1", "2", "cued")]
    assert entities_of([Path("p1_rest.edf")], None, None, None) == [
        Entities("01", None, "rest", True)
    ]
    with pytest.raises(InputError, match="--participant"):
        entities_of([path], "../", None, None)


def test_two_people_are_never_merged_into_one_subject(tmp_path):
    paths = [tmp_path / name / "session-01" / "001_rest.xdf" for name in ("P-1", "P1")]
    for path in paths:
        path.parent.mkdir(parents=True)
        path.with_name("session.json").touch()
    with pytest.raises(InputError, match="both become sub-P1"):
        entities_of(paths, None, None, None)


def test_session_folders_and_other_files_make_a_data_set_that_the_validator_passes(tmp_path):
    session, root = tmp_path / "P01" / "session-02", tmp_path / "bids"
    (session / "between").mkdir(parents=True)
    (session / "session.json").write_text("{}")
    names = ["001_rest", "between/002_between", "003_calibration-1", "004_calibration-2"]
    for i, name in enumerate(names):
        xdf(session / f"{name}.xdf", header(1, eeg_xml()), eeg(1, i, 300))
    runs = bci_json("export", session, "--bids", root)["runs"]
    assert [Path(run["path"]).name for run in runs] == [
        f"sub-P01_ses-02_task-{task}_eeg.vhdr"
        for task in ("rest_run-01", "calibration_run-01", "calibration_run-02")
    ]
    rows = [f"{a},{b},{i // 100 % 3}" for i, (a, b) in enumerate(noise(600, 2))]
    (tmp_path / "r.csv").write_text("\n".join(["a,b,marker", *rows]))
    options = ["--sfreq", 200, "--channels", "P3,P4", "--units", "uV", "--events", "left=1,right=2"]
    labels = ["--participant", "P02", "--session", "a", "--task", "posner", "--line-freq", 60]
    (run,) = bci_json("export", tmp_path / "r.csv", "--bids", root, *options, *labels)["runs"]
    raw = read_back(run["path"])
    assert (raw.ch_names, raw.info["line_freq"]) == (["P3", "P4"], 60)
    assert Counter(raw.annotations.description) == {"cue/left": 2, "cue/right": 2}
    validator = Path(sys.executable).with_name("bids-validator-deno")
    done = subprocess.run([validator, root, "--json"], capture_output=True, text=True)
    result = json.loads(done.stdout)
    assert [issue for issue in result["issues"]["issues"] if issue["severity"] == "error"] == []
    assert sorted(result["summary"]["subjects"]) == ["P01", "P02"]


def test_a_mistyped_path_is_refused_before_anything_is_written(tmp_path):
    good = xdf(tmp_path / "r.xdf", header(1, eeg_xml()), eeg(1, 0, 300))
    done = bci("export", good, tmp_path / "typo.xdf", "--bids", tmp_path / "bids", status=2)
    assert "typo.xdf" in done.stderr and not (tmp_path / "bids").exists()
