"""Changes of model and threshold within a recording, and whether a replay is to follow them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from bci.core.errors import InputError
from bci.decoding.model import Model
from bci.decoding.settings import DecisionSettings
from bci.decoding.watches.signal_fit import Standing

NOT_FOLLOWED = (
    "The recording switched to a refitted model here, but the given model decodes all of it. "
    "Leave out --model to replay it as it was decoded."
)


def recorded_model(value: Any) -> Model:
    """The model in a control. Live it is the object itself; from a file, its JSON."""
    try:
        return Model.model_validate(value) if not isinstance(value, Model) else value
    except ValidationError:
        raise InputError(
            "A model within the recording cannot be read. If a later release of covert-bci wrote "
            "the file, upgrade; otherwise give a model with --model."
        ) from None


def recorded_standing(value: Any) -> Standing:
    """What a recording's first control says had been concluded of the signal before it began."""
    try:
        return Standing.model_validate(value)
    except ValidationError:
        raise InputError(
            "The state of the signal at the recording's start cannot be read. If a later release "
            "of covert-bci wrote the file, upgrade; otherwise restore it from a copy."
        ) from None


@dataclass(frozen=True)
class Following:
    """A replay follows recorded changes only of what it began with as the recording did."""

    models: bool = True
    thresholds: bool = True

    @classmethod
    def of(
        cls, setup: Mapping[str, Any], model: Model | None, settings: DecisionSettings
    ) -> "Following":
        """`setup` is a recording's first control."""
        then = setup["settings"] if isinstance(setup["settings"], Mapping) else {}
        same_rule = all(then.get(k) == getattr(settings, k) for k in ("threshold", "false_per_min"))
        same_model = _is_same(setup.get("first_model"), model)
        return cls(same_model, same_model and same_rule)


def _is_same(recorded: Any, model: Model | None) -> bool:
    if recorded is model or recorded is None or model is None:
        return recorded is model
    dumped = model.model_dump(mode="json")
    try:
        # Only a model in an older format has to be parsed before it compares equal.
        return recorded == dumped or recorded_model(recorded).model_dump(mode="json") == dumped
    except InputError:
        return False
