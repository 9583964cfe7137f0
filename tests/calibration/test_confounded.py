"""What muscle and the order of the cues do to the verdict and the decoder, in plain NumPy."""

import numpy as np
import pytest
from scipy import signal

import calibration
from calibration.learners.default import DefaultLearner
from calibration.options import Options
from calibration.training import calibrate, prepare
from calibration.trials import Run, usable_trials
from tests.calibration import planted
from tests.calibration.test_python import lda

CHANNELS = (*planted.CHANNELS, "P7", "P8", "Pz", "Oz")


def person(seed, attention, muscle_uv=0.0, lowest_hz=5, n_trials=60):
    """Neck muscle is broadband noise at PO7 or PO8 and their neighbours, on the cued side."""
    rng = np.random.default_rng(seed)
    sides = planted.random_sides(rng, n_trials)
    lateralization = attention * sides + rng.normal(0, 0.2, n_trials)
    recording = planted.recording(rng, sides, lateralization, channels=CHANNELS)
    sos = signal.butter(2, lowest_hz, "highpass", fs=planted.SFREQ, output="sos")
    for side, gains in ((-1, {"PO7": 1, "P7": 0.6}), (1, {"PO8": 1, "P8": 0.6})):
        tone = signal.sosfilt(sos, rng.normal(0, muscle_uv, len(recording.data)))
        pattern = [gains.get(name, 0) for name in CHANNELS]
        recording.data[:] += np.outer(planted.held(sides == side) * tone, pattern)
    return recording


@pytest.mark.parametrize("decoder", ["default", "lda"])
def test_muscle_alone_is_a_muscle_confound(decoder):
    result = calibration.calibrate(person(0, 0, 10), decoder=decoder)
    assert (result.verdict, result.checks["muscle"]["state"]) == ("muscle-confound", "failed")
    assert result.checks["lateralization"]["state"] == "not-checked"
    assert "muscle" in result.summary and "relax" in result.advice
    assert result.model.checks.model_dump() == result.as_dict()["checks"] == result.checks


def test_a_researchers_estimator_gets_the_same_checks():
    result = calibration.evaluate(lda(), person(0, 0, 10))
    assert result.accuracy > 0.8 and result.verdict == "muscle-confound"
    assert result.checks == calibration.calibrate(person(0, 0, 10), decoder="lda").checks


@pytest.mark.parametrize(("muscle_uv", "lowest_hz"), [(10, 5), (10, 20), (4, 5)])
def test_the_decoder_does_not_learn_from_muscle(muscle_uv, lowest_hz, monkeypatch):
    def trials_of(recording):
        return usable_trials([Run.of(recording, setup)], setup, Options.window_s)[0]

    def accuracy_after(train):
        scores = DefaultLearner(train).predict(train.right[None], later)[0]
        return np.mean((scores > 0) == later.right)

    setup = prepare([person(0, 0.5)], Options(), ()).trials.setup
    later = trials_of(person(9, 0.5, n_trials=120))
    tense = [trials_of(person(seed, 0.5, muscle_uv, lowest_hz)) for seed in range(3)]
    clean = np.mean([accuracy_after(trials_of(person(seed, 0.5))) for seed in range(3)])
    loss = clean - np.mean([*map(accuracy_after, tense)])
    monkeypatch.setattr("calibration.learners.muscle._follows_cue", lambda _: False)
    unguarded_loss = clean - np.mean([*map(accuracy_after, tense)])
    assert unguarded_loss > 0.05 and loss < unguarded_loss / 2


@pytest.mark.parametrize("lowest_hz", [5, 20])
def test_a_guarded_model_decodes_live_as_it_was_validated(lowest_hz):
    trials = prepare([person(0, 0.5, 10, lowest_hz)], Options(), ()).trials
    learner = DefaultLearner(trials)
    live = trials.scores(learner.fit(trials.right))[:, 0]
    assert live == pytest.approx(learner.predict(trials.right[None], trials)[0], abs=1e-4)


def test_attention_does_not_excuse_faint_muscle():
    model = calibrate([person(0, 0.5, 1.5, n_trials=100)], Options()).model
    assert model.accuracy > 0.9 and model.verdict == "muscle-confound"


@pytest.mark.parametrize("decoder", ["default", "lda"])
@pytest.mark.parametrize(("lag", "verdict"), [(0, "control"), (1, "no-control")])
def test_in_alternating_cues_the_previous_side_is_allowed_for(decoder, lag, verdict):
    rng = np.random.default_rng(0)
    sides = np.cumprod(rng.permutation([-1, -1, -1, -1, 1] * 16))
    recording = planted.recording(rng, sides, (-1) ** lag * 0.6 * np.roll(sides, lag))
    result = calibration.calibrate(recording, decoder=decoder)
    assert result.accuracy > 0.7 and result.verdict == verdict
    assert "Failed check: sequence" in result.summary and "failed checks" in result.advice
