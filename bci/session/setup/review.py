"""Turns the set-up form's entries into a session, or into the reasons why not. No Qt."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from bci.conditioning.layout import first_few
from bci.core.errors import InputError
from bci.core.files import read_text, replace_text
from bci.core.inputs import Header, split_names
from bci.core.jsontext import to_json
from bci.core.limits import MAX_SETTINGS_BYTES
from bci.decoding.model import load_model
from bci.display.link import warnings_of
from bci.display.screens import Screen
from bci.display.setup.content import NEW, RESUME, Entries, Review
from bci.display.view import Choice
from bci.session.protocol import Protocol
from bci.session.record.folder import (
    SAME_SITTING,
    Folder,
    check_participant,
    participants,
)
from bci.session.setup.earlier import last_model
from bci.session.setup.preflight import CapCheck, check_cap, count_eeg, header_of
from bci.session.setup.request import Request, Setup, set_up
from bci.session.wording import clock_text, length_text
from bci.streams.discovery import Found, eeg_candidates, key_of
from bci.streams.lsl import scope
from paradigms.settings.schema import Settings
from paradigms.settings.toml import (
    PRESETS,
    changed,
    keys_given,
    load_settings,
    preset,
    settings_text,
)

#: In the folder for all participants. No participant's ID starts with an underscore.
LAST_ENTRIES, LAST_SETTINGS = "_setup.json", "_setup.toml"
#: A start that leaves the participant's earlier sessions aside.
_FROM_SCRATCH = "afresh"
#: The form's field for each option and setting that a message may name.
_FIELDS = {
    "--channels": "Channel names",
    "--stream": "Stream",
    "--model": "Start with",
    "monitor.width_cm": "Width (cm)",
    "monitor.distance_cm": "Distance (cm)",
    "window.screen": "Screen",
}
_OF_SCREEN = (
    *(("window", key) for key in ("screen", "full_screen")),
    *(("monitor", key) for key in ("width_cm", "distance_cm")),
)
_OPTION_OR_SETTING = re.compile(r"(?<![\w'-])(?:--[a-z][a-z-]*|(?:monitor|window)\.\w+)")


def _in_form_terms(text: str) -> str:
    """A message that names the form's fields. An option without a field is given its command."""

    def field(match: re.Match[str]) -> str:
        if (name := match[0]) in _FIELDS:
            return f'{"the" if match.start() else "The"} field "{_FIELDS[name]}"'
        return f"bci session {name}" if name.startswith("--") else name

    return _OPTION_OR_SETTING.sub(field, text)


