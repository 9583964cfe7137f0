"""No log line of liblsl or BrainFlow reaches a user who did not ask for it."""

import os
import re
import signal
import sys
from pathlib import Path

import pytest

from bci.streams.configuration import QUIET
from tests.streams.machines import two_machines
from tests.support import ROOT

LOG_LINE = re.compile(r"\d\d:\d\d:\d\d\.\d{3}|\.cpp:\d+|\.hpp:\d+|board_logger")
COMMANDS = """
import time
from bci.streams.outlets import text_outlet
outlet = text_outlet("bci-commands")
print("ready")
time.sleep(60)
"""


def test_every_process_gets_pylsl_and_brainflow_from_the_module_that_silences_them():
    importers = {
        path.relative_to(ROOT).as_posix()
        for package in ("bci", "calibration", "paradigms")
        for path in (ROOT / package).rglob("*.py")
        if re.search(r"^\s*(import|from) (pylsl|mne_lsl|brainflow)", path.read_text("utf-8"), re.M)
    }
    assert importers == {"bci/streams/lsl.py", "bci/streams/boards.py"}


@pytest.mark.parametrize("configured", [False, True], ids=["no configuration", "the user's"])
def test_nothing_is_logged_from_the_start_until_the_streams_break_off(tmp_path, configured):
    if configured:
        own = Path(os.environ["LSLAPICFG"]).read_text().removesuffix(QUIET)
        (tmp_path / "lsl_api.cfg").write_text(own)
    bci = [sys.executable, "-m", "bci"]
    with two_machines(tmp_path) as (here, _):
        plain = here.start(sys.executable, "-c", "import pylsl; pylsl.resolve_streams(0.1)")
        board = here.start(*bci, "board", "synthetic")
        commands = here.python(COMMANDS)
        game = here.start(sys.executable, ROOT / "examples" / "game.py")
        record = here.start(*bci, "record", "r.xdf", "--wait", 60)
        said = record.stderr.readline()
        assert "Recording" in said and game.stdout.readline() == "Ready.\n"
        commands.kill()
        board.kill()
        while "Check the amplifier" not in said:
            said += (line := record.stderr.readline())
            assert line, said
        record.send_signal(signal.SIGINT)
        game.terminate()
        said += "".join(process.stderr.read() for process in (record, board, commands, game))
        assert LOG_LINE.search(plain.stderr.read())
    assert not LOG_LINE.search(said), said
