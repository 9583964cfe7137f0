"""How one of our own recordings was decoded, so that it need not be said again."""

from dataclasses import dataclass, replace
from itertools import takewhile
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter, ValidationError

from bci.core.errors import InputError
from bci.core.inputs import Control, ReadOptions, Samples
from bci.decoding.settings import DecisionSettings
from bci.recordings.reading import read_events, was_decoded_live


@dataclass(frozen=True)
class RecordedSetup:
    options: ReadOptions
    settings: DecisionSettings
    #: The channels that were given as --bad.
    bad: tuple[str, ...] = ()
    #: The JSON of the model that it began with, from format 3 on.
    first_model: Any = None
    holds_its_models: bool = False


def recorded_setup(path: Path, options: ReadOptions) -> RecordedSetup:
    """`options` over those that the recording was made with. Other files give the defaults."""
    if not was_decoded_live(path):
        return RecordedSetup(options, DecisionSettings())
    # The true rate may be the very thing that is recorded, so any will do for this look.
    events = read_events(path, replace(options, sfreq=options.sfreq or 1000.0))
    for event in takewhile(lambda event: not isinstance(event, Samples), events):
        if isinstance(event, Control) and "settings" in event.values:
            try:
                settings = TypeAdapter(DecisionSettings).validate_python(event.values["settings"])
                then = TypeAdapter(ReadOptions).validate_python(event.values.get("options", {}))
            except ValidationError:
                raise InputError(
                    f"The settings recorded in {path} cannot be read. If a later release of "
                    "covert-bci wrote the file, upgrade; otherwise restore it from a copy."
                ) from None
            options = replace(options.over(then), sfreq=options.sfreq or then.sfreq)
            bad, values = event.names("without") or (), event.values
            first, held = values.get("first_model"), "first_model" in values
            return RecordedSetup(options, settings, bad, first, held)
    return RecordedSetup(options, DecisionSettings())
