"""A participant's model: one JSON file, which is data and never code."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationError, model_validator

from bci.core import limits
from bci.core.errors import InputError
from bci.core.files import read_text, write_new
from bci.core.inputs import ReadOptions
from bci.core.markers.names import cue_of
from bci.decoding.checks import Checks
from bci.decoding.classification.angle import AngleReadout
from bci.decoding.classification.readouts import BandPower, PowerReadout, Readout
from bci.decoding.decision import rules
from bci.decoding.settings import DecisionSettings
from bci.decoding.stored import Matrix, Number, Stored, Vector, require_covariance, require_shape
from bci.decoding.window import MAX_WINDOW_END_S, MIN_WINDOW_S, window_frames
from bci.features.setup import FeatureSetup, PlvMeasure, PlvReference
from bci.features.sites import Sites

FORMAT = "covert-bci-model"
FORMAT_VERSION = 4
MAX_REST_TRACE = 20_000
MAX_ATTEMPTS = 400
_MAX_ATTEMPT_POINTS = round(2 * MAX_WINDOW_END_S * rules.REST_RATE)
_MAX_TERMS = 4096

Verdict = Literal["control", "no-control", "eye-confound", "muscle-confound"]
#: The verdicts under which the trials must not be trained on.
CONFOUNDED = ("eye-confound", "muscle-confound")
_Names = Annotated[tuple[str, ...], Field(max_length=limits.MAX_CHANNELS)]
_Share = Annotated[Number, Field(ge=0, le=1)]


class StoredReadOptions(Stored):
    """The read options given at calibration, so that they need not be repeated."""

    events: dict[str, tuple[str, ...]] = Field(default_factory=dict)
    channels: _Names = ()
    units: str | None = None
    #: The source of the cues. It is only preferred later, as the task may run elsewhere by then.
    markers: str | None = None


class Model(Stored):
    """All that decoding needs, with how well it did and where it came from."""

    format: Literal["covert-bci-model"] = "covert-bci-model"
    format_version: Literal[1, 2, 3, 4] = 4
    decoder: str
    verdict: Verdict
    checks: Checks
    accuracy: _Share
    p_value: _Share
    n_trials: Annotated[int, Field(strict=True, gt=0, le=10**9)]
    iaf_hz: Annotated[Number, Field(gt=0)] | None
    band_hz: tuple[Number, Number]
    window_s: tuple[Number, Number]
    channels: _Names
    eog_channels: _Names
    sites: Sites
    plv_reference: PlvReference
    plv_measure: PlvMeasure
    told: StoredReadOptions
    provenance: dict[str, Any]
    readout: Readout
    angle: AngleReadout | None
    #: Log odds for a unit of score, when 1, 2, … frames of the window were clean.
    slopes: Vector
    #: The spread of the score, which bounds how far one window can move the standing bias.
    score_spread: Annotated[Number, Field(ge=0)]
    #: The log odds of calibration's held-out trials.
    held_out: Vector
    #: How large the decision rule expects true log odds to be before it has seen `held_out`.
    prior_scale: Annotated[Number, Field(ge=0.1, le=10)] = rules.FORMAT_2_PRIOR_SCALE
    #: Log odds at rest, ten a second, on which free-running thresholds are set.
    rest: Vector
    #: How many seconds of rest were recorded. Models before format 3 do not say.
    rest_s: Annotated[Number, Field(ge=0)] | None = None
    #: A row for each held-out trial: its sliding log odds of the cued side, ten a second from the
    #: window's start, and zero where no command could come. None before format 3.
    attempts: Matrix | None = None
    #: The alpha covariance of `channels` at calibration.
    covariance: Matrix

    @model_validator(mode="before")
    @classmethod
    def _with_checks(cls, content: Any) -> Any:
        if isinstance(content, dict) and content.get("format_version") in (1, 2, 3):
            return {"checks": Checks.of_old_model(str(content.get("verdict")))} | content
        return content

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        everything = (*self.channels, *self.eog_channels)
        if len(set(everything)) != len(everything) or len(self.channels) < 2:
            raise ValueError("channels must be at least two different names")
        if not 1 <= self.band_hz[0] <= self.band_hz[1] - 1 <= 44:
            raise ValueError("band_hz must rise by 1 Hz or more, within 1 to 45 Hz")
        if not 0 <= self.window_s[0] <= self.window_s[1] - MIN_WINDOW_S + 1e-9 <= MAX_WINDOW_END_S:
            raise ValueError(f"window_s must rise, within 0 to {MAX_WINDOW_END_S:g} s")
        sites = self.sites
        for use, names in vars(sites).items():
            if not set(names) <= set(self.channels) or len(set(names)) < len(names):
                raise ValueError(f"sites.{use} repeats a name or has one that is no channel")
            if not names and use not in ("frontal", "eyes"):
                raise ValueError(f"sites.{use} is empty")
        if len(sites.eyes) not in (0, 2) or len(sites.frontal) > 16:
            raise ValueError("sites has too many frontal or eye channels")
        if any(cue_of(f"cue/{cue}", {}) != cue for cue in self.told.events):
            raise ValueError("told.events names something that is no cue")
        if len(self.rest) > MAX_REST_TRACE or (self.slopes < 0).any():
            raise ValueError("rest is too long, or a slope is negative")
        if self.attempts is not None and self.attempts.size > MAX_ATTEMPTS * _MAX_ATTEMPT_POINTS:
            raise ValueError("attempts is too long")
        require_shape("slopes", self.slopes, window_frames(self.window_s))
        require_covariance("covariance", self.covariance, len(self.channels))
        self.readout.check(len(everything), bool(sites.frontal))
        n_filters = self.readout.filters.shape[1] if isinstance(self.readout, PowerReadout) else 0
        if n_filters > _MAX_TERMS:
            raise ValueError(f"the readout has over {_MAX_TERMS} filters")
        if self.angle is not None:
            self.angle.check(n_filters)
        return self

    @property
    def setup(self) -> FeatureSetup:
        channels = (*self.channels, *self.eog_channels)
        return FeatureSetup(
            channels,
            len(self.channels),
            self.sites,
            self.band_hz,
            self.plv_reference,
            self.plv_measure,
            multiband=isinstance(self.readout, BandPower),
        )

    @property
    def has_angle(self) -> bool:
        return self.angle is not None

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(self.told.events, self.told.channels, self.told.units)

    def trial_bounds(self, error_rate: float) -> tuple[float, float]:
        """The log odds that stop a trial early, and those needed at the window's end."""
        if self.format_version == 1:
            return rules.format_1_bounds(self.held_out, error_rate)
        return rules.predictive_bounds(self.held_out, error_rate, self.prior_scale)

    def thresholds(self, settings: DecisionSettings) -> tuple[float, float]:
        """The probabilities that give a left and a right command without waiting further."""
        if settings.free:
            bound = rules.free_bound(self.rest, settings)
        else:
            bound = self.trial_bounds(settings.error_rate)[0]
        return rules.probability(-bound), rules.probability(bound)

    def warning(self) -> str | None:
        """What to tell whoever is about to use this model, of its verdict and failed checks."""
        of_verdict = {
            "no-control": "This model did not decode above chance at calibration (no-control): "
            "its commands may be no better than guesses.",
            "eye-confound": "This model is confounded by eye movements (eye-confound): its "
            "commands may follow gaze instead of covert attention.",
            "muscle-confound": "This model is confounded by muscle activity (muscle-confound): "
            "its commands may follow muscle tension instead of covert attention.",
        }.get(self.verdict)
        return " ".join(filter(None, (of_verdict, self.checks.warning()))) or None

    def save(self, path: Path) -> None:
        """Write the model to a new file, one key a line."""
        content = self.model_dump(mode="json")
        lines = (f" {json.dumps(key)}: {json.dumps(value)}" for key, value in content.items())
        write_new(path, "{\n" + ",\n".join(lines) + "\n}\n")


def load_model(path: Path | str) -> Model:
    """Read and validate a model that `bci calibrate` wrote."""
    path = Path(path)
    text = read_text(path, max_bytes=limits.MAX_MODEL_BYTES)
    remedy = "Restore it from a copy, or make a new one with `bci calibrate`."
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise InputError(f"The model {path} is damaged: it is not valid JSON. {remedy}") from None
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise InputError(f"{path} is not a model. Give the file that `bci calibrate -o` wrote.")
    version = content.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError(
            f"The model {path} has format version {version}, but this release reads up to "
            f"{FORMAT_VERSION}. Upgrade covert-bci."
        )
    try:
        return Model.model_validate(content)
    except ValidationError as error:
        first = error.errors()[0]
        place = ".".join(map(str, first["loc"]))[:80]
        problem = first["msg"].removeprefix("Value error, ")[:200]
        raise InputError(
            f"The model {path} is damaged: {f'{place}: ' if place else ''}{problem}. {remedy}"
        ) from None
