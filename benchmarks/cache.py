"""Results kept under the temporary folder for as long as the code that made them is unchanged."""

import ast
import getpass
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path

ROOT = Path(__file__).parents[1]


@cache
def _digest(patterns: tuple[str, ...]) -> str:
    files = sorted(file for pattern in patterns for file in ROOT.glob(pattern))
    code = "".join(ast.dump(ast.parse(file.read_text("utf-8"))) for file in files)
    return hashlib.sha256(code.encode()).hexdigest()[:12]


def cached(name: str, code: Sequence[str], compute: Callable):
    """What `compute` gives. `code` lists the files that it depends on, as glob patterns."""
    folder = Path(tempfile.gettempdir()) / f"covert-bci-benchmarks-{getpass.getuser()}"
    folder.mkdir(mode=0o700, exist_ok=True)
    if hasattr(os, "getuid") and folder.stat().st_uid != os.getuid():
        raise PermissionError(f"{folder} is another user's. Set TMPDIR to a folder of your own.")
    path = folder / f"{name}-{_digest(tuple(code))}.pickle"
    if path.exists():
        return pickle.loads(path.read_bytes())
    result = compute()
    partial = path.with_suffix(f".{os.getpid()}")
    partial.write_bytes(pickle.dumps(result))
    partial.replace(path)
    return result
