"""What an analysis gives, and writing it to a folder."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bci.core.files import table_text, write_new
from bci.reports.pages import Section, render_page


@dataclass(frozen=True)
class Result:
    """The main test, the figures as numbers, and tidy tables of everything drawn."""

    kind: str
    #: Of the main test; None where the recordings cannot support it.
    p_value: float | None
    #: The main finding in a sentence or two.
    summary: str
    figures: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame] = field(repr=False)
    #: Each participant's name, recordings and the rule that grouped them.
    participants: Sequence[Mapping[str, Any]]
    #: Each part that was left out -> why.
    left_out: Mapping[str, str]
    notices: Sequence[str]
    #: Drawing is put off until a page is wanted.
    _sections: Callable[["Result"], Sequence[Section]] = field(repr=False)

    def write(self, out: str | os.PathLike[str]) -> list[Path]:
        """Write the page and the tables into a folder, and return their paths, the page first.

        Files are named after the kind, with -2, -3 and so on where that is taken.
        """
        texts = {".html": self._page()} | {
            f"_{name}.tsv": table_text([list(table), *table.to_dict("split")["data"]])
            for name, table in self.tables.items()
        }
        stems = (f"{self.kind}-{n}" if n > 1 else self.kind for n in itertools.count(1))
        names = ([Path(out, stem + ending) for ending in texts] for stem in stems)
        paths = next(paths for paths in names if not any(map(os.path.lexists, paths)))
        for path, text in zip(paths, texts.values(), strict=True):
            write_new(path, text)
        return paths

    def _page(self) -> str:
        sections = list(self._sections(self))
        if self.left_out:
            sections.append(Section("Left out", table=[("Part", "Why"), *self.left_out.items()]))
        people = [
            (person["name"], ", ".join(person["recordings"]), person["grouped_by"])
            for person in self.participants
        ]
        header = ("Participant", "Recordings", "Grouped by")
        sections.append(Section("Participants and signal", self.notices, table=[header, *people]))
        return render_page(f"Analysis: {self.kind}", self.summary, sections)
