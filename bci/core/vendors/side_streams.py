"""Look-ups in `side_streams.toml`, the table of other programs' marker and gaze streams."""

import re
import tomllib
from collections.abc import Sequence
from functools import lru_cache
from pathlib import Path

_TABLE = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))


@lru_cache(maxsize=4096)
def rank(entry: str, name: str) -> int | None:
    """Which item of an entry such as `gaze.types` a name fits first; None if it fits none."""
    section, key = entry.split(".")
    plain = re.sub(r"[\W_]", "", name.casefold())
    return next(
        (i for i, item in enumerate(_TABLE[section][key]) if re.fullmatch(item, plain)), None
    )


def is_listed(entry: str, name: str) -> bool:
    return rank(entry, name) is not None


def listed(entry: str, names: Sequence[str]) -> list[int]:
    """The indices of the names that an entry lists, the preferred ones first."""
    ranked = [
        (place, i) for i, name in enumerate(names) if (place := rank(entry, name)) is not None
    ]
    return [i for _, i in sorted(ranked)]


def best(entry: str, names: Sequence[str]) -> int | None:
    """The index of the name that an entry prefers; None if it lists none of them."""
    return next(iter(listed(entry, names)), None)
