"""Tracking the attended location with an inverted encoding model, after Foster et al. (2017)."""

from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from bci.analysis import selection
from bci.analysis.cleaning import CleanedRuns, join_runs
from bci.analysis.kinds.encoding import eye_control, inverted, onsets, page
from bci.analysis.methods import spectra
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.trials import permutation

_FREQS = np.arange(4.0, 51.0)
_ALPHA_ITERATIONS, _MAP_ITERATIONS = 10, 5
_FIRST_S, _STEP_S, _MAP_STEP_S = -0.3, 0.05, 0.25
_MAP_PERMUTATIONS = 200
_MAX_LOCATIONS = 8


@dataclass(frozen=True)
class _EncodingOptions:
    window_s: tuple[float, float] | None
    band_hz: tuple[float, float]
    only_correct: bool
    frequency_map: bool


@dataclass(frozen=True)
class _EncodingEffects:
    """Null arrays of the slope: in the window, over time, and over time and frequency."""

    window: np.ndarray
    course: np.ndarray
    map: np.ndarray | None
    #: The slope over time from the window's model, which is less noisy than each time's own.
    one_model: np.ndarray
    contrasts: dict[tuple[str, str], onsets.Courses]
    eyes: eye_control.EyeControl | None


def encoding(
    recordings: Sources,
    *,
    window_s: tuple[float, float] | None = None,
    band_hz: tuple[float, float] | None = None,
    only_correct: bool = False,
    frequency_map: bool = True,
    **shared: Unpack[Shared],
) -> Result:
    """Whether the topography of alpha power is tuned to the cued one of several locations."""
    choices = _EncodingOptions(window_s, band_hz or (8.0, 12.0), only_correct, frequency_map)
    selection.check_window(window_s)
    selection.check_band(choices.band_hz)
    study = Study("encoding", recordings, shared, n_permutations=1000)
    found = study.each(lambda person: _person(study, person, choices))
    window = np.mean([one.window for one in found], axis=0)
    if len(found) > 1:
        maps = [one.map for one in found if one.map is not None]
        course, one_model = (
            _common([o.course for o in found]),
            _common([o.one_model for o in found]),
        )
        _add_slopes(study, course, one_model, _common(maps) if maps else None)

    people, p_value = study.rows("participants"), float(permutation.p_above(window))
    study.figures |= {
        "n_trials": int(people["n_trials"].sum()),
        "slope": window[0],
        "slope_delta_basis": people["slope_delta_basis"].mean(),
        "p_value_across_participants": permutation.across_people(
            [one.window[0] - one.window[1:].mean() for one in found], "greater"
        ),
        **eye_control.pooled([one.eyes for one in found if one.eyes]),
        **_peaks(study, p_value),
        "onset_difference_s": np.nan,
        "onset_p_value": np.nan,
        "rt_onset_difference_s": np.nan,
        "rt_onset_p_value": np.nan,
    }
    with study.part("Onset differences"):
        if p_value > 0.05:
            raise Unsupported("No tuning was significant, so no onset is estimated.")
        onsets.compare(study, [one.contrasts for one in found])
    return study.result(p_value, page.summary(p_value, study.figures), page.sections)


def _common(nulls: list[np.ndarray]) -> np.ndarray:
    """The mean over participants, at the times and frequencies that all have."""
    shared = tuple(map(slice, np.min([null.shape for null in nulls], axis=0)))
    return np.asarray(np.mean([null[shared] for null in nulls], axis=0))


def _located(study: Study, person: Person) -> tuple[pd.DataFrame, np.ndarray]:
    """The cued trials with their location's number, and each location's angle."""
    trials = person.trials[person.trials["angle_deg"].notna()]
    angles = np.unique(trials["angle_deg"])
    if len(angles) < 3:
        raise person.lacks(
            f"The model needs cues to three or more angles, and there are {len(angles)}.",
            "Record with a foster2017 preset, or name the cues with --events 0=CODE,45=CODE,….",
        )
    if len(angles) > _MAX_LOCATIONS:
        study.note(f"The {len(angles)} cued angles are sorted into {_MAX_LOCATIONS} sectors.")
        sectors = np.floor(trials["angle_deg"] * _MAX_LOCATIONS / 360 + 0.5) % _MAX_LOCATIONS
        trials = trials.assign(angle_deg=sectors * 360 / _MAX_LOCATIONS)
        angles = np.unique(trials["angle_deg"])
    if np.ptp(np.diff(angles, append=angles[0] + 360)) > 2:
        study.note(
            "The locations are unevenly spaced; the model uses only their order around the circle."
        )
    return trials.assign(location=np.searchsorted(angles, trials["angle_deg"])), angles


