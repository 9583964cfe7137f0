"""Which columns of a stream are EEG, EOG or triggers, and what they are called."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from bci import electrodes
from bci.errors import InputError
from bci.inputs import Header, ReadOptions

_TRIGGER = re.compile(
    r"(sti(m\w*)?|trig(ger)?s?|trg|status|markers?|mkr|events?)[\s_]*\d*( channel)?"
)
_EOG = re.compile(r"\b[hvlr]?eog|^(lo|so|io)[12]$")
_OTHER = re.compile(
    r"count|index|pack(et|age)|sample|^time|stamp|^acc|accel|gyro|^mag|aux|batt|valid|other|"
    r"analog|digital|e[ck]g|emg|gsr|eda|resp|temp|ppg|plet|photo|misc|imped|^erg|^[-_]$"
)
_EEG_TYPES = ("", "eeg", "exg", "signal", "ref", "unknown")


def _kind(label: str, declared: str) -> str:
    """One of "eeg", "eog", "trigger" and "other". Senders often declare every column EEG."""
    text, declared = label.casefold().strip(), declared.casefold()
    if _TRIGGER.fullmatch(text) or _TRIGGER.fullmatch(declared):
        return "trigger"
    if _EOG.search(text) or "eog" in declared:
        return "eog"
    if electrodes.position(electrodes.standard_name(label)) is not None:
        return "eeg"
    return "other" if _OTHER.search(text) or declared not in _EEG_TYPES else "eeg"


def _renamed(header: Header, given: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """Labels and types with the user's names on every column, the unnamed ones or the EEG."""
    labels, types = list(header.labels), list(header.types)
    if not given:
        return labels, types
    every = list(range(len(labels)))
    eeg = [i for i in every if _kind(labels[i], types[i]) == "eeg"]
    unnamed = [i for i in eeg if not labels[i]]
    targets = next((t for t in (every, eeg, unnamed) if len(t) == len(given)), None)
    if targets is None:
        raise InputError(
            f"--channels gives {len(given)} names, but {header.name!r} has {len(eeg)} EEG channels "
            f"in {len(labels)} columns. Give one name for each, in order, and - for any to skip."
        )
    for column, name in zip(targets, given, strict=True):
        labels[column], types[column] = name or "-", ""
    return labels, types


@dataclass(frozen=True)
class Layout:
    """The EEG and EOG columns of a stream under their standard names, and its trigger columns."""

    columns: tuple[int, ...]
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    triggers: tuple[int, ...]
    #: Labels that stood on several columns. Each such column is called "column N" instead.
    repeated: tuple[str, ...]

    @classmethod
    def of(cls, header: Header, options: ReadOptions) -> "Layout":
        labels, types = _renamed(header, options.channels)
        kinds = [_kind(label, kind) for label, kind in zip(labels, types, strict=True)]
        columns = [i for i, kind in enumerate(kinds) if kind in ("eeg", "eog")]
        if "eeg" not in kinds:
            raise InputError(
                f"{header.name!r} has no EEG channel among: {', '.join(labels[:12])}. "
                "If some of these are EEG, name them with --channels."
            )
        names = [electrodes.standard_name(labels[i]) for i in columns]
        repeated = [name for name, count in Counter(names).items() if name and count > 1]
        return cls(
            columns=tuple(columns),
            names=tuple(
                name if name and name not in repeated else f"column {i + 1}"
                for i, name in zip(columns, names, strict=True)
            ),
            kinds=tuple(kinds[i] for i in columns),
            triggers=tuple(i for i, kind in enumerate(kinds) if kind == "trigger"),
            repeated=tuple(repeated),
        )

    def lacks(self, names: Iterable[str]) -> list[str]:
        """Those of these channels that it does not have."""
        known = {name.casefold() for name in self.names}
        return [name for name in names if name.casefold() not in known]

    @property
    def eeg(self) -> tuple[str, ...]:
        return tuple(n for n, kind in zip(self.names, self.kinds, strict=True) if kind == "eeg")


def names_to_give(header: Header, told: tuple[str, ...], needed: Iterable[str]) -> tuple[str, ...]:
    """The names that calibration was told, which are only for a stream that lacks its own."""
    return told if Layout.of(header, ReadOptions()).lacks(needed) else ()
