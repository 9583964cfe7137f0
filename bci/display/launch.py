"""Opens the console for `bci run` and `bci replay`. The caller's process imports no Qt."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from bci.core.electrodes import standard_name
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.decoding.settings import DecisionSettings
from bci.display import link
from bci.display.screens import require_screen
from bci.display.view import Replay, View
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
    model = segment.model
    decoder = link.decoder_of(model, segment.settings)

    def serve() -> None:
        bad: tuple[str, ...] = ()
        while console.is_open and not done.wait(_TICK_S):
            for request in console.requests():
                if "channel" in request:
                    engine.mark_bad(bad := link.marked(bad, request))
                elif request.get("action") == "stop":
                    stop.set()
            status = engine.status()
            view = View(
                title="Live, free-running" if segment.settings.free else "Live, by trial",
                alerts=(*link.alerts_of(status), *link.warnings_of(model), *console.alerts),
                actions={"stop": "Stop"},
                source=link.source_of(status, options, model),
                health=link.health_of(status),
                decoder=decoder,
                bad=(*map(standard_name, without), *bad),
            )
            console.post(view=view)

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
    model: Path,
    settings: DecisionSettings,
    options: ReadOptions,
    speed: float = 1.0,
    bad: Sequence[str] = (),
) -> None:
    """Replay in a window, and return when it is closed. Nothing is published on LSL."""
    require_screen()
    child = Child(["bci.display"])
    child.send({"replay": Replay(recording, model, settings, options, speed, tuple(bad))})
    try:
        while (status := child.status()) is None:
            child.receive()
            time.sleep(_TICK_S)
    finally:
        child.stop(2.0)
    if status == 2:
        raise InputError(child.last_words())
    if status:
        raise SystemExit(f"The console died: {child.last_words()}")
