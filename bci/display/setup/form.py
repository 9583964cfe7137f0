"""The set-up form's window."""

from typing import Literal

from PyQt6.QtCore import Qt, pyqtSignal
from PyQt6.QtWidgets import (
    QApplication,
    QCheckBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QTreeWidgetItem,
    QVBoxLayout,
    QWidget,
)

from bci.display import theme
from bci.display.setup.channels import ChannelsCard
from bci.display.setup.content import NEW, RESUME, Entries, FormInput, Review
from bci.display.setup.dropdown import Choices
from bci.display.view import Choice

TITLE = "covert-bci set-up"
_SHEET = f"""
QLineEdit {{ background: {theme.WINDOW}; border: 1px solid #3a4759; border-radius: 5px;
    padding: 5px 6px; placeholder-text-color: {theme.MUTED}; }}
QLineEdit:focus, QComboBox:focus {{ border-color: {theme.MUTED}; }}
QComboBox {{ padding: 5px 22px 5px 8px; combobox-popup: 0; }}
QComboBox QAbstractItemView {{ selection-background-color: #24466b; selection-color: white; }}
QLineEdit:disabled, QComboBox:disabled {{ color: #6d7989; background: {theme.CARD}; }}
QCheckBox::indicator {{ width: 12px; height: 12px; border: 1px solid {theme.MUTED};
    border-radius: 3px; }}
QCheckBox::indicator:checked {{ background: {theme.GOOD}; }}
"""


def _card(heading: str, *rows: tuple[str, QWidget]) -> theme.Card:
    body = QWidget()
    layout = QFormLayout(body)
    layout.setContentsMargins(4, 4, 4, 4)
    layout.setFieldGrowthPolicy(QFormLayout.FieldGrowthPolicy.AllNonFixedFieldsGrow)
    for caption, widget in rows:
        label = theme.label(caption)
        label.setFixedWidth(104)
        layout.addRow(label, widget)
    return theme.Card(heading, body)


