"""Finding the session folders of a study, and reading each."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from typing import Literal

from bci.core.errors import InputError
from bci.core.files import reading
from bci.core.markers.names import Side
from bci.core.stream_info import FEATURES
from bci.decoding.checks import Checks
from bci.decoding.model import load_model
from bci.decoding.window import DEFAULT_WINDOW_S, MAX_WINDOW_END_S
from bci.recordings.xdf.published import read_published
from bci.session.record.checks import checks_by_model
from bci.session.record.entries import Entry, Outcome
from bci.session.record.folder import SAME_SITTING, Folder
from bci.session.record.history import History
from bci.session.record.outcomes import SAME_CUE_S
from bci.study.blocks import Answer, read_answers, trial_indices
from paradigms.settings.toml import load_settings

Feedback = Literal["real", "sham"]


@dataclass
class Session:
    """What one session adds to its day."""

    name: str
    participant: str
    started: datetime
    history: History
    #: Whether `bci demo` made it, with a simulated participant.
    is_demo: bool
    feedback: Feedback
    #: By the model's file, for the same models as `verdicts`.
    checks: dict[str, Checks]
    #: Those of the models that decoded online blocks or choices, and of the last model.
    verdicts: list[str] = field(default_factory=list)
    answers: list[Answer] = field(default_factory=list)
    #: Each trial's cued side and lateralization index, by the kind of block.
    indices: dict[str, list[tuple[Side, float]]] = field(default_factory=dict)
    notices: list[str] = field(default_factory=list)

    @contextmanager
    def doing_without(self, what: str) -> Iterator[None]:
        """A file that cannot be read costs only what it holds."""
        try:
            yield
        except InputError as error:
            self.notices.append(f"{what} is left out. {error}")


def name_of(path: Path, root: Path) -> str:
    """A folder's name from `root`, as text that can be written whatever its bytes."""
    name = root.resolve().name if path == root else path.relative_to(root).as_posix()
    return name.encode(errors="replace").decode()


def _is_session(path: Path) -> bool:
    return (path / "session.json").exists() or (path / "journal.jsonl").exists()


def _subfolders(path: Path) -> list[Path]:
    return sorted(p for p in path.iterdir() if p.is_dir() and not p.name.startswith("."))


def find_folders(root: Path) -> list[Path]:
    """The folders that lie where sessions do, whether or not they are sessions."""
    with reading(root):
        if _is_session(root):
            return [root]
        children = _subfolders(root)
    found = []
    for child in children:
        try:
            inner = [] if _is_session(child) else _subfolders(child)
            found += inner if any(map(_is_session, inner)) else [child]
        except OSError:
            found.append(child)
    return found


def read_session(path: Path, name: str) -> Session:
    """InputError says why the folder is of no use."""
    with reading(path):
        if not _is_session(path):
            raise InputError("It is not a session folder: it has no session.json.")
        try:
            folder = Folder(path)
            started = datetime.fromisoformat(folder.facts.started)
        except (InputError, ValueError):
            raise InputError(
                "Its session.json is missing, damaged or from a newer covert-bci."
            ) from None
        history = History(folder.entries())
    fit = history.fit
    if (history.damage() and not history.outcomes) or (fit and not 0 <= (fit.accuracy or 0) <= 1):
        raise InputError("Its journal.jsonl is damaged.")
    online = [o for o in history.outcomes if o.step.block.scored and o.scored_trials]
    blocks = [*(o for o in history.completed() if o.step.block.calibrates), *online]
    if not blocks and not history.choices:
        raise InputError(
            "Its journal has no complete calibration block, no online trial and no choice."
        )
    session = Session(
        name=name,
        participant=folder.facts.participant,
        started=started if started.tzinfo else started.astimezone(),
        history=history,
        is_demo=folder.facts.simulated,
        feedback="sham" if folder.facts.sham_from else "real",
        checks=checks_by_model(folder, history),
    )
    session.notices += history.damage()
    if resumed := _resumed_on_another_day(history.entries, session.started):
        session.notices.append(f"It was resumed on {resumed}, but counts for its first date.")
    session.verdicts = _verdicts(session, folder, history)
    window_s = _window_s(session, folder)
    for block in blocks:
        _read_block(session, path, block, window_s)
    return session


def _resumed_on_another_day(entries: Sequence[Entry], started: datetime) -> str | None:
    """Running past midnight is not another day."""
    same_day = {f"{time:%Y-%m-%d}" for time in (started, started + SAME_SITTING)}
    return next((e.time[:10] for e in entries if e.opened and e.time[:10] not in same_day), None)


def _verdicts(session: Session, folder: Folder, history: History) -> list[str]:
    known: dict[str | None, str] = {o.fit.model: o.fit.verdict for o in history.outcomes if o.fit}
    if first := folder.first_model:
        with session.doing_without("The earlier model's verdict"):
            known[first.name] = f"{load_model(first).verdict} (earlier model)"
    names = history.models_in_use(first.name if first else None)
    return list(dict.fromkeys(known.get(name, "unknown") for name in names))


def _window_s(session: Session, folder: Folder) -> tuple[float, float]:
    with suppress(InputError):
        if (window_s := load_settings(folder.settings).decoder.window_s)[1] <= MAX_WINDOW_END_S:
            return window_s
    session.notices.append(
        f"{folder.settings.name} is missing or damaged, so the index is from the default window."
    )
    return DEFAULT_WINDOW_S


def _read_block(
    session: Session, path: Path, block: Outcome, window_s: tuple[float, float]
) -> None:
    kind, title = block.step.kind, block.step.title.lower()
    kept: list[Answer] | None = None
    if block.behaviour:
        with session.doing_without(f"The behavior in {title}"):
            kept = [row for row in read_answers(path / block.behaviour) if not row.repeated]
            session.answers += kept
    if not block.recording:
        return
    with session.doing_without(f"The lateralization in {title}"):
        published = read_published(path / block.recording)
        if not len(published.stamps):
            raise InputError(f"{Path(block.recording).name} holds no {FEATURES} stream.")
        session.notices += published.notices
        trials = block.scored_trials if block.trials else published.trials
        if not block.trials and kept is not None:
            # The journal lacks the trials of a block without feedback. The table tells which stood.
            stamps = [row.cue_stamp for row in kept]
            trials = [t for t in trials if any(abs(t.stamp - s) < SAME_CUE_S for s in stamps)]
        session.indices.setdefault(kind, []).extend(trial_indices(published, trials, window_s))
