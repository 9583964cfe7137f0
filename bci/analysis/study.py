"""One run of an analysis: its participants, its workers, and what it has found so far."""

import math
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypedDict, TypeVar

import joblib
import mne
import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from bci.analysis.people import Sources, group_recordings
from bci.analysis.result import Result
from bci.core.errors import InputError
from bci.core.inputs import ReadOptions
from bci.core.jsontext import plain
from bci.decoding.checks import Checks
from bci.recordings.loading import load_recording
from bci.recordings.recording import Recording
from bci.reports.pages import Section
from bci.trials.table import Codes, counted, translations, trial_table, without_practice

T = TypeVar("T")
U = TypeVar("U")

#: The `participant` of table rows that pool everyone.
GROUP = "group"
#: A summary's claim of attention, which is withdrawn where a confound was found.
AS_PREDICTED = ", as attention predicts"
_PERMUTATIONS = (19, 1_000_000)


class Shared(TypedDict, total=False):
    """The keyword arguments that every analysis takes."""

    options: ReadOptions
    #: Another program's codes: targets by place, responses as "correct" and "wrong".
    targets: Codes
    responses: Codes
    n_permutations: int | None
    seed: int
    #: Worker threads; all cores unless given. Results do not depend on it.
    n_jobs: int | None
    #: Called with a step's name and the share of it that is done.
    progress: Callable[[str, float], None]


class Unsupported(InputError):
    """The recordings lack what a part of the analysis needs."""


@dataclass(frozen=True)
class Person:
    """A participant's recordings, and the rows of their `trial_table` that count."""

    name: str
    recordings: tuple[Recording, ...]
    trials: pd.DataFrame

    def lacks(self, what: str, remedy: str) -> Unsupported:
        """An error that lists the markers found instead."""
        found = sorted({a.text[:40] for r in self.recordings for a in r.annotations})
        listed = ", ".join(found[:20]) + ("…" if len(found) > 20 else "")
        return Unsupported(f"{what} Markers found: {listed or 'none'}. {remedy}")


