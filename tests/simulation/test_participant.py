import mne
import numpy as np
import pytest
from scipy import signal

from bci.core import electrodes
from bci.core.errors import InputError
from bci.core.inputs import Marker, Samples
from bci.simulation import Participant, Traits, cue_schedule, simulate_events, simulate_recording
from bci.simulation.caps import CAPS, cap_sites
from bci.simulation.head import lead_field
from tests.simulation.measures import (
    CLEAN,
    channel,
    cued_right,
    epochs,
    index,
    lda,
    log_power,
    person,
)

EVERYTHING = Traits(
    seed=5,
    coupling=0.8,
    eye_share=0.5,
    blinks_per_min=60,
    muscle_per_min=30,
    rhythm_hz=7,
    phase_depth=1,
    phase_rt_s=0.03,
    index_rt_s=0.1,
)


def test_the_head_model_agrees_with_mne():
    rng = np.random.default_rng(0)
    places, moments = rng.uniform(-0.45, 0.45, (6, 3)), rng.normal(size=(6, 3))
    sensors = electrodes.positions(CAPS["64"])
    info = mne.create_info(list(CAPS["64"]), 250, "eeg")
    sites = dict(zip(CAPS["64"], 0.09 * sensors, strict=True))
    info.set_montage(mne.channels.make_dig_montage(sites, coord_frame="head"), verbose="error")
    sphere = mne.make_sphere_model((0, 0, 0), 0.09, verbose="error")
    points = {"rr": 0.09 * places, "nn": np.tile([0.0, 0.0, 1.0], (6, 1))}
    sources = mne.setup_volume_source_space(pos=points, verbose="error")
    forward = mne.make_forward_solution(info, None, sources, sphere, verbose="error")
    expected = np.einsum("csk,sk->sc", forward["sol"]["data"].reshape(64, 6, 3), moments)
    ours = lead_field(sensors, places, moments)
    scaled = ours * np.linalg.norm(expected) / np.linalg.norm(ours)
    np.testing.assert_allclose(scaled, expected, atol=0.005 * np.abs(expected).max())


@pytest.mark.parametrize("seed", range(3))
def test_any_chunking_gives_the_same_signal_and_answers(seed):
    markers = cue_schedule(4, rest_s=2, targets=True, gratings=True, attend_s=1.0)
    whole, pieces = (Participant(EVERYTHING, sfreq=250, eog=True) for _ in range(2))
    for time_s, text in markers:
        whole.hear(text, time_s)
        pieces.hear(text, time_s)
    sizes = np.random.default_rng(seed).choice([0, 1, 2, 7, 40, 300], 110)
    expected, chunks = whole.read(sizes.sum()), [pieces.read(size) for size in sizes]
    np.testing.assert_allclose(np.vstack([c.data for c in chunks]), expected.data, atol=1e-4)
    np.testing.assert_allclose(np.hstack([c.gaze_deg for c in chunks]), expected.gaze_deg)
    answers = [answer for chunk in chunks for answer in chunk.answers]
    assert len(answers) == 4
    assert [a.time_s for a in answers] == pytest.approx([a.time_s for a in expected.answers])


def test_events_and_recording_hold_the_same_person():
    markers = cue_schedule(3, targets=True)
    recording = simulate_recording(Participant(EVERYTHING), markers)
    events = list(simulate_events(Participant(EVERYTHING), markers, chunk_s=0.07, start_stamp=50))
    data = np.vstack([event.data for event in events if isinstance(event, Samples)])
    np.testing.assert_allclose(data, recording.data, atol=1e-4)
    sent = [event for event in events if isinstance(event, Marker)]
    assert [m.text for m in sent] == [a.text for a in recording.annotations]
    assert [m.stamp - 50 for m in sent] == pytest.approx([a.onset_s for a in recording.annotations])


def test_without_strength_the_cues_leave_no_trace():
    left = person(5, {"cues": ["left"]}, strength=0)[1]
    right = person(5, {"cues": ["right"]}, strength=0)[1]
    np.testing.assert_array_equal(left.data, right.data)


def test_a_cue_changes_nothing_before_the_onset():
    left, right = (person(1, {"cues": [c]}, onset_s=0.4, **CLEAN)[1] for c in ("left", "right"))
    first_s = np.flatnonzero((left.data != right.data).any(axis=1))[0] / left.sfreq
    assert first_s - left.cues[0].onset_s == pytest.approx(0.4, abs=0.02)


def test_typical_people_decode_as_published():
    accuracies = []
    for seed in range(4):
        recording = person(220, {"seed": seed}, seed=seed)[1]
        features, sides = log_power(recording), cued_right(recording)
        accuracies.append(lda().fit(features[:120], sides[:120]).score(features[120:], sides[120:]))
    assert 0.68 < np.mean(accuracies) < 0.82


