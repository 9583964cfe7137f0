"""Damages small valid files at random. A parser may read the result or raise InputError."""

import gzip
import json
import random
import traceback
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from bci.core.errors import InputError
from bci.core.inputs import Header, Marker, Samples
from bci.core.stream_info import parse_stream_info
from bci.decoding.model import load_model
from bci.decoding.pipeline import Pipeline
from bci.recordings.loading import load_recording
from bci.recordings.reading import read_events
from bci.simulation import Participant, Traits, cue_schedule, simulate_recording
from calibration.options import Options
from calibration.training import calibrate
from tests.recordings import samples as s
from tests.support import ROOT

_TOKENS = [
    *(b"nan", b"inf", b"-inf", b"1e999", b"1e300", b"1e-320", b"-1", b"0", b"9" * 30, b"null"),
    *(b'"', b",", b";", b"\t", b"\n", b"\r", b"\0", b" ", b"%", b"#", b"[", b"{}", b"[]", b"true"),
    *(
        b"<",
        b"&x;",
        b"\xff\xfe",
        b"\xef\xbb\xbf",
        b"time",
        b"marker",
        b"string",
        b"int8",
        b"12:00:00",
    ),
    *(b"\xff" * 8, b"\0" * 8, b"\0" * 6 + b"\xf0\x7f", b"\xff" * 6 + b"\xef\x7f", b"\x08", b"\x04"),
]

_VALUES = [None, True, 0, -1, 1, 1e-300, 1e20, 1e300, 10**400, float("nan"), "", "O1", "\ud800"]
_VALUES += [[], {}, [[]], [None], [[1], [1, 2]], {"kind": "x"}]


def mutated(content, rng):
    content = bytearray(content)
    for _ in range(rng.choice([1, 1, 1, 2, 3, 8])):
        # Headers are short and decide much, so they get half of the damage.
        at = rng.randrange(min(len(content), rng.choice([400, 10**9])) + 1)
        token, end = rng.choice(_TOKENS), at + rng.choice([1, 2, 8, 60])
        kind = rng.randrange(8)
        if kind == 0:
            content[at : at + 1] = rng.randbytes(1)
        elif kind == 1:
            content[at : at + len(token)] = token
        elif kind == 2:
            content[at:at] = token
        elif kind == 3:
            del content[at:end]
        elif kind == 4:
            content[at:at] = content[at:end] * rng.choice([1, 50])
        elif kind == 5:
            del content[rng.randrange(len(content) + 1) :]
        else:
            # A whole number or word, so that what stands around it still parses.
            while at and (content[at - 1 : at].isalnum() or content[at - 1] in b".-"):
                at -= 1
            end = at
            while content[end : end + 1].isalnum() or content[end : end + 1] in (b".", b"-"):
                end += 1
            content[at:end] = token
    return bytes(content)


def mutated_json(content, rng):
    """Still JSON, but with one value removed, repeated or replaced by an odd one."""
    root = holder = json.loads(content)
    while True:
        key = rng.choice(list(holder) if isinstance(holder, dict) else range(len(holder)))
        value = holder[key]
        if not (isinstance(value, dict | list) and value and rng.random() < 0.75):
            break
        holder = value
    if rng.random() < 0.1:
        del holder[key]
    else:
        holder[key] = rng.choice(
            [*_VALUES, [value], [value, value], -value if type(value) is float else 2]
        )
    return json.dumps(root).encode()


@dataclass(frozen=True)
class Target:
    file_name: str
    content: bytes
    parse: Callable
    mutate: Callable = mutated


def _read(path):
    for _ in read_events(path):
        pass


