"""Known answers on semi-synthetic and real EEG."""

import numpy as np
import pytest

from bci.analysis import lateralization
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.core.markers.names import parse_events
from bci.recordings.loading import load_recording
from benchmarks.confounds import with_gaze, with_muscle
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
    ("name", "verdict", "failed"),
    [
        ("attention/no_attention", "no-control", ()),
        ("attention/eye_mover", "eye-confound", ("eyes",)),
        ("confounds/neck", "muscle-confound", ("muscle",)),
        ("confounds/bilateral", "control", ("lateralization",)),
        ("confounds/carry_over", "no-control", ("sequence",)),
    ],
)
def test_what_imitates_attention_is_named(shared, name, verdict, failed):
    model = calibrate([load_recording(shared / f"{name}.edf")], Options()).model
    assert (model.verdict, model.checks.named("failed")) == (verdict, failed)


def test_jaw_tone_after_one_cue_is_a_muscle_confound(shared, few_permutations):
    idle = load_recording(shared / "attention" / "no_attention.edf")
    tense = with_muscle(idle, "jaw", "motor_units", 5, np.random.default_rng(0))
    assert calibrate([tense], Options(decoder="index")).model.verdict == "muscle-confound"


def test_saccades_that_are_the_rule_are_still_saccades(shared):
    idle = load_recording(shared / "attention" / "no_attention.edf")
    with pytest.raises(InputError, match=r"1[12]\d of 120 trials have a saccade"):
        lateralization(with_gaze(idle, np.full(120, 25)), n_permutations=19)


@pytest.mark.parametrize(
    "runs", ["1203_run1", "1203_run2", "1203*", "1308*", "1401_run1", "1401_run2", "1401*"]
)
def test_no_real_muse_recording_gets_control(shared, runs):
    read = ReadOptions(parse_events("left=1,right=2"))
    recordings = [load_recording(path, read) for path in sorted(shared.glob(f"muse/id{runs}.csv"))]
    assert calibrate(recordings, Options(read=read)).model.verdict != "control"


@pytest.mark.parametrize("number", [1, 3, 4, 6, 9, 10, 11, 12, 13, 14, 16, 17])
def test_real_looks_toward_a_target_are_an_eye_confound(shared, number, few_permutations):
    recording = load_recording(shared / "lateral" / f"S{number:03}.edf")
    result = calibrate([recording], Options())
    assert result.model.checks.eyes.state == "failed"
    assert result.model.verdict == "eye-confound" or not result.validation.above_chance
