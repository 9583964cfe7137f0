"""The gamma response to the stimulus, over time and over the head (van Es, Fig. 3D–E)."""

from typing import Any

import numpy as np
import pandas as pd

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.kinds.phase import beamformer
from bci.analysis.methods import spectra
from bci.analysis.study import Study, Unsupported
from bci.core import electrodes

BAND_HZ = (45, 65)
_FREQS = np.arange(30.0, 81.0, 4.0)
_N_CYCLES = 5
_STEP_S = 0.05
#: The centres of the baseline's tapers, the longest of which then ends before the stimulus.
_BASELINE_S = (-0.5, -0.1)
_N_OCCIPITAL = 8
#: Occipital channels lie within this angle of Oz.
_OCCIPITAL_DEG = 40


def response(
    study: Study,
    signal: CleanedRuns,
    meg_info: Any,
    trials: pd.DataFrame,
    window_s: tuple[float, float],
) -> float:
    """Adds the map and the topography of 100 % × (power / baseline power − 1).

    Returns its mean over the occipital channels, in the window and from 45 to 65 Hz.
    """
    freqs = _FREQS[0.42 * signal.sfreq >= _FREQS]
    in_band = (freqs >= BAND_HZ[0]) & (freqs <= BAND_HZ[1])
    if not in_band.any():
        raise Unsupported(
            f"A sampling rate of {signal.sfreq:g} Hz is too low for gamma. Record at 250 Hz or "
            "more."
        )
    if meg_info is None:
        names = electrodes.sited(signal.channels)
        directions, signal = electrodes.positions(names), signal.average_referenced().pick(names)
    else:
        directions = beamformer.sensor_directions(meg_info, signal.channels)
    nearness = directions @ electrodes.positions(["Oz"])[0]
    occipital = np.argsort(-nearness)[:_N_OCCIPITAL]
    occipital = occipital[nearness[occipital] > np.cos(np.radians(_OCCIPITAL_DEG))]
    if not len(occipital):
        raise Unsupported("No good channel is known to lie over the occipital lobe.")

    times = np.arange(_BASELINE_S[0], window_s[1] + 1e-6, _STEP_S).round(3)
    span_s = (times[0] - 0.1, times[-1] + 0.1)
    rows = signal.rows(trials, "stimulus")
    rows = rows[signal.usable(rows, (span_s[0], window_s[1]))]
    if not len(rows):
        raise Unsupported(f"No stimulus has {-span_s[0]:g} s of usable signal before it.")
    epochs = signal.epochs(rows, span_s)

    def change_percent(hz: float) -> np.ndarray:
        kernel = spectra.hann_kernel(signal.sfreq, hz, _N_CYCLES / hz)
        power = np.abs(spectra.filtered_at(epochs, kernel, signal.nearest(span_s, times))) ** 2
        # A few bursts of muscle would outweigh all the brain's gamma.
        power = np.minimum(power, np.quantile(power, 0.98, axis=0)).mean(axis=0, dtype=float)
        return np.asarray(100 * (power / power[times <= _BASELINE_S[1]].mean(axis=0) - 1))

    change = np.array(study.map("Gamma response", change_percent, freqs))
    by_channel = change[in_band][:, times >= window_s[0]].mean(axis=(0, 1))
    study.add(
        "gamma_map",
        frequency_hz=np.repeat(freqs, len(times)),
        time_s=np.tile(times, len(freqs)),
        change_percent=change[..., occipital].mean(axis=-1).ravel(),
    )
    x, y = electrodes.flattened(directions).T
    study.add(
        "gamma_channels",
        channel=list(signal.channels),
        map_x=x,
        map_y=y,
        occipital=np.isin(np.arange(len(x)), occipital),
        change_percent=by_channel,
    )
    return float(by_channel[occipital].mean())