def _foreign_xdf(folder):
    line = s.stream_xml("line", "Trigger", 1, 100, "int8")
    xmls = [s.eeg_xml(), s.MARKER_XML, s.GAZE_XML, line]
    chunks = [s.header(i, xml) for i, xml in enumerate(xmls)]
    for i in range(0, 40, 10):
        chunks += [s.eeg(0, i, i + 5), s.numbers(0, s.ramp(i + 5, i + 10), [None] * 5), s.BOUNDARY]
        chunks += [s.offset(i // 10, i / 100, 0.1), s.strings(1, ["cue/left"], [i / 100])]
        chunks += [s.eeg(2, i, i + 3), s.numbers(3, [[0], [i]], [i / 100, None], "i1")]
    return s.xdf(folder / "seed.xdf", *chunks).read_bytes()


def targets(folder):
    """The parsers by name, with the files that they need beside them made in `folder`."""
    foreign = _foreign_xdf(folder)
    ours = (ROOT / "tests/formats/recording-1.xdf").read_bytes()
    rows = list(enumerate(s.noise(40, 2)))
    table = "Title\ntime,O1 (uV),O2,marker\n"
    table += "".join(f"{i / 250},{a},{b},{i % 3}\n" for i, (a, b) in rows)
    sheet = table.replace(",", ";").replace(".", ",").encode("utf-16")
    clock = "time\tO1\tevent\n" + "".join(f"12:00:00.{4 * i:03d}\t{a}\tx\n" for i, (a, _) in rows)
    openbci = "%OpenBCI Raw EEG Data\n%Number of channels = 2\n%Sample Rate = 250 Hz\n"
    openbci += "".join(f"{i % 256}, {i}.5, 2, 12:00:53.3\n" for i in range(270))
    runs = {
        kind: s.write_edf(folder / f"sub-{kind}_eeg.edf", ["O1", "O2"], s.noise(100, 2), 100)
        for kind in ("events", "channels")
    }
    events = b"onset\tduration\ttrial_type\tvalue\n0.25\t0\tcue/left\t1\n0.5\tn/a\tcue/right\t2\n"
    channels = b"name\ttype\tstatus\nO1\tEEG\tgood\nO2\tEOG\tbad\n"
    return {
        "our XDF": Target("a.xdf", ours, _read),
        "foreign XDF": Target("a.xdf", foreign, _read),
        "gzipped XDF": Target("a.xdfz", gzip.compress(foreign, mtime=0), _read),
        "table": Target("a.csv", table.encode(), _read),
        "spreadsheet": Target("a.csv", sheet, _read),
        "clock times": Target("a.tsv", clock.encode(), _read),
        "OpenBCI": Target("a.txt", openbci.encode(), _read),
        "BIDS events": Target("sub-events_events.tsv", events, lambda _: _read(runs["events"])),
        "BIDS channels": Target(
            "sub-channels_channels.tsv", channels, lambda _: _read(runs["channels"])
        ),
        "stream header": Target(
            "a.xml", s.eeg_xml().encode(), lambda path: parse_stream_info(path.read_bytes())
        ),
        "XDF loaded": Target("a.xdf", foreign, load_recording),
        "table loaded": Target("a.csv", table.encode(), load_recording),
    }


def model_targets(folder):
    """Loading a damaged model, and decoding with whatever loads."""
    participant = Participant(Traits(seed=0, strength=2), cap="openbci", sfreq=125)
    model = calibrate([simulate_recording(participant, cue_schedule(40, seed=0))], Options()).model
    model.save(folder / "model.json")
    content = (folder / "model.json").read_bytes()
    names = (*model.channels, *model.eog_channels)
    events = [
        Header("amp", 125.0, names, ("uV",) * len(names), ("",) * len(names)),
        Marker("cue/left", 1.0),
        Samples(s.noise(500, len(names)), np.arange(500) / 125),
    ]

    def decode(path):
        pipeline = Pipeline(load_model(path))
        for event in events:
            pipeline.feed(event)
        pipeline.finish()

    return {
        "model text": Target("a.json", content, load_model),
        "model values": Target("a.json", content, decode, mutated_json),
    }


def fuzz(target, folder, seeds):
    """How many damaged files were read and refused, and the first seed of each other outcome."""
    path, counts, faults = folder / target.file_name, Counter(), {}
    for seed in seeds:
        path.write_bytes(target.mutate(target.content, random.Random(seed)))
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                target.parse(path)
            counts["read"] += 1
        except InputError:
            counts["refused"] += 1
        except Exception as error:
            counts["faults"] += 1
            ours = [
                f for f in traceback.extract_tb(error.__traceback__) if ".venv" not in f.filename
            ]
            place = f"{type(error).__name__} at {ours[-1].filename}:{ours[-1].lineno}"
            faults.setdefault(place, f"seed {seed}: {str(error)[:100]}")
    return counts, faults
