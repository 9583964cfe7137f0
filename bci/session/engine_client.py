"""Wraps the engine, which acquires, records and decodes, and collects each recording's trials."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path

from bci.core.notice import Notice
from bci.decoding.model import Model
from bci.decoding.outputs import Output, Trial
from bci.display.link import naming_of
from bci.display.scene import SURVEY_S, Intake, Scene
from bci.display.survey import survey
from bci.display.view import ModelView
from bci.features.signal_levels import SignalLevels
from bci.live.engine import Engine, Segment
from bci.live.sham import ShamOutcome, Shown
from bci.session.protocol import Protocol

#: Kinds of notice that each file's fresh decoder gives again.
_REPEATED = ("units", "labels", "channels", "clock", "gaze")
FINDS_EEG_WITHIN_S = 15.0


@dataclass
class RecordedSegment:
    """What one file holds."""

    #: The last model that decoded it.
    model: Model | None
    trials: list[Trial] = field(default_factory=list)
    #: With sham feedback: what was shown in their place.
    shown: list[Trial] = field(default_factory=list)
    #: Known once the file is closed, since a failing disk can move it.
    path: Path | None = None


class EngineClient:
    """Connects at once. `poll` brings `status` and `current` up to date, and tells of notices."""

    def __init__(
        self,
        protocol: Protocol,
        model: Model | None,
        tell: Callable[[str], None],
        stream: str | None,
    ) -> None:
        self._protocol, self._tell = protocol, tell
        self._outputs: deque[Output | Shown] = deque()
        self._last_told: dict[str, str] = {}
        self.current, self.ended = RecordedSegment(model), RecordedSegment(None)
        options = protocol.amplifier.options
        engine = Engine(
            replace(options, stream=stream or options.stream),
            self._segment(model, None),
            on_output=self._outputs.append,
            wait_s=FINDS_EEG_WITHIN_S,
            tell_updates=False,
            bad=protocol.amplifier.bad,
            max_age_s=protocol.settings.decoder.max_age_s,
        )
        self._stack = ExitStack()
        self._engine = self._stack.enter_context(engine)
        self.status, self._heard_at = engine.status(), time.monotonic()

    @property
    def silent_s(self) -> float:
        return time.monotonic() - self._heard_at

    @property
    def unsaved(self) -> tuple[str, ...]:
        """What each closed file that lacks data holds."""
        return tuple(self._engine.unsaved)

    def follow_task(self, source_id: str) -> bool:
        """Take cues from the task's own marker stream alone. Returns whether it is heard yet."""
        self._engine.use_markers(source_id)
        return self._engine.hears_markers(source_id)

    def poll(self) -> None:
        before, self.status = self.status, self._engine.status()
        if self.status.n_samples > before.n_samples:
            self._heard_at = time.monotonic()
        self._take_outputs()

    def record(
        self, path: Path | None, model: Model | None, sham: Sequence[ShamOutcome] = ()
    ) -> None:
        """Go on in a new file, or in none, with a fresh decoder."""
        last_path = self.status.recording
        self._engine.switch(replace(self._segment(model, path), sham=sham or None))
        self.poll()
        self.ended, self.current = replace(self.current, path=last_path), RecordedSegment(model)

    def end_in_place(self) -> None:
        """End the segment although its file goes on, as when no new one can be made."""
        self.ended = replace(self.current, path=self.status.recording)
        self.current = RecordedSegment(self.current.model)

    def use_model(self, model: Model) -> None:
        """Go on in this file with another model, from the next pause between trials."""
        self._engine.use_model(model)
        self.current.model = model

    def mark_bad(self, names: Sequence[str]) -> None:
        self._engine.mark_bad(names)

    def note(self, text: str) -> None:
        self._engine.log_control({"note": text})

    def check_signal(self, marked: Sequence[str]) -> SignalLevels | None:
        """Measure the last seconds as the console does, and record the figures."""
        model = self.current.model
        intake, scene = Intake(naming_of(self._protocol.amplifier.options, model)), Scene()
        for event in self._engine.recent_eeg(SURVEY_S):
            for item in intake.feed(event):
                scene.add(item)
        bad = (*self._protocol.amplifier.bad, *marked)
        if not (found := survey(scene.traces, ModelView(), bad) if scene.traces else None):
            return None
        self._engine.log_control({"signal_check": asdict(found.levels)})
        return found.levels

    def close(self) -> None:
        self._stack.close()
        self._take_outputs()

    def _segment(self, model: Model | None, record: Path | None) -> Segment:
        window_s = self._protocol.settings.decoder.window_s
        return Segment(model, self._protocol.decision, record, window_s)

    def _take_outputs(self) -> None:
        while self._outputs:
            output = self._outputs.popleft()
            if isinstance(output, Trial):
                self.current.trials.append(output)
            elif isinstance(output, Shown):
                self.current.shown.append(output.trial)
            elif isinstance(output, Notice):
                if output.kind not in _REPEATED or self._last_told.get(output.kind) != output.text:
                    self._tell(output.text)
                self._last_told[output.kind] = output.text
