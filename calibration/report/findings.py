"""The verdict in plain words, what to do next, and what else the operator should know."""

from collections.abc import Mapping
from dataclasses import dataclass

from bci.decoding.model import Verdict
from bci.decoding.scoring import percent
from bci.trials import guards
from calibration.eye_check import EYE_ALPHA, EyeCheck
from calibration.learners import LEARNERS
from calibration.learning_curve import LearningCurve, learning_curve, more_trials_help
from calibration.report.found import Found, what_was_found
from calibration.training import Calibration
from calibration.trials import Trials
from calibration.validation import Validation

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
}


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
    kind, trials = LEARNERS[calibration.model.decoder], calibration.trials
    earlier = calibration.earlier
    curve = learning_curve(kind, trials, validation, earlier.trials)
    more = more_trials_help(curve, validation, earlier.n_trials) and verdict != "eye-confound"
    summary = summary_text(verdict, validation, calibration.eyes)
    if earlier.trials:
        summary += f" The model was also trained on {earlier.n_trials} trials of earlier sessions."
    training = trials.after(earlier.trials)
    effect = kind(training).effect(training.right)
    signal = what_was_found(trials, effect, above_chance=validation.above_chance)
    notes = [*filter(None, [signal.text, signal.movement]), *_notes(calibration)]
    return Findings(summary, _ADVICE[verdict, more], more, curve, notes, signal)


def summary_text(verdict: Verdict, validation: Validation, eyes: EyeCheck | None) -> str:
    low, high = validation.interval
    result = (
        f"cross-validated accuracy {percent(validation.accuracy)} in {len(validation.right)} "
        f"trials (95 % confidence interval {percent(low)} to {percent(high)}; permutation test, "
        f"{_p_text(validation.p_value)}, significance level {validation.alpha:.2g})."
    )
    if verdict == "eye-confound":
        return (
            "The model is confounded by eye movements: they predict the cued side, and the EEG "
            f"adds no significant information. The EEG gives a {result}"
        )
    if verdict == "no-control":
        return f"The model does not decode above chance: {result}"
    if eyes and eyes.significant:
        result += (
            " Eye movements also follow the cue, but the EEG predicts the side beyond the "
            "recorded eye signal."
        )
    return f"The model decodes above chance: {result}"


def _p_text(p_value: float) -> str:
    return "p < 0.0001" if p_value < 1e-4 else f"p = {p_value:.2g}"


def eye_text(eyes: EyeCheck | None, verdict: Verdict) -> str:
    """What was tested, what was found, and what the test cannot exclude."""
    if eyes is None:
        return (
            "Eye movements could not be checked: there is no gaze stream, EOG channel or pair of "
            "frontal electrodes."
        )
    text = (
        f"Eye check: decoding the side from {eyes.source} alone gives {percent(eyes.accuracy)} "
        f"accuracy (permutation test, {_p_text(eyes.p_value)}, significance level {EYE_ALPHA:g})"
    )
    caveat = "Eye movements too small to show in this signal are not excluded."
    if not eyes.significant:
        return f"{text}, so there is no evidence that the eyes follow the cue. {caveat}"
    found = "still predicts" if verdict == "control" else "is not shown to predict"
    return (
        f"{text}, so the eyes follow the cue. With the eye signal controlled for, the EEG {found} "
        f"the side (conditional independence test, {_p_text(eyes.p_beyond)}). {caveat}"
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


def design_notes(trials: Trials, window_s: tuple[float, float]) -> list[str]:
    """Faults of the experiment's design that can pass for attention."""
    table = trials.table
    warnings = guards.target_in_window(table, window_s[1]), guards.cues_in_blocks(table)
    return [warning for warning in warnings if warning]


def _notes(calibration: Calibration) -> list[str]:
    model, eyes = calibration.model, calibration.eyes
    notes = [peak_text(calibration), model.sites.describe(), eye_text(eyes, model.verdict)]
    notes += left_out_notes(calibration.montage.rejected, calibration.rejected_trials)
    if calibration.uses_plv:
        notes.append("The model also uses the fronto-parietal phase-locking value (PLV).")
    if calibration.angle_error_deg is not None:
        notes.append(
            f"The mean absolute error of the decoded angle is {calibration.angle_error_deg:.0f}° "
            "in held-out trials (90° at chance)."
        )
    return notes + design_notes(calibration.trials, model.window_s)
