"""Each planted effect is found by a textbook measure, and is absent unless asked for."""

import numpy as np
import pytest

from bci.core.markers.names import fields_of
from bci.simulation import Participant, Traits, cue_schedule, simulate_recording
from tests.simulation.measures import (
    CLEAN,
    analytic,
    channel,
    cued_right,
    epochs,
    index,
    lda,
    log_power,
    marked,
    person,
)

TARGETS = {"targets": True, "attend_s": 1.2}
FEW_SITES = "PO7,PO8,POz"


def behavior(recording):
    """Each target's side (right is 1), reaction time and correctness."""
    targets, responses = marked(recording, "target/"), marked(recording, "response/")
    pairs = list(zip(targets, responses, strict=True))
    return (
        np.array([1 if target.text.startswith("target/right") else -1 for target in targets]),
        np.array([response.onset_s - target.onset_s for target, response in pairs]),
        np.array([fields_of(response.text)["correct"] == "1" for response in responses]),
    )


def test_the_topography_tells_eight_angles_apart():
    recording = person(160, {"cues": [str(45 * i) for i in range(8)]}, strength=3, **CLEAN)[1]
    features, angles = log_power(recording), np.array([float(c.cue) for c in recording.cues])
    errors = np.radians(lda().fit(features[:104], angles[:104]).predict(features[104:]))
    assert np.cos(errors - np.radians(angles[104:])).mean() > 0.6


def test_the_onset_follows_the_condition_and_is_earlier_on_fast_trials():
    design = {"conditions": ["easy", "hard"], **TARGETS}
    onsets = {"condition_onsets_s": {"easy": 0.2, "hard": 0.5}, "onset_spread_s": 0.1}
    _, planted = person(40, design, cap=FEW_SITES, **onsets, **CLEAN)
    _, plain = person(40, design, cap=FEW_SITES, strength=0, **onsets, **CLEAN)
    changed = epochs(planted, (planted.data != plain.data).any(axis=1), 0, 1)
    onset_s = changed.argmax(axis=1) / planted.sfreq
    hard = np.array(["hard" in mark.text for mark in marked(planted, "trial/start")])
    assert onset_s[~hard].mean() == pytest.approx(0.2, abs=0.04)
    assert onset_s[hard].mean() == pytest.approx(0.5, abs=0.04)
    assert np.corrcoef(onset_s[hard], behavior(planted)[1][hard])[0, 1] > 0.5


def test_coupling_is_contralateral_lagged_and_leaves_power_alone():
    lagged, powers = {}, {}
    for coupling in (0, 0.9):
        recording = person(80, cap="Fz,PO3,PO4", strength=0, coupling=coupling, **CLEAN)[1]
        trials = epochs(recording, analytic(recording, recording.channels), 0.5, 2.5)
        locking = np.exp(1j * np.angle(trials[..., :1] * trials[..., 1:].conj())).mean(axis=1)
        opposite = np.where(cued_right(recording)[:, None], locking, locking[:, ::-1])
        lagged[coupling] = opposite.mean(axis=0).imag
        powers[coupling] = np.mean(np.abs(trials) ** 2, axis=(0, 1))
    assert np.abs(lagged[0]).max() < 0.08
    assert lagged[0.9][0] > max(0.2, lagged[0.9][1] + 0.1)
    np.testing.assert_allclose(powers[0.9], powers[0], rtol=0.1)


def test_eyes_move_toward_the_cue_on_the_chosen_share_of_trials():
    participant = Participant(Traits(eye_share=0.5, eye_deg=4, **CLEAN), sfreq=125, eog=True)
    recording = simulate_recording(participant, cue_schedule(60), gaze=True)
    toward = np.where(cued_right(recording), 1, -1)
    moved = np.array([attention.eyes_moved for attention in participant.attended])
    assert 20 < moved.sum() < 40
    for trace, size, tolerance in (
        (recording.gaze, 4, 0.05),
        (channel(recording, "HEOG"), 64, 2),
        (channel(recording, "F8") - channel(recording, "F7"), 40, 8),
    ):
        steps = epochs(recording, trace, 0.5, 2.5).mean(axis=1) * toward
        assert steps[moved].mean() == pytest.approx(size, abs=tolerance)
        assert steps[~moved].mean() == pytest.approx(0, abs=tolerance)


