"""Waiting by polling, because Ctrl-C cannot interrupt liblsl's own waits."""

import time
from collections.abc import Callable


def wait_until(done: Callable[[], object], timeout_s: float | None, step_s: float = 0.02) -> bool:
    """Whether `done()` came true in time. None waits for ever."""
    deadline = time.monotonic() + (float("inf") if timeout_s is None else timeout_s)
    while not done():
        if (left_s := deadline - time.monotonic()) <= 0:
            return False
        time.sleep(min(left_s, step_s))
    return True
