"""Other programs' marker codes: reading `NAME=CODE,…`, and finding the names that a marker fits."""

import fnmatch
import json
import re
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache

from bci.core.errors import InputError
from bci.core.vendors import side_streams

#: A name -> another program's marker codes for it.
Codes = Mapping[str, Sequence[str]]

#: Begins a stored code whose `*` is a wildcard. In any other, as in older models, it is a star.
_PATTERN = "pattern:"
_WILDCARD = re.compile(r"(?<!\\)\*")
_NUMBERED = re.compile(r"(?:stimulus[/,]\s*)?s\s*(\d+)")


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


def _spelling(text: str) -> str:
    """One spelling for `1`, `1.0`, `S  1` and `Stimulus/S  1`, and for any letter case."""
    text = _plain(text)
    if match := _NUMBERED.fullmatch(text):
        text = match[1]
    return text if (number := number_in(text)) is None else f"{number:.15g}"


def number_in(text: str) -> float | None:
    try:
        return float(text)
    except ValueError:
        return None


def _items(text: str, name_of: Callable[[str], str | None]) -> list[str]:
    """Split at the commas that are neither inside quotes nor followed by more of one code."""
    items: list[str] = []
    pieces = text.split(",")
    while pieces:
        n_pieces = 1
        name, equals, code = (part.strip() for part in pieces[0].partition("="))
        if code[:1] in ("'", '"'):
            rest = enumerate([code[1:], *pieces[1:]], 1)
            n_pieces = next((n for n, piece in rest if piece.rstrip().endswith(code[0])), 1)
        item, pieces = ",".join(pieces[:n_pieces]), pieces[n_pieces:]
        # In `left=1,right` a code was forgotten.
        lacks_code = name.casefold() in ("left", "right") and not pieces and len(items) == 1
        if items and name and not equals and not (lacks_code and name_of(name)):
            items[-1] += f",{item}"
        else:
            items.append(item)
    return items


def _stored(code: str) -> list[str]:
    """A code as typed, in the forms that are kept for matching."""
    quoted = len(code) > 2 and code[0] == code[-1] and code[0] in "'\""
    inner = code[1:-1] if quoted else code
    meant = _PATTERN + inner if _WILDCARD.search(inner) else inner.replace("\\*", "*")
    # Quotes and backslashes may also be part of the marker itself.
    return (
        [meant] if code in (meant, meant.removeprefix(_PATTERN)) or "," in code else [meant, code]
    )


def parse_codes(
    text: str, option: str, form: str, name_of: Callable[[str], str | None] = str.casefold
) -> dict[str, tuple[str, ...]]:
    """Read `NAME=CODE,…`. `name_of` gives a name's standard form, or None to refuse it."""
    codes: dict[str, tuple[str, ...]] = {}
    taken: set[str] = set()
    for item in _items(text, name_of):
        given, _, code = (part.strip() for part in item.partition("="))
        name = name_of(given)
        if not name or code in ("", '""', "''"):
            raise InputError(
                f"{option} cannot use {item.strip()!r}. Write it as {form}. Put quotes around a "
                "code that has both a comma and an equals sign."
            )
        stored = _stored(code)
        if _spelling(stored[0]) in taken:
            raise InputError(f"{option} gives the code {code!r} twice. Give each code once.")
        taken.add(_spelling(stored[0]))
        codes[name] = (*codes.get(name, ()), *stored)
    return codes


def _json_fields(text: str) -> dict[str, str]:
    """The fields of a JSON marker, nested ones included. A list's are `column1`, `column2`…"""
    if text.lstrip()[:1] not in ("{", "["):
        return {}
    # Scripts often send Python's own spelling of a dictionary.
    python = re.sub(r"\b(True|False|None)\b", r'"\1"', text).replace("'", '"')
    for spelling in (text, python):
        try:
            found = [json.loads(spelling, parse_int=str, parse_float=str)]
        except (ValueError, RecursionError):
            continue
        fields: dict[str, str] = {}
        for part in found:
            listed = ((f"column{i}", value) for i, value in enumerate(part, 1))
            for key, value in part.items() if isinstance(part, dict) else listed:
                if isinstance(value, dict | list):
                    found.append(value)
                else:
                    fields.setdefault(_plain(key), str(value))
        return fields
    return {}


