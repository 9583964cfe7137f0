"""Marker names: ours, and other programs' codes for the cues."""

import math
import re
from collections import Counter
from collections.abc import Iterable
from typing import Literal

from bci.core.markers.codes import Codes, names_of, number_in, parse_codes

Side = Literal["left", "right"]
#: The cue that leaves the side to the participant.
FREE_CUE = "free"

_CUE = re.compile(r"cue[/_ -](left|right|free)(/.*)?|cue/(-?\d{1,3}(?:\.\d+)?)(/.*)?")


def parse_events(text: str) -> dict[str, tuple[str, ...]]:
    """Read `left=1,right=2`. A cue may be named more than once, and may be an angle."""
    form = "left=CODE,right=CODE, or with an angle in degrees in place of a side"
    return parse_codes(text, "--events", form, lambda name: cue_of(f"cue/{name}", {}))


def cue_of(text: str, events: Codes) -> str | None:
    """What a marker cues: "left", "right", `FREE_CUE` or degrees such as "135".

    None if it is no cue, or if it fits the codes of two cues: see `ambiguity_of`.
    """
    if cues := names_of(text, events):
        return cues[0] if len(cues) == 1 else None
    match = _CUE.fullmatch(text.strip().casefold())
    if match is None:
        return None
    return match[1] or f"{float(match[3]) % 360:g}"


def ambiguity_of(text: str, events: Codes) -> str | None:
    """A sentence for the user if a marker fits several cues. It is alike for all such markers."""
    if len(cues := names_of(text, events)) < 2:
        return None
    return (
        f"Some markers fit the --events codes of both {' and '.join(sorted(cues)[:2])}, so they "
        "are not taken as cues. Give codes that tell them apart."
    )


def angle_of(cue: str) -> float | None:
    """Degrees counter-clockwise from right of an angular cue; None for any other cue."""
    return number_in(cue)


def direction_deg(place: str) -> float | None:
    """The direction that `left`, `right` or a number of degrees names."""
    angle = {"left": 180.0, "right": 0.0}.get(place, angle_of(place))
    return angle % 360 if angle is not None and math.isfinite(angle) else None


def side_of(cue: str) -> Side | None:
    """The hemifield of a cue; None for a free choice and on the vertical midline."""
    if cue in ("left", "right"):
        return "left" if cue == "left" else "right"
    angle = angle_of(cue)
    if angle is None or abs(across := math.cos(math.radians(angle))) < 1e-6:
        return None
    return "right" if across > 0 else "left"


def fields_of(text: str) -> dict[str, str]:
    """The `key=value` parts of a marker such as `target/left/level=0.3`."""
    return dict(part.split("=", 1) for part in text.split("/") if "=" in part)


class MarkerTally:
    """Counts markers by text, to show a user who gave no matching --events what there is."""

    def __init__(self, texts: Iterable[str] = ()) -> None:
        self.counts: Counter[str] = Counter()
        for text in texts:
            self.add(text)

    def add(self, text: str) -> None:
        if text in self.counts or len(self.counts) < 1000:
            self.counts[text] += 1

    def listing(self) -> str:
        return ", ".join(f"{text[:40]!r} ({n})" for text, n in self.counts.most_common(15))

    def no_cue_text(self, where: str) -> str:
        if not self.counts:
            return f"{where} has no markers, so no cue/left or cue/right. Record them with the EEG."
        hint = ""
        if any(text.startswith(("{", "[")) for text in self.counts):
            hint = " For a marker with several fields, CODE is FIELD=VALUE, as in left=column1=1."
        elif len(self.counts) > 15:
            hint = " In a code, * stands for any text."
        return (
            f"No marker in {where} is a cue. It has: {self.listing()}. Give the cues' codes with "
            f"--events left=CODE,right=CODE.{hint}"
        )
