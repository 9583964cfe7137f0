"""Finds what a participant's earlier sessions can give to a new one."""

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


def find_earlier(out: Path, participant: str, today: Settings) -> Earlier | None:
    """The newest sessions of the same task that have a model which is not confounded.

    A damaged session is passed over, since it must not keep a participant from a new one.
    """
    found: list[Earlier] = []
    for path in sessions_of(out, participant)[::-1]:
        with suppress(InputError):
            if len(found) < _MOST_SESSIONS and (its := _of_session(Folder(path), today)):
                found.insert(0, its)
    if not found:
        return None
    return Earlier(
        sessions=tuple(name for its in found for name in its.sessions),
        model=found[-1].model,
        recordings=tuple(name for its in found for name in its.recordings),
        levels=found[-1].levels,
    )


def _of_session(folder: Folder, today: Settings) -> Earlier | None:
    plan, name = Plan(folder.protocol(), folder.entries()), folder.path.name

    def alike(keys: dict[str, set[str]]) -> bool:
        return plan.protocol.settings.model_dump(include=keys) == today.model_dump(include=keys)

    if not (fit := plan.fit) or fit.verdict in CONFOUNDED or not alike(_OF_TRIALS):
        return None
    load_model(folder.path / fit.model)
    # A recording that was moved to an archive would make every fit of today fail.
    cued = [file for file in plan.training_recordings(every=True) if (folder.path / file).is_file()]
    titrated = plan.levels_from() if alike(_OF_LEVELS) else None
    return Earlier(
        sessions=(name,),
        model=f"{name}/{fit.model}",
        recordings=tuple((Path(name) / file).as_posix() for file in cued),
        levels=titrated.levels if titrated else None,
    )
