"""A participant's folder, and one session's folder within it."""

import platform
import re
import secrets
import unicodedata
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Literal

import psutil
from pydantic import TypeAdapter, ValidationError

from bci.core.errors import InputError
from bci.core.files import free_path, read_text, write_new
from bci.core.jsontext import to_json
from bci.core.limits import MAX_MODEL_BYTES, MAX_SETTINGS_BYTES
from bci.session.protocol import EARLIER_MODEL, GIVEN_MODEL, Amplifier, Donor, Earlier, Protocol
from bci.session.record.entries import Entry, now, read_entries
from bci.session.record.history import History
from bci.session.record.recovery import with_recovered
from paradigms.settings.schema import Settings
from paradigms.settings.toml import changed, load_settings, settings_text

#: After this long the cap has been off, so the old blocks no longer fit the new ones.
SAME_SITTING = timedelta(hours=6)
_ID = re.compile(r"[^\W_][\w.-]{0,63}(?<!\.)")
_WINDOWS_DEVICES = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_PACKAGES = ("covert-bci", "numpy", "scipy", "scikit-learn", "pylsl", "psychopy-lib", "PyQt6")
_JOURNAL, _SHAM = "journal.jsonl", "sham.json"


@dataclass(frozen=True)
class Facts:
    """`session.json`, which is written once."""

    format: Literal[1, 2, 3]
    participant: str
    started: str
    seed: int
    versions: dict[str, str]
    amplifier: Amplifier
    #: Where the model came from, if calibration was skipped. It is copied into the folder.
    model_from: Path | None = None
    #: What it builds on. The earlier model is copied into the folder.
    earlier: Earlier | None = None
    #: The session whose outcomes are shown in place of the participant's own.
    sham_from: Path | None = None
    #: Whether `bci demo` made it.
    simulated: bool = False


def check_participant(participant: str) -> None:
    """Refuse an ID that is not one plain folder name on every system."""
    if not _ID.fullmatch(participant) or _WINDOWS_DEVICES.fullmatch(participant):
        raise InputError(
            f"The participant ID {participant[:80]!r} cannot be a folder name. Use up to 64 "
            "letters, digits, hyphens, underscores and inner periods, such as P01."
        )


def versions() -> dict[str, str]:
    found = {"python": platform.python_version(), "system": platform.platform()}
    for package in _PACKAGES:
        with suppress(PackageNotFoundError):
            found[package] = version(package)
    return found


def _process_mark(pid: int | None = None) -> str:
    """Tells a process from a later one with its number."""
    process = psutil.Process(pid)
    alive = process.status() != psutil.STATUS_ZOMBIE
    return f"{process.pid} {process.create_time():.0f}" if alive else ""


