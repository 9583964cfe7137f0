"""The form's process. Its owner sends each `Review`, and the first one fills the fields."""

import sys
from collections.abc import Sequence

from PyQt6.QtCore import QTimer

from bci.display import theme
from bci.display.setup.content import Review
from bci.display.setup.form import Form
from bci.processes.children import Parent

_TICK_MS = 40


def main() -> int:
    parent, app = Parent(), theme.application()
    if not (first := parent.receive(Review, wait=True)):
        return 0
    form = Form(first[0].entries)
    form.asked.connect(parent.send)

    def tick(reviews: Sequence[Review] = ()) -> None:
        for review in (*reviews, *parent.receive(Review)):
            form.show_review(review)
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
