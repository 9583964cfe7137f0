"""A simulated participant: markers in, EEG and answers out. It has no clock, thread or socket."""

import bisect
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from bci.core import limits
from bci.core.errors import InputError
from bci.core.inputs import Header
from bci.simulation.behavior import ButtonPress, Observer
from bci.simulation.caps import cap_sites
from bci.simulation.head import ATTENTION, FRONTAL, GAMMA, RHYTHM, make_head
from bci.simulation.mind import CLOSED, CODES, COUPLING, GAINS, GAZE, SEEING, Attention, Mind
from bci.simulation.ongoing import Ongoing
from bci.simulation.profile import profile_of
from bci.simulation.traits import Traits

#: HEOG and VEOG in µV, for a degree to the right, a degree upward and a blink.
_EOG = np.array([[16.0, 0.0], [0.0, 14.0], [0.0, 300.0]])
_INDEX_WINDOW_S = 0.5
#: A source's beta amplitude over its alpha amplitude, and the share of the effect left to alpha.
_BETA_SIZE, _ALPHA_SHARE = 0.5, 0.5
_LONGEST_STEP = 4096


@dataclass(frozen=True)
class Chunk:
    """The next stretch of a participant."""

    #: (n_samples, n_channels) float32, in µV.
    data: np.ndarray
    #: Horizontal gaze (n_samples,) in degrees, positive to the right, and NaN with the eyes shut.
    gaze_deg: np.ndarray
    #: The answers given up to its last sample.
    answers: tuple[ButtonPress, ...]


class Participant:
    """Hears markers and attends. The output does not depend on how much is read at a time."""

    def __init__(
        self,
        traits: Traits | None = None,
        *,
        cap: str | int | Sequence[str] = "32",
        sfreq: float = 250.0,
        eog: bool = False,
    ) -> None:
        if not limits.MIN_SFREQ <= sfreq <= limits.MAX_SFREQ:
            raise InputError(
                f"--sfreq cannot be {sfreq:g}. Give {limits.MIN_SFREQ:g} to {limits.MAX_SFREQ:g}."
            )
        sites = cap_sites(cap)
        self.traits = traits or Traits()
        self.sfreq = float(sfreq)
        self.channels = sites + ("HEOG", "VEOG") * eog
        self.kinds = ("eeg",) * len(sites) + ("eog", "eog") * eog
        self.head = make_head(self.traits, sites, sfreq)
        self.profile = profile_of(self.traits)
        #: How many have been read.
        self.n_samples = 0
        self._eog = eog
        self._patterns = np.vstack([self.head.rhythms, self.head.codes, self.head.eyes])
        self._ongoing = Ongoing(self.traits, self.head, sfreq)
        self._mind = Mind(self.traits)
        self._observer = Observer(self.traits, self.head.threshold)
        self._markers: list[tuple[float, str]] = []
        self._answers: list[ButtonPress] = []
        self._parietal_uv = np.ones((round(_INDEX_WINDOW_S * sfreq), 2))
        self._phase = 0.0

    @property
    def time_s(self) -> float:
        """The time of the next sample. The first is at 0."""
        return self.n_samples / self.sfreq

    @property
    def attended(self) -> list[Attention]:
        """The planted truth of every cue so far."""
        return self._mind.history

    def header(self, name: str = "bci-simulator") -> Header:
        return Header(
            name, self.sfreq, self.channels, ("microvolts",) * len(self.kinds), self.kinds
        )

    def hear(self, text: str, time_s: float | None = None) -> None:
        """Take a marker, now or at `time_s`. A late one counts from its own time, causally."""
        marker = (self.time_s if time_s is None else time_s, text)
        bisect.insort(self._markers, marker, key=lambda timed: timed[0])

    def read(self, n: int) -> Chunk:
        """The next `n` samples."""
        data, gaze = np.empty((n, len(self.channels)), np.float32), np.empty(n, np.float32)
        done = 0
        while done < n:
            step = min(n - done, _LONGEST_STEP, self._heed_markers())
            data[done : done + step], gaze[done : done + step] = self._step(step)
            done += step
        given = [a for a in self._answers if a.time_s <= self.time_s - 1 / self.sfreq]
        self._answers = self._answers[len(given) :]
        return Chunk(data, gaze, tuple(given))

    def _heed_markers(self) -> int:
        """Act on the markers that are due, and say how many samples may pass before the next."""
        while self._markers:
            time_s, text = self._markers[0]
            if (wait := math.ceil(time_s * self.sfreq - 1e-6) - self.n_samples) > 0:
                return wait
            del self._markers[0]
            self._mind.hear(text, time_s)
            if text.startswith("target/"):
                left, right = self._parietal_uv.mean(axis=0)
                index = 2 * (right - left) / (right + left)
                lead_s = time_s - self.time_s + 1 / self.sfreq
                phase = self._phase + 2 * np.pi * (self.traits.rhythm_hz or 0) * lead_s
                answer = self._observer.answer(text, time_s, self._mind.attending, index, phase)
                bisect.insort(self._answers, answer, key=lambda a: a.time_s)
                self._mind.release(answer.time_s)
        return _LONGEST_STEP

    def _step(self, n: int) -> tuple[np.ndarray, np.ndarray]:
        traits, parietal = self.traits, self.head.parietal
        levels = self._mind.levels((self.n_samples + np.arange(n)) / self.sfreq)
        activity = self._ongoing.take(n)
        self.n_samples += n

        if self.profile.beta_hz:
            beta = _BETA_SIZE * activity.beta * np.exp(levels[:, ATTENTION])
            levels[:, ATTENTION] *= _ALPHA_SHARE
        sizes = activity.bursts * np.exp(levels[:, GAINS]) * np.sqrt(2)
        sizes[:, GAMMA] *= 0.2 + 0.8 * levels[:, SEEING]
        rhythms = activity.carriers * sizes
        if traits.coupling:
            # A lead of a quarter cycle adds nothing to any covariance, so no power changes.
            shares = levels[:, COUPLING]
            followed = activity.carriers[:, ATTENTION] @ (
                parietal / np.linalg.norm(parietal, axis=0)
            )
            own = np.sqrt(np.maximum(1 - np.sum(shares**2, axis=1), 0))
            rhythms[:, FRONTAL] *= own
            rhythms[:, FRONTAL] += 1j * np.sum(shares * followed, axis=1) * sizes[:, FRONTAL]
        recent = np.vstack([self._parietal_uv, np.abs(rhythms[:, ATTENTION] @ parietal)])
        self._parietal_uv = recent[n:]

        phase = np.angle(rhythms[:, RHYTHM])
        self._phase = phase[-1]
        code_uv = traits.code_uv * (1 + traits.phase_depth * np.cos(phase))
        lids = activity.blinks * (1 - levels[:, CLOSED])
        eyes = np.column_stack([levels[:, GAZE], lids])
        sources = np.column_stack([rhythms.real, levels[:, CODES] * code_uv[:, None], eyes])
        if self.profile.beta_hz:
            sources[:, ATTENTION] += beta
        data = activity.noise + sources @ self._patterns
        if self._eog:
            data = np.column_stack([data, eyes @ _EOG + activity.eye_noise[:, 1:]])
        shut = lids + levels[:, CLOSED] > 0.5
        return data, np.where(shut, np.nan, eyes[:, 0] + activity.eye_noise[:, 0])
