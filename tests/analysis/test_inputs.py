"""From files and markers to participants and trials."""

import numpy as np
import pytest

from bci.analysis.people import group_recordings
from bci.core.errors import InputError
from bci.core.markers.names import cue_of
from bci.recordings.recording import Annotation, Recording
from bci.trials.table import counted, translations, trial_table


def grouped(root, files, arguments=None):
    for name in files:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()
    groups = group_recordings([root / name for name in arguments or files])
    return {group.name: (group.rule, [path.name for path in group.sources]) for group in groups}


def test_bids_runs_group_by_their_subject_label(tmp_path):
    runs = [f"sub-0{s}/eeg/sub-0{s}_task-a_run-{r}_eeg.edf" for s in (1, 2) for r in (1, 2)]
    found = grouped(tmp_path, [*runs, f"derivatives/{runs[0]}"], ["."])
    assert {name: len(files) for name, (_, files) in found.items()} == {"sub-01": 2, "sub-02": 2}


def test_sessions_group_by_their_participants_folder(tmp_path):
    days = ("ann/1", "ann/2", "bo/1")
    files = [f"{day}/{name}" for day in days for name in ("session.json", "001_rest.xdf")]
    assert grouped(tmp_path, files, ["."]) == {
        "ann": ("session folder", ["001_rest.xdf"] * 2),
        "bo": ("session folder", ["001_rest.xdf"]),
    }


def test_a_folder_is_one_participant_and_its_tables_are_no_recordings(tmp_path):
    found = grouped(tmp_path, ["p/a.edf", "p/b.edf", "p/log.csv"], ["p"])
    assert found == {"p": ("folder given", ["a.edf", "b.edf"])}


def test_other_files_are_a_participant_each_and_count_once(tmp_path):
    found = grouped(tmp_path, ["a/x.edf", "b/x.edf", "a/x.edf", "group.edf"])
    assert list(found) == ["x", "x-2", "group-2"]
    assert all(len(files) == 1 for _, files in found.values())


def test_an_empty_folder_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds no recording"):
        group_recordings(tmp_path)


def trials_of(markers, foreign=None):
    timed = markers if isinstance(markers[0], tuple) else enumerate(markers)
    annotations = tuple(Annotation(float(t), text, cue_of(text, {})) for t, text in timed)
    recording = Recording("r", 100.0, ("O1",), ("eeg",), np.zeros((1, 1)), annotations)
    return counted(trial_table([recording], foreign))


def test_our_markers_give_validity_level_and_reaction_time():
    first, second = trials_of(
        [
            "trial/start/condition=easy",
            "cue/135",
            "stimulus/left=cw/right=ccw",
            "target/135/answer=a/choices=a,b,c,d/level=0.3",
            "response/a/correct=1",
            "trial/start",
            "cue/left",
            "target/right/answer=seen/choices=seen",
            "response/none/correct=0",
        ]
    ).to_dict("records")
    expected = {"condition": "easy", "side": "left", "valid": 1, "level": 0.3, "rt_s": 1}
    expected |= {"n_choices": 4, "response": "a", "shown_right": "ccw", "correct": 1}
    assert {key: first[key] for key in expected} == expected
    assert (second["valid"], second["correct"], second["n_choices"]) == (0, 0, 1)
    assert np.isnan(second["rt_s"]) and not second["condition"]


def test_practice_and_repeated_trials_are_left_out():
    markers = ["block/practice/start", "cue/left", "block/practice/end", "cue/right"]
    assert trials_of([*markers, "trial/repeat", "cue/90"])["cue"].tolist() == ["90"]


@pytest.mark.parametrize("order", [1, -1])
def test_a_search_array_is_one_trial_and_neither_valid_nor_invalid(order):
    trials = trials_of([(t, text) for t in (1, 4) for text in ["cue/45", "target/45"][::order]])
    assert trials["target"].tolist() == trials["cue"].tolist() == ["45", "45"]
    assert trials["valid"].isna().all()


def test_a_target_after_a_neutral_cue_does_not_join_the_trial_before():
    trials = trials_of(["cue/left", "cue/neutral", "target/left"])
    assert trials["target"].tolist() == ["", "left"]
    assert trials["valid"].isna().all()


def test_another_programs_codes_give_the_same_trials_and_silence_is_a_miss():
    foreign = translations({"left": ["11"]}, {"correct": ["hit"]}, {"cw+ccw": ["7"]})
    trials = trials_of(["cue_left", "7", "S 11", "hit", "cue_left", "target_right"], foreign)
    assert trials[["valid", "correct"]].to_numpy().tolist() == [[1, 1], [0, 0]]
    assert trials["shown_right"].tolist() == ["ccw", ""]


def test_any_order_of_markers_parses_and_loses_no_cue():
    texts = ["cue/left", "cue/", "target/nan", "target/90/level=inf", "response/", "response"]
    texts += ["stimulus/left=", "stimulus", "trial/start", "trial", "block/", "block/x/end", ""]
    rng = np.random.default_rng(0)
    for _ in range(30):
        markers = [str(text) for text in rng.choice(texts, 40)]
        assert (trials_of(markers)["cue"] == "left").sum() == markers.count("cue/left")
