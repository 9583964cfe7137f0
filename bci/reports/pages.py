"""Self-contained HTML pages of text, tables and figures. All text is escaped."""

import base64
import io
from collections.abc import Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import Any
from urllib.parse import quote

import jinja2
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.text import Text

from bci.decoding.checks import Checks


@dataclass(frozen=True)
class Link:
    """A table cell that opens the file of this name, from the page's own folder."""

    name: str

    @property
    def href(self) -> str:
        return f"./{quote(self.name)}"


@dataclass(frozen=True)
class Section:
    """A heading with paragraphs, then a figure and a table whose first row is its header."""

    title: str
    paragraphs: Sequence[str] = ()
    figure: Figure | None = None
    table: Sequence[Sequence[Any]] = ()


def panels(n_columns: int, height: float = 3.2, **options: Any) -> tuple[Figure, list[Axes]]:
    """A figure that fits the page, and its row of axes."""
    figure = Figure(figsize=(8.7 if n_columns > 1 else 6.5, height), layout="constrained")
    axes = list(figure.subplots(1, n_columns, squeeze=False, **options)[0])
    for ax in axes:
        ax.spines[["top", "right"]].set_visible(False)
    return figure, axes


def _draw_text_as_written(figure: Figure) -> None:
    """Keep Matplotlib from reading `$…$` in a user's names as a formula."""
    axes = [axis for ax in figure.axes for axis in (ax.xaxis, ax.yaxis)]
    # Matplotlib itself writes the powers of ten on a logarithmic axis as formulas.
    powers = {
        label
        for axis in axes
        if axis.get_scale() != "linear"
        for tick in (*axis.get_major_ticks(), *axis.get_minor_ticks())
        for label in (tick.label1, tick.label2)
    }
    for text in set(figure.findobj(Text)) - powers:
        text.set_parse_math(False)


def _png(figure: Figure) -> str:
    _draw_text_as_written(figure)
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=110)
    return base64.b64encode(buffer.getvalue()).decode("ascii")


def _cell(value: Any) -> str:
    if value is None or value != value:
        return "–"
    return f"{value:.3g}" if isinstance(value, float) and abs(value) < 100 else _plain(value)


def _plain(value: Any) -> str:
    return f"{value:.0f}" if isinstance(value, float) else str(value)


def render_page(
    title: str, lead: str | Sequence[str], sections: Sequence[Section], checks: Checks | None = None
) -> str:
    """The page, with the line or lines of `lead` set off under the title, and then the `checks`."""
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters.update(png=_png, cell=_cell)
    environment.tests["link"] = lambda cell: isinstance(cell, Link)
    template = environment.from_string(
        files("bci.reports").joinpath("page.html").read_text("utf-8")
    )
    return template.render(title=title, lead=lead, sections=sections, checks=checks)
