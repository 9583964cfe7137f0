"""Settings from and to TOML."""

import difflib
import json
import re
import textwrap
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from bci.core.errors import InputError
from bci.core.files import read_text
from bci.core.limits import MAX_SETTINGS_BYTES
from paradigms.settings.formats import FORMAT_1_DEFAULTS, implied_format
from paradigms.settings.rules import conflicts
from paradigms.settings.schema import FORMAT, Question, Settings
from paradigms.settings.table import Table

_FOLDER = Path(__file__).with_name("presets")
PRESETS = tuple(sorted(path.stem for path in _FOLDER.glob("*.toml")))

_TABLES: dict[str, type[Table]] = {
    name: type(field.default)
    for name, field in Settings.model_fields.items()
    if isinstance(field.default, Table)
}
#: Values that are names of ours, like every choice, and so are read in any letter case.
_NAMES = ("preset", "keys", "conditions")


def preset(name: str = "bci") -> Settings:
    """The settings of a preset."""
    return _settings({"format": FORMAT, "preset": name}, "The settings")


def load_settings(path: Path) -> Settings:
    """A settings file, laid over the preset that it names."""
    return parse_settings(read_text(path, max_bytes=MAX_SETTINGS_BYTES), str(path))


def parse_settings(text: str, source: str = "The settings") -> Settings:
    """TOML text, laid over the preset that it names. `source` names it in messages."""
    return _settings(_parsed(text, source), source)


def keys_given(path: Path) -> set[tuple[str, str]]:
    """Each table and key that a settings file sets itself."""
    tables = {name: keys for name, keys in _values_in(path).items() if isinstance(keys, Mapping)}
    return {(name, key) for name, keys in tables.items() for key in keys}


def _values_in(path: Path) -> dict[str, Any]:
    text = read_text(path, max_bytes=MAX_SETTINGS_BYTES)
    return _tidy(_parsed(text, str(path)), Settings, str(path))


def format_note(path: Path) -> str:
    """A sentence for a file that is read as format 1 only because it has no `format` line."""
    values = _values_in(path)
    if "format" in values or implied_format(values) > 1:
        return ""
    return (
        f"{path} has no format line, so it runs as format 1; for early feedback, the game and "
        f"choice blocks, add format = {FORMAT} as its first line."
    )


