"""The form's process. Its owner sends each `review`, and the first one fills the fields."""

import sys
import time
from collections.abc import Sequence

from pydantic import TypeAdapter
from PyQt6.QtCore import QTimer

from bci.display import theme
from bci.display.setup.content import Review
from bci.display.setup.form import Form
from bci.processes.children import Message, Parent

_REVIEW = TypeAdapter(Review)
_TICK_MS = 40


def main() -> int:
    parent, app = Parent(), theme.application()
    while not (first := parent.receive()):
        if parent.gone.is_set():
            return 0
        time.sleep(0.01)
    form = Form(_REVIEW.validate_python(first[0]["review"]).entries)
    form.asked.connect(parent.send)

    def tick(messages: Sequence[Message] = ()) -> None:
        for message in (*messages, *parent.receive()):
            form.show_review(_REVIEW.validate_python(message["review"]))
        if parent.gone.is_set():
            app.exit(0)

    def fail(_: object, error: BaseException, __: object) -> None:
        print(f"Error: {error!r}", file=sys.stderr, flush=True)
        app.exit(1)

    tick(first)
    form.open()
    timer = QTimer()
    timer.timeout.connect(tick)
    timer.start(_TICK_MS)
    # PyQt would otherwise abort the process, without a word that the owner can pass on.
    sys.excepthook = fail
    return app.exec()


if __name__ == "__main__":
    sys.exit(main())