def _code_values(fields: Mapping[str, str]) -> list[str]:
    """The values that a bare code may stand for. Of the numbers, only one field's counts."""
    numeric = [key for key, value in fields.items() if number_in(value) is not None]
    entries = ("markers.code", "markers.meaning")
    chosen = [at for entry in entries if (at := side_streams.best(entry, numeric)) is not None]
    known = [key for key in fields if any(side_streams.is_listed(entry, key) for entry in entries)]
    words = [fields[key] for key in known if key not in numeric]
    return [*(fields[numeric[at]] for at in chosen[:1]), *words]


def _masked(code: str) -> list[str]:
    """What a whole BioSemi trigger word, such as 65281 or −8191999, is once it is masked."""
    word = number_in(code)
    if word is None or not word.is_integer() or not (0xFF00 < word < 0xFFFF or word < -0xFFFF):
        return []
    lines = int(word) & 0xFFFF
    return [str(lines), str(lines & 0xFF)] if lines > 0xFF00 else [str(lines)]


def _expression(code: str, *, wildcards: bool) -> re.Pattern[str]:
    if not wildcards or not _WILDCARD.search(code):
        return re.compile(re.escape(_spelling(code)) + r"\Z")
    parts = (part.replace("\\*", "*") for part in _WILDCARD.split(_plain(code)))
    return re.compile(fnmatch.translate("*".join(re.sub(r"([*?[])", r"[\1]", p) for p in parts)))


class _Matcher:
    """One set of codes, prepared so that a marker costs little more than a look-up."""

    def __init__(self, codes: tuple[tuple[str, tuple[str, ...]], ...]) -> None:
        self.exact: dict[str, str] = {}
        self._masked: dict[str, list[str]] = {}
        self._patterns: list[tuple[str, re.Pattern[str]]] = []
        self._queries: list[tuple[str, dict[str, re.Pattern[str]]]] = []
        for name, its_codes in codes:
            for code in its_codes:
                self._add(name, code)

    def _add(self, name: str, code: str) -> None:
        wildcards = code.startswith(_PATTERN) and "*" in code
        if wildcards:
            code = code.removeprefix(_PATTERN)
            self._patterns.append((name, _expression(code, wildcards=True)))
        self.exact.setdefault(_spelling(code), name)
        for masked in _masked(code):
            self._masked.setdefault(masked, []).append(name)
        terms = [term.partition("=") for term in code.split("&")]
        if all(equals for _, equals, _ in terms):
            query = {_plain(k): _expression(v, wildcards=wildcards) for k, _, v in terms}
            self._queries.append((name, query))

    def names(self, text: str) -> list[str]:
        code = _spelling(text)
        if code in self.exact:
            return [self.exact[code]]
        names, spellings = [*self._masked.get(code, ())], [code]
        if fields := _json_fields(text):
            values = [_spelling(value) for value in _code_values(fields)]
            names += [self.exact[value] for value in values if value in self.exact]
            spellings += values
            for name, query in self._queries:
                if all(k in fields and v.match(_spelling(fields[k])) for k, v in query.items()):
                    names.append(name)
        if self._patterns:
            spellings.append(_plain(text))
            names += [name for name, fits in self._patterns if any(map(fits.match, spellings))]
        return list(dict.fromkeys(names))


_matcher = lru_cache(maxsize=32)(_Matcher)


def _prepared(codes: Codes) -> _Matcher:
    return _matcher(tuple([(name, tuple(its_codes)) for name, its_codes in codes.items()]))


def names_of(text: str, codes: Codes) -> list[str]:
    """Every name whose codes fit a marker. A code that is the whole marker goes before the rest."""
    return _prepared(codes).names(text) if codes else []


def numbers_of(codes: Codes) -> frozenset[float]:
    """The codes that a trigger channel could hold."""
    return frozenset(n for code in _prepared(codes).exact if (n := number_in(code)) is not None)
