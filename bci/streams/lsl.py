"""The only import of pylsl, which keeps discovery on this machine unless told otherwise."""

import os
from functools import cache
from types import ModuleType
from typing import cast

from bci.streams.configuration import QUIET, THIS_MACHINE, own_configuration, with_logging_off

#: Set by `allow_network`, so that the processes we start follow suit.
_NETWORK_VARIABLE = "COVERT_BCI_NETWORK"


def allow_network() -> None:
    """Let discovery leave this machine. Call it before any other LSL use."""
    os.environ[_NETWORK_VARIABLE] = "1"


def network_allowed() -> bool:
    """Whether --network was given, to this process or to the one that started it."""
    return bool(os.environ.get(_NETWORK_VARIABLE))


def scope() -> str:
    """Where streams are looked for, as a phrase for messages."""
    if path := own_configuration():
        return f"with the LSL configuration {path}"
    if network_allowed():
        return "on the local network"
    return "on this machine (--network also searches the local network)"


@cache
def pylsl() -> ModuleType:
    """The pylsl module, configured. liblsl reads its configuration once a process."""
    path = own_configuration()
    own = with_logging_off(path) if path else None
    import pylsl as module
    from pylsl.lib import lib

    if own is None:
        module.set_config_content(QUIET if network_allowed() else THIS_MACHINE + QUIET)
    elif hasattr(lib, "lsl_set_config_content"):
        # As bytes, since the file need not be UTF-8. A liblsl before 1.17.7 reads it by itself.
        lib.lsl_set_config_content(own)
    return cast(ModuleType, module)


def local_clock() -> float:
    """LSL's clock on this machine, in seconds."""
    return float(pylsl().local_clock())
