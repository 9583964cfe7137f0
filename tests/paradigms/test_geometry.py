import re

import numpy as np
import pytest

from bci.core.errors import InputError
from paradigms.plan.geometry import Geometry
from paradigms.screen.targets import gabor_pixels, rectangle_sides
from paradigms.settings.toml import PRESETS, changed, preset


def on_screen(settings):
    return Geometry(settings, (1920, 1080), 1920 / settings.monitor.width_cm)


@pytest.mark.parametrize("name", PRESETS)
def test_a_preset_fits_its_monitor_and_from_afar_names_the_distance_that_fits(name):
    on_screen(preset(name)).check_fit()
    with pytest.raises(InputError, match="would fall off") as error:
        on_screen(changed(preset(name), monitor={"distance_cm": 400.0})).check_fit()
    fitting = float(re.search(r"fit at ([\d.]+) cm", str(error.value))[1])
    on_screen(changed(preset(name), monitor={"distance_cm": fitting})).check_fit()
    with pytest.raises(InputError):
        on_screen(changed(preset(name), monitor={"distance_cm": fitting + 0.2})).check_fit()


def test_45_degrees_is_as_far_aside_as_the_screen_is_away():
    settings = changed(preset(), places={"x_deg": 45.0, "y_deg": 0.0}, monitor={"width_cm": 192.0})
    assert on_screen(settings).place("left") == pytest.approx((-570, 0))


def test_thuts_areas_are_his_five_rectangles():
    sides = [rectangle_sides(area) for area in preset("thut2006").titration.levels]
    assert sides == [(2, 1), (2, 2), (3, 2), (3, 3), (4, 3)]


def test_a_gabor_has_its_contrast_in_light_and_is_as_bright_as_the_background():
    settings = changed(
        preset(), target={"noise": 0.0, "cycles_per_deg": 5.0}, monitor={"gamma": 1.8}
    )
    pixels = gabor_pixels(settings, 600, 0.5, True, np.random.default_rng(0))
    light = (pixels[..., 0] / 128) ** 1.8
    assert light.mean() == pytest.approx(1, abs=0.002)
    assert (light.max() - light.min()) / 2 == pytest.approx(0.5, abs=0.01)
