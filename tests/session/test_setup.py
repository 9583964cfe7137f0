"""What is worked out before a session starts, for the form and the command line alike."""

import json
from dataclasses import replace
from pathlib import Path

import mne
import pytest
from brainflow.board_shim import BoardIds, BoardShim

from bci.cli.session import command
from bci.core import electrodes
from bci.core.errors import InputError
from bci.core.inputs import Header, ReadOptions
from bci.decoding.model import load_model
from bci.display.screens import Screen
from bci.display.setup.content import NEW, RESUME, Entries, Review, common_caps
from bci.display.setup.form import Form
from bci.display.view import Choice
from bci.session.protocol import Amplifier, Protocol
from bci.session.record.folder import Folder
from bci.session.setup.ownership import other_owner
from bci.session.setup.preflight import check_cap, screen_problems
from bci.session.setup.request import Request, set_up
from bci.session.setup.review import LAST_ENTRIES, LAST_SETTINGS, Reviewer
from paradigms.plan.duration import schedule
from paradigms.settings.plausible import implausible
from paradigms.settings.toml import PRESETS, changed, load_settings, preset, settings_text
from tests.display.drawing import application
from tests.session.driver import session_with_model
from tests.support import ROOT

SCREENS = [Screen("A", (1920, 1080), (0, 0, 1920, 1080))] * 2
FILLED = Entries(participant="P01", width_cm="53", distance_cm="57")


def reviewer(out, task=None, model=None):
    return Reviewer(Request(None, out, Protocol(preset(), model=model), task), SCREENS)


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("monitor", "distance_cm", 0.6),
        ("monitor", "distance_cm", 600.0),
        ("monitor", "width_cm", 0.53),
        ("monitor", "width_cm", 1920.0),
        ("monitor", "refresh_hz", 16.7),
        ("timing", "hold_s", (2600.0, 3000.0)),
        ("response", "timeout_s", 1500.0),
        ("target", "duration_s", 50.0),
    ],
)
def test_a_value_in_the_wrong_unit_loads_but_starts_nothing(tmp_path, table, key, value):
    (config := tmp_path / "lab.toml").write_text(
        settings_text(changed(preset(), **{table: {key: value}})), encoding="utf-8"
    )
    assert getattr(getattr(load_settings(config), table), key) == value
    with pytest.raises(InputError, match=f"{table}.{key} = .* not plausible"):
        command(participant="P01", config=config, out=tmp_path)


def test_the_presets_and_a_released_file_are_plausible():
    for settings in (*map(preset, PRESETS), load_settings(ROOT / "tests/formats/settings-1.toml")):
        assert not list(implausible(settings))


def test_a_missing_screen_and_stimuli_that_fall_off_are_named():
    second = changed(preset(), window={"screen": 1})
    assert not list(screen_problems(second, SCREENS))
    assert "only 1 screen" in next(screen_problems(second, SCREENS[:1]))
    far = changed(preset(), monitor={"distance_cm": 300.0})
    assert "fall off" in next(screen_problems(far, SCREENS))


def cap_check(labels, given=(), settings=None, model=None):
    header = Header("amp", 250.0, tuple(labels), ("",) * len(labels), ("",) * len(labels))
    protocol = Protocol(
        settings or preset(), Amplifier(ReadOptions(channels=given)), model and Path()
    )
    return check_cap(header, protocol, model)


def test_every_listed_cap_names_an_unnamed_stream_and_only_the_muse_is_warned_of():
    for name, sites in common_caps().items():
        assert electrodes.sited(sites) == list(dict.fromkeys(sites))
        assert cap_check([""] * len(sites)).lacks_sides
        named = cap_check([""] * len(sites), sites)
        assert (named.names, named.problem) == (sites, None)
        assert bool(named.warnings) == (name == "Muse")


