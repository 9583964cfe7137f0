"""A participant's runs as one cleaned signal, and epochs cut from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
import pandas as pd
from scipy import ndimage, signal

from bci.analysis.study import Person, Study, Unsupported
from bci.core.gaps import bridged
from bci.features.channel_check import bad_channels
from bci.recordings.recording import Recording

HIGHEST_SFREQ = 250.0
_HIGH_PASS_HZ = 0.16
#: Gaps up to this long are bridged; a longer one costs the trials that it touches.
_BRIDGED_S = 0.025
#: An epoch is an artifact where a channel's range is over this many times its median range.
_ARTIFACT_RATIO = 4.0


@dataclass(frozen=True)
class CleanedRuns:
    """All runs end to end, (n_samples, n_channels), with the good channels that all share."""

    data: np.ndarray
    lost: np.ndarray
    sfreq: float
    channels: tuple[str, ...]
    #: Each run's first row, and its sampling rate, which resampling leaves slightly off `sfreq`.
    starts: np.ndarray
    rates: np.ndarray

    def rows(self, trials: pd.DataFrame, event: str) -> np.ndarray:
        """The row of each trial's `event`: "cue", "stimulus" or "target"."""
        run = trials["run"].to_numpy()
        return self.starts[run] + np.rint(trials[f"{event}_s"].to_numpy() * self.rates[run])

    def times(self, span_s: tuple[float, float]) -> np.ndarray:
        """The times of an epoch's samples."""
        return np.arange(round(span_s[0] * self.sfreq), round(span_s[1] * self.sfreq)) / self.sfreq

    def nearest(self, span_s: tuple[float, float], times: np.ndarray) -> np.ndarray:
        """Where these times lie in an epoch."""
        return np.asarray(np.rint(times * self.sfreq).astype(int) - round(span_s[0] * self.sfreq))

    def _index(self, rows: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
        index = np.rint(rows[:, None] + self.times(span_s) * self.sfreq).astype(int)
        return np.asarray(index.clip(0, len(self.data) - 1))

    def epochs(self, rows: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
        """(n_trials, n_times, n_channels) around these rows."""
        return np.asarray(self.data[self._index(rows, span_s)])

    def usable(self, rows: np.ndarray, span_s: tuple[float, float]) -> np.ndarray:
        """Which epochs are whole and free of artifacts. No label is used."""
        whole = np.isfinite(rows)
        whole[whole] = ~self.lost[self._index(rows[whole], span_s)].any(axis=(1, 2))
        if whole.any():
            ranges = np.ptp(signal.detrend(self.epochs(rows[whole], span_s), axis=1), axis=1)
            usual = np.median(ranges, axis=0)
            spoilt = (ranges > _ARTIFACT_RATIO * usual) | (ranges < 0.01 * usual)
            # A blink spoils a few frontal channels of a large cap, and leaves the rest usable.
            whole[whole] = spoilt.mean(axis=1) <= (0.25 if len(usual) > 16 else 0)
        return np.asarray(whole)

    def pick(self, names: Sequence[str]) -> "CleanedRuns":
        at = [self.channels.index(name) for name in names]
        return replace(self, data=self.data[:, at], lost=self.lost[:, at], channels=tuple(names))

    def average_referenced(self) -> "CleanedRuns":
        """Against the mean of all channels, unless the cap is too small for that to be neutral."""
        if len(self.channels) < 8:
            return self
        return replace(self, data=self.data - self.data.mean(axis=1, keepdims=True))


def resampling(sfreq: float, wanted: float) -> Fraction:
    """A ratio of small numbers that comes within a small fraction of a percent of `wanted`."""
    ratio = Fraction(wanted / sfreq).limit_denominator(1000)
    return ratio if abs(ratio - 1) > 0.002 else Fraction(1)


def _without_line_noise(column: np.ndarray, sfreq: float, mains_hz: Sequence[float]) -> np.ndarray:
    for hz in mains_hz:
        column = signal.filtfilt(*signal.iirnotch(hz, 30, sfreq), column)
    return column


def _mains_hz(recording: Recording, columns: Sequence[int], below_hz: float) -> list[float]:
    """50 or 60 Hz and their doubles, where they stand out of the spectrum."""
    size = round(recording.sfreq)
    data = np.nan_to_num(np.diff(recording.data[: 120 * size, columns[:32]], axis=0))
    freqs, power = signal.welch(data, recording.sfreq, nperseg=min(size, len(data)), axis=0)
    power = power.mean(axis=1)
    return [
        hz
        for hz in (50.0, 60.0, 100.0, 120.0)
        if hz < below_hz - 3
        and np.interp(hz, freqs, power) > 1.5 * np.interp([hz - 3, hz + 3], freqs, power).sum()
    ]


def _clean(
    column: np.ndarray, sfreq: float, ratio: Fraction, mains_hz: Sequence[float]
) -> tuple[np.ndarray, np.ndarray]:
    """One channel bridged, resampled and filtered without delay, and where it was lost."""
    missing, rows = ~np.isfinite(column), np.arange(len(column))
    column = bridged(column)
    if missing.any():
        missing = ndimage.binary_opening(missing, np.ones(round(_BRIDGED_S * sfreq) + 1))
    column = column - column.mean()
    if ratio != 1:
        column = signal.resample_poly(column, ratio.numerator, ratio.denominator, padtype="line")
        missing = missing[(np.arange(len(column)) / float(ratio)).astype(int).clip(max=rows[-1])]
    sfreq *= float(ratio)
    high_pass = signal.butter(2, _HIGH_PASS_HZ, "highpass", fs=sfreq, output="sos")
    padding = min(round(5 * sfreq), len(column) - 1)
    column = signal.sosfiltfilt(high_pass, column, padtype="even", padlen=padding)
    return _without_line_noise(column, sfreq, mains_hz).astype(np.float32), missing


def _good_channels(study: Study, runs: Sequence[Recording], kinds: Sequence[str]) -> list[str]:
    reasons: dict[str, str] = {}
    names = [n for n, k in zip(runs[0].channels, runs[0].kinds, strict=True) if k in kinds]
    for run in runs:
        reasons |= {name: f"not in {run.name}" for name in names if name not in run.channels}
        here = [name for name in names if name in run.channels]
        data = run.data[:, [run.channels.index(name) for name in here]]
        # Eye channels are few, unlike each other and may rest for long, so they are not compared.
        if "eog" not in kinds:
            reasons |= bad_channels(data, run.sfreq, here)
        reasons |= {name: "marked bad" for name in run.marked_bad if name in names}
    if reasons:
        listed = ", ".join(f"{name} ({reason})" for name, reason in reasons.items())
        study.note(f"Channels left out: {listed}.")
    return [name for name in names if name not in reasons]


def join_runs(study: Study, person: Person, kinds: Sequence[str] = ("eeg", "meg")) -> CleanedRuns:
    """The channels of these kinds, from the recordings that hold trials."""
    numbers = [n for n in person.trials["run"].unique() if person.recordings[n].duration_s > 2]
    runs = [person.recordings[number] for number in numbers]
    channels = _good_channels(study, runs, kinds) if runs else []
    if not channels:
        raise Unsupported("No good channel is in every recording. Check them with `bci inspect`.")
    sfreq = min(HIGHEST_SFREQ, *(run.sfreq for run in runs))
    ratios = [resampling(run.sfreq, sfreq) for run in runs]
    lengths = [
        -(-len(run.data) * ratio.numerator // ratio.denominator)
        for run, ratio in zip(runs, ratios, strict=True)
    ]
    # Lost rows around each run keep an epoch from reaching into the next.
    gap = round(3 * sfreq)
    firsts = np.cumsum([gap, *(length + gap for length in lengths)])
    data = np.zeros((firsts[-1], len(channels)), np.float32)
    lost = np.ones(data.shape, bool)
    columns = [[run.channels.index(name) for name in channels] for run in runs]
    mains = [_mains_hz(run, at, sfreq / 2) for run, at in zip(runs, columns, strict=True)]

    def clean(channel: int) -> None:
        for i, run in enumerate(runs):
            at = slice(firsts[i], firsts[i] + lengths[i])
            column = run.data[:, columns[i][channel]]
            data[at, channel], lost[at, channel] = _clean(column, run.sfreq, ratios[i], mains[i])

    study.map("Filtering", clean, range(len(channels)))
    starts, rates = np.full((2, len(person.recordings)), np.nan)
    starts[numbers] = firsts[:-1]
    rates[numbers] = [run.sfreq * ratio for run, ratio in zip(runs, ratios, strict=True)]
    return CleanedRuns(data, lost, sfreq, tuple(channels), starts, rates)
