"""The configuration that liblsl is given: ours, or the user's own, checked."""

import os
from pathlib import Path

from bci.core.errors import InputError

QUIET = "[log]\nlevel = -3\n"

#: Queries go out on the loopback interface alone, so no other machine is asked or answers.
#:
#: ListenAddress must stay unset. All outlets share one discovery port; bound to 127.0.0.1 they
#: miss other programs' broadcasts, and a query to that address reaches only one of them.
#: The multicast group reaches every outlet at once. KnownPeers asks port by port as well, for
#: outlets that do not hear the group on this interface.
THIS_MACHINE = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1, 224.0.0.1}
Interfaces = {127.0.0.1}
[lab]
KnownPeers = {127.0.0.1}
"""

_CHOICES = {
    "ports.IPv6": ("disable", "allow", "force", "disabled", "allowed", "forced"),
    "multicast.ResolveScope": ("machine", "link", "site", "organization", "global"),
    "log.level": tuple(map(str, range(-3, 10))),
}


def own_configuration() -> Path | None:
    """The user's LSL configuration, in the order that liblsl looks for one."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise InputError(
                f"LSLAPICFG names {named!r}, which is not a file, and LSL would then search the "
                "whole network. Correct the variable or unset it."
            )
        return Path(named)
    places = (Path(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
    return next((p / "lsl_api.cfg" for p in places if (p / "lsl_api.cfg").is_file()), None)


def with_logging_off(path: Path) -> bytes:
    """The user's configuration, with logging off unless it sets a log level or a log file.

    At one bad line liblsl drops the whole file for its defaults, so such a file is refused.
    """
    try:
        content = path.read_bytes()
        keys = _keys(content.decode("utf-8", "replace"))
    except (OSError, ValueError) as error:
        raise InputError(
            f"LSL cannot use the configuration {path}, and would search the whole network "
            f"instead: {error}. Correct the file or remove it."
        ) from None
    return content if keys & {"log.level", "log.file"} else content + b"\n" + QUIET.encode()


def _keys(text: str) -> set[str]:
    """The keys as `section.key`, by liblsl's rules, which are stricter than configparser's."""
    if text.startswith(("\ufeff", "\ufffd")):
        raise ValueError("it must be saved as UTF-8 without a byte order mark (BOM)")
    keys: set[str] = set()
    section = ""
    for number, line in enumerate(text.split("\n"), 1):
        if line.startswith(";") or not line.strip():
            continue
        if line.startswith("[") and "]" in line:
            section = line[1 : line.index("]")] + "."
            continue
        name, _, value = map(str.strip, line.partition("="))
        key = section + name
        if line.startswith("[") or not (name and value):
            raise ValueError(
                f"line {number} is not `key = value`, nor a `[section]` or `; comment` that "
                "starts in the first column"
            )
        if key in keys:
            raise ValueError(f"line {number} sets {name} a second time")
        # liblsl reads a number up to the first character that is no part of it.
        value = value.replace(";", " ;").split()[0] if key == "log.level" else value
        if key in _CHOICES and value not in _CHOICES[key]:
            raise ValueError(f"{name} in line {number} must be one of {', '.join(_CHOICES[key])}")
        keys.add(key)
    return keys