def _without_search_errors(study: Study, trials: pd.DataFrame) -> pd.DataFrame:
    """In a search the target is its own cue, and only a correct answer shows that it was found."""
    errors = (trials["target_s"] - trials["cue_s"] <= 0.02) & (trials["correct"] == 0)
    if errors.any():
        study.note(
            f"{errors.sum()} of {len(trials)} search trials are left out: no correct response."
        )
    return trials[~errors]


def _power(
    signal: CleanedRuns,
    rows: np.ndarray,
    times: np.ndarray,
    band_hz: tuple[float, float],
    fir_s: float,
) -> np.ndarray:
    span_s = (times[0] - fir_s - 0.05, times[-1] + fir_s + 0.05)
    kernel = spectra.analytic_kernel(signal.sfreq, band_hz, fir_s)
    analytic = spectra.filtered_at(
        signal.epochs(rows, span_s), kernel, signal.nearest(span_s, times)
    )
    return np.asarray(np.abs(analytic) ** 2)


def _grid(step_s: float, end_s: float) -> np.ndarray:
    return np.arange(np.ceil(_FIRST_S / step_s - 1e-6), end_s / step_s + 1e-6) * step_s


def _person(study: Study, person: Person, choices: _EncodingOptions) -> _EncodingEffects:
    trials, angles = _located(study, person)
    trials = selection.valid_and_correct(trials) if choices.only_correct else trials
    window_s = choices.window_s or selection.default_window(trials, 0.3, 2.0)
    signal = join_runs(study, person)
    trials = selection.guarded(study, person, signal, trials, window_s)
    trials = _without_search_errors(study, trials)
    trials = selection.usable_trials(study, signal, trials, "cue", (_FIRST_S, window_s[1]))
    locations, rows = trials["location"].to_numpy(), signal.rows(trials, "cue")
    counts = np.bincount(locations, minlength=len(angles))
    if counts.min() < inverted.N_BLOCKS:
        raise Unsupported(
            f"The location at {angles[counts.argmin()]:g}° has {counts.min()} usable trials, and "
            "each needs 3. Add recordings."
        )
    if len(signal.channels) <= len(angles):
        study.note(
            f"{len(signal.channels)} electrodes are too few to estimate {len(angles)} spatial "
            "channels reliably."
        )
    n_per_block = int(counts.min()) // inverted.N_BLOCKS
    blocks = inverted.partitions(study.rng("blocks"), locations, _ALPHA_ITERATIONS, n_per_block)
    orders = permutation.orders(study.rng("locations"), study.n_permutations, trials["run"])

    def null_of(step: str, power: np.ndarray, blocks: np.ndarray, orders: np.ndarray) -> np.ndarray:
        # Every iteration sees the same shuffle of trials, as it sees the same true labels.
        power = np.ascontiguousarray(power)
        return np.array(study.map(step, lambda o: inverted.graded_slope(power, o[blocks]), orders))

    def alpha(times: np.ndarray) -> np.ndarray:
        return _power(signal, rows, times, choices.band_hz, 3 / choices.band_hz[0])

    times = _grid(_STEP_S, window_s[1])
    power = alpha(times)
    in_window = power[:, times >= window_s[0] - 1e-6].mean(axis=1, keepdims=True)
    power = np.concatenate([in_window, power], axis=1)
    null = null_of("Permutations in the alpha band", power, blocks, orders)
    delta = inverted.responses(power, blocks)
    _add_tuning(study, delta, times, angles)

    by_frequency = None
    if choices.frequency_map:
        coarse = _grid(_MAP_STEP_S, window_s[1])
        freqs = _FREQS[0.48 * signal.sfreq > _FREQS + 1]
        bands = study.map(
            "Power by frequency", lambda hz: _power(signal, rows, coarse, (hz, hz + 1), 1), freqs
        )
        flat = null_of(
            "Permutations from 4 to 50 Hz",
            np.concatenate(bands, axis=1),
            blocks[:_MAP_ITERATIONS],
            orders[: 1 + _MAP_PERMUTATIONS],
        )
        by_frequency = flat.reshape(len(flat), len(freqs), len(coarse))
    every = [(power, blocks, np.ones(len(power), bool))]
    one_model = inverted.slopes_of_one_model(every, np.arange(power.shape[1]) == 0)[0, 1:]
    _add_slopes(study, null[:, 1:], one_model, by_frequency)
    study.add(
        "participants",
        n_trials=len(trials),
        n_locations=len(angles),
        n_per_block=n_per_block,
        window_start_s=window_s[0],
        window_end_s=window_s[1],
        slope=null[0, 0],
        slope_delta_basis=inverted.slope(delta[0]),
        p_value=permutation.p_above(null[:, 0]),
    )
    timed = trials[trials["rt_s"].notna() & (trials["correct"] != 0)]
    study.add("reaction_times", timed[["recording", "trial", "condition", "rt_s"]])
    contrasts = onsets.courses(study, trials, alpha, window_s)
    eyes = None
    with study.part("Eye control"):
        eyes = eye_control.check(study, person, trials, signal.channels, in_window[:, 0], window_s)
    return _EncodingEffects(null[:, 0], null[:, 1:], by_frequency, one_model, contrasts, eyes)


