"""The result of clock repair for one chunk."""

from dataclasses import dataclass, field

from bci.core.errors import InputError

#: In `Placement.rows`: a sample that never arrived.
LOST = -1


@dataclass
class Placement:
    """Where a chunk's samples go: each output row's source row (or LOST) and its time."""

    #: How many more rows may be added for lost samples.
    room: float
    rows: list[int] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    #: Whether the rows and stamps are simply the chunk's.
    regular: bool = True
    #: How many of the last samples must be pushed again with their successors.
    held: int = 0
    #: Output row -> a truer stamp, for a sample that was stamped long after it was taken.
    restamped: dict[int, float] = field(default_factory=dict)
    #: (time, kind, sentence)
    notices: list[tuple[float, str, str]] = field(default_factory=list)
    #: (output row, whether the rate is grossly wrong from there on)
    rate_changes: list[tuple[int, bool]] = field(default_factory=list)

    def add_gap(self, n_lost: int, after: float, length_s: float) -> None:
        """Add rows for lost samples, spread evenly over the time that they took."""
        self.room -= n_lost
        if self.room < 0:
            raise InputError(
                "The EEG's timestamps leave gaps many times longer than the signal, too long to "
                "hold in memory. If its declared sampling rate is wrong, give the true one with "
                "--sfreq."
            )
        self.regular = False
        self.rows += [LOST] * n_lost
        self.times += [after + length_s * (i + 1) / n_lost for i in range(n_lost)]
