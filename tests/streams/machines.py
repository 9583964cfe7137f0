"""Two machines on a cable of their own: network namespaces, which share one host name."""

import os
import shutil
import subprocess
import sys
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from tests.support import ROOT

_HOLD = ["sh", "-c", "echo ready; exec cat"]
_PIPES = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)


class Machine:
    """Runs programs that have no LSL configuration, and ends them with `stack`."""

    def __init__(self, stack, home, unshare):
        self._stack, self._home, self.enter = stack, home, []
        holder = self.start(*unshare, *_HOLD)
        if holder.stdout.readline() != "ready\n":
            pytest.skip(f"no network namespace can be made here: {holder.stderr.read()}")
        self.pid = holder.pid
        self.enter = ["nsenter", "-t", str(self.pid), "-U", "-n", "--preserve-credentials"]

    def start(self, *command, **variables):
        inherited = {
            k: v for k, v in os.environ.items() if k not in ("LSLAPICFG", "COVERT_BCI_NETWORK")
        }
        process = subprocess.Popen(
            [*self.enter, *map(str, command)],
            env=inherited | {"HOME": str(self._home), "PYTHONPATH": str(ROOT)} | variables,
            cwd=self._home,
            text=True,
            **_PIPES,
        )
        self._stack.enter_context(process)
        self._stack.callback(process.kill)
        return process

    def run(self, *command, **variables):
        process = self.start(*command, **variables)
        output, errors = process.communicate(timeout=60)
        assert process.returncode == 0, errors
        return output

    def python(self, code, *arguments, **variables):
        """Start code, and wait for its first line."""
        process = self.start(sys.executable, "-uc", code, *arguments, **variables)
        assert process.stdout.readline(), process.stderr.read()
        return process

    def packets_sent(self):
        lines = Path(f"/proc/{self.pid}/net/dev").read_text().splitlines()
        return next(int(line.split()[10]) for line in lines if "cable:" in line)


@contextmanager
def two_machines(home):
    if missing := [tool for tool in ("unshare", "nsenter", "ip") if not shutil.which(tool)]:
        pytest.skip(f"network namespaces need {', '.join(missing)}")
    if Path("/etc/lsl_api/lsl_api.cfg").exists():
        pytest.skip("/etc/lsl_api/lsl_api.cfg replaces LSL's default settings")
    with ExitStack() as stack:
        here = Machine(stack, home, ["unshare", "-rn"])
        there = Machine(stack, home, [*here.enter, "unshare", "-n"])
        link = here.start(*f"ip link add cable type veth peer name cable netns {there.pid}".split())
        if link.wait():
            pytest.skip(f"no virtual cable can be made here: {link.stderr.read()}")
        for number, machine in enumerate((here, there), 1):
            # Without an IPv6 address the system itself sends nothing.
            machine.run(
                "sh",
                "-ec",
                "ip link set lo up; ip link set cable addrgenmode none || true; "
                f"ip addr add 192.0.2.{number}/24 dev cable; ip link set cable up; "
                "ip route add default dev cable",
            )
        yield here, there
