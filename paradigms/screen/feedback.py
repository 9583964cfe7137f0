"""Graded feedback from the brain, and the game's track.

A key press is marked by a dark word above fixation. Nothing here shares its words, place or look.
"""

from bci.core.markers.names import Side
from paradigms.plan.game import Game
from paradigms.plan.geometry import Point
from paradigms.screen.pictures import Pictures
from paradigms.screen.shapes import CENTRE, Item, PlacedStimulus
from paradigms.settings.texts import filled

#: Okabe and Ito's yellow, which no cue, target or mark has.
BRAIN = "#F0E442"
PLATE = "#202020"
#: The diameter of a lean's disc, from none to certain, as a share of a command's.
_LEAN_SIZES = (0.2, 0.6)


def disc_share(p_right: float | None, *, command: bool) -> float:
    """How much of the place is filled. A command always fills more than any lean."""
    if command or p_right is None:
        return 1.0
    smallest, largest = _LEAN_SIZES
    return round(smallest + (largest - smallest) * abs(2 * p_right - 1), 2)


def brain_feedback(pictures: Pictures, side: Side, share: float) -> list[Item]:
    """A disc in the side's place, an arrow towards it, and a caption below."""
    geometry, shapes, text = pictures.geometry, pictures.shapes, pictures.geometry.settings.text
    x, y = at = pictures.side_point(side)
    diameter = geometry.size(geometry.settings.places.marker_deg, at)
    reach = max(abs(x) - 0.7 * diameter, 4) * (1 if side == "right" else -1)
    caption = getattr(text, f"brain_{side}" if share == 1 else f"brain_weak_{side}")
    return [
        PlacedStimulus(shapes.disc(CENTRE, round(share * diameter), BRAIN), at),
        shapes.arrow((0.0, y), share * reach, 0.45 * share * diameter, BRAIN),
        *brain_caption(pictures, filled(caption)),
    ]


def brain_caption(pictures: Pictures, text: str) -> list[Item]:
    """Yellow words on a dark plate, under the places."""
    geometry, unit, at = pictures.geometry, pictures.letter_px, pictures.side_point("left")
    places = geometry.settings.places
    lowest = geometry.place("270")[1] if places.layout == "ring" else at[1]
    y = min(lowest - geometry.size(places.marker_deg, at) / 2, 0) - 1.7 * unit
    return pictures.plate(text, (0.0, max(y, 1.2 * unit - pictures.room_px[1] / 2)), BRAIN, PLATE)


def track(pictures: Pictures, foot: Point, height: float, unit: float, share: float) -> list[Item]:
    """A ball that has climbed `share` of the way to a star. It is its own mirror image."""
    shapes, (x, y) = pictures.shapes, foot
    colour = pictures.geometry.settings.places.marker_colour
    width, climbed = 2 * max(1, round(unit / 8)), min(share, 1) * height
    items = [shapes.box((x, y + height / 2), width, height, colour)]
    items.append(shapes.box((x, y + climbed / 2), width, climbed, BRAIN))
    if share >= 1:
        return [*items, shapes.star((x, y + height), 2.2 * unit, BRAIN)]
    ball = PlacedStimulus(shapes.disc(CENTRE, 0.7 * unit, BRAIN), (x, y + climbed))
    return [*items, shapes.star((x, y + height), 1.6 * unit, colour), ball]


def game_track(pictures: Pictures, game: Game | None, *, scored: bool = False) -> list[Item]:
    """The game on the midline above fixation. Only `scored`, which adds words, is asymmetric."""
    if not (game and game.goal):
        return []
    geometry, unit = pictures.geometry, pictures.letter_px
    places, foot = geometry.settings.places, 3 * unit
    if places.layout == "ring":
        foot = max(foot, geometry.place("90")[1] + geometry.size(places.marker_deg) / 2 + unit)
    height = max(min(7 * unit, pictures.room_px[1] / 2 - 3 * unit - foot), unit)
    items = track(pictures, (0.0, foot), height, unit, game.score / game.goal)
    if scored:
        score = filled(geometry.settings.text.score, score=game.score, goal=game.goal)
        items += pictures.plate(score, (0.0, foot + height + 2 * unit), BRAIN, PLATE)
    return items
