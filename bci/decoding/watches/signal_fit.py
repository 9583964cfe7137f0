"""Watches, without labels, whether the signal still fits the model."""

import math
from collections import deque
from collections.abc import Sequence
from typing import Literal

import numpy as np

from bci.decoding.stored import Stored
from bci.decoding.watches.pattern import (
    MIN_CHANNELS,
    CalibrationPattern,
    Finding,
    pair_correlations,
    poor_contacts,
)

#: The signal is judged after each block of this many seconds.
_BLOCK_S = 5
#: Noise shows in the last two blocks. Misplaced electrodes take four to six.
_NOISE_BLOCKS, _LEAST_BLOCKS, _MOST_BLOCKS = 2, 4, 6
#: So many judgements in a row must agree before anything is said.
_AGREEING = {"noise": 2, "misplaced": 3, "sound": 3}
#: Two seconds of EEG share their correlations between channels, and two of noise do not. The
#: mean product of the two is held to this limit, and to this share of calibration's if that is
#: less. Small caps average over more seconds, up to this many pairs of channels. All three are
#: from `benchmarks/trust.py`.
_SHARED, _SHARE_OF_CALIBRATION, _LEAST_PAIRS = 0.025, 0.2, 21
#: With four channels too many sound seconds would be doubted: 39 of 11,124, against 19 with six.
_MIN_FOR_SECONDS = 5
_MOST_NAMED = 16
_FITS_AGAIN = "The signal fits the model again."
_TEXTS = {
    "noise": "The signal looks like noise, not EEG, on all channels ({}). Check the cap's "
    "connector, the reference and the ground, and that this is the participant's stream.",
    "swap": "The signal no longer fits the model: electrodes seem swapped. Check the leads and "
    "names of {}.",
    "mirror": "The signal no longer fits the model: left and right seem reversed, as with a "
    "mirrored cap. Check the leads and names of {}.",
    "shift": "The signal no longer fits the model: the cap seems shifted, or is on another "
    "participant. The change is largest at {}. Measure the cap's position, or recalibrate.",
    "unlike": "The signal no longer fits the model, most clearly at {}. Check the cap, the order "
    "of the channels and whose model this is, or recalibrate.",
}


_State = Literal["sound", "noise", "misplaced"]


class Standing(Stored):
    """What has been concluded so far. It holds for any model, whatever its channels and band."""

    state: _State = "sound"
    warning: str | None = None
    #: The newest judgement, and how many in a row have agreed with it.
    last: _State = "sound"
    n_agreeing: int = 0
    #: Whether the last second looked like noise, which is too little to warn of.
    suspect: bool = False


