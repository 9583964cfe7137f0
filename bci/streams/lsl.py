"""The only import of pylsl, which keeps discovery on this machine unless told otherwise."""

import os
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import cast

from bci.core.errors import InputError

#: Set by `allow_network`, so that the processes we start follow suit.
_NETWORK_VARIABLE = "COVERT_BCI_NETWORK"

_QUIET = "[log]\nlevel = -3\n"
_LOOPBACK = """\
[ports]
IPv6 = disable
[multicast]
ResolveScope = machine
ListenAddress = 127.0.0.1
[lab]
KnownPeers = {127.0.0.1}
"""


def allow_network() -> None:
    """Let discovery leave this machine. Call it before any other LSL use."""
    os.environ[_NETWORK_VARIABLE] = "1"


def own_configuration() -> Path | None:
    """The user's LSL configuration, in the order that liblsl looks for one."""
    if named := os.environ.get("LSLAPICFG"):
        if not Path(named).is_file():
            raise InputError(
                f"LSLAPICFG names {named!r}, which is no file, and LSL would then search the whole "
                "network. Correct the variable or unset it."
            )
        return Path(named)
    places = (Path(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
    return next((p / "lsl_api.cfg" for p in places if (p / "lsl_api.cfg").is_file()), None)


def scope() -> str:
    """Where streams are looked for, as a phrase for messages."""
    if path := own_configuration():
        return f"where the LSL configuration {path} looks"
    if os.environ.get(_NETWORK_VARIABLE):
        return "on the local network"
    return "on this machine (--network also searches the local network)"


@cache
def pylsl() -> ModuleType:
    """The pylsl module, configured. liblsl reads its configuration once a process."""
    own = own_configuration()
    import pylsl as module

    if own is None:
        network = os.environ.get(_NETWORK_VARIABLE)
        module.set_config_content(_QUIET if network else _LOOPBACK + _QUIET)
    return cast(ModuleType, module)


def local_clock() -> float:
    """LSL's clock on this machine, in seconds."""
    return float(pylsl().local_clock())
