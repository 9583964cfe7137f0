"""Verdicts and quoted figures, on people whose truth is planted."""

from dataclasses import replace

import numpy as np
import pytest

from bci import Trial
from bci.core import electrodes
from calibration.learners import LEARNERS
from calibration.options import Options
from calibration.probabilities import fit_slopes
from calibration.report.findings import findings
from calibration.training import calibrate
from calibration.validation import CrossValidation, Validation
from tests.people import STRONG, accuracy, column, decode, only, person, strong_model


@pytest.fixture(scope="module")
def typical():
    return calibrate([person(60, seed=3)], Options())


@pytest.mark.parametrize("decoder", ["default", "index", "lda", "mdm"])
def test_each_alpha_decoder_finds_strong_control_that_holds_another_day(decoder):
    model = strong_model(decoder)
    assert (model.verdict, model.decoder) == ("control", decoder)
    assert accuracy(decode(model, person(30, day=1, **STRONG))) >= 0.8


@pytest.mark.parametrize("name", ["default", "lda"])
def test_no_held_out_score_depends_on_its_own_fold(name, typical):
    trials = typical.trials
    cued = [replace(c, cue=replace(c.cue, cue="left")) for c in trials.cued[:6]]
    relabelled = (*cued, *trials.cued[6:])
    cued = [
        replace(c, start=other.start) for c, other in zip(cued, trials.cued[10:16], strict=True)
    ]
    covariances = trials.covariances.copy()
    covariances[:6] = covariances[10:16] * 3
    changed = replace(trials, cued=(*cued, *trials.cued[6:]), covariances=covariances)
    before, after = (CrossValidation(LEARNERS[name], some) for some in (trials, changed))
    # The learners were made with the first fold changed, and now score it as it was.
    after.trials = trials
    np.testing.assert_array_equal(after.scores()[:6], before.scores()[:6])
    assert (after.scores()[6:] != before.scores()[6:]).all()
    after.trials = replace(trials, cued=relabelled)
    np.testing.assert_array_equal(after.scores()[:6], before.scores()[:6])


def test_the_permutation_test_scores_the_same_decoder_that_is_saved(typical):
    train, test = typical.trials[np.arange(45)], typical.trials[np.arange(45, 60)]
    learner, labellings = LEARNERS["default"](train), train.labellings(3)
    one_by_one = [test.scores(learner.fit(right))[:, 0] for right in labellings]
    np.testing.assert_allclose(learner.predict(labellings, test), one_by_one, atol=1e-6)


def test_live_decoding_scores_a_trial_as_calibration_does(typical):
    model, recording = typical.model, typical.trials.cued[0].run.recording
    trials = {t.onset_s: t for t in only(Trial, decode(model, recording, adapt=False))}
    live = [trials[item.cue.onset_s] for item in typical.trials.cued]
    slopes = model.slopes[[round(t.usable * len(model.slopes)) - 1 for t in live]]
    expected = 1 / (1 + np.exp(-slopes * typical.trials.scores(model.readout)[:, 0]))
    np.testing.assert_allclose([trial.p_right for trial in live], expected, atol=1e-9)


def test_slow_drift_that_goes_with_the_cues_is_not_control():
    recording = person(60, strength=0)
    middle = recording.cues[30].onset_s
    cues = tuple(replace(c, cue="left" if c.onset_s < middle else "right") for c in recording.cues)
    data = recording.data.copy()
    data[round(middle * 160) :, electrodes.positions(recording.channels)[:, 0] > 0] *= 1.5
    model = calibrate([replace(recording, data=data, annotations=cues)], Options()).model
    assert model.accuracy > 0.8 and model.verdict != "control"


def test_data_overrides_the_prior_when_the_sign_is_reversed(few_permutations):
    def mirrored(recording):
        return replace(recording, channels=tuple(map(electrodes.mirror, recording.channels)))

    model = calibrate([mirrored(person(80, **STRONG))], Options()).model
    assert accuracy(decode(model, mirrored(person(30, day=1, **STRONG)))) >= 0.8


