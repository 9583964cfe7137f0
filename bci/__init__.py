"""Read which side a person covertly attends from their EEG.

The names in `__all__`, here and in `bci.analysis`, are the public Python interface. Every other
module is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from bci.core.errors import InputError
    from bci.core.notice import Notice
    from bci.decoding.chooser import Chooser
    from bci.decoding.decoder import Decoder
    from bci.decoding.model import load_model
    from bci.decoding.outputs import Command, Trial, Update
    from bci.decoding.settings import DecisionSettings

__all__ = [
    "Chooser",
    "Command",
    "DecisionSettings",
    "Decoder",
    "InputError",
    "Notice",
    "Trial",
    "Update",
    "load_model",
]

_HOMES = {
    "Chooser": "decoding.chooser",
    "DecisionSettings": "decoding.settings",
    "Decoder": "decoding.decoder",
    "InputError": "core.errors",
    "Notice": "core.notice",
    "load_model": "decoding.model",
}


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `bci --help` does not wait for NumPy.
    if name not in __all__:
        raise AttributeError(f"module 'bci' has no attribute {name!r}")
    return getattr(import_module(f"bci.{_HOMES.get(name, 'decoding.outputs')}"), name)
