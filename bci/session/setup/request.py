"""The one way from a request to a session, for the form, the command line and Resume alike."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from bci.core.errors import InputError
from bci.decoding.model import Model, load_model
from bci.display.screens import Screen
from bci.session.plan import Plan
from bci.session.protocol import MODEL, REPORT, SIGNAL, Protocol, Step
from bci.session.record.folder import SAME_SITTING, Folder, check_participant, misfiled, namesake
from bci.session.setup.earlier import find_earlier
from bci.session.setup.ownership import other_owner
from bci.session.setup.preflight import screen_problems
from calibration.options import Options
from paradigms.plan.duration import Schedule, schedule
from paradigms.settings.plausible import implausible
from paradigms.settings.rules import same_task
from paradigms.settings.schema import Settings
from paradigms.settings.toml import changed, keys_given, load_settings


def adjustable(settings: Settings) -> dict[str, dict[str, Any]]:
    """What may change within a session: the window's place, and the allowance for late EEG."""
    window = {"screen", "full_screen", "size_px", "position_px"}
    keys = {"window": window, "decoder": {"max_age_s"}, "feedback": {"wait_s"}}
    return settings.model_dump(include=keys)


def adjusted_by(settings: Settings, file: Path | None) -> dict[str, dict[str, Any]]:
    """What a named task changes in a resumed session. An allowance must be in the file itself."""
    given = keys_given(file) if file else set()
    return {
        table: {k: v for k, v in values.items() if table == "window" or (table, k) in given}
        for table, values in adjustable(settings).items()
    }


@dataclass(frozen=True)
class Request:
    """A session as it was asked for."""

    #: None while it is not known.
    participant: str | None
    #: The folder for all participants.
    out: Path
    protocol: Protocol
    #: The preset or file that the settings are from, if one was named.
    task: str | None = None
    #: `adjustable` keys, by table, that hold for a resumed session too.
    adjusted: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    #: None resumes a session only if it is recent, and is what this request would start.
    resume: bool | None = None
    from_scratch: bool = False


@dataclass(frozen=True)
class Setup:
    """The session that a request leads to. Nothing has been opened or written yet."""

    request: Request
    protocol: Protocol
    #: The unfinished session to go on with.
    resumed: Folder | None = None
    #: What became of an unfinished session.
    note: str = ""
    #: A sentence for each earlier session or file that cannot be built on.
    passed_over: tuple[str, ...] = ()

    def given_model(self) -> Model | None:
        return load_model(self.protocol.model) if self.protocol.model else None

    def earlier_model(self) -> Model | None:
        """The one that a new session takes over from an earlier one."""
        if self.resumed or not ((earlier := self.protocol.earlier) and earlier.model):
            return None
        return load_model(self.request.out / (self.request.participant or "") / earlier.model)

    def model_problems(self) -> Iterator[str]:
        """Why these blocks cannot run with this model, or without one."""
        settings, given = self.protocol.settings, self.given_model()
        if given is None:
            steps = self.protocol.steps()
            first = next((s for s in steps if s.block.needs_model or s.kind == MODEL), None)
            if first and first.kind != MODEL and not (self.protocol.first_model or self.resumed):
                yield (
                    "Online, free and choice blocks need a model. Give one with --model, or set "
                    "session.calibration_blocks above 0, with 16 trials or more."
                )
        elif settings.cue.kind != "none" and given.window_s[1] > min(settings.timing.hold_s):
            yield (
                f"The model decodes until {given.window_s[1]:g} s after the cue, but a target can "
                f"come at {min(settings.timing.hold_s):g} s. Lengthen timing.hold_s, or use "
                "another model."
            )

    def screen_problems(self, screens: Sequence[Screen]) -> list[str]:
        """A session that was started with implausible values goes on as it began."""
        problems = [] if self.resumed else list(implausible(self.protocol.settings))
        return problems or list(screen_problems(self.protocol.settings, screens))

    def other_persons_model(self) -> str:
        """A sentence if the given model is known to be someone else's; else empty."""
        path, participant = self.protocol.model, self.request.participant
        if self.resumed or not (path and participant):
            return ""
        if not (owner := other_owner(path, load_model(path), self.request.out, participant)):
            return ""
        return (
            f"{path.name} was fitted on {owner}, not on {participant}, and a model seldom works "
            "for another participant."
        )

    def similar_id(self) -> str:
        """A sentence if a new participant's ID may be a mistyped known one; else empty."""
        participant = self.request.participant
        if not (known := participant and namesake(self.request.out, participant)):
            return ""
        return f"{participant} would be a new participant, but {known} already has sessions."

    def warnings(self) -> list[str]:
        """For the session's log."""
        doubts = filter(None, (self.similar_id(), self.other_persons_model()))
        return [*implausible(self.protocol.settings), *doubts, *self.passed_over]

    def schedule(self) -> tuple[list[Step], Schedule]:
        """The steps that are still to do, and their expected lengths."""
        plan = Plan(self.protocol, self.resumed.entries() if self.resumed else ())
        steps = [SIGNAL, *plan.remaining(), REPORT]
        return steps, schedule(
            self.protocol.settings,
            [(step.kind, step.number) for step in steps],
            learns=self.protocol.coadaptive,
            has_model=plan.model is not None,
        )

    def open_folder(self, tell: Callable[[str], None]) -> Folder:
        if (folder := self.resumed) is None:
            return Folder.create(self.request.out, self.request.participant or "", self.protocol)
        folder.require_idle()
        then, now = adjustable(load_settings(folder.settings)), adjustable(self.protocol.settings)
        new = {k: v for table in now for k, v in now[table].items() if v != then[table][k]}
        if new:
            folder.change_settings(self.protocol.settings)
            listed = ", ".join(f"{key} = {json.dumps(value)}" for key, value in new.items())
            tell(f"Settings have changed ({listed}): see {folder.settings.name}.")
        return folder


