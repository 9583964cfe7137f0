"""`--help` is the reference for every command, and a wrong number is refused in plain words."""

import json
import re
import shlex
import subprocess
import sys
from importlib import import_module

import pytest
import typer

from bci.cli import COMMANDS, _with_groups, main
from bci.decoding.settings import DECODERS
from paradigms.settings.toml import PRESETS

EVERY_HELP = """
import contextlib, io, json, sys, bci.cli
texts = {}
for name in bci.cli.COMMANDS:
    sys.argv[1:] = [name, "--help"]
    with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
        bci.cli.main()
    texts[name] = text.getvalue()
print(json.dumps([texts, list(sys.modules)]))
"""


@pytest.fixture(scope="module")
def printed():
    done = subprocess.run([sys.executable, "-c", EVERY_HELP], capture_output=True, check=True)
    return json.loads(done.stdout)


def parser_of(name):
    app = typer.Typer(add_completion=False)
    app.command()(_with_groups(import_module(f"bci.cli.{name}").command))
    return typer.main.get_command(app)


def test_no_help_loads_a_heavy_library(printed):
    heavy = {"scipy", "sklearn", "mne", "pandas", "matplotlib", "PyQt6", "psychopy", "pylsl"}
    assert not heavy & set(printed[1])


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_described_with_a_plain_placeholder(printed, name):
    text = printed[0][name]
    assert not re.search(r"<\w|[<>]=|[{}]|\bNone\b|\d{10}", text)
    for parameter in parser_of(name).params:
        assert parameter.help.endswith(".")
        if parameter.param_type_name == "option":
            assert all(o == o.lower() and o in text for o in parameter.opts)
        if not getattr(parameter, "is_flag", False):
            assert re.fullmatch(r"[A-Z,:]+(\.xdf|\.\.\.)?", parameter.metavar)
            assert parameter.metavar in text


@pytest.mark.parametrize("name", COMMANDS)
def test_every_command_has_examples_that_it_accepts(printed, name, monkeypatch):
    monkeypatch.setattr("bci.streams.lsl.allow_network", lambda: None)
    examples = re.findall(rf"^ {{4}}bci {name}\b([^>\n]*)", printed[0][name], re.M)
    assert examples
    for example in examples:
        parser_of(name).make_context(name, shlex.split(example))


@pytest.mark.parametrize(("name", "choices"), [("session", PRESETS), ("calibrate", DECODERS)])
def test_help_names_every_preset_and_decoder(printed, name, choices):
    text = "".join(printed[0][name].split())
    assert all(choice in text for choice in choices)


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        ("streams --wait 0", "--wait must be a number, 0.1 or more."),
        ("board synthetic --ip-port 70000", "--ip-port must be a whole number from 0 to 65535."),
        ("simulate --lapses 10", "--lapses must be a number from 0 to 1."),
        ("demo --seed -1", "--seed must be a whole number from 0 to about 9e+18."),
        ("inspect r.xdf --sfreq fast", "--sfreq must be a number."),
    ],
)
def test_a_wrong_number_is_refused_in_plain_words(arguments, error, monkeypatch, capsys):
    monkeypatch.setattr("sys.argv", ["bci", *arguments.split()])
    with pytest.raises(SystemExit) as ended:
        main()
    assert (ended.value.code, capsys.readouterr().err) == (2, f"Error: {error}\n")
