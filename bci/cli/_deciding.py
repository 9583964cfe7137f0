"""What `bci run` and `bci replay` share."""

import gc
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from bci.cli._output import say
from bci.decoding.outputs import Trial
from bci.decoding.scoring import Score

if TYPE_CHECKING:
    from bci.decoding.model import Model

ModelPath = Annotated[Path, Option("--model", help="The participant's model.")]
Display = Annotated[bool, Option("--display", help="Open the operator's console.")]


def loaded_model(path: Path) -> "Model":
    """The model, with its warning told. Call it once all that the command needs is imported."""
    from bci.decoding.model import load_model

    model = load_model(path)
    if warning := model.warning():
        say(f"Warning: {warning}")
    # What exists by now stays, so no collection of garbage need hold up an update to look at it.
    gc.freeze()
    return model


def _decision(
    free: Annotated[
        bool | None, Option("--free/--by-trial", help="Command freely, or once after each cue.")
    ] = None,
    error_rate: Annotated[
        float | None,
        Option(help="By trial: the share of commands that may be wrong (0.2). 0.5 never abstains."),
    ] = None,
    false_per_min: Annotated[
        float | None, Option(help="Free-running: false commands a minute at rest (1).")
    ] = None,
    threshold: Annotated[
        float | None, Option(help="Free-running: a probability, in place of --false-per-min.")
    ] = None,
    dwell: Annotated[
        float | None, Option(help="Free-running: seconds that the threshold must hold (0.3).")
    ] = None,
    refractory: Annotated[
        float | None, Option(help="Free-running: seconds of pause after a command (2).")
    ] = None,
    adapt: Annotated[
        bool | None, Option("--adapt/--no-adapt", help="Follow electrode gains and bias (on).")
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
        return f"{start}  no usable signal"
    decision = f"{trial.command} after {trial.decided_s:.2f} s" if trial.command else "no command"
    return f"{start}  p_right {trial.p_right:.2f}  {decision}"


def score_line(score: Score) -> str:
    line = (
        f"Accuracy {score.accuracy:.3f} over {score.n_trials} cued trials (guessing exceeds "
        f"{score.chance_bound:.3f} less than one time in twenty)."
    )
    if score.command_accuracy is None:
        return line
    rate = f", {score.bits_per_min:.1f} bits a minute" if score.bits_per_min is not None else ""
    return (
        f"{line} {score.n_commands} commands, {score.command_accuracy:.0%} of them correct{rate}."
    )
