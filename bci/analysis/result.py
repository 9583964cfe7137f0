"""What an analysis gives, and writing it to a folder."""

import itertools
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from bci.core.files import table_text, write_new
from bci.decoding.checks import Checks
from bci.reports.pages import Section, render_page

_CLEANING = (
    "The signal is resampled to at most 250 Hz, high-pass filtered at 0.16 Hz and notch filtered "
    "where line noise is present, all with zero phase. Bad channels are excluded, not "
    "interpolated. Gaps of up to 25 ms are interpolated. Trials are excluded for a longer gap, a "
    "span marked bad, a saccade, or an artifact: a peak-to-peak amplitude over 4 times the "
    "channel's median (with over 16 channels in use, in over a quarter of them). A saccade is a "
    "sustained step in gaze, in the EOG (over 50 µV) or between frontal electrodes; small or "
    "brief eye movements are not detected."
)
_STATISTICS = (
    "Practice trials and aborted or repeated trials are excluded. The main test uses {} "
    "permutations. Labels are permuted between the trials of a run, which assumes that they came "
    "in random order. For a group, the statistic is averaged over participants in each "
    "permutation. That is a fixed-effects test, which one participant can drive; the t-test "
    "across participants (3 or more) generalizes to the population. Significant means p ≤ 0.05, "
    "and p-values are corrected for multiple comparisons only where stated. The plotted data are "
    "in the TSV files beside this page."
)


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
    #: The notices that describe a possible confound.
    _warnings: Sequence[str] = field(default=(), repr=False)
    _checks: Checks | None = field(default=None, repr=False)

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
        if self._warnings:
            sections.insert(0, Section("Possible confounds", self._warnings))
        if self.left_out:
            rows = [("Part or participant", "Reason"), *self.left_out.items()]
            sections.append(Section("Not analysed", table=rows))
        people = [
            (
                person["name"],
                ", ".join(person["recordings"]),
                person["grouped_by"].replace(" a ", " per "),
            )
            for person in self.participants
        ]
        header = ("Participant", "Recordings", "Grouped by")
        sections.append(Section("Recordings and notices", self.notices, table=[header, *people]))
        statistics = _STATISTICS.format(self.figures["n_permutations"])
        cleaning = [] if self.kind == "behavior" else [_CLEANING]
        sections.append(Section("General methods", [*cleaning, statistics]))
        return render_page(f"Analysis: {self.kind}", self.summary, sections, self._checks)
