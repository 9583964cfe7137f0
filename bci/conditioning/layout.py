"""Which columns of a stream are EEG, EOG or triggers, and what they are called."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

from bci.core import electrodes, vendors
from bci.core.errors import InputError
from bci.core.inputs import Header, ReadOptions

_TRIGGER = re.compile(
    r"(sti(m\w*)?|trig(ger)?s?|trg|status|markers?|mkr|events?)[\s_]*\d*( channel)?"
)
_EOG = re.compile(r"\b[hvlr]?eog|^(lo|so|io)[12]$")
_OTHER = re.compile(
    r"count|index|pack(et|age)|sample|^time|stamp|^acc|accel|gyro|^mag|aux|batt|valid|other|"
    r"analog|digital|e[ck]g|emg|gsr|eda|resp|temp|ppg|plet|photo|misc|imped|^erg|^[-_]$"
)
_NUMBERED = re.compile(r"(eeg|exg channel|ch(an(nel)?)?|[a-z]{0,2})[\s_-]*\d+[a-z]{0,2}", re.I)
#: No label, none to speak of, or a usual electrode that has no place in our table.
_UNPLACED = re.compile(r"|(eeg|ref)(-\d+)?|cb[12z]|o9|o10", re.I)
_EEG_TYPES = ("", "eeg", "exg", "signal", "ref", "unknown")


def first_few(names: Sequence[str]) -> str:
    return ", ".join(names[:12]) + (f" and {len(names) - 12} more" if len(names) > 12 else "")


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


def _non_electrodes(names: dict[int, str]) -> list[int]:
    """The columns that stand beside named electrodes and are none, unless the cap is numbered."""
    sites = set(electrodes.sited(list(names.values())))
    if len(sites) < 2:
        return []
    others = [i for i, name in names.items() if name not in sites and not _UNPLACED.fullmatch(name)]
    numbered = {i for i in others if _NUMBERED.fullmatch(names[i])}
    return [i for i in others if i not in numbered or len(numbered) < len(sites)]


def _described(labels: Sequence[str], types: Sequence[str]) -> tuple[list[str], list[str]]:
    """Each column's standard name and kind. An "unknown" one may or may not be EEG."""
    writers = vendors.writers_of(labels)
    names = [electrodes.standard_name(vendors.electrode_of(label, writers)) for label in labels]
    kinds = [
        vendors.column_role(label, writers) or _kind(label, declared)
        for label, declared in zip(labels, types, strict=True)
    ]
    for i, kind in enumerate(kinds):
        if kind == "spare":
            plain = _kind(labels[i], types[i])
            kinds[i] = "unknown" if plain == "eeg" else plain
    for i in _non_electrodes({i: names[i] for i, kind in enumerate(kinds) if kind == "eeg"}):
        kinds[i] = "unknown"
    if "eeg" not in kinds:
        kinds = ["eeg" if kind == "unknown" else kind for kind in kinds]
    return names, kinds


def _given_names(header: Header, given: tuple[str, ...]) -> dict[int, str]:
    """The user's names by column: for all, all that could be EEG, the EEG or the unnamed ones."""
    if not given:
        return {}
    every = list(range(len(header.labels)))
    possible = [i for i in every if _kind(header.labels[i], header.types[i]) == "eeg"]
    kinds = _described(header.labels, header.types)[1]
    eeg = [i for i in every if kinds[i] == "eeg"]
    unnamed = [i for i in eeg if not header.labels[i]]
    targets = next((t for t in (every, possible, eeg, unnamed) if len(t) == len(given)), None)
    if targets is None:
        raise InputError(
            f"--channels gives {len(given)} names, but {header.name!r} has {len(eeg)} EEG channels "
            f"in {len(every)} columns. Give one name for each, in order, and - for any to skip."
        )
    return {column: name or "-" for column, name in zip(targets, given, strict=True)}


@dataclass(frozen=True)
class Layout:
    """The EEG and EOG columns of a stream under their standard names, and its trigger columns."""

    columns: tuple[int, ...]
    names: tuple[str, ...]
    kinds: tuple[str, ...]
    triggers: tuple[int, ...]
    #: Labels that stood on several columns. Each such column is called "column N" instead.
    repeated: tuple[str, ...]
    #: Labels that do not say what their column holds. These are left out.
    unknown: tuple[str, ...] = ()

    @classmethod
    def of(cls, header: Header, options: ReadOptions, wanted: Iterable[str] = ()) -> "Layout":
        """`wanted` are channels that count as EEG whatever their names suggest, as a model's do."""
        given = _given_names(header, options.channels)
        labels = [given.get(i, label) for i, label in enumerate(header.labels)]
        types = ["" if i in given else kind for i, kind in enumerate(header.types)]
        names, kinds = _described(labels, types)
        asked = {electrodes.standard_name(name).casefold() for name in (*wanted, *options.named)}
        for i, label in enumerate(labels):
            own = electrodes.standard_name(label)
            if (own or f"column {i + 1}").casefold() in asked and kinds[i] != "eog":
                names[i], kinds[i] = own, "eeg"
            elif i in given and kinds[i] == "unknown":
                kinds[i] = "eeg"
        columns = [i for i, kind in enumerate(kinds) if kind in ("eeg", "eog")]
        if "eeg" not in kinds:
            raise InputError(
                f"{header.name!r} has no EEG channel among: {', '.join(labels[:12])}. "
                "If some of these are EEG, name them with --channels."
            )
        counts = Counter(names[i] for i in columns)
        repeated = [name for name, count in counts.items() if name and count > 1]
        return cls(
            columns=tuple(columns),
            names=tuple(
                names[i] if names[i] and names[i] not in repeated else f"column {i + 1}"
                for i in columns
            ),
            kinds=tuple(kinds[i] for i in columns),
            triggers=tuple(i for i, kind in enumerate(kinds) if kind == "trigger"),
            repeated=tuple(repeated),
            unknown=tuple(labels[i] for i, kind in enumerate(kinds) if kind == "unknown"),
        )

    def notes(self) -> Iterator[str]:
        """Sentences about the columns that are not used as they are labelled."""
        if self.repeated:
            yield (
                f"Several columns are labelled {', '.join(self.repeated)}, so none of them is "
                "used as that electrode. Name every channel with --channels."
            )
        if self.unknown:
            yield (
                "Not used as EEG, because these are not electrode names: "
                f"{first_few(self.unknown)}. To use such a column, name it in --channels, "
                "--left-roi or --right-roi."
            )

    def lacks(self, names: Iterable[str]) -> list[str]:
        """Those of these channels that it does not have."""
        known = {name.casefold() for name in self.names}
        return [name for name in names if name.casefold() not in known]

    @property
    def eeg(self) -> tuple[str, ...]:
        return tuple(n for n, kind in zip(self.names, self.kinds, strict=True) if kind == "eeg")


def names_to_give(
    header: Header, stored: tuple[str, ...], needed: Sequence[str]
) -> tuple[str, ...]:
    """The names given at calibration, which are only for a stream that lacks its own."""
    return stored if Layout.of(header, ReadOptions(), needed).lacks(needed) else ()