class Study:
    """Leads an analysis through its participants, and collects its tables and figures."""

    def __init__(
        self,
        kind: str,
        sources: Sources,
        shared: Shared,
        *,
        n_permutations: int,
        stimuli: Codes | None = None,
        load: Callable[[Path, ReadOptions], Recording] = load_recording,
    ) -> None:
        if unknown := set(shared) - set(Shared.__annotations__):
            raise TypeError(f"{kind}() got an unexpected keyword argument {unknown.pop()!r}")
        wanted, jobs = shared.get("n_permutations"), shared.get("n_jobs")
        self.n_permutations = n_permutations if wanted is None else wanted
        self._n_jobs = joblib.cpu_count() if jobs is None else jobs
        self._seed = shared.get("seed", 0)
        if not _PERMUTATIONS[0] <= self.n_permutations <= _PERMUTATIONS[1]:
            raise InputError("--permutations must be from {} to {}.".format(*_PERMUTATIONS))
        if self._seed < 0 or self._n_jobs < 1:
            raise InputError("--seed must be 0 or more, and --jobs 1 or more.")
        self._kind, self._load = kind, load
        self._groups = group_recordings(sources)
        self._options = shared.get("options", ReadOptions())
        self._foreign = translations(
            shared.get("targets", {}), shared.get("responses", {}), stimuli or {}
        )
        self._progress = shared.get("progress", lambda step, done: None)
        self._rows: dict[str, list[tuple[str, pd.DataFrame]]] = {}
        self._left_out: dict[str, str] = {}
        self._notices: list[str] = []
        #: Each warning's participant, confound and notice.
        self._warnings: list[tuple[str, str, str]] = []
        self._checks: dict[str, Checks] = {}
        self._used: list[str] = []
        #: The participant under way, or the group once all are done.
        self.who = GROUP
        self.figures: dict[str, Any] = {}

    def each(self, analyse: Callable[[Person], T]) -> list[T]:
        """`analyse` for one participant after another, so that only one is in memory."""
        found, refusals = [], []
        # MNE logs to standard output, and BLAS threads would compete with ours.
        with mne.use_log_level("error"), threadpool_limits(1):
            for group in self._groups:
                self.who = group.name
                recordings = self.map("Reading", self._read, group.sources)
                for recording in recordings:
                    self._notices += [f"{recording.name}: {text}" for text in recording.notices]
                try:
                    trials = self._counted(trial_table(recordings, self._foreign))
                    found.append(analyse(Person(group.name, tuple(recordings), trials)))
                    self._used.append(group.name)
                except Unsupported as error:
                    refusals.append(f"{group.name}: {error}")
                    self._left_out[group.name] = str(error)
        if not found:
            raise InputError(refusals[0])
        self.who = GROUP if len(found) > 1 else self._used[0]
        self.figures |= {"n_participants": len(found), "n_permutations": self.n_permutations}
        return found

    def _counted(self, table: pd.DataFrame) -> pd.DataFrame:
        tested = without_practice(table)
        if len(table) and tested.empty:
            raise Unsupported(
                f"All {len(table)} trials are practice, which is never analysed. Record a block "
                "after the practice, or add its recording."
            )
        self.note_left_out(tested["left_out"])
        if len(table) and (tested["left_out"] != "").all():
            raise Unsupported("The task aborted or repeated every trial. Record another block.")
        return counted(table)

    def _read(self, source: Path | Recording) -> Recording:
        return source if isinstance(source, Recording) else self._load(source, self._options)

    def map(self, step: str, work: Callable[[U], T], items: Iterable[U]) -> list[T]:
        """`work` on every item, on all cores, in order."""
        items, done = list(items), []
        self._progress(self._named(step), 0.0)
        pool = joblib.Parallel(self._n_jobs, backend="threading", return_as="generator")
        for outcome in pool(joblib.delayed(work)(item) for item in items):
            done.append(outcome)
            self._progress(self._named(step), len(done) / len(items))
        return done

    def rng(self, *purpose: object) -> np.random.Generator:
        """A generator for one purpose, whatever the files are called and whichever thread asks."""
        key = zlib.crc32("/".join(map(str, purpose)).encode())
        return np.random.default_rng([self._seed, len(self._used), key])

    @contextmanager
    def part(self, name: str) -> Iterator[None]:
        """Leaves the part out, with the reason, if it raises `Unsupported`."""
        try:
            yield
        except Unsupported as error:
            self._left_out[self._named(name)] = str(error)

    @property
    def last_reason(self) -> str:
        return next(reversed(self._left_out.values()), "")

    def note(self, text: str) -> None:
        if self._named(text) not in self._notices:
            self._notices.append(self._named(text))

    def note_left_out(self, reasons: pd.Series) -> None:
        """Counts the trials by their reason for being left out; "" is a trial that is kept."""
        for reason, count in reasons[reasons != ""].value_counts().items():
            self.note(f"{count} of {len(reasons)} trials are left out: {reason}.")

    def warn(self, confound: str, text: str) -> None:
        """A notice of something that can pass for the effect. The summary names the `confound`."""
        self.note(text)
        self._warnings.append((self.who, confound, self._named(text)))

    def add_checks(self, checks: Checks) -> None:
        """The participant's checks for confounds."""
        self._checks[self.who] = checks
        self.add("checks", [{"check": name, **check.model_dump()} for name, check in checks])

    def _named(self, text: str) -> str:
        return f"{self.who}: {text}" if len(self._groups) > 1 else text

    def add(self, table: str, rows: Any = None, /, **columns: Any) -> None:
        """Rows for a table, as columns of arrays and constants after any that `rows` holds."""
        if rows is None:
            lengths = [len(column) for column in columns.values() if np.ndim(column)]
            rows = pd.DataFrame(index=range(max(lengths, default=1)))
        # Indexing with () turns an array of no dimension into a number, and leaves others.
        columns = {k: v[()] if isinstance(v, np.ndarray) else v for k, v in columns.items()}
        frame = pd.DataFrame(rows).reset_index(drop=True).assign(**columns)
        frame.insert(
            0, "participant", frame.pop("participant") if "participant" in frame else self.who
        )
        self._rows.setdefault(table, []).append((self.who, frame))

    def rows(self, table: str) -> pd.DataFrame:
        """A table so far, without the participants who were left out."""
        kept = {*self._used, self.who}
        frames = [frame for who, frame in self._rows.get(table, []) if who in kept and len(frame)]
        return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame()

    def result(
        self, p_value: float, summary: str, sections: Callable[[Result], Sequence[Section]]
    ) -> Result:
        if math.isfinite(across := self.figures["p_value_across_participants"]):
            summary += (
                " For the main test, a one-sample t-test across the participants gives p = "
                f"{across:.2g}."
            )
        kept = {*self._used, self.who}
        warnings = {text: what for who, what, text in self._warnings if who in kept}
        if confounds := list(dict.fromkeys(warnings.values())):
            summary = (
                f"Possibly confounded by {' and by '.join(confounds)}: read the notices before "
                f"attributing this result to attention. {summary.replace(AS_PREDICTED, '')}"
            )
        self.figures["confounds"] = confounds
        checked = {who: checks for who, checks in self._checks.items() if who in kept}
        checks = Checks.worst(checked) if checked else None
        if checks:
            self.figures["checks"] = checks.model_dump()
        tables = {name: self.rows(name) for name in self._rows}
        return Result(
            self._kind,
            p_value if math.isfinite(p_value) else None,
            summary,
            plain(self.figures),
            {name: table for name, table in tables.items() if len(table)},
            [
                {"name": g.name, "recordings": [s.name for s in g.sources], "grouped_by": g.rule}
                for g in self._groups
            ],
            self._left_out,
            self._notices,
            sections,
            list(warnings),
            checks,
        )
