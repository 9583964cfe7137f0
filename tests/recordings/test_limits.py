import gzip
import json
import struct
import sys

import pytest

from bci.core import limits
from tests.recordings import samples as s
from tests.recordings.fuzzing import fuzz, model_targets, targets

#: Reads each file in 400 MB of address space, and prints what came of it.
CAPPED = """
import json, resource, sys
from bci.core.errors import InputError
from bci.core.inputs import Marker, Samples
from bci.recordings.reading import read_events
resource.setrlimit(resource.RLIMIT_AS, (400 * 2**20, 400 * 2**20))
def outcome(path):
    try:
        return [len(e.text) if isinstance(e, Marker) else len(e.stamps)
                for e in read_events(path) if isinstance(e, Marker | Samples)]
    except InputError as error:
        return str(error)
print(json.dumps([outcome(path) for path in sys.argv[1:]]))
"""


def entity_header(declarations, name):
    return s.eeg_xml(name).replace("<info>", f"<!DOCTYPE info [{declarations}]><info>")


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on address space")
def test_files_past_a_limit_are_refused_within_a_memory_cap(tmp_path, processes):
    eeg, secret = s.header(1, s.eeg_xml()), tmp_path / "secret.txt"
    secret.write_text("hidden")
    laughs = "<!ENTITY a0 'ha'>" + "".join(
        f"<!ENTITY a{i + 1} '{f'&a{i};' * 10}'>" for i in range(11)
    )
    outside = f"<!ENTITY x SYSTEM '{secret.as_uri()}'>"
    cases = [
        ([s.header(1, entity_header(laughs, "&a11;"))], "declares XML entities"),
        ([s.header(1, entity_header(outside, "&x;"))], "declares XML entities"),
        ([s.header(1, s.stream_xml("a", "EEG", 10**9, 100, "float32"))], "1000000000 channels"),
        ([s.header(1, s.eeg_xml(sfreq=1e12))], "rate of at most"),
        ([s.header(1, s.eeg_xml("x" * limits.MAX_HEADER_BYTES))], "header is over"),
        ([s.header(i, s.MARKER_XML) for i in range(2000)], "over 1024 streams"),
        ([eeg, s.eeg(1, 0, 5), struct.pack("<BQHI", 8, 2**60, 3, 1)], [5]),
        ([eeg, s.eeg(1, 0, 5), s.chunk(3, 1, struct.pack("<BQ", 8, 2**60) + bytes(90))], [5]),
        (
            [eeg, s.header(2, s.MARKER_XML), s.strings(2, ["x" * 10**7], [0]), s.eeg(1, 0, 5)],
            [limits.MAX_MARKER_CHARS, 5],
        ),
    ]
    files = {s.xdf(tmp_path / f"{i}.xdf", *chunks): said for i, (chunks, said) in enumerate(cases)}
    size = limits.MAX_XDF_CHUNK_BYTES + 1
    with s.xdf(tmp_path / "big.xdf", eeg, struct.pack("<BQHI", 8, size, 3, 1)).open("ab") as file:
        file.truncate(file.tell() + size)
    (tmp_path / "bomb.xdfz").write_bytes(gzip.compress(b"XDF:" + bytes(2**24)) * 30)
    (tmp_path / "line.csv").write_text("1.5," * 10**7)
    (tmp_path / "wide.csv").write_text("# sfreq = 100\n" + ("1," * 3000 + "\n") * 3)
    files[tmp_path / "big.xdf"] = "over the limit"
    files[tmp_path / "bomb.xdfz"] = "unpacks to over"
    files[tmp_path / "line.csv"] = "Line 1"
    files[tmp_path / "wide.csv"] = "3000 channels"
    printed, errors = processes.python("-c", CAPPED, *files).communicate()
    assert not errors and "hidden" not in printed
    for outcome, expected in zip(json.loads(printed), files.values(), strict=True):
        assert expected in outcome if isinstance(expected, str) else outcome == expected


def test_a_refused_header_costs_only_its_own_stream(tmp_path):
    video = s.header(2, s.stream_xml("camera", "Video", 300_000, 30, "int8"))
    read = s.Read(s.xdf(tmp_path / "r.xdf", video, s.header(1, s.eeg_xml()), s.eeg(1, 0, 5)))
    assert len(read.data) == 5 and "'camera' declares 300000 channels" in read.notices


def test_damaged_files_are_read_or_refused_and_nothing_else(tmp_path):
    for name, target in (targets(tmp_path) | model_targets(tmp_path)).items():
        counts, faults = fuzz(target, tmp_path, range(100))
        assert not faults, name
        assert counts["read"] and counts["refused"], name
