"""Stimulus decoding and reaction times by the phase of ongoing rhythms, after van Es."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, Unpack

import mne
import numpy as np
import pandas as pd

from bci.analysis import selection
from bci.analysis.cleaning import CleanedRuns, join_runs
from bci.analysis.kinds.phase import gamma, gratings, page, rhythms
from bci.analysis.kinds.phase.gratings import Condition, Decodability
from bci.analysis.kinds.phase.meg import MegRecording, load_eeg_or_meg, meg_info
from bci.analysis.kinds.phase.rhythms import Modulation
from bci.analysis.kinds.phase.source import PhaseSource
from bci.analysis.methods.ica import after_ica
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.core.errors import InputError
from bci.trials.checks.design import cues_in_blocks
from bci.trials.table import Codes, without_titration

#: What was decoded -> the keys of its accuracy and of its p-value.
_DECODED = {
    "attended": ("attended_accuracy", "attended_p_value"),
    "unattended": ("unattended_accuracy", "unattended_p_value"),
    "gaze": ("gaze_accuracy", "gaze_p_value"),
    "gaze_controlled": ("gaze_controlled_accuracy", "gaze_controlled_p_value"),
}
#: What phase modulates -> the column of a participant's p-value.
_MODULATED = {
    "accuracy": "accuracy_by_phase_p_value",
    "rt_s": "rt_by_phase_p_value",
    "ipsilateral_accuracy": "ipsilateral_p_value",
    "ipsilateral_rt_s": "ipsilateral_rt_p_value",
}
_BLOCKED_STIMULI = (
    "The stimuli come in blocks, so slow drift of the signal can be decoded instead of the "
    "stimulus. Present them in random order."
)


@dataclass(frozen=True)
class _PhaseOptions:
    window_s: tuple[float, float]
    freqs: np.ndarray
    source: PhaseSource
    train_by_bin: bool
    only_correct: bool
    ica: bool


@dataclass(frozen=True)
class _PhaseEffects:
    """By what was decoded or modulated, then by cue."""

    decoded: dict[str, dict[str, Decodability]] = field(default_factory=dict)
    modulations: dict[str, dict[str, Modulation]] = field(default_factory=dict)

    @property
    def hemispheres(self) -> tuple[dict[str, Modulation], dict[str, Modulation]]:
        """Decoding by contralateral and by ipsilateral phase."""
        found = self.modulations
        return found.get("accuracy", {}), found.get("ipsilateral_accuracy", {})


def phase(
    recordings: Sources,
    *,
    stimuli: Codes | None = None,
    source: str = "sensors",
    forward: str | os.PathLike[str] | None = None,
    window_s: tuple[float, float] | None = None,
    band_hz: tuple[float, float] | None = None,
    train_by_bin: bool = False,
    only_correct: bool = False,
    ica: bool = False,
    left_roi: Sequence[str] = (),
    right_roi: Sequence[str] = (),
    **shared: Unpack[Shared],
) -> Result:
    """Whether the attended stimulus is decoded better at some phases of a rhythm than at others.

    `source` is "sensors", "occipital", "parietal", "fef" or "gamma". `stimuli` gives another
    program's codes, as {"cw": ["11"], "ccw": ["12"]}.
    """
    low, high = band_hz or (4.0, 30.0)
    selection.check_band((low, high))
    selection.check_window(window_s)
    provider = PhaseSource(source, _read_forward(forward), left_roi, right_roi)
    freqs = np.arange(low, high + 1e-6)
    choices = _PhaseOptions(
        window_s or (0.4, 1.0), freqs, provider, train_by_bin, only_correct, ica
    )
    study = Study(
        "phase", recordings, shared, n_permutations=200, stimuli=stimuli, load=load_eeg_or_meg
    )
    found = study.each(lambda person: _person(study, person, choices))

    participants = study.rows("participants")
    study.figures["n_trials"] = int(participants["n_trials"].sum())
    for name, (accuracy_key, p_key) in _DECODED.items():
        study.figures[accuracy_key] = study.figures[p_key] = np.nan
        if people := [one.decoded[name] for one in found if name in one.decoded]:
            pooled = Decodability.pooled(people)
            study.figures |= {accuracy_key: pooled.accuracy[0], p_key: pooled.p_value}
    decoding, rt, ipsilateral, ipsilateral_rt = (
        rhythms.summarize(study, name, [one.modulations.get(name, {}) for one in found], freqs)
        for name in _MODULATED
    )
    study.figures |= {
        "p_value_across_participants": decoding.p_across_people,
        "frequency_hz": decoding.frequency_hz,
        "amplitude": decoding.amplitude,
        "best_phase_deg": decoding.phase_deg,
        "rt_p_value": rt.p_value,
        "rt_frequency_hz": rt.frequency_hz,
        "rt_amplitude_s": rt.amplitude,
        "ipsilateral_p_value": ipsilateral.p_value,
        "ipsilateral_rt_p_value": ipsilateral_rt.p_value,
        "contralateral_p_value": rhythms.p_contralateral([one.hemispheres for one in found]),
        "gamma_change_percent": participants["gamma_change_percent"].mean(),
    }
    both_cues = len({cue for one in found for cue in one.hemispheres[1]}) == 2
    summary = page.summary(decoding.p_value, study.figures, both_cues)
    return study.result(decoding.p_value, summary, page.sections)


def _read_forward(path: str | os.PathLike[str] | None) -> Any:
    try:
        return None if path is None else mne.read_forward_solution(path, verbose="error")
    # MNE's reader fails on another kind of file with errors of many types.
    except Exception as error:
        raise InputError(f"Cannot read {path} ({error}). Give an MNE -fwd.fif file.") from None


def _person(study: Study, person: Person, choices: _PhaseOptions) -> _PhaseEffects:
    every = person.trials.assign(side=person.trials["side"].replace("", "none"))
    if (every["side"] != "none").any():
        every = every[every["side"] != "none"]
    shown = every[every["stimulus_s"].notna()]
    answered = selection.valid_and_correct(every[every["rt_s"].notna()])
    if shown.empty and answered.empty:
        raise person.lacks(
            "No marker is a stimulus to decode or a target with a response.",
            "Record with the vanes preset, or name two stimuli with --stimuli cw=CODE,ccw=CODE.",
        )
    runs = [person.recordings[run] for run in person.trials["run"].unique()]
    if len({isinstance(run, MegRecording) for run in runs}) > 1:
        raise Unsupported("The recordings mix EEG and MEG. Analyse them separately.")
    signal, window_s = join_runs(study, person), choices.window_s
    if choices.ica:
        with study.part("ICA"):
            signal = after_ica(study, person, signal)
    shown = selection.valid_and_correct(shown) if choices.only_correct else shown
    # One frame of tolerance, as the timestamps of a 1 s stimulus are not exactly 1 s apart.
    shown = shown[~(shown["target_s"] - shown["stimulus_s"] < window_s[1] - 0.025)]
    shown = selection.guarded(study, person, signal, shown, (0, window_s[1]), "stimulus")
    answered = selection.guarded(study, person, signal, answered, (-0.5, 0), "target")
    shown = selection.usable_trials(study, signal, shown, "stimulus", (-0.2, window_s[1]))
    answered = selection.usable_trials(study, signal, answered, "target", (-0.5, 0))
    if max(len(shown), len(answered)) < 2 * gratings.MIN_EACH:
        raise Unsupported(
            f"Only {len(shown)} stimuli are usable and last {window_s[1]:g} s, and "
            f"{2 * gratings.MIN_EACH} are needed. Add recordings, or shorten the --window."
        )
    before_target = signal.rows(answered, "target") - round(window_s[1] * signal.sfreq)
    if choices.source.name == "gamma" and len(shown) < 2 * gratings.MIN_EACH:
        raise Unsupported("The gamma maximum needs stimulus markers. Choose another --source.")
    rows = signal.rows(shown, "stimulus") if len(shown) >= 2 * gratings.MIN_EACH else before_target
    provider = choices.source.channels(study, person, signal, rows, window_s)

    found = _PhaseEffects()
    with study.part("Stimulus decoding"):
        if shown.empty:
            raise Unsupported("No marker is a usable stimulus. See --stimuli.")
        _decode(study, person, signal, provider, _attended(shown), choices, found)
    with study.part("Reaction times by phase"):
        answered = without_titration(answered)
        found.modulations["rt_s"] = rhythms.of_reaction_times(
            study, provider, answered, choices.freqs
        )
        if "none" not in found.modulations["rt_s"]:
            found.modulations["ipsilateral_rt_s"] = rhythms.of_reaction_times(
                study, provider, answered, choices.freqs, ipsilateral=True
            )
    if not found.modulations:
        raise Unsupported(study.last_reason)
    gamma_percent = np.nan
    if "accuracy" in found.modulations:
        with study.part("Gamma response"):
            info = meg_info(runs)
            gamma_percent = gamma.response(study, signal, info, shown, window_s)
    for name, by_cue in found.modulations.items():
        rhythms.add_tables(study, name, by_cue, choices.freqs)
    study.add(
        "participants",
        n_trials=len(shown) if "accuracy" in found.modulations else len(answered),
        **{
            _DECODED[name][0]: Decodability.pooled([by_cue]).accuracy[0]
            for name, by_cue in found.decoded.items()
        },
        **{_MODULATED[name]: rhythms.p_value(by_cue) for name, by_cue in found.modulations.items()},
        contralateral_p_value=rhythms.p_contralateral([found.hemispheres]),
        gamma_change_percent=gamma_percent,
    )
    return found


def _attended(trials: pd.DataFrame) -> pd.DataFrame:
    right = trials["side"] == "right"
    attended = trials["shown_right"].where(right, trials["shown_left"])
    return trials.assign(
        attended=trials["shown"].where(trials["shown"] != "", attended),
        unattended=trials["shown_left"].where(right, trials["shown_right"]),
    )


def _decode(
    study: Study,
    person: Person,
    signal: CleanedRuns,
    provider: CleanedRuns,
    shown: pd.DataFrame,
    choices: _PhaseOptions,
    found: _PhaseEffects,
) -> None:
    def decode(
        name: str,
        condition: Condition,
        data: np.ndarray,
        labels: np.ndarray,
        given_eyes: np.ndarray | None = None,
    ) -> None:
        step, runs = f"{name.replace('_', '-')}, cue {condition.cue}", condition.trials["run"]
        one = gratings.decodability(study, step, data, labels, runs, given_eyes)
        found.decoded.setdefault(name, {})[condition.cue] = one
        study.add(
            "decoding",
            decoded=name,
            cue=condition.cue,
            n_trials=len(labels),
            accuracy=one.accuracy[0],
            chance_bound=np.quantile(one.accuracy[1:], 0.95),
            p_value=one.p_value,
        )

    eyes = None
    with study.part("Gaze control"):
        eyes = gratings.eye_data(study, person, signal, shown, choices.window_s)
    for cue, trials in shown.groupby("side"):
        condition = Condition(cue, trials, gratings.windowed(signal, trials, choices.window_s))
        with study.part(f"Decoding after cue {cue}"):
            labels = condition.labels("attended")
            # Each cue is analysed apart, so blocks of cues do no harm here. Blocks of stimuli do.
            if cues_in_blocks(trials.assign(cue=labels)):
                study.warn("stimuli in blocks", _BLOCKED_STIMULI)
            decode("attended", condition, condition.data, labels)
            by_phase = partial(
                rhythms.of_decoding,
                study,
                provider,
                condition,
                choices.window_s,
                choices.freqs,
                choices.train_by_bin,
            )
            found.modulations.setdefault("accuracy", {})[cue] = by_phase()
            if cue != "none":
                ipsilateral = found.modulations.setdefault("ipsilateral_accuracy", {})
                ipsilateral[cue] = by_phase(ipsilateral=True)
            with study.part(f"The unattended stimulus after cue {cue}"):
                decode("unattended", condition, condition.data, condition.labels("unattended"))
            if eyes is not None:
                own, covariates = (one[(shown["side"] == cue).to_numpy()] for one in eyes)
                decode("gaze", condition, own, labels)
                decode("gaze_controlled", condition, condition.data, labels, given_eyes=covariates)
