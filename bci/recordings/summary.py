"""What a recording holds, and how good its signal is."""

import itertools
import textwrap
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bci.conditioning.layout import Layout
from bci.core import electrodes, limits
from bci.core.inputs import Header, ReadOptions
from bci.features.channel_check import bad_channels
from bci.recordings.alpha_peak import find_alpha_peak
from bci.recordings.loading import recording_from
from bci.recordings.reading import read_events
from bci.recordings.recorded_setup import recorded_setup
from bci.recordings.recording import Recording

_MARKERS_SHOWN = 40
#: The alpha peak is judged against the spectrum up to 35 Hz.
_LOWEST_SPECTRUM_SFREQ = 70.0


@dataclass(frozen=True)
class Summary:
    """The fields are the keys of `bci inspect --json`."""

    name: str
    sfreq: float
    duration_s: float
    channels: tuple[str, ...]
    #: Columns that are neither EEG nor EOG, such as triggers and accelerometers.
    other_channels: tuple[str, ...]
    markers: dict[str, int]
    cues: dict[str, int]
    bad_channels: tuple[str, ...]
    bad_reasons: dict[str, str]
    #: Each channel's standard deviation within a typical second.
    amplitude_uv: dict[str, float]
    lost_s: float
    iaf_hz: float | None
    notices: tuple[str, ...]

    def text(self) -> str:
        """The same for a person to read."""
        minutes, seconds = divmod(self.duration_s, 60)
        sizes = sorted(size for size in self.amplitude_uv.values() if size == size)
        markers = [f"{text} ×{n}" for text, n in self.markers.items()]
        if len(markers) > _MARKERS_SHOWN:
            markers[_MARKERS_SHOWN:] = [f"and {len(markers) - _MARKERS_SHOWN} more (see --json)"]
        hint = "; name their codes with --events left=CODE,right=CODE" if markers else ""
        rows = [
            ("Recording", self.name),
            ("Duration", f"{minutes:.0f} min {seconds:.1f} s at {self.sfreq:g} Hz"),
            ("Channels", f"{len(self.channels)}: {_listed(self.channels)}"),
            ("Other columns", _listed(self.other_channels)),
            ("Markers", _listed(markers)),
            ("Cues", _listed((f"{cue} ×{n}" for cue, n in self.cues.items()), f"none{hint}")),
            (
                "Amplitude",
                f"{np.median(sizes):.3g} µV, from {sizes[0]:.3g} to {sizes[-1]:.3g} across channels"
                if sizes
                else "unknown",
            ),
            ("Bad channels", _listed(f"{name} ({why})" for name, why in self.bad_reasons.items())),
            ("Lost signal", f"{self.lost_s:.2f} s" if self.lost_s else "none"),
            ("Alpha (IAF)", f"{self.iaf_hz:.2f} Hz" if self.iaf_hz else "no clear peak"),
            *(("Note", notice) for notice in self.notices),
        ]
        return "\n".join(
            textwrap.fill(
                value,
                100,
                initial_indent=f"{label:<15}",
                subsequent_indent=" " * 15,
                break_on_hyphens=False,
            )
            for label, value in rows
        )


def _listed(items: Iterable[str], otherwise: str = "none") -> str:
    return ", ".join(items) or otherwise


def _amplitude_uv(column: np.ndarray, sfreq: float) -> float:
    length = max(1, min(len(column), round(sfreq)))
    seconds = column[: len(column) // length * length].reshape(-1, length).astype(float)
    sizes = [np.nanstd(second) for second in seconds if np.isfinite(second).mean() > 0.5]
    return float(f"{np.median(sizes):.4g}") if sizes else np.nan


def _advice(recording: Recording) -> list[str]:
    advice = []
    if recording.sfreq < limits.MIN_SFREQ:
        advice.append(f"Decoding needs a sampling rate of at least {limits.MIN_SFREQ:g} Hz.")
    if not electrodes.sited(recording.channels):
        advice.append(
            "No channel has a 10-05 name, so it is unknown which hemisphere each lies over. To "
            "calibrate, name them in order with --channels O1,O2,… or give --left-roi and "
            "--right-roi."
        )
    return advice


def summarize(path: Path, options: ReadOptions) -> Summary:
    """Read a recording and sum it up."""
    options = recorded_setup(path, options).options
    events = read_events(path, options)
    header = next(events)
    assert isinstance(header, Header)
    recording = recording_from(itertools.chain([header], events), options, name=path.name)
    used = set(Layout.of(header, options).columns)
    data, sfreq, channels = recording.data, recording.sfreq, recording.channels
    reasons = bad_channels(data, sfreq, channels) | dict.fromkeys(recording.marked_bad, "marked")
    reasons = {name: reasons[name] for name in channels if name in reasons}
    has_spectrum = sfreq >= _LOWEST_SPECTRUM_SFREQ
    return Summary(
        name=recording.name,
        sfreq=sfreq,
        duration_s=recording.duration_s,
        channels=channels,
        other_channels=tuple(
            label or f"column {i + 1}" for i, label in enumerate(header.labels) if i not in used
        ),
        markers=dict(sorted(Counter(marker.text for marker in recording.annotations).items())),
        cues=dict(sorted(Counter(str(marker.cue) for marker in recording.cues).items())),
        bad_channels=tuple(reasons),
        bad_reasons=reasons,
        amplitude_uv={name: _amplitude_uv(data[:, i], sfreq) for i, name in enumerate(channels)},
        lost_s=float(np.isnan(data).all(axis=1).sum() / sfreq),
        iaf_hz=find_alpha_peak([recording]).iaf_hz if has_spectrum else None,
        notices=(*recording.notices, *_advice(recording)),
    )
