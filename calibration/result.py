"""What `bci calibrate` does, and its result."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any

from bci.core.files import free_path, require_new, write_new
from bci.decoding.model import Model, Verdict
from calibration import training
from calibration.provenance import provenance
from calibration.report.findings import Findings, eye_text, findings
from calibration.request import Request, Sources, known_options, load_request
from calibration.validation import Validation
from calibration.verdict import Judgement


@dataclass(kw_only=True, repr=False, eq=False)
class Result:
    """The evaluation of any decoder, ours or a researcher's own."""

    verdict: Verdict
    #: For each of eyes, muscle, lateralization, hands, sequence and target: `state` and `text`.
    checks: dict[str, dict[str, str]]
    #: Cross-validated, with Wilson's 95 % interval.
    accuracy: float
    accuracy_interval: tuple[float, float]
    p_value: float
    alpha: float
    n_trials: int
    n_rejected: int
    eye_accuracy: float | None
    eye_p_value: float | None
    p_beyond_eyes: float | None
    eye_check: str
    summary: str
    notes: list[str]
    #: Where, in which band and when the side shows.
    effect: dict[str, Any]
    #: What was inferred or repaired while the files were read.
    notices: list[str]

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.summary}>"


def verdict_fields(judgement: Judgement, validation: Validation) -> Mapping[str, Any]:
    """The fields of a Result that follow from the tests."""
    checks, eyes = judgement.confounds.checks, judgement.confounds.eyes
    return {
        "verdict": judgement.verdict,
        "checks": checks.model_dump(),
        "accuracy": validation.accuracy,
        "accuracy_interval": validation.interval,
        "p_value": validation.p_value,
        "alpha": validation.alpha,
        "n_trials": len(validation.right),
        "eye_accuracy": eyes and eyes.accuracy,
        "eye_p_value": eyes and eyes.p_value,
        "p_beyond_eyes": judgement.p_beyond_eyes,
        "eye_check": eye_text(judgement),
    }


@dataclass(kw_only=True, repr=False, eq=False)
class CalibrationResult(Result):
    """The fields of `bci calibrate --json`. Here `model` is the model itself, not its path."""

    #: Trials of earlier sittings that trained the model. No figure here is measured on them.
    n_earlier_trials: int
    iaf_hz: float | None
    band_hz: tuple[float, float]
    decoder: str
    uses_plv: bool
    angle_error_deg: float | None
    advice: str
    more_trials_help: bool
    model: Model
    #: Where the report was written, if it was.
    report: Path | None = None
    _calibration: training.Calibration = field(repr=False)
    _findings: Findings = field(repr=False)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the model to a new file."""
        self.model.save(Path(path))

    def save_report(
        self,
        path: str | PathLike[str],
        title: str = "",
        progress: training.Progress = training.no_progress,
    ) -> None:
        """Write the report to a new HTML file."""
        from calibration.report.page import report_page

        require_new(path := Path(path))
        title = f"Calibration: {title or path.stem}"
        write_new(path, report_page(self._calibration, self._findings, title, progress))
        self.report = path

    def as_dict(self) -> dict[str, Any]:
        """Every field but the model."""
        names = [f.name for f in fields(self) if f.name != "model" and not f.name.startswith("_")]
        return {name: getattr(self, name) for name in names}


def calibrate(recordings: Sources, **options: Any) -> CalibrationResult:
    """Fit and validate a model, as `bci calibrate` does and with its options.

    `recordings` are one or several files, folders or Recordings, oldest first, and so are those of
    other days in `earlier`. Nothing is written unless `output` names the model's file; the report
    then goes beside it, unless `report=False`.
    """
    more = ("earlier", "decoder", "alpha", "plv_reference", "plv_measure", "output", "report")
    given = known_options(options, "calibrate", *more)
    if output := Path(given["output"]) if "output" in given else None:
        require_new(output)
    return carry_out(load_request(recordings, given), output, report=given.get("report", True))


def carry_out(
    request: Request,
    output: Path | None,
    *,
    report: bool,
    progress: training.Progress = training.no_progress,
) -> CalibrationResult:
    """The model is saved as soon as it is fitted, so that nothing after that can lose it."""
    origin = provenance(request.recordings, request.rest)
    fitted = training.calibrate(
        request.recordings,
        request.options,
        rest=request.rest,
        earlier=request.earlier,
        provenance=origin,
        progress=progress,
    )
    model = fitted.model
    if output:
        model.save(output)
    found = findings(fitted)
    result = CalibrationResult(
        **verdict_fields(fitted.judgement, fitted.validation),
        n_rejected=fitted.rejected_trials.total(),
        summary=found.summary,
        notes=found.notes,
        effect=found.signal.as_dict(),
        notices=[*request.notices, *fitted.earlier.notices],
        n_earlier_trials=fitted.earlier.n_trials,
        iaf_hz=model.iaf_hz,
        band_hz=model.band_hz,
        decoder=model.decoder,
        uses_plv=fitted.uses_plv,
        angle_error_deg=fitted.angle_error_deg,
        advice=found.advice,
        more_trials_help=found.more_trials_help,
        model=model,
        _calibration=fitted,
        _findings=found,
    )
    if output and report:
        result.save_report(free_path(output.with_suffix(".html")), output.name, progress)
    return result
