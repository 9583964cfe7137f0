"""The owner's end of a console process. No Qt."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

from bci.core.inputs import ReadOptions
from bci.decoding.decision import rules
from bci.decoding.decision.forecast import forecast_text, threshold_text
from bci.decoding.model import Model
from bci.decoding.settings import DecisionSettings
from bci.display.view import FreeView, FromConsole, Health, ModelView, Naming, StreamView, View
from bci.processes.children import Child

if TYPE_CHECKING:
    from bci.live.engine import Status

#: A console that dies this often within this time is not opened again.
_MOST_DEATHS, _DEATHS_WITHIN_S = 4, 60.0
_TELL_FOR_S = 20.0
#: In log odds. Not far above it, a probability cannot be told from 1.
_HIGHEST_BOUND = 25.0


class ConsoleLink:
    """Keeps a console open: one that dies is told of, opened again and given all it had."""

    def __init__(self, tell: Callable[[str], None], *, headless: bool = False) -> None:
        self._tell = tell
        self._child = None if headless else Child(["bci.display"])
        self._deaths: list[float] = []

    @property
    def is_open(self) -> bool:
        return self._child is not None

    @property
    def alerts(self) -> list[str]:
        recent = self._deaths and time.monotonic() - self._deaths[-1] < _TELL_FOR_S
        return ["The console crashed and was reopened. No EEG was lost."] if recent else []

    def post(self, *messages: object) -> None:
        """Bring the console up to date. Call it with all that it shows, and often."""
        for message in messages:
            if self._child:
                self._child.post(message)

    def requests(self) -> list[FromConsole]:
        """What the operator has asked for since the last call."""
        if self._child is None:
            return []
        messages = self._child.receive(FromConsole)
        if (status := self._child.status()) is None:
            return messages
        why, now = self._child.last_words(), time.monotonic()
        self.close()
        self._deaths = [*(then for then in self._deaths if now - then < _DEATHS_WITHIN_S), now]
        if status == 0:
            self._tell("The console was closed.")
        elif len(self._deaths) >= _MOST_DEATHS:
            self._tell(f"The console keeps crashing ({why}) and stays closed. No EEG was lost.")
        else:
            self._tell(f"The console crashed ({why}) and is being reopened. No EEG was lost.")
            self._child = Child(["bci.display"])
        return messages

    def close(self) -> None:
        if self._child:
            self._child.stop(2.0)
        self._child = None


def naming_of(options: ReadOptions, model: Model | None) -> Naming:
    if model is None:
        return Naming(options)
    return Naming(options.over(model.read_options), () if options.channels else model.channels)


def source_of(status: "Status", options: ReadOptions, model: Model | None) -> StreamView:
    outputs = tuple(status.outputs.values())
    options = replace(options, markers=status.cue_source or options.markers)
    return StreamView(status.stream, status.source_id, naming_of(options, model), outputs)


def health_of(status: "Status") -> Health:
    return Health(
        connected=status.connected,
        latency_ms=None if status.latency_ms is None else round(status.latency_ms),
        n_marker_streams=len(status.marker_streams),
        recording=str(status.recording) if status.recording else None,
        recording_problem=status.recording_problem,
        tracker=status.trackers[0] if status.trackers else None,
    )


def alerts_of(status: "Status") -> list[str]:
    alerts = [status.recording_problem] if status.recording_problem else []
    if not status.connected:
        alerts.append("No EEG is arriving. Check the amplifier: it reconnects automatically.")
    alerts += status.warnings
    if status.overrun:
        alerts.append("The decoder fell behind and skipped samples. Close other programs.")
    return alerts


def warnings_of(model: Model | None) -> list[str]:
    return [warning] if model and (warning := model.warning()) else []


def decoder_of(model: Model | None, settings: DecisionSettings) -> ModelView:
    if model is None:
        return ModelView()
    sites = model.sites.index_left, model.sites.index_right
    return ModelView(
        model.iaf_hz, model.band_hz, model.thresholds(settings), model.has_angle, *sites
    )


def deciding_view(
    model: Model | None,
    settings: DecisionSettings,
    threshold: float | None = None,
    *,
    adjustable: bool = False,
) -> View:
    """What follows from the model and the rule, with free-running's `threshold` if it has moved."""
    view = View(
        alerts=tuple(warnings_of(model)),
        decoder=decoder_of(model, settings),
        checks=model.checks if model else None,
    )
    if model is None or not settings.free:
        return view
    first = bound = rules.free_bound(model.rest, settings)
    if threshold is not None and threshold != rules.probability(first):
        bound = rules.log_odds(threshold)
    # The slider reaches a little beyond all that rest gave.
    reach = min(1.2 * max(float(abs(model.rest).max()), first, 0.01), _HIGHEST_BOUND)
    texts = threshold_text(bound), forecast_text(model, settings, bound)
    lines = rules.probability(-bound), rules.probability(bound)
    return replace(
        view,
        decoder=replace(view.decoder, thresholds=lines),
        free=FreeView(bound, *texts, reach if adjustable else None),
    )
