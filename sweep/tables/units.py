"""Units are labels. All that is done with them is to tell whether two spell the same."""

import re
import unicodedata

_SPELLINGS = {
    "m": "metre metres meter meters м",
    "mm": "millimetre millimetres millimeter millimeters мм",
    "cm": "centimetre centimetres centimeter centimeters см",
    "year": "years yr yrs y a",
    "s": "sec second seconds",
    "h": "hr hour hours",
    "t": "tonne tonnes",
    "ft": "foot feet",
    "deg": "degree degrees °",
    "%": "percent",
}
_WORDS = {word: unit for unit, words in _SPELLINGS.items() for word in words.split()}
_EQUAL = {"n/mm2": "mpa", "mn/m2": "mpa", "kn/m2": "kpa", "n/m2": "pa", "1": "", "dimensionless": ""}


def is_unit(word: str) -> bool:
    """Whether a word in lower case is one of the commonest units."""
    return word in (*_SPELLINGS, *_WORDS, *_EQUAL.values(), "m2", "m3", "cm2", "cm3", "mm2", "knm", "mnm")


def same_units(first: str, second: str) -> bool:
    return _plain(first) == _plain(second)


def _plain(units: str) -> str:
    text = unicodedata.normalize("NFKC", units).casefold().replace("−", "-")
    text = re.sub(r"[^\W\d]+|°", lambda word: _WORDS.get(word[0], word[0]), text)
    text = re.sub(r"[\s^*·⋅×.]|[-–—](?!\d)", "", text)
    return _EQUAL.get(text, text)
