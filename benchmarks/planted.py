"""Semi-synthetic people who differ: effects planted after random cues in real EEG.

    from benchmarks.planted import designs, person

    for design in designs():        # the 24 development people; see `Design` for what they say
        one = person(design)        # cached under the temporary folder
        one.calibration             # a Recording of 120 trials, the first 40 balanced too
        one.tests                   # the later EEG, planted twice with different cues
        one.oracle                  # test accuracy of a decoder that knows the truth

The backgrounds are `shared/data/lateral`. Our cues are shuffled and keep a time of their own, so
the motor task in the background says nothing about them.

Development people are six backgrounds planted in four ways. `designs(held_out=True)` gives six
other backgrounds, planted in these ways and a fifth. Choose nothing by looking at those.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from scipy import linalg, signal
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis

from bci.core import electrodes
from bci.recordings.loading import load_recording
from bci.recordings.recording import Annotation, Recording
from benchmarks.cache import cached
from benchmarks.planting_ways import WAYS, Sources
from tests.support import SHARED

DEVELOPMENT = ("S001", "S003", "S004", "S006", "S009", "S010")
HELD_OUT = ("S011", "S012", "S013", "S014", "S016", "S017")
HELD_OUT_WAY = "bursts"
#: The whole alpha band from 0.4 s on; 2 Hz of it; over by 1.4 s; building up late; partly in beta.
KINDS = ("steady", "narrow", "brief", "late", "beta")
#: The change of log amplitude opposite the cue and on its side. One-sided: in one hemisphere only.
BALANCES = {"decrease": (-1, 0.15), "increase": (-0.15, 1), "both": (-1, 1), "one-sided": (-1, 0.6)}
#: No attention: both hemispheres drop alike after right cues, and left cues change nothing.
BILATERAL = "bilateral"
CODE = ("benchmarks/planted.py", "benchmarks/planting_ways.py")
N_CALIBRATION, N_TESTS = 120, 2
_TRIAL_S, _JITTER_S = 2.9, 0.3


@dataclass(frozen=True)
class Design:
    """One person. Place, orientation, band edges, timing and lapses follow from `seed`."""

    background: str
    way: str
    kind: str
    balance: str
    #: The effect is scaled toward this accuracy of the oracle on its own training trials, which
    #: is about 3 points above that on new ones.
    target: float
    seed: int

    @property
    def name(self) -> str:
        return "-".join(map(str, vars(self).values()))


@dataclass(frozen=True)
class Person:
    design: Design
    calibration: Recording
    tests: tuple[Recording, ...]
    oracle: float
    #: The scale of the change in log amplitude.
    depth: float


def designs(*, held_out: bool = False) -> list[Design]:
    ways = [way for way in WAYS if held_out or way != HELD_OUT_WAY]
    found = []
    for row, name in enumerate(HELD_OUT if held_out else DEVELOPMENT):
        for column, way in enumerate(ways):
            seed = 10 * int(name[1:]) + column
            target = round(np.random.default_rng([seed, 1]).uniform(0.74, 0.89), 3)
            kind, balance = KINDS[(row + column) % 5], list(BALANCES)[(row - column) % 4]
            found.append(Design(name, way, kind, balance, target, seed))
    return found


@lru_cache(maxsize=1)
def background(name: str) -> Recording:
    return load_recording(SHARED / "lateral" / f"{name}.edf")


def person(design: Design) -> Person:
    return cached(design.name, CODE, lambda: plant(background(design.background), design))


def _band_pass(data, band_hz, sfreq):
    sos = signal.butter(3, band_hz, "bandpass", fs=sfreq, output="sos")
    return signal.sosfiltfilt(sos, data, axis=0).astype(np.float32)


def _referenced(data):
    return data - data.mean(axis=1, keepdims=True)


@dataclass(frozen=True)
class _Band:
    """The sources' activity in one band, and the background's."""

    edges_hz: tuple[float, float]
    share: float
    eeg: np.ndarray
    activity: np.ndarray
    #: A burst occurs where the rate exceeds its threshold. The shape is that of `activity`.
    thresholds: np.ndarray


class _Effect:
    """One person's sources, bands and time course."""

    def __init__(self, real: Recording, design: Design, rng: np.random.Generator) -> None:
        self.sfreq, eeg = real.sfreq, _referenced(real.data)
        sensors = electrodes.positions(real.channels)
        sensors = sensors / np.linalg.norm(sensors, axis=1, keepdims=True)
        centre = rng.dirichlet([0.5] * 5) @ electrodes.positions(["P2", "P4", "P6", "PO8", "O2"])
        places = centre * [[-1, 1, 1], [1, 1, 1]] + rng.normal(0, 0.07, (2, 3))
        places /= np.linalg.norm(places, axis=1, keepdims=True)

        bands = [((rng.uniform(7.5, 8.5), rng.uniform(12.5, 14)), 1.0)]
        if design.kind == "narrow":
            low = rng.uniform(8, 11.5)
            bands = [((low, low + 2), 1.0)]
        elif design.kind == "beta":
            bands = [(bands[0][0], 0.6), ((rng.uniform(14.5, 17), rng.uniform(21, 26)), 1.0)]
        passed = [_band_pass(eeg, edges, self.sfreq) for edges, _ in bands]
        self.sources: Sources = WAYS[design.way](passed[0], sensors, places, rng)
        self.bands = [
            _Band(edges, share, data, *self._activity(data, edges, rng))
            for (edges, share), data in zip(bands, passed, strict=True)
        ]

        start, rise, end = {"brief": (0.3, 0.2, 1.25), "late": (0.8, 1.1, 2.6)}.get(
            design.kind, (0.3, 0.25, 2.6)
        )
        times = np.arange(round(_TRIAL_S * self.sfreq)) / self.sfreq - rng.uniform(-0.1, 0.1)
        self.course = np.clip(np.minimum((times - start) / rise, (end - times) / 0.2 + 1), 0, 1)
        changes = [[0, 0], [-1, -1]]
        if design.balance != BILATERAL:
            opposite, same = BALANCES[design.balance]
            changes = [[same, opposite], [opposite, same]]
        #: (cue, hemisphere), left first.
        self.changes = np.array(changes) * rng.uniform(0.7, 1, 2)
        if design.balance == "one-sided":
            self.changes[:, rng.integers(2)] = 0
        self.lapse_share = rng.uniform(0.03, 0.15)

    def _activity(self, eeg, edges_hz, rng):
        if self.sources.filters is not None:
            own = (eeg @ self.sources.filters).astype(np.float32)
            return own, np.zeros_like(own)
        rhythm = _band_pass(rng.standard_normal((len(eeg), 2)), edges_hz, self.sfreq)
        typical_uv = 1.48 * np.median(np.abs(eeg[:, self.sources.patterns.argmax(axis=1)]), axis=0)
        rhythm *= rng.uniform(0.5, 0.9) * typical_uv / rhythm.std(axis=0)
        if not self.sources.bursting:
            return rhythm, np.zeros_like(rhythm)
        ends_s = np.cumsum(rng.uniform(0.3, 0.6, round(len(eeg) / self.sfreq / 0.3) + 2))
        times, counts = np.arange(len(eeg)) / self.sfreq, np.arange(len(ends_s))
        progress = np.column_stack([np.interp(times + lag, ends_s, counts) for lag in (0.6, 0.8)])
        thresholds = rng.random((len(ends_s), 2))[progress.astype(int), [0, 1]]
        return 2.5 * rhythm * np.abs(np.sin(np.pi * progress)), thresholds

    def efforts(self, n, rng):
        return rng.gamma(8, 1 / 8, n) * (rng.random(n) >= self.lapse_share)

    def added(self, band: _Band, log_gains: np.ndarray, at) -> np.ndarray:
        """What is added to the EEG at the samples `at`, for each hemisphere's `log_gains` there."""
        factor = np.exp(band.share * log_gains, dtype=np.float32)[..., self.sources.hemispheres]
        if self.sources.bursting:
            factor = np.clip((0.35 * factor**2 - band.thresholds[at]) / 0.1 + 0.5, 0, 1)
        elif self.sources.filters is not None:
            factor -= 1
        return (factor * band.activity[at]).astype("f4") @ self.sources.patterns.astype("f4")


