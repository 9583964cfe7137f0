"""Watches, without labels, whether the signal still fits the model."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from bci.decoding.watches.pattern import MIN_CHANNELS, CalibrationPattern, Finding, poor_contacts

#: The signal is judged after each block of this many seconds.
_BLOCK_S = 5
#: Noise shows in the last two blocks. Misplaced electrodes take four to six.
_NOISE_BLOCKS, _LEAST_BLOCKS, _MOST_BLOCKS = 2, 4, 6
#: So many judgements in a row must agree before anything is said.
_AGREEING = {"noise": 2, "misplaced": 3, "sound": 3}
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


class SignalFit:
    """Takes a second of alpha at a time. `warning` stands for as long as the fault does."""

    def __init__(self, names: Sequence[str], covariance: np.ndarray, *, withhold: bool) -> None:
        self._names, self._covariance, self._withhold = names, covariance, withhold
        self._blocks: deque[np.ndarray] = deque(maxlen=_MOST_BLOCKS)
        #: The channels that were bad at any time in each block.
        self._bad: deque[np.ndarray] = deque(maxlen=_MOST_BLOCKS)
        self._n_seconds = 0
        self._expected: tuple[bytes, CalibrationPattern] | None = None
        self._state = self._last = "sound"
        self._n_agreeing = 0
        self.warning: str | None = None
        #: Whether no command should be given now.
        self.withholds = False
        #: The kind and text of a notice that is yet to be given.
        self.news: tuple[str, str] | None = None

    def observe(self, alpha: np.ndarray, bad: np.ndarray) -> None:
        """Take a second's alpha (n_rows, n_eeg) as recorded, and which channels are bad."""
        if not len(alpha) or np.count_nonzero(~bad) < MIN_CHANNELS:
            return
        alpha = np.where(bad, 0.0, alpha - alpha[:, ~bad].mean(axis=1, keepdims=True))
        # Every second counts alike, however strong its alpha or its artifacts.
        if not (power := np.vdot(alpha, alpha)) > 0:
            return
        if self._n_seconds % _BLOCK_S == 0:
            self._blocks.append(np.zeros_like(self._covariance))
            self._bad.append(bad.copy())
        self._blocks[-1] += alpha.T @ alpha / power
        self._bad[-1] |= bad
        self._n_seconds += 1
        if self._n_seconds % _BLOCK_S == 0 and len(self._blocks) >= _NOISE_BLOCKS:
            self._judge(~np.any(self._bad, axis=0))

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
        elif self._state == "noise":
            self._conclude("sound", None)
            # What is left of the noise must not pass for misplaced electrodes.
            while len(self._blocks) > _NOISE_BLOCKS:
                self._blocks.popleft()
                self._bad.popleft()
        elif len(blocks) >= _LEAST_BLOCKS:
            finding = expected.misplacement(np.sum(blocks, axis=0)[among])
            self._conclude("misplaced" if finding else "sound", finding)

    def _conclude(self, state: str, finding: Finding | None) -> None:
        self._n_agreeing = self._n_agreeing + 1 if state == self._last else 1
        self._last = state
        if state == self._state or self._n_agreeing < _AGREEING[state]:
            return
        self._state, self.withholds = state, self._withhold and state == "noise"
        if finding is None:
            self.warning, self.news = None, ("match", _FITS_AGAIN)
            return
        names = finding.channels
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        text = _TEXTS[finding.fault].format(", ".join(names[:_MOST_NAMED]) + more)
        self.warning = text + (" No commands are sent while this lasts." if self.withholds else "")
        self.news = "mismatch", self.warning
