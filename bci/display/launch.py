"""Opens the console for `bci run` and `bci replay`. The caller's process imports no Qt."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from bci.core.electrodes import standard_name
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.decoding.settings import DecisionSettings
from bci.display import link
from bci.display.screens import require_screen
from bci.display.view import Click, MarkChannel, Replay, SetThreshold
from bci.processes.children import Child

if TYPE_CHECKING:
    from bci.live.engine import Engine, Segment

_TICK_S = 0.1


@contextmanager
def attached_console(
    engine: "Engine",
    segment: "Segment",
    options: ReadOptions,
    without: Sequence[str],
    stop: threading.Event,
    say: Callable[[str], None],
) -> Iterator[None]:
    """Show a running engine; the Stop button sets `stop`. Closing the window disturbs nothing."""
    console, done = link.ConsoleLink(say), threading.Event()
    model, settings = segment.model, segment.settings

    def serve() -> None:
        bad: tuple[str, ...] = ()
        deciding = link.deciding_view(model, settings, adjustable=True)
        while console.is_open and not done.wait(_TICK_S):
            threshold = None
            for request in console.requests():
                match request:
                    case SetThreshold():
                        threshold = request.probability
                    case MarkChannel():
                        engine.mark_bad(bad := request.applied_to(bad))
                    case Click(action="stop"):
                        stop.set()
            if threshold is not None:
                engine.set_threshold(threshold)
                deciding = link.deciding_view(model, settings, threshold, adjustable=True)
            status = engine.status()
            view = replace(
                deciding,
                title="Live, free-running" if settings.free else "Live, trial by trial",
                alerts=(*link.alerts_of(status), *deciding.alerts, *console.alerts),
                actions={"stop": "Stop"},
                source=link.source_of(status, options, model),
                health=link.health_of(status),
                bad=(*map(standard_name, without), *bad),
            )
            console.post(view)

    thread = threading.Thread(target=serve, name="console")
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
        console.close()


def show_replay(
    recording: Path,
    model: Path | None,
    settings: DecisionSettings,
    options: ReadOptions,
    speed: float = 1.0,
    bad: Sequence[str] = (),
) -> None:
    """Replay in a window, and return when it is closed. Nothing is published on LSL.

    Without a `model`, those that the recording holds are used.
    """
    require_screen()
    child = Child(["bci.display"])
    child.send(Replay(recording, model, settings, options, speed, tuple(bad)))
    try:
        while (status := child.status()) is None:
            child.receive()
            time.sleep(_TICK_S)
    finally:
        child.stop(2.0)
    if status == 2:
        raise InputError(child.last_words())
    if status:
        raise SystemExit(f"The console crashed: {child.last_words()}")
