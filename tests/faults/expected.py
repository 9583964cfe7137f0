"""The right result of each fault that decoding goes on through, from a file or live."""

import numpy as np
import pytest

from bci.core.inputs import ReadOptions
from bci.simulation.faults.signal import EVERY_S, FIRST_S, OUTAGE_S
from tests.faults.person import CODES, SFREQ, SITES

_TROUBLE = ("units", "loss", "rate", "clock", "channels", "error")


def _p(heard):
    return np.array([trial.p_right for trial in heard.trials], float)


def on_time(heard, sound, within_s):
    assert [trial.cue for trial in heard.trials] == [trial.cue for trial in sound.trials]
    expected = [trial.onset_s for trial in sound.trials]
    assert [trial.onset_s for trial in heard.trials] == pytest.approx(expected, abs=within_s)


def same(heard, sound):
    """The same decisions."""
    on_time(heard, sound, 0.5 / SFREQ)
    assert [t.command for t in heard.trials] == [t.command for t in sound.trials]
    np.testing.assert_allclose(_p(heard), _p(sound), atol=0.01)


def alike(heard, sound, within_s=1 / SFREQ):
    """Cues on their samples, a p_right that never breaks off, and nearly the same decisions."""
    on_time(heard, sound, within_s)
    assert np.isfinite(heard.p_right(2)).all()
    assert np.abs(_p(heard) - _p(sound)).mean() < 0.05
    assert len(heard.commands) >= 0.9 * len(sound.commands)


def roughly_timed(heard, sound):
    """With no stamp to go by, a cue is as exact as the chunk that it arrives with."""
    alike(heard, sound, within_s=0.25)


def evened_out(heard, sound):
    """Onsets count from the first sample, whose own stamp is a burst late. Cues are not."""
    shifts_s = [a.onset_s - b.onset_s for a, b in zip(heard.trials, sound.trials, strict=True)]
    assert np.ptp(shifts_s) < 0.02
    alike(heard, sound, within_s=0.52)
    assert np.abs(_p(heard) - _p(sound)).mean() < 0.01


def carried_on(heard, sound):
    """A telling channel is gone, so probabilities differ, but the commands are still right."""
    on_time(heard, sound, 0.5 / SFREQ)
    assert np.isfinite(heard.p_right(2)).all()
    assert sum(trial.side == trial.cue for trial in heard.trials) >= 26
    # Near coin tosses give no command; the commands given keep to the default error rate.
    correct = [trial.command == trial.cue for trial in heard.trials if trial.command]
    assert len(correct) > len(heard.trials) / 2 and np.mean(correct) >= 0.8


def paused(heard, sound):
    """No probability and no command in each outage, and all as before soon after it."""
    on_time(heard, sound, 1 / SFREQ)
    for start_s in np.arange(FIRST_S, 100, EVERY_S):
        end_s = start_s + OUTAGE_S
        during = heard.p_right(start_s + 0.5, end_s)
        assert len(during) > 100 and np.isnan(during).all()
        assert not [c for c in heard.commands if start_s + 0.5 < c.time_s < end_s]
        assert np.isfinite(heard.p_right(end_s + 1.5, start_s + EVERY_S - 0.1)).all()
    clear = np.array([4 < (t.onset_s - FIRST_S) % EVERY_S < 17 for t in sound.trials])
    assert np.abs(_p(heard) - _p(sound))[clear].mean() < 0.05


_NAMED, _CODED = {"channels": SITES}, {"events": CODES}

#: Fault -> the check, the kinds of trouble that are told (and no others), and the user's options.
_EXPECTED = {
    "volts": (same, (), {}),
    "millivolts": (same, (), {}),
    "micro-sign": (same, (), {}),
    "power-of-ten": (same, (), {}),
    "no-unit": (same, ("units",), {}),
    "wrong-unit": (same, ("units",), {}),
    "int16": (same, ("units",), {}),
    "int32": (same, ("units",), {}),
    "offset": (same, (), {}),
    "odd-labels": (same, (), {}),
    "no-labels": (same, ("units",), _NAMED),
    "few-labels": (same, ("units",), _NAMED),
    "repeated-labels": (same, (), _NAMED),
    "reordered": (same, (), {}),
    "extra-columns": (same, (), {}),
    "slow-rate": (alike, (), {}),
    "drift": (alike, (), {}),
    "half-rate": (same, (), {"sfreq": SFREQ}),
    "double-rate": (same, (), {"sfreq": SFREQ}),
    "unix-time": (roughly_timed, ("clock",), {}),
    "clock-jump": (same, ("clock",), {}),
    "clock-reset": (same, ("clock",), {}),
    "bursts": (evened_out, (), {}),
    "dropped-packets": (alike, ("loss",), {}),
    "dropout": (paused, ("loss",), {}),
    "repeated-chunks": (same, (), {}),
    "swapped-chunks": (alike, ("loss",), {}),
    "nan": (alike, (), {}),
    "zeros": (paused, (), {}),
    "flat": (carried_on, ("channels",), {}),
    "railed": (carried_on, ("channels",), {}),
    "shared-id": (same, (), {}),
    "restart": (paused, ("loss",), {}),
    "integer-markers": (same, (), _CODED),
    "trigger-channel": (alike, (), _CODED),
    "one-hot": (same, (), _CODED),
    "brainvision-markers": (same, (), _CODED),
    "marker-rate": (same, (), {}),
    "late-markers": (same, (), {}),
    "empty-markers": (same, (), {}),
    "latin-1-markers": (same, (), {}),
}
SURVIVED = tuple(_EXPECTED)


def options_for(fault):
    return ReadOptions(**_EXPECTED[fault][2])


def assert_right_result(fault, heard, sound):
    check, told, _ = _EXPECTED[fault]
    assert {kind for kind in _TROUBLE if heard.notices(kind)} == set(told)
    check(heard, sound)
