"""Cuts recordings into trials of frames, made by the very code that decodes live."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from bci.core.errors import InputError
from bci.core.markers.names import MarkerTally, side_of
from bci.decoding.classification.readouts import BandPower, Readout
from bci.decoding.window import MIN_USABLE, frame_bounds, is_last, window_frames
from bci.features.extractor import FeatureExtractor, Frames
from bci.features.quality import State
from bci.features.setup import FeatureSetup
from bci.recordings.recording import Annotation, Recording
from bci.trials import permutation
from bci.trials.checks.design import cue_history
from bci.trials.minimums import MIN_TRIALS
from bci.trials.spectra import Spectra
from bci.trials.table import trial_table, with_spans_left_out

MIN_PER_SIDE = 5
_REASONS = {
    State.FAULT: "lost or flat signal",
    State.MUSCLE: "muscle or movement",
    State.BLINK: "blinks",
    State.SACCADE: "eye movements",
}


def _each(frames: Frames) -> list[np.ndarray]:
    return [getattr(frames, field.name) for field in fields(frames)]


def take(frames: Frames, index: Any) -> Frames:
    return Frames(*(array[index] for array in _each(frames)))


@dataclass(frozen=True)
class Run:
    """A whole recording's frames."""

    recording: Recording
    times_s: np.ndarray
    frames: Frames
    states: np.ndarray
    #: Index, left and right alpha, left and right PLV and quality: (n_frames, 6).
    shown: np.ndarray

    @classmethod
    def of(cls, recording: Recording, setup: FeatureSetup) -> "Run":
        data = recording.pick(setup.channels)
        parts = list(FeatureExtractor(setup, recording.sfreq).push(data))
        if not parts:
            raise InputError(f"{recording.name} is too short to use. Leave it out.")
        rows = [row for part in parts for row in part.rows]
        frames = Frames(*map(np.concatenate, zip(*(_each(p.frames) for p in parts), strict=True)))
        states = np.array([state for part in parts for state in part.states])
        shown = np.array([row for part in parts for row in part.shown])
        return cls(recording, np.array(rows) / recording.sfreq, frames, states, shown)


@dataclass(frozen=True)
class Cued:
    """A cue in one of the runs."""

    run: Run
    cue: Annotation
    #: The window's first frame.
    start: int


