"""A choice block's screens: the options on their sides, and the result."""

from collections.abc import Mapping, Sequence

from bci.core.markers.names import Side
from paradigms.screen import lettering
from paradigms.screen.feedback import BRAIN, PLATE
from paradigms.screen.pictures import Pictures
from paradigms.screen.shapes import Item, PlacedStimulus
from paradigms.settings.texts import filled

PANEL = "#D0D0D0"
_WARNING = "#A02000"


class Menu:
    """Each option keeps its row and only changes sides, so that it is quick to find again."""

    def __init__(self, pictures: Pictures, question: str, options: Sequence[str]) -> None:
        self._pictures, self._question = pictures, question
        self._options = [" ".join(option.split()) for option in options]
        unit, (width, height) = pictures.letter_px, pictures.room_px
        title_px, gap = min(4 * unit, 0.12 * height + unit), unit
        # Two options are always on opposite sides, so they share a row.
        self._n_rows = len(options) if len(options) > 2 else 1
        self._row_px = min((height - title_px - 0.7 * unit) / self._n_rows, 3.2 * unit)
        body = self._n_rows * self._row_px
        self._top = min(body / 2, height / 2 - title_px)
        column = width / 2 - gap
        if max(map(len, self._options)) < 20:
            column = min(column, 14 * unit)
        self._x = gap + column / 2
        box = (column - 0.5 * unit, self._row_px)
        #: The options' font size.
        self.size_px = min(lettering.fitting_size(o, 1.4 * unit, box) for o in self._options)
        self._labels = [
            pictures.shapes.label(o, self.size_px, box[0], PLATE) for o in self._options
        ]
        title_box = (width, title_px - 0.5 * unit)
        self._fixed = [
            pictures.fitted(question, (0.0, self._top + title_px / 2), title_box, 1.4 * unit),
            *(
                pictures.shapes.box((x, self._top - body / 2), column, body + 0.4 * unit, PANEL)
                for x in (-self._x, self._x)
            ),
            *pictures.fixation(),
        ]

    def on_sides(self, sides: Mapping[int, Side]) -> list[Item]:
        items = list(self._fixed)
        for i, label in enumerate(self._labels):
            x = self._x if sides[i] == "right" else -self._x
            y = self._top - (i % self._n_rows + 0.5) * self._row_px
            items.append(PlacedStimulus(label, (round(x), round(y))))
        return items

    def result(
        self, choice: int | None, *, caution: bool, failed: Sequence[str] = ()
    ) -> list[Item]:
        pictures, text = self._pictures, self._pictures.geometry.settings.text
        unit, (width, height) = pictures.letter_px, pictures.room_px
        step = min(4 * unit, height / 4.4)
        box = (width - unit, 0.8 * step)
        items = [pictures.fitted(self._question, (0.0, 1.6 * step), box, 1.4 * unit)]
        if choice is None:
            return [*items, pictures.fitted(filled(text.not_chosen), (0.0, 0.0), box, 1.4 * unit)]
        items.append(pictures.fitted(filled(text.chosen), (0.0, 0.7 * step), box, unit))
        option = self._options[choice]
        items += pictures.plate(option, (0.0, -0.2 * step), BRAIN, PLATE, box, 2 * unit)
        if caution:
            at, words = (0.0, -1.4 * step), filled(text.caution)
            if failed:
                words += "\n" + filled(text.failed_checks, checks=", ".join(failed))
            items += pictures.plate(words, at, "#FFFFFF", _WARNING, box, 1.3 * unit)
        return items
