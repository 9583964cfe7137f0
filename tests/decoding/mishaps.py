"""A shifted cap, muscle and an eye tracker's signal, made without the simulator."""

import numpy as np
from numpy.polynomial.legendre import legval
from scipy.signal import butter, sosfilt
from scipy.spatial.transform import Rotation

from bci.core import electrodes


def shift_matrix(names, degrees, rng):
    """Spherical splines (Perrin et al., 1989) to the sites of a cap turned about a random axis."""
    sites, axis, n = electrodes.positions(names), rng.normal(size=3), len(names)
    moved = Rotation.from_rotvec(axis / np.linalg.norm(axis) * np.radians(degrees)).apply(sites)
    terms = [0] + [(2 * k + 1) / (k * (k + 1)) ** 3 for k in range(1, 30)]
    system = np.ones((n + 1, n + 1))
    system[:n, :n], system[n, n] = legval(sites @ sites.T, terms) + 1e-6 * np.eye(n), 0
    return (np.c_[legval(moved @ sites.T, terms), np.ones(n)] @ np.linalg.inv(system))[:, :n]


def broadband(distances, n_samples, sfreq, rng):
    """Muscle (n_samples, n_channels) as noise above 15 Hz, under a Gaussian patch of scalp."""
    noise = sosfilt(butter(2, 15, "high", fs=sfreq, output="sos"), rng.normal(size=n_samples))
    return np.outer(noise, np.exp(-((distances / 0.35) ** 2) / 2))


def motor_units(distances, n_samples, sfreq, rng):
    """The same as eight units that fire biphasic spikes, each seen with gains of its own."""
    signal = np.zeros((n_samples, len(distances)))
    for rate_hz in rng.uniform(8, 25, 8):
        times_s = np.cumsum(rng.gamma(16, 1 / (16 * rate_hz), 200)) - 1
        lags = (np.arange(n_samples)[:, None] / sfreq - times_s) / rng.uniform(0.003, 0.006)
        gains = rng.lognormal(0, 0.3, len(distances)) / (1 + (distances / 0.3) ** 2)
        signal += np.outer((lags * np.exp(-(lags**2) / 2)).sum(axis=1), gains)
    return signal


NECK, JAW = {"left": ["PO7"], "right": ["PO8"]}, {"left": [], "right": ["T7", "T8"]}


def with_muscle(recording, cues, sites, rms_uv, rng, make=broadband):
    """The data, with tone at the `sites` of each cue's side from 0.3 to 2.8 s after it."""
    data, sfreq = recording.data.copy(), recording.sfreq
    places = electrodes.positions(recording.channels)
    for cue in cues:
        during = data[round((cue.onset_s + 0.3) * sfreq) : round((cue.onset_s + 2.8) * sfreq)]
        for site in sites[cue.cue]:
            distances = np.linalg.norm(places - electrodes.positions([site]), axis=1)
            tone = make(distances, len(during), sfreq, rng)
            during += tone * rms_uv * rng.lognormal(0, 0.3) / tone[:, distances.argmin()].std()
    return data


def gaze_with_looks(looks_s, duration_s, sfreq, noise_deg, lost=np.nan):
    """Degrees and times: 5° looks held for 2.5 s, amid drift, microsaccades, blinks and loss."""
    rng = np.random.default_rng(0)
    times = np.arange(0, duration_s, 1 / sfreq)
    x = rng.normal(0, noise_deg, len(times)) + 0.1 * np.sin(1.3 * times) + 0.2 * np.sin(times / 9)
    jumps_s = np.sort(rng.uniform(0, duration_s, round(1.5 * duration_s)))
    x += rng.normal(0, 0.15, len(jumps_s) + 1)[np.searchsorted(jumps_s, times)]
    for look_s in looks_s:
        x += rng.choice([-5, 5]) * np.interp(times - look_s, [0, 0.04, 2.5, 2.54], [0, 1, 1, 0])
    gone = rng.random(len(times)) < 0.02
    for blink_s in rng.uniform(0, duration_s, round(duration_s / 4)):
        end_s = blink_s + rng.choice([0.1, 0.2, 0.3, 0.8])
        x[(times > blink_s - 0.04) & (times < end_s + 0.04)] += rng.normal(0, 4)
        gone |= (times > blink_s) & (times < end_s)
    x[gone] = lost
    return x, times
