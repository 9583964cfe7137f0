"""The one owner of fits: it starts the one that is due, and ends one whose inputs have changed."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter

from bci.conditioning.layout import Layout
from bci.core.errors import InputError
from bci.core.files import free_path
from bci.core.inputs import Header, ReadOptions
from bci.decoding.model import Model, load_model
from bci.processes.children import Child
from bci.recordings.reading import read_events
from bci.session.plan import FitOrder, Plan
from bci.session.protocol import Protocol
from bci.session.record.entries import Fit, Outcome
from bci.session.record.folder import Folder


def _channels(recording: Path, options: ReadOptions) -> set[str]:
    """Empty if the file cannot be read, which calibration will tell of."""
    with suppress(InputError):
        if isinstance(header := next(read_events(recording, options), None), Header):
            return {name.casefold() for name in Layout.of(header, options).names}
    return set()


class FitProcess:
    """One run of `bci calibrate`, on the order's recordings and on earlier sessions'."""

    def __init__(self, order: FitOrder, protocol: Protocol, folder: Folder) -> None:
        self.order, self._folder = order, folder
        self._model = free_path(folder.path / f"{order.step.name}.json")
        blocks = [folder.path / name for name in order.blocks]
        amplifier, decoder = protocol.amplifier, protocol.settings.decoder
        # A given model may go without channels that this stream does not even have.
        present = _channels(blocks[-1], amplifier.options) if blocks else set()
        values = {
            "rest": folder.path / order.rest[-1] if order.rest else None,
            "bad": ",".join(n for n in (*amplifier.bad, *order.bad) if n.casefold() in present),
            "decoder": decoder.name,
            "alpha": order.alpha,
            "window": ",".join(map(str, decoder.window_s)),
            "channels": ",".join(amplifier.options.channels),
            "units": amplifier.options.units,
            "sfreq": amplifier.options.sfreq,
            "left-roi": ",".join(amplifier.left_roi),
            "right-roi": ",".join(amplifier.right_roi),
        }
        options = [f"--{name}={value}" for name, value in values.items() if value]
        earlier = protocol.earlier.recordings if protocol.earlier else ()
        options += [f"--earlier={folder.path.parent / name}" for name in earlier]
        self._child = Child.bound(
            ["bci", "calibrate", *blocks, "-o", self._model, *options, "--json"]
        )
        if protocol.coadaptive:
            self._child.lower_priority()
        self._result: dict[str, str] = {}

    def outcome(self) -> Outcome | None:
        """None while it runs."""
        for message in self._child.receive():
            self._result = message
        if (status := self._child.status()) is None:
            return None
        self._child.stop(0.0)
        if status:
            return Outcome(self.order.step, "failed", self._child.last_words())
        model, report = (
            self._folder.name_of(self._model),
            self._folder.name_of(self._result["report"]),
        )
        files = {"model": model, "report": report, "fitted_on": self.order.recordings}
        fit = TypeAdapter(Fit).validate_python(self._result | files)
        return Outcome(self.order.step, "done", fit=fit)

    def cancel(self) -> None:
        """Leave no model behind that the journal does not know, and that might be taken up."""
        self._child.stop(0.0)
        with suppress(OSError):
            self._model.unlink()
            self._model.with_suffix(".html").unlink()


StartFit = Callable[[FitOrder, Protocol, Folder], FitProcess]


class Fitter:
    """Keeps at most one fit running, and holds the plan's model. Nothing here waits."""

    def __init__(self, plan: Plan, folder: Folder, start: StartFit = FitProcess) -> None:
        self._plan, self._folder, self._start = plan, folder, start
        self.running: FitProcess | None = None
        self._models: dict[str, Model | InputError] = {}

    @property
    def model(self) -> Model | None:
        """The one to decode with."""
        model = self._load(self._plan.model)
        return model if isinstance(model, Model) else None

    @property
    def problem(self) -> str | None:
        """Why the plan's model cannot be read."""
        return str(error) if isinstance(error := self._load(self._plan.model), InputError) else None

    def cancel_if_outdated(self) -> None:
        if self.running and not self._plan.still_needs(self.running.order):
            self.cancel()

    def poll(self) -> Outcome | None:
        """Start a fit if one is due. Returns how a fit has just ended."""
        self.cancel_if_outdated()
        if self.running is None:
            if order := self._plan.due_fit():
                self.running = self._start(order, self._plan.protocol, self._folder)
            return None
        if (outcome := self.running.outcome()) is None:
            return None
        self.running = None
        if outcome.fit and isinstance(error := self._load(outcome.fit.model), InputError):
            return replace(outcome, state="failed", note=str(error), fit=None)
        return outcome

    def cancel(self) -> None:
        if self.running:
            self.running.cancel()
        self.running = None

    def _load(self, name: str | None) -> Model | InputError | None:
        if name and name not in self._models:
            try:
                self._models[name] = load_model(self._folder.path / name)
            except InputError as error:
                self._models[name] = error
        return self._models[name] if name else None
