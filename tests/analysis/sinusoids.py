"""Recordings of sinusoids and white noise, made without the simulator."""

import numpy as np

from bci.recordings.recording import Annotation, Recording

SFREQ = 100
N_TIMES = 350
#: The time after the cue of each sample in a trial.
TIMES = np.arange(N_TIMES) / SFREQ - 0.5
HELD = (TIMES > 0.3) & (TIMES < 2.2)


def rhythm(rng, n_trials, n_channels, hz=11.5):
    """Unit sinusoids (n_trials, n_times, n_channels) with independent, wandering phases."""
    phases = rng.uniform(0, 2 * np.pi, (n_trials, 1, n_channels))
    phases = phases + rng.normal(0, 0.25, (n_trials, N_TIMES, n_channels)).cumsum(axis=1)
    return np.sin(2 * np.pi * hz * TIMES[:, None] + phases)


def recording(rng, epochs, channels, cues, *, eog=None, markers=()):
    """Trials end to end. `markers` are (trial, seconds after its cue, text)."""
    kinds = ("eeg",) * len(channels)
    if eog is not None:
        epochs, channels, kinds = np.dstack([epochs, eog]), (*channels, "HEOG"), (*kinds, "eog")
    data = epochs.reshape(-1, len(channels))
    data = (data + rng.normal(0, 2, data.shape)).astype(np.float32)
    onsets_s = 0.5 + np.arange(len(cues)) * N_TIMES / SFREQ
    found = [Annotation(s, f"cue/{cue}", str(cue)) for s, cue in zip(onsets_s, cues, strict=True)]
    found += [Annotation(onsets_s[trial] + after_s, text) for trial, after_s, text in markers]
    found.sort(key=lambda marker: marker.onset_s)
    return Recording("sinusoids", SFREQ, tuple(channels), kinds, data, tuple(found))
