"""A participant who comes back: what is resumed, remembered and built on, and what is asked."""

import shutil
import unicodedata
from dataclasses import replace

import pytest

from bci.cli.session import command
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.display.setup.content import RESUME
from bci.session.protocol import Amplifier, Protocol, Step
from bci.session.record.folder import Folder
from bci.session.setup.donor import read_donor
from bci.session.setup.earlier import last_model
from bci.session.setup.request import Request, adjusted_by, set_up
from bci.session.setup.review import Reviewer
from paradigms.settings.toml import changed, load_settings, preset
from tests.session.lab import SETTINGS, Lab
from tests.session.planted import FORMATS
from tests.session.test_setup import FILLED, SCREENS, reviewer


def next_day(out, participant="P01"):
    return set_up(Request(participant, out, Protocol(SETTINGS), resume=False))


@pytest.mark.parametrize("began_as_sham", [False, True])
@pytest.mark.parametrize("asks_for_sham", [False, True])
def test_the_form_and_the_command_line_resume_by_one_rule(tmp_path, began_as_sham, asks_for_sham):
    donor = read_donor(FORMATS / "session-1")
    Folder.create(tmp_path, "P01", Protocol(preset(), sham=donor if began_as_sham else None))
    asked = Request(None, tmp_path, Protocol(preset(), sham=donor if asks_for_sham else None))
    form, entries = Reviewer(asked, SCREENS), replace(FILLED, start=RESUME)
    refused = asks_for_sham and not began_as_sham
    assert ("another feedback condition" in " ".join(form.review(entries, []).problems)) == refused
    for request in (form.request(entries), replace(asked, participant="P01", resume=True)):
        if refused:
            with pytest.raises(InputError, match="another feedback condition"):
                set_up(request)
        else:
            assert set_up(request).protocol.sham == (donor if began_as_sham else None)


def test_the_form_keeps_the_screen_unless_the_settings_file_sets_it(tmp_path):
    entries = replace(FILLED, screen=1, full_screen=False, width_cm="34.4", distance_cm="50")
    first = reviewer(tmp_path)
    first.remember(entries, set_up(first.request(entries)))
    (config := tmp_path / "lab.toml").write_text("format = 3\n[Monitor]\nDistance_cm = 57")
    asked = Request(None, tmp_path, Protocol(load_settings(config)), str(config))
    expected = replace(entries, participant="", distance_cm="57", task=str(config))
    assert Reviewer(asked, SCREENS).remembered() == expected


def test_a_form_that_opens_for_channel_names_keeps_from_scratch(lab):
    lab.run_until(Step("calibration", 2))
    asked = Request("P01", lab.out, Protocol(SETTINGS), resume=False, from_scratch=True)
    form = Reviewer(asked, SCREENS)
    assert set_up(form.request(form.as_asked(asked.protocol))).protocol.earlier is None


@pytest.mark.parametrize("typed", ["zoë", "ZOË"])
def test_an_id_that_differs_only_in_case_is_asked_about(tmp_path, monkeypatch, typed):
    monkeypatch.setattr("sys.platform", "linux")
    monkeypatch.delenv("DISPLAY", raising=False)
    # A copy from a Mac can have its accents as characters of their own.
    known = Folder.create(tmp_path, "Zoë", Protocol(preset())).path.parent
    known.rename(known.with_name(unicodedata.normalize("NFD", "Zoë")))
    with pytest.raises(InputError, match=r"already has sessions.*--new-participant"):
        command(participant=typed, out=tmp_path)
    with pytest.raises(InputError, match="no screen"):
        command(participant=typed, out=tmp_path, new_participant=True)
    assert (
        "already has" in reviewer(tmp_path).review(replace(FILLED, participant=typed), []).question
    )
    assert not next_day(tmp_path, "Zoé").similar_id()


def test_a_disk_that_ignores_case_never_gives_two_people_one_folder(tmp_path, monkeypatch):
    Folder.create(tmp_path, "P01", Protocol(preset()))
    (tmp_path / "p01").symlink_to(tmp_path / "P01")
    monkeypatch.setattr("bci.session.record.folder.participants", lambda _: ["P01"])
    with pytest.raises(InputError, match="for one folder"):
        next_day(tmp_path, "p01")


@pytest.mark.parametrize("other", ["P02", "p01"])
def test_a_misfiled_session_is_named_and_neither_built_on_nor_resumed(lab, other):
    lab.run_until(Step("calibration", 2))
    shutil.copytree(lab.folder.path, lab.out / other / "session-01")
    assert next_day(lab.out).protocol.earlier and not next_day(lab.out).warnings()
    setup = set_up(Request(other, lab.out, Protocol(SETTINGS)))
    assert not (setup.resumed or setup.protocol.earlier or last_model(lab.out, other))
    assert "says that it is P01's" in " ".join(setup.warnings())
    assert setup.open_folder(print).path.name == "session-02"


