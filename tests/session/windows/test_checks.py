"""A model's checks reach everyone who is shown its results."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest

from bci.core.inputs import Header, Marker, Samples
from bci.decoding.checks import FAILURES, Check, Checks
from bci.decoding.model import load_model
from bci.decoding.settings import DecisionSettings
from bci.display.link import deciding_view
from bci.display.scene import Scene
from bci.session.protocol import Protocol, Step
from bci.session.record.checks import NO_MODEL, checks_by_model, models_of_recording
from bci.session.record.entries import Entry, Outcome
from bci.session.record.folder import Folder
from bci.session.wording import task_news
from bci.simulation.offline import MARKER_SOURCE
from bci.simulation.xdf import write_xdf
from bci.study import page as study_page
from bci.study.results import read_study
from benchmarks.confounds import with_hand_preparation
from paradigms.plan.messages import ChoiceMade
from paradigms.settings.toml import changed, load_settings, preset, settings_text
from tests.display.drawing import frame, opened
from tests.people import STRONG, person
from tests.session.driver import Running, add, plan_of, quick_settings, session_with_model, streams
from tests.session.planted import FORMATS, Planted, choice
from tests.session.test_report import lead, page_of, table
from tests.session.test_setup import FILLED, reviewer
from tests.session.windows.test_days import QUICK_CHOICE
from tests.support import bci, bci_json

PASSED = Checks(**dict.fromkeys(FAILURES, Check(state="passed", text="Fine.")))
NOT_CHECKED = dict.fromkeys(FAILURES, "not-checked")


def failing(name, text="Mend it."):
    return PASSED.model_copy(update={name: Check(state="failed", text=text)}).model_dump()


def listed(page):
    """The state of each check, from the list above the page's first section."""
    top = page.split("<h2>")[0]
    return dict(re.findall(r'<td>(\w+)</td><td class="state">(.*?)</td>', top))


def both_reports(session):
    written, _ = study_page.write(read_study(session.path), session.path)
    return page_of(session), written.read_text("utf-8")


def test_a_model_that_decoded_online_trials_counts_although_a_later_one_passes(tmp_path):
    session = Planted(tmp_path, "P01", 1).fit(checks=failing("sequence"))
    session.fit(checks=failing("hands", "<b>Rest them.")).online(8, 10, model="model-2.json")
    own, study = both_reports(session.fit(checks=PASSED.model_dump()))
    for page in (own, study):
        assert listed(page) == dict.fromkeys(FAILURES, "passed") | {"hands": "failed"}
        assert "model-2.json). &lt;b&gt;Rest them." in page and "Failed check: hands" in lead(page)
    assert [row["Failed checks"] for row in table(own, "Calibration")] == ["sequence", "hands", "–"]


def test_a_warning_that_began_after_calibration_heads_the_session_s_report(tmp_path):
    session = Planted(tmp_path, "P01", 1).fit(checks=PASSED.model_dump()).online(8, 10)
    assert "Warnings" not in page_of(session)
    page = page_of(session.online(9, 10, warnings=["Muscle follows the cues."]))
    assert "see Warnings" in lead(page)
    assert [row["Warning"] for row in table(page, "Warnings")] == ["Muscle follows the cues."]


def test_a_study_names_whose_check_failed(tmp_path):
    Planted(tmp_path, "P01", 1).fit(checks=PASSED.model_dump()).online(8, 10)
    Planted(tmp_path, "P02", 1).fit("muscle-confound", checks=failing("muscle")).online(9, 10)
    result = bci_json("report", tmp_path)
    assert [day["failed_checks"] for day in result["days"]] == [None, "muscle"]
    assert "P02/session-01" in result["checks"]["muscle"]["text"]
    assert "muscle-confound on 1 of 2 days" in result["summary"]


@pytest.mark.parametrize("verdict", ["control", "eye-confound"])
def test_an_old_journal_shows_not_checked_for_what_it_lacks(tmp_path, verdict):
    session = Planted(tmp_path, "P01", 1).fit(verdict).block("choice", [], choices=[choice("no")])
    eyes = {"eyes": "failed"} if verdict == "eye-confound" else {}
    assert [listed(page) for page in both_reports(session)] == [NOT_CHECKED | eyes] * 2


