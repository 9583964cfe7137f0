"""Streams and files under the column names that acquisition programs give them."""

import numpy as np
import pytest

from bci.conditioning.layout import Layout
from bci.conditioning.units import UnitWatch, microvolt_scale
from bci.core.inputs import Header, ReadOptions

CAP = [f"{bank}{number}" for bank in "AB" for number in range(1, 33)]


def layout(labels, wanted=(), **options):
    """As most senders do, this one declares every column EEG."""
    header = Header("amp", 250.0, tuple(labels), ("uV",) * len(labels), ("EEG",) * len(labels))
    return Layout.of(header, ReadOptions(**options), wanted)


@pytest.mark.parametrize(
    ("labels", "triggers"),
    [
        ("Timestamp Counter Interpolate O1 O2 HardwareMarker Markers", ["Markers"]),
        ("COUNTER INTERPOLATED O1 O2 RAW_CQ GYROX MARKER SYNC CQ_O1 CQ_CMS", ["MARKER"]),
        (
            "TIME_STAMP_s O1 O2 MarkerIndex MarkerType MarkerValueInt MARKER_HARDWARE EQ_O1",
            ["MarkerValueInt"],
        ),
        ("O1 O2 triggerStream", ["triggerStream"]),
        ("O1 O2 x_dir y_dir z_dir Markers", ["Markers"]),
        ("Trig1 O1 O2 EX1 EX2 AUX1 AIB1", ["Trig1"]),
    ],
)
def test_a_programs_own_columns_are_no_eeg(labels, triggers):
    found = layout(labels.split())
    assert found.eeg == ("O1", "O2")
    assert [labels.split()[i] for i in found.triggers] == triggers


def test_biosemis_spare_inputs_are_named_and_are_eeg_only_if_asked_for_or_alone():
    labels = [*CAP, "EXG1", "EXG2", "Status"]
    assert layout(labels).eeg == tuple(CAP) and "EXG1, EXG2" in next(layout(labels).notes())
    assert layout(labels, wanted=["exg2"]).eeg == (*CAP, "EXG2")
    assert layout(labels, channels=(*CAP, "EXG1", "-")).eeg == (*CAP, "EXG1")
    assert layout(labels[-3:]).eeg == ("EXG1", "EXG2")


def test_a_model_finds_its_channels_under_the_labels_that_it_knows():
    labels = ["Alpha_TP9", "RAW_TP9", "RAW_TP10"]
    assert layout(labels).eeg == ("TP9", "TP10")
    assert layout(labels, wanted=labels).eeg == tuple(labels)


def test_an_unknown_column_beside_electrodes_is_named_and_is_eeg_only_if_asked_for():
    labels = ["O1", "score", "O2", "Ch9", ""]
    assert layout(labels).eeg == ("O1", "O2", "column 5")
    assert "score, Ch9" in next(layout(labels).notes())
    for asked in ({"wanted": ["score"]}, {"named": ("Score",)}):
        assert layout(labels, **asked).eeg == ("O1", "score", "O2", "column 5")
    assert layout(labels, channels=("O1", "a", "O2", "-", "b")).eeg == ("O1", "a", "O2", "b")


@pytest.mark.parametrize(
    "labels", [CAP, ["E1", "E2", "E3", "O1", "O2"], ["left", "right", "Cz"], ["O1", "O2", "CB1"]]
)
def test_a_cap_with_names_of_its_own_stays_whole(labels):
    assert layout(labels).eeg == tuple(labels) and not list(layout(labels).notes())


def signal(step):
    """Rises and falls by `step` from each sample to the next."""
    return np.tile([[0.0, 0.0], [step, step]], (100, 1)) - step / 2


@pytest.mark.parametrize("step_uv", [0.05, 900, 30_000, 375_000])
@pytest.mark.parametrize(("unit", "scale"), [("uV", 1), ("V", 1e6)])
def test_a_quiet_loud_or_railed_signal_keeps_its_declared_unit(step_uv, unit, scale):
    found, text = microvolt_scale(unit, signal(step_uv / scale))
    assert found == scale and (text is not None) == (step_uv > 2000)


def test_a_loud_signal_without_a_unit_is_still_in_microvolts():
    assert microvolt_scale("", signal(900))[0] == 1


@pytest.mark.parametrize("step", [1e-5, 1e7])
def test_the_users_unit_holds_even_where_it_is_impossible(step):
    watch = UnitWatch("uV", 250, given=True)
    assert "is kept" in watch.look(signal(step)) and watch.scale == 1
    assert microvolt_scale("uV", signal(step))[0] != 1
