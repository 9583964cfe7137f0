"""`bci analyze` as a user runs it."""

import json

import pandas as pd
import pytest
import typer

from bci.cli import _with_groups
from bci.cli.analyze import command
from bci.core.errors import InputError
from bci.simulation import Participant, Traits, cue_schedule, simulate_events
from bci.simulation.xdf import write_xdf
from tests.analysis.planted import CUEING, GRATINGS
from tests.support import bci


def analyze(capsys, *arguments):
    """In this process, which spares importing MNE for every option."""
    app = typer.Typer()
    app.command()(_with_groups(command))
    app([*map(str, arguments), "--permutations", "19", "--json"], standalone_mode=False)
    out, err = capsys.readouterr()
    return json.loads(out), err


def simulated(path, n_trials, design, **traits):
    participant = Participant(Traits(strength=4, **traits), cap="openbci", sfreq=100)
    return write_xdf(path, simulate_events(participant, cue_schedule(n_trials, **design)))


@pytest.fixture(scope="module")
def gratings(tmp_path_factory):
    path = tmp_path_factory.mktemp("runs") / "gratings.xdf"
    return simulated(path, 60, GRATINGS | {"valid_share": 0.7, "cues": ("left", "right")})


def test_a_run_prints_json_shows_progress_and_never_overwrites(gratings, tmp_path):
    (tmp_path / "lateralization.html").write_text("mine")
    name = "=<b>Ann</b>"
    options = ("--out", tmp_path, "--participant", name, "--permutations", 199, "--json")
    done = bci("analyze", "lateralization", gratings, *options)
    found = json.loads(done.stdout)
    assert found["p_value"] < 0.01 and found["index_difference"] > 0
    assert "Filtering" in done.stderr and f"Participant {name} (named)" in done.stderr
    assert (tmp_path / "lateralization.html").read_text() == "mine"
    page = (tmp_path / "lateralization-2.html").read_text("utf-8")
    assert page.count("<img") == 6 and "&lt;b&gt;Ann" in page and "<b>" not in page
    assert len(found["tables"]) >= 7
    for path in found["tables"]:
        assert set(pd.read_csv(path, sep="\t")["participant"]) == {f"'{name}"}


def test_lateralization_heeds_its_options(capsys, gratings, tmp_path):
    options = ["--window", "0.6,1.2", "--iaf", 9, "--ica", "--only-correct", "--seed", 3]
    options += ["--left-roi", "O1", "--right-roi", "O2", "--jobs", 1, "--band", "8,9"]
    options += ["--units", "uV", "--sfreq", 100, "--stream", "bci-simulator"]
    found, said = analyze(capsys, "lateralization", gratings, "--out", tmp_path, *options)
    assert (
        "O1 (left ROI) and O2 (right ROI), 0.6 to 1.2 s after the cue, with an IAF of 9 Hz" in said
    )
    assert "ICA removed" in said and "--band does not apply" in said
    assert 20 < found["n_trials"] < 50


def test_encoding_heeds_its_options(capsys, tmp_path):
    path = simulated(tmp_path / "eight.xdf", 32, CUEING)
    found, _ = analyze(capsys, "encoding", path, "--out", tmp_path, "--no-frequency-map")
    assert found["n_trials"] > 24 and not any("slope_map" in path for path in found["tables"])


def test_a_muse_with_another_programs_codes_works(capsys, shared, tmp_path):
    runs = [shared / f"muse/id1203_run{run}.csv" for run in (1, 2)]
    options = ["--events", "left=1,right=2", "--targets", "left=11,left=21,right=12,right=22"]
    options += ["--out", tmp_path, "--participant", "1203", "--frontal-roi", "AF7,AF8"]
    found, _ = analyze(capsys, "synchrony", *runs, *options, "--no-classifiers")
    assert found["n_participants"] == 1 and found["n_trials"] > 50
    assert found["svm_accuracy"] is None
    assert found["hjorth_p_value"] is None and found["pretarget_p_value"] > 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["spectra"], "Choose one of"),
        (["lateralization", "--window", "1,99"], "--window"),
        (["lateralization", "--iaf", "nan"], "--iaf"),
        (["lateralization", "--left-roi", "X", "--right-roi", "O2"], "not among the channels"),
        (["lateralization", "--channels", "a,b,c,d,e,f,g,h"], "--left-roi"),
        (["lateralization", "--seed", "-1"], "--seed"),
        (["behavior", "--responses", "fast=1"], "correct=CODE"),
        (["behavior", "--targets", "up=1"], "left, right"),
        (["synchrony", "--band", "10,11"], "holds no wavelet"),
        (["encoding", "--band", "8,80"], "2 to 45"),
        (["phase", "--stimuli", "a=1,b=1"], "each code once"),
        (["phase", "--source", "brain"], "Choose from"),
        (["phase", "--source", "fef", "--train-by-bin"], "needs 16 good channels"),
        (["phase", "--source", "fef", "--forward", __file__], "-fwd.fif"),
    ],
)
def test_wrong_input_names_its_remedy_and_writes_nothing(
    capsys, gratings, tmp_path, arguments, message
):
    with pytest.raises(InputError, match=message):
        analyze(capsys, arguments[0], gratings, "--out", tmp_path / "out", *arguments[1:])
    assert not list(tmp_path.iterdir())


def test_a_file_in_the_folders_place_is_refused_with_status_2(gratings):
    assert (
        "Choose another --out"
        in bci("analyze", "behavior", gratings, "--out", gratings, status=2).stderr
    )
