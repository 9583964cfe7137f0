"""The one table of checks for what can pass for covert attention. None of them uses a decoder."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from bci.decoding.checks import Check, Checks
from bci.features.setup import FeatureSetup
from bci.recordings.recording import Recording
from bci.trials.checks.association import TOO_FEW, labellings_of
from bci.trials.checks.design import check_sequence, check_target
from bci.trials.checks.eyes import EyeTest, check_eyes
from bci.trials.checks.muscle import BAND_MISSING, check_muscle
from bci.trials.checks.rhythms import check_rhythms
from bci.trials.spectra import MUSCLE_HZ, Spectra


@dataclass(frozen=True)
class Confounds:
    """The checks, with the test of the eyes that a verdict needs, where it could be made."""

    checks: Checks
    eyes: EyeTest | None


def check_trials(
    recordings: Sequence[Recording],
    trials: pd.DataFrame,
    setup: FeatureSetup,
    window_s: tuple[float, float],
) -> Confounds:
    """Check rows of the `trial_table`, from before any is rejected for an artifact.

    Saccades or muscle that cost trials are the likeliest to be in the others too.
    """
    sided = trials[(trials["side"] != "") & (trials["left_out"] == "")]
    eyes, eye_test = check_eyes(recordings, sided, setup.channels, window_s[1])
    muscle = lateralization = hands = Check(
        state="not-checked", text=TOO_FEW if setup.eeg else "It needs EEG channels."
    )
    if setup.eeg:
        spectra = Spectra.of(recordings, sided, setup.channels, window_s)
        usable = spectra.inside().usable
        spectra, sided = spectra[usable], sided[usable]
        if (labellings := labellings_of(sided)) is not None:
            sampled = all(recordings[run].sfreq > 2 * MUSCLE_HZ[1] for run in set(sided["run"]))
            muscle = check_muscle(spectra, sided, setup, labellings) if sampled else BAND_MISSING
            lateralization, hands = check_rhythms(spectra.inside(), sided, setup, labellings)
    if muscle.state == "failed" and lateralization.state == "passed":
        text = "The change is lateralized, but may be the muscle's. Record relaxed trials."
        lateralization = Check(state="not-checked", text=text)
    checks = Checks(
        eyes=eyes,
        muscle=muscle,
        lateralization=lateralization,
        hands=hands,
        sequence=check_sequence(trials),
        target=check_target(recordings, trials, window_s[1]),
    )
    return Confounds(checks, eye_test)
