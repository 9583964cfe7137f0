"""Stimulus decoding and reaction times by the phase of ongoing rhythms, after van Es."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, Unpack

import mne
import numpy as np
import pandas as pd

from bci.analysis import selection
from bci.analysis.cleaning import CleanedRuns, join_runs
from bci.analysis.kinds.phase import gratings, page, rhythms
from bci.analysis.kinds.phase.gratings import Condition
from bci.analysis.kinds.phase.meg import MegRecording, load_eeg_or_meg
from bci.analysis.kinds.phase.rhythms import Modulation
from bci.analysis.kinds.phase.source import PhaseSource
from bci.analysis.people import Sources
from bci.analysis.result import Result
from bci.analysis.study import Person, Shared, Study, Unsupported
from bci.core.errors import InputError
from bci.trials import permutation
from bci.trials.table import Codes

_DECODED = ("attended", "unattended", "gaze", "gaze_controlled")


@dataclass(frozen=True)
class _PhaseOptions:
    window_s: tuple[float, float]
    freqs: np.ndarray
    source: PhaseSource
    train_by_bin: bool
    only_correct: bool


@dataclass(frozen=True)
class _PhaseEffects:
    """By what was decoded or modulated, then by cue."""

    accuracies: dict[str, dict[str, np.ndarray]] = field(default_factory=dict)
    modulations: dict[str, dict[str, Modulation]] = field(default_factory=dict)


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
    choices = _PhaseOptions(window_s or (0.4, 1.0), freqs, provider, train_by_bin, only_correct)
    study = Study(
        "phase", recordings, shared, n_permutations=200, stimuli=stimuli, load=load_eeg_or_meg
    )
    found = study.each(lambda person: _person(study, person, choices))

    study.figures["n_trials"] = int(study.rows("participants")["n_trials"].sum())
    for name in _DECODED:
        people = [one.accuracies[name] for one in found if name in one.accuracies]
        null = _pooled(people)
        study.figures[f"{name}_accuracy"] = null[0]
        study.figures[f"{name}_p_value"] = permutation.p_above(null) if people else np.nan
    decoding, rt = (
        rhythms.summarize(study, name, [one.modulations.get(name, {}) for one in found], freqs)
        for name in ("accuracy", "rt_s")
    )
    study.figures |= {
        "p_value_across_participants": decoding.p_across_people,
        "frequency_hz": decoding.frequency_hz,
        "amplitude": decoding.amplitude,
        "best_phase_deg": decoding.phase_deg,
        "rt_p_value": rt.p_value,
        "rt_frequency_hz": rt.frequency_hz,
        "rt_amplitude_s": rt.amplitude,
    }
    summary = page.summary(decoding.p_value, study.figures)
    return study.result(decoding.p_value, summary, page.sections)


def _read_forward(path: str | os.PathLike[str] | None) -> Any:
    try:
        return None if path is None else mne.read_forward_solution(path, verbose="error")
    # MNE's reader fails on another kind of file with errors of many types.
    except Exception as error:
        raise InputError(f"Cannot read {path} ({error}). Give an MNE -fwd.fif file.") from None


def _pooled(people: Sequence[dict[str, np.ndarray]]) -> np.ndarray:
    """The mean null array over cues, then over participants; NaN with none."""
    means = [np.mean(list(by_cue.values()), axis=0) for by_cue in people]
    return np.asarray(np.mean(means, axis=0)) if means else np.full(1, np.nan)


def _person(study: Study, person: Person, choices: _PhaseOptions) -> _PhaseEffects:
    every = person.trials.assign(side=person.trials["side"].replace("", "none"))
    if (every["side"] != "none").any():
        every = every[every["side"] != "none"]
    shown = every[every["stimulus_s"].notna()]
    answered = selection.valid_and_correct(every[every["rt_s"].notna()])
    if shown.empty and answered.empty:
        raise person.lacks(
            "No marker is a stimulus to decode or an answered target.",
            "Record with the vanes preset, or name two stimuli with --stimuli cw=CODE,ccw=CODE.",
        )
    runs = [person.recordings[run] for run in person.trials["run"].unique()]
    if len({isinstance(run, MegRecording) for run in runs}) > 1:
        raise Unsupported("The recordings mix EEG and MEG. Analyse each kind apart.")
    signal, window_s = join_runs(study, person), choices.window_s
    shown = selection.valid_and_correct(shown) if choices.only_correct else shown
    # A frame's grace, since a stimulus of one second is stamped a little shorter or longer.
    shown = shown[~(shown["target_s"] - shown["stimulus_s"] < window_s[1] - 0.025)]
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
        answered = answered[answered["block"] != "titration"]
        found.modulations["rt_s"] = rhythms.of_reaction_times(
            study, provider, answered, choices.freqs
        )
    if not found.modulations:
        raise Unsupported(study.last_reason)
    for name, by_cue in found.modulations.items():
        rhythms.add_tables(study, name, by_cue, choices.freqs)
    study.add(
        "participants",
        n_trials=len(shown) if "accuracy" in found.modulations else len(answered),
        **{f"{name}_accuracy": _pooled([by_cue])[0] for name, by_cue in found.accuracies.items()},
        **{
            f"{name.removesuffix('_s')}_by_phase_p_value": rhythms.p_value(by_cue)
            for name, by_cue in found.modulations.items()
        },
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
    def decode(name: str, cue: str, data: np.ndarray, labels: np.ndarray) -> None:
        null = gratings.decodability(study, f"{name.replace('_', '-')}, cue {cue}", data, labels)
        found.accuracies.setdefault(name, {})[cue] = null
        study.add(
            "decoding",
            decoded=name,
            cue=cue,
            n_trials=len(labels),
            accuracy=null[0],
            chance_bound=np.quantile(null[1:], 0.95),
            p_value=permutation.p_above(null),
        )

    eyes = None
    with study.part("Gaze control"):
        eyes = gratings.eye_data(study, person, signal, shown, choices.window_s)
    for cue, trials in shown.groupby("side"):
        condition = Condition(cue, trials, gratings.windowed(signal, trials, choices.window_s))
        with study.part(f"Decoding after cue {cue}"):
            labels = condition.labels("attended")
            decode("attended", cue, condition.data, labels)
            found.modulations.setdefault("accuracy", {})[cue] = rhythms.of_decoding(
                study, provider, condition, choices.window_s, choices.freqs, choices.train_by_bin
            )
            with study.part(f"The unattended stimulus after cue {cue}"):
                decode("unattended", cue, condition.data, condition.labels("unattended"))
            if eyes is not None:
                own = eyes[(shown["side"] == cue).to_numpy()]
                decode("gaze", cue, own, labels)
                with study.part(f"Decoding without telling gaze after cue {cue}"):
                    kept = gratings.without_telling_gaze(study.rng("gaze", cue), own, labels)
                    decode("gaze_controlled", cue, condition.data[kept], labels[kept])
