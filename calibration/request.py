"""Recordings and options, as the command or a Python caller gives them, checked and loaded."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import partial
from numbers import Integral, Real
from os import PathLike
from pathlib import Path
from typing import Any

from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.core.markers.names import cue_of, parse_events
from bci.recordings.loading import load_recording
from bci.recordings.reading import recordings_in
from bci.recordings.recorded_setup import recorded_setup
from bci.recordings.recording import Recording
from calibration.options import Options
from calibration.sittings.earlier import EarlierFile, GivenTwiceError

Source = str | PathLike[str] | Recording
Sources = Source | Iterable[Source]

_FILE_OPTIONS = ("channels", "units", "sfreq", "stream", "markers")
#: The options that choose the trials, which every function takes.
TRIAL_OPTIONS = (
    *("rest", "window", "max_trials", "bad", "left_roi", "right_roi", "events"),
    *_FILE_OPTIONS,
)


@dataclass(frozen=True)
class Request:
    recordings: list[Recording]
    rest: list[Recording]
    options: Options
    earlier: list[EarlierFile] = field(default_factory=list)

    @property
    def notices(self) -> list[str]:
        """What was inferred or repaired while reading."""
        return [f"{r.name}: {text}" for r in (*self.recordings, *self.rest) for text in r.notices]


def known_options(options: Mapping[str, Any], function: str, *more: str) -> dict[str, Any]:
    """The options that are not None, if all are among TRIAL_OPTIONS and `more`."""
    known = sorted([*TRIAL_OPTIONS, *more])
    for name in options:
        if name not in known:
            guess = "".join(f" Did you mean {n!r}?" for n in get_close_matches(name, known, 1))
            raise InputError(
                f"{function}() has no option {name!r}.{guess} Its options are: {', '.join(known)}."
            )
    return {name: value for name, value in options.items() if value is not None}


def pair(value: Any, option: str, example: str) -> tuple[float, float]:
    """Two rising numbers, from a pair or from text such as `0.5,2.5`."""
    try:
        start, end = map(float, value.split(",") if isinstance(value, str) else value)
    except (TypeError, ValueError):
        raise InputError(
            f"{option} cannot use {value!r}. Give two numbers, as {example}."
        ) from None
    if not -math.inf < start < end < math.inf:
        raise InputError(f"{option} cannot use {value!r}. The first number must be the smaller.")
    return start, end


def _each(value: Any) -> list[Any]:
    alone = isinstance(value, str | PathLike) or not isinstance(value, Iterable)
    return [value] if alone else list(value)


def _names(value: Any) -> tuple[str, ...]:
    names = value.split(",") if isinstance(value, str) and value else _each(value)
    return () if names == [""] else tuple(str(name).strip() for name in names)


def _events(value: Any) -> dict[str, tuple[str, ...]]:
    if isinstance(value, Mapping):
        codes = [(cue, str(code)) for cue, its in value.items() for code in _each(its)]
        value = ",".join(f'{cue}="{c}"' if "," in c else f"{cue}={c}" for cue, c in codes)
    if not isinstance(value, str):
        raise InputError(f"events cannot use {value!r}. Write it as {{'left': 1, 'right': 2}}.")
    return parse_events(value) if value else {}


def _positive(given: Mapping[str, Any], name: str, kind: type = Real) -> Any:
    if (value := given.get(name)) is None:
        return None
    if not isinstance(value, kind) or not 0 < given[name] < math.inf:
        number = "whole number" if kind is Integral else "number"
        raise InputError(
            f"--{name.replace('_', '-')} cannot be {value!r}. Give a {number} above 0."
        )
    return given[name]


def read_options(given: Mapping[str, Any], stored: ReadOptions) -> ReadOptions:
    """How a file or stream is to be read: as `given`, and otherwise as `stored`."""
    return ReadOptions(
        events=_events(given.get("events", "")),
        channels=_names(given.get("channels", ())),
        units=str(given["units"]) if "units" in given else None,
        sfreq=_positive(given, "sfreq"),
        stream=given.get("stream"),
        markers=given.get("markers"),
    ).over(stored)


def _found(sources: Any) -> list[Path | Recording]:
    found: list[Path | Recording] = []
    for source in _each(sources):
        if not isinstance(source, str | PathLike | Recording):
            raise InputError(
                f"A recording cannot be of type {type(source).__name__}. Give the path of a file "
                "or a folder, or a list of paths. Save an MNE Raw as FIF first."
            )
        found += [source] if isinstance(source, Recording) else recordings_in([Path(source)])
    return found


def _load(source: Path | Recording, read: ReadOptions) -> Recording:
    if isinstance(source, Path):
        return load_recording(source, read)
    marks = (replace(a, cue=cue_of(a.text, read.events)) for a in source.annotations)
    return replace(source, annotations=tuple(marks)) if read.events else source


def _earlier(given: Any, today: Sequence[Path | Recording], read: ReadOptions) -> list[EarlierFile]:
    """The files of one folder are one sitting, and each Recording is a sitting of its own."""
    todays = {source.resolve() for source in today if isinstance(source, Path)}
    files = []
    for each in _each(given):
        try:
            sources = _found([each])
        except InputError:
            if not isinstance(each, str | PathLike):
                raise
            # A folder without recordings fails again when it is read, and then gets its notice.
            sources = [Path(each)]
        for source in sources:
            load = partial(_load, source, read)
            if not isinstance(source, Path):
                files.append(EarlierFile(source.name, id(source), load))
            elif source.resolve() in todays:
                raise GivenTwiceError(str(source))
            else:
                files.append(EarlierFile(str(source), source.absolute().parent.resolve(), load))
    return files


def load_request(
    recordings: Sources, given: Mapping[str, Any], read: ReadOptions | None = None
) -> Request:
    """Check the options, then read the files. `read` is for a caller that has parsed its own."""
    left, right, bad = (_names(given.get(name, ())) for name in ("left_roi", "right_roi", "bad"))
    read = replace(read or read_options(given, ReadOptions()), named=left + right + bad)
    sources, rest = _found(recordings), _found(given.get("rest", ()))
    if not sources:
        raise InputError("No recording was given. Give the path of a file or a folder.")
    earlier = _earlier(given.get("earlier", ()), sources, read)
    paths = [source for source in (*sources, *rest) if isinstance(source, Path)]
    reads_files = paths or any(isinstance(file.sitting, Path) for file in earlier)
    if not reads_files and (unused := [name for name in _FILE_OPTIONS if name in given]):
        raise InputError(
            f"{unused[0]} says how to read a file, but these recordings are read already. Give "
            "their paths, or leave the option out."
        )
    chosen = {n: given[n] for n in ("decoder", "plv_reference", "plv_measure") if n in given}
    options = Options(
        window_s=pair(given.get("window", Options.window_s), "--window", "0.5,2.5"),
        left_roi=left,
        right_roi=right,
        bad=bad,
        max_trials=_positive(given, "max_trials", Integral),
        alpha=_positive(given, "alpha") or Options.alpha,
        read=recorded_setup(paths[0], read).options if paths else read,
        **chosen,
    )
    loaded, loaded_rest = ([_load(source, read) for source in some] for some in (sources, rest))
    return Request(loaded, loaded_rest, options, earlier)
