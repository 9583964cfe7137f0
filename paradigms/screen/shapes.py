"""PsychoPy stimuli from plain measures, in pixels."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from paradigms.plan.geometry import Point
from paradigms.screen.lettering import text_pixels

#: A PsychoPy stimulus: anything with `draw()`.
Item = Any
CENTRE = (0.0, 0.0)


class Shapes:
    """Makes stimuli for one window. Turns are clockwise, as in PsychoPy."""

    def __init__(self, window: Any) -> None:
        from psychopy import visual

        self._visual, self._window = visual, window
        # Making a stimulus can take longer than a frame, and most recur in every trial.
        self.box = lru_cache(256)(self._box)
        self.disc = lru_cache(256)(self._disc)
        self.grating = lru_cache(8)(self._grating)
        self.text = lru_cache(256)(self._text)
        self.label = lru_cache(128)(self._label)
        self.arrow = lru_cache(128)(self._arrow)
        self.star = lru_cache(8)(self._star)

    def _box(self, at: Point, width: float, height: float, colour: str, turn: float = 0) -> Item:
        width, height = max(width, 1), max(height, 1)
        corners = np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * (width / 2, height / 2)
        return self._polygon(corners, at, colour, turn)

    def _disc(self, at: Point, diameter: float, colour: str, line: float | None = None) -> Item:
        """A disc, or with `line` a ring. Lines are polygons: drivers differ in line widths."""
        angles = np.linspace(0, 2 * np.pi, 64, endpoint=False)
        circle = np.column_stack([np.cos(angles), np.sin(angles)])
        if line is None:
            return self._polygon(circle * max(diameter, 2) / 2, at, colour)
        line = max(line, 1.2)
        return self._polygon(
            [circle * (diameter + line) / 2, circle * (diameter - line) / 2], at, colour
        )

    def frame(self, at: Point, side: float, colour: str, line: float) -> list[Item]:
        x, y, half = *at, side / 2
        return [
            *(self.box((x, y + way * half), side + line, line, colour) for way in (-1, 1)),
            *(self.box((x + way * half, y), line, side + line, colour) for way in (-1, 1)),
        ]

    def arm(self, angle_deg: float, length: float, width: float, colour: str) -> Item:
        """A bar from the centre outwards, `angle_deg` counter-clockwise from right."""
        angle = math.radians(angle_deg)
        middle = (length / 2 * math.cos(angle), length / 2 * math.sin(angle))
        return self.box(middle, length, width, colour, -angle_deg)

    def _arrow(self, tail: Point, length: float, width: float, colour: str) -> Item:
        """A level arrow, which points left if `length` is negative."""
        neck = length - math.copysign(min(width, 0.6 * abs(length)), length)
        upper = [(0, width / 5), (neck, width / 5), (neck, width / 2)]
        corners = [*upper, (length, 0), *((x, -y) for x, y in reversed(upper))]
        return self._polygon(np.array(corners), tail, colour)

    def _star(self, at: Point, diameter: float, colour: str) -> Item:
        angles = np.arange(10) * np.pi / 5
        radii = np.resize([0.5, 0.21], 10) * diameter
        corners = np.column_stack([radii * np.sin(angles), radii * np.cos(angles)])
        return self._polygon(corners, at, colour)

    def _label(self, text: str, size: int, wrap: float, colour: str, centred: bool = True) -> Item:
        """Text in any script, whose `size` attribute is its width and height."""
        return self.picture(CENTRE, text_pixels(text, size, wrap, colour, centred=centred))

    def _text(self, text: str, height: float, colour: str, wrap: float | None = None) -> Item:
        """Plain text, centred on its `pos`. TextStim reads no markup and fetches no font."""
        return self._visual.TextStim(
            self._window,
            text,
            font="Arial",
            height=max(height, 6),
            wrapWidth=wrap or 4 * max(height, 6),
            color=colour,
            colorSpace="hex",
            autoLog=False,
        )

    def picture(self, at: Point, rgba: NDArray[np.uint8]) -> Item:
        """An image, top row first, pixel for pixel."""
        from PIL import Image

        image = Image.fromarray(rgba)
        whole = (round(at[0]), round(at[1]))
        return self._visual.ImageStim(
            self._window, image, pos=whole, size=image.size, interpolate=False, autoLog=False
        )

    def _grating(self, at: Point, diameter: float, period: float, _copy: int) -> Item:
        """A sine grating. Copies are separate, so that each can be turned."""
        return self._visual.GratingStim(
            self._window,
            tex="sin",
            mask="circle",
            texRes=256,
            pos=at,
            size=diameter,
            sf=1 / period,
            interpolate=True,
            autoLog=False,
        )

    def _polygon(self, vertices: Any, at: Point, colour: str, turn: float = 0) -> Item:
        return self._visual.ShapeStim(
            self._window,
            vertices=[loop.tolist() for loop in vertices],
            pos=at,
            ori=turn,
            fillColor=colour,
            lineColor=None,
            colorSpace="hex",
            interpolate=False,
            autoLog=False,
        )


class PlacedStimulus:
    """A shared stimulus at a place of its own."""

    def __init__(self, item: Item, at: Point) -> None:
        self._item, self._at = item, at

    def draw(self) -> None:
        self._item.pos = self._at
        self._item.draw()
