"""Recordings made in plain NumPy: noise, and alpha whose size on each side is set by the test."""

import numpy as np

from bci.recordings.recording import Annotation, Recording

SFREQ, TRIAL_S = 100, 3.5
LEFT, RIGHT = ("O1", "PO7", "P3"), ("O2", "PO8", "P4")
CHANNELS = (*LEFT, *RIGHT, "Fz", "FCz", "Cz", "F7", "F8")


def random_sides(rng, n_trials):
    """−1 for left and 1 for right, equally often."""
    return rng.permutation(np.resize([-1, 1], n_trials))


def held(values):
    """One value a trial as a signal: held from 0.3 to 2.8 s after its cue, and otherwise 0."""
    time_s = np.arange(round(TRIAL_S * SFREQ)) / SFREQ
    trials = np.outer(values, (time_s >= 0.3) & (time_s < 2.8)).ravel()
    return np.pad(trials, 2 * SFREQ)


def rhythm(rng, n_samples):
    """A 10 Hz sine whose phase wanders."""
    return np.sin(np.cumsum(2 * np.pi * 10 / SFREQ + rng.normal(0, 0.15, n_samples)))


def recording(rng, sides, lateralization, *, channels=CHANNELS, left=LEFT, right=RIGHT, gaze=None):
    """Each trial's `lateralization` is the log of right alpha amplitude less that of left."""
    half = held(lateralization) / 2
    data = rng.normal(0, 4, (len(half), len(channels)))
    for sign, names in ((-1, left), (1, right)):
        alpha = 8 * np.exp(sign * half) * rhythm(rng, len(half))
        data += np.outer(alpha, [name in names for name in channels])
    names = np.where(sides > 0, "right", "left").tolist()
    cues = tuple(Annotation(2 + TRIAL_S * i, f"cue/{name}", name) for i, name in enumerate(names))
    return Recording("planted", SFREQ, channels, ("eeg",) * len(channels), data, cues, gaze)