class _Oracle:
    """Knows the bands and the time course, and sees each stretch of EEG under both cues.

    In each band it takes the log power behind the four most telling common spatial patterns.
    """

    def __init__(self, effect: _Effect, depth: float, starts, efforts) -> None:
        self._effect = effect
        self._lags = np.flatnonzero(effect.course > 0.4)[:: max(int(effect.sfreq // 53), 1)]
        at = starts[:, None] + self._lags
        drive = depth * efforts[:, None, None] * effect.course[self._lags, None]
        self._filters, powers = [], []
        for band in effect.bands:
            eeg = band.eeg[at]
            both = [eeg + effect.added(band, drive * change, at) for change in effect.changes]
            weights = 1 / eeg.std(axis=(1, 2), keepdims=True).clip(eeg.std() / 2)
            flat = [(epochs * weights).reshape(-1, eeg.shape[2]) for epochs in both]
            centring = np.eye(eeg.shape[2]) - 1 / eeg.shape[2]
            left, right = (centring @ (rows.T @ rows) @ centring for rows in flat)
            ridge = 1e-3 * np.trace(left + right) / len(left) * np.eye(len(left))
            sizes, filters = linalg.eigh(right - left, right + left + ridge)
            self._filters.append((centring @ filters[:, np.argsort(-abs(sizes))[:4]]).astype("f4"))
            powers.append(np.vstack([np.log((x @ self._filters[-1]).var(axis=1)) for x in both]))
        features, cued_right = np.hstack(powers), np.repeat([False, True], len(starts))
        self._lda = LinearDiscriminantAnalysis().fit(features, cued_right)
        self.expected = self._lda.score(features, cued_right)

    def accuracy(self, recording: Recording) -> float:
        starts = np.array([round(cue.onset_s * recording.sfreq) for cue in recording.cues])
        powers = [
            _band_pass(recording.data @ filters, band.edges_hz, recording.sfreq)[
                starts[:, None] + self._lags
            ].var(axis=1)
            for band, filters in zip(self._effect.bands, self._filters, strict=True)
        ]
        cued_right = [cue.cue == "right" for cue in recording.cues]
        return float(self._lda.score(np.log(np.hstack(powers)), cued_right))


def _starts(first: int, last: int, sfreq: float, rng) -> np.ndarray:
    """The cues' samples, for as many trials as fit."""
    steps = rng.uniform(_TRIAL_S, _TRIAL_S + _JITTER_S, int((last - first) / sfreq / _TRIAL_S))
    starts = first + np.round(np.cumsum(steps) * sfreq).astype(int)
    starts = starts[starts + (_TRIAL_S + 0.2) * sfreq < last]
    return starts[: len(starts) // 2 * 2]


def _planted(real, effect: _Effect, depth: float, part: slice, starts, rng) -> Recording:
    blocks = np.split(np.arange(len(starts)) % 2, range(40, len(starts), 40))
    sides = np.concatenate([rng.permutation(block) for block in blocks])
    log_gains = np.zeros((len(real.data), 2))
    for start, side, effort in zip(starts, sides, effect.efforts(len(starts), rng), strict=True):
        change = depth * effort * effect.changes[side]
        log_gains[start : start + len(effect.course)] += np.outer(effect.course, change)
    data = real.data[part] + sum(effect.added(b, log_gains[part], part) for b in effect.bands)
    cues = tuple(
        Annotation(float(start - part.start) / real.sfreq, f"cue/{side}", side)
        for start, side in zip(starts, np.array(["left", "right"])[sides].tolist(), strict=True)
    )
    return replace(real, data=data, annotations=cues, spans=())


def plant(real: Recording, design: Design, *, scale: float = 1.0) -> Person:
    """Plant a design in any EEG of over 400 s. With `scale` 0 the cues change nothing."""
    rng, sfreq, end = np.random.default_rng(design.seed), real.sfreq, len(real.data)
    effect = _Effect(real, design, rng)
    # The oracle and the depth come from trials of their own, whose cues are never used again.
    probes = _starts(0, end, sfreq, rng)
    efforts = effect.efforts(len(probes), rng)
    low, high = 0.03, 1.6
    for _ in range(6):
        depth = float(np.sqrt(low * high))
        oracle = _Oracle(effect, depth, probes, efforts)
        low, high = (depth, high) if oracle.expected < design.target else (low, depth)
    depth *= scale

    starts = _starts(0, end, sfreq, rng)[:N_CALIBRATION]
    split = int(starts[-1] + (_TRIAL_S + 1) * sfreq)
    calibration = _planted(real, effect, depth, slice(0, split), starts, rng)
    tests = tuple(
        _planted(real, effect, depth, slice(split, end), _starts(split, end, sfreq, rng), rng)
        for _ in range(N_TESTS)
    )
    return Person(design, calibration, tests, float(np.mean([*map(oracle.accuracy, tests)])), depth)
