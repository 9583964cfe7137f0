"""What later formats added to the settings, and the defaults of files from before them."""

from collections.abc import Mapping
from typing import Any

#: Each key that format 2 added, with the value that switches its feature off.
_ADDED_KEYS: dict[str, dict[str, Any]] = {
    "session": {
        "coadaptive": False,
        "build_on_earlier": False,
        "choice_blocks": 0,
        "picture_instructions": False,
    },
    "feedback": {"graded": False, "game": False},
}
_ADDED_TABLES = ("choices", "text")

#: These hold for a format 1 file, and for the papers' presets in any format.
FORMAT_1_DEFAULTS = _ADDED_KEYS | {
    "session": _ADDED_KEYS["session"]
    | {"titration_trials": 30, "calibration_blocks": 4, "calibration_trials": 40, "free_blocks": 1}
}


def implied_format(values: Mapping[str, Any]) -> int:
    """The format of a file without a `format` line: the first that had all of its keys."""
    if isinstance(values.get("text"), Mapping) and "cue_symbol_swapped" in values["text"]:
        return 3
    added = any(table in values for table in _ADDED_TABLES) or any(
        isinstance(values.get(table), Mapping) and keys.keys() & values[table].keys()
        for table, keys in _ADDED_KEYS.items()
    )
    # A paper's preset means the same in formats 1 and 2.
    return 2 if added or values.get("preset", "bci") != "bci" else 1
