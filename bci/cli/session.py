"""`bci session`."""

import secrets
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from bci.cli import _options as shared
from bci.cli._output import print_json, say, show
from bci.core.errors import InputError
from bci.core.files import code_page_note

if TYPE_CHECKING:
    from bci.session.conductor import SessionResult
    from bci.session.folder import Folder
    from bci.session.steps import Amplifier, Protocol
    from paradigms.settings.schema import Settings

Out = Annotated[Path, typer.Option(metavar="DIR", help="The folder for all participants.")]
DEFAULT_OUT = Path("bci-data")


def command(
    participant: Annotated[
        str | None, typer.Option(metavar="ID", help="Names the participant's folder.")
    ] = None,
    config: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Settings, as --print-config gives them.")
    ] = None,
    preset: Annotated[
        str | None, typer.Option(metavar="NAME", help="A ready-made task in place of --config.")
    ] = None,
    print_config: Annotated[
        bool, typer.Option("--print-config", help="Print all settings with comments, and end.")
    ] = False,
    stream: shared.Stream = None,
    out: Out = DEFAULT_OUT,
    model: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An earlier model: skips calibration.")
    ] = None,
    resume: Annotated[
        bool | None,
        typer.Option(
            "--resume/--new",
            help="Go on with the last, unfinished session, or start another. By default one of "
            "the last 6 hours with the same settings is resumed.",
        ),
    ] = None,
    bad: shared.Bad = None,
    channels: shared.Channels = None,
    units: shared.Units = None,
    sfreq: shared.Sfreq = None,
    left_roi: shared.LeftRoi = None,
    right_roi: shared.RightRoi = None,
    network: shared.Network = False,
    as_json: shared.Json = False,
) -> None:
    """Lead a participant through signal check, rest, calibration and online blocks to a report."""
    from paradigms.settings import toml as files

    if config and preset:
        raise InputError('Give --config or --preset, not both. A file can say preset = "NAME".')
    settings = files.load_settings(config) if config else files.preset(preset or "bci")
    if config and (note := code_page_note(config)):
        say(note)
    if print_config:
        # TOML is UTF-8, whatever the terminal's encoding is.
        typer.echo(files.settings_text(settings).encode(), nl=False)
        return
    if participant is None:
        raise InputError("Give the participant's ID, as in `bci session --participant P01`.")

    from bci.core.electrodes import standard_name
    from bci.decoding.model import load_model
    from bci.display.screens import require_screen
    from bci.session.conductor import Conductor
    from bci.session.folder import Folder, check_participant
    from bci.session.steps import Amplifier

    check_participant(participant)
    options = shared.read_options(None, channels, units, sfreq, stream)
    options = replace(options, named=shared.names(left_roi) + shared.names(right_roi))
    without = tuple(map(standard_name, shared.names(bad)))
    amplifier = Amplifier(options, shared.names(left_roi), shared.names(right_roi), without)
    given = load_model(model) if model else None
    folder = None if resume is False else Folder.unfinished(out, participant)
    if resume and folder is None:
        raise InputError(f"{participant} has no unfinished session in {out}. Leave out --resume.")
    if folder and _resumes(folder, settings if config or preset else None, model, resume):
        say(f"Resuming {folder.path}. --new starts another session instead.")
        settings = files.load_settings(folder.settings)
        amplifier = amplifier.over(folder.facts.amplifier)
    else:
        folder = None
        _check_model(settings, given.window_s if given else None)
    protocol = protocol_of(settings, amplifier)
    require_screen()
    result = Conductor(protocol, say).run(
        lambda: folder or Folder.create(out, participant, protocol, model), given
    )
    if result is None:
        say("No stream was chosen, so nothing was recorded.")
        raise typer.Exit(1)
    if not result.finished:
        say("The session is not finished. The same command resumes it at the next block.")
    print_result(result, as_json)


def protocol_of(settings: "Settings", amplifier: "Amplifier") -> "Protocol":
    """The settings as the session takes them, with a seed drawn if they give none."""
    from bci.decoding.settings import DecisionSettings
    from bci.session.steps import Protocol, Step
    from calibration.options import Options
    from paradigms.plan.trials import session_blocks
    from paradigms.settings.toml import changed, settings_text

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
    )


def print_result(result: "SessionResult", as_json: bool) -> None:
    """The online trials and the files. An interruption or unsaved data then exit with 1."""
    from bci.core.jsontext import plain
    from bci.decoding.scoring import score
    from bci.session.journal import joined
    from bci.session.wording import online_summary

    files = {
        "folder": result.folder,
        "recording": result.recordings[-1] if result.recordings else None,
        "model": result.model,
        "report": result.report,
    }
    if as_json:
        figures, trials = plain(score(joined(result.blocks))), list(chain(*result.blocks))
        print_json(figures | {"trials": trials, "finished": result.finished} | files)
    else:
        show(online_summary(joined(result.blocks)))
        for name in ("folder", "model", "report"):
            if files[name]:
                show(f"{name.capitalize() + ':':<8}{files[name]}")
    for text in result.unsaved:
        say(f"Error: {text}")
    if result.interrupted or result.unsaved:
        raise typer.Exit(1)


def _resumes(
    folder: "Folder", settings: "Settings | None", model: Path | None, resume: bool | None
) -> bool:
    """Whether the command means this unfinished session."""
    from bci.session.folder import SAME_SITTING
    from paradigms.settings.toml import changed, load_settings

    why = None
    if settings and settings.session.seed is None:
        settings = changed(settings, session={"seed": folder.facts.seed})
    if settings and settings != load_settings(folder.settings):
        why = "had other settings"
    elif model and not folder.has_model(model):
        why = "did not start with this model"
    if why and resume:
        raise InputError(f"{folder.path} {why}. Resume it without --config, --preset and --model.")
    if not (why or resume) and folder.idle_for() > SAME_SITTING:
        why = "is from an earlier sitting"
    if why:
        say(f"{folder.path} is unfinished but {why}, so another starts. --resume goes on with it.")
    else:
        folder.require_idle()
    return why is None


def _check_model(settings: "Settings", given_window_s: tuple[float, float] | None) -> None:
    """Refuse now what would otherwise fail with the participant in the chair."""
    session = settings.session
    if given_window_s is None:
        if (session.online_blocks or session.free_blocks) and not session.calibration_blocks:
            raise InputError(
                "Online and free blocks need a model. Give one with --model, or set "
                "session.calibration_blocks above 0."
            )
    elif settings.cue.kind != "none" and given_window_s[1] > min(settings.timing.hold_s):
        raise InputError(
            f"The model decodes until {given_window_s[1]:g} s after the cue, but a target can come "
            f"at {min(settings.timing.hold_s):g} s. Lengthen timing.hold_s, or use another model."
        )
