"""Compares today's alpha covariance with calibration's, to find what became of the electrodes.

Covariances are compared as partial correlations under the average reference. These say which
channels are neighbours, and hardly change with gains, the reference or the strength of alpha.
Swaps and shifts are found by asking whether undoing one makes the two fit better, so a change
that no misplaced electrode explains raises no alarm. `benchmarks/trust.py` measures the limits.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bci.core import electrodes

#: With fewer channels, a sound cap cannot be told from one with that fault.
MIN_CHANNELS, _MIN_FOR_SWAPS, _MIN_FOR_SHIFTS = 4, 6, 24
_SMALL_CAP = 12
#: Added to the correlations' diagonal, so that the electrodes' own noise counts for little.
_RIDGE = 0.15
#: Noise has channels this independent, on a scale to 1, and this many times calibration's.
_NOISE, _DENSE_NOISE, _NOISE_RATIO = 0.85, 0.3, 1.2
#: A poor contact has this many times the noise of the worst channel at calibration.
_POOR = 2.0
#: Undoing a swap must mend this share of the two channels' pattern, in small and large caps.
_SWAP_SMALL, _SWAP_LARGE = 0.07, 0.11
#: Undoing a shift, or a connector's fault, must leave at most this share of the misfit.
_SHIFT, _CONNECTOR = 0.9, 0.5
#: The same for a mirroring, in small and large caps.
_MIRROR_SMALL, _MIRROR_LARGE = 0.55, 0.8
#: Patterns that correlate less than this have nothing in common, whatever the cause.
_UNLIKE = 0.45
#: The distance between neighbours of the 10-10 system.
_SHIFT_RAD = np.radians(18)


@dataclass(frozen=True, slots=True)
class Finding:
    """A likely fault, and the channels that show it most, the worst first."""

    fault: Literal["noise", "swap", "mirror", "shift", "unlike"]
    channels: tuple[str, ...]


def _average_referenced(covariance: np.ndarray) -> np.ndarray:
    centred = covariance - covariance.mean(axis=0)
    return np.asarray(centred - centred.mean(axis=1, keepdims=True))


def _own_power(covariance: np.ndarray) -> np.ndarray:
    """Each channel's power that the others do not predict, against the median channel's."""
    centred = _average_referenced(covariance)
    usual = np.median(np.diag(centred)) + 1e-12 * np.trace(covariance) + 1e-100
    own = 1 / np.diag(np.linalg.inv(centred / usual + 1 + 0.01 * np.eye(len(centred))))
    return np.asarray(own / np.median(own))


def poor_contacts(covariance: np.ndarray, calibration: np.ndarray) -> np.ndarray:
    """The few channels with far more noise of their own than any had at calibration.

    They would spoil the average reference. No exchange of channels can make one.
    """
    own = _own_power(covariance)
    last_sound = np.sort(own)[-2 - len(own) // 8]
    return np.asarray(own > max(_POOR * _own_power(calibration).max(), last_sound))


def _correlations(covariance: np.ndarray) -> np.ndarray:
    centred = _average_referenced(covariance)
    power = np.diag(centred)
    size = np.sqrt(np.maximum(power, 1e-9 * power.max()) + 1e-300)
    return np.asarray(centred / size / size[:, None])


def pair_correlations(covariance: np.ndarray) -> np.ndarray:
    """The correlation of each pair of channels, less what the average reference gives noise."""
    n_channels = len(covariance)
    return _correlations(covariance)[~np.eye(n_channels, dtype=bool)] + 1 / (n_channels - 1)


def _pattern(covariance: np.ndarray) -> np.ndarray:
    precision = np.linalg.inv(_correlations(covariance) + _RIDGE * np.eye(len(covariance)))
    size = np.sqrt(np.diag(precision))
    return np.asarray(np.eye(len(size)) - precision / size / size[:, None])


def _independence(covariance: np.ndarray) -> float:
    """The geometric over the arithmetic mean of the eigenvalues, less the reference's zero."""
    values = np.linalg.eigvalsh(_correlations(covariance))[1:].clip(0) + 0.02
    return float(np.exp(np.log(values).mean()) / values.mean())


def _shifts(sites: np.ndarray) -> list[np.ndarray]:
    """Matrices that interpolate the channels of a cap turned each way about each axis."""

    def kernel(places: np.ndarray) -> np.ndarray:
        distance = 2 * np.sqrt((2 - 2 * places @ sites.T).clip(0))
        # Matérn's kernel, with a constant for what all channels have in common.
        return np.asarray((1 + distance) * np.exp(-distance) + 10)

    inverse = np.linalg.inv(kernel(sites) + 1e-4 * np.eye(len(sites)))
    matrices = []
    for plane in ([0, 1], [0, 2], [1, 2]):
        for angle in (-_SHIFT_RAD, _SHIFT_RAD):
            cos, sin, turned = np.cos(angle), np.sin(angle), sites.copy()
            turned[:, plane] = sites[:, plane] @ [[cos, sin], [-sin, cos]]
            matrices.append(kernel(turned) @ inverse)
    return matrices


