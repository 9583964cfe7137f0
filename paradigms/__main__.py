"""The stimulus process, `python -m paradigms`. docs/task.md gives its arguments and protocol."""

import signal
import sys
import time
from contextlib import ExitStack, closing
from pathlib import Path

from bci.core.errors import InputError
from paradigms.plan import instructions
from paradigms.plan.messages import Failed, Ready, RunBlock
from paradigms.process.block import Block
from paradigms.process.links import Links
from paradigms.process.pipe import Pipe
from paradigms.process.stage import Stage
from paradigms.screen.lettering import font_warnings
from paradigms.screen.measuring import show_test_picture
from paradigms.screen.sound import Speaker
from paradigms.screen.window import Screen
from paradigms.settings.schema import Settings
from paradigms.settings.texts import filled
from paradigms.settings.toml import load_settings

#: LSL sends in the background, and drops what is unsent when its outlet goes.
_LAST_MARKERS_S = 0.2


def _speaker(settings: Settings) -> Speaker:
    try:
        return Speaker(settings.cue.sound_device)
    except InputError as error:
        raise InputError(
            f'{error} Or use the visual cue: set kind = "symbol" and duration_s = 0.3 under [cue].'
        ) from None


def _serve(settings: Settings, decoder: list[str], pipe: Pipe) -> None:
    with ExitStack() as stack:
        links = stack.enter_context(closing(Links(settings, decoder)))
        toned = settings.cue.kind == "tone"
        speaker = stack.enter_context(closing(_speaker(settings))) if toned else None
        screen = stack.enter_context(closing(Screen(settings)))
        stage = Stage(settings, pipe, screen, links, speaker)
        stage.say(filled(settings.text.welcome))
        warnings = [*stage.refresh.warnings, *screen.warnings]
        warnings += font_warnings(instructions.all_text(settings))
        if settings.window.miniature:
            warnings.append("The window is a miniature, so visual angles are incorrect.")
        hz, size_px = stage.refresh.hz, screen.geometry.window_px
        pipe.report(
            Ready(refresh_hz=hz, size_px=size_px, warnings=tuple(warnings), markers=links.source_id)
        )
        pipe.listen()
        while not stage.quitting:
            stage.wait(done=lambda: stage.quitting or bool(stage.waiting))
            if stage.quitting:
                break
            order = stage.waiting.popleft()
            if isinstance(order, RunBlock):
                Block(stage, order).run()
            else:
                stage.say(order.text)
        time.sleep(_LAST_MARKERS_S)


def main() -> int:
    pipe = Pipe()
    # Ctrl-C reaches the whole process group, and the session decides the order of ending.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        if len(sys.argv) < 2:
            raise InputError(
                "Usage: python -m paradigms SETTINGS.toml [SOURCE_ID… | --test-picture]"
            )
        settings = load_settings(Path(sys.argv[1]))
        if sys.argv[2:] == ["--test-picture"]:
            for warning in show_test_picture(settings):
                pipe.warn(warning)
        else:
            signal.signal(signal.SIGTERM, lambda *_: pipe.quit())
            _serve(settings, sys.argv[2:], pipe)
    except InputError as error:
        pipe.report(Failed(text=str(error), fatal=True))
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except Exception as error:
        pipe.report(Failed(text=f"The stimulus process failed: {error!r}", fatal=True))
        raise
    return 0


if __name__ == "__main__":
    sys.exit(main())
