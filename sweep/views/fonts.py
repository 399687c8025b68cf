"""Fonts for labels in any script, from those that the machine has."""

import contextlib
import functools
import logging
from collections.abc import Iterator, Sequence

from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text


@contextlib.contextmanager
def any_weight() -> Iterator[None]:
    """Matplotlib logs a warning for each font that lacks the very weight asked for."""

    def other(record: logging.LogRecord) -> bool:
        return "Failed to find font weight" not in record.getMessage()

    log = logging.getLogger(font_manager.__name__)
    log.addFilter(other)
    try:
        yield
    finally:
        log.removeFilter(other)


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
    manager = font_manager.fontManager
    # Matplotlib keeps its list of fonts on disk, and never sees those installed since.
    for path in sorted({*font_manager.findSystemFonts()} - {font.fname for font in manager.ttflist}):
        with contextlib.suppress(OSError, RuntimeError, ValueError):
            manager.addfont(path)
    names = sorted({font.name for font in manager.ttflist if "Last Resort" not in font.name})
    return {
        name: _letters(font_manager.findfont(font_manager.FontProperties(family=[name]))) for name in names
    }


@functools.cache
def _letters(path: str) -> frozenset[int]:
    try:
        return frozenset(FT2Font(path).get_charmap())
    except (OSError, RuntimeError):  # a damaged file, or one of bitmaps only
        return frozenset()