def _parsed(text: str, source: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        # Text pasted from a web page or a word processor brings these, and nobody can see them.
        if "\N{NO-BREAK SPACE}" in text:
            return _parsed(text.replace("\N{NO-BREAK SPACE}", " "), source)
        found = re.search(r"at line (\d+)", str(error))
        line = f" {text.split(chr(10))[int(found[1]) - 1].strip()[:80]!r}." if found else ""
        raise InputError(
            f"{source} is not valid TOML: {str(error)[:200]}.{line} Write key = value, with text "
            'in straight "quotes", a point in decimals, true or false in lower case and # before '
            "a comment."
        ) from None


def changed(settings: Settings, **tables: Mapping[str, Any]) -> Settings:
    """A checked copy with other values, as in `changed(settings, session={"seed": 3})`."""
    return _settings(_over(settings.model_dump(), tables), "The settings")


def settings_text(settings: Settings) -> str:
    """Commented TOML with every key, which reads back as the same settings."""
    lines = [*_comment(Settings.__doc__), "", *_entries(settings)]
    for name, table in _TABLES.items():
        lines += ["", f"[{name}]", *_comment(table.__doc__), "", *_entries(getattr(settings, name))]
    return "\n".join(lines) + "\n"


def _over(base: Mapping[str, Any], top: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for name, value in top.items():
        both = isinstance(value, Mapping) and isinstance(base.get(name), Mapping)
        merged[name] = {**base[name], **value} if both else value
    return merged


def _choices(field: FieldInfo | None) -> tuple[Any, ...]:
    return get_args(field.annotation) if field and get_origin(field.annotation) is Literal else ()


def _tidy(values: Mapping[str, Any], table: type[Table], source: str) -> dict[str, Any]:
    """Keys and names in lower case, and lists as tuples."""
    tidy: dict[str, Any] = {}
    for written, value in values.items():
        key = written.strip().lower()
        if key in tidy:
            raise InputError(f"{source} gives {key!r} twice, in different letter case. Keep one.")
        if table is Settings and key in _TABLES and isinstance(value, Mapping):
            tidy[key] = _tidy(value, _TABLES[key], source)
            continue
        many = isinstance(value, list | tuple)
        items = value if many else [value]
        if key == "ask":
            items = [_tidy(i, Question, source) if isinstance(i, Mapping) else i for i in items]
        if key in _NAMES or _choices(table.model_fields.get(key)):
            items = [item.strip().lower() if isinstance(item, str) else item for item in items]
        tidy[key] = tuple(items) if many else items[0]
    return tidy


def _settings(values: Mapping[str, Any], source: str) -> Settings:
    values = _tidy(values, Settings, source)
    version, name = values.setdefault("format", implied_format(values)), values.get("preset", "bci")
    if isinstance(version, int) and version > FORMAT:
        raise InputError(
            f"{source} has format {version}, and this version reads format {FORMAT}. "
            "Update covert-bci."
        )
    if name not in PRESETS:
        raise InputError(
            f"{source}: there is no preset {_shown(name)}.{_nearest(name, PRESETS)} "
            f"Choose one of: {', '.join(PRESETS)}."
        )
    base = tomllib.loads((_FOLDER / f"{name}.toml").read_text(encoding="utf-8"))
    base = _tidy(base, Settings, name)
    if version == 1 or name != "bci":
        base = _over(FORMAT_1_DEFAULTS, base)
    try:
        settings = Settings.model_validate(_over(base, values))
    except ValidationError as error:
        faults = list(dict.fromkeys(map(_explained, error.errors())))
    else:
        faults = list(conflicts(settings))
    if faults:
        more = f" ({len(faults) - 5} more errors are not shown.)" if len(faults) > 5 else ""
        raise InputError(f"{source}: {' '.join(faults[:5])}{more}")
    return settings


def _shown(value: Any) -> str:
    return textwrap.shorten(json.dumps(value, default=str, ensure_ascii=False)[:200], 202)


def _nearest(word: Any, known: Iterable[Any]) -> str:
    near = difflib.get_close_matches(str(word)[:100], [str(item) for item in known], n=1)
    return f" Did you mean {near[0]}?" if near else ""


def _explained(error: Any) -> str:
    path = [part for part in error["loc"] if isinstance(part, str)]
    if path[:2] == ["choices", "ask"]:
        return _explained_question(error)
    table = _TABLES[path[0]] if len(path) > 1 else Settings
    key, name, kind = path[-1], ".".join(path)[:100], error["type"]
    if kind == "extra_forbidden":
        homes = [f"[{t}]" for t, other in _TABLES.items() if key in other.model_fields]
        hint = f" It belongs under {' or '.join(homes)}." if homes else ""
        hint = hint or _nearest(key, table.model_fields)
        return f"{name} is not a setting.{hint or ' `bci session --print-config` lists them all.'}"
    field = table.model_fields[key]
    if kind == "model_type":
        return f"{name} is a table. Write [{name}] on a line of its own, above its keys."
    if kind in ("tuple_type", "missing", "too_long", "too_short"):
        remedy = f"Give a list such as {_literal(field.default[:2] or (0.5, 0.5))}."
    elif isinstance(error["input"], str) and (
        kind in ("int_type", "float_type") or key == "format"
    ):
        remedy = "Give a plain number, without quotes or a unit."
    elif choices := _choices(field):
        remedy = f"Choose one of: {', '.join(map(str, choices))}."
        remedy += _nearest(error["input"], choices)
    elif kind == "string_pattern_mismatch":
        remedy = 'Give a colour such as "#808080".'
    elif kind == "string_type":
        remedy = 'Give text in "quotes".'
    elif kind == "bool_type":
        remedy = "Give true or false, without quotes."
    else:
        remedy = re.sub(r"^\w+ should", "It should", error["msg"]) + "."
    return f"{name} cannot be {_shown(error['input'])}. {remedy}"


def _explained_question(error: Any) -> str:
    if len(error["loc"]) < 4:
        return (
            "choices.ask holds questions. Start each with [[choices.ask]], in double brackets on a "
            'line of its own, and put question = "…" under it.'
        )
    index, key, *item = error["loc"][2:]
    name, kind = f"[[choices.ask]] number {index + 1}", error["type"]
    if kind == "extra_forbidden":
        above = " It belongs above the first question." * (key in _TABLES["choices"].model_fields)
        return f"{name} takes question, options and answer, not {key[:100]}.{above}"
    if kind == "missing":
        return f'{name} needs question = "…".'
    remedy = {
        "tuple_type": 'Give a list such as ["Water", "Food"].',
        "string_type": 'Give text in "quotes".',
    }.get(kind, re.sub(r"^\w+ should", "It should", error["msg"]) + ".")
    return f"{name}: {'an option' if item else key} cannot be {_shown(error['input'])}. {remedy}"


def _literal(value: Any) -> str:
    if isinstance(value, tuple):
        items = [_literal(item) for item in value]
        if sum(map(len, items)) < 70:
            return f"[{', '.join(items)}]"
        return "[\n" + "".join(f"    {item},\n" for item in items) + "]"
    # JSON's strings are TOML's too, but for the delete character.
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _comment(text: str | None) -> list[str]:
    return [f"# {line}" for line in textwrap.wrap(text or "", 96)]


def _entries(table: Table) -> Iterator[str]:
    for key, field in type(table).model_fields.items():
        value = getattr(table, key)
        if isinstance(value, Table):
            continue
        if key == "ask" and value:
            yield from ("", "# The questions, in the order in which they are asked.")
            for question in value:
                yield from ("", "[[choices.ask]]")
                yield from (f"{name} = {_literal(given)}" for name, given in question if given)
            continue
        text = field.description or ""
        if key == "preset":
            text = "The preset that supplies every key that this file leaves out. In a complete "
            text += "file, changing this line has no effect."
        choices = PRESETS if key == "preset" else _choices(field)
        if len(choices) > 1:
            text += f" One of: {', '.join(map(str, choices))}."
        yield from _comment(text.strip())
        yield f"# {key} = 1" if value is None else f"{key} = {_literal(value)}"
