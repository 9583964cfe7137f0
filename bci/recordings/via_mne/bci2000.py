"""A BCI2000 file with the gains and channel names of its header, which MNE leaves out."""

import re
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import mne
import numpy as np

_GAIN = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(muV|uV|mV|V|)", re.IGNORECASE)
_VOLTS = {"": 1e-6, "muv": 1e-6, "uv": 1e-6, "mv": 1e-3, "v": 1.0}


def _list_parameter(header: str, name: str, n_channels: int) -> list[str]:
    """A value for each channel, from `Section list Name= count values…`; empty if it has fewer."""
    match = re.search(rf"\s{name}= *(\d+|\{{.*?\}}) +(.*)", header)
    if not match or (match[1].isdigit() and int(match[1]) < n_channels):
        return []
    values = match[2].partition("//")[0].split()[:n_channels]
    return [unquote(value) for value in values] if len(values) == n_channels else []


def read_bci2000(path: Path) -> tuple[Any, bool]:
    """The recording as an MNE Raw, and whether the header's gains have put it in volts."""
    raw = mne.io.read_raw_bci2k(path, preload=True, verbose="warning")
    with path.open("rb") as file:
        length = re.search(rb"HeaderLen\s*=\s*(\d+)", first := file.readline())
        header = file.read(int(length[1]) - len(first) if length else 0).decode("latin-1")
    n_channels = raw.get_channel_types().count("eeg")
    names = _list_parameter(header, "ChannelNames", n_channels)
    if len(set(names)) == n_channels:
        raw.rename_channels(dict(zip(raw.ch_names, names, strict=False)))
    matches = map(_GAIN.fullmatch, _list_parameter(header, "SourceChGain", n_channels))
    gains = [float(match[1]) * _VOLTS[match[2].lower()] for match in matches if match]
    if len(gains) != n_channels:
        return raw, False
    texts = _list_parameter(header, "SourceChOffset", n_channels) or ["0"]
    offsets = np.array([[0.0 if text == "auto" else float(text)] for text in texts])
    raw.apply_function(
        lambda counts: (counts - offsets) * np.array(gains)[:, None],
        picks="eeg",
        channel_wise=False,
        verbose="warning",
    )
    return raw, True
