"""`bci doctor`"""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from bci.cli._help import option
from bci.cli._options import Json, Network
from bci.cli._output import print_json, say, show
from bci.doctor.checks import Check, run_probe


def _text(check: Check) -> str:
    label = f"{check.status:<9}{check.name:<14}"
    said = f"{check.detail} {check.remedy or ''}"
    return textwrap.fill(
        said, 100, initial_indent=label, subsequent_indent=" " * len(label), break_on_hyphens=False
    )


def command(
    out: Annotated[
        Path, option("DIR", "The folder whose disk is checked. Default: the current folder.")
    ] = Path(),
    config: Annotated[
        Path | None,
        option(
            "FILE",
            "A settings file whose screen and sound device are checked. Default: the default "
            "settings.",
        ),
    ] = None,
    network: Network = False,
    json: Json = False,
) -> None:
    """Check LSL, the streams, the screen, its refresh rate, the sound and the disk.

    Each problem is printed with its remedy. The exit status is 1 if a check has failed, and 0 if
    there are only warnings.

    \b
    Example:
      bci doctor --out bci-data --config lab.toml
    """
    from bci.core.files import code_page_note
    from bci.streams.configuration import own_configuration, with_logging_off
    from paradigms.settings.toml import load_settings

    # Wrong input is refused here, or it would look like a crash of each probe.
    if lsl_file := own_configuration():
        with_logging_off(lsl_file)
    if config:
        load_settings(config)
        if note := code_page_note(config):
            say(note)
    checks: list[Check] = []
    for probe, argument in (("liblsl", None), ("screen", config), ("sound", config), ("disk", out)):
        for check in run_probe(probe, argument):
            checks.append(check)
            if not json:
                show(_text(check))
    failed = any(check.status == "failed" for check in checks)
    if json:
        print_json({"ok": not failed, "checks": checks})
    raise typer.Exit(1 if failed else 0)
