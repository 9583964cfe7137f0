"""The promises of the one decoding path."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from bci import Command, Decoder, InputError, Notice, Trial, Update
from tests.people import STRONG, accuracy, column, decode, only, person, strong_model


@pytest.fixture(scope="module")
def later():
    return person(8, day=1, **STRONG)


def assert_same(outputs, others, tolerance=1e-9):
    outputs, others = ([o for o in some if not isinstance(o, Notice)] for some in (outputs, others))
    assert [type(output) for output in outputs] == [type(other) for other in others]
    np.testing.assert_allclose(
        [astuple(u) for u in only(Update, outputs)],
        [astuple(u) for u in only(Update, others)],
        atol=tolerance,
    )
    for output, other in zip(outputs, others, strict=True):
        if not isinstance(output, Update):
            assert astuple(output) == pytest.approx(astuple(other), abs=tolerance)


@pytest.mark.parametrize(
    ("decoder", "free"),
    [("default", False), ("default", True), ("index", False), ("mdm", False), ("plv-svm", False)],
)
def test_any_chunking_gives_the_same_output(later, decoder, free):
    rng, data = np.random.default_rng(1), later.data.copy()
    data[rng.random(data.shape) < 0.002] = np.nan
    data[1500:1560], data[2500:2510], data[3000:3600, 20] = np.nan, 0.0, 7.0
    model = strong_model(decoder)
    whole = decode(model, later, data=data, free=free, error_rate=0.45)
    assert only(Command, whole)
    # Repeated cuts make empty chunks.
    for cuts in (np.sort(rng.integers(0, len(data), 900)), np.sort(rng.integers(0, len(data), 9))):
        assert_same(decode(model, later, data=data, cuts=cuts, free=free, error_rate=0.45), whole)


@pytest.mark.parametrize("changed_from", [777, 2001, 3333])
def test_later_samples_never_change_an_earlier_output(later, changed_from):
    data = later.data.copy()
    data[changed_from:] = data[changed_from:][::-1] * 3
    before, after = decode(strong_model(), later), decode(strong_model(), later, data=data)
    n_earlier = next(
        i
        for i, o in enumerate(before)
        if isinstance(o, Update) and o.time_s * 160 > changed_from - 0.5
    )
    assert_same(after[:n_earlier], before[:n_earlier], tolerance=0)
    assert column(after, "p_right")[-1] != column(before, "p_right")[-1]


def test_the_cues_sides_change_no_decision(later):
    flipped = {"left": "right", "right": "free"}
    cues = tuple(replace(cue, cue=flipped[cue.cue]) for cue in later.cues)
    straight, other = (
        decode(strong_model(), later),
        decode(strong_model(), replace(later, annotations=cues)),
    )
    assert [trial.cue for trial in only(Trial, other)] == [cue.cue for cue in cues]

    def without_cues(outputs):
        return [replace(o, cue="") if isinstance(o, Trial) else o for o in outputs]

    assert_same(without_cues(other), without_cues(straight), tolerance=0)


def test_a_cue_that_arrives_late_gives_the_same_trial(later):
    decoder = Decoder(strong_model(), sfreq=160, channels=later.channels)
    decoder.push(later.data)
    late = [output for cue in later.cues for output in decoder.mark(cue.text, cue.onset_s)]
    on_time = only(Trial | Command, decode(strong_model(), later))
    assert_same(late, on_time)


@pytest.mark.parametrize("scale", [1e-6, 1e-3, 44.7])
def test_unit_and_offset_change_no_decision(later, scale):
    scaled = decode(strong_model(), later, data=(later.data.astype(float) + 75_000) * scale)
    plain = decode(strong_model(), later)
    np.testing.assert_allclose(column(scaled, "p_right"), column(plain, "p_right"), atol=1e-6)
    assert_same(only(Trial | Command, scaled), only(Trial | Command, plain), tolerance=1e-6)


def test_channels_are_matched_by_name_in_any_order(later):
    order = np.random.default_rng(0).permutation(32)
    labels = tuple(f"EEG {later.channels[i].upper()}-REF" for i in order)
    shuffled = replace(later, channels=labels, data=later.data[:, order])
    assert_same(decode(strong_model(), shuffled), decode(strong_model(), later))


def test_a_missing_channel_is_named(later):
    with pytest.raises(InputError, match=r"lacks: PO7\..*--bad PO7"):
        Decoder(strong_model(), sfreq=160, channels=[n for n in later.channels if n != "PO7"])


def test_samples_of_the_wrong_shape_are_refused(later):
    with pytest.raises(InputError, match="one column for each channel"):
        Decoder(strong_model(), sfreq=160, channels=later.channels).push(later.data.T)


@pytest.mark.parametrize("sfreq", [125, 1024])
def test_another_rate_than_at_calibration_decodes(sfreq):
    assert accuracy(decode(strong_model(), person(20, day=1, sfreq=sfreq, **STRONG))) >= 0.85


def test_unusable_signal_gives_no_probability_side_or_command(later):
    data, start = later.data.copy(), round(later.cues[3].onset_s * 160)
    data[start : start + 420] = np.nan
    outputs = decode(strong_model(), later, data=data, error_rate=0.5)
    trials, times_s = only(Trial, outputs), column(outputs, "time_s") - later.cues[3].onset_s
    assert (trials[3].p_right, trials[3].side, trials[3].command) == (None, None, None)
    assert np.isnan(column(outputs, "p_right")[(times_s > 0.2) & (times_s < 2.6)]).all()
    assert all(trial.command for trial in trials if trial.trial != 3)


def test_a_window_that_ends_in_a_gap_gives_no_command(later):
    data, start = later.data.copy(), round((later.cues[3].onset_s + 2) * 160)
    data[start : start + 160] = np.nan
    trial = only(Trial, decode(strong_model(), later, data=data, error_rate=0.5))[3]
    assert trial.side is not None and trial.command is None


def test_a_cue_at_the_very_end_still_has_its_trial(later):
    end = round((later.cues[-1].onset_s + 0.2) * 160)
    trials = only(Trial, decode(strong_model(), later, data=later.data[:end]))
    assert len(trials) == 8 and trials[-1].side is None


def evidence(outputs):
    p_right = np.array([trial.p_right for trial in only(Trial, outputs)])
    return np.log(p_right / (1 - p_right))


def test_adaptation_undoes_changed_gains_and_a_dead_channel():
    recording, model = person(20, day=1, **STRONG), strong_model()
    gains = np.random.default_rng(0).uniform(0.7, 1.3, 32)
    dead = np.array(recording.channels) != "PO7"
    errors = {}
    for name, factors, adapt in (
        ("gains", gains, True),
        ("fixed", gains, False),
        ("dead", dead, True),
    ):
        changed = decode(model, recording, data=recording.data * factors, adapt=adapt)
        plain = evidence(decode(model, recording, adapt=adapt))
        errors[name] = np.sqrt(np.mean((evidence(changed) - plain) ** 2)) / plain.std()
    assert errors["gains"] < 0.1 and errors["dead"] < 0.15 and errors["fixed"] > 3 * errors["gains"]
    assert any("PO7" in notice.text for notice in only(Notice, changed))
