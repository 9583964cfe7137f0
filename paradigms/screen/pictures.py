"""What is on the screen besides targets: fixation, placeholders, cues, words and feedback."""

import math
import re
import textwrap

from bci.core.markers.names import FREE_CUE
from bci.reports import colours
from paradigms.plan.geometry import Geometry, Point
from paradigms.plan.instructions import answer_name
from paradigms.plan.trials import PlannedTrial, place_names
from paradigms.screen import lettering
from paradigms.screen.shapes import CENTRE, Item, PlacedStimulus, Shapes
from paradigms.settings.rules import swapped, symbols_swapped
from paradigms.settings.texts import filled

#: Text that PsychoPy's one font has on every system.
_WESTERN = re.compile("[\\0-\\xff\\u2013\\u2014\\u2018\\u2019\\u201c\\u201d]*")


class Pictures:
    def __init__(self, shapes: Shapes, geometry: Geometry) -> None:
        self.shapes, self.geometry = shapes, geometry
        self._s = geometry.settings
        self._ink = self._s.window.ink
        self._line = geometry.size(self._s.places.line_deg)
        width, height = geometry.window_px
        #: Words are sized by the window, not in degrees, so that they always fit.
        self.letter_px = max(12.0, min(width / 48, height / 32))
        monitor = self._s.monitor
        patch = monitor.photodiode_cm * geometry.px_per_cm if monitor.photodiode else 0
        #: The width and height around the middle that pages may fill.
        self.room_px = (0.95 * width, max(min(0.96 * height, height - 2 * patch), height / 2))

    def fixation(self) -> list[Item]:
        size = self.geometry.size(self._s.places.fixation_deg)
        if self._s.places.fixation == "dot":
            return [self.shapes.disc(CENTRE, size, self._ink)]
        # An even thickness covers the same pixels on both sides of the midline.
        line = 2 * max(1, round(self._line / 2))
        return [
            self.shapes.box(CENTRE, *sides, self._ink) for sides in ((size, line), (line, size))
        ]

    def placeholders(self, jitter_deg: float = 0.0) -> list[Item]:
        places, items = self._s.places, []
        for name in place_names(self._s):
            at = self.geometry.place(name, jitter_deg)
            size, colour = self.geometry.size(places.marker_deg, at), places.marker_colour
            if places.marker == "ring":
                ring = self.shapes.disc(CENTRE, round(size, 2), colour, self._line)
                items.append(PlacedStimulus(ring, at))
            elif places.marker == "frame":
                items += self.shapes.frame(at, size, colour, self._line)
            elif places.marker == "square":
                items.append(self.shapes.box(at, size, size, colour))
        return items

    def cue(self, trial: PlannedTrial, seed: int) -> list[Item]:
        """A visual cue, in place of the fixation mark."""
        cue = self._s.cue
        size = self.geometry.size(cue.size_deg)
        if trial.cue == FREE_CUE or cue.kind == "symbol":
            return [self.symbol(trial.cue, CENTRE, size, seed), *self.fixation()]
        if cue.kind == "arm":
            length = self.geometry.size(self._s.places.fixation_deg) / 2
            angle = 0 if trial.cue == "right" else 180
            return [*self.fixation(), self.shapes.arm(angle, length, 3 * self._line, self._ink)]
        x, y = self.geometry.place(trial.cue, trial.jitter_deg)
        odd, others = cue.colours[:: -1 if swapped(self._s, seed) else 1]
        towards = math.degrees(math.atan2(y, x))
        return [
            self.shapes.arm(towards + turn, size / 2, self._line, others if turn else odd)
            for turn in (90, 180, 270, 0)
        ]

    def symbol(self, cue: str, at: Point, size: float, seed: int) -> Item:
        """Square, diamond or disc: each its own mirror image, and all of one area."""
        if cue == FREE_CUE:
            return self.shapes.disc(at, size * 2 / math.sqrt(math.pi), colours.ACCENT)
        diamond = (cue == "right") != symbols_swapped(self._s, seed)
        return self.shapes.box(at, size, size, self._s.cue.colours[diamond], 45 * diamond)

    def words(self, text: str, at: Point = CENTRE, colour: str | None = None) -> Item:
        """Centred text, wrapped, and made smaller if it would leave the window."""
        width, height = self.geometry.window_px
        if self._s.session.picture_instructions or not _WESTERN.fullmatch(text):
            across = min(0.95 * (width - 2 * abs(at[0])), 32 * self.letter_px)
            # Words on a side stay on that side.
            across = min(across, 1.9 * abs(at[0])) if at[0] else across
            box = (across, 0.7 * (height - 2 * abs(at[1])))
            return self.fitted(text, at, box, self.letter_px, colour)
        lines = [part for line in text.split("\n") for part in textwrap.wrap(line, 62) or [""]]
        size = min(self.letter_px, 0.7 * height / (1.25 * len(lines)))
        shown = "".join(c if c.isprintable() or c == "\n" else " " for c in "\n".join(lines))
        return PlacedStimulus(
            self.shapes.text(shown or " ", size, colour or self._ink, 0.95 * width), at
        )

    def fitted(
        self, text: str, at: Point, box: Point, largest_px: float, colour: str | None = None
    ) -> Item:
        """Centred text in any script, as large as fits a width and a height."""
        label = self._label(text, box, largest_px, colour or self._ink)
        return PlacedStimulus(label, (round(at[0]), round(at[1])))

    def plate(
        self,
        text: str,
        at: Point,
        colour: str,
        ground: str,
        box: Point | None = None,
        largest_px: float | None = None,
    ) -> list[Item]:
        """Words on a ground of their own."""
        if not text.strip():
            return []
        unit, at = self.letter_px, (round(at[0]), round(at[1]))
        box = box or (self.room_px[0] - unit, 2.6 * unit)
        label = self._label(text, box, largest_px or unit, colour)
        width, height = map(float, label.size)
        return [self.shapes.box(at, width + 0.6 * unit, height, ground), PlacedStimulus(label, at)]

    def _label(self, text: str, box: Point, largest_px: float, colour: str) -> Item:
        return self.shapes.label(
            text, lettering.fitting_size(text, largest_px, box), box[0], colour
        )

    def prompt(self, colour: str | None = None) -> Item:
        return self.words(filled(self._s.text.prompt), colour=colour)

    def beside_fixation(self, text: str, lines: float = 1.0) -> Item:
        """Words above the fixation mark, or below it for negative `lines`."""
        clear = self.geometry.size(self._s.places.fixation_deg) / 2
        return self.words(text, (0.0, math.copysign(clear, lines) + lines * self.letter_px))

    def legend(self, seed: int) -> list[Item]:
        """The two symbols with their meanings, under the instructions."""
        unit, y = self.letter_px, -0.4 * self.geometry.window_px[1]
        return [
            item
            for side, x in (("left", -4 * unit), ("right", 4 * unit))
            for item in (
                self.symbol(side, (x, y + unit), 1.2 * unit, seed),
                self.words(answer_name(self._s, side), (x, y - 0.7 * unit)),
            )
        ]

    def side_point(self, side: str) -> Point:
        """Where a side's feedback or meaning is shown."""
        if self._s.places.layout == "sides":
            return self.geometry.place(side)
        x, _ = self.geometry.place("0")
        return (x if side == "right" else -x, 0.0)

    def chosen(self, side: str, hit: bool | None) -> Item:
        """The side that the decoder read: green if it was the cued one."""
        at = self.side_point(side)
        colour = {True: colours.GOOD, False: colours.BAD, None: colours.ACCENT}[hit]
        return self.shapes.disc(at, 0.8 * self.geometry.size(self._s.places.marker_deg, at), colour)

    def gauge(self) -> list[Item]:
        """Rings around fixation for rising evidence, from none to full."""
        smallest = 1.3 * self.geometry.size(self._s.places.fixation_deg)
        growth = self.geometry.size(1.5)
        return [
            self.shapes.disc(CENTRE, smallest + growth * step / 20, self._ink, self._line)
            for step in range(21)
        ]

    def photodiode(self, lit: bool) -> list[Item]:
        monitor = self._s.monitor
        if not monitor.photodiode:
            return []
        side = monitor.photodiode_cm * self.geometry.px_per_cm
        x, y = ((length - side) / 2 for length in self.geometry.window_px)
        row, _, column = monitor.photodiode_at.partition("-")
        at = ({"left": -x, "": 0.0, "right": x}[column], y if row == "top" else -y)
        return [self.shapes.box(at, side, side, "#FFFFFF" if lit else "#000000")]