def test_plv_joins_the_model_only_with_coupling(typical):
    coupled = calibrate([person(100, strength=0, coupling=0.95, lapse_share=0)], Options())
    assert coupled.uses_plv and coupled.model.verdict == "control"
    assert not typical.uses_plv


@pytest.mark.parametrize(
    ("traits", "verdict", "source"),
    [
        ({"strength": 0, "eye_share": 0.9}, "eye-confound", "F8 − F7"),
        ({"strength": 0, "eye_share": 0.9, "eog": True}, "eye-confound", "EOG"),
        (
            {"strength": 0, "eye_share": 0.9, "eye_deg": 0.7, "gaze": True},
            "eye-confound",
            "tracker",
        ),
        ({**STRONG, "eye_share": 1.0}, "eye-confound", "F8 − F7"),
        ({**STRONG, "eye_share": 0.25, "eye_deg": 10}, "eye-confound", "F8 − F7"),
        ({**STRONG, "eye_share": 0.5, "eye_deg": 0.5, "eog": True}, "control", "EOG"),
        ({**STRONG, "eye_share": 0.5, "eye_deg": 0.5, "gaze": True}, "control", "tracker"),
    ],
)
def test_overt_looks_void_control_and_a_small_gaze_bias_does_not(traits, verdict, source):
    result = calibrate([person(80, **traits)], Options())
    assert result.model.checks.eyes.state == "failed" and source in result.model.checks.eyes.text
    assert result.model.verdict == verdict


def test_slopes_give_the_log_odds_of_gaussian_scores():
    rng = np.random.default_rng(0)
    right = rng.random(20_000) < 0.5
    steps = rng.normal(np.where(right, 0.3, -0.3)[:, None], 1, (20_000, 4))
    means = steps.cumsum(axis=1) / [1, 2, 3, 4]
    # The mean of n steps has the variance 1/n, so its log odds are 2 × 0.3 × n times itself.
    assert fit_slopes(means, right, [1, 2, 3, 4]) == pytest.approx([0.6, 1.2, 1.8, 2.4], rel=0.08)


def test_the_interval_is_wilson_s():
    validation = Validation(np.ones(100, bool), np.arange(100) - 29.5, 0.01)
    assert validation.interval == pytest.approx((0.6042, 0.7811), abs=1e-4)


def test_more_trials_are_asked_for_early_but_not_once_control_is_ruled_out():
    assert findings(calibrate([person(24, **STRONG)], Options())).more_trials_help
    hopeless = calibrate([person(200, cap="openbci", sfreq=125, strength=0)], Options())
    assert not findings(hopeless).more_trials_help


def test_a_target_inside_the_window_is_warned_of(few_permutations):
    recording = person(20, design={"targets": True, "attend_s": 1.5})
    for window_s, warned in (((0.5, 2.5), True), ((0.5, 1.4), False)):
        notes = findings(calibrate([recording], Options(window_s=window_s))).notes
        assert any("--window" in note for note in notes) == warned


def test_trials_that_the_task_withdrew_are_left_out(few_permutations):
    recording = person(24)
    withdrawn = [
        replace(c, onset_s=c.onset_s + 1, text="trial/repeat", cue=None) for c in recording.cues[:3]
    ]
    annotations = sorted([*recording.annotations, *withdrawn], key=lambda a: a.onset_s)
    result = calibrate([replace(recording, annotations=tuple(annotations))], Options())
    assert result.rejected_trials["aborted or repeated by the task"] == 3


def test_eight_locations_give_the_angle_and_left_right_as_before(few_permutations):
    design = {"cues": tuple(str(angle) for angle in range(0, 360, 45))}
    result = calibrate([person(128, design=design, **STRONG)], Options())
    outputs = decode(result.model, person(40, day=1, design=design, **STRONG))
    errors = [abs((t.angle_deg - float(t.cue) + 180) % 360 - 180) for t in only(Trial, outputs)]
    assert np.mean(errors) < 45 and result.angle_error_deg < 45
    assert accuracy(outputs) >= 0.8
    assert 0.3 < np.nanmean(column(outputs, "angle_confidence")) <= 1