class Form(QWidget):
    """Sends its entries at each change, and shows the review that comes back."""

    asked = pyqtSignal(object, arguments=["message"])

    def __init__(self, entries: Entries) -> None:
        super().__init__()
        self.setObjectName("window")
        self.setWindowTitle(TITLE)
        self.setStyleSheet(_SHEET)
        self.review, self._stream_unasked = Review(entries), not entries.stream
        self.participant = QLineEdit(entries.participant)
        self.participant.setPlaceholderText("A code such as P01, not a name")
        self.start_from, self.stream = Choices(entries.start), Choices(entries.stream)
        self.stream.setPlaceholderText("Choose the EEG stream")
        self.stimulus_screen, self.task = Choices(str(entries.screen)), Choices(entries.task)
        self.full_screen = QCheckBox("Fill the screen")
        self.full_screen.setChecked(entries.full_screen)
        self.width_cm, self.distance_cm = (
            QLineEdit(entries.width_cm),
            QLineEdit(entries.distance_cm),
        )
        self.width_cm.setToolTip("Width of the display area, without the frame. Measure it.")
        self.distance_cm.setToolTip("Viewing distance, to the middle of the screen. Measure it.")
        self.picture, self.start = QPushButton(), QPushButton("Start the session")
        self.start.setObjectName("start")
        self.start.setMinimumHeight(40)
        self.channels = ChannelsCard()
        self.channels.names.setText(entries.channels)
        self.steps, self.length = theme.step_list(), theme.label(wrap=True)
        self.prompt = theme.label(role="prompt", wrap=True)
        self.alert = theme.label(role="alert", wrap=True)
        self.confirm = QCheckBox("Yes, that is intended")
        self._person = _card(
            "Participant", ("ID", self.participant), ("Start with", self.start_from)
        )
        self._lay_out()
        # These come before the entries are sent, so that no review sees a stale pairing.
        self.participant.textChanged.connect(self._forget_offers)
        self.stream.activated.connect(self._take_stream)
        for line in (self.participant, self.width_cm, self.distance_cm, self.channels.names):
            line.textChanged.connect(lambda _: self._send())
        for choices in (self.start_from, self.stream, self.stimulus_screen, self.task):
            choices.activated.connect(lambda _: self._send())
        for box in (self.full_screen, self.confirm):
            box.clicked.connect(lambda _: self._send())
        self.picture.clicked.connect(lambda: self._send("picture"))
        self.start.clicked.connect(lambda: self._send("start"))

    def _lay_out(self) -> None:
        left = QVBoxLayout()
        for card in (
            self._person,
            _card("Amplifier", ("Stream", self.stream)),
            _card(
                "The participant's screen",
                ("Screen", self.stimulus_screen),
                ("", self.full_screen),
                ("Width (cm)", self.width_cm),
                ("Distance (cm)", self.distance_cm),
                ("", self.picture),
            ),
            _card("Task", ("Preset", self.task)),
        ):
            left.addWidget(card)
        left.addStretch(1)
        # Below the fields, which would otherwise move under the pointer.
        left.addWidget(self.alert)
        left.addWidget(self.confirm)
        plan = theme.Card("Expected duration", self.steps)
        plan.note.setText("min:s")
        plan.setFixedWidth(250)
        plan.column.addWidget(self.length)
        plan.column.addSpacing(6)
        plan.column.addWidget(self.start)
        body = QHBoxLayout()
        body.addLayout(left, 5)
        body.addWidget(self.channels, 6)
        body.addWidget(plan)
        column = QVBoxLayout(self)
        column.setContentsMargins(8, 8, 8, 8)
        column.addWidget(theme.label("Set up a session", "title"))
        column.addLayout(body, 1)
        column.addWidget(self.prompt)

    @property
    def entries(self) -> Entries:
        return Entries(
            participant=self.participant.text().strip(),
            start=self.start_from.key,
            confirmed=self.review.question if self.confirm.isChecked() else "",
            stream=self.stream.key,
            channels=self.channels.names.text(),
            screen=int(self.stimulus_screen.key),
            full_screen=self.full_screen.isChecked(),
            width_cm=self.width_cm.text(),
            distance_cm=self.distance_cm.text(),
            task=self.task.key,
        )

    def open(self) -> None:
        """Show the window on the main screen, within a laptop's size."""
        if screen := QApplication.primaryScreen():
            room = screen.availableGeometry()
            self.resize(min(1360, room.width()), min(730, room.height() - 32))
            self.move(room.topLeft())
        self.show()
        self.participant.setFocus()

    def show_review(self, review: Review) -> None:
        before, self.review = self.review, review
        known = "Has earlier sessions" if review.returning else "New"
        self._person.note.setText(known if review.entries.participant else "")
        # The only stream is taken unasked, but no longer once there are several.
        if self._stream_unasked:
            only = review.streams[0].key if len(review.streams) == 1 else ""
            if self.stream.key != only:
                self.stream.key = only
                self._send()
        if review.question != before.question:
            self.confirm.setChecked(review.question == review.entries.confirmed != "")
        self.start_from.show_choices(review.starts)
        self.stream.show_choices(review.streams)
        self.stimulus_screen.show_choices([Choice(str(i), t) for i, t in enumerate(review.screens)])
        self.task.show_choices(review.tasks)
        for fixed in (self.task, self.width_cm, self.distance_cm):
            fixed.setEnabled(review.entries.start != RESUME)
        self.picture.setText(f"{'Close the' if review.picture_shown else 'Show a'} test picture")
        self.channels.show_review(review)
        if review.steps != before.steps:
            self.steps.clear()
            for step in review.steps:
                QTreeWidgetItem(self.steps, step).setTextAlignment(1, Qt.AlignmentFlag.AlignRight)
        self.length.setText(review.length)
        alerts = [*review.problems, *filter(None, [review.question]), *review.warnings]
        self.alert.setText(theme.alert_text(alerts, 900))
        self.alert.setVisible(bool(alerts))
        self.confirm.setVisible(bool(review.question) and not review.problems)
        state = "Ready to start." if review.ready else "See the orange message before you start."
        offers = [c.text for c in review.starts if c.key not in (NEW, review.given_model)]
        offered = offers and review.entries.start == NEW
        hint = f'"Start with" also offers: {"; ".join(offers)}.' if offered else review.note
        self.prompt.setText(f"{' '.join(review.missing) or state} {hint}")
        self.start.setEnabled(review.ready)

    def _forget_offers(self) -> None:
        """One participant's model or session must not pass to the next."""
        if self.start_from.key != self.review.given_model:
            self.start_from.key = NEW

    def _take_stream(self) -> None:
        self._stream_unasked = False
        if self.review.entries.stream not in ("", self.stream.key):
            self.channels.names.clear()

    def _send(self, button: Literal["start", "picture"] | None = None) -> None:
        self.asked.emit(FormInput(self.entries, button))
