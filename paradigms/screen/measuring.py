"""The test picture, with which the operator checks the screen and its width."""

from contextlib import closing
from dataclasses import replace

from bci.streams.lsl import local_clock
from paradigms.screen.frames import FrameTimer
from paradigms.screen.pictures import Pictures
from paradigms.screen.shapes import Item, Shapes
from paradigms.screen.window import Screen
from paradigms.settings.schema import Settings
from paradigms.settings.toml import changed

_LONGEST_S = 20.0


def _items(pictures: Pictures) -> list[Item]:
    geometry, letter = pictures.geometry, pictures.letter_px
    settings, (width, height) = geometry.settings, geometry.window_px
    fitting = (cm for cm in (20, 10, 5, 2) if cm * geometry.px_per_cm < 0.9 * width)
    bar_cm = next(fitting, 1)
    text = (
        f"This is screen {settings.window.screen}. The bar should be {bar_cm} cm long.\n"
        f"If it is not, the picture's width is not {settings.monitor.width_cm:g} cm: measure it.\n"
        "A key or a click closes this picture."
    )
    return [
        *pictures.placeholders(),
        *pictures.fixation(),
        pictures.shapes.box(
            (0.0, height / 2 - 1.5 * letter),
            bar_cm * geometry.px_per_cm,
            0.6 * letter,
            settings.window.ink,
        ),
        pictures.words(text, (0.0, height / 2 - 4.5 * letter)),
    ]


def show_test_picture(settings: Settings) -> list[str]:
    """Show it until a key, a click or the time limit. Returns warnings about the window."""
    # Every place is outlined, also where the task leaves it bare.
    places = {"marker": "ring"} if settings.places.marker == "none" else {}
    with closing(Screen(settings, any_click=True)) as screen:
        geometry = replace(screen.geometry, settings=changed(settings, places=places))
        items = _items(Pictures(Shapes(screen.window), geometry))

        def draw() -> None:
            for item in items:
                item.draw()

        frames = FrameTimer(None, screen.window.flip, screen.poll, local_clock)
        screen.keyboard.keep(True)
        shown = frames.show(draw)
        frames.wait(shown + 1, screen.keyboard.held)
        screen.keyboard.keep(False)
        frames.wait(shown + _LONGEST_S, lambda: bool(screen.presses) or screen.closed)
        return screen.warnings
