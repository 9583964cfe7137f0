"""`bci replay`"""

from collections import Counter
from contextlib import closing
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from bci.cli import _deciding as deciding
from bci.cli import _options as shared
from bci.cli._help import option
from bci.cli._output import Spool, print_json_with_lists, say, show
from bci.core.errors import InputError
from bci.core.notice import Notice
from bci.decoding.outputs import Command, Trial, Update
from bci.decoding.scoring import Tally

if TYPE_CHECKING:
    from bci.decoding.checks import Checks

#: After this many notices of one kind, the rest are only counted.
_NOTICES_PER_KIND = 5


def command(
    recording: shared.Recording,
    model: Annotated[
        Path | None,
        option("FILE", "The model to decode with. Default: the models stored in the recording."),
    ] = None,
    speed: Annotated[
        float | None,
        option(
            "FACTOR",
            "The replay speed; 1 is real time. Default: as fast as possible, or 1 with --display.",
            min=0.01,
        ),
    ] = None,
    bad: shared.Bad = None,
    display: deciding.Display = False,
    json: shared.Json = False,
    *,
    decision: deciding.Decision,
    options: shared.Reading,
) -> None:
    """Decode a recording exactly as it would have been decoded live.

    For a recording made by this program, the options used at the time replace the defaults below.

    \b
    Examples:
      bci replay online.xdf
      bci replay recording.edf --model model.json --events left=1,right=2
    """
    from bci.decoding.changes import recorded_model
    from bci.decoding.checks import Checks
    from bci.decoding.decision.forecast import forecast_text
    from bci.decoding.pipeline import Pipeline
    from bci.live.replay import paced, replay
    from bci.recordings.reading import read_events
    from bci.recordings.recorded_setup import recorded_setup

    loaded = deciding.loaded_model(model) if model else None
    setup = recorded_setup(recording, options)
    if loaded is None and not setup.holds_its_models:
        raise InputError(f"{recording.name} holds no model. Give one with --model.")
    if loaded is None and setup.first_model is not None:
        loaded = deciding.loaded_model(recorded_model(setup.first_model))
    settings = replace(setup.settings, **decision)
    without = shared.split_names(bad) or setup.bad
    if loaded and settings.free:
        say(forecast_text(loaded, settings))
    if display:
        from bci.display.launch import show_replay

        show_replay(recording, model, settings, setup.options, speed or 1.0, bad=without)
        return
    pipeline = Pipeline(loaded, settings, setup.options, without, updates=speed is not None)
    outputs = replay(read_events(recording, setup.options), pipeline)
    models = [loaded] if loaded else []
    with closing(_Report(json=json, free=settings.free)) as report:
        for output in paced(outputs, speed) if speed else outputs:
            if not isinstance(output, Update):
                report.add(output)
            if pipeline.model and not (models and models[-1] is pipeline.model):
                models.append(pipeline.model)
        if not pipeline.n_frames:
            raise InputError(
                f"{recording.name} holds no EEG samples. Check that the amplifier was streaming."
            )
        if pipeline.model is None:
            raise InputError(f"{recording.name} was made without a model. Give one with --model.")
        if not report.n_trials and not settings.free:
            text = f"{pipeline.no_cue_text(recording.name)} Or decode without cues: --free."
            if pipeline.markers.counts:
                raise InputError(text)
            say(text)
        report.end(Checks.worst({f"model {n}": m.checks for n, m in enumerate(models, 1)}))


class _Report:
    """Lines as things happen, or one JSON object at the end. Its memory does not grow."""

    def __init__(self, *, json: bool, free: bool) -> None:
        self._json, self._free = json, free
        self._lists = {key: Spool() for key in ("trials", "commands", "notices")}
        self._tally = Tally()
        self._kinds: Counter[str] = Counter()
        #: Trials that ended before one whose cue arrived earlier.
        self._ahead: dict[int, Trial] = {}
        self.n_trials = self._n_commands = 0

    def add(self, output: Trial | Command | Notice) -> None:
        if isinstance(output, Trial):
            self._trial(output)
        elif isinstance(output, Command):
            self._n_commands += 1
            if self._json:
                self._lists["commands"].append(output)
            elif self._free:
                show(f"{output.time_s:8.2f} s  {output.command}  p_right {output.p_right:.2f}")
        else:
            if self._json:
                self._lists["notices"].append(output)
            self._kinds[output.kind] += 1
            if self._kinds[output.kind] <= _NOTICES_PER_KIND:
                say(f"At {output.time_s:.1f} s: {output.text}")

    def _trial(self, ended: Trial) -> None:
        self._tally.add(ended)
        self._ahead[ended.trial] = ended
        while trial := self._ahead.pop(self.n_trials, None):
            self.n_trials += 1
            if self._json:
                self._lists["trials"].append(trial)
            elif not self._free:
                show(deciding.trial_line(trial))

    def end(self, checks: "Checks") -> None:
        if unsaid := sum(max(0, count - _NOTICES_PER_KIND) for count in self._kinds.values()):
            say(f"{unsaid} similar notices are not shown; --json lists them all.")
        result = self._tally.score()
        if self._json:
            print_json_with_lists(asdict(result) | {"checks": checks}, self._lists)
        elif self._free:
            show(f"{self._n_commands} commands.")
        elif result.n_trials:
            show(deciding.score_line(result))

    def close(self) -> None:
        for spool in self._lists.values():
            spool.close()
