"""What `bci session` says before any window opens."""

import json
import os
import shutil

import pytest

from bci.cli.session import command
from bci.core.errors import InputError
from paradigms.settings.toml import parse_settings, preset
from tests.support import ROOT, bci


@pytest.fixture
def refusal(tmp_path, monkeypatch):
    """Calls the command without a screen, so that at the latest that is refused."""
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)

    def call(settings=None, **options):
        if settings is not None:
            (config := tmp_path / "given.toml").write_text(settings)
            options["config"] = config
        with pytest.raises(InputError) as caught:
            command(**{"participant": "P01", "out": tmp_path / "out"} | options)
        return str(caught.value)

    return call


def test_print_config_needs_no_participant_and_reads_back():
    printed = bci("session", "--print-config", "--preset", "thut2006", encoding="utf-8").stdout
    assert parse_settings(printed) == preset("thut2006")


def test_a_screen_that_is_not_there_is_one_message(tmp_path):
    environment = os.environ | {"DISPLAY": ":0", "QT_QPA_PLATFORM": "none-such"}
    done = bci("session", "--participant=P01", "--out", tmp_path, status=2, env=environment)
    assert "No window can be opened" in done.stderr


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"participant": None}, "--participant P01"),
        ({"participant": "../P01"}, "participant ID"),
        ({"settings": "", "preset": "bci"}, "not both"),
        ({"settings": "[decoder]\nwindow_s = [1.0, 1.01]"}, "decoder.window_s cannot be"),
        ({"settings": "[session]\ncalibration_blocks = 0"}, "need a model"),
        ({"resume": True}, "no unfinished session"),
        ({"sfreq": 0.0}, "--sfreq"),
        ({}, "no screen"),
    ],
)
def test_wrong_input_is_named_and_makes_no_folder(refusal, tmp_path, options, words):
    assert words in refusal(**options)
    assert not (tmp_path / "out").exists()


def test_a_model_that_would_decode_the_target_is_refused(refusal, guesser):
    settings = "[timing]\nhold_s = [0.6]\n[decoder]\nwindow_s = [0.1, 0.6]"
    assert "a target can come at 0.6 s" in refusal(settings, model=guesser[1])


@pytest.mark.parametrize(
    ("recent", "options", "words"),
    [
        (True, {}, "Resuming"),
        (True, {"resume": False}, ""),
        (True, {"preset": "bci"}, "had other settings, so a new session starts"),
        (True, {"sham": ROOT / "tests/formats/session-1"}, "had another feedback condition"),
        (True, {"model": True}, "did not start with this model, so a new session starts"),
        (False, {}, "last used hours ago, so a new session starts"),
        (False, {"resume": True}, "Resuming"),
    ],
)
def test_only_the_same_sitting_is_resumed_unasked(
    refusal, tmp_path, capsys, guesser, recent, options, words
):
    folder = shutil.copytree(ROOT / "tests/formats/session-1", tmp_path / "out/P01/session-01")
    time = "2999-01-01T00:00:00+00:00" if recent else "2020-01-01T00:00:00+00:00"
    with (folder / "journal.jsonl").open("a") as file:
        file.write(json.dumps({"time": time, "told": "Now."}) + "\n")
    assert "no screen" in refusal(**options | ({"model": guesser[1]} if "model" in options else {}))
    said = capsys.readouterr().err
    assert words in said if words else not said
