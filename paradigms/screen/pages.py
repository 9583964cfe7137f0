"""Instructions with a picture beside each paragraph, on as few pages as stay legible."""

from collections.abc import Sequence

import numpy as np

from bci.core.markers.names import FREE_CUE
from bci.reports import colours
from paradigms.plan.geometry import Point
from paradigms.plan.instructions import Paragraph, Subject, answer_name
from paradigms.screen import lettering
from paradigms.screen.feedback import BRAIN, PLATE, track
from paradigms.screen.menus import PANEL
from paradigms.screen.pictures import Pictures
from paradigms.screen.shapes import Item, PlacedStimulus
from paradigms.screen.targets import gabor_pixels
from paradigms.settings.rules import swapped
from paradigms.settings.schema import Settings, Target
from paradigms.settings.texts import filled

LEGIBLE_PX = 11
#: A picture's width and height, and the space between paragraphs, in font sizes.
_PICTURE_WIDTH, _PICTURE_HEIGHT, _GAP = 9.0, 3.4, 0.9


def instruction_pages(
    pictures: Pictures, paragraphs: Sequence[Paragraph], footer: str, seed: int
) -> list[list[Item]]:
    """Every page ends with `footer`."""
    room = pictures.room_px
    ending = [Paragraph(footer)] if footer else []
    for size in range(int(pictures.letter_px), LEGIBLE_PX - 1, -1):
        layout = _Layout(pictures, size, seed)
        if layout.height([*paragraphs, *ending]) <= room[1]:
            break
    pages: list[list[Paragraph]] = [[]]
    for paragraph in paragraphs:
        if pages[-1] and layout.height([*pages[-1], paragraph, *ending]) > room[1]:
            pages.append([])
        pages[-1].append(paragraph)
    return [layout.items([*page, *ending]) for page in pages]


class _Layout:
    def __init__(self, pictures: Pictures, size_px: int, seed: int) -> None:
        self._pictures, self._size, self._seed = pictures, size_px, seed
        self._width = min(pictures.room_px[0], 48 * size_px)
        self._picture_px = min(_PICTURE_WIDTH * size_px, 0.3 * self._width)

    def height(self, paragraphs: Sequence[Paragraph]) -> float:
        return sum(map(self._row_px, paragraphs)) - _GAP * self._size

    def items(self, paragraphs: Sequence[Paragraph]) -> list[Item]:
        pictures, size, height = self._pictures, self._size, self.height(paragraphs)
        if height > pictures.room_px[1] and size > lettering.SMALLEST_PX:
            return _Layout(pictures, size - 1, self._seed).items(paragraphs)
        items, top, left = [], (height + _GAP * size) / 2, -self._width / 2
        ink = pictures.geometry.settings.window.ink
        for paragraph in paragraphs:
            y, top = round(top - self._row_px(paragraph) / 2), top - self._row_px(paragraph)
            width, x = self._text_px(paragraph), 0
            label = pictures.shapes.label(paragraph.text, size, width, ink, not paragraph.subject)
            if paragraph.subject:
                x = round(self._width / 2 - width + label.size[0] / 2 - size / 4)
                at = (round(left + self._picture_px / 2), y)
                unit = self._picture_px / _PICTURE_WIDTH
                items += _Sketch(pictures, at, unit, self._seed).of(paragraph.subject)
            items.append(PlacedStimulus(label, (x, y)))
        return items

    def _text_px(self, paragraph: Paragraph) -> float:
        return self._width - (self._picture_px + self._size if paragraph.subject else 0)

    def _row_px(self, paragraph: Paragraph) -> float:
        text_px = lettering.height_px(paragraph.text, self._size, self._text_px(paragraph))
        picture_px = self._picture_px * _PICTURE_HEIGHT / _PICTURE_WIDTH if paragraph.subject else 0
        return max(text_px, picture_px) + _GAP * self._size


