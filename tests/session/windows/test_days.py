"""One simulated participant through three short days, the last with sham feedback."""

import csv
import json
from itertools import cycle, takewhile

import pytest

from paradigms.settings.toml import changed, load_settings, preset, settings_text
from tests.session.driver import Running, journal, outcomes, quick_settings, streams
from tests.support import bci_json

QUICK_CHOICE = {
    **dict.fromkeys(("question_s", "options_s", "per_option_s", "result_s"), 0.0),
    "confidence": 0.8,
    "ask": ({"question": "Which <b>?", "options": ("Tea", "=Milk"), "answer": "=Milk"},),
}


def blocks(folder):
    done = [entry["outcome"] for entry in journal(folder) if "outcome" in entry]
    return {f"{o['step']['kind']}-{o['step']['number']}": o for o in done}


def table(folder, block):
    text = (folder / block["behaviour"]).read_text(encoding="utf-8")
    return list(csv.DictReader(text.splitlines(), delimiter="\t"))


def assert_replays(folder, block):
    again = bci_json("replay", folder / block["recording"])["trials"]
    assert again == [pytest.approx(trial, abs=1e-9) for trial in block["trials"]]


@pytest.mark.timeout(600)
def test_three_days_build_on_each_other_and_end_in_a_report(processes, xvfb, tmp_path):
    base = changed(preset(), choices=QUICK_CHOICE, session={"picture_instructions": False})
    study = tmp_path / "study"

    def day(number, *more, **session):
        person = ("--cap=openbci", "--strength=4", "--lapses=0", f"--day={number}")
        amplifier = processes.bci("simulate", "--name=amp", *person)
        steps = {"auto_advance": True, "titration_blocks": 1, "titration_trials": 20}
        config = quick_settings(tmp_path, base, **steps | {"choice_blocks": 0} | session)
        # The simulated participant needs about half a second to shift attention.
        slower = {"decoder": {"window_s": (0.5, 1.0)}, "timing": {"hold_s": (1.0, 1.0)}}
        config.write_text(settings_text(changed(load_settings(config), **slower)), "utf-8")
        arguments = ("--participant=P01", "--config", config, "--out", study, "--json", *more)
        result = json.loads(Running(processes, xvfb, "session", *arguments).end())
        amplifier.kill()
        folder = study / "P01" / f"session-0{number}"
        facts = json.loads((folder / "session.json").read_text())
        facts["started"] = f"2026-01-0{number}T10:00:00+00:00"
        (folder / "session.json").write_text(json.dumps(facts))
        return result, folder, blocks(folder)

    result, first, one = day(1, online_blocks=1, online_trials=6, choice_blocks=1, seed=1)
    assert one["model-1"]["fit"]["fitted_on"] == [one["titration-1"]["recording"]]
    assert one["online-1"]["model"] == "model-1.json" and result["last_model"].endswith("-2.json")
    assert one["online-1"]["recording"] in one["model-2"]["fit"]["fitted_on"]
    again = bci_json("replay", result["recording"], "--model", result["model"])["trials"]
    assert again == [pytest.approx(trial, abs=1e-9) for trial in result["trials"]]
    (choice,) = result["choices"]
    assert (choice["question"], choice["expected"]) == ("Which <b>?", "=Milk")
    # The questions did not wait for the model that was being fitted.
    assert one["choice-1"]["model"] == "model-1.json"
    known = [one[name]["fit"] for name in takewhile("choice-1".__ne__, one) if "model" in name]
    failed = any(check["state"] == "failed" for fit in known for check in fit["checks"].values())
    assert choice["caution"] == (failed or any(fit["verdict"] != "control" for fit in known))
    assert choice["checks"] == known[0]["checks"]

    two_blocks = {"calibration_blocks": 1, "calibration_trials": 12, "online_blocks": 1}
    _, second, two = day(2, **two_blocks, online_trials=8, seed=2)
    assert [name for name, _ in outcomes(second)][:2] == ["signal-1", "calibration-1"]
    rows = table(second, two["calibration-1"])
    assert rows[0]["p_right"] != "n/a" and two["calibration-1"]["model"] == "model-earlier.json"
    assert float(rows[0]["level"]) == pytest.approx(one["online-1"]["levels"]["level"], rel=1e-3)
    assert two["model-1"]["fit"]["n_earlier_trials"] >= 16
    assert_replays(second, two["online-1"])

    result, third, three = day(3, "--sham", first, online_blocks=1, online_trials=6, seed=3)
    online = three["online-1"]

    def cued_side(trial):
        p_right = trial["p_right"]
        return p_right if p_right is None or trial["cue"] == "right" else 1 - p_right

    # A trial that an artifact spoils has no probability: it gives none as a donor, and shows none.
    donated = cycle(p for p in map(cued_side, one["online-1"]["trials"]) if p is not None)
    due = [None if trial["p_right"] is None else next(donated) for trial in online["trials"]]
    assert list(map(cued_side, online["shown"])) == pytest.approx(due) and any(due)
    rows = table(third, online)
    written = [None if row["p_right"] == "n/a" else float(row["p_right"]) for row in rows]
    assert written == pytest.approx([trial["p_right"] for trial in online["shown"]], abs=1e-3)
    assert {row["feedback"] for row in rows} == {"sham"} and result["feedback"] == "sham"
    recorded = streams(third / online["recording"])["bci-trials"]["time_series"]
    true = [json.loads(text) for (text,) in recorded]
    assert [trial.pop("shown") for trial in true] == online["shown"] != online["trials"] == true
    assert_replays(third, online)

    days = bci_json("report", study)["days"]
    assert {row["day"]: row["feedback"] for row in days} == {1: "real", 2: "real", 3: "sham"}
