"""The verdict in plain words, what to do next, and what else the operator should know."""

from collections.abc import Mapping
from dataclasses import dataclass

from bci.decoding.model import CONFOUNDED
from bci.decoding.scoring import percent
from bci.trials.alpha_spending import ALPHA
from bci.trials.checks.association import p_text
from calibration.learners import LEARNERS
from calibration.learning_curve import LearningCurve, learning_curve, more_trials_help
from calibration.report.found import Found, what_was_found
from calibration.training import Calibration
from calibration.validation import Validation
from calibration.verdict import Judgement

#: By the verdict, and whether more trials would help.
_ADVICE = {
    ("control", True): "Online blocks can start, but more calibration trials are likely to help.",
    ("control", False): "Go on to online blocks: more calibration trials would add little.",
    ("no-control", True): "Record another block: there are too few trials to rule out a useful "
    "accuracy.",
    ("no-control", False): "More trials are unlikely to help. Check the posterior electrodes and "
    "that the participant understood the task. In some participants, "
    "attention cannot be decoded.",
    ("eye-confound", False): "Ask the participant to keep looking at the fixation point, practise "
    "that, and calibrate again on new trials.",
    ("muscle-confound", False): "Ask the participant to relax the neck and jaw, support the head "
    "if you can, and calibrate again on new trials.",
}
#: From this accuracy on, further trials can add certainty but little accuracy.
_HIGH_ACCURACY = 0.9
_HIGH_ADVICE = (
    "Online blocks can start. Accuracy is already high, but from few trials: another block would "
    "confirm it, and make the probabilities more reliable."
)
_FAILED_ADVICE = "Resolve the failed checks before you attribute this result to covert attention."


@dataclass(frozen=True)
class Findings:
    summary: str
    advice: str
    more_trials_help: bool
    curve: LearningCurve
    notes: list[str]
    signal: Found


def findings(calibration: Calibration) -> Findings:
    validation, verdict = calibration.validation, calibration.model.verdict
    checks = calibration.model.checks
    kind, trials = LEARNERS[calibration.model.decoder], calibration.trials
    earlier = calibration.earlier
    curve = learning_curve(kind, trials, validation, earlier.trials)
    more = more_trials_help(curve, validation, earlier.n_trials) and verdict not in CONFOUNDED
    summary = summary_text(calibration.judgement, validation)
    if earlier.trials:
        summary += f" The model was also trained on {earlier.n_trials} trials of earlier sessions."
    training = trials.after(earlier.trials)
    effect = kind(training).effect(training.right)
    signal = what_was_found(trials, effect, checks, above_chance=validation.above_chance)
    advice = _ADVICE[verdict, more]
    if verdict == "control" and more and validation.accuracy >= _HIGH_ACCURACY:
        advice = _HIGH_ADVICE
    if verdict not in CONFOUNDED and checks.named("failed"):
        advice = _FAILED_ADVICE
    return Findings(summary, advice, more, curve, [signal.text, *_notes(calibration)], signal)


def summary_text(judgement: Judgement, validation: Validation) -> str:
    low, high = validation.interval
    result = (
        f"cross-validated accuracy {percent(validation.accuracy)} in {len(validation.right)} "
        f"trials (95 % confidence interval {percent(low)} to {percent(high)}; permutation test, "
        f"{p_text(validation.p_value)}, significance level {validation.alpha:.2g})."
    )
    verdict, confounds = judgement.verdict, judgement.confounds
    if verdict == "eye-confound":
        why = "they predict the cued side, and the EEG adds no significant information"
        if confounds.eyes and confounds.eyes.overt:
            why = "the participant looks toward the cue"
        finding = f"The model is confounded by eye movements: {why}. The EEG gives a"
    elif verdict == "muscle-confound":
        finding = "The model is confounded by muscle activity. The EEG gives a"
    elif verdict == "control":
        finding = "The model decodes above chance:"
    elif validation.above_chance:
        finding = "The model is not yet shown to decode beyond the gaze bias:"
    else:
        finding = "The model does not decode above chance:"
    return " ".join(filter(None, (finding, result, confounds.checks.warning())))


def eye_text(judgement: Judgement) -> str:
    """The check `eyes`, and the conditional test where that counted."""
    eyes, text = judgement.confounds.eyes, f"Eye check: {judgement.confounds.checks.eyes.text}"
    if eyes is None or not eyes.significant or eyes.overt or judgement.p_beyond_eyes is None:
        return text
    found = "still predicts" if judgement.p_beyond_eyes <= ALPHA else "is not shown to predict"
    return (
        f"{text} With the eye signal controlled for, the EEG {found} the side (conditional "
        f"independence test, {p_text(judgement.p_beyond_eyes)}). Eye movements too small to show "
        "in this signal are not excluded."
    )


def peak_text(calibration: Calibration) -> str:
    iaf_hz, (low, high) = calibration.peak.iaf_hz, calibration.model.band_hz
    found = (
        "There is no clear alpha peak"
        if iaf_hz is None
        else (f"The individual alpha frequency (IAF) is {iaf_hz:.2f} Hz")
    )
    return f"{found}; the alpha band is set to {low:.3g}–{high:.3g} Hz."


def rest_text(calibration: Calibration) -> str:
    if calibration.rest_s:
        return f"Free-running thresholds are based on {calibration.rest_s:.0f} s of recorded rest."
    return (
        "No eyes-open rest was recorded, so free-running thresholds are estimated from the trials."
    )


def left_out_notes(channels: Mapping[str, str], trials: Mapping[str, int]) -> list[str]:
    listed = {
        "Channels": ", ".join(f"{name} ({why})" for name, why in channels.items()),
        "Trials": ", ".join(f"{count} ({why})" for why, count in trials.items()),
    }
    return [f"{what} left out: {which}." for what, which in listed.items() if which]


def check_notes(judgement: Judgement) -> list[str]:
    """The eye check, and the other checks that failed."""
    others = [check for name, check in judgement.confounds.checks if name != "eyes"]
    return [eye_text(judgement), *(check.text for check in others if check.state == "failed")]


def _notes(calibration: Calibration) -> list[str]:
    notes = [peak_text(calibration), calibration.model.sites.describe()]
    notes += left_out_notes(calibration.montage.rejected, calibration.rejected_trials)
    if calibration.uses_plv:
        notes.append("The model also uses the fronto-parietal phase-locking value (PLV).")
    if calibration.angle_error_deg is not None:
        notes.append(
            f"The mean absolute error of the decoded angle is {calibration.angle_error_deg:.0f}° "
            "in held-out trials (90° at chance)."
        )
    return notes + check_notes(calibration.judgement)