@contextmanager
def _collecting_errors(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems.append(str(error))


def _centimetres(text: str, what: str) -> float:
    with suppress(ValueError):
        if 0 < (value := float(text.strip().removesuffix("cm").replace(",", "."))) < math.inf:
            return value
    raise InputError(f"Give {what} in centimetres, as a number such as 57.5.")


class Reviewer:
    """`asked` is what the command line says."""

    def __init__(self, asked: Request, screens: Sequence[Screen]) -> None:
        self._asked, self._out, self._task, self.screens = asked, asked.out, asked.task, screens
        self._tasks = {name: _preset_text(name) for name in PRESETS}
        self._offer_task(asked.task or "bci")
        self._given_model = str(asked.protocol.model.absolute()) if asked.protocol.model else ""
        self._header = lru_cache(maxsize=8)(self._read_header)

    def as_asked(self, protocol: Protocol) -> Entries:
        """The command line's values as entries, with the stream and screen of `protocol`."""
        asked, options, settings = self._asked, protocol.amplifier.options, protocol.settings
        new = _FROM_SCRATCH if asked.from_scratch else NEW
        return Entries(
            participant=asked.participant or "",
            start=RESUME if asked.resume else self._given_model or new,
            stream=options.stream or "",
            channels=", ".join(options.channels),
            screen=settings.window.screen,
            full_screen=settings.window.full_screen,
            width_cm=f"{settings.monitor.width_cm:g}",
            distance_cm=f"{settings.monitor.distance_cm:g}",
            task=self._task or "bci",
        )

    def remembered(self) -> Entries:
        """Last time's entries, wherever the command line is silent."""
        asked = self.as_asked(self._asked.protocol)
        try:
            text = read_text(self._out / LAST_ENTRIES, max_bytes=MAX_SETTINGS_BYTES)
            last = TypeAdapter(Entries).validate_json(text)
        except (InputError, ValidationError):
            return asked
        self._offer_task(last.task)
        same_stream = asked.stream in ("", last.stream)
        # What a settings file says of the screen holds. A preset knows nothing of this lab.
        given = keys_given(Path(self._task)) if self._task and self._task not in PRESETS else ()
        of_file = {key: getattr(asked, key) for table, key in _OF_SCREEN if (table, key) in given}
        return replace(
            last,
            **of_file,
            participant=asked.participant,
            start=asked.start,
            stream=asked.stream or last.stream,
            channels=asked.channels or (last.channels if same_stream else ""),
            task=self._task or (last.task if last.task in self._tasks else "bci"),
        )

    def remember(self, entries: Entries, setup: Setup) -> None:
        """Keep all but the person, whom the next operator must name anew."""
        kept = replace(entries, participant="", start=NEW, confirmed="")
        replace_text(self._out / LAST_ENTRIES, to_json(kept, indent=2))
        replace_text(self._out / LAST_SETTINGS, settings_text(setup.protocol.settings))

    def request(self, entries: Entries) -> Request:
        """What the entries ask for, if they can be read."""
        asked, protocol = self._asked, self._asked.protocol
        options = replace(
            protocol.amplifier.options,
            stream=entries.stream or None,
            channels=split_names(entries.channels.strip(", ")),
        )
        protocol = replace(protocol, amplifier=replace(protocol.amplifier, options=options))
        window = {"screen": entries.screen, "full_screen": entries.full_screen}
        request = Request(
            entries.participant or None, self._out, protocol, adjusted={"window": window}
        )
        if entries.start == RESUME:
            # The form keeps a resumed session's task and model, whatever was given.
            protocol = replace(protocol, settings=preset(), model=None)
            adjusted = {**asked.adjusted, "window": {**asked.adjusted.get("window", {}), **window}}
            return replace(request, protocol=protocol, adjusted=adjusted, resume=True)
        monitor = {
            "width_cm": _centimetres(entries.width_cm, "the width of the screen's picture"),
            "distance_cm": _centimetres(entries.distance_cm, "the distance from eyes to screen"),
        }
        settings = changed(_settings_of(entries.task), monitor=monitor)
        model = None if entries.start in (NEW, _FROM_SCRATCH) else Path(entries.start)
        return replace(
            request,
            protocol=replace(protocol, settings=settings, model=model),
            task=entries.task,
            resume=False,
            from_scratch=entries.start == _FROM_SCRATCH,
        )

    def review(self, entries: Entries, streams: Sequence[Found]) -> Review:
        problems: list[str] = []
        missing = [] if entries.participant else ["Give the participant's ID."]
        starts = {NEW: "A new calibration"}
        if self._given_model:
            starts[self._given_model] = f"The given model, {Path(self._given_model).name}"
        if entries.participant:
            with _collecting_errors(problems):
                check_participant(entries.participant)
                starts |= self._offers(entries.participant)
            with suppress(InputError):
                if earlier := set_up(self.request(replace(entries, start=NEW))).protocol.earlier:
                    starts[NEW] = f"More training, building on {earlier.sessions[-1]}"
                    starts[_FROM_SCRATCH] = "A new calibration, without their earlier sessions"
        offered = {key_of(s, streams): _stream_text(s) for s in eeg_candidates(streams, None)}
        chosen = eeg_candidates(streams, entries.stream) if entries.stream else []
        if len(chosen) != 1:
            none = f"No EEG stream was found {scope()}. Start the amplifier's LSL program."
            missing.append("Choose the EEG stream." if offered else none)
        if entries.stream and entries.stream not in offered:
            absent = f"{entries.stream} ({'several streams' if chosen else 'not found'})"
            offered[entries.stream] = _stream_text(chosen[0]) if len(chosen) == 1 else absent
        review = Review(
            entries,
            returning=entries.participant in participants(self._out),
            starts=_choices(starts),
            given_model=self._given_model,
            streams=_choices(offered),
            screens=tuple(
                f"{i}: {screen.name}, {screen.size_px[0]} × {screen.size_px[1]}"
                + (" (main)" if i == 0 else "")
                for i, screen in enumerate(self.screens)
            ),
            tasks=_choices(self._tasks),
            missing=tuple(missing),
        )
        with _collecting_errors(problems):
            review = self._checked(review, chosen[0] if len(chosen) == 1 else None)
        return replace(
            review,
            problems=tuple(dict.fromkeys(map(_in_form_terms, [*problems, *review.problems]))),
            warnings=tuple(map(_in_form_terms, review.warnings)),
        )

    def _checked(self, review: Review, stream: Found | None) -> Review:
        setup = set_up(self.request(review.entries))
        protocol, settings, model = setup.protocol, setup.protocol.settings, setup.given_model()
        problems = [*setup.screen_problems(self.screens), *setup.model_problems()]
        cap, n_channels = CapCheck(), 0
        if stream:
            with _collecting_errors(problems):
                header = self._header(stream)
                cap, n_channels = check_cap(header, protocol, model), count_eeg(header)
        n_given, missing = len(protocol.amplifier.options.channels), review.missing
        if cap.problem and not cap.names and 0 < n_given < n_channels:
            missing += (f"Name all {n_channels} channels: {n_given} have a name so far.",)
        elif cap.lacks_sides:
            problems.append(
                f"The channels' names ({first_few(cap.names)}) give no left and right pair at the "
                "back of the head. Choose the cap from the list, or click its sites in order."
            )
        elif cap.problem:
            problems.append(cap.problem)
        steps, plan = setup.schedule()
        # A model that is fitted in the background takes no time of its own.
        lengths = [(step, s) for step, s in zip(steps, plan.steps_s, strict=True) if s]
        kept = (
            f"A resumed session keeps its settings: {settings.preset}, with a screen "
            f"{settings.monitor.width_cm:g} cm wide at {settings.monitor.distance_cm:g} cm."
        )
        return replace(
            review,
            note=kept if setup.resumed else "",
            n_channels=n_channels,
            names=cap.names,
            steps=tuple((step.title, clock_text(s)) for step, s in lengths),
            length=length_text(plan),
            missing=missing,
            problems=tuple(problems),
            warnings=(
                *cap.warnings,
                *setup.passed_over,
                *warnings_of(model or setup.earlier_model()),
            ),
            question=f"{setup.similar_id()} {setup.other_persons_model()}".strip(),
        )

    def _read_header(self, stream: Found) -> Header:
        return header_of(stream, self._asked.protocol.amplifier.options.sfreq)

    def _offer_task(self, task: str) -> None:
        if task not in self._tasks and Path(task).is_file():
            self._tasks[task] = f"The file {Path(task).name}"

    def _offers(self, participant: str) -> dict[str, str]:
        """Their unfinished session and last model. A damaged one must not bar a new session."""
        offers = {}
        with suppress(InputError):
            if folder := Folder.unfinished(self._out, participant):
                old = (", last used hours ago") if folder.idle_for() > SAME_SITTING else ""
                offers[RESUME] = f"Resume {folder.path.name} ({folder.facts.started[:10]}{old})"
        with suppress(InputError):
            if path := last_model(self._out, participant):
                model = load_model(path)
                result = f"{100 * model.accuracy:.0f} %, {model.verdict}"
                if failed := model.checks.named("failed"):
                    result += f"; failed: {', '.join(failed)}"
                offers[str(path)] = f"The model of {path.parent.name} ({result})"
        return offers


def _settings_of(task: str) -> Settings:
    return preset(task) if task in PRESETS else load_settings(Path(task))


def _preset_text(name: str) -> str:
    return f"{name} (designed for a distance of {preset(name).monitor.distance_cm:g} cm)"


def _stream_text(stream: Found) -> str:
    return f"{stream.name}: {stream.n_channels} channels, {stream.sfreq:g} Hz, {stream.source_id}"


def _choices(texts: dict[str, str]) -> tuple[Choice, ...]:
    return tuple(Choice(key, text) for key, text in texts.items())
