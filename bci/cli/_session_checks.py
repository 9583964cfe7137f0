"""What the set-up form and the command line both work out before a session starts. No Qt."""

import secrets
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from bci.cli._output import say
from bci.core.errors import InputError
from bci.decoding.model import Model, load_model
from bci.decoding.settings import DecisionSettings
from bci.display.screens import Screen
from bci.session.conductor import journal_of
from bci.session.earlier import find_earlier
from bci.session.folder import SAME_SITTING, Folder
from bci.session.ownership import other_owner
from bci.session.steps import (
    CUED,
    DECODED,
    REPORT,
    SIGNAL,
    Amplifier,
    Donor,
    Earlier,
    Protocol,
    Step,
)
from calibration.options import Options
from paradigms.plan.duration import Schedule, schedule
from paradigms.plan.geometry import Geometry
from paradigms.plan.trials import session_blocks
from paradigms.settings.rules import same_task
from paradigms.settings.schema import Settings
from paradigms.settings.toml import changed, load_settings, settings_text

#: Where the task's window is. Unlike its colours, that may change within a session.
_PLACEMENT = ("screen", "full_screen", "size_px", "position_px")


@dataclass(frozen=True)
class SessionRequest:
    """A session as it was asked for."""

    participant: str
    settings: Settings
    amplifier: Amplifier
    model: Path | None = None
    #: The unfinished session to go on with.
    resumed: Folder | None = None
    #: The earlier sessions that it builds on.
    earlier: Earlier | None = None
    sham: Donor | None = None

    def given_model(self) -> Model | None:
        """The model that takes the place of calibration."""
        path = self.resumed.given_model if self.resumed else self.model
        return load_model(path) if path else None

    def protocol(self) -> Protocol:
        protocol = protocol_of(self.settings, self.amplifier)
        return replace(protocol, earlier=self.earlier, sham=self.sham)


def with_earlier(request: SessionRequest, out: Path) -> SessionRequest:
    """A new session, with the participant's earlier ones if its settings build on them."""
    session = request.settings.session
    if request.model or not (
        request.participant and session.coadaptive and session.build_on_earlier
    ):
        return request
    earlier = find_earlier(out, request.participant, settings_text(request.settings))
    return replace(request, earlier=earlier)


def resumption(folder: Folder, wanted: Settings | None, amplifier: Amplifier) -> SessionRequest:
    """An unfinished session with its own settings, but the window where `wanted` has it."""
    settings = load_settings(folder.settings)
    if wanted:
        settings = changed(settings, window=placement_changes(settings, wanted))
    facts = folder.facts
    amplifier = amplifier.over(facts.amplifier)
    request = SessionRequest(facts.participant, settings, amplifier, resumed=folder)
    return replace(request, earlier=facts.earlier, sham=folder.sham())


def resumes(
    folder: Folder, asked: SessionRequest, *, own_settings: bool, resume: bool | None
) -> bool:
    """Whether the command means this unfinished session. `own_settings`: it names some."""
    why, settings, donor = None, asked.settings, asked.sham.folder if asked.sham else None
    if settings.session.seed is None:
        settings = changed(settings, session={"seed": folder.facts.seed})
    if own_settings and not same_task(
        settings, resumption(folder, settings, folder.facts.amplifier).settings
    ):
        why = "had other settings"
    elif asked.model and not folder.has_model(asked.model):
        why = "did not start with this model"
    elif (donor or not resume) and folder.facts.sham_from != donor:
        why = "had another feedback condition"
    elif folder.facts.earlier and not settings.session.build_on_earlier:
        why = "built on earlier sessions"
    if why and resume:
        raise InputError(f"{folder.path} {why}. Resume it with --participant and --resume alone.")
    if not (why or resume) and folder.idle_for() > SAME_SITTING:
        why = "was last used hours ago"
    if why:
        say(
            f"{folder.path} is unfinished but {why}, so a new session starts. To continue it, use "
            "--resume."
        )
    else:
        folder.require_idle()
    return why is None


