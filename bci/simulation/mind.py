"""What markers do to a simulated participant: where they attend, look and what they see."""

import math
from dataclasses import dataclass

import numpy as np

from bci.core.blocks import kind_of
from bci.core.markers.names import FREE_CUE, cue_of, direction_deg, fields_of
from bci.simulation.choosing import Intention
from bci.simulation.head import ATTENTION, FIELD_DEG, N_RHYTHMS, VISUAL_ALPHA
from bci.simulation.profile import profile_of
from bci.simulation.traits import Traits

#: Columns of `Mind.levels`. The first are the logarithms of the rhythms' gains.
GAINS = slice(0, N_RHYTHMS)
COUPLING = slice(N_RHYTHMS, N_RHYTHMS + 2)
CODES = slice(N_RHYTHMS + 2, N_RHYTHMS + 4)
GAZE = slice(N_RHYTHMS + 4, N_RHYTHMS + 6)
CLOSED, SEEING = N_RHYTHMS + 6, N_RHYTHMS + 7
_N_LEVELS = N_RHYTHMS + 8

#: Set so that log power with LDA decodes about 75 % of a typical person's trials.
_DEPTH = 0.75
_FALL_S = 0.2
_SACCADE_LATENCY_S = 0.25
_ORIENTATIONS = {"cw": 1.0, "ccw": -1.0}


@dataclass(frozen=True)
class Attention:
    """The planted truth of one cue."""

    cue_s: float
    cue: str
    #: Degrees counter-clockwise from right. After `cue/free`, the person's own choice.
    angle_deg: float
    #: From the cue until alpha begins to change, and this trial's own share of that.
    onset_s: float
    delay_s: float
    #: 1 on average, and 0 on a lapse.
    effort: float
    eyes_moved: bool


@dataclass
class _State:
    """Levels that rise from `start_s` over `rise_s`, and fall from `end_s` over `fall_s`."""

    kind: str
    levels: np.ndarray
    start_s: float
    end_s: float
    rise_s: float
    fall_s: float


def across(angle_deg: float) -> float:
    """1 to the right, −1 to the left and exactly 0 on the vertical midline."""
    return round(math.cos(math.radians(angle_deg)), 9)


class Mind:
    """Hears markers in time order, and gives the levels that they set."""

    def __init__(self, traits: Traits) -> None:
        self._traits, self._profile = traits, profile_of(traits)
        self._rng = np.random.default_rng([traits.seed, 4, traits.day])
        self._states: list[_State] = []
        self._condition = ""
        self._intention = Intention(np.random.default_rng([traits.seed, 40, traits.day]))
        #: The latest cue of the trial under way.
        self.attending: Attention | None = None
        self.history: list[Attention] = []

    def hear(self, text: str, time_s: float) -> None:
        parts = text.split("/")
        self._intention.hear(text)
        if (cue := cue_of(text, {})) is not None:
            self._condition = fields_of(text).get("condition", self._condition)
            self._attend(cue, time_s)
        elif parts[0] == "stimulus":
            self._see(fields_of(text), time_s)
        elif parts[0] in ("trial", "block", "cue"):
            self._end(time_s, "attention", "gaze", "stimulus")
            self.attending = None
            if parts[0] != "cue":
                self._condition = fields_of(text).get("condition", "")
            if parts[0] == "block" and len(parts) > 2:
                self._end(time_s, "eyes-closed")
                if parts[2] == "start" and kind_of(parts[1]).task == "eyes-closed":
                    levels = self._begin("eyes-closed", time_s + 0.3, math.inf, 0.7)
                    levels[VISUAL_ALPHA], levels[CLOSED] = math.log(2.5), 1

    def release(self, time_s: float) -> None:
        """Let go of the cued place at `time_s`, though not before attention has had a second."""
        if self.attending:
            time_s = max(time_s, self.attending.cue_s + self.attending.onset_s + 1)
        self._end(time_s, "attention", "gaze")

    def levels(self, times: np.ndarray) -> np.ndarray:
        """(n_samples, n_levels) at times that never go back."""
        self._states = [s for s in self._states if s.end_s + s.fall_s > times[0]]
        total = np.zeros((len(times), _N_LEVELS))
        for state in self._states:
            rise = np.clip((times - state.start_s) / state.rise_s, 0, 1)
            fall = np.clip((times - state.end_s) / state.fall_s, 0, 1)
            total += np.outer(np.sin(np.pi / 2 * np.maximum(rise - fall, 0)) ** 2, state.levels)
        return total

    def _begin(
        self, kind: str, start_s: float, end_s: float, ramp_s: float, rise_s: float | None = None
    ) -> np.ndarray:
        self._states.append(
            _State(kind, np.zeros(_N_LEVELS), start_s, end_s, rise_s or ramp_s, ramp_s)
        )
        return self._states[-1].levels

    def _end(self, time_s: float, *kinds: str) -> None:
        for state in self._states:
            if state.kind in kinds:
                state.end_s = min(state.end_s, time_s)

    def _attend(self, cue: str, time_s: float) -> None:
        traits, profile = self._traits, self._profile
        # The same draws for every cue, so that its side reaches the signal only as planted.
        choice, lapse, look, delay = self._rng.random(4)
        effort = float(self._rng.gamma(10, 0.1)) * bool(lapse >= traits.lapse_share)
        angle = direction_deg((self._intention.side or cue) if cue == FREE_CUE else cue)
        angle = (180.0 if choice < 0.5 else 0.0) if angle is None else angle
        delay_s = float(2 * delay - 1) * traits.onset_spread_s
        onset_s = max(traits.condition_onsets_s.get(self._condition, traits.onset_s) + delay_s, 0)
        moved = bool(look < traits.eye_share)
        self.attending = Attention(time_s, cue, angle, onset_s, delay_s, effort, moved)
        self.history.append(self.attending)

        self._end(time_s, "attention", "gaze")
        end_s = time_s + min(traits.hold_s, onset_s + profile.duration_s)
        levels = self._begin("attention", time_s + onset_s, end_s, _FALL_S, profile.rise_s)
        # Alpha falls where the attended place is served, and rises everywhere else.
        tuning = np.exp(1.5 * (np.cos(np.radians(FIELD_DEG - angle)) - 1)) - profile.increase
        levels[ATTENTION] = (
            -_DEPTH * traits.strength * effort * tuning * np.repeat(profile.strengths, 4)
        )
        if effort:
            levels[COUPLING] = traits.coupling * np.maximum([across(angle), -across(angle)], 0)
        if moved:
            levels = self._begin("gaze", time_s + _SACCADE_LATENCY_S, time_s + traits.hold_s, 0.04)
            levels[GAZE] = traits.eye_deg * np.array([across(angle), across(angle - 90)])

    def _see(self, shown: dict[str, str], time_s: float) -> None:
        self._end(time_s, "stimulus")
        if not shown:
            return
        levels = self._begin("stimulus", time_s + 0.05, math.inf, 0.05)
        levels[SEEING] = 1
        toward = across(self.attending.angle_deg) if self.attending else 0
        for i, (side, sign) in enumerate((("left", -1), ("right", 1))):
            weight = 0.4 if sign * toward < 0 else 1
            levels[CODES][i] = weight * _ORIENTATIONS.get(shown.get(side, ""), 0)