def test_an_old_model_shows_not_checked(tmp_path):
    model = FORMATS / "model-3" / "default.json"
    session = Planted(tmp_path, "P01", 1, given_model=model).online(8, 10)
    assert [listed(page) for page in both_reports(session)] == [NOT_CHECKED] * 2
    done = bci("replay", FORMATS / "recording-3.xdf", "--json")
    assert {
        name: c["state"] for name, c in json.loads(done.stdout)["checks"].items()
    } == NOT_CHECKED
    assert "Checks: all not-checked." in done.stderr


def checks_in(session):
    folder = Folder(session.path)
    return checks_by_model(folder, plan_of(folder))


def test_a_given_model_s_checks_count_if_it_decoded_or_is_the_last(tmp_path):
    given, hands = tmp_path / "m.json", Checks(**failing("hands"))
    sample = load_model(FORMATS / "model-4" / "default.json")
    sample.model_copy(update={"checks": hands}).save(given)
    used, unused = (Planted(tmp_path, name, 1, given_model=given) for name in ("P01", "P02"))
    assert checks_in(unused) == {"model-given.json": hands}
    used.online(8, 10).fit(checks=PASSED.model_dump())
    assert checks_in(used) == {"model-given.json": hands, "model-1.json": PASSED}
    assert checks_in(unused.fit(checks=PASSED.model_dump())) == {"model-1.json": PASSED}


def test_without_a_readable_model_nothing_counts_as_checked(tmp_path):
    session, path = Planted(tmp_path, "P01", 1), tmp_path / "r.xdf"
    assert checks_in(session) == checks_in(session.online(8, 10)) == {"no model": NO_MODEL}
    assert models_of_recording(path, []) == {"no model": (None, NO_MODEL)}
    assert models_of_recording(path, [{"format": 99}]) == {"decoding model 1": (None, NO_MODEL)}


def test_a_recording_has_the_checks_of_the_last_model_that_was_fitted_on_it(tmp_path):
    session = Planted(tmp_path, "P01", 1).fit(checks=PASSED.model_dump(), fitted_on=["a.xdf"])
    session.fit("muscle-confound", checks=failing("muscle"), fitted_on=["a.xdf", "b.xdf"])
    session.fit(checks=PASSED.model_dump(), fitted_on=["b.xdf"])
    expected = {"model-2.json": ("muscle-confound", Checks(**failing("muscle")))}
    assert models_of_recording(session.path / "a.xdf", []) == expected


def test_one_model_s_checks_keep_their_words_and_warn_only_of_a_failure():
    assert Checks.worst({"model-1.json": PASSED}) == PASSED
    assert PASSED.warning() is None and NO_MODEL.warning() is None


def test_the_console_shows_the_checks_and_warns_of_a_failed_one():
    old = load_model(FORMATS / "model-3" / "default.json").model_copy(update={"verdict": "control"})
    failed = old.model_copy(update={"checks": Checks(**failing("hands", "<b>Rest them."))})
    for model, text in ((old, "Checks: 6 not-checked"), (failed, "Check failed: hands")):
        with opened(deciding_view(model, DecisionSettings())) as window:
            frame(window, Scene())
            chip = window.status.chips["checks"]
            assert (chip.text(), chip.property("fault")) == (text, model is failed)
            assert ("hands" in window.alert.text()) == (model is failed)
            tooltip = chip.toolTip()
    assert "hands: failed. &lt;b&gt;Rest them." in tooltip


@pytest.mark.parametrize(
    ("made", "warned_of"),
    [
        ({}, False),
        ({"expected": "Yes"}, False),
        ({"expected": "No"}, True),
        ({"choice": None}, True),
        ({"caution": True}, True),
    ],
)
def test_only_a_doubtful_choice_is_shown_as_a_warning(made, warned_of):
    sound = ChoiceMade("Cold?", ("No", "Yes"), "Yes", None, 0.97, 5, 40.0, caution=False)
    assert [is_warning for _, is_warning in task_news(replace(sound, **made))] == [warned_of]


