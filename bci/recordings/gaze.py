"""A recording's eye trackers, cleaned and put on the grid of its EEG."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci.conditioning.conditioner import PlacedGaze
from bci.conditioning.gaze import cleaned, varies

#: Longer holes are lost gaze. Some programs stamp their samples in bursts half a second apart.
_LONGEST_HOLE_S = 0.6


@dataclass(frozen=True)
class TrackedGaze:
    """`Recording.gaze`, `Recording.unlabelled_gaze`, and where they came from."""

    x: np.ndarray | None
    unlabelled: np.ndarray | None
    notice: str
    in_degrees: bool


@dataclass
class _Tracker:
    """One stream and those that continue it after a restart."""

    sources: list[str]
    notice: str
    labelled: bool
    in_degrees: bool
    #: (n_samples, n_columns) on the grid. Where several are labelled, their one trace comes first.
    columns: np.ndarray

    @classmethod
    def of(cls, parts: Sequence[PlacedGaze], grid: np.ndarray) -> "_Tracker":
        sent = [part.sent for part in parts if part.sent is not None]
        times = np.concatenate([part.times for part in parts])
        order = np.argsort(times, kind="stable")
        raw = np.concatenate([gaze.candidates for gaze in sent])[order]
        rated = [gaze.confidence for gaze in sent if gaze.confidence is not None]
        confidence = np.concatenate(rated)[order] if rated else None
        groups = np.hsplit(raw, raw.shape[1])
        if sent[0].labelled and len(groups) > 1:
            groups.insert(0, raw)
        columns = [_on_grid(cleaned(group, confidence), times[order], grid) for group in groups]
        first = sent[0]
        return cls(
            [first.source], first.notice, first.labelled, first.in_degrees, np.column_stack(columns)
        )

    @property
    def known(self) -> np.ndarray:
        return np.asarray(np.isfinite(self.columns).any(axis=1))

    def is_continued_by(self, other: "_Tracker") -> bool:
        alike = (self.notice, self.columns.shape) == (other.notice, other.columns.shape)
        return alike and not (self.known & other.known).any()


def _on_grid(x: np.ndarray, times: np.ndarray, grid: np.ndarray) -> np.ndarray:
    holes = np.flatnonzero(np.diff(times) > _LONGEST_HOLE_S) + 1
    times = np.insert(times, holes, (times[holes - 1] + times[holes]) / 2)
    return np.asarray(np.interp(grid, times, np.insert(x, holes, np.nan), np.nan, np.nan))


def _disagree(trace: np.ndarray, eye: np.ndarray) -> bool:
    """Whether one eye moves in a way that the tracker's trace does not show."""
    both = np.isfinite(trace + eye)
    return not both.any() or bool(np.std((eye - trace)[both]) > np.std(trace[both]))


def tracked_gaze(streams: Sequence[Sequence[PlacedGaze]], grid: np.ndarray) -> TrackedGaze:
    """Gaze is that of the labelled tracker which sees the eyes for the most of the EEG.

    The columns of all other trackers are kept as unlabelled, and so is an eye that disagrees with
    the gaze, so that a wrong choice cannot hide a saccade.
    """
    trackers: list[_Tracker] = []
    for new in sorted((_Tracker.of(s, grid) for s in streams), key=lambda t: -t.known.sum()):
        if old := next((old for old in trackers if old.is_continued_by(new)), None):
            old.columns = np.fmax(old.columns, new.columns)
            old.sources += new.sources
        else:
            trackers.append(new)
    trackers.sort(key=lambda tracker: -tracker.known.sum())
    working = [tracker for tracker in trackers if any(map(varies, tracker.columns.T))]
    best = next((tracker for tracker in working if tracker.labelled), None)
    others = [tracker for tracker in working if tracker is not best]
    texts = [best.notice] if best else []
    if best and (rest := [t for t in trackers if t.labelled and t is not best]):
        names = ", ".join(repr(source) for tracker in rest for source in tracker.sources)
        texts.append(f"Of several gaze streams, {best.sources[0]!r} is used, and not {names}.")
    for tracker in trackers:
        name = repr(tracker.sources[0])
        if not any(tracker is other for other in working):
            state = "never changes" if tracker.known.any() else "is missing throughout the EEG"
            texts.append(
                f"The gaze of {name} {state}, so that eye tracker is not used. Check that it is "
                "calibrated and sees the eyes."
            )
        elif tracker is not best:
            texts.append(f"Calibration still searches {name} for eye movements toward the cue.")
    columns = [column for tracker in others for column in tracker.columns.T if varies(column)]
    if best:
        trace, *eyes = best.columns.T
        columns += [eye for eye in eyes if varies(eye) and _disagree(trace, eye)]
    return TrackedGaze(
        best.columns[:, 0] if best else None,
        np.column_stack(columns) if columns else None,
        " ".join(filter(None, texts)),
        bool(best and best.in_degrees),
    )
