"""Van Es's attentional modulation index: 100 % × (left − right) / (left + right) of cued power."""

import numpy as np
import pandas as pd

from bci.analysis.cleaning import CleanedRuns
from bci.analysis.methods import spectra
from bci.analysis.methods.contrasts import cue_weights
from bci.analysis.study import Study, Unsupported
from bci.core import electrodes
from bci.features.sites import Sites

_FREQS = np.arange(2.0, 31.0, 2.0)
_ALPHA = (_FREQS >= 8) & (_FREQS <= 13)
_WINDOW_S = 0.5
_MIN_MAPPED = 8


def _alpha_times(
    study: Study, trials: pd.DataFrame, times: np.ndarray, window_s: tuple[float, float]
) -> np.ndarray:
    """Which times are in the window, or else nearest to it, with a taper that ends before gratings.

    The response to a grating differs with attention too, and is not anticipatory alpha.
    """
    distance = np.abs(times - np.clip(times, *window_s))
    onset_s = (trials["stimulus_s"] - trials["cue_s"]).quantile(0.05, "lower")
    before = times + _WINDOW_S / 2 <= onset_s + 1e-9
    if not onset_s < window_s[1] + _WINDOW_S / 2:
        return np.asarray(distance <= distance.min() + 1e-9)
    if not (before & (times >= _WINDOW_S / 2 - 1e-9)).any():
        study.note(
            f"The stimuli appear only {onset_s:.2f} s after the cue, so the attentional "
            "modulation index includes the response to them."
        )
        return np.asarray(distance <= distance.min() + 1e-9)
    chosen = before & (distance <= distance[before].min() + 1e-9)
    study.note(
        "The attentional modulation index uses the signal from "
        f"{times[chosen][0] - _WINDOW_S / 2:.2f} to {times[chosen][-1] + _WINDOW_S / 2:.2f} s "
        "after the cue, before the stimuli appear."
    )
    return np.asarray(chosen)


def attentional_modulation(
    study: Study,
    signal: CleanedRuns,
    sites: Sites,
    trials: pd.DataFrame,
    times: np.ndarray,
    window_s: tuple[float, float],
) -> tuple[float, float]:
    """Adds the map and the topography, and returns the alpha index of each hemisphere."""
    times = times[::5]
    span_s = (times[0] - _WINDOW_S, times[-1] + _WINDOW_S)
    epochs = signal.epochs(signal.rows(trials, "cue"), span_s)
    weights = cue_weights(trials)

    def power_by_cue(hz: float) -> np.ndarray:
        kernel = spectra.hann_kernel(signal.sfreq, hz, _WINDOW_S)
        power = np.abs(spectra.filtered_at(epochs, kernel, signal.nearest(span_s, times))) ** 2
        # Blinks elsewhere in an epoch would rule a plain mean.
        power = np.minimum(power, np.quantile(power, 0.98, axis=0))
        return np.tensordot(weights, power, 1)

    left_cued, right_cued = np.stack(study.map("Modulation index", power_by_cue, _FREQS), axis=1)
    ami = -50 * spectra.lateralization_index(left_cued, right_cued)
    alpha = ami[_ALPHA][:, _alpha_times(study, trials, times, window_s)].mean(axis=(0, 1))
    hemispheres = []
    for name, region in (("left", sites.index_left), ("right", sites.index_right)):
        at = [signal.channels.index(channel) for channel in region]
        hemispheres.append(float(alpha[at].mean()))
        study.add(
            "ami_map",
            hemisphere=name,
            frequency_hz=np.repeat(_FREQS, len(times)),
            time_s=np.tile(times, len(_FREQS)),
            ami_percent=ami[..., at].mean(axis=-1).ravel(),
        )
    study.add("ami_channels", channel=list(signal.channels), ami_percent=alpha)
    with study.part("Topography"):
        if len(electrodes.sited(signal.channels)) < _MIN_MAPPED:
            raise Unsupported(f"A topography needs {_MIN_MAPPED} channels with known positions.")
    return hemispheres[0], hemispheres[1]
