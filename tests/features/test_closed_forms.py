import numpy as np
import pytest
from scipy.signal import fftconvolve, firwin, hilbert

from bci.core import electrodes
from bci.features.hjorth import hjorth_matrix
from bci.features.kernels import DELAY_S
from bci.features.running_sums import RunningSums
from tests.features.signals import features, sine
from tests.people import person

CALM = {"blinks_per_min": 0, "muscle_per_min": 0}


@pytest.mark.parametrize("sfreq", [125, 160, 256, 500, 1000.012, 2048])
def test_sines_give_their_amplitudes_and_index_fifty_times_a_second(sfreq):
    data = np.column_stack([sine(sfreq, 10), sine(sfreq, 30, phase=1)])
    result = features(data, ["PO7", "PO8"], sfreq)
    assert len(result["index"]) == pytest.approx(200, abs=1)
    assert result["alpha_left"][50:] == pytest.approx(10, rel=1e-6)
    assert result["alpha_right"][50:] == pytest.approx(30, rel=1e-6)
    assert result["index"][50:] == pytest.approx((30 - 10) / 20, rel=1e-6)
    assert np.isnan(result["plv_left"]).all()


def test_an_offset_drift_and_mains_hum_change_nothing():
    clean = np.column_stack([sine(500, 10), sine(500, 20)])
    dirt = 75_000 + np.linspace(0, 900, 2000) + sine(500, 300, 50) + sine(500, 300, 60)
    result = features(clean + dirt[:, None], ["PO7", "PO8"], 500)
    assert result["alpha_left"][50:] == pytest.approx(10, rel=1e-6)


@pytest.mark.parametrize(("measure", "expected"), [("plv", 1.0), ("imaginary", np.sin(0.6))])
def test_a_fixed_lag_locks_and_a_beat_does_not(measure, expected):
    data = np.column_stack([sine(250), sine(250, 3, phase=0.6), sine(250, hz=10)])
    result = features(data, ["Fz", "P3", "P4"], 250, plv_measure=measure)
    assert result["plv_left"][100:] == pytest.approx(expected, abs=1e-6)
    assert result["plv_right"][100:] == pytest.approx(0, abs=0.03)


def test_one_source_seen_everywhere_fools_plv_but_not_its_imaginary_part():
    source = np.random.default_rng(0).normal(size=1500)
    data, names = np.outer(source, [1.0, 0.5, -0.7]), ["Fz", "P3", "P4"]
    assert features(data, names, 250)["plv_left"][100:] == pytest.approx(1)
    lagged = features(data, names, 250, plv_measure="imaginary")
    assert lagged["plv_left"][100:] == pytest.approx(0, abs=1e-9)


def test_the_hjorth_reference_removes_what_all_sites_share():
    recording = person(3, **CALM)
    shared = sine(160, 200, seconds=recording.duration_s)[:, None]
    locking = {
        reference: np.nanmean(
            features(recording.data + shared, recording.channels, 160, plv_reference=reference)[
                "plv_left"
            ]
        )
        for reference in ("recorded", "hjorth")
    }
    assert locking["recorded"] > 0.98 and locking["hjorth"] < 0.6
    assert hjorth_matrix(recording.channels).sum(axis=1) == pytest.approx(0, abs=1e-12)


def test_amplitude_index_and_plv_follow_an_offline_hilbert_transform():
    recording = person(15, sfreq=250, **CALM)
    result = features(recording.data, recording.channels, 250)
    data = recording.data - recording.data.mean(axis=1, keepdims=True)
    band = firwin(501, (8, 14), pass_zero=False, fs=250)[None]
    analytic = dict(
        zip(recording.channels, hilbert(fftconvolve(data.T, band, "same")), strict=True)
    )
    rows = result["row"][100:-100] - round(DELAY_S * 250)

    def trailing(values, seconds):
        return np.convolve(values, np.ones(round(250 * seconds)) / round(250 * seconds))[rows]

    left, right = (
        trailing(np.mean([np.abs(analytic[name]) for name in names], axis=0), 0.24)
        for names in (("P5", "P7", "PO7"), ("P6", "P8", "PO8"))
    )
    pairs = [
        trailing(np.exp(1j * np.angle(analytic[front] / analytic[back])), 1.0)
        for front in ("Fz", "FC1", "FC2")
        for back in ("P3", "PO3", "O1")
    ]
    offline = {
        "alpha_left": left,
        "index": 2 * (right - left) / (right + left),
        "plv_left": np.abs(pairs).mean(axis=0),
    }
    for name, expected in offline.items():
        assert np.corrcoef(result[name][100:-100], expected)[0, 1] > 0.93, name
    for name in ("alpha_left", "plv_left"):
        assert result[name][100:-100].mean() == pytest.approx(offline[name].mean(), rel=0.08)


def test_mirrored_channels_flip_the_index_and_swap_the_sides():
    recording = person(3)
    straight = features(recording.data, recording.channels, 160)
    mirrored = features(recording.data, [electrodes.mirror(n) for n in recording.channels], 160)
    assert np.nanstd(straight["index"]) > 0.05
    np.testing.assert_allclose(mirrored["index"], -straight["index"], atol=1e-9)
    np.testing.assert_allclose(mirrored["plv_left"], straight["plv_right"], atol=1e-9)


@pytest.mark.parametrize("seed", range(5))
def test_running_sums_equal_direct_sums_across_the_ring_s_end(seed):
    rng = np.random.default_rng(seed)
    rows, sums, done = rng.normal(size=(300, 3)), RunningSums(40, 3), 0
    while done < len(rows):
        count, length = min(rng.integers(1, 10), len(rows) - done), rng.integers(1, 30)
        sums.append(rows[done : done + count])
        done += count
        ends = range(done - count + 1, done + 1)
        expected = [rows[max(0, end - length) : end].sum(axis=0) for end in ends]
        np.testing.assert_allclose(sums.sliding(count, length), expected, atol=1e-12)