def test_the_listed_caps_have_the_order_that_other_libraries_give():
    caps = common_caps()
    for name, board in {
        "OpenBCI Cyton, Ultracortex": BoardIds.CYTON_BOARD,
        "OpenBCI Cyton and Daisy, Ultracortex": BoardIds.CYTON_DAISY_BOARD,
        "g.tec Unicorn": BoardIds.UNICORN_BOARD,
        "Neurosity Crown": BoardIds.CROWN_BOARD,
        "Muse": BoardIds.MUSE_2_BOARD,
    }.items():
        assert list(caps[name]) == BoardShim.get_eeg_names(board)
    for n in (16, 32, 64):
        assert (
            list(caps[f"BioSemi {n}"]) == mne.channels.make_standard_montage(f"biosemi{n}").ch_names
        )


def test_a_cap_is_judged_by_what_the_session_needs(guesser):
    assert "on the right" in cap_check(["O1", "TP9", "TP10"]).warnings[0]
    only_recorded = changed(preset(), session={"online_blocks": 0, "choice_blocks": 0})
    check = cap_check([""] * 8, settings=only_recorded)
    assert check.problem is None
    assert "No model can be fitted" in check.warnings[0]
    assert "model needs" in cap_check(["PO7", "PO8"], model=load_model(guesser[1])).problem


def test_a_models_person_is_found_by_folder_checksum_or_name(tmp_path, guesser):
    out, model = tmp_path / "out", load_model(guesser[1])
    assert other_owner(guesser[1], model, out, "P02") is None
    own = session_with_model(out, "P01", guesser[1])
    borrower = Folder.create(out, "P02", Protocol(preset(), model=own))
    elsewhere = tmp_path / "elsewhere"
    for path, folder in ((own, elsewhere), (borrower.given_model, elsewhere), (guesser[1], out)):
        assert other_owner(path, model, folder, "P02") == "P01"
        assert other_owner(path, model, folder, "p01") is None
    for recording, owner in (("P01_day1.xdf", "P01"), ("sub-07_eeg.edf", "sub-07"), ("P011", None)):
        named = model.model_copy(update={"provenance": {"recordings": [{"name": recording}]}})
        assert other_owner(guesser[1], named, out, "P02") == owner


def test_another_persons_model_needs_a_yes_or_the_flag(tmp_path, guesser, monkeypatch):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    model = session_with_model(tmp_path, "P01", guesser[1])
    options = {"participant": "P02", "model": model, "out": tmp_path}
    with pytest.raises(InputError, match=r"fitted on P01, not on P02.*--allow-other-model"):
        command(**options)
    with pytest.raises(InputError, match="no screen"):
        command(**options, allow_other_model=True)
    monkeypatch.setattr("sys.stdin.isatty", lambda: True)
    for answer, words in (("y", "no screen"), ("", "fitted on P01")):
        monkeypatch.setattr("typer.confirm", lambda *_, yes=answer, **__: bool(yes))
        with pytest.raises(InputError, match=words):
            command(**options)
    form = reviewer(tmp_path, model=model)
    review = replace(
        form.review(replace(FILLED, participant="P02", start=str(model)), []), missing=()
    )
    assert not review.ready
    assert replace(review, entries=replace(review.entries, confirmed=review.question)).ready


def test_the_form_offers_a_person_their_own_session_and_model(tmp_path, guesser):
    model, form = session_with_model(tmp_path, "P01", guesser[1]), reviewer(tmp_path)
    offered = [choice.key for choice in form.review(FILLED, []).starts]
    assert offered == [NEW, RESUME, str(model), "afresh"]
    assert len(form.review(replace(FILLED, participant="P02"), []).starts) == 1
    titles = [title for title, _ in form.review(replace(FILLED, start=str(model)), []).steps]
    assert "Online 1" in titles
    assert "Calibration 1" not in titles
    entries = replace(FILLED, start=RESUME, screen=1, distance_cm="70", task="vanes")
    resumed = set_up(form.request(entries))
    assert resumed.protocol.settings == changed(
        load_settings(resumed.resumed.settings), window={"screen": 1}
    )


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ({"distance_cm": "0,6"}, 'The field "Distance (cm)" = 0.6 is not plausible'),
        ({"distance_cm": "nan"}, "in centimetres"),
        ({"width_cm": ""}, "in centimetres"),
        ({"participant": "../P01"}, "folder name"),
        ({"screen": 2}, 'The field "Screen" is 2, but there are 2 screens'),
    ],
)
def test_a_wrong_entry_is_a_problem_in_the_review(tmp_path, typed, words):
    assert not reviewer(tmp_path).review(FILLED, []).problems
    assert words in reviewer(tmp_path).review(replace(FILLED, **typed), []).problems[0]


