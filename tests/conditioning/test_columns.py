import numpy as np
import pytest

from bci.conditioning.conditioner import Conditioner, PlacedGaze, PlacedMarker, Signal
from bci.conditioning.layout import Layout
from bci.conditioning.units import UnitWatch, declared_scale, microvolt_scale
from bci.core.errors import InputError
from bci.core.inputs import Gaze, Header, Marker, ReadOptions, Samples
from bci.core.limits import MAX_MARKER_CHARS, MAX_MARKERS_PER_S
from bci.simulation import Participant


def header(labels, units=None, types=None):
    blank = ("",) * len(labels)
    return Header("amp", 250.0, tuple(labels), units or blank, types or blank)


def layout(labels, types=None, **options):
    return Layout.of(header(labels, types=types), ReadOptions(**options))


def conditioned(described, data, kind, *markers):
    conditioner = Conditioner(ReadOptions())
    events = [described, Samples(np.array(data), 5 + np.arange(len(data)) / 250), *markers]
    return [item for event in events for item in conditioner.feed(event) if isinstance(item, kind)]


def test_labels_are_standardised_and_other_columns_left_out():
    found = layout(
        ["Counter", "FP1", "Po7.", "EEG O1-REF", "T6", "hEOG", "Accel X", "STI 014", "ECG"]
    )
    assert found.eeg == ("Fp1", "PO7", "O1", "P8")
    assert (found.columns, found.kinds[-1], found.triggers) == ((1, 2, 3, 4, 5), "eog", (7,))


def test_a_declared_type_settles_an_unknown_label():
    found = layout(["E1", "E2", "E3", "E4"], types=("EEG", "EOG", "misc", "stim"))
    assert (found.names, found.kinds, found.triggers) == (("E1", "E2"), ("eeg", "eog"), (3,))


def test_a_repeated_site_is_taken_for_neither_column():
    found = layout(["P7", "T5", "O2", ""])
    assert (found.names, found.repeated) == (("column 1", "column 2", "O2", "column 4"), ("P7",))


@pytest.mark.parametrize(
    ("given", "columns", "names"),
    [
        (("-", "O1", "O2", "-"), (1, 2), ("O1", "O2")),
        (("Pz", "O1", "O2"), (1, 2, 3), ("Pz", "O1", "O2")),
        (("O1", "O2"), (1, 2, 3), ("Fz", "O1", "O2")),
    ],
)
def test_given_names_go_to_all_columns_the_eeg_or_the_unnamed(given, columns, names):
    found = layout(["Counter", "Fz", "", ""], channels=given)
    assert (found.columns, found.names) == (columns, names)


@pytest.mark.parametrize(("labels", "given"), [(["", ""], ("O1",)), (["Counter", "Accel X"], ())])
def test_a_layout_that_cannot_be_known_shows_the_option(labels, given):
    with pytest.raises(InputError, match="--channels"):
        layout(labels, channels=given)


@pytest.mark.parametrize(
    ("scale", "spellings"),
    [
        (1, ["uV", "µV", "μV", " Microvolts", "-6"]),
        (1e3, ["mV", "-3"]),
        (1e6, ["V", "volts", "0"]),
        (0.1, ["0.1"]),
        (None, ["", "counts", "nan", "inf", "-1"]),
    ],
)
def test_each_spelling_of_a_unit_is_read(scale, spellings):
    assert [declared_scale(spelling) for spelling in spellings] == [scale] * len(spellings)


@pytest.mark.parametrize("sfreq", [125, 2048])
@pytest.mark.parametrize("scale", [1e6, 1e3, 1.0])
def test_a_missing_or_wrong_unit_is_inferred_despite_offsets_and_nan(scale, sfreq):
    data = (Participant(cap="openbci", sfreq=sfreq).read(sfreq).data + 75_000.0) / scale
    data[::7, 0], data[:, 1] = np.nan, 0
    for declared in ("", "V" if scale == 1 else "uV"):
        inferred, text = microvolt_scale(declared, data)
        assert inferred == scale and "--units" in text
    assert microvolt_scale(f"{scale:g}", data) == (scale, None)


def test_a_live_unit_is_judged_only_once_there_is_signal():
    watch = UnitWatch("", 250)
    assert watch.look(np.zeros((500, 8))) is None and not watch.settled
    assert "volts" in watch.look(Participant(cap="openbci").read(100).data * 1e-6)
    assert watch.scale == 1e6


def test_channels_in_different_units_come_out_in_one():
    described = header(["O1", "O2", "Pz"], units=("uV", "uV", "mV"))
    (signal,) = conditioned(described, [[1.0, 2.0, 0.003]], Signal)
    np.testing.assert_allclose(signal.data, [[1, 2, 3]])


def test_a_trigger_column_marks_each_new_code_and_ignores_biosemis_state_bits():
    codes = np.array([0, 1, 1, 0, 2, 2, 3, 3]) + 2**20
    placed = conditioned(header(["O1", "Status"]), np.column_stack([range(8), codes]), PlacedMarker)
    assert [(round((p.time - 5) * 250), p.text) for p in placed] == [(1, "1"), (4, "2"), (6, "3")]


def test_a_flood_of_long_markers_is_cut_to_the_limits():
    flood = [Marker("x" * 2 * MAX_MARKER_CHARS, 5.0)] * (2 * MAX_MARKERS_PER_S)
    placed = conditioned(header(["O1"]), [[1.0]], PlacedMarker, *flood)
    assert (len(placed), len(placed[0].text)) == (MAX_MARKERS_PER_S, MAX_MARKER_CHARS)


def test_samples_of_another_width_are_refused():
    with pytest.raises(InputError, match="one column for each channel"):
        conditioned(header(["O1"]), [[1.0, 2.0]], Signal)


def test_gaze_without_a_usable_stamp_is_left_out():
    gaze = Gaze(np.arange(5.0), np.array([np.nan, -1e308, 5.0, 1e308, np.inf]), "eyes")
    (placed,) = conditioned(header(["O1"]), [[1.0]], PlacedGaze, gaze)
    assert (placed.x.tolist(), placed.times.tolist()) == ([2], [5])


def test_gaze_that_comes_before_the_first_sample_is_kept():
    conditioner = Conditioner(ReadOptions())
    gaze, samples = (
        Gaze(np.ones(2), np.array([5.0, 5.1]), "eyes"),
        Samples(np.ones((1, 1)), np.array([5.0])),
    )
    items = [item for event in (header(["O1"]), gaze, samples) for item in conditioner.feed(event)]
    assert [item.times.tolist() for item in items if isinstance(item, PlacedGaze)] == [[5.0, 5.1]]