def test_alpha_falls_opposite_the_attended_side_and_bias_shifts_the_index():
    means = {}
    for bias in (-0.5, 0.5):
        recording = person(30, strength=2, bias=bias)[1]
        values, right = epochs(recording, index(recording), 0.6, 2.5), cued_right(recording)
        assert values[right].mean() > values[~right].mean() + 0.1
        means[bias] = values.mean()
    assert means[0.5] > means[-0.5] + 0.2


def test_a_lapse_leaves_alpha_as_it_was():
    participant, lapsing = person(5, lapse_share=1)
    np.testing.assert_array_equal(lapsing.data, person(5, strength=0)[1].data)
    assert [attention.effort for attention in participant.attended] == [0] * 5


def test_closing_the_eyes_raises_a_peak_at_the_alpha_frequency():
    recording = person(0, {"rest_s": 60, "baseline_s": 60}, iaf_hz=9)[1]
    closed, opened = channel(recording, "Oz")[: 120 * 125].reshape(2, -1)[:, 500:]
    freqs, power = signal.welch(np.array([closed, opened]), 125, nperseg=250)
    assert freqs[freqs > 5][power[0, freqs > 5].argmax()] == pytest.approx(9, abs=0.5)
    assert power[0, freqs == 9] > 3 * power[1, freqs == 9]


@pytest.mark.parametrize("sfreq", [125, 2048])
def test_the_background_is_one_over_f_and_spatially_smooth_at_any_rate(sfreq):
    participant = Participant(Traits(**CLEAN), cap="F7,F5,F8", sfreq=sfreq)
    data = participant.read(60 * sfreq).data
    freqs, power = signal.welch(data[:, 0], sfreq, nperseg=sfreq)
    band = ((freqs >= 2) & (freqs <= 5)) | ((freqs >= 20) & (freqs <= 35))
    slope = np.polyfit(np.log(freqs[band]), np.log(power[band]), 1)[0]
    assert -slope == pytest.approx(participant.head.exponent, abs=0.25)
    assert 8 < data.std() < 25
    near, far = np.corrcoef(data.T)[0, 1:]
    assert near > 0.7 > far


@pytest.mark.parametrize(
    ("artefact", "site", "band"),
    [
        ({"blinks_per_min": 20}, "Fp", (0, 8)),
        ({"muscle_per_min": 30}, ("T", "I", "F7", "F8"), (18, 120)),
        ({"line_uv": 5, "line_hz": 60}, "", (59, 61)),
    ],
)
def test_each_artefact_has_its_place_and_band(artefact, site, band):
    clean, spoiled = (Participant(Traits(**CLEAN | extra)) for extra in ({}, artefact))
    added = spoiled.read(7500).data - clean.read(7500).data
    worst = added.std(axis=0).argmax()
    assert clean.channels[worst].startswith(site)
    freqs, power = signal.periodogram(added[:, worst], 250)
    assert power[(freqs >= band[0]) & (freqs <= band[1])].sum() > 0.9 * power.sum() > 0


def test_another_day_is_the_same_head_with_other_noise_and_a_shifted_cap():
    first, second, other = (
        Participant(traits) for traits in (Traits(seed=1), Traits(seed=1, day=1), Traits(seed=2))
    )
    np.testing.assert_array_equal(first.head.places, second.head.places)
    assert first.head.iaf_hz == second.head.iaf_hz != other.head.iaf_hz
    assert 0.9 < np.corrcoef(first.head.rhythms.ravel(), second.head.rhythms.ravel())[0, 1] < 0.999
    assert abs(np.corrcoef(first.read(9000).data[:, 0], second.read(9000).data[:, 0])[0, 1]) < 0.2


def test_caps_have_their_size_and_are_symmetric():
    assert [len(sites) for sites in CAPS.values()] == [4, 8, 32, 64, 128, 256]
    for sites in CAPS.values():
        assert set(map(electrodes.mirror, cap_sites(sites))) == set(sites)
    assert cap_sites("po7, T6") == ("PO7", "P8")


@pytest.mark.parametrize(
    "make",
    [
        lambda: Participant(cap="65"),
        lambda: Participant(cap="O1,o1"),
        lambda: Participant(sfreq=float("nan")),
        lambda: Traits(strength=-1),
        lambda: Traits(seed=-1),
        lambda: Traits(phase_depth=1),
    ],
)
def test_impossible_people_are_refused(make):
    with pytest.raises(InputError, match="Give"):
        make()


def test_odd_markers_do_no_harm():
    participant = Participant()
    for text in ("", "cue", "block", "stimulus", "target/", "target/nan/ease=x/choices=", "cue/"):
        participant.hear(text)
    participant.hear("target/inf/ease=1e308")
    assert np.isfinite(participant.read(500).data).all()
