"""Undoes changes of the electrodes since calibration, without labels."""

import numpy as np

#: The running covariance forgets over about this many seconds.
_MEMORY_S = 90
#: Gains are held toward 1 as firmly as this many seconds of unchanged signal would hold them.
_PRIOR_STRENGTH_S = 3.0
_GAIN_RANGE = (0.5, 2.0)


def _regularized(covariance: np.ndarray, ridge: float) -> np.ndarray:
    return covariance + np.diag(ridge * np.diag(covariance) + 1e-12)


class Adaptation:
    """Follows the alpha covariance, and gives the gains and interpolation that repair a frame.

    A bad channel is replaced by its best linear prediction from the others. Gains are those that
    make today's covariance likeliest under calibration's: neighbouring electrodes are so alike
    that a wrong gain on one stands out, whereas attention changes whole regions.
    """

    def __init__(self, n_eeg: int, calibration: np.ndarray | None, *, adapt_gains: bool) -> None:
        self._calibration = calibration
        self._adapt_gains = adapt_gains and calibration is not None
        self._running = np.zeros((n_eeg, n_eeg))
        self._seen_s = 0.0
        #: What to multiply each channel by.
        self.gains = np.ones(n_eeg)
        self._precision: tuple[bytes, np.ndarray, np.ndarray] | None = None

    def observe(self, alpha: np.ndarray, seconds: float, bad: np.ndarray) -> None:
        """Take in weighted alpha (n_rows, n_eeg) as recorded, worth this many seconds."""
        if not seconds:
            return
        if bad.any():
            alpha = alpha.copy()
            alpha[:, bad] = (alpha * self.gains) @ self.interpolation(bad) / self.gains[bad]
        keep = 1 - seconds / _MEMORY_S
        self._running = keep * self._running + alpha.T @ alpha
        self._seen_s = keep * self._seen_s + seconds
        if self._adapt_gains and (~bad).sum() >= 2:
            self._fit_gains(~bad)

    def _fit_gains(self, good: np.ndarray) -> None:
        """Newton steps on g'(P∘C)g − 2 Σ k log g, which is least at g = 1 while C is unchanged."""
        assert self._calibration is not None
        block = np.s_[:, :] if good.all() else np.ix_(good, good)
        if self._precision is None or self._precision[0] != good.tobytes():
            then = self._calibration[block]
            precision = np.linalg.inv(_regularized(then, 0.01))
            self._precision = good.tobytes(), precision, (precision * then).sum(axis=1)
        _, precision, pull = self._precision
        now = precision * self._running[block]
        gains = self.gains[good]
        now *= pull.sum() / max(gains @ now @ gains, 1e-300)
        penalty = _PRIOR_STRENGTH_S / self._seen_s
        for _ in range(2):
            slope = now @ gains - pull / gains + penalty * (gains - 1)
            curvature = now + np.diag(np.abs(pull) / gains**2 + penalty)
            gains = (gains - np.linalg.solve(curvature, slope)).clip(*_GAIN_RANGE)
        self.gains[good] = gains / np.exp(np.log(gains).mean())

    def interpolation(self, bad: np.ndarray) -> np.ndarray:
        """The matrix (n_eeg, n_bad) that predicts the bad channels from the others."""
        matrix = np.zeros((len(bad), np.count_nonzero(bad)))
        if matrix.size:
            known = self._running if self._calibration is None else self._calibration
            among = _regularized(known[np.ix_(~bad, ~bad)], 1e-3)
            matrix[~bad] = np.linalg.solve(among, known[np.ix_(~bad, bad)])
        return matrix
