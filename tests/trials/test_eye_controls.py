"""The saccade criterion and the conditional test, on signals made in plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from bci.trials.conditional import p_beyond
from bci.trials.eyes import EyeSignals, saccades
from bci.trials.table import trial_table
from tests.calibration import planted


def rejections(eye_d, leak, effect, n_trials=80, n_people=200):
    """The share of people with p ≤ 0.05, whose scores are leak × eyes + effect × side + noise."""
    rng = np.random.default_rng(0)
    p_values = []
    for _ in range(n_people):
        side = rng.choice([-1, 1], n_trials)
        eyes = eye_d * side + rng.normal(size=n_trials)
        scores = leak(eyes) + effect * side + rng.normal(size=n_trials)
        p_values.append(p_beyond(scores, eyes, side > 0))
    return np.mean(np.array(p_values) <= 0.05)


@pytest.mark.parametrize(("eye_d", "leak"), [(0.5, np.positive), (1.5, np.positive), (1, np.tanh)])
def test_scores_that_only_follow_the_eyes_pass_at_the_nominal_rate(eye_d, leak):
    # A true rate of 5 % stays under 10 % of 200 people 999 times in 1000.
    assert rejections(eye_d, leak, effect=0) <= 0.1


def test_an_effect_beside_the_eyes_is_found_and_its_opposite_is_not():
    assert rejections(0.5, np.positive, effect=0.6, n_people=30) > 0.9
    assert rejections(0.5, np.positive, effect=-0.6, n_people=30) == 0


def test_eyes_that_predict_every_label_leave_nothing_to_test():
    assert rejections(8, np.positive, effect=3, n_people=10) == 0


def biased_gaze(n_trials=40):
    """Scores that tell the side, eyes that tell it less well, and whether each cue is right."""
    rng, right = np.random.default_rng(0), np.arange(n_trials) % 2 == 1
    return right + rng.normal(size=n_trials), 0.5 * right + rng.normal(size=n_trials), right


def test_given_eyes_that_never_move_it_is_a_t_test_of_the_covariance():
    scores, _, right = biased_gaze(12)
    products = (scores - scores.mean()) * (right - 0.5)
    # The regression has four terms: a constant, z, clipped z and E[y | z].
    expected = stats.t.sf(np.sqrt(8) * products.mean() / products.std(), 8)
    assert p_beyond(scores, np.zeros(12), right) == pytest.approx(expected)


@pytest.mark.parametrize(("centre", "scale"), [(960, 40), (0, 1e-6), (20000, 1)])
def test_the_conditional_test_is_the_same_in_any_unit(centre, scale):
    scores, eyes, right = biased_gaze()
    expected = pytest.approx(p_beyond(scores, eyes, right), rel=1e-6)
    assert p_beyond(scale * scores, centre + scale * eyes, right) == expected


def test_p_is_1_where_there_is_nothing_to_test():
    scores, eyes, right = biased_gaze()
    assert p_beyond(scores, eyes, right) < 1
    assert p_beyond(scores, eyes, np.ones(40, bool)) == 1
    assert p_beyond(scores, eyes, np.zeros(40, bool)) == 1
    assert p_beyond(np.full(40, 0.5), eyes, right) == 1
    assert p_beyond(scores[:5], np.zeros(5), right[:5]) == 1
    assert p_beyond(3 * eyes + 1, eyes, right) == 1
    assert p_beyond(scores, eyes + 10 * right, right) == 1


@pytest.mark.parametrize("source", ["eog", "frontal", "tracker"])
def test_steps_are_saccades_and_blinks_drift_and_alpha_are_not(source):
    rng = np.random.default_rng(0)
    steps = rng.choice([0.0, 0, 0, -80, 320], 60)
    signal = planted.held(steps)
    signal += rng.normal(0, 8, len(signal)) + 30 * planted.rhythm(rng, len(signal))
    signal += 100 * np.sin(np.arange(len(signal)) / planted.SFREQ * 2 * np.pi / 60)
    recording = planted.recording(rng, planted.random_sides(rng, 60), 0 * steps)
    for cue in np.array(recording.cues)[steps == 0][::2]:
        start = round((cue.onset_s + rng.uniform(0, 2)) * planted.SFREQ)
        signal[start : start + 35] += 200 * np.hanning(35)
    if source == "tracker":
        recording = replace(recording, gaze=signal / 1000)
    else:
        recording.data[:, -1] += signal
    if source == "eog":
        channels, kinds = (*recording.channels[:-1], "HEOG"), (*recording.kinds[:-1], "eog")
        recording = replace(recording, channels=channels, kinds=kinds)
    trials = trial_table([recording])
    eyes = EyeSignals.of([recording], trials, recording.channels)
    np.testing.assert_array_equal(saccades(eyes, trials, 2.5), steps != 0)