@pytest.mark.parametrize("depth", [0, 1])
def test_the_stimulus_code_follows_the_rhythms_phase(depth):
    design = {"cues": ["left"], "gratings": True}
    traits = {"rhythm_hz": 6, "phase_depth": depth, **CLEAN}
    _, coded = person(20, design, cap=FEW_SITES, code_uv=2, **traits)
    _, plain = person(20, design, cap=FEW_SITES, code_uv=0, **traits)
    shown = marked(coded, "stimulus/")
    signs = np.array([1 if "left=cw" in mark.text else -1 for mark in shown])[:, None]
    code = epochs(coded, channel(coded, "PO8") - channel(plain, "PO8"), 0.2, 2, shown) * signs
    phase = np.angle(epochs(plain, analytic(plain, ["POz"], (4.5, 7.5))[:, 0], 0.2, 2, shown))
    assert code.mean() > 1
    assert 2 * np.mean(code * np.cos(phase)) / code.mean() == pytest.approx(depth, abs=0.25)


def test_gratings_induce_gamma():
    participant, recording = person(10, {"gratings": True}, cap=FEW_SITES, sfreq=250, **CLEAN)
    band = participant.head.gamma_hz + np.array([-8, 8])
    power = np.abs(analytic(recording, ["POz"], band)) ** 2
    assert epochs(recording, power, 0.7, 2.4).mean() > 1.5 * epochs(recording, power, 0, 0.4).mean()


def test_reaction_time_follows_the_phase_at_the_target():
    recording = person(120, TARGETS, cap=FEW_SITES, rhythm_hz=6, phase_rt_s=0.05, **CLEAN)[1]
    rhythm = analytic(recording, ["POz"], (4.5, 7.5))[:, 0]
    phase = np.angle(epochs(recording, rhythm, 0, 0.008, marked(recording, "target/"))[:, 0])
    slope = np.polyfit(np.cos(phase), behavior(recording)[1], 1)[0]
    assert slope == pytest.approx(-0.05, abs=0.02)


@pytest.mark.parametrize("planted", [False, True])
def test_an_index_toward_the_target_speeds_and_helps_only_if_planted(planted):
    traits = {"index_rt_s": 0.1 * planted, "index_gain": 1.5 * planted}
    no_validity = {"validity_rt_s": 0, "validity_gain": 0}
    design = {**TARGETS, "eases": [1]}
    recording = person(400, design, cap=FEW_SITES, strength=2, **traits, **no_validity)[1]
    side, reaction_s, correct = behavior(recording)
    before = epochs(recording, index(recording), -0.5, 0, marked(recording, "target/"))
    toward = before.mean(axis=1) * side
    speeding, helping = np.corrcoef([toward, -reaction_s, correct])[0, 1:]
    assert (speeding > 0.15, helping > 0.15) == (planted, planted)


def test_answers_show_a_psychometric_function_and_a_validity_effect():
    design = {**TARGETS, "eases": [0.2, 1, 3], "valid_share": 0.5}
    recording = person(450, design, cap="Oz", validity_rt_s=0.06, lapse_share=0)[1]
    side, reaction_s, correct = behavior(recording)
    ease = np.array([float(fields_of(t.text)["ease"]) for t in marked(recording, "target/")])
    shares = [correct[ease == level].mean() for level in (0.2, 1, 3)]
    assert shares == pytest.approx([0.5, 0.77, 0.99], abs=0.1)
    valid = (side == 1) == cued_right(recording)
    assert reaction_s[~valid].mean() - reaction_s[valid].mean() == pytest.approx(0.06, abs=0.015)


def test_an_unseen_target_gets_no_press_where_none_is_a_choice():
    participant = Participant(cap="Oz")
    participant.hear("target/left/answer=left/choices=left,right,none/ease=0", 0.5)
    participant.hear("target/none/answer=none/choices=left,right", 2.0)
    markers = [answer.marker for answer in participant.read(1000).answers]
    assert markers == ["response/none/correct=0", "response/none/correct=1"]


def test_a_free_cue_is_followed_to_a_side_of_the_persons_own():
    participant, recording = person(40, {"cues": ["free"]}, cap=FEW_SITES, strength=3, **CLEAN)
    right = np.array([attention.angle_deg == 0 for attention in participant.attended])
    values = epochs(recording, index(recording), 0.6, 2.5).mean(axis=1)
    assert 10 < right.sum() < 30
    assert values[right].mean() > values[~right].mean() + 0.15
