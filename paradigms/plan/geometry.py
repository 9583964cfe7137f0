"""Degrees of visual angle as pixels on a flat screen."""

import math
from dataclasses import dataclass

from bci.core.errors import InputError
from paradigms.plan.trials import place_names
from paradigms.settings.schema import Settings

Point = tuple[float, float]


def _tan(degrees: float) -> float:
    return math.tan(math.radians(degrees))


@dataclass(frozen=True)
class Geometry:
    """A window's measures. Points are pixels from its middle, rightwards and upwards."""

    settings: Settings
    window_px: tuple[int, int]
    px_per_cm: float

    @property
    def _distance_px(self) -> float:
        return self.settings.monitor.distance_cm * self.px_per_cm

    def place(self, name: str, jitter_deg: float = 0.0) -> Point:
        """The middle of a place, named as in markers."""
        places = self.settings.places
        if places.layout == "sides":
            x = self._distance_px * _tan(places.x_deg)
            return (x if name == "right" else -x, self._distance_px * _tan(places.y_deg))
        radius = self._distance_px * _tan(places.radius_deg)
        angle = math.radians(float(name) + jitter_deg)
        return (radius * math.cos(angle), radius * math.sin(angle))

    def size(self, degrees: float, at: Point = (0.0, 0.0)) -> float:
        """The length that subtends `degrees` across the line of sight to `at`."""
        return 2 * math.hypot(self._distance_px, *at) * _tan(degrees / 2)

    def check_fit(self) -> None:
        """Refuse stimuli that would leave the window, naming the distance that would fit."""
        s = self.settings
        overshoot = max(
            (abs(point[axis]) + self.size(degrees, point) / 2) / (self.window_px[axis] / 2)
            for point, degrees in self._extents()
            for axis in (0, 1)
        )
        if overshoot <= 1:
            return
        # Every length on the screen is proportional to the distance.
        fitting_cm = math.floor(s.monitor.distance_cm / overshoot * 10) / 10
        width, height = (side / self.px_per_cm for side in self.window_px)
        area, other = ("screen", "") if s.window.full_screen else ("window", " enlarge the window,")
        raise InputError(
            f"At {s.monitor.distance_cm:g} cm the stimuli would fall off the {width:.0f} × "
            f"{height:.0f} cm {area}. They fit at {fitting_cm:g} cm or nearer: move the "
            f"participant and set monitor.distance_cm,{other} or bring the [places] inwards."
        )

    def _extents(self) -> list[tuple[Point, float]]:
        s = self.settings
        target_deg = s.target.size_deg
        if s.target.kind == "rectangle":
            target_deg *= math.sqrt(max(s.titration.limits[1], s.titration.easy)) + 1
        marked = s.places.marker != "none" or s.target.kind == "bars"
        widest = max(target_deg, s.places.marker_deg + s.places.line_deg if marked else 0)
        turns = [s.places.jitter_deg * step / 45 for step in range(-45, 46)]
        points = [self.place(name, turn) for name in place_names(s) for turn in turns]
        central = max(s.places.fixation_deg, s.cue.size_deg * math.sqrt(2))
        return [((0.0, 0.0), central), *((point, min(widest, 170)) for point in points)]
