from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import periodogram

from bci import InputError
from bci.core import electrodes
from bci.features.fourier import fourier_kernel
from bci.features.sites import choose_sites
from bci.recordings.alpha_peak import find_alpha_peak
from bci.recordings.loading import load_recording
from tests.people import person

ALL = "Fz FC1 FC2 P3 PO3 PO1 P4 PO4 PO2 P5 P7 PO7 P6 P8 PO8 O1 O2 Cz Pz P1 P2 F7 F8".split()


def test_a_full_cap_gives_the_published_sites():
    sites = choose_sites(ALL)
    assert (sites.index_left, sites.index_right) == (("P5", "P7", "PO7"), ("P6", "P8", "PO8"))
    assert sites.frontal == ("Fz", "FC1", "FC2")
    assert (sites.parietal_left, sites.parietal_right) == (
        ("P3", "PO3", "PO1"),
        ("P4", "PO4", "PO2"),
    )


@pytest.mark.parametrize(
    ("channels", "left"),
    [
        ("TP9 AF7 AF8 TP10", ("TP9",)),
        ("Fp1 Fp2 C3 C4 P7 P8 O1 O2", ("P7", "O1")),
        ("O2 O1", ("O1",)),
    ],
)
def test_small_caps_take_the_nearest_sites(channels, left):
    assert choose_sites(channels.split()).index_left == left


@pytest.mark.parametrize("seed", range(20))
def test_any_part_of_a_cap_gives_mirrored_sites_that_exist(seed):
    rng = np.random.default_rng(seed)
    channels = list({*rng.choice(ALL, 12, replace=False).tolist(), "O1", "O2"})
    sites = choose_sites(channels)
    assert sites.index_right == tuple(map(electrodes.mirror, sites.index_left))
    assert sites.parietal_right == tuple(map(electrodes.mirror, sites.parietal_left))
    assert set(sites.frontal) == set(map(electrodes.mirror, sites.frontal))
    assert {name for names in vars(sites).values() for name in names} <= set(channels)
    assert (electrodes.positions(sites.index_left)[:, 0] < 0).all()


def test_sides_are_never_taken_from_channel_order():
    with pytest.raises(InputError, match="--left-roi"):
        choose_sites(["Channel 1", "Channel 2"])
    numbered_cap = [f"{bank}{number}" for bank in "ABC" for number in range(1, 33)]
    with pytest.raises(InputError, match="--channels"):
        choose_sites(numbered_cap)


@pytest.mark.parametrize("iaf_hz", [8.0, 10.3, 12.5])
def test_a_planted_peak_is_found_and_lies_in_the_band(iaf_hz):
    peak = find_alpha_peak([person(15, iaf_hz=iaf_hz)])
    assert peak.iaf_hz == pytest.approx(iaf_hz, abs=0.5)
    assert peak.band_hz[0] + 1 <= peak.iaf_hz <= peak.band_hz[1] - 1


@pytest.mark.parametrize("seed", range(5))
def test_noise_without_a_peak_gives_none_and_the_standard_band(seed):
    recording = person(10, cap="muse")
    noise = np.random.default_rng(seed).normal(size=recording.data.shape)
    peak = find_alpha_peak([replace(recording, data=noise.cumsum(axis=0) + noise)])
    assert (peak.iaf_hz, peak.band_hz) == (None, (8, 14))


@pytest.mark.parametrize(
    ("pattern", "known_hz"),
    [
        ("S001R02*", 10),
        ("S003R02*", 10.25),
        ("S026R02*", 9.25),
        ("tute_01*.set", 10.68),
        ("tute_02*.set", 9.77),
    ],
)
def test_real_closed_eye_peaks_are_found_within_half_a_hertz(shared, pattern, known_hz):
    recordings = [load_recording(path) for path in (shared / "rest").glob(pattern)]
    assert find_alpha_peak(recordings).iaf_hz == pytest.approx(known_hz, abs=0.5)


@pytest.mark.parametrize(("n_samples", "sfreq"), [(80, 160.0), (1001, 500.5)])
def test_the_fourier_kernel_gives_scipys_periodogram(n_samples, sfreq):
    segment = np.random.default_rng(0).normal(100, 1, n_samples).cumsum()
    freqs, expected = periodogram(segment, sfreq, "hann", 4 * n_samples, "linear")
    parts = fourier_kernel(freqs[1:-1], n_samples, sfreq) @ segment
    assert np.square(parts).sum(axis=1) == pytest.approx(expected[1:-1], rel=1e-5)
