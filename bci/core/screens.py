"""One numbering of the screens, for toolkits that each list them in an order of their own."""

from collections.abc import Callable, Sequence
from typing import TypeVar

T = TypeVar("T")


def in_order(screens: Sequence[T], corner: Callable[[T], tuple[int, int]]) -> list[T]:
    """The screens as `window.screen` counts them: the main one, then the others from the left.

    `screens` starts with the system's main screen, as Qt's list does, and `corner` gives a
    screen's left and top. Of two screens with the same left edge, the upper comes first.
    """
    return [*screens[:1], *sorted(screens[1:], key=corner)]
