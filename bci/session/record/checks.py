"""The checks of the models behind a session's results."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci.core.errors import InputError
from bci.decoding.changes import recorded_model
from bci.decoding.checks import Checks
from bci.decoding.model import load_model
from bci.session.record.folder import Folder
from bci.session.record.history import History

NO_MODEL = Checks.not_checked("There is no model, or it cannot be read.")
#: A model's verdict, None if that is not known, and its checks.
Findings = tuple[str | None, Checks]


def models_of_session(folder: Folder, history: History) -> dict[str, Findings]:
    """Each model that decoded online trials or choices, and the last. Never empty."""
    fits = (outcome.fit for outcome in history.outcomes if outcome.fit)
    known: dict[str, Findings] = {fit.model: (fit.verdict, fit.known_checks) for fit in fits}
    first = folder.first_model
    names = [name or "no model" for name in history.models_in_use(first.name if first else None)]
    if first and first.name in names:
        with suppress(InputError):
            model = load_model(first)
            known[first.name] = model.verdict, model.checks
    return {name: known.get(name, (None, NO_MODEL)) for name in names or ["no model"]}


def checks_by_model(folder: Folder, history: History) -> dict[str, Checks]:
    return {name: checks for name, (_, checks) in models_of_session(folder, history).items()}


def models_of_recording(path: Path, held: Sequence[Any]) -> dict[str, Findings]:
    """The verdict and checks of the models that a recording holds. Never empty.

    In a session's folder, the last model that was fitted on the recording is among them.
    """
    found: dict[str, Findings] = {}
    for number, stored in enumerate(held, 1):
        found[name := f"decoding model {number}"] = None, NO_MODEL
        with suppress(InputError):
            model = recorded_model(stored)
            found[name] = model.verdict, model.checks
    with suppress(InputError, OSError):
        fits = [o.fit for o in History(Folder(path.parent).entries()).outcomes if o.fit]
        for fit in [fit for fit in fits if path.name in fit.fitted_on][-1:]:
            found[fit.model] = fit.verdict, fit.known_checks
    return found or {"no model": (None, NO_MODEL)}