class Folder:
    """One session's folder. Nothing in it is ever replaced, but for the report."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.journal = path / _JOURNAL
        #: The settings in force: the last of settings.toml, settings-2.toml and so on.
        self.settings, number = path / "settings.toml", 2
        while (later := path / f"settings-{number}.toml").is_file():
            self.settings, number = later, number + 1
        self._lock = path / "running"
        text = read_text(path / "session.json", max_bytes=MAX_SETTINGS_BYTES)
        try:
            self.facts = TypeAdapter(Facts).validate_json(text)
        except ValidationError:
            raise InputError(
                f"{path / 'session.json'} is damaged or from a newer covert-bci, so that session "
                "cannot be resumed. Start another with --new."
            ) from None
        if self.facts.format < 3 and self.facts.participant == "demo":
            # Earlier formats say so only in the note on the calibration block.
            notes = [entry.outcome.note for entry in read_entries(self.journal) if entry.outcome]
            self.facts = replace(self.facts, simulated="generated" in notes)
        self.given_model = path / GIVEN_MODEL if self.facts.model_from else None
        earlier = self.facts.earlier
        #: The model in use until one is fitted.
        self.first_model = path / EARLIER_MODEL if earlier and earlier.model else self.given_model
        numbers = [file.name.partition("_")[0] for file in path.rglob("*.xdf")]
        self._number = max((int(number) for number in numbers if number.isdecimal()), default=0)

    @classmethod
    def create(cls, out: Path, participant: str, protocol: Protocol) -> "Folder":
        """The participant's next session, with a seed drawn if the settings give none."""
        parent = _participant_folder(out, participant)
        number = max(_sessions(parent), default=0) + 1
        try:
            parent.mkdir(parents=True, exist_ok=True)
            while True:
                with suppress(FileExistsError):
                    (path := parent / f"session-{number:02d}").mkdir()
                    break
                number += 1
        except OSError as error:
            raise InputError(
                f"Cannot make a folder in {parent}: {error.strerror}. Choose another --out."
            ) from None
        if (seed := protocol.settings.session.seed) is None:
            seed = secrets.randbelow(10**9)
        settings = changed(protocol.settings, session={"seed": seed})
        write_new(path / "settings.toml", settings_text(settings))
        if model := protocol.model:
            write_new(path / GIVEN_MODEL, read_text(model, max_bytes=MAX_MODEL_BYTES))
        if (earlier := protocol.earlier) and earlier.model:
            text = read_text(parent / earlier.model, max_bytes=MAX_MODEL_BYTES)
            write_new(path / EARLIER_MODEL, text)
        if sham := protocol.sham:
            write_new(path / _SHAM, to_json(sham) + "\n")
        started, origin = now().isoformat(timespec="seconds"), model.absolute() if model else None
        facts = Facts(
            format=3,
            participant=participant,
            started=started,
            seed=seed,
            versions=versions(),
            amplifier=protocol.amplifier,
            model_from=origin,
            earlier=earlier,
            sham_from=sham.folder if sham else None,
            simulated=protocol.simulated,
        )
        write_new(path / "session.json", to_json(facts, indent=2) + "\n")
        return cls(path)

    @classmethod
    def unfinished(cls, out: Path, participant: str) -> "Folder | None":
        """The participant's last session, if it did not reach its end."""
        path = next(reversed(sessions_of(out, participant)), None)
        if path is None or not (path / "session.json").is_file():
            return None
        return None if History(read_entries(path / _JOURNAL)).finished else cls(path)

    def protocol(self) -> Protocol:
        """What the session was started with."""
        facts, settings = self.facts, load_settings(self.settings)
        fixed = facts.amplifier, self.given_model, facts.earlier, self._donor(), facts.simulated
        return Protocol(changed(settings, session={"seed": facts.seed}), *fixed)

    def entries(self) -> list[Entry]:
        """The journal's, with any outcome that it lacks rebuilt from the files."""
        return with_recovered(read_entries(self.journal), self.path, self.protocol)

    def _donor(self) -> Donor | None:
        """The folder's own copy of the outcomes that it shows, if it is a sham session."""
        if self.facts.sham_from is None:
            return None
        try:
            text = read_text(self.path / _SHAM, max_bytes=MAX_MODEL_BYTES)
            return TypeAdapter(Donor).validate_json(text)
        except ValidationError:
            raise InputError(
                f"{self.path / _SHAM} is damaged, so that session cannot be resumed. Start "
                "another with --new."
            ) from None

    def change_settings(self, settings: Settings) -> None:
        """Go on with these settings, in a file beside the earlier ones."""
        write_new(path := free_path(self.path / "settings.toml"), settings_text(settings))
        self.settings = path

    def idle_for(self) -> timedelta:
        """How long ago anything last happened here."""
        for time in reversed([self.facts.started, *(e.time for e in read_entries(self.journal))]):
            with suppress(ValueError):
                return now() - datetime.fromisoformat(time).astimezone()
        return timedelta.max

    def has_model(self, model: Path) -> bool:
        """Whether this session was started with this model."""
        paths = (self.given_model, model)
        texts = [read_text(path, max_bytes=MAX_MODEL_BYTES) if path else None for path in paths]
        return texts[0] == texts[1]

    def require_idle(self) -> None:
        """Refuse a session that another process is running."""
        try:
            mark = self._lock.read_text(encoding="ascii")
            busy = mark == _process_mark(pid := int(mark.split()[0]))
        except (OSError, ValueError, IndexError, psutil.Error):
            return
        if busy:
            raise InputError(f"{self.path} is in use by process {pid}. End that session first.")

    def __enter__(self) -> "Folder":
        self.require_idle()
        with suppress(OSError):
            self._lock.write_text(_process_mark(), encoding="ascii")
        return self

    def __exit__(self, *_: object) -> None:
        with suppress(OSError):
            self._lock.unlink()

    def next_recording(self, name: str | None) -> Path:
        """A file for a step, or for the time between two. The numbers give the order."""
        self._number += 1
        if name is None:
            return self.path / "between" / f"{self._number:03d}_between.xdf"
        return self.path / f"{self._number:03d}_{name}.xdf"

    def name_of(self, file: Path | str) -> str:
        """A file's name from this folder, so that the folder can be moved."""
        with suppress(ValueError):
            return Path(file).absolute().relative_to(self.path.absolute()).as_posix()
        return str(Path(file).absolute())


def participants(out: Path) -> list[str]:
    """Those who have a session in `out`."""
    return sorted({path.parent.name for path in out.glob("*/session-*")})


def sessions_of(out: Path, participant: str) -> list[Path]:
    """Their session folders, oldest first, without any that is `misfiled`."""
    paths = [path for _, path in sorted(_sessions(_participant_folder(out, participant)).items())]
    others = misfiled(out, participant)
    return [path for path in paths if path not in others]


def misfiled(out: Path, participant: str) -> dict[Path, str]:
    """The sessions in their folder whose session.json names someone else, with that ID."""
    found = {}
    for path in _sessions(_participant_folder(out, participant)).values():
        with suppress(InputError):
            owner = Folder(path).facts.participant
            # Another spelling is the same person's, unless it has a folder of its own.
            same = _folded(owner) == _folded(participant) and owner not in participants(out)
            if owner != participant and not same:
                found[path] = owner
    return found


def namesake(out: Path, participant: str) -> str | None:
    """For a new ID, a known one that differs only in letter case or in how it is encoded."""
    known = participants(out)
    similar = (name for name in known if _folded(name) == _folded(participant))
    return None if participant in known else next(similar, None)


def _folded(participant: str) -> str:
    return unicodedata.normalize("NFKC", participant).casefold()


def _participant_folder(out: Path, participant: str) -> Path:
    check_participant(participant)
    return out.absolute() / participant


def _sessions(parent: Path) -> dict[int, Path]:
    found = ((re.fullmatch(r"session-(\d+)", path.name), path) for path in parent.glob("session-*"))
    return {int(match[1]): path for match, path in found if match}
