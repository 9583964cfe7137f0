"""The verdict, from the decoder's test and the checks for confounds."""

from collections.abc import Sequence
from dataclasses import dataclass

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

    A conditional test is too lenient where the confound is measured with noise: the decoder may
    know it better than its measure does. So it decides only for a small gaze bias.
    """
    cues = cue_table(recordings, options.window_s, options.max_trials)
    confounds = check_trials(recordings, cues, trials.setup, options.window_s)
    eyes, shown, p_eyes = confounds.eyes, validation.above_chance, None
    if eyes:
        covariates = eyes.covariates.loc[trials.table.index].to_numpy()
        p_eyes = p_beyond(validation.scores, covariates, validation.right)
        if eyes.significant:
            explains = validation.above_chance or eyes.accuracy >= _TELLING_ACCURACY
            if eyes.overt or (explains and p_eyes > ALPHA):
                return Judgement("eye-confound", confounds, p_eyes)
            shown = shown and p_eyes <= validation.alpha
    if confounds.checks.muscle.state == "failed":
        return Judgement("muscle-confound", confounds, p_eyes)
    return Judgement("control" if shown else "no-control", confounds, p_eyes)
