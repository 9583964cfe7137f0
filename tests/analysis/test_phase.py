"""`phase` on planted EEG and MEG."""

from dataclasses import replace

import mne
import numpy as np
import pytest

from bci.analysis import phase
from bci.core import electrodes
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.simulation import Participant, Traits
from bci.simulation.head import GAMMA
from tests.analysis.planted import GRATINGS, NOTHING, recorded

QUICK = {"n_permutations": 19, "band_hz": (4, 14)}
PLANTED = {"code_uv": 12, "phase_depth": 0.9}
ONE_CUE = GRATINGS | {"cues": ("left",)}


@pytest.fixture(scope="module")
def person():
    return recorded(100, ONE_CUE, sfreq=160, rhythm_hz=7, **PLANTED)


@pytest.mark.parametrize("hz", [5.5, 12])
@pytest.mark.usefixtures("no_gaze_control")
def test_the_modulating_frequency_is_found_within_one_hertz(hz):
    result = phase(recorded(140, ONE_CUE, rhythm_hz=hz, **PLANTED), **QUICK)
    figures = result.figures
    assert result.p_value == figures["attended_p_value"] == 0.05
    assert figures["frequency_hz"] == pytest.approx(hz, abs=1)
    assert abs(figures["best_phase_deg"]) < 45
    assert figures["attended_accuracy"] > figures["unattended_accuracy"]


def test_nothing_planted_gives_nothing_in_a_group(tmp_path):
    people = [recorded(40, ONE_CUE, seed=seed, cap="muse", **NOTHING) for seed in range(2)]
    result = phase(people, **QUICK)
    assert (
        min(result.p_value, result.figures["rt_p_value"], result.figures["attended_p_value"]) > 0.05
    )
    assert result.write(tmp_path)[0].read_text("utf-8").count("<img") == 4


@pytest.mark.usefixtures("no_gaze_control")
def test_the_gamma_maximum_is_found_in_its_place_and_gives_the_phase(person):
    head = Participant(Traits(rhythm_hz=7), sfreq=160).head
    result = phase(person, source="gamma", **QUICK)
    sources = result.tables["sources"]
    assert sources["gamma_hz"][0] == pytest.approx(head.gamma_hz, abs=3)
    places_mm = sources[["x_mm", "y_mm", "z_mm"]].to_numpy() - [0, 0, 40]
    assert np.linalg.norm(places_mm - 95 * head.places[GAMMA], axis=1).min() < 20
    assert result.p_value == 0.05 and result.figures["frequency_hz"] == pytest.approx(7, abs=1)


@pytest.mark.usefixtures("no_gaze_control")
def test_a_users_forward_model_serves_a_region(person, tmp_path):
    info = person.to_raw().info
    places = 0.065 * electrodes.positions(["POO1", "POO2", "PPO1", "PPO2", "FC3", "FC4", "Cz"])
    with mne.use_log_level("error"):
        sources = mne.setup_volume_source_space(pos={"rr": places, "nn": places})
        sphere = mne.make_sphere_model((0, 0, 0), 0.095)
        mne.make_forward_solution(info, None, sources, sphere).save(tmp_path / "own-fwd.fif")
    result = phase(person, source="occipital", forward=tmp_path / "own-fwd.fif", **QUICK)
    assert result.p_value == 0.05 and any("given forward" in text for text in result.notices)


@pytest.mark.usefixtures("no_gaze_control")
def test_an_svm_for_each_bin_reads_a_code_whose_sign_flips_with_phase():
    person = recorded(30, ONE_CUE, cap="muse", **NOTHING)
    data, rng = person.data.copy(), np.random.default_rng(0)
    for marker in person.annotations:
        if marker.text.startswith("stimulus"):
            rows = round(100 * marker.onset_s) + np.arange(130)
            rhythm = 40 * np.cos(2 * np.pi * (8 * rows / 100 + rng.random()))
            data[rows, person.channels.index("TP10")] += rhythm
            data[rows, person.channels.index("TP9")] += rhythm * (-1) ** ("left=cw" in marker.text)
    result = phase(replace(person, data=data), **QUICK | {"band_hz": (8, 8.5)}, train_by_bin=True)
    accuracy = (
        result.tables["by_phase"].query("measure == 'accuracy'").set_index("phase_deg")["value"]
    )
    assert accuracy.iloc[[0, 9]].min() > 0.9
    assert result.figures["attended_accuracy"] < 0.8, "one SVM for all phases cannot"


