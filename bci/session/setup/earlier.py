"""Finds what a participant's earlier sessions can give to a new one."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from bci.core.errors import InputError
from bci.decoding.model import CONFOUNDED, load_model
from bci.session.plan import Plan
from bci.session.protocol import Earlier
from bci.session.record.folder import Folder, sessions_of
from paradigms.settings.schema import Settings

_MOST_SESSIONS = 3
#: The settings that must be the same for trials, and for the titrated level, to carry over.
_OF_TRIALS = {"places": {"layout", "x_deg", "y_deg", "radius_deg"}, "decoder": {"name", "window_s"}}
_OF_LEVELS = {
    "target": {"kind", "size_deg", "duration_s", "cycles_per_deg", "noise"},
    "titration": {"method", "goal", "success", "limits", "levels", "per_side"},
}


def find_earlier(
    out: Path, participant: str, today: Settings, warn: Callable[[str], None]
) -> Earlier | None:
    """The newest sessions of the same task that have a model which is not confounded.

    What is damaged or missing is named and passed over, and never keeps a participant waiting.
    """
    found: list[Earlier] = []
    for path in sessions_of(out, participant)[::-1]:
        try:
            if len(found) < _MOST_SESSIONS and (its := _of_session(Folder(path), today, warn)):
                found.insert(0, its)
        except InputError as error:
            warn(f"{path.name} is not built on. {error}")
    if not found:
        return None
    return Earlier(
        sessions=tuple(name for its in found for name in its.sessions),
        model=next((its.model for its in found[::-1] if its.model), None),
        recordings=tuple(name for its in found for name in its.recordings),
        levels=found[-1].levels,
    )


def last_model(out: Path, participant: str) -> Path | None:
    """The participant's newest model that has learned from no discarded block."""
    for path in sessions_of(out, participant)[::-1]:
        with suppress(InputError):
            folder = Folder(path)
            for fit in Plan(folder.protocol(), folder.entries()).usable_fits()[::-1]:
                if (path / fit.model).is_file():
                    return path / fit.model
    return None


def _of_session(folder: Folder, today: Settings, warn: Callable[[str], None]) -> Earlier | None:
    plan, name = Plan(folder.protocol(), folder.entries()), folder.path.name

    def alike(keys: dict[str, set[str]]) -> bool:
        return plan.protocol.settings.model_dump(include=keys) == today.model_dump(include=keys)

    if not plan.fit or plan.fit.verdict in CONFOUNDED or not alike(_OF_TRIALS):
        return None
    for text in plan.damage():
        warn(f"{name}: {text}")
    model = None
    for fit in (fit for fit in plan.usable_fits()[::-1] if fit.verdict not in CONFOUNDED):
        try:
            load_model(folder.path / fit.model)
            model = f"{name}/{fit.model}"
            break
        except InputError:
            warn(f"{name}/{fit.model} is missing or damaged. That day's recordings are still used.")
    cued = plan.training_recordings(every=True)
    # A recording that was moved to an archive would make every fit of today fail.
    if missing := [file for file in cued if not (folder.path / file).is_file()]:
        warn(f"{name} lacks {', '.join(missing)}, so those trials are not built on.")
    recordings = tuple((Path(name) / file).as_posix() for file in cued if file not in missing)
    titrated = plan.levels_from() if alike(_OF_LEVELS) else None
    return Earlier((name,), model, recordings, titrated.levels if titrated else None)
