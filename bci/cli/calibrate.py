"""`bci calibrate`"""

from pathlib import Path
from typing import Annotated

from bci.cli import _options as shared
from bci.cli._help import argument, flag, option
from bci.cli._output import print_json, progress_bar, say, show
from bci.core.files import require_new

_DATA, _DECODER = "Calibration data", "The decoder"


def command(
    recordings: Annotated[
        list[Path],
        argument("RECORDING...", "Recordings with cued trials, or folders of them, oldest first."),
    ],
    output: Annotated[
        Path,
        option(
            "FILE",
            "The model file to create. An existing file is never overwritten.",
            None,
            "--output",
            "-o",
        ),
    ],
    rest: Annotated[
        list[Path] | None,
        option(
            "FILE",
            "A resting-state recording, used to find the individual alpha frequency (IAF) and "
            "the free-running threshold. Repeat the option for several.",
            _DATA,
        ),
    ] = None,
    earlier: Annotated[
        list[Path] | None,
        option(
            "FILE",
            "A recording of this participant from an earlier day, used for training but not for "
            "validation. Repeat the option for several, oldest first.",
            _DATA,
        ),
    ] = None,
    window: Annotated[
        str,
        option(
            "START,END",
            "The decoding window in seconds after the cue. It must end before any lateral "
            "target, whose evoked response would be decoded instead of attention.",
            _DECODER,
        ),
    ] = "0.5,2.5",
    decoder: Annotated[
        str,
        option(
            "NAME",
            "The classifier: default, index (alpha lateralization index), lda (shrinkage LDA on "
            "log power), mdm (Riemannian minimum distance to the mean) or plv-svm (SVM on "
            "phase-locking values). Default: the one named default.",
            _DECODER,
        ),
    ] = "default",
    max_trials: Annotated[
        int | None, option("N", "Use only the first N cued trials. Default: all.", _DATA, min=1)
    ] = None,
    alpha: Annotated[
        float,
        option(
            "P",
            "The significance level of the permutation test behind the verdict, from 0.00001 to "
            "0.05.",
        ),
    ] = 0.05,
    plv_reference: Annotated[
        str,
        option(
            "NAME",
            "The reference for the phase-locking value (PLV): average, hjorth (surface "
            "Laplacian) or recorded (no re-referencing).",
            _DECODER,
        ),
    ] = "average",
    plv_measure: Annotated[
        str,
        option(
            "NAME",
            "The measure of phase locking: plv, or imaginary, which ignores zero-lag locking "
            "from volume conduction.",
            _DECODER,
        ),
    ] = "plv",
    report: Annotated[
        bool,
        flag(
            "--report/--no-report",
            "Write an HTML report next to the model. Its comparison of decoders takes most of "
            "the time. Default: on.",
        ),
    ] = True,
    bad: shared.Bad = None,
    left_roi: shared.LeftRoi = None,
    right_roi: shared.RightRoi = None,
    json: shared.Json = False,
    *,
    given: shared.Reading,
) -> None:
    """Fit a participant's model, and estimate its accuracy by cross-validation.

    The verdict is control (decodes above chance), no-control (does not), eye-confound or
    muscle-confound. Six checks for confounds come with it. The model is written whatever the
    verdict.

    \b
    Examples:
      bci calibrate calibration.xdf --rest rest.xdf -o model.json
      bci calibrate run1.bdf run2.bdf --events left=1,right=2 -o model.json
    """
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
        for name, check in result.model.checks:
            show(f"{name:<15} {check.state}")
        show(f"{result.summary}\n{result.advice}\n{files}")
