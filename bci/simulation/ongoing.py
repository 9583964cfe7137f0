"""The activity that goes on whatever the person is shown.

Every process draws from a generator of its own, row by row, and every filter keeps its state, so
the signal does not depend on how much is asked for at once.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import signal

from bci.simulation.head import (
    ATTENTION,
    GAMMA,
    HEMISPHERES,
    MU,
    N_RHYTHMS,
    RHYTHM,
    VISUAL_ALPHA,
    Head,
)
from bci.simulation.profile import profile_of
from bci.simulation.traits import Traits

_BACKGROUND_UV2_PER_HZ = 2.0  # at 10 Hz
_SENSOR_UV2_PER_HZ = 0.02
_MUSCLE_UV2_PER_HZ = 6.0
_BURST_S = 1.0
_BETA_WIDTH_HZ = 4.0


class Activity(NamedTuple):
    #: Background, muscle, hum and sensor noise (n_samples, n_channels), in µV.
    noise: np.ndarray
    #: Each rhythm's analytic signal of mean power 1, and its waxing and waning (n, N_RHYTHMS).
    carriers: np.ndarray
    bursts: np.ndarray
    #: The attention sources' beta rhythms, of power 1 (n_samples, 8), or (n_samples, 0) if none.
    beta: np.ndarray
    #: Eyelid closure, about 1 at a blink's peak (n_samples,).
    blinks: np.ndarray
    #: The eye tracker's error in degrees, and the two EOG channels' noise (n_samples, 3).
    eye_noise: np.ndarray


class _Resonators:
    """Complex first-order autoregressive noise of power 1, one column a pole."""

    def __init__(self, rng: np.random.Generator, poles: np.ndarray) -> None:
        self._rng, self._poles = rng, poles
        self._state = self._draw(1)[0] * poles

    def _draw(self, n: int) -> np.ndarray:
        return self._rng.standard_normal((n, 2 * len(self._poles))).view(complex) * 0.5**0.5

    def __call__(self, n: int) -> np.ndarray:
        noise = self._draw(n)
        for i, pole in enumerate(self._poles):
            gain, state = np.sqrt(1 - abs(pole) ** 2), self._state[i : i + 1]
            noise[:, i], state[:] = signal.lfilter([gain], [1, -pole], noise[:, i], zi=state)
        return noise


class _Coloured:
    """White noise through a filter that has already settled."""

    def __init__(self, rng: np.random.Generator, sos: np.ndarray, width: int, settle: int) -> None:
        self._rng, self._sos, self._width = rng, sos, width
        self._state = np.zeros((len(sos), 2, width))
        self(settle)

    def __call__(self, n: int) -> np.ndarray:
        white = self._rng.standard_normal((n, self._width), dtype=np.float32)
        coloured, self._state = signal.sosfilt(self._sos, white, axis=0, zi=self._state)
        return np.asarray(coloured)


class _Episodes:
    """Pulses at random times, each of a random length and size, in one of `width` columns."""

    def __init__(
        self,
        rng: np.random.Generator,
        per_min: float,
        length_s: tuple[float, float],
        shape: Callable[[np.ndarray], np.ndarray],
        width: int,
    ) -> None:
        self._rng, self._per_min, self._length_s = rng, per_min, length_s
        self._shape, self._width = shape, width
        self._next = self._after(0.0)

    def _after(self, time_s: float) -> tuple[float, float, float, int]:
        rng = self._rng
        start = time_s + (rng.exponential(60 / self._per_min) if self._per_min else np.inf)
        end = start + rng.uniform(*self._length_s)
        return start, end, rng.lognormal(0, 0.25), int(rng.integers(self._width))

    def __call__(self, times: np.ndarray) -> np.ndarray:
        levels = np.zeros((len(times), self._width))
        while True:
            start, end, size, column = self._next
            first, last = np.searchsorted(times, [start, end])
            if last > first:
                progress = (times[first:last] - start) / (end - start)
                levels[first:last, column] = size * self._shape(progress)
            if end > times[-1]:
                return levels
            self._next = self._after(end)


def _blink(progress: np.ndarray) -> np.ndarray:
    """The lid closes faster than it opens."""
    return np.asarray(np.sin(np.pi * progress**0.7) ** 2)


def _clench(progress: np.ndarray) -> np.ndarray:
    return np.asarray(np.sin(np.pi * progress) ** 0.5)


def _one_over_f(exponent: float, sfreq: float) -> np.ndarray:
    """A ladder of poles and zeros whose power falls as 1/f^exponent from 0.4 Hz on."""
    step = 3.5
    corners = 0.4 * step ** np.arange(int(np.log(sfreq / 0.4) / np.log(step)) + 1)
    poles = np.exp(-2 * np.pi * corners / sfreq)
    sos = signal.zpk2sos(poles ** (step ** (exponent / 2)), poles, 1.0)
    at_10_hz = abs(signal.freqz_sos(sos, [10.0], fs=sfreq)[1][0])
    sos[0, :3] *= np.sqrt(_BACKGROUND_UV2_PER_HZ * sfreq / 2) / at_10_hz
    return np.asarray(sos)


def _burst_mixing() -> np.ndarray:
    """From slow processes to log amplitudes: each rhythm's own, each hemisphere's, all alpha's."""
    mixing = np.vstack([0.25 * np.eye(N_RHYTHMS), np.zeros((3, N_RHYTHMS))])
    mixing[-3, HEMISPHERES[0]] = mixing[-2, HEMISPHERES[1]] = 0.15
    mixing[-1, VISUAL_ALPHA] = 0.25
    return mixing


