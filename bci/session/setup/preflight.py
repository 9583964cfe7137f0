"""What can be known of the screens, the cap and a given model before anything is recorded."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bci.conditioning.layout import Layout, first_few
from bci.core import electrodes
from bci.core.errors import InputError
from bci.core.inputs import Header, ReadOptions
from bci.core.stream_info import parse_stream_info
from bci.decoding.model import Model
from bci.decoding.pipeline import Pipeline
from bci.display.screens import Screen
from bci.features.sites import choose_sites
from bci.session.protocol import MODEL, Protocol
from bci.streams.discovery import Found, text_of
from bci.streams.lsl import pylsl
from paradigms.plan.geometry import Geometry
from paradigms.settings.schema import Settings

_ANSWERS_WITHIN_S = 3.0
#: On the unit sphere, the parietal row and all behind it lie further back than this.
_POSTERIOR_Y = -0.5


class ChannelNamesError(InputError):
    """The stream `stream` can be used once its channels are named."""

    def __init__(self, text: str, stream: str) -> None:
        super().__init__(text)
        self.stream = stream


@dataclass(frozen=True)
class CapCheck:
    """The EEG channels as they would be read, and what stands against them."""

    names: tuple[str, ...] = ()
    problem: str | None = None
    warnings: tuple[str, ...] = ()
    #: The problem is that the names do not say which channels lie over which hemisphere.
    lacks_sides: bool = False


def screen_problems(settings: Settings, screens: Sequence[Screen]) -> Iterator[str]:
    """Why the task could not open on these screens."""
    window = settings.window
    if window.screen >= len(screens):
        count = "is only 1 screen" if len(screens) == 1 else f"are {len(screens)} screens"
        yield (
            f"window.screen is {window.screen}, but there {count}, counted from 0. Connect the "
            "screen or lower the number."
        )
        return
    whole = screens[window.screen].size_px
    size = whole if window.full_screen else window.size_px
    across = size[0] if window.miniature else whole[0]
    try:
        Geometry(settings, size, across / settings.monitor.width_cm).check_fit()
    except InputError as error:
        yield str(error)


def header_of(stream: Found, sfreq: float | None) -> Header:
    """A stream's description, without taking any of its samples."""
    try:
        info = pylsl().StreamInlet(stream.handle, recover=False).info(_ANSWERS_WITHIN_S)
    except RuntimeError:
        raise InputError(f"{stream} was found, but does not respond. Restart it.") from None
    return parse_stream_info(text_of(info.as_xml)).header(sfreq)


def count_eeg(header: Header) -> int:
    """How many channels want a name: those that look like EEG, or all if none does."""
    try:
        return len(Layout.of(header, ReadOptions()).eeg)
    except InputError:
        return len(header.labels)


def check_cap(header: Header, protocol: Protocol, model: Model | None) -> CapCheck:
    """Whether this session's models can be fitted or used on this stream, whatever its signal."""
    amplifier = protocol.amplifier
    try:
        names = Layout.of(header, amplifier.options, model.channels if model else ()).eeg
    except InputError as error:
        return CapCheck(problem=str(error))
    if model:
        try:
            Pipeline(model, protocol.decision, amplifier.options, amplifier.bad).feed(header)
        except InputError as error:
            return CapCheck(names, str(error))
    usable = [name for name in (model.channels if model else names) if name not in amplifier.bad]
    steps = protocol.steps()
    if any(step.kind == MODEL for step in steps):
        try:
            choose_sites(names, amplifier.left_roi, amplifier.right_roi)
        except InputError as error:
            text = f"No model can be fitted on this stream. {error}"
            # An experiment without feedback is still worth recording.
            if protocol.settings.session.auto_advance or any(s.block.needs_model for s in steps):
                return CapCheck(names, text, lacks_sides=True)
            return CapCheck(names, warnings=(text,))
    return CapCheck(names, warnings=_coverage_warnings(usable))


def _coverage_warnings(names: Sequence[str]) -> tuple[str, ...]:
    sites = electrodes.sited(names)
    across = [x for x, y, _ in electrodes.positions(sites) if y < _POSTERIOR_Y]
    covered = {"left": any(x < -0.01 for x in across), "right": any(x > 0.01 for x in across)}
    bare = [side for side, has_site in covered.items() if not has_site]
    # Where most channels have no known place, nothing can be said.
    if not bare or 2 * len(sites) <= len(names):
        return ()
    where = "either side" if len(bare) == 2 else f"the {bare[0]}"
    return (
        f"This cap ({first_few(sites)}) has no posterior electrode on {where}. Attention changes "
        "alpha over parietal and occipital cortex, so expect decoding near chance. Use sites "
        "such as PO7 and PO8, or O1 and O2.",
    )
