"""`bci analyze`: one of the published analyses, on one or several participants."""

import inspect
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any

import typer

from bci.cli import _options as shared
from bci.cli._output import print_json, progress_bar, say, show
from bci.core.errors import InputError
from bci.core.markers.codes import parse_codes

_KINDS = ("lateralization", "behavior", "synchrony", "encoding", "phase")
#: The flags whose names do not follow from the keyword's.
_FLAGS = {
    "window_s": "--window",
    "band_hz": "--band",
    "iaf_hz": "--iaf",
    "frequency_map": "--no-frequency-map",
    "eog_limit_uv": "--eog-limit",
    "classifiers": "--no-classifiers",
}


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def _codes(text: str | None, option: str) -> dict[str, tuple[str, ...]]:
    """Read `cw=11,ccw=12`. A name may come more than once."""
    return parse_codes(text, option, "NAME=CODE,…") if text else {}


def _require_folder(out: Path) -> None:
    """Refuse a place that cannot take the results, before the work is done."""
    try:
        tempfile.TemporaryFile(dir=next(p for p in (out, *out.parents) if p.exists())).close()
    except OSError as error:
        raise InputError(
            f"Cannot write in {out}: {error.strerror}. Choose another --out."
        ) from None


def command(
    kind: Annotated[str, typer.Argument(metavar="KIND", help=f"One of: {', '.join(_KINDS)}.")],
    recordings: Annotated[
        list[Path], typer.Argument(metavar="RECORDING...", help="Files, or folders of them.")
    ],
    out: Annotated[Path, _option("DIR", "The folder for the page and the tables.")],
    participant: Annotated[
        str | None, _option("ID", "Take all recordings as this person's.")
    ] = None,
    window: Annotated[
        str | None, _option("0.5,2.5", "Seconds after the cue; for phase, after the stimulus.")
    ] = None,
    band: Annotated[str | None, _option("8,12", "Hz, for synchrony, encoding and phase.")] = None,
    only_correct: Annotated[
        bool, typer.Option("--only-correct", help="Use only valid cues with correct answers.")
    ] = False,
    iaf: Annotated[float | None, _option("HZ", "lateralization: the alpha frequency.")] = None,
    ica: Annotated[
        bool, typer.Option("--ica", help="lateralization, phase: remove eye and muscle components.")
    ] = False,
    frontal_roi: Annotated[str | None, _option("NAME,…", "synchrony: frontal channels.")] = None,
    eog_limit: Annotated[
        float | None, _option("µV", "synchrony: reject trials with larger EOG; 50 by default.")
    ] = None,
    all_participants: Annotated[
        bool, typer.Option("--all-participants", help="synchrony: even without a validity effect.")
    ] = False,
    no_classifiers: Annotated[
        bool, typer.Option("--no-classifiers", help="synchrony: skip single-trial classification.")
    ] = False,
    no_frequency_map: Annotated[
        bool, typer.Option("--no-frequency-map", help="encoding: skip the slow map of 4–50 Hz.")
    ] = False,
    source: Annotated[
        str | None, _option("NAME", "phase: sensors (default), occipital, parietal, fef or gamma.")
    ] = None,
    forward: Annotated[Path | None, _option("FILE", "phase: an MNE forward model.")] = None,
    train_by_bin: Annotated[
        bool, typer.Option("--train-by-bin", help="phase: an SVM for each phase bin (slow).")
    ] = False,
    stimuli: Annotated[
        str | None, _option("cw=11,ccw=12", "phase: another program's codes for two stimuli.")
    ] = None,
    targets: Annotated[
        str | None, _option("left=3,right=4", "Another program's codes for the targets.")
    ] = None,
    responses: Annotated[
        str | None, _option("correct=5,wrong=6", "Another program's codes for the responses.")
    ] = None,
    left_roi: shared.LeftRoi = None,
    right_roi: shared.RightRoi = None,
    permutations: Annotated[int | None, _option("N", "Shuffles for the tests.")] = None,
    seed: Annotated[int, _option("N", "The same seed gives the same result.")] = 0,
    jobs: Annotated[int | None, _option("N", "Cores to use; all by default.")] = None,
    json: shared.Json = False,
    *,
    read: shared.Reading,
) -> None:
    """Run a published analysis, and write a page of figures and tidy tables.

    Files with one BIDS sub- label, in one participant's session folders, or in one given folder
    are one participant's. Any other file is a participant of its own.
    """
    if kind not in _KINDS:
        raise InputError(f"There is no analysis {kind!r}. Choose one of: {', '.join(_KINDS)}.")
    _require_folder(out)
    from bci import analysis

    analyse = getattr(analysis, kind)
    given = {
        "window_s": window and shared.interval(window, "--window"),
        "band_hz": band and shared.interval(band, "--band"),
        "only_correct": only_correct or None,
        "iaf_hz": iaf,
        "ica": ica or None,
        "eog_limit_uv": eog_limit,
        "all_participants": all_participants or None,
        "classifiers": False if no_classifiers else None,
        "frequency_map": False if no_frequency_map else None,
        "source": source,
        "forward": forward,
        "train_by_bin": train_by_bin or None,
        "stimuli": _codes(stimuli, "--stimuli") or None,
        "left_roi": shared.names(left_roi) or None,
        "right_roi": shared.names(right_roi) or None,
        "frontal_roi": shared.names(frontal_roi) or None,
    }
    given = {name: value for name, value in given.items() if value is not None}
    for name in [name for name in given if name not in inspect.signature(analyse).parameters]:
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        # One line of options often serves all five analyses of a study.
        say(f"{flag} does not apply to {kind}, and is ignored.")
        del given[name]
    rois = shared.names(left_roi) + shared.names(right_roi) + shared.names(frontal_roi)
    with progress_bar() as progress:
        result = analyse(
            {participant: recordings} if participant else recordings,
            **given,
            options=replace(read, named=rois),
            targets=_codes(targets, "--targets"),
            responses=_codes(responses, "--responses"),
            n_permutations=permutations,
            seed=seed,
            n_jobs=jobs,
            progress=progress,
        )
        progress("Drawing", 1.0)
        report, *tables = result.write(out)
    for person in result.participants:
        files = ", ".join(person["recordings"])
        say(f"Participant {person['name']} ({person['grouped_by']}): {files}")
    for line in (*result.notices, *(f"Left out: {k}. {why}" for k, why in result.left_out.items())):
        say(line)
    if not json:
        show(f"{result.summary}\nPage: {report}\n{len(tables)} tables lie beside it.")
        return
    print_json(
        {"kind": kind, "p_value": result.p_value, "summary": result.summary, **result.figures}
        | {"participants": result.participants, "left_out": result.left_out}
        | {"notices": result.notices, "report": report, "tables": tables}
    )
