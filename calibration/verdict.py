"""The verdict, from the decoder's test and the checks for confounds."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci.decoding.model import Verdict
from bci.recordings.recording import Recording
from bci.trials.alpha_spending import ALPHA
from bci.trials.checks import Confounds, check_trials
from bci.trials.conditional import p_beyond
from calibration.options import Options
from calibration.trials import Trials, cue_table
from calibration.validation import Validation

#: Eyes that predict the side this well leave the conditional test too little to go on, so that more
#: trials would not help.
_TELLING_ACCURACY = 0.85


@dataclass(frozen=True)
class Judgement:
    verdict: Verdict
    confounds: Confounds
    #: Of the conditional test: whether the EEG scores predict the side, given the eye signals.
    p_beyond_eyes: float | None


def judge(
    recordings: Sequence[Recording], options: Options, trials: Trials, validation: Validation
) -> Judgement:
    """Check every cued trial, and weigh the held-out scores of the usable `trials` against that.

    A conditional test is too lenient where the confound is measured with noise. So it decides only
    for a small gaze bias, and for muscle that tells the side less well than the decoder does.
    """
    cues = cue_table(recordings, options.window_s, options.max_trials)
    confounds = check_trials(recordings, cues, trials.setup, options.window_s)
    eyes, muscle, rows = confounds.eyes, confounds.muscle, trials.table.index
    scores, right = validation.scores, validation.right
    shown, p_eyes = validation.above_chance, None
    if eyes:
        p_eyes = p_beyond(scores, eyes.covariates.loc[rows].to_numpy(), right)
        if eyes.significant:
            explains = validation.above_chance or eyes.accuracy >= _TELLING_ACCURACY
            if eyes.overt or (explains and p_eyes > ALPHA):
                return Judgement("eye-confound", confounds, p_eyes)
            shown = shown and p_eyes <= validation.alpha
    if muscle and muscle.significant:
        tension = muscle.scores.reindex(rows, fill_value=0.0).to_numpy()
        p_muscle = p_beyond(scores, tension, right)
        if p_muscle > ALPHA or np.mean((tension > 0) == right) >= validation.accuracy:
            return Judgement("muscle-confound", confounds, p_eyes)
        shown = shown and p_muscle <= validation.alpha
    return Judgement("control" if shown else "no-control", confounds, p_eyes)
