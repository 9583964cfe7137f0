"""Whether muscle activity follows the cue.

Muscle leaks into the alpha and beta bands, and on the cued side it has attention's sign. It is far
easier to see above 30 Hz, where attention hardly shows at the scalp.
"""

from dataclasses import dataclass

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
#: Unfiltered EEG keeps well over this share of its power density from beta to the muscle band.
_BETA_HZ, _LEAST_SHARE = (16.0, 24.0), 0.02
_N_NAMED = 3


@dataclass(frozen=True)
class MuscleTest:
    """Decoding of the side from the muscle band."""

    p_value: float
    #: Held-out scores, positive for right, by the trials' own index.
    scores: pd.Series

    @property
    def significant(self) -> bool:
        return self.p_value <= _ALPHA


def local_filters(setup: FeatureSetup) -> np.ndarray:
    """Each EEG channel against its neighbours, as muscle is focal; as recorded in a small cap."""
    if len(electrodes.sited(setup.eeg)) < MIN_CHANNELS_TO_REFERENCE:
        return setup.pick(setup.eeg)
    return setup.pick(setup.eeg) @ hjorth_matrix(setup.eeg).T


def check_muscle(
    spectra: Spectra, trials: pd.DataFrame, setup: FeatureSetup, labellings: np.ndarray
) -> tuple[Check, MuscleTest]:
    local = local_filters(setup)
    levels = spectra.log_power(MUSCLE_HZ, local)
    # The Laplacian cancels what is broad, or enters through the reference electrode.
    recorded = spectra.log_power(MUSCLE_HZ, setup.pick(setup.eeg))
    sets = [detrended_by_run(each, trials) for each in (levels, recorded)]
    decoding = decode_side(sets, labellings, _SHRINKAGE)
    test = MuscleTest(decoding.p_value, pd.Series(decoding.scores, trials.index))
    band = "{:g}–{:g} Hz".format(*MUSCLE_HZ)
    if test.significant:
        sizes = np.abs(t_values(sets[decoding.best], labellings[:1])[0])
        names = ", ".join(setup.eeg[i] for i in np.argsort(-sizes)[:_N_NAMED])
        text = (
            f"Muscle activity follows the cue, most at {names} ({percent(decoding.accuracy)} "
            f"accuracy from {band}, {p_text(test.p_value)}). Ask the participant to relax the neck "
            "and jaw and to keep the head straight, and record new trials."
        )
        return Check(state="failed", text=text), test
    if np.median(levels - spectra.log_power(_BETA_HZ, local)) < np.log(_LEAST_SHARE):
        text = f"The EEG has hardly any power at {band}. Give recordings without a low-pass filter."
        return Check(state="not-checked", text=text), test
    text = f"There is no evidence that power at {band} follows the cue ({p_text(test.p_value)})."
    return Check(state="passed", text=text), test