@pytest.mark.parametrize(("lost", "left"), [("2", "session-01/model-1.json"), ("12", None)])
def test_a_day_whose_last_model_is_lost_is_named_and_its_recordings_are_used(lab, lost, left):
    lab.run_until(Step("calibration", 3))
    whole = next_day(lab.out).protocol.earlier
    (lab.folder.path / "model-2.json").write_text('{"format": "covert-bci-mo')
    if "1" in lost:
        (lab.folder.path / "model-1.json").unlink()
    setup = next_day(lab.out)
    assert setup.protocol.earlier == replace(whole, model=left) and len(whole.recordings) == 3
    assert "session-01/model-2.json is missing or damaged" in setup.warnings()[0]
    assert "model-2.json" in " ".join(reviewer(lab.out).review(FILLED, []).warnings)
    lab.open(setup.request)
    assert (lab.session.model is None) == (left is None) and not lab.view.alerts


def test_the_next_day_starts_from_no_model_of_a_replaced_block(lab):
    lab.run_until(Step("calibration", 3))
    lab.press("redo", "calibration-1")
    lab.end_block()
    assert next_day(lab.out).protocol.earlier.model == "session-01/model-1.json"


def test_the_next_day_leaves_out_every_cued_block_from_before_a_confound(tmp_path, monkeypatch):
    classic = changed(SETTINGS, session={"coadaptive": False, "calibration_blocks": 1})
    lab = Lab(tmp_path, monkeypatch, Protocol(classic))
    lab.run_until(Step("model"))
    lab.end_fit("eye-confound")
    lab.end_block()
    lab.press("recalibrate")
    lab.end_block()
    lab.end_fit()
    (recording,) = next_day(tmp_path).protocol.earlier.recordings
    assert recording.endswith("_calibration-2.xdf")


def test_from_scratch_does_not_resume_a_session_that_built_on_earlier_ones(lab):
    lab.run_until(Step("calibration", 2))
    lab.open(next_day(lab.out).request)
    asked = Request("P01", lab.out, Protocol(SETTINGS))
    assert set_up(asked).resumed
    assert "built on earlier sessions" in set_up(replace(asked, from_scratch=True)).note


def test_the_next_day_starts_at_the_earlier_level_and_a_resumed_one_at_its_own_rate(lab):
    lab.run_until(Step("calibration", 2))
    amplifier = Amplifier(ReadOptions(sfreq=100.0))
    lab.open(Request("P01", lab.out, Protocol(SETTINGS, amplifier), resume=False))
    lab.press("start")
    assert (lab.step.kind, lab.session.stimulus.block.levels) == ("calibration", {"level": 0.2})
    resumed = set_up(Request("P01", lab.out, Protocol(SETTINGS)))
    assert resumed.protocol.amplifier.options.sfreq == 100.0


def test_a_session_that_another_process_has_taken_up_meanwhile_is_not_opened(tmp_path):
    folder = Folder.create(tmp_path, "P01", Protocol(SETTINGS))
    setup = set_up(Request("P01", tmp_path, Protocol(SETTINGS)))
    with folder, pytest.raises(InputError, match="in use"):
        setup.open_folder(print)


def test_falling_back_to_an_earlier_day_s_model_warns_of_the_choices(lab):
    lab.run_until(Step("calibration", 2))
    lab.open(next_day(lab.out).request)
    lab.run_until(Step("online"))
    lab.press("start")
    for _ in range(18):
        lab.trial()
    lab.end_block()
    lab.end_fit()
    assert not lab.plan.control_in_doubt
    lab.press("redo", "calibration-1")
    lab.end_block()
    assert lab.plan.model == "model-earlier.json" and lab.plan.control_in_doubt


@pytest.mark.parametrize(("text", "max_age_s"), [("", 2.0), ("[decoder]\nmax_age_s = 3", 3.0)])
def test_a_resumed_session_keeps_its_allowance_unless_the_file_sets_it(tmp_path, text, max_age_s):
    Folder.create(tmp_path, "P01", Protocol(changed(SETTINGS, decoder={"max_age_s": 2.0})))
    (config := tmp_path / "lab.toml").write_text(text)
    settings = load_settings(config)
    asked = Request(None, tmp_path, Protocol(settings), str(config), adjusted_by(settings, config))
    setup = set_up(Reviewer(asked, SCREENS).request(replace(FILLED, start=RESUME)))
    assert setup.protocol.settings.decoder.max_age_s == max_age_s
