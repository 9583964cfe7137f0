"""Trigger channels as amplifiers deliver them, made in plain NumPy."""

import numpy as np
import pytest
from scipy import signal

from bci.conditioning.triggers import TriggerLines
from bci.core.inputs import Marker
from bci.core.markers.names import parse_events

SFREQ = 250
PLANTED = [(200 + 300 * i, code) for i, code in enumerate([1, 2, 3, 3, 2, 1, 7, 1])]


def line(rest=0, width=3, add=True):
    words = np.full(2800, rest, float)
    for at, code in PLANTED:
        words[at : at + width] = code + rest * add
    return words


def read(words, label="Trigger", cuts=(), events=None):
    """The pulses as (sample, code), and the notices."""
    words = np.asarray(words).reshape(len(words), -1)
    lines = TriggerLines([label] * words.shape[1], SFREQ, events and parse_events(events))
    parts = zip(np.split(words, cuts), np.split(np.arange(len(words)), cuts), strict=True)
    found = [item for part, rows in parts for item in lines.push(part, rows.tolist())]
    found += lines.finish()
    pulses = [(item.stamp, float(item.text)) for item in found if isinstance(item, Marker)]
    return pulses, " ".join(item for item in found if isinstance(item, str))


@pytest.mark.parametrize("width", [1, 2, 50])
@pytest.mark.parametrize(
    ("label", "rest", "add"),
    [
        *(("Trigger", rest, True) for rest in (0, 8, 128, 65280, 0x1230)),
        *(("Trigger", rest, False) for rest in (-1, 255, 65535, 99)),
        ("Status", 2**20 + 65280, True),
        ("Trig1", -8192000, True),
    ],
)
def test_codes_are_found_at_their_first_sample_whatever_the_resting_word(label, rest, add, width):
    assert read(line(rest, width, add), label)[0] == PLANTED


def test_a_high_byte_is_masked_while_the_low_byte_rests_high():
    assert read(np.where(line() > 0, line() + 65280, 65535), "Status")[0] == PLANTED


def test_biosemis_state_bits_make_no_marker():
    words = line(2**20)
    words[1000:] += 2**16
    assert read(words, "Status") == (PLANTED, "")


def test_lines_that_pass_through_other_codes_or_bounce_give_one_pulse():
    words = line(width=10)
    for at, code in PLANTED:
        words[[at, at + 4, at + 10]] = code ^ 4, 0, code | 8
    assert read(words) == (PLANTED, "")


def test_one_sample_pulses_count_side_by_side_and_at_the_very_end():
    assert read([-1] * 20 + [1, 2, -1, 1, -1, 2])[0] == [(20, 1), (21, 2), (23, 1), (25, 2)]


@pytest.mark.parametrize("events", [None, "left=1,right=2"])
def test_a_line_that_holds_each_code_until_the_next_is_not_masked(events):
    codes = [1, 3, 1, 2, 3, 2]
    assert read(np.repeat(codes, 500), events=events)[0] == list(
        zip(range(0, 3000, 500), codes, strict=True)
    )


def test_a_recording_may_begin_inside_a_pulse():
    assert read(line()[201:])[0] == [(max(at - 201, 0), code) for at, code in PLANTED]
    assert read(line(128)[201:])[0] == [(at - 201, code) for at, code in PLANTED[1:]]


def test_the_resting_word_may_settle_after_the_first_samples():
    words = line(65280)
    words[:2] = 0
    assert read(words, "Status")[0] == [(2, 65280), *PLANTED]


def test_whole_words_given_as_codes_stay_whole():
    pulses, _ = read(line(768), events="left=769,right=770")
    assert [code for _, code in pulses] == [769, 770, 3, 3, 770, 769, 7, 769]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["volts", "counts", "photodiode", "sine"])
def test_an_analogue_channel_gives_no_marker_and_is_named(kind, seed):
    noise = np.random.default_rng(seed).normal(size=2800)
    words = {
        "volts": noise * 1e-5,
        "counts": (noise * 20).round(),
        "photodiode": (500 + 300 * (line(width=50) > 0) + 2 * noise).round(),
        "sine": (1000 * np.sin(seed + np.arange(2800) / 20)).round(),
    }[kind]
    pulses, notices = read(words)
    assert not pulses and notices.count("'Trigger' varies like an analogue signal") == 1


def test_a_digital_line_recovers_from_a_burst_of_noise():
    words = line()
    words[20:60] = np.random.default_rng(0).integers(1, 255, 40)
    assert read(words)[0] == PLANTED


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_biosemis_resampled_status_word_is_named(dtype):
    words = signal.resample_poly(np.repeat(line(), 8), 1, 8) - 8192000
    pulses, notices = read(words.astype(dtype), "Trig1")
    assert not pulses and "turn resampling off" in notices


def test_pulses_do_not_depend_on_chunking():
    rng, n_pulses = np.random.default_rng(0), 0
    for _ in range(150):
        columns = []
        for rest in rng.choice([0, -1, 5, 255, 65280], 2):
            values = rng.choice([rest, rest, rest, 0, 1, 2, rest + 1, 0.5, np.nan], 60)
            runs = rng.choice([1, 1, 1, 2, 3, 9, 140], 60)
            columns.append(np.resize(np.repeat(values, runs), 1000))
        words = np.column_stack(columns)
        whole = read(words)
        assert read(words, cuts=np.sort(rng.integers(0, 1000, rng.integers(1, 300)))) == whole
        n_pulses += len(whole[0])
    assert n_pulses > 1000
