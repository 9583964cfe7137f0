"""Small files in other programs' formats, made by their libraries or from their specifications."""

import struct
from datetime import UTC, datetime

import mne
import numpy as np

SFREQ = 125
NAMES = ["PO7", "PO8", "O1", "O2"]
CUES_S = 2.0 + 4 * np.arange(24)
CUES = [("cue/left" if i % 4 in (0, 3) else "cue/right", t, 0) for i, t in enumerate(CUES_S)]


def attending():
    """100 s in µV. After each of CUES, alpha falls on the side opposite to it."""
    times = np.arange(100 * SFREQ) / SFREQ
    gains = np.ones((len(times), 4))
    for text, onset_s, _ in CUES:
        rows = slice(round((onset_s + 0.3) * SFREQ), round((onset_s + 2.8) * SFREQ))
        gains[rows, int(text == "cue/left") :: 2] = 0.3
    alpha = 12 * np.sin(2 * np.pi * 10 * times[:, None] + np.arange(4))
    return gains * alpha + np.random.default_rng(0).normal(0, 4, gains.shape)


def write_fif(path, data_uv, annotations):
    """`annotations` are (text, onset, duration), here and below."""
    raw = mne.io.RawArray(data_uv.T * 1e-6, mne.create_info(NAMES, SFREQ, "eeg"), verbose="error")
    texts, onsets, durations = zip(*annotations, strict=True)
    raw.set_annotations(mne.Annotations(onsets, durations, texts)).save(path, verbose="error")
    return path


def write_discontinuous(path, counts, record_onsets_s, annotations):
    """EDF+D or BDF+D in records of a second, at 1 µV a count."""
    kind, width = ("BDF", 3) if path.suffix == ".bdf" else ("EDF", 2)
    n, top = len(record_onsets_s), 2 ** (8 * width - 1)

    def fields(size, *values):
        return b"".join(str(value).ljust(size).encode() for value in values)

    content = b"\xffBIOSEMI" if width == 3 else fields(8, 0)
    content += fields(80, "X X X X", "Startdate X X X X") + fields(8, "01.01.20", "00.00.00", 1536)
    content += fields(44, f"{kind}+D") + fields(8, n, 1) + fields(4, 5)
    content += fields(16, *NAMES, f"{kind} Annotations") + fields(80, *[""] * 5)
    content += fields(8, *["uV"] * 4, "", *([-top] * 5 + [top - 1] * 5) * 2) + fields(80, *[""] * 5)
    content += fields(8, *[SFREQ] * 4, 100) + fields(32, *[""] * 5)
    for i, start_s in enumerate(record_onsets_s):
        values = np.ascontiguousarray(counts[i * SFREQ : (i + 1) * SFREQ].T, "<i4")
        content += values.view("u1").reshape(-1, 4)[:, :width].tobytes()
        lists = [f"+{start_s:.4f}\x14\x14\0"] + [
            f"+{onset:.4f}\x15{length}\x14{text}\x14\0"
            for text, onset, length in annotations
            if start_s <= onset < start_s + 1
        ]
        content += "".join(lists).encode().ljust(100 * width, b"\0")
    path.write_bytes(content)
    return path


def write_brainvision(folder, name, data_uv, codes=()):
    """`codes` are (sample, code)."""
    import pybv

    pybv.write_brainvision(
        data=data_uv.T * 1e-6,
        sfreq=SFREQ,
        ch_names=NAMES,
        fname_base=name,
        folder_out=folder,
        events=np.array(codes) if codes else None,
    )
    return folder / f"{name}.vhdr"


def write_eeglab(path, data_uv, annotations, fdt=None):
    """With `fdt`, the set only names its signal's file."""
    from scipy.io import savemat

    events = [(text, onset * SFREQ + 1, length * SFREQ) for text, onset, length in annotations]
    content = {
        "data": fdt or data_uv.T,
        "nbchan": 4,
        "pnts": len(data_uv),
        "trials": 1,
        "srate": float(SFREQ),
        "xmin": 0.0,
        "chanlocs": np.array([(name,) for name in NAMES], [("labels", "O")]),
        "event": np.array(events, [("type", "O"), ("latency", "O"), ("duration", "O")]),
    }
    savemat(path, {"EEG": content}, appendmat=False)
    return path


def write_neuroscan(path, counts, dtype, code_row):
    """At 0.1 µV a count, with one event 7, and no count of samples in the header."""
    content = bytearray(900 + 75 * 4)
    content[:11] = b"Version 3.0"
    data = counts.astype(dtype).tobytes()
    struct.pack_into("<H", content, 370, 4)
    struct.pack_into("<H", content, 376, SFREQ)
    struct.pack_into("<i", content, 886, len(content) + len(data))
    for i, name in enumerate(NAMES):
        at = 900 + 75 * i
        content[at : at + len(name)] = name.encode()
        struct.pack_into("<ff", content, at + 19, i % 2 + 0.1 * i, i // 2)
        struct.pack_into("<f", content, at + 59, 20.48)
        struct.pack_into("<f", content, at + 71, 1.0)
    offset = len(content) + (code_row + 1) * 4 * np.dtype(dtype).itemsize
    path.write_bytes(
        content + data + struct.pack("<Bii", 1, 8, 0) + struct.pack("<HBBi", 7, 0, 0, offset)
    )
    return path


def write_bci2000(path, counts, codes):
    """With an offset of 10 counts, and gains of 0.5 µV written in several ways."""
    text = (
        "[ State Vector Definition ]\r\nStimulusCode 8 0 0 0\r\n[ Parameter Definition ]\r\n"
        f"Source int SamplingRate= {SFREQ}Hz 256 1 % // rate\r\n"
        f"Source list ChannelNames= 4 {' '.join(NAMES)} % % % // names\r\n"
        "Source floatlist SourceChOffset= 4 10 10 10 10 0 % % // offsets\r\n"
        "Source floatlist SourceChGain= 4 0.5 0.5muV 0.0005mV 5e-1 1 % % // gains\r\n\r\n"
    )
    first = "BCI2000V= 1.1 HeaderLen= {:6d} SourceCh= 4 StatevectorLen= 1 DataFormat= int16\r\n"
    rows = np.column_stack([counts.astype("<i2").view("u1"), codes.astype("u1")])
    header = first.format(len(first.format(0)) + len(text)) + text
    path.write_bytes(header.encode() + rows.tobytes())
    return path


def write_mff(path, data_uv):
    """The 33 channels of a 32-electrode net at 250 Hz, with the event `left` after 1 s."""
    from mffpy.bin_writer import BinWriter
    from mffpy.writer import Writer

    start = datetime(2020, 1, 1, tzinfo=UTC)
    writer, signal = Writer(str(path)), BinWriter(sampling_rate=250, data_type="EEG")
    signal.add_block(data_uv.T.astype("f4"))
    writer.addxml("fileInfo", recordTime=start)
    writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
    event = {"beginTime": start.replace(second=1), "duration": 1000, "code": "left"}
    writer.addxml("eventTrack", "Events_task.xml", name="task", trackType="STIM", events=[event])
    writer.addbin(signal)
    writer.write()
    return path