class SignalFit:
    """Takes a second of alpha at a time. `warning` stands for as long as the fault does."""

    def __init__(self, names: Sequence[str], covariance: np.ndarray, *, withhold: bool) -> None:
        self._names, self._covariance, self._withhold = names, covariance, withhold
        self._blocks: deque[np.ndarray] = deque(maxlen=_MOST_BLOCKS)
        #: The channels that were bad at any time in each block.
        self._bad: deque[np.ndarray] = deque(maxlen=_MOST_BLOCKS)
        self._n_seconds = 0
        self._expected: tuple[bytes, CalibrationPattern] | None = None
        self._last_second: np.ndarray | None = None
        self._shared: deque[float] = deque(maxlen=_LEAST_PAIRS)
        self.standing = Standing()
        #: The kind and text of a notice that is yet to be given.
        self.news: tuple[str, str] | None = None

    @property
    def warning(self) -> str | None:
        return self.standing.warning

    @property
    def withholds(self) -> bool:
        """Whether the signal has been called noise, so that no command should be given."""
        return self._withhold and self.standing.state == "noise"

    @property
    def doubts(self) -> bool:
        """The same, or whether the last second looked like noise."""
        return self.withholds or (self._withhold and self.standing.suspect)

    def resume(self, standing: Standing) -> None:
        """Go on from another watch, unless this one has too few channels ever to clear a doubt."""
        self.standing = standing if len(self._names) >= MIN_CHANNELS else Standing()

    def observe(self, alpha: np.ndarray, bad: np.ndarray) -> None:
        """Take a second's alpha (n_rows, n_eeg) as recorded, and which channels are bad."""
        before, self._last_second = self._last_second, None
        if np.count_nonzero(~bad) < _MIN_FOR_SECONDS:
            self._suspect(False)
        if not len(alpha) or np.count_nonzero(~bad) < MIN_CHANNELS:
            return
        alpha = np.where(bad, 0.0, alpha - alpha[:, ~bad].mean(axis=1, keepdims=True))
        # Every second counts alike, however strong its alpha or its artifacts.
        if not (power := np.vdot(alpha, alpha)) > 0:
            return
        second = self._last_second = alpha.T @ alpha / power
        if before is not None:
            self._compare_seconds(before, second, ~bad & (np.diag(before) > 0))
        if self._n_seconds % _BLOCK_S == 0:
            self._blocks.append(np.zeros_like(self._covariance))
            self._bad.append(bad.copy())
        self._blocks[-1] += second
        self._bad[-1] |= bad
        self._n_seconds += 1
        if self._n_seconds % _BLOCK_S == 0 and len(self._blocks) >= _NOISE_BLOCKS:
            self._judge(~np.any(self._bad, axis=0))

    def _suspect(self, suspect: bool) -> None:
        if suspect != self.standing.suspect:
            self.standing = self.standing.model_copy(update={"suspect": suspect})

    def _compare_seconds(self, before: np.ndarray, now: np.ndarray, good: np.ndarray) -> None:
        if (n_good := np.count_nonzero(good)) < _MIN_FOR_SECONDS:
            return
        among = np.ix_(good, good)
        products = pair_correlations(before[among]) * pair_correlations(now[among])
        self._shared.append(float(products.mean()))
        n_seconds = math.ceil(_LEAST_PAIRS / math.comb(n_good, 2))
        if len(recent := list(self._shared)[-n_seconds:]) < n_seconds:
            return
        if (shared := sum(recent) / n_seconds) >= _SHARED:
            self._suspect(False)
        else:
            usual = np.mean(pair_correlations(self._covariance[among]) ** 2)
            self._suspect(bool(shared < _SHARE_OF_CALIBRATION * usual))

    def _judge(self, good: np.ndarray) -> None:
        if np.count_nonzero(good) < MIN_CHANNELS:
            return
        among, blocks = np.ix_(good, good), list(self._blocks)
        good[good] = ~poor_contacts(np.sum(blocks, axis=0)[among], self._covariance[among])
        if np.count_nonzero(good) < MIN_CHANNELS:
            return
        among = np.ix_(good, good)
        if self._expected is None or self._expected[0] != good.tobytes():
            names = [name for name, is_good in zip(self._names, good, strict=True) if is_good]
            self._expected = good.tobytes(), CalibrationPattern(names, self._covariance[among])
        expected = self._expected[1]
        if finding := expected.noise(np.sum(blocks[-_NOISE_BLOCKS:], axis=0)[among]):
            self._conclude("noise", finding)
        elif self.standing.state == "noise":
            self._conclude("sound", None)
            # What is left of the noise must not pass for misplaced electrodes.
            while len(self._blocks) > _NOISE_BLOCKS:
                self._blocks.popleft()
                self._bad.popleft()
        elif len(blocks) >= _LEAST_BLOCKS:
            finding = expected.misplacement(np.sum(blocks, axis=0)[among])
            self._conclude("misplaced" if finding else "sound", finding)

    def _conclude(self, state: _State, finding: Finding | None) -> None:
        was = self.standing
        n_agreeing = was.n_agreeing + 1 if state == was.last else 1
        held, warning = was.state, was.warning
        if state != held and n_agreeing >= _AGREEING[state]:
            held, warning = state, self._text(finding) if finding else None
            self.news = ("mismatch", warning) if warning else ("match", _FITS_AGAIN)
        self.standing = Standing(
            state=held, warning=warning, last=state, n_agreeing=n_agreeing, suspect=was.suspect
        )

    def _text(self, finding: Finding) -> str:
        names = finding.channels
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        text = _TEXTS[finding.fault].format(", ".join(names[:_MOST_NAMED]) + more)
        if self._withhold and finding.fault == "noise":
            text += " No commands are sent while this lasts."
        return text
