"""`bci calibrate`"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from bci.cli import _options as shared
from bci.cli._output import print_json, progress_bar, say, show
from bci.core.files import free_path, require_new, write_new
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
    from bci.recordings.loading import load_recording
    from bci.recordings.reading import recordings_in
    from bci.recordings.recorded_setup import recorded_setup
    from calibration.options import Options
    from calibration.provenance import provenance
    from calibration.report.findings import eye_text, findings
    from calibration.training import calibrate

    require_new(output)
    given = replace(
        given, named=shared.names(left_roi) + shared.names(right_roi) + shared.names(bad)
    )
    paths = recordings_in(recordings)
    options = Options(
        decoder=decoder,
        window_s=shared.interval(window, "--window"),
        left_roi=shared.names(left_roi),
        right_roi=shared.names(right_roi),
        bad=shared.names(bad),
        plv_reference=cast(Any, plv_reference),
        plv_measure=cast(Any, plv_measure),
        max_trials=max_trials,
        alpha=alpha,
        read=recorded_setup(paths[0], given).options,
    )
    page = None
    with progress_bar() as progress:
        progress("Reading", 0.0)
        loaded = [load_recording(path, given) for path in paths]
        rested = [load_recording(path, given) for path in recordings_in(rest)] if rest else []
        origin = provenance(loaded, rested)
        result = calibrate(loaded, options, rest=rested, provenance=origin, progress=progress)
        model = result.model
        model.save(output)
        found = findings(result)
        if report:
            from calibration.report.page import report_page

            page = free_path(output.with_suffix(".html"))
            write_new(page, report_page(result, found, f"Calibration: {output.name}", progress))
    for recording in (*loaded, *rested):
        for notice in recording.notices:
            say(f"{recording.name}: {notice}")
    for note in found.notes:
        say(note)
    if not json:
        show(f"{found.summary}\n{found.advice}\nModel: {output}" + (f"\nReport: {page}" * report))
        return
    eyes = result.eyes
    print_json(
        {
            "verdict": model.verdict,
            "accuracy": model.accuracy,
            "accuracy_interval": result.validation.interval,
            "p_value": model.p_value,
            "alpha": result.validation.alpha,
            "n_trials": model.n_trials,
            "n_rejected": result.rejected_trials.total(),
            "iaf_hz": model.iaf_hz,
            "band_hz": model.band_hz,
            "decoder": model.decoder,
            "uses_plv": result.uses_plv,
            "eye_accuracy": eyes and eyes.accuracy,
            "eye_p_value": eyes and eyes.p_value,
            "p_beyond_eyes": eyes and eyes.p_beyond,
            "eye_check": eye_text(result),
            "angle_error_deg": result.angle_error_deg,
            "summary": found.summary,
            "advice": found.advice,
            "more_trials_help": found.more_trials_help,
            "notes": found.notes,
            "model": output,
            "report": page,
        }
    )
