"""Finds what a participant's earlier sessions can give to a new one."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from bci.core.errors import InputError
from bci.core.files import read_text
from bci.core.limits import MAX_SETTINGS_BYTES
from bci.decoding.model import CONFOUNDED, load_model
from bci.session.folder import Folder, sessions_of
from bci.session.journal import Journal
from bci.session.steps import Earlier

_MOST_SESSIONS = 3
#: The settings that must be the same for trials, and for the titrated level, to carry over.
_OF_TRIALS = {"places": ("layout", "x_deg", "y_deg", "radius_deg"), "decoder": ("name", "window_s")}
_OF_LEVELS = {
    "target": ("kind", "size_deg", "duration_s", "cycles_per_deg", "noise"),
    "titration": ("method", "goal", "success", "limits", "levels", "per_side"),
}


def find_earlier(out: Path, participant: str, settings_text: str) -> Earlier | None:
    """The newest sessions of the same task that have a model which is not confounded.

    A damaged session is passed over, since it must not keep a participant from a new one.
    """
    today = tomllib.loads(settings_text)
    found: list[Earlier] = []
    for path in sessions_of(out, participant)[::-1]:
        with suppress(InputError, tomllib.TOMLDecodeError):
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


def _of_session(folder: Folder, today: dict[str, Any]) -> Earlier | None:
    then = tomllib.loads(read_text(folder.settings, max_bytes=MAX_SETTINGS_BYTES))
    journal, name = Journal(folder.journal, (), learns=True), folder.path.name
    if not (fit := journal.fit) or fit.verdict in CONFOUNDED:
        return None
    if not _alike(then, today, _OF_TRIALS):
        return None
    load_model(folder.path / fit.model)
    cued = [file for file in journal.to_fit_on() if file not in journal.recordings("baseline")]
    # A recording that was moved to an archive would make every fit of today fail.
    cued = [file for file in cued if (folder.path / file).is_file()]
    return Earlier(
        sessions=(name,),
        model=f"{name}/{fit.model}",
        recordings=tuple((Path(name) / file).as_posix() for file in cued),
        levels=journal.levels if _alike(then, today, _OF_LEVELS) else None,
    )


def _alike(one: dict[str, Any], other: dict[str, Any], keys: dict[str, tuple[str, ...]]) -> bool:
    return all(
        one.get(table, {}).get(key) == other[table].get(key)
        for table, names in keys.items()
        for key in names
    )
