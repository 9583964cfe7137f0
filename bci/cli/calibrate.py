"""`bci calibrate`"""

from pathlib import Path
from typing import Annotated

import typer

from bci.cli import _options as shared
from bci.cli._output import print_json, progress_bar, say, show
from bci.core.files import require_new
from bci.decoding.settings import DECODERS


def command(
    recordings: Annotated[
        list[Path], typer.Argument(help="Files or folders with cued trials, oldest first.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The new model file.")],
    rest: Annotated[
        list[Path] | None,
        typer.Option(help="Rest, for the alpha peak and free-running. Repeatable."),
    ] = None,
    earlier: Annotated[
        list[Path] | None,
        typer.Option(
            help="The participant's recordings of earlier days, which only train the model. "
            "Repeatable, oldest first."
        ),
    ] = None,
    window: Annotated[str, typer.Option(help="Seconds after the cue to decode.")] = "0.5,2.5",
    decoder: Annotated[str, typer.Option(help=f"One of: {', '.join(DECODERS)}.")] = "default",
    max_trials: Annotated[int | None, typer.Option(min=1, help="Use only the first cues.")] = None,
    alpha: Annotated[float, typer.Option(help="Significance level of the verdict.")] = 0.05,
    plv_reference: Annotated[str, typer.Option(help="average, hjorth or recorded.")] = "average",
    plv_measure: Annotated[
        str, typer.Option(help="plv, or imaginary, which ignores zero lag.")
    ] = "plv",
    report: Annotated[bool, typer.Option(help="Write an HTML report beside the model.")] = True,
    bad: shared.Bad = None,
    left_roi: shared.LeftRoi = None,
    right_roi: shared.RightRoi = None,
    json: shared.Json = False,
    *,
    given: shared.Reading,
) -> None:
    """Fit and validate a participant's model. Any verdict writes the model."""
    from calibration.request import load_request
    from calibration.result import carry_out

    require_new(output)
    options = {
        "rest": rest or (),
        "earlier": earlier or (),
        "window": window,
        "decoder": decoder,
        "max_trials": max_trials,
        "alpha": alpha,
        "plv_reference": plv_reference,
        "plv_measure": plv_measure,
        "bad": bad or (),
        "left_roi": left_roi or (),
        "right_roi": right_roi or (),
    }
    with progress_bar() as progress:
        progress("Reading", 0.0)
        request = load_request(recordings, options, given)
        result = carry_out(request, output, report=report, progress=progress)
    for text in (*result.notices, *result.notes):
        say(text)
    if json:
        print_json(result.as_dict() | {"model": output})
    else:
        files = f"Model: {output}" + f"\nReport: {result.report}" * report
        show(f"{result.summary}\n{result.advice}\n{files}")
