"""`bci analyze`: one of the published analyses, on one or several participants."""

import inspect
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Annotated

from bci.cli import _options as shared
from bci.cli._help import argument, flag, option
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


_DATA, _KIND = "Selecting the data", "Options of particular analyses"


def command(
    kind: Annotated[str, argument("KIND", "The analysis: one of the five above.")],
    recordings: Annotated[
        list[Path], argument("RECORDING...", "Recordings, or folders of recordings.")
    ],
    out: Annotated[Path, option("DIR", "The folder for the HTML report and the tables.")],
    participant: Annotated[
        str | None, option("ID", "Treat all recordings as those of this one participant.", _DATA)
    ] = None,
    window: Annotated[
        str | None,
        option(
            "START,END",
            "The analysis window in seconds after the cue (in phase, after the stimulus). "
            "Default: from 0.5 in lateralization, or 0.3 in encoding, until the earliest "
            "targets; 0.4,1.0 in phase.",
            _DATA,
        ),
    ] = None,
    band: Annotated[
        str | None,
        option(
            "LOW,HIGH",
            "The frequency band in Hz. Default: 9.5,14.4 in synchrony; 8,12 in encoding; 4,30 "
            "in phase.",
            _DATA,
        ),
    ] = None,
    only_correct: Annotated[
        bool,
        flag(
            "--only-correct",
            "Use only validly cued trials with a correct response (not in behavior).",
            _DATA,
        ),
    ] = False,
    iaf: Annotated[
        float | None,
        option(
            "HZ",
            "lateralization: the individual alpha frequency (IAF), 5 to 20 Hz. Default: "
            "estimated for each participant.",
            _KIND,
        ),
    ] = None,
    ica: Annotated[
        bool,
        flag("--ica", "lateralization, phase: remove ocular and muscle artifacts by ICA.", _KIND),
    ] = False,
    frontal_roi: Annotated[
        str | None,
        option(
            "NAMES",
            "synchrony: the channels of the frontal ROI. Default: those nearest to the "
            "published sites.",
            _KIND,
        ),
    ] = None,
    eog_limit: Annotated[
        float | None,
        option(
            "MICROVOLTS",
            "synchrony: reject trials whose EOG exceeds this amplitude. Default: 50.",
            _KIND,
        ),
    ] = None,
    all_participants: Annotated[
        bool,
        flag(
            "--all-participants",
            "synchrony: keep participants who show no behavioral cue validity effect.",
            _KIND,
        ),
    ] = False,
    no_classifiers: Annotated[
        bool, flag("--no-classifiers", "synchrony: skip single-trial classification.", _KIND)
    ] = False,
    no_frequency_map: Annotated[
        bool,
        flag(
            "--no-frequency-map",
            "encoding: skip the time-frequency map (4 to 50 Hz), which is slow.",
            _KIND,
        ),
    ] = False,
    source: Annotated[
        str | None,
        option(
            "NAME",
            "phase: where the phase is measured: sensors, occipital, parietal, fef (frontal eye "
            "fields) or gamma. Default: sensors.",
            _KIND,
        ),
    ] = None,
    forward: Annotated[
        Path | None, option("FILE", "phase: an MNE forward model for the beamformer.", _KIND)
    ] = None,
    train_by_bin: Annotated[
        bool,
        flag(
            "--train-by-bin",
            "phase: train one SVM per phase bin, not one for all phases. This is slow.",
            _KIND,
        ),
    ] = False,
    stimuli: Annotated[
        str | None,
        option(
            "CODES",
            "phase: the marker codes of the two attended stimuli, such as cw=11,ccw=12.",
            shared.READING,
        ),
    ] = None,
    targets: Annotated[
        str | None,
        option(
            "CODES",
            "The marker codes of the targets, by side or angle, such as left=3,right=4. "
            "none=CODE marks a catch trial.",
            shared.READING,
        ),
    ] = None,
    responses: Annotated[
        str | None,
        option(
            "CODES", "The marker codes of the responses, such as correct=5,wrong=6.", shared.READING
        ),
    ] = None,
    left_roi: shared.LeftRoi = None,
    right_roi: shared.RightRoi = None,
    permutations: Annotated[
        int | None,
        option(
            "N",
            "The number of permutations per test. Default: 10000, but 1000 in encoding and 200 "
            "in phase.",
        ),
    ] = None,
    seed: Annotated[int, option("N", "The random seed. The same seed gives the same result.")] = 0,
    jobs: Annotated[
        int | None, option("N", "The number of processor cores to use. Default: all.")
    ] = None,
    json: shared.Json = False,
    *,
    read: shared.Reading,
) -> None:
    """Run a published analysis, and write an HTML report and tables of the results.

    \b
    lateralization  Does alpha lateralization differ between the cues?
    behavior        Are responses better and faster after valid cues?
    synchrony       Is fronto-parietal phase locking stronger contralaterally?
    encoding        Is the alpha topography tuned to the cued location?
    phase           Does stimulus decoding depend on the phase of a rhythm?

    Files belong to one participant if they share a BIDS sub- label, a participant's session folder,
    or a folder that you give. Any other file counts as a separate participant.

    \b
    Examples:
      bci analyze lateralization bci-data/P01 --out results
      bci analyze behavior p1.edf p2.edf --out results --events left=1,right=2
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
        "left_roi": shared.split_names(left_roi) or None,
        "right_roi": shared.split_names(right_roi) or None,
        "frontal_roi": shared.split_names(frontal_roi) or None,
    }
    given = {name: value for name, value in given.items() if value is not None}
    for name in [name for name in given if name not in inspect.signature(analyse).parameters]:
        flag = _FLAGS.get(name, f"--{name.replace('_', '-')}")
        # One line of options often serves all five analyses of a study.
        say(f"{flag} does not apply to {kind}, and is ignored.")
        del given[name]
    rois = (
        shared.split_names(left_roi)
        + shared.split_names(right_roi)
        + shared.split_names(frontal_roi)
    )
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
        show(f"{result.summary}\nPage: {report}\n{len(tables)} tables are in the same folder.")
        return
    print_json(
        {"kind": kind, "p_value": result.p_value, "summary": result.summary, **result.figures}
        | {"participants": result.participants, "left_out": result.left_out}
        | {"notices": result.notices, "report": report, "tables": tables}
    )