def test_all_but_the_person_is_remembered_and_the_settings_are_those_printed(tmp_path, capfd):
    entries = replace(FILLED, stream="amp", channels="O1, O2", distance_cm="60,5", task="vanes")
    form = reviewer(tmp_path)
    form.remember(entries, set_up(form.request(entries)))
    assert reviewer(tmp_path).remembered() == replace(entries, participant="")
    assert reviewer(tmp_path, "thut2006").remembered().task == "thut2006"
    (config := tmp_path / "lab.toml").write_text(
        'format = 3\npreset = "vanes"\n[monitor]\ndistance_cm = 60.5'
    )
    command(config=config, print_config=True)
    assert (tmp_path / LAST_SETTINGS).read_text(encoding="utf-8") == capfd.readouterr().out
    (tmp_path / LAST_ENTRIES).write_text("{")
    assert reviewer(tmp_path).remembered().distance_cm == "57"


def test_the_plan_adds_up_trials_and_breaks():
    timing = {"fixation_s": (1.0, 1.0), "hold_s": (3.0, 3.0), "gap_s": 0.5}
    settings = changed(preset(), timing=timing, target={"duration_s": 1.0})

    def length_s(**session):
        return schedule(changed(settings, session=session), [("online", 1)]).duration_s

    ten_s = length_s(online_trials=10)
    assert length_s(online_trials=30) - ten_s == pytest.approx(20 * (1 + 3 + 1 + 0.7 + 0.5))
    assert length_s(online_trials=10, break_every_trials=5, break_s=20.0) == pytest.approx(
        ten_s + 20
    )


@pytest.mark.parametrize("name", PRESETS)
def test_the_plan_needs_no_participant_and_starts_nothing(tmp_path, capsys, name):
    command(preset=name, plan=True, as_json=True, out=tmp_path / "out")
    plan = json.loads(capsys.readouterr().out)
    lengths = {step["step"]: step["duration_s"] for step in plan["steps"]}
    assert plan["longest_duration_s"] == pytest.approx(sum(lengths.values()), abs=2)
    spare_s = plan["longest_duration_s"] - plan["shortest_duration_s"]
    assert spare_s == pytest.approx(lengths["calibration-5"] if name == "bci" else 0, abs=0.2)
    assert plan["duration_s"] == pytest.approx(plan["shortest_duration_s"] + spare_s / 2, abs=0.2)
    if "online-1" in lengths:
        first = "calibration-1" if preset(name).session.coadaptive else "online-1"
        before_s = sum(list(lengths.values())[: list(lengths).index(first)])
        assert before_s + 3.6 < plan["first_feedback_s"] < before_s + 10
    else:
        assert plan["first_feedback_s"] is None
    assert not (tmp_path / "out").exists()


def test_the_form_takes_the_only_stream_but_not_the_first_of_two():
    application()
    form, (a, b) = Form(Entries()), (Choice(key, key) for key in "ab")
    for streams, taken in (((a,), "a"), ((a, b), "")):
        form.show_review(Review(form.entries, streams=streams))
        assert form.entries.stream == taken
    form.stream.setCurrentIndex(1)
    form.stream.activated.emit(1)
    form.show_review(Review(form.entries, streams=(a, b)))
    assert form.entries.stream == "b"
