import pickle
import subprocess
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.frozen import FrozenEstimator
from sklearn.model_selection import FixedThresholdClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import calibration
from bci import InputError, load_model
from bci.core.inputs import Gaze, Header, Marker, ReadOptions, Samples
from bci.decoding.outputs import Trial
from bci.recordings.recording import Annotation
from bci.simulation import Participant, Traits, cue_schedule, simulate_events
from bci.simulation.xdf import write_xdf
from calibration.estimators.live import EstimatorPipeline
from calibration.estimators.scores import fitted_copy, score_of
from tests.people import STRONG, only, person
from tests.support import ROOT


@cache
def recording(strength=2.5, n_trials=32):
    return person(n_trials, cap="openbci", sfreq=125, strength=strength, lapse_share=0.0)


def log_power(X):
    return np.log(X.var(axis=2))


def lda():
    return make_pipeline(
        FunctionTransformer(log_power), LinearDiscriminantAnalysis("lsqr", shrinkage="auto")
    )


class SidesOnly(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.lda_ = lda().fit(X, y)
        return self

    def predict(self, X):
        return self.lda_.predict(X)


@pytest.mark.parametrize(
    ("method", "threshold"), [("predict_proba", 0.9), ("decision_function", -2)]
)
def test_the_estimators_own_decision_counts(method, threshold):
    X = np.linspace(-1, 1, 60)[:, None]
    right = X[:, 0] + np.resize([-0.5, 0.5], 60) > 0
    shifted = FixedThresholdClassifier(
        LinearDiscriminantAnalysis(), threshold=threshold, response_method=method
    )
    fitted = fitted_copy(shifted, X, right)
    scores = np.array([score_of(fitted, trial) for trial in X])
    assert list(scores > 0) == list(fitted.predict(X) == "right")
    assert list(scores > 0) != list(fitted.decision_function(X) > 0)


def test_importing_the_package_loads_no_scientific_library():
    code = "import sys, calibration; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], cwd=ROOT).returncode == 0
    assert all(getattr(calibration, name).__name__ == name for name in calibration.__all__)


def test_calibrate_takes_python_forms_of_the_options_and_saves_its_model(tmp_path):
    codes = {"left": "1", "right": "go, right"}
    marks = tuple(Annotation(cue.onset_s, codes[cue.cue]) for cue in recording().cues)
    result = calibration.calibrate(
        replace(recording(), annotations=marks),
        events={"left": [1, 3], "right": "go, right"},
        window=(0.4, 2),
        bad=["Fp1"],
        max_trials=30,
    )
    assert (result.verdict, result.n_trials + result.n_rejected) == ("control", 30)
    result.save(str(tmp_path / "m.json"))
    model = load_model(tmp_path / "m.json")
    assert (model.window_s, model.accuracy) == ((0.4, 2), result.accuracy)
    assert "Fp1" not in model.channels and "go, right" in model.told.events["right"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"windw": (0, 1)}, "no option 'windw'. Did you mean 'window'"),
        ({"window": 2}, "Give two numbers"),
        ({"max_trials": 2.5}, "whole number"),
        ({"events": [1, 2]}, "events cannot use"),
        ({"band": (8, 90)}, "band cannot be 8 to 90"),
        ({"units": "V"}, "read already"),
    ],
)
def test_a_wrong_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        calibration.load_trials(recording(), **options)


def test_trials_hold_the_pass_band_in_microvolts_and_nothing_after_the_window():
    plain = recording()
    seconds = np.arange(len(plain.data)) / plain.sfreq
    data = plain.data.copy()
    waves = 20 * np.sin(2 * np.pi * 11 * seconds) + 20 * np.sin(2 * np.pi * 50 * seconds) + 900
    data[:, plain.channels.index("O1")] = waves + 0.1 * data[:, plain.channels.index("O1")]
    X, y, channels, sfreq, times = calibration.load_trials(replace(plain, data=data), band=(8, 14))
    assert X.shape == (32, len(channels), 250) and (sfreq, times[-1]) == (125, 2.5)
    assert list(y) == [cue.cue for cue in plain.cues]
    assert np.median(X[:, channels.index("O1")].std(axis=1)) == pytest.approx(20 / 2**0.5, rel=0.05)
    data[int((plain.cues[20].onset_s + 2.5) * sfreq) + 1 :] *= 1.5
    later = calibration.load_trials(replace(plain, data=data), band=(8, 14)).X
    assert np.array_equal(later[:21], X[:21]) and not np.allclose(later[21], X[21])


@pytest.mark.parametrize("estimator", [lda(), SidesOnly()])
def test_an_estimator_has_control_only_where_there_is_an_effect(estimator):
    result = calibration.evaluate(estimator, recording(n_trials=60))
    assert result.verdict == "control" and result.accuracy > 0.75 and result.p_value < 0.01
    assert calibration.evaluate(estimator, recording(0.0)).verdict == "no-control"
    assert not hasattr(estimator, "classes_") and not hasattr(estimator, "lda_")


