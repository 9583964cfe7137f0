"""Reading text as people save it, and writing files without replacing any."""

import codecs
import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from bci.core.errors import InputError


@contextmanager
def reading(path: Path | str) -> Iterator[None]:
    """Turns the system's errors into an InputError that names the file."""
    try:
        yield
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None


@contextmanager
def writing(where: Path | str) -> Iterator[None]:
    """The same for a place that is written to."""
    try:
        yield
    except OSError as error:
        raise InputError(
            f"Cannot write {where}: {error.strerror}. Choose another location."
        ) from None


def text_encoding(start: bytes) -> str:
    """The encoding of a text file, from its first bytes: marked, UTF-16, UTF-8, else Windows'."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        codecs.getincrementaldecoder("utf-8")().decode(start)
    except UnicodeDecodeError:
        # Mostly UTF-8 with a stray byte is damage, which is better refused than misread.
        if start.decode("utf-8", errors="ignore").isascii():
            return "cp1252"
    return "utf-8-sig"


def file_encoding(path: Path) -> str:
    """The same for a file of any size, judged where it first holds more than ASCII."""
    with path.open("rb") as file:
        while (part := file.read(2**16)).isascii() and part:
            if 0 in part and file.tell() <= 2**16:
                break
        return text_encoding(part + file.read(2**10))


def code_page_note(path: Path) -> str | None:
    """A sentence for the user if the encoding of a readable file has to be guessed."""
    if not path.is_file() or file_encoding(path) != "cp1252":
        return None
    return (
        f"{path.name} is not UTF-8, so its code page was guessed: Western European (Windows-1252). "
        "If text from it looks garbled, save it as UTF-8."
    )


def read_text(path: Path, *, max_bytes: int) -> str:
    """A small text file in whatever encoding it was saved, with plain line ends."""
    with reading(path), path.open("rb") as file:
        content = file.read(max_bytes + 1)
    if len(content) > max_bytes:
        raise InputError(f"{path} is over the limit of {max_bytes} bytes. Is it the correct file?")
    try:
        return re.sub(r"\r\n?", "\n", content.decode(text_encoding(content)))
    except UnicodeDecodeError as error:
        line = content[: error.start].count(b"\n") + 1
        raise InputError(
            f"{path} is not readable text at line {line}. If it is the correct file, correct that "
            "line and save it as UTF-8."
        ) from None


def matching_paths(pattern: Path) -> list[Path]:
    """What `*` and `?` match, in order of name; else the pattern itself. Brackets are plain."""
    if not {"*", "?"} & set(str(pattern)):
        return [pattern]
    names = glob.glob(str(pattern).replace("[", "[[]"))  # noqa: PTH207
    return sorted(map(Path, names)) or [pattern]


def require_new(path: Path) -> None:
    """Refuse a path that is taken, before any work is done for it."""
    if os.path.lexists(path):
        raise InputError(f"{path} already exists and is never overwritten. Choose another name.")


def free_path(path: Path) -> Path:
    """`path` if nothing is there, else the first free one of name-2, name-3 and so on."""
    candidate, number = path, 1
    while os.path.lexists(candidate):
        number += 1
        candidate = path.with_name(f"{path.stem}-{number}{path.suffix}")
    return candidate


def write_new(path: Path, text: str) -> None:
    """Write a UTF-8 file that does not exist yet. A failed write leaves nothing behind."""
    require_new(path)
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("x", encoding="utf-8", newline="")
        try:
            with file:
                file.write(text)
                file.flush()
                os.fsync(file.fileno())
        except BaseException:
            # Windows deletes only a closed file, and a failure here must not hide the cause.
            with suppress(OSError):
                path.unlink()
            raise


def replace_text(path: Path, text: str) -> None:
    """Write a file that holds no data of its own. A failed write leaves the old one whole."""
    write_new(draft := free_path(path.with_name(f"{path.name}.part")), text)
    with writing(path):
        draft.replace(path)


def table_cell(value: Any) -> str:
    """One TSV cell. Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if value is None or value != value:
        return "n/a"
    if not isinstance(value, str):
        return f"{value:.10g}" if isinstance(value, float) else str(value)
    text = re.sub(r"[\t\r\n]", " ", value)
    risky = text.lstrip().startswith(("=", "+", "-", "@", '"'))
    return f"'{text}" if risky and not re.fullmatch(r"[+-]?\d+(\.\d+)?", text) else text


def table_text(rows: Iterable[Sequence[Any]]) -> str:
    """Rows, the header among them, as tab-separated lines."""
    return "".join("\t".join(map(table_cell, row)) + "\n" for row in rows)
