"""The unit of the signal. Decisions do not depend on it; displayed amplitudes do."""

import math

import numpy as np

from bci.core.markers.codes import number_in

_MICROVOLTS = {
    **dict.fromkeys(("v", "volt", "volts"), 1e6),
    **dict.fromkeys(("mv", "millivolt", "millivolts"), 1e3),
    **dict.fromkeys(("uv", "μv", "muv", "microv", "microvolt", "microvolts"), 1.0),
    **dict.fromkeys(("nv", "nanovolt", "nanovolts"), 1e-3),
    # MNE-LSL gives the power of ten.
    **{"0": 1e6, "-3": 1e3, "-6": 1.0, "-9": 1e-3},
}
_NAMES = {1e6: "volts", 1e3: "millivolts", 1.0: "microvolts", 1e-3: "nanovolts"}

#: Scalp EEG changes by about this much from sample to sample.
_TYPICAL_STEP_UV = 8.0
#: Line noise on loose electrodes reaches this, which is likelier than a signal in nanovolts.
_NOISY_STEP_UV = 2000.0
#: From below any amplifier's own noise to a swing between the rails of a DC amplifier (±262 mV).
_POSSIBLE_STEP_UV = (0.03, 530_000.0)


def declared_scale(unit: str) -> float | None:
    """Microvolts in one of `unit`, which may be a number of microvolts; None if unknown."""
    unit = unit.strip().casefold()
    scale = _MICROVOLTS.get(unit) or number_in(unit)
    return scale if scale and 0 < scale < math.inf else None


def _typical_step(data: np.ndarray) -> float:
    with np.errstate(invalid="ignore", over="ignore"):
        steps = np.abs(np.diff(data[:20_000].T.astype(float), axis=1))
    sizes = [np.median(moved) for step in steps if len(moved := step[step > 0])]
    return float(np.median(sizes)) if sizes else math.nan


def microvolt_scale(
    declared: str, data: np.ndarray, *, given: bool = False
) -> tuple[float, str | None]:
    """The factor that turns `data` into microvolts, and a sentence if it is inferred or in doubt.

    A unit that the user has `given` always holds; a sender's holds unless it is impossible.
    """
    scale, step = declared_scale(declared), _typical_step(data)
    if not math.isfinite(step):
        return scale or 1.0, None
    if scale is not None:
        step_uv = step * scale
        possible = _POSSIBLE_STEP_UV[0] <= step_uv <= _POSSIBLE_STEP_UV[1]
        if possible and (given or step_uv <= _NOISY_STEP_UV):
            return scale, None
        if possible or given:
            return scale, (
                f"Read in the unit {declared!r}, the EEG changes by {step_uv:.3g} µV from sample "
                "to sample, where a few µV are usual. That unit is kept. Check the electrodes "
                "and the unit."
            )
    inferred = 1000.0 ** round(math.log10(_TYPICAL_STEP_UV / step) / 3)
    if _TYPICAL_STEP_UV < step <= _NOISY_STEP_UV:
        inferred = 1.0
    said = f"is given as {declared!r}, which does not fit" if scale else "is not given"
    unit = _NAMES.get(inferred, f"{inferred:g} µV per count")
    return inferred, (
        f"The EEG's unit {said}; its amplitude suggests {unit}. Decoding does not depend on the "
        "unit, but reported amplitudes do. Set it with --units."
    )


class UnitWatch:
    """Settles a live stream's scale on its first quarter second of signal."""

    def __init__(self, declared: str, sfreq: float, *, given: bool = False) -> None:
        self._declared, self._given = declared, given
        self._n_needed = round(sfreq / 4)
        self._rows: list[np.ndarray] = []
        self.scale = declared_scale(declared) or 1.0
        self.settled = False

    def look(self, data: np.ndarray) -> str | None:
        """See more samples. Returns a sentence when the scale is inferred or in doubt."""
        self._rows += list(data[(np.abs(data) > 0).any(axis=1)][: self._n_needed - len(self._rows)])
        if len(self._rows) < self._n_needed:
            return None
        self.settled = True
        self.scale, text = microvolt_scale(self._declared, np.array(self._rows), given=self._given)
        return text
