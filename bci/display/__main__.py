"""The console process. Its owner sends each `View` and `Results`, or one `Replay`."""

import sys
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import lru_cache

from PyQt6.QtCore import Qt, QTimer

from bci.core.errors import InputError
from bci.decoding.outputs import Trial
from bci.display import theme
from bci.display.live_feed import LiveFeed
from bci.display.scene import Scene
from bci.display.view import Replay, Results, ToConsole, View
from bci.display.window import FRAME_MS, Window
from bci.processes.children import Parent


class Live:
    """Feeds a window from LSL and from its owner's messages."""

    def __init__(self, window: Window) -> None:
        self.window, self.scene = window, Scene()
        self._feed: LiveFeed | None = None
        self._trials: Sequence[Trial] = self.scene.trials
        self._log: Sequence[str] = self.scene.log

    def hear(self, message: ToConsole) -> None:
        if isinstance(message, View):
            self.window.show_view(message)
            if not (self._feed and message.source and self._feed.follow(message.source)):
                self.close()
                self._feed = LiveFeed(message.source) if message.source else None
        elif isinstance(message, Results):
            self._trials, self._log = message.trials, message.log

    def pull(self) -> None:
        for item in self._feed.pull() if self._feed else ():
            self.scene.add(item)

    def frame(self) -> None:
        self.pull()
        self.window.show_frame(self.scene, self._trials, self._log)

    def close(self) -> None:
        if self._feed:
            self._feed.close()


def replay_frames(window: Window, replay: Replay, stack: ExitStack) -> Callable[[], None]:
    """Set a window up for a replay, and return what draws its next frame."""
    from bci.decoding.changes import recorded_model
    from bci.decoding.model import load_model
    from bci.decoding.pipeline import Pipeline
    from bci.display import link
    from bci.display.panels.transport import Transport
    from bci.display.tape import Tape, TapePlayer
    from bci.recordings.reading import read_events
    from bci.recordings.recorded_setup import recorded_setup

    model = load_model(replay.model) if replay.model else None
    if model is None and (first := recorded_setup(replay.recording, replay.options).first_model):
        model = recorded_model(first)
    pipeline = Pipeline(model, replay.settings, replay.options, replay.bad)
    naming = link.naming_of(replay.options, model)
    tape = Tape(read_events(replay.recording, naming.options), pipeline, naming)
    stack.callback(tape.close)
    while not tape.ends_s and not tape.complete:
        tape.read_ahead(0.05)
    if not tape.ends_s:
        raise InputError(f"{replay.recording} holds no EEG samples. Choose another recording.")
    transport = Transport(player := TapePlayer(tape), replay.speed)
    window.column.insertWidget(1, transport)

    @lru_cache(maxsize=1)
    def view_of(rule: int, bad: tuple[str, ...]) -> View:
        in_force, threshold = tape.rules[rule]
        view = link.deciding_view(in_force, replay.settings, threshold)
        return replace(view, title=f"Replay of {replay.recording.name}", bad=(*replay.bad, *bad))

    window.show_view(view_of(player.rule, player.bad))

    def frame() -> None:
        transport.step()
        if (view := view_of(player.rule, player.bad)) is not window.view:
            window.show_view(view)
        window.show_frame(player.scene, player.scene.trials, player.scene.log)

    return frame


def main() -> int:
    parent, app = Parent(), theme.application()

    def fail(_: object, error: BaseException, __: object) -> None:
        known = isinstance(error, InputError)
        print(f"Error: {error if known else repr(error)}", file=sys.stderr, flush=True)
        app.exit(2 if known else 1)

    window = Window()
    window.asked.connect(parent.send)
    if not (first := parent.receive(ToConsole, wait=True)):
        return 0
    with ExitStack() as stack:
        live = Live(window)
        stack.callback(live.close)
        frame = live.frame
        if isinstance(first[0], Replay):
            frame = replay_frames(window, first[0], stack)

        def tick(messages: Sequence[ToConsole] = ()) -> None:
            for message in (*messages, *parent.receive(ToConsole)):
                live.hear(message)
            frame()
            if parent.gone.is_set():
                app.exit(0)

        tick(first)
        window.open()
        timer = QTimer()
        timer.setTimerType(Qt.TimerType.PreciseTimer)
        timer.timeout.connect(tick)
        timer.start(FRAME_MS)
        # PyQt would otherwise abort the process, without a word that the owner can pass on.
        sys.excepthook = fail
        return app.exec()


if __name__ == "__main__":
    try:
        sys.exit(main())
    except InputError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(2)
