"""Session folders with planted results, written by hand in the documented formats."""

import json
import shutil

import numpy as np

from bci.decoding.outputs import FEATURE_NAMES
from bci.recordings.xdf import chunks as xdf
from bci.recordings.xdf.encoder import XdfEncoder
from tests.support import ROOT

FORMATS = ROOT / "tests" / "formats"
TRIAL_S = 6.0
COLUMNS = "cue valid level correct rt_s cue_stamp repeated lost_keyboard".split()


def trials_with(n_correct, n_trials):
    """Cues alternate, starting on the left. The first `n_correct` are decoded correctly."""
    trials = []
    for k in range(n_trials):
        cue, other = ("left", "right")[:: -1 if k % 2 else 1]
        side, onset_s = cue if k < n_correct else other, 1 + k * TRIAL_S
        trials.append(
            {"trial": k, "onset_s": onset_s, "stamp": 500 + onset_s, "cue": cue, "side": side}
            | {"p_right": 0.9 if side == "right" else 0.1, "command": side, "decided_s": 2.0}
            | {"usable": 1.0, "saccade": False}
        )
    return trials


def undecoded(trials, n_first):
    """With the first trials as they are before there is a model."""
    nothing = dict.fromkeys(("p_right", "side", "command", "decided_s"))
    return [trial | nothing if trial["trial"] < n_first else trial for trial in trials]


def choice(chosen, expected=None, **more):
    asked = {"question": "Is snow white?", "options": ["yes", "no"], "confidence": 0.96}
    asked |= {"n_trials": 5, "duration_s": 31.0, "caution": False}
    return asked | {"choice": chosen, "expected": expected} | more


def stream_xml(name, number_format, sfreq, labels, kind="x"):
    channels = "".join(f"<channel><label>{label}</label></channel>" for label in labels)
    return (
        f"<info><name>{name}</name><type>{kind}</type>"
        f"<channel_count>{len(labels)}</channel_count>"
        f"<nominal_srate>{sfreq}</nominal_srate><channel_format>{number_format}</channel_format>"
        f"<desc><channels>{channels}</channels></desc></info>"
    )


def _write_recording(path, trials, indices):
    """Each trial's index holds from 0.5 to 2.5 s after its cue. Elsewhere it has the other sign."""
    stamps = 500.01 + np.arange(round(50 * (len(trials) * TRIAL_S + 1))) / 50
    features = np.full((len(stamps), len(FEATURE_NAMES)), np.nan)
    for trial, index in zip(trials, indices, strict=True):
        after = stamps - trial["stamp"]
        features[after > 0, 1] = -index
        features[(after > 0.5) & (after < 2.5), 1] = index
    encoder = XdfEncoder(print)
    calls = [
        (xdf.STREAM_HEADER, 1, stream_xml("bci-features", "float32", 50, FEATURE_NAMES), None),
        (xdf.STREAM_HEADER, 2, stream_xml("bci-trials", "string", 0, ["text"]), None),
        (xdf.SAMPLES, 1, features, stamps),
        (xdf.SAMPLES, 2, [[json.dumps(t)] for t in trials], [t["stamp"] + 2.5 for t in trials]),
    ]
    path.write_bytes(encoder.opening() + encoder.encode(calls))


class Planted:
    def __init__(self, root, participant, day, *, hour=10, name=None, given_model=None, **more):
        name = name or f"session-{len(list(root.glob(f'{participant}/*'))) + 1:02d}"
        self.path = root / participant / name
        self.path.mkdir(parents=True)
        self._time, self._n_files = f"2026-03-{day:02d}T{hour:02d}:00:00+01:00", 0
        self._n_fits = 0
        facts = json.loads((FORMATS / "session-1" / "session.json").read_text())
        facts |= {"participant": participant, "started": self._time} | more
        if given_model:
            facts["model_from"] = str(shutil.copy(given_model, self.path / "model-given.json"))
        if "sham_from" in more:
            shutil.copy(FORMATS / "session-2" / "sham.json", self.path)
        if "earlier" in more:
            shutil.copy(FORMATS / "model-2" / "default.json", self.path / "model-earlier.json")
        (self.path / "session.json").write_text(json.dumps(facts))
        shutil.copy(FORMATS / "session-1" / "settings.toml", self.path)

    def add(self, **entry):
        with (self.path / "journal.jsonl").open("a") as file:
            file.write(json.dumps({"time": self._time} | entry) + "\n")
        return self

    def fit(self, verdict="control", accuracy=0.8, n_trials=40, **more):
        self._n_fits += 1
        step, name = {"kind": "model", "number": self._n_fits}, f"model-{self._n_fits}"
        fit = {"model": f"{name}.json", "report": f"{name}.html", "summary": "", "advice": ""}
        fit |= {"verdict": verdict, "accuracy": accuracy, "n_trials": n_trials}
        fit |= {"more_trials_help": False} | more
        return self.add(outcome={"step": step, "state": "done", "fit": fit})

    def block(
        self, kind, trials, *, indices=None, answers=None, withdrawn=(), decoded=False, **outcome
    ):
        """`answers` has (valid, correct, rt_s) for each trial.

        The journal has the trials of a calibration block only if that was `decoded`.
        """
        self._n_files += 1
        stem = self.path / f"{self._n_files:03d}_{kind}-1"
        outcome = {"step": {"kind": kind}, "state": "done"} | outcome
        if kind != "calibration" or decoded:
            outcome |= {"trials": trials, "withdrawn": list(withdrawn)}
        if indices is not None:
            _write_recording(stem.with_suffix(".xdf"), trials, indices)
            outcome["recording"] = f"{stem.name}.xdf"
        if answers is not None:
            rows = [
                (t["cue"], valid, 0.2, correct, rt_s, t["stamp"], int(t["trial"] in withdrawn), 0)
                for t, (valid, correct, rt_s) in zip(trials, answers, strict=True)
            ]
            lines = ("\t".join(map(str, row)) + "\n" for row in [COLUMNS, *rows])
            stem.with_suffix(".tsv").write_text("".join(lines))
            outcome["behaviour"] = f"{stem.name}.tsv"
        return self.add(outcome=outcome)

    def online(self, n_correct, n_trials, **more):
        return self.block("online", trials_with(n_correct, n_trials), **more)
