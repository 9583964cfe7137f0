"""Verdicts on signals made in plain NumPy."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from bci.core.errors import InputError
from bci.decoding.checks import NOT_RECORDED, Check
from bci.trials.checks import Confounds
from calibration.learners import LEARNERS
from calibration.options import Options
from calibration.report.findings import eye_text, findings
from calibration.training import calibrate, prepare
from calibration.validation import CrossValidation, Validation
from calibration.verdict import judge
from tests.calibration import planted
from tests.people import accuracy, column, decode


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("effect", "verdict"), [(0, "eye-confound"), (0.5, "control")])
def test_with_a_faint_look_in_every_trial_the_eeg_must_add_to_the_eyes(rng, effect, verdict):
    sides = planted.random_sides(rng, 120)
    looks = 0.7 * sides + rng.normal(size=120)
    gaze = planted.held(looks)
    gaze += rng.normal(0, 0.5, len(gaze))
    # Alpha follows the gaze, wherever attention is.
    lateralization = 0.3 * looks + effect * sides + rng.normal(0, 0.1, 120)
    recording = planted.recording(rng, sides, lateralization, gaze=gaze)
    result = calibrate([recording], Options(alpha=0.01))
    assert result.validation.above_chance and result.model.checks.eyes.state == "failed"
    assert result.model.verdict == verdict
    assert "not excluded" in eye_text(result.judgement)
    assert ("still predicts" in eye_text(result.judgement)) == (verdict == "control")


@pytest.mark.parametrize(
    ("p_decoder", "eyes", "p_beyond_eyes", "muscle", "verdict"),
    [
        (0.001, {}, 0.005, "passed", "control"),
        (0.001, {}, 0.03, "passed", "no-control"),
        (0.001, {}, 0.2, "passed", "eye-confound"),
        (0.001, {"significant": False}, 0.2, "not-checked", "control"),
        (0.001, {"overt": True}, 0.005, "failed", "eye-confound"),
        (0.001, {}, 0.005, "failed", "muscle-confound"),
        (0.3, {}, 0.005, "passed", "no-control"),
        (0.3, {}, 0.2, "passed", "no-control"),
        (0.3, {"accuracy": 0.9}, 0.2, "passed", "eye-confound"),
    ],
)
def test_control_needs_both_tests_at_the_calibration_s_level_and_no_confound(
    monkeypatch, p_decoder, eyes, p_beyond_eyes, muscle, verdict
):
    right = np.arange(40) % 2 == 1
    table = pd.DataFrame({"gaze": np.zeros(40)})
    bias = {"significant": True, "overt": False, "accuracy": 0.65, "covariates": table}
    checks = NOT_RECORDED.model_copy(update={"muscle": Check(state=muscle, text="")})
    confounds = Confounds(checks, SimpleNamespace(**bias | eyes))
    monkeypatch.setattr("calibration.verdict.cue_table", lambda *_: table)
    monkeypatch.setattr("calibration.verdict.check_trials", lambda *_: confounds)
    monkeypatch.setattr("calibration.verdict.p_beyond", lambda *_: p_beyond_eyes)
    validation = Validation(right, right - 0.5, p_decoder, alpha=0.01)
    trials = SimpleNamespace(setup=None, table=table)
    assert judge([], Options(), trials, validation).verdict == verdict


def test_the_false_positive_rate_is_the_significance_level(rng):
    sides = planted.random_sides(rng, 30)
    recording = planted.recording(rng, sides, rng.normal(0, 0.3, 30))
    trials = prepare([recording], Options(), ()).trials
    folds, p_values = CrossValidation(LEARNERS["default"], trials), []
    for _ in range(100):
        # A learner sees no label until it is fitted, so the folds serve any order of the cues.
        folds.trials = replace(trials, cued=tuple(trials.cued[i] for i in rng.permutation(30)))
        p_values.append(folds.validate(folds.scores()[:, 0]).p_value)
    # A true rate of 5 % passes this 97 times in 100, and one of 15 % six times.
    assert np.sum(np.array(p_values) <= 0.05) <= 9
    assert 0.4 < np.mean(p_values) < 0.68


@pytest.mark.parametrize("decoder", ["default", "lda"])
def test_the_permutations_resolve_a_small_level_which_the_summary_states(rng, decoder):
    sides = planted.random_sides(rng, 40)
    options = Options(alpha=0.002, decoder=decoder)
    result = calibrate([planted.recording(rng, sides, 0.8 * sides)], options)
    assert result.model.verdict == "control" and result.model.p_value <= 0.002
    assert "significance level 0.002" in findings(result).summary
    assert not replace(result.validation, p_value=0.003).above_chance


@pytest.mark.parametrize("alpha", [0, 0.5, float("nan")])
def test_an_impossible_level_is_refused(alpha):
    with pytest.raises(InputError, match="--alpha"):
        Options(alpha=alpha)


@pytest.mark.parametrize(
    "channels",
    [
        ("TP9", "AF7", "AF8", "TP10"),
        ("Fp1", "Fp2", "C3", "C4", "P7", "P8", "O1", "O2"),
        planted.CHANNELS,
        ("O1", "O2"),
    ],
)
def test_any_cap_decodes_new_trials_and_plv_needs_a_frontal_site(rng, channels, few_permutations):
    cap = {"channels": channels, "left": ("TP9", "P7", "O1"), "right": ("TP10", "P8", "O2")}
    first, later = (
        planted.recording(rng, sides, 0.8 * sides, **cap)
        for sides in (planted.random_sides(rng, 30) for _ in range(2))
    )
    outputs = decode(calibrate([first], Options()).model, later)
    assert accuracy(outputs) >= 0.85
    assert np.isnan(column(outputs, "plv_left")).all() == (len(channels) == 2)


def test_plv_svm_decodes_coupling_that_leaves_power_unchanged(rng):
    def coupled(n_trials):
        sides = planted.random_sides(rng, n_trials)
        recording = planted.recording(rng, sides, 0 * sides, left=(), right=())
        cued = planted.held(sides)
        frontal, left, right = (planted.rhythm(rng, len(cued)) for _ in range(3))
        lagged = np.roll(frontal, 2)
        for names, source in (
            (("Fz", "FCz"), frontal),
            (planted.LEFT, np.where(cued > 0, lagged, left)),
            (planted.RIGHT, np.where(cued < 0, lagged, right)),
        ):
            recording.data[:] += 10 * np.outer(source, np.isin(planted.CHANNELS, names))
        return recording

    model = calibrate([coupled(40)], Options(decoder="plv-svm", plv_reference="recorded")).model
    assert model.verdict == "control"
    assert accuracy(decode(model, coupled(30))) >= 0.8


def test_cues_in_two_blocks_with_drift_are_flagged_and_get_no_control(rng):
    recording = planted.recording(rng, np.repeat([-1, 1], 30), np.linspace(-1, 1, 60))
    result = calibrate([recording], Options())
    assert result.model.accuracy > 0.8 and result.model.verdict != "control"
    assert any("cues come in blocks" in note for note in findings(result).notes)