def set_up(request: Request) -> Setup:
    """Decide whether to resume, and what to build on. Raises InputError if it cannot be done."""
    participant, protocol, note = request.participant, request.protocol, ""
    settings = changed(protocol.settings, **request.adjusted)
    if request.from_scratch:
        settings = changed(settings, session={"build_on_earlier": False})
    protocol = replace(protocol, settings=settings)
    passed_over = [] if participant is None else _check_folder(request.out, participant)
    if participant and request.resume is not False:
        if folder := Folder.unfinished(request.out, participant):
            stored = folder.protocol()
            stored = replace(
                stored,
                settings=changed(stored.settings, **request.adjusted),
                amplifier=protocol.amplifier.over(stored.amplifier),
            )
            if not (why := _against_resuming(folder, stored, protocol, request)):
                folder.require_idle()
                note = f"Resuming {folder.path}. --new starts another session instead."
                return Setup(request, stored, folder, note)
            if request.resume:
                raise InputError(
                    f"{folder.path} {why}. To resume it, ask for no other settings, model or "
                    "feedback. Otherwise start a new session."
                )
            note = (
                f"{folder.path} is unfinished but {why}, so a new session starts. To continue it, "
                "use --resume."
            )
        elif request.resume:
            raise InputError(
                " ".join(
                    [f"{participant} has no unfinished session in {request.out}.", *passed_over]
                )
                + " Start a new one."
            )
    try:
        Options(window_s=settings.decoder.window_s)
    except InputError as error:
        raise InputError(str(error).replace("--window", "decoder.window_s")) from None
    if participant and protocol.coadaptive and settings.session.build_on_earlier:
        earlier = find_earlier(request.out, participant, settings, passed_over.append)
        protocol = replace(protocol, earlier=earlier)
    return Setup(request, protocol, None, note, tuple(passed_over))


def _check_folder(out: Path, participant: str) -> list[str]:
    """Refuse an ID that cannot have a folder of its own, and name others' sessions in it."""
    check_participant(participant)
    known, folder = namesake(out, participant), out / participant
    if known and folder.exists() and folder.samefile(out / known):
        raise InputError(
            f"This disk takes {participant} and {known} for one folder. Give {known} if it is the "
            "same person, and otherwise another ID."
        )
    return [
        f"{path} is not used, because its session.json says that it is {owner}'s. Move it to "
        "their folder, or correct the ID in that file."
        for path, owner in misfiled(out, participant).items()
    ]


def _against_resuming(
    folder: Folder, stored: Protocol, asked: Protocol, request: Request
) -> str | None:
    """Why the request does not mean this unfinished session."""
    settings, donor = asked.settings, asked.sham.folder if asked.sham else None
    if settings.session.seed is None:
        settings = changed(settings, session={"seed": folder.facts.seed})
    if request.task and not same_task(settings, stored.settings):
        return "had other settings"
    if asked.model and not folder.has_model(asked.model):
        return "did not start with this model"
    if (donor or not request.resume) and folder.facts.sham_from != donor:
        return "had another feedback condition"
    if stored.earlier and not settings.session.build_on_earlier:
        return "built on earlier sessions"
    if not request.resume and folder.idle_for() > SAME_SITTING:
        return "was last used hours ago"
    return None