@dataclass(frozen=True)
class Trials:
    """Windows of equal length, in time order. The frames' arrays gain a first axis, the trial."""

    setup: FeatureSetup
    cued: tuple[Cued, ...]
    #: Their rows of the `trial_table`.
    table: pd.DataFrame
    #: Their `bands` are empty: those are large, and stay in the runs.
    frames: Frames
    #: The covariance (n_trials, n_channels, n_channels) of each trial's clean frames.
    covariances: np.ndarray
    #: Of all that the filters saw, artifacts included, in which muscle activity is sought.
    spectra: Spectra
    window_s: tuple[float, float]

    def __len__(self) -> int:
        return len(self.cued)

    def __getitem__(self, index: np.ndarray) -> "Trials":
        return replace(
            self,
            cued=tuple(self.cued[i] for i in np.arange(len(self))[index]),
            table=self.table.iloc[index],
            frames=take(self.frames, index),
            covariances=self.covariances[index],
            spectra=self.spectra[index],
        )

    @cached_property
    def right(self) -> np.ndarray:
        return np.array([side_of(item.cue.cue or "") == "right" for item in self.cued])

    def sided(self) -> "Trials":
        """Those whose cue is off the vertical midline."""
        return self[np.array([side_of(item.cue.cue or "") is not None for item in self.cued])]

    def after(self, earlier: "Trials | None") -> "Trials":
        return joined([earlier, self]) if earlier else self

    def detached(self) -> "Trials":
        """The same trials, each with a run of its window alone, so that whole runs can be freed."""
        cued = []
        for item in self.cued:
            run, rows = item.run, item.start + np.arange(self.frames.clean.shape[1])
            parts = run.times_s[rows], take(run.frames, rows), run.states[rows], run.shown[rows]
            cued.append(Cued(Run(run.recording, *parts), item.cue, 0))
        return replace(self, cued=tuple(cued))

    def labellings(self, n_permutations: int, *strata: np.ndarray) -> np.ndarray:
        """The sides, then permutations of them within stretches of each run or within `strata`.

        Where earlier cues predict the next, only trials after the same cues exchange their labels.
        """
        runs = self.table["run"]
        cells = runs, self.table["history"], *(strata or [permutation.stretches(runs)])
        orders = permutation.orders(np.random.default_rng(0), n_permutations, *cells)
        return self.right[orders]

    def scores(self, readout: Readout, lengths: Sequence[int] = ()) -> np.ndarray:
        """The readout's score (n_trials, n_lengths) after so many frames; by default, after all."""
        n_trials, n_frames = self.frames.clean.shape
        if isinstance(readout, BandPower):
            windows = [take(c.run.frames, slice(c.start, c.start + n_frames)) for c in self.cued]
            terms = np.array([readout.terms(window) for window in windows])
            terms *= self.frames.clean[:, :, None]
            means = [self._under(readout.courses, terms, n) for n in lengths or [n_frames]]
        else:
            arrays = (a.reshape(n_trials * n_frames, *a.shape[2:]) for a in _each(self.frames))
            terms = readout.terms(Frames(*arrays)).reshape(n_trials, n_frames, -1)
            means = [self.means(terms, readout.n_bins, n) for n in lengths or [n_frames]]
        return np.column_stack([readout.score(some) for some in means])

    def _under(self, courses: np.ndarray, terms: np.ndarray, length: int) -> np.ndarray:
        """The terms' means over the first `length` frames, weighted by each time course."""
        weights = np.repeat(courses, np.diff(self._edges(courses.shape[1])), axis=1)[:, :length]
        counts = self.frames.clean[:, :length] @ weights.T
        return weights @ terms[:, :length] / np.maximum(counts, 0.01)[:, :, None]

    def _edges(self, n_bins: int) -> np.ndarray:
        return self.frames.clean.shape[1] * np.arange(n_bins + 1) // n_bins

    def band_products(
        self, filters: np.ndarray, n_bins: int, step: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Sums of products of the filters' outputs over every `step`th clean frame of each bin.

        They are (n_bands, n_trials, n_bins, n_filters, n_filters), and come with the numbers of
        frames summed (n_trials, n_bins).
        """
        edges = self._edges(n_bins)
        frames = edges[:-1, None] + np.arange(step // 2, np.diff(edges).max(), step)
        inside = frames < edges[1:, None]
        frames = np.where(inside, frames, 0)
        used = self.frames.clean[:, frames] * inside
        outputs = np.array(
            [
                c.run.frames.bands[c.start + frames].reshape(-1, len(filters)) @ filters
                for c in self.cued
            ]
        ).reshape(*used.shape, -1, 2, filters.shape[1])
        outputs *= used[..., None, None, None]
        rows = np.moveaxis(outputs, 3, 0).reshape(
            -1, len(self), n_bins, 2 * frames.shape[1], filters.shape[1]
        )
        return rows.swapaxes(3, 4) @ rows, used.sum(axis=2)

    def means(self, terms: np.ndarray, n_bins: int, length: int | None = None) -> np.ndarray:
        """Terms (n_trials, n_frames, n_terms) as their means over each bin's clean frames."""
        n_frames = terms.shape[1]
        edges = [min(n_frames * i // n_bins, length or n_frames) for i in range(n_bins + 1)]
        parts = [slice(*edges[i : i + 2]) for i in range(n_bins)]
        counts = [np.maximum(self.frames.clean[:, part].sum(axis=1), 1)[:, None] for part in parts]
        return np.stack(
            [terms[:, p].sum(axis=1) / n for p, n in zip(parts, counts, strict=True)], 1
        )


def joined(parts: Sequence[Trials]) -> Trials:
    """Trials of one setup and window, one part after the other."""
    return replace(
        parts[0],
        cued=tuple(item for part in parts for item in part.cued),
        table=pd.concat([part.table for part in parts]),
        frames=Frames(*map(np.concatenate, zip(*(_each(p.frames) for p in parts), strict=True))),
        covariances=np.concatenate([part.covariances for part in parts]),
        spectra=Spectra(np.concatenate([part.spectra.coefficients for part in parts])),
    )


def covariances_of(windows: Frames) -> np.ndarray:
    """Each trial's alpha covariance over its clean frames."""
    rows = windows.alpha.reshape(len(windows.alpha), -1, windows.alpha.shape[-1])
    return rows.transpose(0, 2, 1) @ rows / windows.clean.sum(axis=1)[:, None, None]


def cut_trials(
    runs: Sequence[Run], setup: FeatureSetup, window_s: tuple[float, float], max_trials: int | None
) -> tuple[Trials, Counter[str]]:
    """The `usable_trials`, which must be enough to calibrate on."""
    trials, rejected = usable_trials(runs, setup, window_s, max_trials)
    _require_enough(trials.cued if trials else (), rejected, [run.recording for run in runs])
    assert trials is not None
    return trials, rejected


def cue_table(
    recordings: Sequence[Recording], window_s: tuple[float, float], max_trials: int | None
) -> pd.DataFrame:
    """The `trial_table` of the first cues with a side or an angle, with their `cue_history`."""
    table = trial_table(recordings)
    table = table[table["angle_deg"].notna()][:max_trials]
    return with_spans_left_out(table.assign(history=cue_history(table)), recordings, window_s)


def usable_trials(
    runs: Sequence[Run],
    setup: FeatureSetup,
    window_s: tuple[float, float],
    max_trials: int | None = None,
) -> tuple[Trials | None, Counter[str]]:
    """The usable trials of every cue with a side or an angle, and why the others were left out."""
    length = window_frames(window_s)
    kept: list[Cued] = []
    rejected: Counter[str] = Counter()
    recordings = [run.recording for run in runs]
    table = cue_table(recordings, window_s, max_trials)
    used = []
    for row in table.itertuples():
        run = runs[row.run]
        start = int(np.searchsorted(run.times_s, frame_bounds(row.cue_s, window_s)[0]))
        states = run.states[start : start + length]
        if row.left_out:
            rejected[row.left_out] += 1
        elif len(states) < length or row.cue_s < 0:
            rejected["outside the recording"] += 1
        elif np.mean(states == State.CLEAN) < MIN_USABLE:
            rejected[_REASONS[State(int(np.bincount(states)[1:].argmax()) + 1)]] += 1
        else:
            kept.append(Cued(run, Annotation(row.cue_s, f"cue/{row.cue}", row.cue), start))
            used.append(row.Index)
    if not kept:
        return None, rejected
    windows = [take(item.run.frames, slice(item.start, item.start + length)) for item in kept]
    windows = [replace(window, bands=window.bands[:, :0]) for window in windows]
    frames = Frames(*map(np.stack, zip(*map(_each, windows), strict=True)))
    for number, item in enumerate(kept):
        # Frames fall on samples, so live decoding may end a window one frame sooner.
        times_s = item.run.times_s[item.start : item.start + length]
        end_s = frame_bounds(item.cue.onset_s, window_s)[1]
        beyond = (times_s > end_s) | np.append(False, is_last(times_s[:-1], end_s))
        frames.alpha[number, beyond] = frames.clean[number, beyond] = 0.0
    table, covariances = table.loc[used], covariances_of(frames)
    spectra = Spectra.of(recordings, table, setup.channels, window_s).until_end()
    return Trials(setup, tuple(kept), table, frames, covariances, spectra, window_s), rejected


def require_cues(recordings: Sequence[Recording]) -> None:
    cues = {cue.cue for recording in recordings for cue in recording.cues}
    texts = (a.text for recording in recordings for a in recording.annotations)
    where = recordings[0].name if len(recordings) == 1 else "the recordings"
    if not cues:
        raise InputError(MarkerTally(texts).no_cue_text(where))
    sides = {side_of(cue or "") for cue in cues} - {None}
    if len(sides) < 2:
        raise InputError(
            f"Only {' and '.join(sorted(map(str, cues)))} cues are in {where}, but calibration "
            "needs both left and right. Add a recording with the other side, or check --events: "
            f"the markers are {MarkerTally(texts).listing()}."
        )


def _require_enough(
    kept: Sequence[Cued], rejected: Counter[str], recordings: Sequence[Recording]
) -> None:
    sides = Counter(side_of(item.cue.cue or "") for item in kept)
    left, right = sides["left"], sides["right"]
    if left + right < MIN_TRIALS or min(left, right) < MIN_PER_SIDE:
        why = ", ".join(f"{count} for {reason}" for reason, count in rejected.items())
        notices = " ".join(notice for recording in recordings for notice in recording.notices)
        raise InputError(
            f"Too few usable trials: {left} left and {right} right"
            f"{f' (left out: {why})' if why else ''}. Calibration needs {MIN_TRIALS}, with at "
            f"least {MIN_PER_SIDE} on each side. Record more, and give all recordings together. "
            f"{notices if why else ''}".strip()
        )