def _add_tuning(study: Study, delta: np.ndarray, times: np.ndarray, angles: np.ndarray) -> None:
    """`delta` holds the responses to the window's power, then those at each time."""
    n = len(angles)
    offsets_deg = inverted.offsets(n) * 360 / n
    graded = inverted.centred(inverted.basis(n) @ delta)
    for name, tuning in (("graded", graded[0]), ("delta", inverted.centred(delta[0]))):
        study.add(
            "tuning",
            basis=name,
            location_deg=np.tile(angles, n),
            offset_deg=np.repeat(offsets_deg, n),
            response=tuning.ravel(),
        )
    study.add(
        "tuning_over_time",
        time_s=np.repeat(times, n),
        offset_deg=np.tile(offsets_deg, len(times)),
        response=graded[1:].mean(axis=-1).ravel(),
    )
    for location, angle in enumerate(angles):
        study.add(
            "tuning_by_location",
            location_deg=angle,
            time_s=np.repeat(times, n),
            offset_deg=np.tile(offsets_deg, len(times)),
            response=graded[1:, :, location].ravel(),
        )


def _add_slopes(
    study: Study, course: np.ndarray, one_model: np.ndarray, by_frequency: np.ndarray | None
) -> None:
    def add(table: str, null: np.ndarray, **where: np.ndarray) -> None:
        study.add(
            table,
            **where,
            slope=null[0].ravel(),
            p_value=permutation.p_above(null).ravel(),
            cluster_p_value=permutation.clusters(null).p_values.ravel(),
        )

    add("slope", course, time_s=_grid(_STEP_S, 11)[: course.shape[1]], window_model_slope=one_model)
    if by_frequency is not None:
        _, n_freqs, n_times = by_frequency.shape
        times = np.tile(_grid(_MAP_STEP_S, 11)[:n_times], n_freqs)
        add(
            "slope_map",
            by_frequency,
            frequency_hz=np.repeat(_FREQS[:n_freqs], n_times) + 0.5,
            time_s=times,
        )


def _peaks(study: Study, p_value: float) -> dict[str, float]:
    """When the tuning reaches half its height, and the frequency at which it is strongest."""
    course, by_frequency = study.rows("slope"), study.rows("slope_map")
    course = course[(course["participant"] == study.who) & (course["time_s"] >= 0)]
    found = {"onset_s": np.nan, "peak_frequency_hz": np.nan}
    if p_value <= 0.05:
        found["onset_s"] = inverted.onset_s(*course[["time_s", "window_model_slope"]].to_numpy().T)
    if len(by_frequency):
        own = by_frequency["participant"] == study.who
        tuned = by_frequency[own & (by_frequency["cluster_p_value"] <= 0.05)]
        if len(tuned):
            found["peak_frequency_hz"] = tuned.groupby("frequency_hz")["slope"].sum().idxmax()
    return found
