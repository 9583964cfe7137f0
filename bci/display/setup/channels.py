"""The part of the form that names the channels."""

from PyQt6.QtWidgets import QHBoxLayout, QLineEdit, QPushButton, QVBoxLayout, QWidget

from bci.core.electrodes import standard_name
from bci.display import theme
from bci.display.setup.content import Review, common_caps
from bci.display.setup.dropdown import Dropdown
from bci.display.setup.head import SitePicker


class ChannelsCard(theme.Card):
    """A list of caps, a head and a line of text, which all write to `names`."""

    def __init__(self) -> None:
        body = QWidget()
        super().__init__("Channel names", body)
        self.caps, self.names, self.head = Dropdown(), QLineEdit(), SitePicker()
        self.skip = QPushButton("Not EEG")
        self.skip.setToolTip("Marks the next channel as not EEG, so that it is not decoded.")
        self.names.setPlaceholderText("Choose a cap, click the sites in order, or type O1, O2, …")
        self.caps.addItem("Use the stream's channel names", "")
        for name, sites in common_caps().items():
            self.caps.addItem(f"{name} ({len(sites)} channels)", ", ".join(sites))
        self.caps.setPlaceholderText("Your own names")
        self.caps.setMaxVisibleItems(20)
        line = QHBoxLayout()
        line.addWidget(self.names, 1)
        line.addWidget(self.skip)
        column = QVBoxLayout(body)
        column.setContentsMargins(4, 4, 4, 4)
        column.addWidget(self.caps)
        column.addLayout(line)
        column.addWidget(self.head, 1)
        self.caps.activated.connect(lambda _: self.names.setText(self.caps.currentData()))
        self.names.textChanged.connect(lambda t: self.caps.setCurrentIndex(self.caps.findData(t)))
        self.skip.clicked.connect(lambda: self.names.setText(", ".join([*self._given, "-"])))
        self.head.clicked.connect(self._toggle)

    @property
    def _given(self) -> list[str]:
        return [name.strip() for name in self.names.text().split(",") if name.strip()]

    def show_review(self, review: Review) -> None:
        given, total = self._given, review.n_channels
        self.head.show_names(given or review.names, numbered=bool(given))
        if given and len(given) < total:
            self.note.setText(f"Click the site of channel {len(given) + 1} of {total}")
        else:
            self.note.setText(f"The stream has {total} EEG channels" if total else "")

    def _toggle(self, site: str) -> None:
        others = [name for name in self._given if standard_name(name) != site]
        self.names.setText(", ".join(others if others != self._given else [*others, site]))
