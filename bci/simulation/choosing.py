"""Which option a simulated participant wants in a choice block, and on which side it is."""

import numpy as np

from bci.core.markers.names import Side, fields_of


class Intention:
    """Wants a question's known answer, or else one option that it picks and keeps to."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        self._wanted: str | None = None
        #: Where the wanted option is for the next trial; None outside a question.
        self.side: Side | None = None

    def hear(self, text: str) -> None:
        if text.startswith("choice/sides"):
            left, right = (fields_of(text).get(side, "").split(",") for side in ("left", "right"))
            if self._wanted not in left + right:
                self._wanted = str(self._rng.choice(sorted(left + right)))
            self.side = "left" if self._wanted in left else "right"
        # A pause, whose marker has two parts, leaves the question open.
        elif text.startswith("choice/") or (text.startswith("block/") and text.count("/") > 1):
            self._wanted, self.side = fields_of(text).get("answer"), None
