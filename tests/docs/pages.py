"""The manual's pages, and the commands and outputs that they show."""

import re
import shlex
from dataclasses import dataclass

from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


@dataclass(frozen=True)
class Example:
    """A line that starts with `$ ` in a console block, and the output under it."""

    line: str
    output: str

    @property
    def words(self):
        return shlex.split(self.line.partition(" > ")[0])

    def missing_from(self, printed):
        """The shown parts, between `…` marks, that were not printed. Numbers may differ."""
        parts = [_without_numbers(part) for part in self.output.split("…")]
        return [part for part in parts if part not in _without_numbers(printed)]


def _without_numbers(text):
    return " ".join(re.sub(r"\d+(\.\d+)?(e-\d+)?", "0", text.replace("\\", "/")).split())


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.S | re.M)


def examples(page):
    entries = re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]
    return [Example(*entry.split("\n", 1)) for entry in entries]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.S | re.M)
