"""Whether the eyes follow the cue, and whether by overt looks or by a small gaze bias."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import ndimage

from bci.core import electrodes
from bci.decoding.checks import Check
from bci.decoding.scoring import percent
from bci.recordings.recording import Recording
from bci.trials.checks.association import TOO_FEW, decode_side, labellings_of, p_text
from bci.trials.eyes import EyeSignals, eye_signal

_ALPHA = 0.01
_BIN_S = 0.1
#: Rough sizes of one degree of gaze: in a horizontal EOG, and between F8 and F7.
_EOG_UV, _FRONTAL_UV = 16.0, 10.0
#: The gaze bias of covert attention stays under one degree. A mean deflection is overt if it
#: exceeds that by so many standard errors.
_OVERT_DEG, _N_ERRORS = 1.0, 2.0
#: A look in a single trial is so many times the median deflection away from the cue (about five
#: standard deviations), and at least so large where the signal's scale is known.
_LOOK_RATIO, _LOOK_DEG = 7.0, 2.0
#: Looks in this share of the trials are overt whatever their mean.
_LOOK_SHARE = 0.1
#: Where the scale is not known, deflections toward the cue in this share of the trials are overt.
#: A gaze bias is far less regular than that.
_REGULAR_SHARE = 0.85
#: Where fixation lies in screen coordinates, normalized or in pixels, and the degrees from there to
#: the edge of a usual screen.
_SCREEN_CENTRES, _HALF_SCREEN_DEG = ((0.3, 0.7), (300.0, 2000.0)), 20.0
#: Degrees with an offset can have such a centre too, but more than this share is off the screen.
_OFF_SCREEN = 0.05
#: A trial in which the signal is lost for more of the time than a blink or two may hide a look.
_MOST_LOST = 0.3
_VERTICAL = re.compile(r"^v|v\d*$|ver|up|down|low|above|^[si]o\d*$", re.IGNORECASE)
_HORIZONTAL = re.compile(r"h\W?eog|hor|left|right|^[lr](o|eog)|eog[\W_]?[hlr]", re.IGNORECASE)
_REMEDY = "Record an eye tracker, a horizontal EOG named HEOG, or F7 and F8."


@dataclass(frozen=True)
class EyeTest:
    """Decoding of the side from the eye signal that tells it best."""

    #: What the eyes were read from, in words.
    source: str
    accuracy: float
    p_value: float
    #: Whether the eyes follow the cue by more than the gaze bias of covert attention.
    overt: bool
    #: Whether its size in degrees is known.
    scaled: bool
    #: For the conditional test, by the trials' own index.
    covariates: pd.DataFrame
    #: One signal (n_trials, n_times) less its value before the cue, and whether each cue is right.
    times_s: np.ndarray
    courses: np.ndarray
    unit: str
    right: np.ndarray

    @property
    def significant(self) -> bool:
        return self.p_value <= _ALPHA


def check_eyes(
    recordings: Sequence[Recording], trials: pd.DataFrame, channels: Sequence[str], end_s: float
) -> tuple[Check, EyeTest | None]:
    """Every eye signal is tried, from the cue to `end_s`. Any can fail the check."""
    edges_s = np.linspace(0, end_s, max(round(end_s / _BIN_S), 1) + 1)
    found = EyeSignals.of(recordings, trials, channels)
    labelled = found.each() if found else []
    signals, courses, trusted = [], [], []
    for number, signal in enumerate([*labelled, *_unlabelled(recordings)]):
        course = signal.courses(trials, edges_s, missing=np.nan)[:, 0]
        # Rounding leaves a flat channel's means slightly apart.
        moves = np.ptp(np.nan_to_num(course), axis=1) > 1e-7
        if moves.any():
            signals.append(signal)
            courses.append(np.nan_to_num(course))
            unseen = ~moves | (np.isnan(course).mean(axis=1) > _MOST_LOST)
            if number < len(labelled) and _is_horizontal(signal) and unseen.mean() < _LOOK_SHARE:
                trusted.append((signal, courses[-1]))
    if not signals:
        text = f"There is no signal of the eyes. {_REMEDY}"
        return Check(state="not-checked", text=text), None
    if (labellings := labellings_of(trials)) is None:
        return Check(state="not-checked", text=TOO_FEW), None

    # Electrodes share their noise, which a joint LDA cancels. A tracker's columns stand alone.
    electrical = [i for i, signal in enumerate(signals) if signal.signals[0]]
    groups = [[i] for i in range(len(signals)) if i not in electrical]
    groups += [electrical] if electrical else []
    decoding = decode_side([np.hstack([courses[i] for i in g]) for g in groups], labellings, 1.0)
    best, right = groups[decoding.best], labellings[0]
    shown = next((i for i in best if _is_horizontal(signals[i])), best[0])
    # A fitted score is noisy where the looks are faint; the mean deflection needs no fit.
    means = [courses[i].mean(axis=1) for i in sorted({*best, *electrical})]
    test = EyeTest(
        source=", ".join(signals[i].source for i in best),
        accuracy=decoding.accuracy,
        p_value=decoding.p_value,
        overt=decoding.p_value <= _ALPHA
        and any(_is_overt(c, right, _per_degree(s)) for s, c in zip(signals, courses, strict=True)),
        scaled=_per_degree(signals[shown]) is not None,
        covariates=pd.DataFrame(np.column_stack([decoding.scores, *means]), trials.index),
        times_s=(edges_s[1:] + edges_s[:-1]) / 2,
        courses=courses[shown],
        unit=signals[shown].unit,
        right=right,
    )
    return _check(test, trusted), test


def _check(test: EyeTest, trusted: Sequence[tuple[EyeSignals, np.ndarray]]) -> Check:
    figures = f"{percent(test.accuracy)} accuracy from {test.source}, {p_text(test.p_value)}"
    if test.overt:
        text = (
            f"The participant looks toward the cue ({figures}). Practise fixation, and record new "
            "trials."
        )
        return Check(state="failed", text=text)
    if test.significant and not test.scaled:
        text = (
            f"Eye movements follow the cue ({figures}). Their unit is not known, so they may be "
            "looks and not the small bias of covert attention. Give gaze in degrees or pixels, and "
            "remind the participant to fixate."
        )
        return Check(state="failed", text=text)
    if test.significant:
        text = (
            f"Small eye movements follow the cue ({figures}), as they can in covert attention. "
            "Remind the participant to fixate, and report this bias with the result."
        )
        return Check(state="failed", text=text)
    if not trusted:
        text = (
            "The eye signal is often lost or not known to be horizontal, so it cannot show that "
            f"the eyes stayed still. {_REMEDY}"
        )
        return Check(state="not-checked", text=text)
    limits_deg = [
        np.add(*_mean_shifts(courses / per_degree, test.right)).max()
        for signal, courses in trusted
        if (per_degree := _per_degree(signal))
    ]
    unseen = "too small to show there"
    if limits_deg:
        unseen = f"that average up to about {np.ceil(10 * min(limits_deg)) / 10:g}°"
    sources = ", ".join(signal.source for signal, _ in trusted)
    text = (
        f"There is no evidence in {sources} that the eyes follow the cue "
        f"({p_text(test.p_value)}). Movements {unseen} are not excluded."
    )
    return Check(state="passed", text=text)


def _unlabelled(recordings: Sequence[Recording]) -> list[EyeSignals]:
    """Each column of a tracker without labels, as if it were horizontal gaze."""
    columns = [[] if r.unlabelled_gaze is None else list(r.unlabelled_gaze.T) for r in recordings]
    return [
        EyeSignals(
            [
                replace(
                    recording,
                    gaze=its[number] if number < len(its) else None,
                    gaze_in_degrees=False,
                )
                for recording, its in zip(recordings, columns, strict=True)
            ],
            ((),),
        )
        for number in range(max(map(len, columns)))
    ]


def _is_horizontal(signal: EyeSignals) -> bool:
    """An EOG channel's name must say so."""
    (names,) = signal.signals
    return len(names) != 1 or bool(_HORIZONTAL.search(names[0]) and not _VERTICAL.search(names[0]))


