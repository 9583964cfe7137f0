"""What `bci run` and `bci replay` share."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from bci.cli._help import flag, option
from bci.cli._output import say
from bci.decoding.outputs import Trial
from bci.decoding.scoring import Score

if TYPE_CHECKING:
    from bci.decoding.model import Model

_RULE = "Decision rule"

Display = Annotated[bool, flag("--display", "Open the operator's console.")]


def loaded_model(source: "Path | Model") -> "Model":
    """Load the model, and print its warning and checks. Call it after the command's last import."""
    from bci.decoding.model import load_model

    model = load_model(source) if isinstance(source, Path) else source
    if warning := model.warning():
        say(f"Warning: {warning}")
    findings = (check.text for _, check in model.checks if check.state == "failed")
    say(" ".join([model.checks.summary(), *findings]))
    # Existing objects are long-lived: freezing them keeps garbage collection from delaying updates.
    gc.freeze()
    return model


def _decision(
    free: Annotated[
        bool | None,
        flag(
            "--free/--by-trial",
            "Free-running (asynchronous) decoding ignores cues and may give a command at any "
            "time. Decoding by trial gives at most one command per cue. Default: by trial.",
            _RULE,
        ),
    ] = None,
    error_rate: Annotated[
        float | None,
        option(
            "RATE",
            "By trial: the accepted proportion of incorrect commands, above 0 and at most 0.5. "
            "A lower rate leaves more trials without a command; 0.5 always gives one. Default: "
            "0.2.",
            _RULE,
        ),
    ] = None,
    false_per_min: Annotated[
        float | None,
        option(
            "RATE",
            "Free-running: the accepted number of false commands per minute at rest, up to 30, "
            "from which the threshold is set. Default: 1.",
            _RULE,
        ),
    ] = None,
    threshold: Annotated[
        float | None,
        option(
            "P",
            "Free-running: the probability, between 0.5 and 1, that a side must reach. It "
            "replaces --false-per-min.",
            _RULE,
        ),
    ] = None,
    dwell: Annotated[
        float | None,
        option(
            "SECONDS",
            "Free-running: how long the probability must stay above the threshold, up to 10 s. "
            "Default: 0.3.",
            _RULE,
        ),
    ] = None,
    refractory: Annotated[
        float | None,
        option(
            "SECONDS", "Free-running: the pause after each command, up to 60 s. Default: 2.", _RULE
        ),
    ] = None,
    adapt: Annotated[
        bool | None,
        flag(
            "--adapt/--no-adapt",
            "Adapt, without labels, to slow changes in electrode gain and in left-right bias. "
            "Default: on.",
            _RULE,
        ),
    ] = None,
) -> dict[str, Any]:
    """The fields of `DecisionSettings` that the user gave."""
    options = {
        "free": free,
        "error_rate": error_rate,
        "false_per_min": false_per_min,
        "threshold": threshold,
        "dwell_s": dwell,
        "refractory_s": refractory,
        "adapt": adapt,
    }
    given: dict[str, Any] = {name: value for name, value in options.items() if value is not None}
    if false_per_min is not None:
        given.setdefault("threshold", None)
    return given


Decision = Annotated[dict[str, Any], _decision]


def trial_line(trial: Trial) -> str:
    start = f"{trial.onset_s:8.2f} s  cue {trial.cue:<5}"
    if trial.p_right is None:
        early = f", but {trial.command} had been sent" if trial.command else ""
        return f"{start}  no usable signal{early}"
    decision = f"{trial.command} after {trial.decided_s:.2f} s" if trial.command else "no command"
    return f"{start}  p_right {trial.p_right:.2f}  {decision}"


def score_line(score: Score) -> str:
    """For a score of at least one trial."""
    assert score.accuracy is not None and score.chance_bound is not None
    line = (
        f"Accuracy: {100 * score.accuracy:.1f} % of {score.n_trials} cued trials (95 % chance "
        f"level: {100 * score.chance_bound:.1f} %)."
    )
    if score.command_accuracy is None:
        return line
    line += f" {score.n_commands} commands, {100 * score.command_accuracy:.0f} % of them correct."
    if score.bits_per_min is None:
        return line
    return f"{line} Information transfer rate: {score.bits_per_min:.1f} bits/min."
