"""Calibration's trials as an array, in the layout of MNE's epochs."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bci.core.errors import InputError
from calibration.estimators.cutter import TrialCutter, TrialFormat
from calibration.request import Request, Sources, known_options, load_request, pair
from calibration.training import prepare
from calibration.trials import Trials


class TrialData(NamedTuple):
    #: (n_trials, n_channels, n_times) in µV, in time order.
    X: np.ndarray
    #: Each trial's cued side, "left" or "right".
    y: np.ndarray
    channels: tuple[str, ...]
    sfreq: float
    #: Seconds after the cue (n_times,).
    times: np.ndarray


@dataclass(frozen=True)
class Epochs:
    data: TrialData
    form: TrialFormat
    #: The same trials as our own decoders see them.
    trials: Trials
    rejected_trials: Counter[str]
    rejected_channels: dict[str, str]


def load_trials(recordings: Sources, **options: Any) -> TrialData:
    """The trials that `calibrate` would use: cleaned, causally band-passed, and with their sides.

    `band` is the pass band in Hz, by default the person's alpha band.
    """
    given = known_options(options, "load_trials", "band")
    return epochs_of(load_request(recordings, given), given).data


def epochs_of(request: Request, given: Mapping[str, Any]) -> Epochs:
    rates = sorted({recording.sfreq for recording in request.recordings})
    if len(rates) > 1:
        raise InputError(
            f"The recordings have sampling rates of {rates[0]:g} and {rates[-1]:g} Hz, but one "
            "array of trials needs one rate. Give only recordings of the same rate."
        )
    band_hz = pair(given["band"], "band", "(8, 30)") if "band" in given else None
    if band_hz and not 1 <= band_hz[0] <= band_hz[1] - 1 <= min(45, rates[0] / 2) - 1:
        raise InputError(
            f"band cannot be {band_hz[0]:g} to {band_hz[1]:g} Hz. Give at least 1 Hz between 1 and "
            f"{min(45, rates[0] / 2):g} Hz."
        )
    prepared = prepare(request.recordings, request.options, request.rest)
    trials, window_s = prepared.trials, request.options.window_s
    form = TrialFormat(trials.setup, rates[0], window_s, band_hz or prepared.peak.band_hz)
    cuts = []
    for run in prepared.runs:
        cutter, data = TrialCutter(form), run.recording.pick(form.setup.channels)
        for onset_s in (item.cue.onset_s for item in trials.cued if item.run is run):
            cutter.push(data[cutter.n_samples : cutter.samples_for(onset_s)].astype(np.float32))
            cuts.append(cutter.cut(onset_s)[0])
    # A recording can end between a window's last frame and its last sample.
    whole = np.array([X is not None for X in cuts])
    rejected = prepared.rejected + Counter({"outside the recording": int((~whole).sum())})
    trials = trials[whole]
    found = TrialData(
        X=np.stack([X for X in cuts if X is not None]),
        y=np.where(trials.right, "right", "left"),
        channels=form.setup.decoded,
        sfreq=form.sfreq,
        times=window_s[1] - np.arange(form.n_times)[::-1] / form.sfreq,
    )
    return Epochs(found, form, trials, rejected, prepared.montage.rejected)
