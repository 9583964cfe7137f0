"""The boards that BrainFlow drives: their names, and what is known of their channels."""

from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from types import ModuleType
from typing import cast

from bci.core.errors import InputError

PLAYBACK = "playback"
_ALIASES = {"playback-file": PLAYBACK, "daisy": "cyton-daisy"}
#: Headsets whose electrodes cannot be moved. On any other board BrainFlow's names are a default.
_FIXED_ELECTRODES = ("muse", "unicorn", "brainbit", "crown", "notion", "enophone", "synthetic")


@cache
def brainflow() -> ModuleType:
    """BrainFlow's board module, with its library loaded and its log silenced."""
    try:
        import brainflow.board_shim as module

        module.BoardShim.disable_board_logger()
    except (ImportError, OSError) as error:
        raise InputError(
            f"BrainFlow cannot be loaded ({error}). Install the extra `board`: "
            'pip install "covert-bci[board]"'
        ) from None
    return cast(ModuleType, module)


@dataclass(frozen=True)
class Board:
    """Where a board's signals are in BrainFlow's array (n_rows, n_samples)."""

    name: str
    board_id: int
    sfreq: float
    n_rows: int
    eeg_rows: tuple[int, ...]
    stamp_row: int
    marker_row: int
    #: BrainFlow's names for the EEG rows, if it has any.
    default_names: tuple[str, ...]

    @property
    def names_are_known(self) -> bool:
        return bool(self.default_names) and self.name.startswith(_FIXED_ELECTRODES)

    def labels(self, given: tuple[str, ...]) -> dict[int, str]:
        """The label of each row to send, which is "" where only the user could know it."""
        n_channels = len(self.eeg_rows)
        if given and (len(given) != n_channels or set(given) <= {"-", ""}):
            raise InputError(
                f"--channels gives {len(given)} names, but {self.name} has {n_channels} EEG "
                "channels. Give one for each, in pin order, and - for any that is not connected."
            )
        names = given or (self.default_names if self.names_are_known else ("",) * n_channels)
        return {row: name for row, name in zip(self.eeg_rows, names, strict=True) if name != "-"}


def _normalized(name: str) -> str:
    name = name.strip().casefold().replace("_", "-").replace("-board", "")
    return _ALIASES.get(name, name)


def boards() -> dict[str, Board]:
    """Every board that has EEG channels, by name."""
    module, found = brainflow(), {}
    for board_id in module.BoardIds:
        # The IDs below the synthetic board's stand for no board, or for another board's data.
        if board_id < module.BoardIds.SYNTHETIC_BOARD:
            continue
        facts, name = module.BoardShim.get_board_descr(board_id), _normalized(board_id.name)
        if rows := facts.get("eeg_channels"):
            names = facts.get("eeg_names", "").split(",")
            found[name] = Board(
                name=name,
                board_id=int(board_id),
                sfreq=float(facts["sampling_rate"]),
                n_rows=facts["num_rows"],
                eeg_rows=tuple(rows),
                stamp_row=facts["timestamp_channel"],
                marker_row=facts["marker_channel"],
                default_names=tuple(names) if len(names) == len(rows) and all(names) else (),
            )
    return dict(sorted(found.items()))


def is_playback(name: str) -> bool:
    return _normalized(name) == PLAYBACK


def board_named(name: str) -> Board:
    known, wanted = boards(), _normalized(name)
    if wanted in known:
        return known[wanted]
    near = [n for n in known if wanted and wanted in n] or get_close_matches(wanted, known)
    hint = f"Is it {' or '.join(near)}? " if near else ""
    raise InputError(f"BrainFlow has no EEG board {name!r}. {hint}`bci board list` names them all.")
