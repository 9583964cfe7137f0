"""The verdict in plain words, what to do next, and what else the operator should know."""

from dataclasses import dataclass

from bci.trials import guards
from calibration.learners import LEARNERS
from calibration.learning_curve import LearningCurve, learning_curve, more_trials_help
from calibration.training import Calibration

#: By the verdict, and whether more trials would help.
_ADVICE = {
    ("control", True): "Online blocks can start, but more calibration trials are likely to help.",
    ("control", False): "Go on to online blocks: more calibration trials would add little.",
    ("no-control", True): "Record another block: useful control is not ruled out yet.",
    ("no-control", False): "More trials are unlikely to help. Check the posterior electrodes and "
    "that the participant understood the task; some people have no control.",
    ("eye-confound", False): "Ask the participant to keep looking at the centre, practise that, "
    "and calibrate again on new trials.",
}


@dataclass(frozen=True)
class Findings:
    summary: str
    advice: str
    more_trials_help: bool
    curve: LearningCurve
    notes: list[str]


def findings(calibration: Calibration) -> Findings:
    validation, verdict = calibration.validation, calibration.model.verdict
    curve = learning_curve(LEARNERS[calibration.model.decoder], calibration.trials, validation)
    more = more_trials_help(curve, validation) and verdict != "eye-confound"
    return Findings(_summary(calibration), _ADVICE[verdict, more], more, curve, _notes(calibration))


def _summary(calibration: Calibration) -> str:
    validation, verdict = calibration.validation, calibration.model.verdict
    low, high = validation.interval
    result = (
        f"{validation.accuracy:.0%} of {len(validation.right)} held-out trials were right "
        f"(95% interval {low:.0%} to {high:.0%}, p = {validation.p_value:.3f})."
    )
    if verdict == "eye-confound":
        return (
            f"The eyes give the side away, so covert control is not shown. From the EEG, {result}"
        )
    return f"{'Control' if verdict == 'control' else 'No control was shown'}: {result}"


def eye_text(calibration: Calibration) -> str:
    eyes, without = calibration.eyes, calibration.without_eyes
    if eyes is None:
        return "The eyes could not be checked: there is no gaze stream, EOG or frontal pair."
    text = (
        f"Eye check: from {eyes.source}, {eyes.accuracy:.0%} of sides were right "
        f"(p = {eyes.p_value:.3f})"
    )
    if not eyes.significant:
        return f"{text}, which is no sign that the eyes follow the cue."
    if without is None:
        return f"{text}, and too few trials are free of it to decode again."
    return (
        f"{text}. Without the {eyes.telling.sum()} trials in which the eyes tell, the EEG gives "
        f"{without.accuracy:.0%} (p = {without.p_value:.3f})."
    )


def peak_text(calibration: Calibration) -> str:
    iaf_hz, (low, high) = calibration.peak.iaf_hz, calibration.model.band_hz
    found = "No clear alpha peak" if iaf_hz is None else f"Alpha peak at {iaf_hz:.2f} Hz"
    return f"{found}; the band is {low:.3g}–{high:.3g} Hz."


def rest_text(calibration: Calibration) -> str:
    if calibration.rest_s:
        return f"Free-running thresholds rest on {calibration.rest_s:.0f} s of rest."
    return "With no eyes-open rest, free-running thresholds are estimated from the trials."


def _notes(calibration: Calibration) -> list[str]:
    model, rejected = calibration.model, calibration.rejected_trials
    notes = [peak_text(calibration), model.sites.describe(), eye_text(calibration)]
    if channels := calibration.montage.rejected:
        listed = ", ".join(f"{name} ({why})" for name, why in channels.items())
        notes.append(f"Channels left out: {listed}.")
    if rejected:
        notes.append(
            f"Trials left out: {', '.join(f'{n} ({why})' for why, n in rejected.items())}."
        )
    if calibration.uses_plv:
        notes.append("PLV is part of the model.")
    if calibration.angle_error_deg is not None:
        notes.append(
            f"The attended angle is off by {calibration.angle_error_deg:.0f}° on average in "
            "held-out trials; guessing gives 90°."
        )
    table = calibration.trials.table
    warnings = guards.target_in_window(table, model.window_s[1]), guards.cues_in_blocks(table)
    return notes + [warning for warning in warnings if warning]