def test_decoding_that_rests_on_gaze_does_not_survive_the_control():
    person = recorded(120, ONE_CUE, cap="openbci", gaze=True, **NOTHING)
    data, gaze = person.data.copy(), person.gaze.copy()
    shown = [marker for marker in person.annotations if marker.text.startswith("stimulus")]
    for marker in shown[::2]:
        # A longer look would be left out as a saccade, and never reach the control.
        rows = round(100 * marker.onset_s) + np.arange(55, 80)
        toward = 1 if "left=cw" in marker.text else -1
        gaze[rows] += toward
        data[rows, 0] += 50 * toward
    figures = phase(replace(person, data=data, gaze=gaze), **QUICK | {"band_hz": (6, 7)}).figures
    assert figures["gaze_p_value"] == figures["attended_p_value"] == 0.05
    assert figures["gaze_controlled_p_value"] > 0.05


@pytest.mark.parametrize("hz", [5.5, 12])
def test_answers_without_stimuli_give_the_reaction_times_alone(hz):
    person = recorded(200, ONE_CUE | {"gratings": False}, rhythm_hz=hz, phase_rt_s=0.08)
    result = phase(person, **QUICK)
    assert result.p_value is None and "--stimuli" in result.left_out["Stimulus decoding"]
    assert result.figures["rt_p_value"] == 0.05
    assert result.figures["rt_frequency_hz"] == pytest.approx(hz, abs=1)
    # Averaging over half a cycle leaves 2/π of a cosine, and noise in the phase takes more.
    assert 0.02 < result.figures["rt_amplitude_s"] < 0.08 * 2 / np.pi


def write_meg(path, system):
    """Cue 1, then stimulus 11 or 12, whose code follows a right parietal rhythm of 9 Hz."""
    rng, sfreq, n_trials = np.random.default_rng(0), 300, 50
    info = mne.channels.read_meg_canonical_info(system)
    info = mne.pick_info(info, range(0, len(info.ch_names), 4))
    info["dev_head_t"] = mne.transforms.Transform("meg", "head", mne.transforms.translation(z=0.04))
    places = 0.068 * electrodes.positions(["P4", "O2"]) + [0, 0, 0.04]
    sources = mne.setup_volume_source_space(pos={"rr": places, "nn": places})
    forward = mne.make_forward_solution(
        info, None, sources, mne.make_sphere_model(head_radius=None)
    )
    n_samples = (2 * n_trials + 2) * sfreq
    rhythm = np.cos(np.cumsum(2 * np.pi * 9 / sfreq + rng.normal(0, 0.05, n_samples)))
    code, trigger = np.zeros((2, n_samples))
    for trial in range(n_trials):
        at, which = (2 * trial + 2) * sfreq, trial % 2
        trigger[at - 150 : at - 140], trigger[at : at + 10] = 1, 11 + which
        code[at : at + sfreq] = 2 * which - 1
    data = 1e-8 * forward["sol"]["data"][:, [0, 3]] @ [rhythm, 0.06 * code * (1 + rhythm)]
    types = np.array(info.get_channel_types())
    for kind in set(types):
        own = data[types == kind]
        data[types == kind] += rng.normal(0, own.std(), own.shape)
    raw = mne.io.RawArray(data, mne.create_info(info.ch_names, sfreq, list(types)), first_samp=777)
    for channel, placed in zip(raw.info["chs"], info["chs"], strict=True):
        channel.update(loc=placed["loc"], coil_type=placed["coil_type"])
    raw.info["dev_head_t"], raw.info["bads"] = info["dev_head_t"], [info.ch_names[3]]
    stim = mne.io.RawArray(trigger[None], mne.create_info(["STI 014"], sfreq, "stim"), 777)
    raw.add_channels([stim], force_update_info=True).save(path)
    return path


@pytest.mark.parametrize(("system", "source"), [("neuromag", "sensors"), ("ctf275", "parietal")])
def test_meg_with_another_programs_codes_works(tmp_path, system, source):
    with mne.use_log_level("error"):
        path = write_meg(tmp_path / "meg_raw.fif", system)
    stimuli, options = {"cw": ["11"], "ccw": ["12"]}, ReadOptions({"left": ("1",)})
    result = phase(path, stimuli=stimuli, options=options, source=source, **QUICK)
    assert result.p_value == 0.05 and result.figures["frequency_hz"] == pytest.approx(9, abs=1)
    assert any("marked bad" in text for text in result.notices)
    assert {"Gaze control", "Reaction times by phase"} <= set(result.left_out)


def test_a_recording_with_neither_stimuli_nor_answers_is_refused():
    with pytest.raises(InputError, match="--stimuli"):
        phase(recorded(10, {}, cap="muse"))
