"""When calibration may end."""

import numpy as np
import pytest

from calibration.learners import LEARNERS
from calibration.learning_curve import LearningCurve, learning_curve, more_trials_help
from calibration.options import Options
from calibration.report.findings import findings
from calibration.training import calibrate, prepare
from calibration.validation import CrossValidation, Validation
from tests.calibration.planted import random_sides, recording


@pytest.mark.parametrize(
    ("n_correct", "n_trials", "n_earlier", "p_value", "gain", "expected"),
    [
        pytest.param(51, 52, 0, 0.001, 0.05, False, id="at the ceiling"),
        pytest.param(24, 24, 0, 0.001, 0.0, True, id="too few to know a ceiling"),
        pytest.param(24, 24, 120, 0.001, 0.05, False, id="at the ceiling with earlier trials"),
        pytest.param(10, 24, 0, 0.8, 0.0, True, id="an unlucky first block"),
        pytest.param(26, 52, 0, 0.5, 0.0, True, id="two unlucky blocks"),
        pytest.param(39, 52, 0, 0.001, -0.05, True, id="an early dip of the curve"),
        pytest.param(81, 108, 0, 0.001, 0.01, True, id="a gain that may be worthwhile"),
        pytest.param(81, 108, 0, 0.001, 0.0, False, id="a flat curve"),
        pytest.param(39, 52, 80, 0.001, 0.0, False, id="a flat curve with earlier trials"),
        pytest.param(39, 52, 240, 0.001, 0.05, False, id="ample earlier trials"),
        pytest.param(20, 24, 240, 0.001, 0.0, True, id="too few today for probabilities"),
        pytest.param(35, 52, 240, 0.02, 0.0, True, id="control not yet shown today"),
        pytest.param(55, 108, 0, 0.4, 0.05, False, id="useful control ruled out"),
    ],
)
def test_more_trials_are_advised_until_there_is_evidence_against_them(
    n_correct, n_trials, n_earlier, p_value, gain, expected
):
    scores = np.where(np.arange(n_trials) < n_correct, 1.0, -1.0)
    validation = Validation(np.ones(n_trials, bool), scores, p_value, alpha=0.005)
    curve = LearningCurve([n_trials // 2, n_trials], [0.75 - gain, 0.75], gain_error=0.015)
    assert more_trials_help(curve, validation, n_earlier) is expected


def test_the_gain_s_standard_error_is_its_spread_over_new_noise():
    rng = np.random.default_rng(0)
    sides = random_sides(rng, 60)
    trials = prepare([recording(rng, sides, sides * 0.0)], Options(), ()).trials
    onsets_s = [item.cue.onset_s for item in trials.cued]

    class Noisy(LEARNERS["index"]):
        """Gives each trial its own score, with fresh noise added."""

        def predict(self, _labellings, test):
            own = scores[[onsets_s.index(item.cue.onset_s) for item in test.cued]]
            return [own + rng.normal(0, 0.7, len(test))]

    gains, errors = [], []
    for _ in range(40):
        scores = rng.normal(0.7 * sides)
        curve = learning_curve(Noisy, trials, Validation(trials.right, scores, 0.001))
        gains.append(curve.accuracy[-1] - curve.accuracy[-2])
        errors.append(curve.gain_error)
    assert np.mean(errors) == pytest.approx(np.std(gains), rel=0.3)


def test_the_curve_counts_earlier_trials_as_training_trials():
    rng = np.random.default_rng(0)
    earlier, today = (
        prepare([recording(rng, sides, 0.5 * sides)], Options(), ()).trials
        for sides in (random_sides(rng, 42), random_sides(rng, 20))
    )
    scores = CrossValidation(LEARNERS["index"], today, earlier).scores()[:, 0]
    curve = learning_curve(LEARNERS["index"], today, Validation(today.right, scores, 0), earlier)
    assert curve.n_trials == [15, 30, 60] and min(curve.accuracy) > 0.9


@pytest.mark.parametrize(("n_trials", "words"), [(24, "would confirm it"), (48, "add little")])
def test_a_near_perfect_accuracy_is_not_promised_to_improve(n_trials, words):
    rng = np.random.default_rng(0)
    sides = random_sides(rng, n_trials)
    fitted = calibrate([recording(rng, sides, 1.0 * sides)], Options(decoder="index"))
    assert fitted.validation.accuracy > 0.97 and words in findings(fitted).advice
