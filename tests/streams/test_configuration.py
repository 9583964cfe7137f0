import os
import subprocess
import sys
from pathlib import Path

import pytest

from bci.core.errors import InputError
from bci.streams.configuration import QUIET, with_logging_off
from tests.streams.machines import two_machines


@pytest.fixture
def loopback():
    """The suite's own configuration, less its log level."""
    return Path(os.environ["LSLAPICFG"]).read_text().removesuffix(QUIET).encode()


@pytest.mark.parametrize(
    ("ending", "logs"),
    [
        (b"", False),
        (b"; f\xfcr das Labor\r\n[log] ; empty\r\n;level = 0", False),
        (b"[log]\nlevel = 0 ; all\n", True),
    ],
)
def test_liblsl_logs_only_when_asked_and_the_rest_is_respected(tmp_path, loopback, ending, logs):
    (tmp_path / "own.cfg").write_bytes(loopback + ending)
    code = "from bci.streams.outlets import text_outlet as o; print(o('a').get_info().session_id())"
    done = subprocess.run(
        [sys.executable, "-c", code],
        env=os.environ | {"LSLAPICFG": str(tmp_path / "own.cfg")},
        capture_output=True,
        check=True,
    )
    assert b"SessionID = " + done.stdout.strip() + b"\n" in loopback
    assert bool(done.stderr) == logs


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("\ufeff[lab]\n", "byte order mark"),
        ("[lab]\n# ours\n", "line 2 is not"),
        (" [lab]\n", "line 1 is not"),
        ("[lab]\nSessionID =\n", "line 2 is not"),
        ("[lab]\nSessionID = a\n[lab]\nSessionID = b\n", "line 4 sets SessionID a second"),
        ("[multicast]\nResolveScope = machine ; ours\n", "ResolveScope in line 2 must be"),
        ("[ports]\nIPv6 = Disable\n", "IPv6 in line 2 must be"),
        ("[log]\nlevel = -9\n", "level in line 2 must be"),
    ],
)
def test_a_configuration_that_liblsl_would_drop_is_refused(tmp_path, content, cause):
    (tmp_path / "own.cfg").write_text(content, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        with_logging_off(tmp_path / "own.cfg")


@pytest.mark.parametrize("command", ["streams", "simulate", "doctor"])
def test_a_command_names_the_line_at_fault(tmp_path, command):
    (tmp_path / "own.cfg").write_text("[lab]\n# ours\n")
    with two_machines(tmp_path) as (here, _):
        started = here.start(sys.executable, "-m", "bci", command, LSLAPICFG="own.cfg")
        _, errors = started.communicate(timeout=60)
    assert started.returncode == 2
    assert errors.count("line 2") == 1 and "Traceback" not in errors
