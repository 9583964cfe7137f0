"""Known answers on semi-synthetic and real EEG."""

import numpy as np
import pytest

from bci.core.inputs import ReadOptions
from bci.core.markers.names import parse_events
from bci.recordings.loading import load_recording
from calibration.options import Options
from calibration.training import calibrate
from tests.people import accuracy, decode, stretch


@pytest.mark.parametrize(("n_trials", "target"), [(120, 0.735), (40, 0.71)])
def test_six_people_reach_the_target_accuracy(shared, n_trials, target, request):
    if n_trials < 120:
        request.getfixturevalue("few_permutations")
    accuracies = []
    for number in range(1, 7):
        train, test = (
            load_recording(shared / "attention" / f"p{number}_{part}.edf")
            for part in ("calibration", "test")
        )
        model = calibrate(
            [stretch(train, 0, train.cues[n_trials - 1].onset_s + 3)], Options()
        ).model
        accuracies.append(accuracy(decode(model, test)))
        assert n_trials < 120 or model.verdict == "control"
    assert np.mean(accuracies) >= target


@pytest.mark.parametrize(
    ("name", "verdict"), [("no_attention", "no-control"), ("eye_mover", "eye-confound")]
)
def test_the_two_impostors_are_seen_through(shared, name, verdict):
    recording = load_recording(shared / "attention" / f"{name}.edf")
    assert calibrate([recording], Options()).model.verdict == verdict


@pytest.mark.parametrize(
    "runs", ["1203_run1", "1203_run2", "1203*", "1308*", "1401_run1", "1401_run2", "1401*"]
)
def test_no_real_muse_recording_gets_control(shared, runs):
    read = ReadOptions(parse_events("left=1,right=2"))
    recordings = [load_recording(path, read) for path in sorted(shared.glob(f"muse/id{runs}.csv"))]
    assert calibrate(recordings, Options(read=read)).model.verdict != "control"


@pytest.mark.parametrize("name", ["S001", "S009", "S014"])
def test_real_looks_toward_a_target_are_noticed(shared, name, few_permutations):
    result = calibrate([load_recording(shared / "lateral" / f"{name}.edf")], Options())
    assert result.judgement.confounds.eyes.significant
