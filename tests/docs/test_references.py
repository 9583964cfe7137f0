"""What the manual names exists: links, anchors, source files, options and settings."""

import functools
import re
import sys
from importlib import import_module

import pytest

from bci import cli
from paradigms.settings.toml import load_settings
from tests.docs.pages import PAGES, blocks, examples, prose
from tests.support import ROOT

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
COMMANDS = {e.line: e.words for page in PAGES for e in examples(page) if e.words[0] == "bci"}


def links(page):
    """The file and the anchor of each relative link."""
    for target in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, anchor = target.partition("#")
        yield (page.parent / path).resolve() if path else page, anchor


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page), re.M)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@each_page
def test_every_link_and_anchor_resolves(page):
    broken = [
        f"{path.name}#{anchor}"
        for path, anchor in links(page)
        if not path.exists() or (anchor and anchor not in anchors(path))
    ]
    assert not broken


def test_the_readme_links_to_every_page_and_every_picture_is_shown():
    assert set(PAGES[1:]) <= {path for path, _ in links(ROOT / "README.md")}
    shown = {path for page in PAGES for path, _ in links(page)}
    assert set((ROOT / "docs" / "images").iterdir()) <= shown


@each_page
def test_every_named_source_path_exists(page):
    named = re.findall(r"`((?:bci|calibration|paradigms|tests)/[\w/.]+)`", prose(page))
    assert not [path for path in named if not (ROOT / path).exists()]


def test_every_page_that_the_source_names_exists():
    folders = [ROOT / name for name in ("bci", "calibration", "paradigms", "benchmarks")]
    files = [ROOT / "launch.py", *(file for folder in folders for file in folder.rglob("*.py"))]
    named = {n for file in files for n in re.findall(r"docs/[\w-]+\.md", file.read_text("utf-8"))}
    assert named and not [path for path in named if not (ROOT / path).exists()]


def parse(words, monkeypatch):
    monkeypatch.setattr(sys, "argv", words)
    with pytest.raises(SystemExit) as ended:
        cli.main()
    return ended.value.code


@pytest.mark.parametrize("words", COMMANDS.values(), ids=COMMANDS)
def test_the_command_line_accepts_every_command(words, monkeypatch, capsys):
    module, calls = import_module(f"bci.cli.{words[1]}"), []
    stand_in = functools.wraps(module.command)(lambda **options: calls.append(options))
    monkeypatch.setattr(module, "command", stand_in)
    assert parse(words, monkeypatch) == 0 and calls, capsys.readouterr().err


def test_every_option_in_the_text_is_in_some_command_s_help(monkeypatch, capsys):
    for name in cli.COMMANDS:
        parse(["bci", name, "--help"], monkeypatch)
    option = re.compile(r"(?<![\w-])--[a-z][a-z-]*")
    known = {*option.findall(capsys.readouterr().out), "--test-picture"}
    # The figures give the benchmarks' options too.
    texts = [prose(page) for page in PAGES if page.name != "figures.md"]
    assert {name for text in texts for name in option.findall(text)} - known == set()


def test_the_example_settings_file_loads(tmp_path):
    (text,) = blocks(ROOT / "docs" / "task.md", "toml")
    (tmp_path / "lab.toml").write_text(text, encoding="utf-8")
    settings = load_settings(tmp_path / "lab.toml")
    assert settings.session.coadaptive and settings.text.farewell in text
    assert [ask.question in text for ask in settings.choices.ask] == [True]
