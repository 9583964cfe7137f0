"""MEG files, which only `phase` takes."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import mne
import numpy as np
from scipy import signal

from bci.analysis.cleaning import HIGHEST_SFREQ, resampling
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.core.markers.names import cue_of
from bci.recordings.loading import load_recording
from bci.recordings.recording import Annotation, Recording
from bci.recordings.spans import description, gap_s, marked_span

_SUFFIXES = (".fif", ".fif.gz", ".ds", ".con", ".sqd")
#: To femtotesla, femtotesla a centimetre and microvolts.
_SCALES = {"mag": 1e15, "grad": 1e13, "eog": 1e6}
_BYTES_PER_READ = 2**29


@dataclass(frozen=True)
class MegRecording(Recording):
    """Channels of kind "meg", all of one sensor type, with MNE's description of them."""

    info: Any = None


def meg_info(recordings: Sequence[Recording]) -> Any:
    """MNE's description of the sensors; None for EEG."""
    return next((r.info for r in recordings if isinstance(r, MegRecording)), None)


def load_eeg_or_meg(path: Path, options: ReadOptions) -> Recording:
    """A file's MEG where it has any, else its EEG."""
    if path.exists() and path.name.casefold().endswith(_SUFFIXES):
        try:
            raw = mne.io.read_raw(path, verbose="error")
            if {"mag", "grad"} & set(raw.get_channel_types()):
                return _from_raw(raw, path.name, options)
        # MNE's readers fail on a damaged file with errors of many types.
        except Exception as error:
            raise InputError(f"Cannot read {path} ({error}). Is the file whole?") from None
    return load_recording(path, options)


def _from_raw(raw: Any, name: str, options: ReadOptions) -> MegRecording:
    types = np.array(raw.get_channel_types())
    # One sensor type needs no noise covariance to weigh it against another.
    sensor = "grad" if "grad" in types else "mag"
    gaze = np.flatnonzero(types == "eyegaze")[:1].tolist()
    picks = np.flatnonzero(np.isin(types, [sensor, "eog"]))
    ratio = resampling(raw.info["sfreq"], min(raw.info["sfreq"], HIGHEST_SFREQ))
    wanted = [*picks, *gaze]
    size = max(1, _BYTES_PER_READ // (8 * raw.n_times))
    parts = []
    for first in range(0, len(wanted), size):
        some = wanted[first : first + size]
        part = raw.get_data(some).T * [_SCALES.get(kind, 1) for kind in types[some]]
        part = signal.resample_poly(part, ratio.numerator, ratio.denominator, padtype="mean")
        parts.append(part.astype(np.float32))
    data, sfreq = np.hstack(parts), raw.info["sfreq"] * ratio

    markers, spans = [], []
    for marker in raw.annotations:
        onset_s, text = float(marker["onset"] - raw.first_time), str(marker["description"]).strip()
        markers.append((onset_s, text))
        if span := marked_span(text, onset_s, float(marker["duration"]), raw.info["sfreq"]):
            spans.append(span)
            start, stop = (max(0, round(time_s * sfreq)) for time_s in gap_s(span))
            data[start:stop, : len(picks)] = np.nan
    if "stim" in types:
        events = mne.find_events(raw, shortest_event=1, uint_cast=True, verbose="error")
        markers += [
            ((at - raw.first_samp) / raw.info["sfreq"], str(code)) for at, _, code in events
        ]
    channels = tuple(raw.ch_names[i] for i in picks)
    used = f"The {(types == sensor).sum()} MEG channels of type {sensor} are used."
    return MegRecording(
        name=name,
        sfreq=sfreq,
        channels=channels,
        kinds=tuple("eog" if kind == "eog" else "meg" for kind in types[picks]),
        data=data[:, : len(picks)],
        annotations=tuple(Annotation(t, x, cue_of(x, options.events)) for t, x in sorted(markers)),
        gaze=data[:, -1] if gaze else None,
        notices=tuple(filter(None, (used, description(spans)))),
        marked_bad=tuple(channel for channel in channels if channel in raw.info["bads"]),
        spans=tuple(sorted(spans)),
        info=raw.info,
    )
