"""Muscle, eyes, hands and arousal that follow the cues, added to any EEG in unrelated ways."""

from dataclasses import replace

import numpy as np
from scipy import signal

from bci.core import electrodes
from bci.recordings.recording import Recording

#: The left and right place of each muscle, and whether each is tense after a left and a right cue.
MUSCLES = {
    "neck": (("PO9", "PO10"), [[1, 0], [0, 1]]),
    "jaw": (("T7", "T8"), [[0, 0], [1, 1]]),
}


def _nearness(recording: Recording, place: np.ndarray, width: float) -> np.ndarray:
    """A Gaussian over the scalp (n_channels,), 1 at the nearest electrode."""
    distances = np.linalg.norm(electrodes.positions(recording.channels) - place, axis=1)
    return np.exp(-(distances**2 - distances.min() ** 2) / (2 * width**2))


def _after_cues(recording: Recording, levels: np.ndarray, span_s=(0.3, 2.6)) -> np.ndarray:
    """Each cue's level (n_cues,) as a signal (n_samples,) that holds it over the span."""
    held = np.zeros(len(recording.data))
    for cue, level in zip(recording.cues, levels, strict=True):
        start, end = (round((cue.onset_s + t) * recording.sfreq) for t in span_s)
        held[start:end] = level
    return held


def _right(recording: Recording) -> np.ndarray:
    return np.array([cue.cue == "right" for cue in recording.cues], int)


def one_field(recording, place, rng):
    """One source of noise above 20 Hz, under a smooth pattern."""
    high_pass = signal.butter(2, 20, "highpass", fs=recording.sfreq, output="sos")
    noise = signal.sosfilt(high_pass, rng.standard_normal(len(recording.data)))
    return np.outer(noise, _nearness(recording, place, rng.uniform(0.25, 0.4)))


def motor_units(recording, place, rng):
    """Eight trains of biphasic action potentials at 8 to 25 Hz, each under a pattern of its own."""
    total = np.zeros(recording.data.shape)
    for _ in range(8):
        interval = recording.sfreq / rng.uniform(8, 25)
        firings = np.cumsum(rng.gamma(16, interval / 16, int(len(total) / interval * 1.1)))
        train = np.bincount(firings.astype(int), minlength=len(total))[: len(total)]
        potentials = np.convolve(train, [1, -1], "same")
        total += np.outer(potentials, _nearness(recording, place + rng.normal(0, 0.15, 3), 0.2))
    return total


def white_noise(recording, place, rng):
    """Noise that is independent between the electrodes, and as strong in alpha as above it."""
    return rng.standard_normal(recording.data.shape) * _nearness(recording, place, 0.3)


MUSCLE_WAYS = {way.__name__: way for way in (one_field, motor_units, white_noise)}


def with_muscle(recording: Recording, muscle: str, way: str, size_uv: float, rng) -> Recording:
    """Muscle tone of about this RMS at the nearest electrode, which varies between trials."""
    names, tense = MUSCLES[muscle]
    data = recording.data.copy()
    for place, after in zip(electrodes.positions(names), np.transpose(tense), strict=True):
        activity = MUSCLE_WAYS[way](recording, place, rng)
        levels = after[_right(recording)] * rng.gamma(8, size_uv / 8, len(recording.cues))
        data += activity / activity.std(axis=0).max() * _after_cues(recording, levels)[:, None]
    return replace(recording, data=data)


def with_gaze(recording: Recording, degrees: np.ndarray, span_s=(0.3, 2.6)) -> Recording:
    """The eyes turn toward each cue by its `degrees`, at 10 µV a degree between F8 and F7."""
    x, y, _ = electrodes.positions(recording.channels).T
    field = x * np.exp(2.5 * np.minimum(y, 0.6))
    field *= 5 / field[recording.channels.index("F8")]
    turned = _after_cues(recording, (2 * _right(recording) - 1) * degrees, span_s)
    return replace(recording, data=recording.data + np.outer(turned, field).astype("f4"))


def with_hand_preparation(recording: Recording, way: str, rng) -> Recording:
    """The mu rhythm falls opposite the cue: the person's "own" at C3 and C4, or an "added" one."""
    band = signal.butter(3, (8, 13), "bandpass", fs=recording.sfreq, output="sos")
    data = recording.data.copy()
    own = signal.sosfiltfilt(band, data - data.mean(axis=1, keepdims=True), axis=0)
    for name, prepared in (("C3", _right(recording)), ("C4", 1 - _right(recording))):
        falls = _after_cues(recording, prepared * rng.uniform(0.1, 0.5, len(prepared)))[:, None]
        pattern = _nearness(recording, electrodes.position(name), 0.3)
        if way == "own":
            data -= falls * own * pattern
        else:
            rhythm = signal.sosfiltfilt(band, rng.standard_normal((len(data), 1)), axis=0)
            size = 1.48 * np.median(np.abs(own[:, pattern.argmax()])) / rhythm.std()
            data += (1 - falls) * size * rhythm * pattern
    return replace(recording, data=data)


#: The places under which alpha falls, and the width of each patch.
DROPS = {
    "midline": (("POz",), 0.45),
    "coherent": (("PO7", "PO8"), 0.35),
    "own": (("PO3", "PO4"), 0.6),
}


def with_bilateral_drop(recording: Recording, way: str, rng) -> Recording:
    """Alpha falls after one cue: the person's "own" over the back of the head, or one added rhythm.

    That rhythm lies on the "midline", or is "coherent" between the hemispheres.
    """
    band = signal.butter(3, (8, 13), "bandpass", fs=recording.sfreq, output="sos")
    names, width = DROPS[way]
    places = electrodes.positions(names) + rng.normal(0, 0.05, (len(names), 3))
    pattern = sum(rng.uniform(0.7, 1) * _nearness(recording, place, width) for place in places)
    pattern /= pattern.max()
    dropped = _right(recording) == rng.integers(2)
    depths = dropped * rng.uniform(0.3, 0.6) * rng.uniform(0.5, 1.5, len(dropped))
    falls, data = _after_cues(recording, depths)[:, None], recording.data
    own = signal.sosfiltfilt(band, data - data.mean(axis=1, keepdims=True), axis=0)
    if way == "own":
        return replace(recording, data=(data - falls * own * pattern).astype("f4"))
    rhythm = signal.sosfiltfilt(band, rng.standard_normal((len(data), 1)), axis=0)
    size = 1.48 * np.median(np.abs(own[:, pattern.argmax()])) / rhythm.std()
    return replace(recording, data=(data + (1 - falls) * size * rhythm * pattern).astype("f4"))
