"""What comes out of the decoding path. Every `stamp` is local LSL time."""

from dataclasses import dataclass

from bci.core.markers.names import Side
from bci.core.notice import Notice

#: The channels of `bci-features`, in order, each a field of `Update`.
FEATURE_NAMES = (
    "p_right",
    "index",
    "alpha_left",
    "alpha_right",
    "plv_left",
    "plv_right",
    "quality",
    "angle_deg",
    "angle_confidence",
)


@dataclass(frozen=True, slots=True)
class Update:
    """The state after each 20 ms of EEG. A value that cannot be known is NaN."""

    #: Seconds since the first sample.
    time_s: float
    #: The time of the newest sample used.
    stamp: float
    #: The probability that attention is on the right; NaN while the signal is unusable.
    p_right: float
    #: Thut's index, (right − left) / mean. Positive means attending right.
    index: float
    #: Alpha amplitude over each hemisphere, in µV.
    alpha_left: float
    alpha_right: float
    #: Phase locking of the frontal sites with each parietal region.
    plv_left: float
    plv_right: float
    #: The usable share of the last second, from 0 to 1.
    quality: float
    #: With an eight-location model: degrees counter-clockwise from right, and 0 to 1.
    angle_deg: float
    angle_confidence: float


@dataclass(frozen=True, slots=True)
class Command:
    """A decision to act on. `trial` counts cues from 0, and is None when free-running."""

    time_s: float
    stamp: float
    command: Side
    p_right: float
    trial: int | None


@dataclass(frozen=True, slots=True)
class Trial:
    """One cue's outcome, given when its window ends."""

    trial: int
    onset_s: float
    #: The cue's time.
    stamp: float
    #: "left", "right", "free" or degrees. Attached for scoring; no decision depends on it.
    cue: str
    #: At the window's end. None, as is `side`, if the signal could give no command: it was noise,
    #: under half of it was usable, or an eye tracker saw a look.
    p_right: float | None
    side: Side | None
    #: None where the evidence fell short, as is `decided_s`, the seconds after the cue.
    command: Side | None
    decided_s: float | None
    #: The usable share of the window; 0 if it held noise.
    usable: float
    #: Whether the eyes moved sideways between the cue and the window's end, by EOG, frontal
    #: channels or an eye tracker. No command follows a look that the tracker has seen.
    saccade: bool
    #: With an eight-location model: the attended angle.
    angle_deg: float | None = None
    #: Live only: the side that was decided too late to send. `command` is then None.
    late_command: Side | None = None
    #: The checks for confounds that the model which decoded it has failed, as in "hands,target".
    failed_checks: str | None = None


Output = Update | Command | Trial | Notice
