"""Follows the manual as a reader does, and compares the outputs they show.

Options that a test adds to a page's command only shorten it. Commands that need hardware or an
operator are parsed in test_references.py, and sessions run in tests/session.
"""

import json
import os
import runpy
import signal
import sys
from pathlib import Path

import pylsl
import pytest

from bci import cli
from bci.recordings.loading import load_recording
from tests.docs.pages import blocks, examples
from tests.support import ROOT, bci

DOCS = ROOT / "docs"
DEMO = Path("bci-data/demo/session-01")


class Reader:
    """Types a page's commands, each found by how it begins."""

    def __init__(self, page, processes, monkeypatch, capsys):
        self.page, self._processes = page, processes
        self._monkeypatch, self._capsys = monkeypatch, capsys
        self.unchecked = {example for example in examples(page) if example.output}

    def find(self, start):
        return next(example for example in examples(self.page) if example.line.startswith(start))

    def check(self, start, printed):
        example = self.find(start)
        assert not example.missing_from(printed), f"$ {example.line}\n{printed}"
        self.unchecked.discard(example)

    def run(self, start, *added):
        """Run it to its end. That is in this process, because imports would double the time."""
        program, *arguments = *self.find(start).words, *added
        if program == "python":
            self._monkeypatch.setattr(sys, "argv", arguments)
            runpy.run_path(str(ROOT / arguments[0]), run_name="__main__")
            status = 0
        else:
            self._monkeypatch.setattr(sys, "argv", [program, *arguments])
            with pytest.raises(SystemExit) as ended:
                cli.main()
            status = ended.value.code
        printed = self._capsys.readouterr()
        assert status == 0, printed.err
        self.check(start, printed.err + printed.out)
        return printed

    def start(self, start, *added):
        """Start it as in another terminal."""
        program, first, *arguments = *self.find(start).words, *added
        if program == "python":
            return self._processes.python(ROOT / first, *arguments)
        return self._processes.bci(first, *arguments)

    def python(self, number, **names):
        """Run one of the page's Python blocks, and give its variables."""
        exec(blocks(self.page, "python")[number], names)
        return names


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The folder in which the tutorial's first command has run, and what it printed."""
    folder = tmp_path_factory.mktemp("reader")
    first = examples(DOCS / "tutorial.md")[0]
    done = bci(*first.words[1:], cwd=folder, env=os.environ | {"PYTHONPATH": str(ROOT)})
    return folder, done.stderr + done.stdout


@pytest.fixture
def read(demo, processes, monkeypatch, capsys):
    """Opens a page. By the test's end, every output on it must have been compared."""
    monkeypatch.chdir(demo[0])
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    readers = []

    def open_page(name):
        readers.append(Reader(DOCS / name, processes, monkeypatch, capsys))
        return readers[-1]

    yield open_page
    assert not [example.line for reader in readers for example in reader.unchecked]


def wait_for_stream(name):
    assert pylsl.resolve_byprop("name", name, timeout=60)


def test_the_tutorial(read, demo):
    reader = read("tutorial.md")
    reader.check("bci demo", demo[1])
    reader.start("bci simulate")
    wait_for_stream("bci-simulator")
    reader.run("bci streams")
    plan = reader.run("bci session --plan").out
    reader.run("bci replay")
    Path("lab.toml").write_text(reader.run("bci session --print-config").out, encoding="utf-8")
    assert reader.run("bci session --participant", "--plan").out == plan


def test_my_amplifier(read):
    reader = read("amplifiers.md")
    reader.start("bci board synthetic")
    wait_for_stream("synthetic")
    reader.run("bci streams")


def test_my_own_task(read, processes):
    reader = read("own-task.md")
    processes.bci("simulate", "--cues=60", "--fault=integer-markers", "--speed=20", "--wait=60")
    recorder = reader.start("bci record", "--duration=2", "--wait=60")
    reader.run("bci simulate")
    reader.run("bci inspect")
    printed = reader.run("bci calibrate", "--no-report")
    methods = read("calibration.md")
    assert methods.find("bci calibrate").line == reader.find("bci calibrate").line
    methods.check("bci calibrate", printed.err + printed.out)
    assert recorder.wait() == 0 and load_recording("P01.xdf").duration_s > 1
    assert json.loads(Path("P02.json").read_text(encoding="utf-8"))["verdict"] == "control"


def test_my_own_decoder(read, capsys):
    reader = read("own-decoder.md")
    reader.run("python examples/own_pipeline.py")
    names = reader.python(0)
    assert names["X"].shape[:2] == (len(names["y"]), len(names["channels"]))
    assert 0 < names["result"].p_value <= 1
    capsys.readouterr()
    online = load_recording(DEMO / "002_online-1.xdf")
    cue = online.cues[0]
    samples = online.data[round(cue.onset_s * online.sfreq) :][:1000]
    reader.python(1, names=online.channels, samples=samples)
    assert capsys.readouterr().out.split()[0] in ("left", "right")


@pytest.mark.skipif(sys.platform == "win32", reason="ends the command with a POSIX signal")
def test_a_game(read):
    reader = read("game.md")
    decoder = reader.start("bci run", "--wait=60")
    game = reader.start("python examples/game.py")
    ready = game.stdout.readline()
    simulator = reader.start("bci simulate", "--speed=15")
    moves = game.stdout.read()
    decoder.send_signal(signal.SIGINT)
    out, err = decoder.communicate()
    assert game.wait() == decoder.returncode == 0
    assert moves.split()[1::2] == [json.loads(line)["command"] for line in out.splitlines()[:3]]
    reader.check("bci run", err + out)
    reader.check("python examples/game.py", ready + moves)
    simulator.wait()
    reader.start("bci simulate")
    reader.run("bci run --free", "--wait=60", "--duration=0.5")


def test_a_study(read):
    reader = read("study.md")
    reader.run("bci report")
    reader.run("bci export")
    assert len(list(Path("study").rglob("*_eeg.vhdr"))) == len(list(DEMO.glob("*.xdf")))


def test_the_reference_pages(read):
    read("session.md").run("bci session")
    read("decoding.md").run("bci replay")
    read("files.md").run("bci inspect")
    read("analysis.md").run("bci analyze", "--permutations=99")
    (settings,) = blocks(DOCS / "task.md", "toml")
    Path("lab.toml").write_text(settings, encoding="utf-8")
    read("task.md").run("bci session")
    simulator = read("simulator.md")
    simulator.run("bci simulate")
    assert len(simulator.python(0)["recording"].cues) == 10