class _Sketch:
    """A small picture around a point, 9 units wide and 3.4 high."""

    def __init__(self, pictures: Pictures, at: Point, unit: float, seed: int) -> None:
        self._pictures, self._shapes, self._s = (
            pictures,
            pictures.shapes,
            pictures.geometry.settings,
        )
        self._middle, self._unit, self._seed = at, unit, seed
        self._ink = self._s.window.ink

    def of(self, subject: Subject) -> list[Item]:
        items: list[Item] = getattr(self, f"_{subject}")()
        return items

    def _at(self, x: float, y: float = 0.0) -> Point:
        return (self._middle[0] + x * self._unit, self._middle[1] + y * self._unit)

    def _box(self, x: float, y: float, width: float, height: float, colour: str) -> Item:
        return self._shapes.box(self._at(x, y), width * self._unit, height * self._unit, colour)

    def _word(self, text: str, x: float, y: float, width: float = 4.4) -> Item:
        box = (width * self._unit, 1.5 * self._unit)
        return self._pictures.fitted(text, self._at(x, y), box, max(0.85 * self._unit, 10))

    def _fixation(self, x: float, y: float) -> list[Item]:
        if self._s.places.fixation == "dot":
            return [self._shapes.disc(self._at(x, y), 0.5 * self._unit, self._ink)]
        return [self._box(x, y, *sides, self._ink) for sides in ((0.8, 0.14), (0.14, 0.8))]

    def _places(self) -> list[Item]:
        unit, colour = self._unit, self._s.places.marker_colour
        rings = [
            self._shapes.disc(self._at(x, -0.5), 2.2 * unit, colour, unit / 12) for x in (-3, 3)
        ]
        return [*rings, *self._fixation(0, 1)]

    def _cue(self) -> list[Item]:
        cue, items = self._s.cue, []
        if cue.kind == "none":
            return []
        for side, way in (("left", -1), ("right", 1)):
            x, y = 2.3 * way, 0.65
            if cue.kind == "symbol":
                items.append(
                    self._pictures.symbol(side, self._at(x, y), 1.4 * self._unit, self._seed)
                )
            elif cue.kind == "arm":
                items += [*self._fixation(x, y), self._box(x + 0.3 * way, y, 0.6, 0.4, self._ink)]
            elif cue.kind == "pointer":
                odd, others = cue.colours[:: -1 if swapped(self._s, self._seed) else 1]
                items += [self._box(x, y, *sides, others) for sides in ((1.8, 0.2), (0.2, 1.8))]
                items.append(self._box(x + 0.5 * way, y, 0.8, 0.2, odd))
            else:
                high = (cue.tones_hz[0] < cue.tones_hz[1]) == (side == "right")
                high ^= swapped(self._s, self._seed)
                items.append(self._word("♪", x, y + (0.5 if high else -0.4)))
            items.append(self._word(answer_name(self._s, side), x, -1.1))
        return items

    def _attention(self) -> list[Item]:
        """An eye on the fixation mark, and a spotlight on one place."""
        unit, eye = self._unit, self._at(0, -0.9)
        return [
            self._shapes.disc(self._at(3, -0.5), 2.8 * unit, PANEL),
            *self._places(),
            self._shapes.disc(eye, 1.3 * unit, "#FFFFFF"),
            self._shapes.disc(self._at(0, -0.6), 0.6 * unit, PLATE),
            *(self._box(0, y, 0.1, 0.15, self._ink) for y in (0.0, 0.3)),
        ]

    def _target(self) -> list[Item]:
        kind = self._s.target.kind
        if kind == "digit":
            return [self._word("K   7   R", 0, 0, 9)]
        if kind == "bars":
            return [self._box(-2.3, 0, 0.3, 2, self._ink), self._box(2.3, 0, 2, 0.3, self._ink)]
        if kind == "rectangle":
            return [*self._places(), self._box(3, -0.5, 0.25, 0.25, self._ink)]
        # The default Gabor on its own grey, strong and clean, shows a tilt in a small picture.
        settings = Settings(target=Target(noise=0.1))
        rng = np.random.default_rng(0)
        return [
            self._shapes.picture(
                self._at(x), gabor_pixels(settings, 3.4 * self._unit, 0.9, x > 0, rng)
            )
            for x in (-2.3, 2.3)
        ]

    def _key_mark(self) -> list[Item]:
        return [self._word(filled(self._s.text.key_correct), 0, 0.7, 9), *self._fixation(0, -0.6)]

    def _brain(self) -> list[Item]:
        unit, at = self._unit, self._at(3, -0.5)
        if not self._s.feedback.graded:
            return [*self._places(), self._shapes.disc(at, 1.8 * unit, colours.GOOD)]
        arrow = self._shapes.arrow(self._at(0, -0.5), 1.6 * unit, unit, BRAIN)
        return [*self._places(), self._shapes.disc(at, 2.2 * unit, BRAIN), arrow]

    def _game(self) -> list[Item]:
        return track(self._pictures, self._at(0, -1.6), 2.7 * self._unit, self._unit, 0.4)

    def _menu(self) -> list[Item]:
        panels = [self._box(x, 0, 3.6, 3, PANEL) for x in (-2.5, 2.5)]
        spots = ((-2.5, 1), (2.5, 0.33), (2.5, -0.33), (-2.5, -1))
        return [
            *panels,
            *(self._box(x, y, 2.4, 0.2, self._ink) for x, y in spots),
            *self._fixation(0, 0),
        ]

    def _disc(self) -> list[Item]:
        disc = self._pictures.symbol(FREE_CUE, self._at(0), 1.5 * self._unit, self._seed)
        return [disc, *self._fixation(0, 0)]
