import json

import numpy as np
import pytest

import bci
from bci import DecisionSettings, Decoder, InputError, Trial, load_model
from bci.core.inputs import Control, Header, Marker, Samples
from bci.decoding.decision.forecast import forecast
from bci.decoding.model import StoredReadOptions
from bci.decoding.pipeline import Pipeline
from tests.people import STRONG, column, decode, only, person, strong_model
from tests.support import ROOT

FORMATS = ROOT / "tests" / "formats"


@pytest.mark.parametrize("decoder", ["default", "index", "mdm", "plv-svm"])
def test_a_saved_model_decodes_exactly_as_before(decoder, tmp_path):
    strong_model(decoder).save(tmp_path / "m.json")
    recording = person(2, day=1, **STRONG)
    np.testing.assert_array_equal(
        column(decode(load_model(tmp_path / "m.json"), recording), "p_right"),
        column(decode(strong_model(decoder), recording), "p_right"),
    )


def reference_outputs(model):
    """What a fixed signal gives, by which a released model is known to mean the same today."""
    times_s = np.arange(1500)[:, None] / 250
    signal = sum(np.sin(2 * np.pi * (hz + np.arange(4) / 3) * times_s) for hz in (3, 9, 11.5, 35))
    decoder = Decoder(model, sfreq=250, channels=["TP9", "AF7", "AF8", "TP10"])
    decoder.mark("cue/free", 3.0)
    outputs = decoder.push(signal * [10, 10, 10, 11])
    trial, sliding = only(Trial, outputs)[0], column(outputs, "p_right")[-1]
    free = DecisionSettings(free=True, false_per_min=4)
    return {
        "p_right": trial.p_right,
        "angle_deg": trial.angle_deg,
        "sliding_p_right": sliding,
        "trial_threshold": model.thresholds(DecisionSettings(error_rate=0.4))[1],
        "free_threshold": model.thresholds(free)[1],
        **vars(forecast(model, free)),
    }


@pytest.mark.parametrize(
    ("folder", "name", "expected"),
    [
        (folder, *item)
        for folder in ("model-1", "model-2", "model-3", "model-4")
        for item in json.loads((FORMATS / folder / "expected.json").read_text()).items()
    ],
)
def test_models_of_each_format_open_and_decode_as_when_they_were_written(folder, name, expected):
    outputs = reference_outputs(load_model(FORMATS / folder / f"{name}.json"))
    assert {key: outputs[key] for key in expected} == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bands": [5]}, "bands"),
        ({"bands": [0]}, "filters has the shape"),
        ({"courses": [[1, 1], [1, 0], [1, 1], [1, 1]]}, "courses must"),
        ({"courses": [[1, 1], [1, 1]]}, "weights has the shape"),
    ],
)
def test_a_damaged_band_power_readout_is_named(change, message, tmp_path):
    content = json.loads((FORMATS / "model-2" / "default.json").read_text())
    content["readout"] |= change
    (tmp_path / "m.json").write_text(json.dumps(content))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": "other"}, "not a model"),
        ({"format_version": 5}, "Upgrade"),
        ({"n_trials": 10**400}, "n_trials"),
        ({"slopes": [1.0]}, "slopes has the shape"),
        ({"held_out": [float("nan")]}, "held_out: must be finite"),
        ({"rest": ["1"]}, "rest: must be numbers"),
        ({"rest_s": -1.0}, "rest_s"),
        ({"attempts": [1.0]}, "attempts: must be numbers"),
        ({"attempts": [[0] * 100_000]}, "attempts is too long"),
        ({"covariance": (-np.eye(4)).tolist()}, "not a covariance"),
        ({"channels": ["TP9", "TP9", "AF7", "AF8"]}, "different names"),
        ({"channels": ["O1", "O2", "AF7", "AF8"]}, "no channel"),
        ({"window_s": [0.5, 1e9]}, "window_s"),
        ({"band_hz": [14, 8]}, "band_hz"),
        ({"readout": {"kind": "pickle"}}, "readout"),
        (
            {"readout": {"kind": "log-power", "filters": [[1]], "weights": [1], "bias": 0}},
            "filters",
        ),
        ({"verdict": "great"}, "verdict"),
    ],
)
def test_a_damaged_value_is_named(change, message, tmp_path):
    content = json.loads((FORMATS / "model-1" / "default.json").read_text())
    (tmp_path / "m.json").write_text(json.dumps(content | change))
    with pytest.raises(InputError, match=message):
        load_model(tmp_path / "m.json")


@pytest.mark.parametrize(
    "content", [b"", b'{"format": "covert', b"\x80\x04\x95pickle", b"[" * 100_000]
)
def test_a_file_that_is_not_whole_json_is_refused(content, tmp_path):
    (tmp_path / "m.json").write_bytes(content)
    with pytest.raises(InputError, match=r"m\.json"):
        load_model(tmp_path / "m.json")


def test_the_public_names_are_these():
    public = (
        "Chooser Command DecisionSettings Decoder InputError Notice Trial Update load_model".split()
    )
    assert [getattr(bci, name).__name__ for name in bci.__all__] == public


@pytest.mark.parametrize(
    ("senders", "first", "expected_s"),
    [
        (["box", "task"], [], [1, 2, 6, 10]),
        (["box"], [], [1, 5, 9]),
        (["box", "task"], [Control({"markers": "box"})], [1, 5, 9]),
    ],
)
def test_the_stored_source_of_cues_is_preferred_but_silences_none(senders, first, expected_s):
    model = load_model(FORMATS / "model-1" / "default.json")
    pipeline = Pipeline(model.model_copy(update={"told": StoredReadOptions(markers="task")}))
    events = [Header("amp", 100.0, model.channels, ("uV",) * 4, ("",) * 4), *first]
    data = np.random.default_rng(0).normal(0, 10, (1400, 4))
    for second, rows in enumerate(np.arange(1400).reshape(14, 100)):
        due = [name for i, name in enumerate(senders, 1) if second % 4 == i and second < 12]
        events += [Marker("cue/left", second, name, (name,)) for name in due]
        events.append(Samples(data[rows], rows / 100))
    trials = only(Trial, [output for event in events for output in pipeline.feed(event)])
    assert [trial.onset_s for trial in trials] == pytest.approx(expected_s, abs=0.05)


def test_a_model_of_format_2_keeps_the_bounds_that_it_was_released_with():
    model = load_model(FORMATS / "model-2" / "default.json")
    assert model.trial_bounds(0.2) == pytest.approx((np.inf, 3.14))
