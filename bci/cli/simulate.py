"""`bci simulate`"""

import itertools
import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated

import typer

from bci.cli import _options
from bci.cli._output import print_json, say, show
from bci.core.errors import InputError
from bci.core.files import require_new
from bci.processes.children import Parent

_MAX_CUES = 100_000
_DEFAULT_CUES = 120


def command(
    name: Annotated[str, typer.Option(help="The EEG stream's name.")] = "bci-simulator",
    cap: Annotated[
        str, typer.Option(help="muse, openbci, 32, 64, 128, 256, or names such as PO7,PO8,Fz.")
    ] = "32",
    sfreq: Annotated[float, typer.Option(metavar="HZ", help="Samples a second.")] = 250.0,
    seed: Annotated[int, typer.Option(help="Which person.")] = 0,
    day: Annotated[int, typer.Option(help="Another day has new noise and a shifted cap.")] = 0,
    strength: Annotated[
        float, typer.Option(help="How much attention changes alpha: 0 none, 1 typical, 3 strong.")
    ] = 1.0,
    varied: Annotated[
        bool,
        typer.Option("--varied", help="Let the seed also set the effect's place, band and timing."),
    ] = False,
    lapses: Annotated[float, typer.Option(help="The share of cues not followed.")] = 0.1,
    coupling: Annotated[float, typer.Option(help="Fronto-parietal coherence, 0 to 1.")] = 0.0,
    eye_movements: Annotated[
        float, typer.Option(help="The share of trials with a look toward the cue.")
    ] = 0.0,
    eog: Annotated[bool, typer.Option("--eog", help="Add HEOG and VEOG channels.")] = False,
    gaze: Annotated[bool, typer.Option("--gaze", help="Add an eye tracker's stream.")] = False,
    cues: Annotated[
        int | None,
        typer.Option(metavar="N", help="Send N left and right cues instead of hearing a task's."),
    ] = None,
    fault: Annotated[
        str | None, typer.Option(metavar="KIND", help="Rehearse a fault; `list` names them.")
    ] = None,
    duration: Annotated[
        float | None, typer.Option(metavar="S", help="End after this many seconds of EEG.")
    ] = None,
    speed: Annotated[float, typer.Option(help="Run the clock this many times as fast.")] = 1.0,
    wait: Annotated[
        float, typer.Option(metavar="S", help="Wait up to this long for a program to connect.")
    ] = 0.0,
    until_eof: Annotated[
        bool, typer.Option("--until-eof", help="End when standard input closes.")
    ] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE.xdf", help="Write a recording at once instead of streaming."),
    ] = None,
    json: _options.Json = False,
    network: _options.Network = False,
) -> None:
    """Stream a simulated participant, who attends where the cues on bci-markers point."""
    _check(name, cues, duration, speed, wait, out)
    from bci.simulation import Participant, Traits, cue_schedule, simulate_events
    from bci.simulation.faults.catalogue import FAULTS, fault_named
    from bci.simulation.schedule import endless_cues

    if fault == "list":
        summaries = {kind: known.summary for kind, known in FAULTS.items()}
        lines = (f"{kind:<20} {summary}" for kind, summary in summaries.items())
        return print_json(summaries) if json else show("\n".join(lines))
    needs_cues = fault_named(fault).needs_cues
    traits = Traits(
        seed=seed,
        day=day,
        varied=varied,
        strength=strength,
        lapse_share=lapses,
        coupling=coupling,
        eye_share=eye_movements,
    )
    participant = Participant(traits, cap=cap, sfreq=sfreq, eog=eog)
    if cues is None and out:
        cues = _DEFAULT_CUES if duration is None else min(math.ceil(duration / 3), _MAX_CUES)
    # Another day has other cues, or a decoder could pass by remembering their order.
    order = seed + day * 2**64
    markers = cue_schedule(cues or 0, seed=order)

    if out:
        from bci.simulation.xdf import write_xdf

        events = simulate_events(participant, markers, name=name, duration_s=duration, gaze=gaze)
        out = write_xdf(out, events, fault=fault)
    else:
        from bci.simulation.live import stream

        stop = Parent().gone if until_eof else None
        endless = needs_cues and not cues
        say(
            f"Streaming {name!r}: {len(participant.channels)} channels at {sfreq:g} Hz, "
            f"{'with cues of its own' if cues or endless else 'hearing bci-markers'}. "
            "Ctrl+C ends it."
        )
        with suppress(KeyboardInterrupt):
            stream(
                participant,
                itertools.chain.from_iterable(endless_cues(seed=order)) if endless else markers,
                name=name,
                speed=speed,
                duration_s=duration,
                wait_s=wait,
                listen=not (cues or endless),
                gaze=gaze,
                fault=fault,
                stop=stop,
            )

    n_cues, iaf_hz = len(participant.attended), participant.head.iaf_hz
    if json:
        result = {"duration_s": participant.time_s, "n_cues": n_cues, "iaf_hz": iaf_hz}
        return print_json(result | {"channels": participant.channels, "recording": out})
    return show(
        f"{f'Wrote {out}:' if out else 'Streamed'} {participant.time_s:.0f} s and {n_cues} cues "
        f"of a simulated person whose alpha peaks at {iaf_hz:.1f} Hz."
    )


def _check(
    name: str, cues: int | None, duration: float | None, speed: float, wait: float, out: Path | None
) -> None:
    rules = (
        ("--name", name.strip() and name.isprintable(), "a printable name"),
        ("--cues", 0 <= (cues or 0) <= _MAX_CUES, f"0 to {_MAX_CUES}"),
        ("--duration", duration is None or 0.1 <= duration < math.inf, "at least 0.1 seconds"),
        ("--speed", 0 < speed <= 1000, "above 0 and at most 1000"),
        ("--wait", wait >= 0, "0 seconds or more"),
        ("--out", out is None or out.suffix.lower() == ".xdf", "a name that ends in .xdf"),
    )
    for option, holds, allowed in rules:
        if not holds:
            raise InputError(f"{option} cannot be used as given. Give {allowed}.")
    if out:
        require_new(out)
