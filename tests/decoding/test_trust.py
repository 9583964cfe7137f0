"""The decoder says when its signal or its accuracy no longer fits the model."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from bci import Command, Notice, Trial, Update
from bci.decoding.watches.accuracy import AccuracyWatch
from bci.decoding.watches.signal_fit import SignalFit
from bci.recordings.loading import load_recording
from benchmarks.trust import seconds_of, session
from tests.decoding.mishaps import shift_matrix
from tests.people import STRONG, decode, only, person, strong_model


@cache
def next_day():
    return person(18, day=1, **STRONG)


def mismatches(outputs):
    return [notice for notice in only(Notice, outputs) if notice.kind == "mismatch"]


def swapped(first, second):
    data, columns = next_day().data.copy(), [next_day().channels.index(n) for n in (first, second)]
    data[:, columns] = data[:, columns[::-1]]
    return data


def test_a_sound_next_day_with_a_poor_contact_and_another_reference_gets_no_notice():
    data = next_day().data - next_day().pick(["Cz"]) / 2 - next_day().pick(["Fz"]) / 2
    data[:, 25] += np.random.default_rng(0).normal(0, 60, len(data))
    assert not mismatches(decode(strong_model(), next_day(), data=data))


@pytest.mark.parametrize("pair", [("PO7", "PO8"), ("P3", "P1")])
def test_swapped_electrodes_are_named_within_a_minute_in_any_chunks(pair):
    data = swapped(*pair)
    (notice,) = mismatches(decode(strong_model(), next_day(), data=data))
    assert notice.time_s < 60
    assert set(notice.text.removesuffix(".").split(" of ")[-1].split(", ")) == set(pair)
    cuts = np.sort(np.random.default_rng(0).integers(0, len(data), 300))
    assert mismatches(decode(strong_model(), next_day(), data=data, cuts=cuts)) == [notice]


def test_a_shifted_cap_is_noticed():
    data = next_day().data @ shift_matrix(next_day().channels, 20, np.random.default_rng(0)).T
    notice = mismatches(decode(strong_model(), next_day(), data=data))[0]
    assert notice.time_s < 60 and "shifted" in notice.text


@pytest.mark.parametrize("version", [1, 2])
def test_noise_is_noticed_and_only_an_old_model_goes_on_commanding(version):
    model = strong_model().model_copy(update={"format_version": version})
    data, n_rows = next_day().data.copy(), 35 * 160
    data[:n_rows] = np.random.default_rng(0).normal(0, 10, (n_rows, 32))
    outputs = decode(model, next_day(), data=data, error_rate=0.5)
    first, last = (n for n in only(Notice, outputs) if "noise" in n.text or "fits" in n.text)
    assert (first.kind, last.kind) == ("mismatch", "match") and first.time_s < 20
    during = [o for o in outputs if first.time_s <= getattr(o, "time_s", 0) < last.time_s]
    assert bool(only(Command, during)) == (version == 1)
    assert ("No commands are sent" in first.text) == (version == 2)
    assert all(np.isnan(update.p_right) for update in only(Update, during)) == (version == 2)
    assert only(Command, outputs)[-1].time_s > last.time_s


def test_reversed_cues_are_warned_of_and_change_no_decision():
    other = {"left": "right", "right": "left"}
    cues = tuple(replace(cue, cue=other[cue.cue]) for cue in next_day().cues)
    sound = decode(strong_model(), next_day())
    turned = decode(strong_model(), replace(next_day(), annotations=cues))
    assert not mismatches(sound) and "reversed" in mismatches(turned)[-1].text
    assert only(Command, turned) == only(Command, sound)
    assert [t.p_right for t in only(Trial, turned)] == [t.p_right for t in only(Trial, sound)]


def test_the_accuracy_warning_is_rare_at_the_calibrated_accuracy_and_usual_at_chance():
    rng = np.random.default_rng(0)

    def texts(later):
        watch = AccuracyWatch(rng.binomial(120, 0.8) / 120, 120)
        news = [watch.add(correct=hit) for hit in (rng.random(100) < later).tolist()]
        return " ".join(item[1] for item in news if item)

    assert sum(bool(texts(0.8)) for _ in range(400)) <= 20
    assert sum("at chance" in texts(0.5) for _ in range(100)) >= 85


def test_real_eeg_passes_later_and_its_faults_do_not(shared):
    recording = load_recording(shared / "lateral" / "S012.edf")
    names, rng = recording.channels, np.random.default_rng(0)
    covariance = seconds_of(recording.data[: 100 * 160], names, 160)[0]
    seconds = seconds_of(recording.data[-70 * 160 :], names, 160)[1]
    cases = ("sound", "sound", "pair", "connector", "noise")
    warned = [session(case, names, names, covariance, seconds, rng)[0] for case in cases]
    assert warned == [False, False, True, True, True]


def test_noise_is_called_noise_in_a_dense_cap():
    recording = person(5, cap="128")
    covariance = seconds_of(recording.data, recording.channels, 160)[0]
    watch = SignalFit(recording.channels, covariance, withhold=True)
    noise = np.random.default_rng(0).normal(size=recording.data.shape)
    for alpha, bad in seconds_of(noise, recording.channels, 160)[1]:
        watch.observe(alpha, bad)
    assert watch.withholds
