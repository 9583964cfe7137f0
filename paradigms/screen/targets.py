"""The five kinds of target, each ready to draw before its trial starts."""

import math
import string
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from paradigms.plan.geometry import Point
from paradigms.plan.trials import PlannedTrial, place_names
from paradigms.screen.pictures import Pictures
from paradigms.screen.shapes import CENTRE, Item, PlacedStimulus
from paradigms.settings.schema import Settings

#: I, S and Z look like 1, 5 and 2.
_LETTERS = [letter for letter in string.ascii_uppercase if letter not in "ISZ"]
#: The height of a capital as a share of a sans-serif font's size.
_CAP_HEIGHT = 0.72
_NOISE_GRAIN_DEG = 0.1
_BAR_ASPECT = 0.2 / 1.5


@dataclass(frozen=True)
class Display:
    """What a trial shows at the places: before the target, as the target and after it."""

    target: list[Item]
    before: list[Item] = field(default_factory=list)
    mask: list[Item] = field(default_factory=list)
    #: Moves the stimuli to a time, in seconds.
    move: Callable[[float], None] | None = None


def target_display(pictures: Pictures, trial: PlannedTrial, level: float | None) -> Display:
    settings = pictures.geometry.settings
    points = {n: pictures.geometry.place(n, trial.jitter_deg) for n in place_names(settings)}
    make = {
        "gabor": _gabor,
        "rectangle": _rectangle,
        "digit": _digit,
        "bars": _bars,
        "rotation": _rotation,
    }[settings.target.kind]
    return make(pictures, trial, level or 0.0, points)


def gabor_pixels(
    settings: Settings, size_px: float, contrast: float, clockwise: bool, rng: np.random.Generator
) -> NDArray[np.uint8]:
    """A Gabor tilted by 45° in a disc of white noise, as RGBA with the top row first."""
    target, n = settings.target, 2 * max(2, round(size_px / 2))
    x = (np.arange(n) - (n - 1) / 2) * target.size_deg / size_px
    y = -x[:, np.newaxis]
    radius = np.hypot(x, y) / (target.size_deg / 2)
    across = (x - y if clockwise else x + y) / math.sqrt(2)
    # Sine phase adds no light, so the target and the plain noise are equally bright.
    wave = np.sin(2 * np.pi * target.cycles_per_deg * across) * np.exp(-0.5 * (radius / 0.4) ** 2)
    grain = np.arange(n) // max(1, round(_NOISE_GRAIN_DEG * size_px / target.size_deg))
    noise = rng.uniform(-1, 1, (grain[-1] + 1,) * 2)[np.ix_(grain, grain)]
    light = np.clip(1 + contrast * wave + target.noise * noise, 0, None)
    background = np.array(list(bytes.fromhex(settings.window.background[1:])))
    rgb = light[..., np.newaxis] ** (1 / settings.monitor.gamma) * background
    alpha = 255 * np.clip((1 - radius) / 0.1, 0, 1)
    return np.dstack([rgb, alpha]).round().clip(0, 255).astype(np.uint8)


def rectangle_sides(area: float) -> tuple[float, float]:
    """Width and height in unit squares: 2×1, 2×2, 3×2, 3×3 and 4×3 for Thut's five areas."""
    height = max(1, math.floor(math.sqrt(area)))
    return area / height, height


def _gabor(p: Pictures, trial: PlannedTrial, level: float, points: dict[str, Point]) -> Display:
    settings, rng, items = p.geometry.settings, np.random.default_rng(trial.seed), []
    for name, at in points.items():
        size = p.geometry.size(settings.target.size_deg, at)
        contrast = level if name == trial.target else 0.0
        pixels = gabor_pixels(settings, size, contrast, trial.answer == "cw", rng)
        items.append(p.shapes.picture(at, pixels))
    return Display(items)


def _rectangle(p: Pictures, trial: PlannedTrial, level: float, points: dict[str, Point]) -> Display:
    at = points[str(trial.target)]
    # Whole pixels a unit, or rounding would make neighbouring sizes equal.
    unit = max(1, round(p.geometry.size(p.geometry.settings.target.size_deg, at)))
    width, height = (max(1, round(side * unit)) for side in rectangle_sides(level))
    on_grid = (round(at[0]) + width % 2 / 2, round(at[1]) + height % 2 / 2)
    return Display([p.shapes.box(on_grid, width, height, p.geometry.settings.window.ink)])


def _digit(p: Pictures, trial: PlannedTrial, _: float, points: dict[str, Point]) -> Display:
    settings = p.geometry.settings
    height = p.geometry.size(settings.target.size_deg) / _CAP_HEIGHT
    letters = np.random.default_rng(trial.seed).choice(_LETTERS, len(points), replace=False)
    shown = dict(zip(points, letters, strict=True)) | {str(trial.target): trial.answer}

    def character(text: str, name: str) -> Item:
        return PlacedStimulus(p.shapes.text(text, height, settings.window.ink), points[name])

    return Display(
        [character(str(text), name) for name, text in shown.items()],
        mask=[character("#", str(trial.target))],
    )


def _bars(p: Pictures, trial: PlannedTrial, _: float, points: dict[str, Point]) -> Display:
    settings, rng, items = p.geometry.settings, np.random.default_rng(trial.seed), []
    if trial.condition == "hard":
        turns = rng.permutation(np.resize([22.5, 67.5, 112.5, 157.5], len(points)))
    else:
        turns = np.full(len(points), rng.choice([45.0, 135.0]))
    for (name, at), turn in zip(points.items(), turns, strict=True):
        if name == trial.target:
            turn = 90.0 if trial.answer == "horizontal" else 0.0
        diameter = round(p.geometry.size(settings.places.marker_deg, at), 2)
        length = round(p.geometry.size(settings.target.size_deg, at), 2)
        disc = p.shapes.disc(CENTRE, diameter, settings.places.marker_colour)
        bar = p.shapes.box(CENTRE, length * _BAR_ASPECT, length, settings.window.ink, float(turn))
        items += [PlacedStimulus(disc, at), PlacedStimulus(bar, at)]
    return Display(items)


def _rotation(p: Pictures, trial: PlannedTrial, level: float, points: dict[str, Point]) -> Display:
    target = p.geometry.settings.target
    before: list[Item] = []
    after: list[Item] = []
    ways = []
    for (name, at), tilt in zip(points.items(), trial.gratings, strict=True):
        size, way = p.geometry.size(target.size_deg, at), 1 if tilt == "cw" else -1
        change = (level if trial.answer == "cw" else -level) if name == trial.target else 0.0
        period = size / target.size_deg / target.cycles_per_deg
        before.append(p.shapes.grating(at, size, period, 0))
        after.append(p.shapes.grating(at, size, period, 1))
        before[-1].ori, after[-1].ori = 45 * way, 45 * way + change
        ways.append(way)

    def move(time_s: float) -> None:
        # A rising phase moves along the grating's own x axis, which a clockwise tilt points down.
        for grating, way in zip([*before, *after], ways * 2, strict=True):
            grating.phase = (-way * target.drift_hz * time_s) % 1

    return Display(after, before=before, move=move)