@pytest.mark.parametrize("leak", ["knows the labels", "remembers across copies", "frozen step"])
def test_a_leaking_estimator_has_no_control(leak):
    X, y, *_ = calibration.load_trials(recording(0.0))
    known = {trial.tobytes(): side for trial, side in zip(X, y, strict=True)}

    class Lookup(ClassifierMixin, BaseEstimator):
        def fit(self, X, y):
            if leak == "remembers across copies":
                known.update({trial.tobytes(): side for trial, side in zip(X, y, strict=True)})
            return self

        def predict(self, X):
            return np.array([known[trial.tobytes()] for trial in X])

    estimator = Lookup()
    if leak == "frozen step":
        some_samples = FunctionTransformer(lambda X: X[:, :, ::50].reshape(len(X), -1))
        seen_all = make_pipeline(some_samples, LinearDiscriminantAnalysis()).fit(X, y)
        estimator = make_pipeline(FrozenEstimator(seen_all), LinearDiscriminantAnalysis())
    result = calibration.evaluate(estimator, recording(0.0))
    assert result.accuracy > 0.9 and result.verdict == "no-control"
    assert "cannot be tested" in result.summary


def test_an_eye_mover_is_an_eye_confound_for_any_estimator(shared):
    result = calibration.evaluate(lda(), shared / "attention" / "eye_mover.edf")
    assert result.verdict == "eye-confound"


@cache
def damaged():
    """A recording with lost samples and a channel that dies, its trials, and its evaluation."""
    data, cues = recording().data.copy(), recording().cues
    lost = int((cues[5].onset_s + 1) * 125)
    data[lost : lost + 25] = np.nan
    data[int(cues[27].onset_s * 125) :, recording().channels.index("C3")] = 0.0
    spoilt = replace(recording(), data=data)
    return spoilt, calibration.load_trials(spoilt), calibration.evaluate(lda(), spoilt)


@pytest.mark.parametrize(("n_chunks", "cue_delay_s"), [(1, -1000), (40, 20), (3000, 0)])
def test_live_trials_are_those_of_load_trials_in_any_chunks(n_chunks, cue_delay_s):
    spoilt, (X, y, *_), result = damaged()
    decoder = result.decoder(sfreq=125, channels=spoilt.channels[::-1], error_rate=0.5)
    cuts = np.random.default_rng(n_chunks).integers(0, len(spoilt.data), n_chunks - 1)
    outputs, cues, n_pushed = [], spoilt.cues, 0
    for chunk in [*np.split(spoilt.data[:, ::-1], np.sort(cuts)), None]:
        while cues and (chunk is None or cues[0].onset_s + cue_delay_s <= n_pushed / 125):
            outputs += decoder.mark(cues[0].text, cues.pop(0).onset_s)
        outputs += decoder.finish() if chunk is None else decoder.push(chunk)
        n_pushed += 0 if chunk is None else len(chunk)
    trials = only(calibration.DecodedTrial, outputs)
    assert trials == only(Trial, outputs)
    assert all(trial.decided_s == (trial.command and 2.5) for trial in trials)
    assert [trial.cue for trial in trials] == list(y)
    assert np.array_equal([trial.X for trial in trials], X)
    assert [trial.side for trial in trials] == list(result.estimator.predict(X))
    assert sum(trial.command == trial.cue for trial in trials) > 20
    assert not X[5, :, 90:100].any() and (np.linalg.matrix_rank(X) == X.shape[1]).all()


def test_a_look_that_an_eye_tracker_sees_withholds_the_command():
    spoilt, _, result = damaged()
    pipeline = EstimatorPipeline(result._fitted, ReadOptions(), 0.5)
    seconds, cues, blank = np.arange(40 * 125) / 125, spoilt.cues[:5], ("",) * len(spoilt.channels)
    looks = (seconds > cues[3].onset_s + 0.5) & (seconds < cues[3].onset_s + 2)
    gaze = 5.0 * looks + np.random.default_rng(0).normal(0, 0.1, len(seconds))
    events = [
        Header("EEG", 125, spoilt.channels, ("uV",) * len(blank), blank),
        Samples(spoilt.data[:125], seconds[:125]),
        *(Marker(cue.text, cue.onset_s) for cue in cues),
    ]
    for part in np.split(np.arange(125, len(seconds)), 39):
        events += [
            Gaze(gaze[part], seconds[part], "eeg"),
            Samples(spoilt.data[part], seconds[part]),
        ]
    trials = only(calibration.DecodedTrial, [o for event in events for o in pipeline.feed(event)])
    assert [(t.saccade, t.command is None) for t in trials] == [(i == 3, i == 3) for i in range(5)]


def test_a_stream_at_another_rate_is_refused():
    with pytest.raises(InputError, match="fitted on 125"):
        damaged()[2].decoder(sfreq=250, channels=recording().channels)


def test_the_example_tests_a_pyriemann_pipeline_and_decodes_a_stream(tmp_path, processes):
    for day, name in enumerate(("first.xdf", "later.xdf")):
        participant = Participant(Traits(day=day, **STRONG), cap="openbci", sfreq=125)
        write_xdf(tmp_path / name, simulate_events(participant, cue_schedule(40, seed=day)))
    example = processes.python(ROOT / "examples" / "own_pipeline.py", tmp_path / "first.xdf", 200)
    processes.bci("play", tmp_path / "later.xdf", "--speed", 3)
    assert example.stdout.readline().startswith("The model decodes above chance"), (
        example.stderr.read()
    )
    lines = [example.stdout.readline().replace(":", "").replace(",", "").split() for _ in range(8)]
    assert sum(words[1] == words[3] for words in lines) >= 6, lines


def test_a_decoded_trial_is_a_trial_that_takes_its_released_arguments():
    made = calibration.DecodedTrial(0, 1.0, 2.0, "left", 0.1, "left", None, 0.9, False, np.ones(2))
    for trial in (made, pickle.loads(pickle.dumps(made)), replace(made, trial=1)):
        assert isinstance(trial, Trial)
        assert (trial.usable, trial.decided_s, trial.X.sum()) == (0.9, None, 2)