def _per_degree(signal: EyeSignals) -> float | None:
    """The signal's size for a degree of gaze, if known. A pair nearer the midline sees less."""
    (names,) = signal.signals
    if not names:
        tracked = [r for r in signal.recordings if r.gaze is not None]
        if all(recording.gaze_in_degrees for recording in tracked):
            return 1.0
        return _per_degree_on_screen(np.hstack([eye_signal(r, ()) for r in tracked]))
    if len(names) == 1:
        return _EOG_UV
    lateral, of_f8 = electrodes.positions([names[1], "F8"])[:, 0]
    return _FRONTAL_UV * float(lateral / of_f8)


def _per_degree_on_screen(gaze: np.ndarray) -> float | None:
    """None unless gaze is centred on a screen and stays on it."""
    gaze = gaze[np.isfinite(gaze)]
    centre = float(np.median(gaze))
    normalized, in_pixels = (low <= centre <= high for low, high in _SCREEN_CENTRES)
    on_screen = in_pixels or (normalized and np.mean((gaze < 0) | (gaze > 1)) <= _OFF_SCREEN)
    return centre / _HALF_SCREEN_DEG if on_screen else None


def _is_overt(courses: np.ndarray, right: np.ndarray, per_degree: float | None) -> bool:
    """Whether one signal (n_trials, n_bins) shows many looks toward the cue, or a large mean."""
    toward = np.where(right, 1, -1)[:, None] * _held(courses)
    # The signal's polarity is that of its mean deflection.
    toward *= np.sign(max(toward.mean(axis=0), key=abs))
    largest = np.take_along_axis(toward, np.abs(toward).argmax(axis=1)[:, None], axis=1)[:, 0]
    away = -largest[largest < 0]
    limit = max(_LOOK_RATIO * np.median(away) if len(away) else 0, _LOOK_DEG * (per_degree or 0))
    if np.mean(largest > limit) - np.mean(largest < -limit) >= _LOOK_SHARE:
        return True
    if per_degree is None:
        return bool(np.mean(largest > 0) >= _REGULAR_SHARE)
    means, errors = _mean_shifts(courses / per_degree, right)
    return bool((means - errors > _OVERT_DEG).any())


def _held(courses: np.ndarray) -> np.ndarray:
    """A median over 0.5 s, which takes out blinks."""
    return np.asarray(ndimage.median_filter(courses, size=(1, 5), mode="nearest"))


def _mean_shifts(courses: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The size of the mean shift toward the cue at each time, and its margin of error.

    The change over 0.3 s follows, which shows a saccade through slow drift.
    """
    padded = np.pad(courses, ((0, 0), (3, 0)))
    shifts = np.hstack([_held(courses), padded[:, 3:] - padded[:, :-3]])
    shifts = shifts.clip(*np.quantile(shifts, [0.05, 0.95], axis=0))
    means = np.abs(shifts[right].mean(axis=0) - shifts[~right].mean(axis=0)) / 2
    errors = np.sqrt(sum(shifts[s].var(axis=0, ddof=1) / s.sum() for s in (right, ~right))) / 2
    return means, _N_ERRORS * errors