class CalibrationPattern:
    """What the covariance of these channels should look like, and would with the cap shifted."""

    def __init__(self, names: Sequence[str], covariance: np.ndarray) -> None:
        self._names = names = list(names)
        self._pattern, self._independence = _pattern(covariance), _independence(covariance)
        large = len(names) > _SMALL_CAP
        self._swap_limit = _SWAP_LARGE if large else _SWAP_SMALL
        self._mirror_limit = _MIRROR_LARGE if large else _MIRROR_SMALL
        mirrors = [m if (m := electrodes.mirror(name)) in names else name for name in names]
        self._mirrored = [names.index(name) for name in mirrors]
        sited = electrodes.sited(names)
        self._sited = np.ix_(*[[names.index(name) for name in sited]] * 2)
        self._shifted: list[np.ndarray] = []
        if len(sited) >= _MIN_FOR_SHIFTS:
            known = covariance[self._sited]
            moves = [np.eye(len(sited)), *_shifts(electrodes.positions(sited))]
            self._shifted = [_pattern(move @ known @ move.T) for move in moves]

    def noise(self, covariance: np.ndarray) -> Finding | None:
        """Whether the channels have lost the likeness that volume conduction gives them."""
        # In a dense cap even noise seems correlated over a few seconds, though far less than EEG.
        limit = min(_NOISE, _DENSE_NOISE + 2 * self._independence)
        if _independence(covariance) > max(limit, _NOISE_RATIO * self._independence):
            return Finding("noise", tuple(self._names))
        return None

    def misplacement(self, covariance: np.ndarray) -> Finding | None:
        """Whether electrodes seem to be elsewhere than at calibration."""
        if len(self._names) < _MIN_FOR_SWAPS:
            return None
        now, then = _pattern(covariance), self._pattern
        misfit = np.square(now - then).sum(axis=1)
        worst = np.argsort(-misfit).tolist()
        order = self._unswapped(now)
        left, mirror_left = (
            np.square(now[np.ix_(o, o)] - then).sum() for o in (order, self._mirrored)
        )
        if mirror_left < min(self._mirror_limit * misfit.sum(), left):
            return Finding("mirror", self._named([i for i in worst if self._mirrored[i] != i]))
        order = self._replugged(now, misfit, left) or order
        if self._shifted:
            sited = _pattern(covariance[self._sited])
            in_place, *shifted = (np.square(sited - other).sum() for other in self._shifted)
            left = np.square(now[np.ix_(order, order)] - then).sum()
            if min(shifted) < _SHIFT * in_place and min(shifted) / in_place < left / misfit.sum():
                return Finding("shift", self._named(worst[:6]))
        if swapped := [i for i in worst if order[i] != i]:
            return Finding("swap", self._named(swapped))
        if np.vdot(now, then) < _UNLIKE * np.linalg.norm(now) * np.linalg.norm(then):
            return Finding("unlike", self._named(worst[:6]))
        return None

    def _named(self, columns: Sequence[int]) -> tuple[str, ...]:
        return tuple(self._names[column] for column in columns)

    def _replugged(self, now: np.ndarray, misfit: np.ndarray, least: float) -> list[int] | None:
        """The order that undoes eight leads plugged in reversed or one pin off, if it fits best."""
        best = None
        for start in range(0, len(now) - 7, 8):
            rows, block = slice(start, start + 8), list(range(start, start + 8))
            before = np.square(now[rows] - self._pattern[rows])
            for moved in (block[::-1], block[1:] + block[:1], block[-1:] + block[:-1]):
                order = [*range(start), *moved, *range(start + 8, len(now))]
                after = np.square(now.take(moved, 0).take(order, 1) - self._pattern[rows])
                if not after.sum() < _CONNECTOR * before.sum():
                    continue
                # The matrices are symmetric, so entries outside the block change twice.
                change = 2 * (after - before).sum() - (after - before)[:, rows].sum()
                if misfit.sum() + change < least:
                    best, least = order, misfit.sum() + change
        return best

    def _unswapped(self, pattern: np.ndarray) -> list[int]:
        """The order of channels after undoing each clear swap, the clearest first."""
        then, order = self._pattern, list(range(len(pattern)))
        for _ in range(16):
            now = pattern[np.ix_(order, order)]
            match = now @ then
            own = np.diag(match)
            # Both channels must fit better in each other's place, not one alone.
            gains = match - own[:, None] + now * then
            gain = np.where(np.minimum(gains, gains.T) > 0, gains + gains.T, 0.0)
            size = np.square(now).sum(axis=1) + np.square(then).sum(axis=1)
            share = 2 * gain / (size + size[:, None] + 1e-300)
            first, second = divmod(int(share.argmax()), len(order))
            if not share[first, second] > self._swap_limit:
                break
            order[first], order[second] = order[second], order[first]
        return order
