"""Cueing experiments made in plain NumPy, so that no test rests on the simulator's assumptions."""

import numpy as np

from bci.core.markers.names import cue_of
from bci.recordings.recording import Annotation, Recording

SFREQ = 100
CHANNELS = ("PO7", "PO8", "Pz", "HEOG")
TRIAL_S, TARGET_S = 5, 1.6


def recording(markers, data=None, channels=CHANNELS, name="run", events=None):
    annotations = tuple(Annotation(t, text, cue_of(text, events or {})) for t, text in markers)
    data = np.zeros((1, len(channels))) if data is None else data
    kinds = tuple("eog" if "EOG" in channel else "eeg" for channel in channels)
    return Recording(name, float(SFREQ), channels, kinds, data, annotations)


def shuffled_sides(rng, n_left, n_right):
    return [str(side) for side in rng.permutation(["left"] * n_left + ["right"] * n_right)]


def cue_times(n_trials):
    return 3.0 + TRIAL_S * np.arange(n_trials)


def rows(start_s, end_s):
    return slice(round(start_s * SFREQ), round(end_s * SFREQ))


def signal(rng, sides, drop_s=(0, 0), drop=0.5, n_channels=4):
    """Noise, with alpha in the first two channels that drops opposite the cue during `drop_s`."""
    n_samples = (TRIAL_S * len(sides) + 5) * SFREQ
    gain = np.exp(0.1 * rng.standard_normal((n_samples // 50, 2))).repeat(50, axis=0)
    for cue_s, side in zip(cue_times(len(sides)), sides, strict=True):
        gain[rows(cue_s + drop_s[0], cue_s + drop_s[1]), int(side == "left")] *= 1 - drop
    data = 3 * rng.standard_normal((n_samples, n_channels))
    data[:, :2] += 10 * gain * np.sin(2 * np.pi * 9.87 * np.arange(n_samples) / SFREQ)[:, None]
    return data


def markers(sides, cue="cue/{}", target="target/{}"):
    """Each cue, and a valid target unless `target` is None."""
    events = [(0, cue), *([(TARGET_S, target)] if target else [])]
    return [
        (cue_s + after_s, text.format(side) if isinstance(text, str) else text[side])
        for cue_s, side in zip(cue_times(len(sides)), sides, strict=True)
        for after_s, text in events
    ]
