"""What `./run` and `run.cmd` do: make .venv, install what is missing, and run a command in it."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
VENV = ROOT / ".venv"
WINDOWS = sys.platform == "win32"
PYTHON = VENV / ("Scripts/python.exe" if WINDOWS else "bin/python")
RUN = r".\run" if WINDOWS else "./run"


def make_venv() -> None:
    if subprocess.call([sys.executable, "-m", "venv", "--clear", str(VENV)]):
        shutil.rmtree(VENV, ignore_errors=True)
        sys.exit(
            "Python could not make a virtual environment. On Debian or Ubuntu, install "
            "python3-venv. Elsewhere, install a complete Python as docs/install.md says."
        )


def install(*, dev: bool) -> None:
    """A stamp names what was installed, so that new pins or a moved folder install again."""
    pins = ROOT / "constraints.txt"
    described = os.fsencode(ROOT) + (ROOT / "pyproject.toml").read_bytes() + pins.read_bytes()
    wanted = hashlib.sha256(described).hexdigest().encode()
    if not PYTHON.exists():
        make_venv()
    stamps = [VENV / ".installed-dev", *([] if dev else [VENV / ".installed-product"])]
    if any(stamp.exists() and stamp.read_bytes() == wanted for stamp in stamps):
        return
    print("Installing into .venv; the first time takes a few minutes.", file=sys.stderr, flush=True)
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # A newer release without a wheel for this system would need a compiler.
    pip += ["--prefer-binary", "--constraint", pins.name, "--editable", ".[dev]" if dev else "."]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed. docs/install.md says which Python each system needs.")
    stamps[-1].write_bytes(wanted)


def hand_over(*arguments: str) -> None:
    """End as the environment's Python does with these arguments."""
    command = [str(PYTHON), *arguments]
    if not WINDOWS:
        os.execv(PYTHON, command)
    # Windows cannot replace a process. Ctrl-C reaches the command too, which decides how to end.
    signal.signal(signal.SIGINT, lambda *_: None)
    sys.exit(subprocess.call(command))


def main(arguments: list[str]) -> None:
    if not arguments:
        uses = ("demo", "test [PYTEST OPTIONS]", "install", f"COMMAND (see {RUN} --help)")
        print("Usage:", " | ".join(f"{RUN} {use}" for use in uses), file=sys.stderr)
        sys.exit(2)
    install(dev=arguments[0] in ("install", "test"))
    if arguments[0] == "test":
        os.chdir(ROOT)
        shared = ("--numprocesses", "2", "--dist", "loadfile", "--no-loadscope-reorder")
        hand_over("-m", "pytest", *shared, *arguments[1:])
    elif arguments[0] != "install":
        hand_over("-m", "bci", *arguments)


if __name__ == "__main__":
    main(sys.argv[1:])
