"""Fonts for labels in any script, from those that the machine has."""

import functools
from collections.abc import Sequence

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


def choose_fonts(texts: Sequence[Text]) -> bool:
    """Add fonts for the letters that the usual one lacks. Says whether every letter has one."""
    letters = {ord(letter) for text in texts for letter in text.get_text() if not letter.isascii()}
    letters -= _letters(font_manager.findfont(texts[0].get_fontproperties())) if letters else set()
    more = []
    while letters:
        family, known = max(_installed().items(), key=lambda font: len(letters & font[1]))
        if letters.isdisjoint(known):
            break
        more.append(family)
        letters -= known
    for text in texts if more else ():
        own = list(dict.fromkeys([*text.get_fontfamily(), *more]))
        text.set_fontfamily(own)
    return not letters


@functools.cache
def _installed() -> dict[str, frozenset[int]]:
    """The letters of each family, in the face that upright text would get. Placeholders are no font."""
    names = sorted({font.name for font in font_manager.fontManager.ttflist if "Last Resort" not in font.name})
    faces = (font_manager.FontProperties(family=[name]) for name in names)
    return {name: _letters(font_manager.findfont(face)) for name, face in zip(names, faces, strict=True)}


@functools.cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # a damaged file, or one of bitmaps only
        return frozenset()