def protocol_of(settings: Settings, amplifier: Amplifier) -> Protocol:
    """The settings as the session takes them, with a seed drawn if they give none."""
    seed = secrets.randbelow(10**9) if settings.session.seed is None else settings.session.seed
    decoder, window = settings.decoder, settings.window
    try:
        Options(window_s=decoder.window_s)
    except InputError as error:
        raise InputError(str(error).replace("--window", "decoder.window_s")) from None
    return Protocol(
        settings_text=settings_text(changed(settings, session={"seed": seed})),
        seed=seed,
        blocks=tuple(Step(kind, number) for kind, number in session_blocks(settings)),
        unattended=settings.session.auto_advance,
        decision=DecisionSettings(error_rate=decoder.error_rate, adapt=decoder.adapt),
        decoder=decoder.name,
        window_s=decoder.window_s,
        amplifier=amplifier,
        stimulus_screen=window.screen if window.full_screen else None,
        coadaptive=settings.session.coadaptive,
        n_trials={kind: getattr(settings.session, f"{kind}_trials") for kind in CUED},
    )


def planned(request: SessionRequest) -> tuple[list[Step], Schedule]:
    """The steps that are still to do, and their expected lengths."""
    folder, protocol = request.resumed, request.protocol()
    given = (folder.given_model if folder else request.model) is not None
    steps, has_model = protocol.steps(model_given=given), given or request.earlier is not None
    if folder:
        journal = journal_of(folder, protocol)
        steps, has_model = journal.remaining(), has_model or journal.fit is not None
    every = [SIGNAL, *steps, REPORT]
    return every, schedule(
        request.settings,
        [(step.kind, step.number) for step in every],
        learns=protocol.learns(model_given=given),
        has_model=has_model,
    )


def clock_text(time_s: float) -> str:
    """Minutes and seconds, as 12:05."""
    return "{}:{:02d}".format(*divmod(round(time_s), 60))


def length_text(plan: Schedule) -> str:
    def rounded(time_s: float) -> str:
        return f"{time_s / 60:.0f} min" if time_s >= 120 else f"{time_s:.0f} s"

    first_s = plan.first_feedback_s
    feedback = f", with the first feedback after {rounded(first_s)}" if first_s else ""
    sooner = ""
    if plan.optional_s:
        sooner = (
            f" Calibration ends when accuracy stops improving, so expect {rounded(plan.shortest_s)}"
            f" to {rounded(plan.longest_s)}."
        )
    return (
        f"About {rounded(plan.duration_s)}{feedback}.{sooner} Add time for fitting the cap, for "
        "instructions and for breaks between blocks."
    )


def placement_changes(stored: Settings, wanted: Settings) -> dict[str, object]:
    """The keys of the window's place in which `wanted` differs, with its values."""
    values = {key: getattr(wanted.window, key) for key in _PLACEMENT}
    return {key: value for key, value in values.items() if value != getattr(stored.window, key)}


def screen_problems(settings: Settings, screens: Sequence[Screen]) -> Iterator[str]:
    """Why the task could not open on these screens."""
    window = settings.window
    if window.screen >= len(screens):
        count = "is only 1 screen" if len(screens) == 1 else f"are {len(screens)} screens"
        yield (
            f"window.screen is {window.screen}, but there {count}, counted from 0. Connect the "
            "screen or lower the number."
        )
        return
    whole = screens[window.screen].size_px
    size = whole if window.full_screen else window.size_px
    across = size[0] if window.miniature else whole[0]
    try:
        Geometry(settings, size, across / settings.monitor.width_cm).check_fit()
    except InputError as error:
        yield str(error)


def other_persons_model(request: SessionRequest, out: Path) -> str:
    """A sentence if the given model is known to be someone else's; else empty."""
    if request.model is None:
        return ""
    owner = other_owner(request.model, load_model(request.model), out, request.participant)
    if owner is None:
        return ""
    return (
        f"{request.model.name} was fitted on {owner}, not on {request.participant}, and a model "
        "seldom works for another participant."
    )


def model_problems(request: SessionRequest, given: Model | None) -> Iterator[str]:
    """Why these blocks cannot run with this model, or without one."""
    settings = request.settings
    if given is None:
        kinds = [step.kind for step in request.protocol().steps(model_given=False)]
        first = next((kind for kind in kinds if kind in (*DECODED, "model")), "model")
        if first != "model" and not (request.earlier or request.resumed):
            yield (
                "Online, free and choice blocks need a model. Give one with --model, or set "
                "session.calibration_blocks above 0, with 16 trials or more."
            )
    elif settings.cue.kind != "none" and given.window_s[1] > min(settings.timing.hold_s):
        yield (
            f"The model decodes until {given.window_s[1]:g} s after the cue, but a target can come "
            f"at {min(settings.timing.hold_s):g} s. Lengthen timing.hold_s, or use another model."
        )
