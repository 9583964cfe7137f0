"""What a session learns from its recordings: the alpha peak, withdrawn trials, and a model."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter

from bci.conditioning.layout import Layout
from bci.core.errors import InputError
from bci.core.files import free_path
from bci.core.inputs import Header
from bci.decoding.outputs import Trial
from bci.features.sites import find_channels
from bci.processes.children import Child, Message
from bci.recordings.alpha_peak import find_alpha_peak
from bci.recordings.loading import load_recording
from bci.recordings.reading import read_events
from bci.session.entries import Fit, Outcome
from bci.session.folder import Folder
from bci.session.journal import Journal
from bci.session.steps import Amplifier, Protocol, Step
from bci.trials.alpha_spending import MIN_ALPHA, alpha_at
from bci.trials.table import trial_table

#: Live decoding and a loaded file place a cue a few samples apart at most.
SAME_CUE_S = 0.25


def _layout(recording: Path, amplifier: Amplifier) -> Layout | None:
    """None if the file cannot be read, which is told of elsewhere."""
    with suppress(InputError):
        if isinstance(header := next(read_events(recording, amplifier.options), None), Header):
            return Layout.of(header, amplifier.options)
    return None


def alpha_peak_hz(rest: Path, amplifier: Amplifier) -> float | None:
    """None without a clear peak. A file that cannot be read is calibration's to tell of."""
    try:
        recording = load_recording(rest, amplifier.options)
        edges = [a.onset_s for a in recording.annotations if a.text.startswith("block/rest/")]
        if len(edges) == 2:
            start, end = (max(0, round(edge * recording.sfreq)) for edge in edges)
            recording = replace(recording, data=recording.data[start:end])
        rois = (*amplifier.left_roi, *amplifier.right_roi)
        return find_alpha_peak([recording], find_channels(rois, recording.channels, "")).iaf_hz
    except InputError:
        return None


def withdrawn_trials(path: Path, amplifier: Amplifier, trials: Sequence[Trial]) -> tuple[int, ...]:
    """The numbers of the decoder's trials that the task aborted or repeated in this recording."""
    try:
        table = trial_table([load_recording(path, amplifier.options)])
    except InputError:
        return ()
    cues_s = table["cue_s"][table["left_out"] != ""]
    return tuple(t.trial for t in trials if ((cues_s - t.onset_s).abs() < SAME_CUE_S).any())


def significance_level(protocol: Protocol, model_given: bool, journal: Journal) -> float:
    """The level for the session's next verdict. Each one so far has spent its part of 0.05."""
    n_planned = sum(step.kind == "model" for step in protocol.steps(model_given=model_given))
    n_looks = sum(outcome.fit is not None for outcome in journal.outcomes)
    # Replacing the block that looked worst is a selection, which Bonferroni's correction covers.
    return max(alpha_at(n_looks + 1, max(n_planned, 1)) / journal.n_selections, MIN_ALPHA)


class Fitting:
    """One run of `bci calibrate` on every whole block so far, and on earlier sessions'."""

    def __init__(self, step: Step, protocol: Protocol, folder: Folder, journal: Journal) -> None:
        self.step, self._folder = step, folder
        self._model = free_path(folder.path / f"{step.name}.json")
        arguments = [folder.path / name for name in journal.to_fit_on()]
        rest, amplifier = journal.recordings("rest"), protocol.amplifier
        # A given model may go without channels that this stream does not even have.
        layout = _layout(arguments[-1], amplifier) if arguments else None
        present = {name.casefold() for name in layout.names} if layout else set()
        bad = [name for name in (*amplifier.bad, *journal.bad) if name.casefold() in present]
        values = {
            "rest": folder.path / rest[-1] if rest else None,
            "bad": ",".join(bad),
            "decoder": protocol.decoder,
            "alpha": significance_level(protocol, folder.given_model is not None, journal),
            "window": ",".join(map(str, protocol.window_s)),
            "channels": ",".join(amplifier.options.channels),
            "units": amplifier.options.units,
            "sfreq": amplifier.options.sfreq,
            "left-roi": ",".join(amplifier.left_roi),
            "right-roi": ",".join(amplifier.right_roi),
        }
        options = [f"--{name}={value}" for name, value in values.items() if value]
        earlier = folder.facts.earlier.recordings if folder.facts.earlier else ()
        options += [f"--earlier={folder.path.parent / name}" for name in earlier]
        self._seen = (*rest[-1:], *journal.to_fit_on())
        self._child = Child.bound(
            ["bci", "calibrate", *arguments, "-o", self._model, *options, "--json"]
        )
        if journal.learns:
            self._child.lower_priority()
        self._result: Message = {}

    def outcome(self) -> Outcome | None:
        """None while it runs."""
        for message in self._child.receive():
            self._result = message
        if (status := self._child.status()) is None:
            return None
        self.stop()
        if status:
            return Outcome(self.step, "failed", self._child.last_words())
        files = {"model": self._model, "report": self._result["report"]}
        names = {key: self._folder.name_of(file) for key, file in files.items()}
        fit = TypeAdapter(Fit).validate_python(self._result | names | {"fitted_on": self._seen})
        return Outcome(self.step, "done", fit=fit)

    def stop(self) -> None:
        self._child.stop(0.0)
