"""Whether muscle activity follows the cue.

Muscle leaks into the alpha and beta bands, and on the cued side it has attention's sign. It is far
easier to see above 30 Hz, where attention hardly shows at the scalp.
"""

import numpy as np
import pandas as pd

from bci.core import electrodes
from bci.decoding.checks import Check
from bci.decoding.scoring import percent
from bci.features.hjorth import hjorth_matrix
from bci.features.setup import MIN_CHANNELS_TO_REFERENCE, FeatureSetup
from bci.trials.checks.association import decode_side, detrended_by_run, p_text, t_values
from bci.trials.spectra import MUSCLE_HZ, Spectra

_ALPHA = 0.005
_SHRINKAGE = 0.3
#: Unfiltered EEG keeps well over this share of its power density from the first band to the second.
_FALLS = (((16.0, 24.0), MUSCLE_HZ, 0.02), ((30.0, 34.0), (42.0, 46.0), 0.1))
#: The width of a muscle's patch of scalp, in head radii, and the ridge of its beamformer.
_PATCH_WIDTH, _RIDGE = 0.25, 0.01
_N_NAMED = 3
_BAND = "{:g}–{:g} Hz".format(*MUSCLE_HZ)
BAND_MISSING = Check(
    state="not-checked",
    text=f"The EEG lacks much of {_BAND}. Give recordings at 100 Hz or more, without a low-pass "
    "filter below 50 Hz.",
)


def focal_levels(spectra: Spectra, setup: FeatureSetup) -> list[np.ndarray]:
    """Two measures (n_trials, n_eeg) of log power in the muscle band at each electrode.

    The Laplacian sees muscle under one electrode. A beamformer for the patch around it sees through
    the tone of other muscles. A small cap's channels are taken as recorded in place of the first.
    """
    recorded, sited = setup.pick(setup.eeg), electrodes.sited(setup.eeg)
    local = recorded
    if len(sited) >= MIN_CHANNELS_TO_REFERENCE:
        local = recorded @ hjorth_matrix(setup.eeg).T
    patches = np.eye(setup.n_eeg)
    patches[:, np.isin(setup.eeg, sited)] = electrodes.patches(setup.eeg, sited, _PATCH_WIDTH)
    covariance = spectra.mean_covariance(MUSCLE_HZ, recorded) + _RIDGE * np.eye(setup.n_eeg)
    beamformers = recorded @ np.linalg.solve(covariance, patches)
    return [spectra.log_power(MUSCLE_HZ, filters) for filters in (local, beamformers)]


def check_muscle(
    spectra: Spectra, trials: pd.DataFrame, setup: FeatureSetup, labellings: np.ndarray
) -> Check:
    recorded, inside = setup.pick(setup.eeg), spectra.inside()
    # The focal measures cancel what is broad, or enters through the reference electrode.
    levels = focal_levels(inside, setup)
    # A twitch at an edge of the window is tested by itself, as the rest would dilute it.
    before, after = spectra.edges()
    levels += [part.log_power(MUSCLE_HZ, recorded) for part in (inside, after, before)]
    sets = [detrended_by_run(each, trials) for each in levels]
    decoding = decode_side(sets, labellings, _SHRINKAGE)
    p_value = p_text(decoding.p_value)
    filtered = _is_low_passed(inside, recorded)
    if decoding.p_value <= _ALPHA:
        sizes = np.abs(t_values(sets[decoding.best], labellings[:1])[0])
        names = ", ".join(setup.eeg[i] for i in np.argsort(-sizes)[:_N_NAMED])
        text = (
            f"Muscle activity follows the cue, most at {names} ({percent(decoding.accuracy)} "
            f"accuracy from {_BAND}, {p_value}). Ask the participant to relax the neck and jaw and "
            "to keep the head straight, and record new trials."
        )
        if decoding.best == len(sets) - 1:
            text += (
                " It is clearest just before the window, where a response to the cue itself can "
                "look alike. A window that starts later (--window) leaves it out."
            )
        if filtered:
            text += (
                " But the EEG seems low-pass filtered, so what is left of that band may have "
                "leaked from alpha. First calibrate on the unfiltered recordings."
            )
        return Check(state="failed", text=text)
    if filtered:
        return BAND_MISSING
    text = f"There is no evidence that power at {_BAND} follows the cue ({p_value})."
    return Check(state="passed", text=text)


def _is_low_passed(spectra: Spectra, filters: np.ndarray) -> bool:
    return any(
        np.median(spectra.log_power(high_hz, filters) - spectra.log_power(low_hz, filters))
        < np.log(least)
        for low_hz, high_hz, least in _FALLS
    )
