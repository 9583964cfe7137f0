"""The owner's end of the set-up form: its process, the search for streams, the test picture."""

import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

from bci.core.errors import InputError
from bci.display.screens import list_screens
from bci.display.setup.content import Entries, FormInput
from bci.processes.children import Child
from bci.session.setup.request import Setup, set_up
from bci.session.setup.review import Reviewer
from bci.streams.discovery import SETTLE_S, Found, list_streams
from paradigms.settings.toml import settings_text

_TICK_S = 0.04
#: While the chosen screen is missing, the screens are counted again this often.
_RECOUNT_S = 4.0


class _Picture:
    """The task's test picture, in a process of its own."""

    def __init__(self, folder: Path) -> None:
        self._settings = folder / "settings.toml"
        self._child: Child | None = None
        self.failure = ""

    @property
    def shown(self) -> bool:
        if self._child:
            self._child.receive()
            if (status := self._child.status()) is not None:
                why = self._child.last_words() if status else ""
                self.failure = why and f"The test picture could not be shown: {why}"
                self.close()
        return self._child is not None

    def toggle(self, reviewer: Reviewer, entries: Entries) -> None:
        """What keeps it from opening is in the review already."""
        if self.shown:
            self.close()
            return
        try:
            setup = set_up(reviewer.request(entries))
        except InputError:
            return
        if not setup.screen_problems(reviewer.screens):
            self._settings.write_text(settings_text(setup.protocol.settings), encoding="utf-8")
            self._child, self.failure = Child(["paradigms", self._settings, "--test-picture"]), ""

    def close(self) -> None:
        if self._child:
            self._child.stop(1.0)
        self._child = None


def ask(reviewer: Reviewer, entries: Entries) -> Setup | None:
    """Show the form until it holds a session that can start. None if it is closed."""
    with ExitStack() as stack:
        form = Child(["bci.display.setup"])
        stack.callback(form.stop, 2.0)
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        picture = stack.enter_context(closing(_Picture(folder)))
        pool = stack.enter_context(ThreadPoolExecutor(1))
        streams: list[Found] = []
        search, counted_at = pool.submit(list_streams, SETTLE_S), time.monotonic()
        review, unsaved = reviewer.review(entries, streams), ""
        while (status := form.status()) is None:
            stale, start = False, False
            if search.done():
                stale, streams = streams != search.result(), search.result()
                search = pool.submit(list_streams, SETTLE_S)
            if (
                entries.screen >= len(reviewer.screens)
                and time.monotonic() > counted_at + _RECOUNT_S
            ):
                reviewer.screens, counted_at, stale = list_screens(), time.monotonic(), True
            for message in form.receive(FormInput):
                entries, stale, start = message.entries, True, message.button == "start"
                if message.button == "picture":
                    picture.toggle(reviewer, entries)
            if stale:
                review = reviewer.review(entries, streams)
            if start and review.ready:
                try:
                    reviewer.remember(entries, setup := set_up(reviewer.request(entries)))
                    return setup
                except InputError as error:
                    unsaved = str(error)
            shown = picture.shown
            warnings = (*filter(None, (unsaved, picture.failure)), *review.warnings)
            form.post(replace(review, picture_shown=shown, warnings=warnings))
            time.sleep(_TICK_S)
        if status:
            raise SystemExit(
                f"Error: The set-up form crashed ({form.last_words()}). Give --participant to "
                "start without it."
            )
    return None