def test_the_form_warns_of_a_model_with_a_failed_check(tmp_path):
    old = load_model(FORMATS / "model-3" / "default.json")
    old.model_copy(update={"checks": Checks(**failing("hands"))}).save(tmp_path / "m.json")
    start = str(session_with_model(tmp_path, "P01", tmp_path / "m.json"))
    review = reviewer(tmp_path).review(replace(FILLED, start=start), [])
    assert "failed: hands" in next(offer.text for offer in review.starts if offer.key == start)
    assert "Failed check: hands" in " ".join(review.warnings)


def calibrated_with_hands(out, settings):
    """A session that waits for its model, of attention with a hand prepared on the cued side."""
    protocol = Protocol(settings)
    folder = Folder.create(out, "P01", protocol)
    recording = with_hand_preparation(person(80, **STRONG), "added", np.random.default_rng(0))
    names, sfreq = recording.channels, recording.sfreq
    events = [
        Header("amp", sfreq, names, ("uV",) * len(names), ("EEG",) * len(names)),
        *(Marker(marker.text, marker.onset_s, MARKER_SOURCE) for marker in recording.annotations),
        Samples(recording.data, np.arange(len(recording.data)) / sfreq),
    ]
    path = write_xdf(folder.next_recording("calibration-1"), events)
    outcome = Outcome(Step("calibration"), "done", recording=folder.name_of(path))
    add(folder, Entry(outcome=outcome))
    return folder.path


def test_a_failed_check_goes_from_calibration_to_a_choice_and_both_reports(
    processes, xvfb, tmp_path
):
    base = changed(preset(), choices=QUICK_CHOICE)
    steps = {"calibration_blocks": 1, "choice_blocks": 1, "coadaptive": False}
    config = quick_settings(tmp_path, base, **steps, auto_advance=True, picture_instructions=False)
    longer = {"decoder": {"window_s": (0.5, 2.0)}, "timing": {"hold_s": (2.0, 2.0)}}
    settings = changed(load_settings(config), **longer)
    config.write_text(settings_text(settings), "utf-8")
    folder = calibrated_with_hands(study := tmp_path / "study", settings)
    processes.bci("simulate", "--name=amp", "--cap=32", "--strength=4", "--lapses=0", "--day=1")
    arguments = ("--participant=P01", "--config", config, "--out", study, "--json")
    session = Running(processes, xvfb, "session", *arguments)
    result = json.loads(session.end())

    model = json.loads((folder / "model-1.json").read_text())
    assert (model["verdict"], model["checks"]["hands"]["state"]) == ("control", "failed")
    checks = Checks(**model["checks"])
    warning, failed = checks.warning(), ",".join(checks.named("failed"))
    assert checks.hands.text in session.told("Model 1: ")
    (made,) = result["choices"]
    assert made["caution"] and made["checks"] == result["checks"] == model["checks"]
    assert warning in session.told("The choice was")
    (recording,) = folder.glob("*choice-1.xdf")
    markers = [text for (text,) in streams(recording)["bci-markers"]["time_series"]]
    assert any(re.fullmatch(f"choice/end/.*/failed={failed}", text) for text in markers)

    own = (folder / "report.html").read_text("utf-8")
    assert warning in table(own, "Choice block")[0]["Choice"]
    bci("report", study)
    for page in (own, (study / "progress.html").read_text("utf-8")):
        assert listed(page) == {name: check["state"] for name, check in model["checks"].items()}
        assert warning in lead(page)

    again = bci("replay", recording, "--json")
    assert warning in again.stderr and json.loads(again.stdout)["checks"] == model["checks"]
    assert {trial["failed_checks"] for trial in json.loads(again.stdout)["trials"]} == {failed}
    bci("export", recording, *folder.glob("*calibration-1.xdf"), "--bids", tmp_path / "bids")
    sidecars = [json.loads(path.read_text()) for path in tmp_path.glob("bids/**/*_eeg.json")]
    assert [sidecar["CovertBciChecks"] for sidecar in sidecars] == [model["checks"]] * 2