class Ongoing:
    """Gives the next stretch of a person's spontaneous activity and artifacts."""

    def __init__(self, traits: Traits, head: Head, sfreq: float) -> None:
        rngs = iter(np.random.default_rng([traits.seed, 3, traits.day]).spawn(9))
        self._traits, self._head, self._sfreq = traits, head, sfreq
        centres, widths = np.full(N_RHYTHMS, head.iaf_hz), np.full(N_RHYTHMS, 1.2)
        profile = profile_of(traits)
        centres[ATTENTION] += profile.offset_hz
        widths[ATTENTION] = profile.width_hz
        centres[MU] += 0.6
        centres[RHYTHM], widths[RHYTHM] = traits.rhythm_hz or 0, 0.5
        centres[GAMMA], widths[GAMMA] = head.gamma_hz, 8
        self._carriers = _Resonators(next(rngs), np.exp(np.pi * (2j * centres - widths) / sfreq))

        self._mixing = _burst_mixing()
        keep = np.exp(-1 / (_BURST_S * sfreq))
        slow = np.array([[np.sqrt(1 - keep**2), 0, 0, 1, -keep, 0]])
        settle = round(2 * sfreq)
        self._bursts = _Coloured(next(rngs), slow, len(self._mixing), settle)
        pink = _one_over_f(head.exponent, sfreq)
        self._background = _Coloured(next(rngs), pink, len(head.background), settle)
        fast = signal.butter(2, [20, min(200, 0.45 * sfreq)], "bandpass", fs=sfreq, output="sos")
        self._muscle = _Coloured(next(rngs), fast, 3, settle)
        self._clenches = _Episodes(next(rngs), traits.muscle_per_min, (0.3, 1.2), _clench, 3)
        self._blinks = _Episodes(next(rngs), traits.blinks_per_min, (0.25, 0.4), _blink, 1)
        self._sensors, self._eyes = next(rngs), next(rngs)
        beta_hz = np.array([profile.beta_hz] * 8 if profile.beta_hz else [])
        self._beta = _Resonators(
            next(rngs), np.exp(np.pi * (2j * beta_hz - _BETA_WIDTH_HZ) / sfreq)
        )
        self._n_made = 0
        self._ahead = self._make(1)

    def _make(self, n: int) -> Activity:
        head, traits, band_hz = self._head, self._traits, self._sfreq / 2
        times = (self._n_made + np.arange(n)) / self._sfreq
        self._n_made += n
        muscle = self._muscle(n) * self._clenches(times) * np.sqrt(_MUSCLE_UV2_PER_HZ * band_hz)
        hum = traits.line_uv * np.sin(2 * np.pi * traits.line_hz * times)
        sources = np.column_stack([self._background(n), muscle, hum * (traits.line_hz < band_hz)])
        noise = sources @ np.vstack([head.background, head.muscles, head.line])
        white = self._sensors.standard_normal(noise.shape, dtype=np.float32)
        noise += white * (_SENSOR_UV2_PER_HZ * band_hz) ** 0.5
        # Less the variance, so that bursts leave the mean power at 1.
        bursts = np.exp(self._bursts(n) @ self._mixing - np.sum(self._mixing**2, axis=0))
        eye_noise = self._eyes.standard_normal((n, 3)) * (0.05, 3.0, 3.0)
        beta, blinks = self._beta(n).real * np.sqrt(2), self._blinks(times)[:, 0]
        return Activity(noise, self._carriers(n), bursts, beta, blinks, eye_noise)

    def take(self, n: int) -> Activity:
        """The next `n` samples. They are made in larger stretches, which costs less."""
        lacking = n - len(self._ahead.noise)
        if lacking > 0:
            fresh = self._make(max(lacking, 2**16 // max(len(self._head.line), 32)))
            self._ahead = Activity(*map(np.concatenate, zip(self._ahead, fresh, strict=True)))
        taken = Activity(*(part[:n] for part in self._ahead))
        self._ahead = Activity(*(part[n:] for part in self._ahead))
        return taken
