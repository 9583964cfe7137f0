"""`bci simulate`"""

import itertools
import math
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from bci.cli import _options
from bci.cli._help import flag, option
from bci.cli._output import print_json, say, show
from bci.core.errors import InputError
from bci.core.files import require_new
from bci.processes.children import Parent

_MAX_CUES = 100_000
_DEFAULT_CUES = 120
_PARTICIPANT, _AMPLIFIER = "The simulated participant", "The simulated amplifier"


def command(
    name: Annotated[
        str, option("NAME", "The name of the EEG stream.", _AMPLIFIER, "--name")
    ] = "bci-simulator",
    cap: Annotated[
        str,
        option(
            "MONTAGE",
            "The electrodes: muse, openbci, 32, 64, 128, 256, or 10-05 names such as PO7,PO8,Fz.",
            _AMPLIFIER,
        ),
    ] = "32",
    sfreq: Annotated[
        float, option("HZ", "The sampling rate in Hz, 100 or more.", _AMPLIFIER)
    ] = 250.0,
    seed: Annotated[
        int,
        option(
            "N",
            "The random seed, which sets the participant's sources, individual alpha frequency "
            "(IAF) and left-right bias.",
            _PARTICIPANT,
            min=0,
            max=2**63,
        ),
    ] = 0,
    day: Annotated[
        int,
        option(
            "N",
            "The recording day. Each has new noise and cues, a shifted cap and other electrode "
            "gains, so test a model on another day than its own.",
            _PARTICIPANT,
            min=0,
            max=2**63,
        ),
    ] = 0,
    strength: Annotated[
        float,
        option(
            "FACTOR",
            "The size of the attention effect on alpha, up to 10: 0 is none, 1 typical, 3 strong.",
            _PARTICIPANT,
            min=0,
            max=10,
        ),
    ] = 1.0,
    varied: Annotated[
        bool,
        flag(
            "--varied",
            "Let the seed also set the effect's topography, frequency band, time course and size.",
            _PARTICIPANT,
        ),
    ] = False,
    lapses: Annotated[
        float,
        option(
            "RATE",
            "The proportion of cues that the participant fails to follow, 0 to 1.",
            _PARTICIPANT,
            min=0,
            max=1,
        ),
    ] = 0.1,
    coupling: Annotated[
        float,
        option(
            "COHERENCE",
            "The fronto-parietal coherence contralateral to the attended side, 0 to 1.",
            _PARTICIPANT,
            min=0,
            max=1,
        ),
    ] = 0.0,
    eye_movements: Annotated[
        float,
        option(
            "RATE",
            "The proportion of trials with a 5° saccade toward the cued side, 0 to 1.",
            _PARTICIPANT,
            min=0,
            max=1,
        ),
    ] = 0.0,
    eog: Annotated[bool, flag("--eog", "Add HEOG and VEOG channels.", _AMPLIFIER)] = False,
    gaze: Annotated[bool, flag("--gaze", "Add an eye tracker's stream.", _AMPLIFIER)] = False,
    cues: Annotated[
        int | None,
        option(
            "N",
            "Send N cues on bci-markers and then stop. Default: follow the cues of a running "
            "task; with --out, 120 cues or enough for --duration.",
        ),
    ] = None,
    fault: Annotated[
        str | None,
        option(
            "KIND",
            "Simulate an amplifier or marker fault. `--fault list` lists the kinds.",
            _AMPLIFIER,
        ),
    ] = None,
    duration: Annotated[
        float | None,
        option(
            "SECONDS",
            "Stop after this many seconds of EEG. Default: after the last of --cues, or at Ctrl-C.",
        ),
    ] = None,
    speed: Annotated[
        float,
        option(
            "FACTOR",
            "The speed of the clock, up to 1000; 1 is real time. Only the simulator's own cues "
            "share that clock.",
        ),
    ] = 1.0,
    wait: Annotated[
        float,
        option(
            "SECONDS",
            "Hold the first sample until each stream has a reader, and fail if that takes "
            "longer than this. 0 starts at once.",
        ),
    ] = 0.0,
    until_eof: Annotated[
        bool,
        flag(
            "--until-eof",
            "Stop when standard input closes, so that the simulator ends with the program that "
            "started it.",
        ),
    ] = False,
    out: Annotated[
        Path | None, option("FILE.xdf", "Write this new recording instead of streaming.")
    ] = None,
    json: _options.Json = False,
    network: _options.Network = False,
) -> None:
    """Stream the EEG of a simulated participant over LSL, or write it to a file.

    The participant attends to the side given by each cue on the stream bci-markers.

    \b
    Examples:
      bci simulate --cap 64 --strength 2
      bci simulate --cues 120 --out calibration.xdf
    """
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
            f"{'with cues of its own' if cues or endless else 'following bci-markers'}. "
            "Press Ctrl-C to stop."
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
        f"of a simulated participant (individual alpha frequency: {iaf_hz:.1f} Hz)."
    )


def _check(
    name: str, cues: int | None, duration: float | None, speed: float, wait: float, out: Path | None
) -> None:
    rules = (
        ("--name", name.strip() and name.isprintable(), "a printable name"),
        ("--cues", 0 <= (cues or 0) <= _MAX_CUES, f"0 to {_MAX_CUES}"),
        ("--duration", duration is None or 0.1 <= duration < math.inf, "at least 0.1 seconds"),
        ("--speed", 0 < speed <= 1000, "a factor above 0 and at most 1000"),
        ("--wait", wait >= 0, "0 seconds or more"),
        ("--out", out is None or out.suffix.lower() == ".xdf", "a name that ends in .xdf"),
    )
    for given, holds, allowed in rules:
        if not holds:
            raise InputError(f"{given} cannot be used as given. Give {allowed}.")
    if out:
        require_new(out)
