"""Text as an image of known size, with each character from an installed font that has it.

PsychoPy's text takes one font, and shows a box for each character that this font lacks.
"""

import itertools
import math
import re
import unicodedata
from functools import cache, lru_cache
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib import font_manager, ft2font
from numpy.typing import NDArray
from PIL import Image, ImageDraw, ImageFont, features

#: From one line to the next, in font sizes.
LINE_HEIGHT = 1.25
SMALLEST_PX = 5
#: File names of Arial and its look-alikes.
_PREFERRED = ("arial", "liberationsans-regular", "nimbussans-regular", "helvetica")
#: Chinese and Japanese lines may break between any two characters, but not before punctuation.
_IDEOGRAPHS = "\u3040-\u30ff\u3400-\u9fff"
_WORD = re.compile(f" *(?:[{_IDEOGRAPHS}][、。，．！？：；）」』ー]*|[^ {_IDEOGRAPHS}]+)")
#: The scripts of South and South-East Asia, whose letters join and change places.
_SHAPED = re.compile("[\u0900-\u0dff\u0f00-\u109f\u1780-\u17ff]")


def font_warnings(text: str) -> list[str]:
    """What would keep a text from being shown as it is written."""
    warnings = []
    if missing := [c for c in dict.fromkeys(_printable(text)) if c.strip() and not _font_of(c)]:
        listed = ", ".join(f"{c} (U+{ord(c):04X})" for c in missing[:5])
        warnings.append(
            f"No installed font has {len(missing)} of the characters in the participant's texts, "
            f"so they show as boxes: {listed}. Install a font for that script, such as Noto Sans."
        )
    if _SHAPED.search(text) and not features.check("raqm"):
        warnings.append(
            "The letters of the participant's script cannot be joined correctly without the "
            "FriBiDi library. Install it, or check every text on the screen."
        )
    return warnings


def height_px(text: str, size_px: int, width_px: float) -> int:
    """The height of a text that is wrapped to a width."""
    return math.ceil(len(_lines(text, size_px, width_px)) * LINE_HEIGHT * size_px)


def fitting_size(text: str, largest_px: float, box_px: tuple[float, float]) -> int:
    """The largest font size at which a wrapped text stays within a width and a height."""
    size = max(int(largest_px), SMALLEST_PX)
    while size > SMALLEST_PX and height_px(text, size, box_px[0]) > box_px[1]:
        size -= max(1, size // 16)
    return size


def text_pixels(
    text: str, size_px: int, width_px: float, colour: str, *, centred: bool = True
) -> NDArray[np.uint8]:
    """Wrapped text as RGBA, top row first. Both sides are even, so it lies on whole pixels."""
    lines = _lines(text, size_px, width_px)
    lengths = [_length(line, size_px) for line in lines]
    # The margin is for accents and overhangs.
    margin = math.ceil(size_px / 4)
    sides = (max(lengths), len(lines) * LINE_HEIGHT * size_px)
    width, height = (2 * (math.ceil(side / 2) + margin) for side in sides)
    alpha = Image.new("L", (width, height))
    draw = ImageDraw.Draw(alpha)
    for i, (line, length) in enumerate(zip(lines, lengths, strict=True)):
        x = (width - length) // 2 if centred else margin
        baseline = round(margin + (i * LINE_HEIGHT + 0.97) * size_px)
        for font, run in _runs(line, size_px):
            draw.text((x, baseline), run, fill=255, font=font, anchor="ls")
            x += font.getlength(run)
    image = Image.new("RGB", alpha.size, colour)
    image.putalpha(alpha)
    return np.asarray(image)


def _printable(text: str) -> str:
    """Control characters and line separators become spaces."""
    return "".join(
        " " if c != "\n" and unicodedata.category(c) in ("Cc", "Cs", "Zl", "Zp") else c
        for c in unicodedata.normalize("NFC", text)
    )


@lru_cache(512)
def _lines(text: str, size_px: int, width_px: float) -> tuple[str, ...]:
    lines = []
    for paragraph in _printable(text).split("\n"):
        line = ""
        for word in _WORD.findall(paragraph):
            too_long = _length(word.strip(), size_px) > width_px
            for piece in _letters(word) if too_long else [word]:
                if line and _length(line + piece, size_px) > width_px:
                    lines.append(line)
                    line = ""
                line += piece if line else piece.lstrip(" ")
        lines.append(line)
    return tuple(lines)


def _letters(word: str) -> list[str]:
    """Each letter with the marks that belong to it."""
    letters: list[str] = []
    for character in word:
        if letters and unicodedata.category(character) in ("Mn", "Mc", "Me", "Cf"):
            letters[-1] += character
        else:
            letters.append(character)
    return letters


@lru_cache(4096)
def _length(text: str, size_px: int) -> float:
    return sum(font.getlength(run) for font, run in _runs(text, size_px))


def _runs(text: str, size_px: int) -> list[tuple[ImageFont.FreeTypeFont, str]]:
    def path_for(letter: str) -> str:
        return _font_of(letter) or _font_of(letter[0]) or _font_files()[0]

    runs = itertools.groupby(_letters(text), path_for)
    return [(_font(path, size_px), "".join(letters)) for path, letters in runs]


@lru_cache(64)
def _font(path: str, size_px: int) -> ImageFont.FreeTypeFont:
    return ImageFont.truetype(path, size_px)


@cache
def _font_of(letter: str) -> str | None:
    """The first font that has a letter and its marks. Joiners need no glyph."""
    codes = {ord(c) for c in letter if unicodedata.category(c) != "Cf"}
    return next((path for path in _font_files() if codes <= _codes(path)), None)


@cache
def _codes(path: str) -> frozenset[int]:
    try:
        font = ft2font.FT2Font(path)
        return frozenset(font.get_charmap() if font.scalable else ())
    except (OSError, RuntimeError):
        return frozenset()


@cache
def _font_files() -> list[str]:
    """Arial or its like, then matplotlib's own DejaVu Sans, then the rest, plain ones first."""
    bundled = str(Path(mpl.get_data_path(), "fonts", "ttf", "DejaVuSans.ttf"))

    def rank(path: str) -> tuple[int, bool, bool, bool, str]:
        name = Path(path).stem.lower()
        place = _PREFERRED.index(name) if name in _PREFERRED else len(_PREFERRED)
        styled = bool(re.search("bold|italic|oblique|light|thin|black|mono", name))
        return place, path != bundled, styled, "sans" not in name, path

    # A last-resort font has a box for every character.
    found = [p for p in font_manager.findSystemFonts() if "lastresort" not in p.lower()]
    return sorted({*found, bundled}, key=rank)
