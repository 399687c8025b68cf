"""Cells that hold more than a number: one with its unit, or a date."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence

from sweep.tables.numerals import Cell, readings
from sweep.tables.units import is_unit

NO_VALUE = {"n_a", "na", "nan", "none", "null", "tbd", "unknown"}
"""What people write for a value that they lack, folded."""
DASHES = ("-", "–", "—", "--", "−")

_USUAL = re.compile(r"-?\d{1,20}(?:\.\d{1,20})?", re.ASCII)
_WITH_UNIT = re.compile(r"([-+−]?[\d.,' ’]*\d(?:[eE][-+]?\d+)?) ?([^\d\s.,%/(-].{0,20})")
_FEET_AND_INCHES = re.compile(r"""(\d+) ?(?:['′’]|ft\.?)[ -]{0,3}(\d\d?(?:\.\d+)?) ?(?:["″”]|in\.?)""")
_YEAR = r"(1[89]\d\d|2[01]\d\d)"
_MONTH = r"(?:0?[1-9]|1[0-2])"
_DAY = r"(?:0?[1-9]|[12]\d|3[01])"
_NAMED_MONTH = (
    r"(?:jan|ene|f[eé][bv]|m[aä]r|mrz|a[pbv]r|ma[yij]|jui?[nl]|aug|ago|ao[uû]|se[pt]|o[ck]t|nov|d[eéi][cz])"
    r"[^\W\d]{0,6}\.?"
)
_TIME = r"(?:[ T]\d\d?:\d\d[-+:.\dZ]*(?: [AP]M)?)?"
_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_YEAR}(?:[-/]{_MONTH}|[-/.] ?{_MONTH}[-/.] ?{_DAY}\.?{_TIME}|[年년].{{0,8}})",
        rf"(?:{_DAY}[-/.] ?{_DAY}[-/.] ?|{_MONTH}[-/]){_YEAR}{_TIME}",
        rf"(?:{_DAY}(?:st|nd|rd|th|\.)?[- ]?)?{_NAMED_MONTH}[- /]?(?:{_DAY},? )?{_YEAR}",
    )
]
# These could be numbers, or lack their century, so they are dates only under a heading that says so.
_HEADED_DATES = [
    re.compile(pattern, re.IGNORECASE)
    for pattern in (
        rf"{_MONTH}[.,]{_YEAR}",
        rf"{_YEAR}(?:0[1-9]|1[0-2])(?:[0-3]\d)?",
        rf"(?:{_DAY}[- ])?{_NAMED_MONTH}[- ]'?(\d\d)",
    )
]
_CENTURY_PIVOT = 50  # a year of two digits below this is 20xx
_SERIAL_DAYS = (10_000, 60_000)  # a date that lost its format counts days from 1900: these are 1927 to 2064


class Measured(float):
    """A workbook's number, whose format shows a unit."""

    units: str

    def __new__(cls, value: float, units: str) -> Measured:
        measured = super().__new__(cls, value)
        measured.units = units
        return measured


def apart(cell: Cell) -> tuple[Cell, str | None]:
    """A cell's number and its unit. A cell without one comes back with None."""
    if isinstance(cell, Measured):
        return float(cell), cell.units
    if not isinstance(cell, str) or len(cell) > 60 or cell[:1].isalpha() or _USUAL.fullmatch(cell):
        return cell, None
    if cell[-1:] in ("*", "†", "‡") and readings(cell.rstrip("*†‡ ")):  # the mark of a footnote
        return cell.rstrip("*†‡ "), None
    if feet := _FEET_AND_INCHES.fullmatch(cell):
        return int(feet[1]) + float(feet[2]) / 12, "ft"
    found = _WITH_UNIT.fullmatch(cell)
    # 1st and 2a are positions, not short tons and years.
    if not found or found[2] in ("st", "a", "A", "S", "N", "Y") or readings(cell):
        return cell, None
    return (found[1], found[2]) if readings(found[1]) and is_unit(found[2]) else (cell, None)


def value_of(cell: Cell) -> float | None:
    """Some reading of a cell as a number, which is good enough to tell a table's layout by."""
    return _text_value(cell) if isinstance(cell, str) else cell


@functools.lru_cache(maxsize=2**16)
def _text_value(cell: str) -> float | None:
    if _USUAL.fullmatch(cell):
        return float(cell)
    if cell[:1].isalpha() and len(cell) != len("inf"):
        return None
    return next(iter((readings(cell) or readings(apart(cell)[0])).values()), None)


def as_years(cells: Sequence[Cell], headed: bool) -> list[Cell] | None:
    """A column of dates as calendar years; None if it is not one. `headed`: its heading speaks of dates."""
    if not headed and not any(_year(cell, False) for cell in cells[:200] if isinstance(cell, str)):
        return None
    years = {cell: _year(cell, headed) for cell in set(cells)}
    dates = [cell for cell in cells if years[cell]]
    others = [value_of(cell) for cell in cells if not years[cell]]
    strays = sum(not 1800 <= value < 2200 for value in others if value)
    # 3.2 alone is no March 2000, and one date among lengths is a spreadsheet's slip.
    if all(re.fullmatch(r"\d\d?[.,]\d\d?", str(cell)) for cell in dates) or strays > headed * len(dates) // 4:
        return None
    return [years[cell] or cell for cell in cells]


def _year(cell: Cell, headed: bool) -> float | None:
    if headed and re.fullmatch(r"\d{5}(\.0)?", str(cell)) and _SERIAL_DAYS[0] < float(cell) < _SERIAL_DAYS[1]:
        return 1900 + (float(cell) - 1.75) // 365.25
    if not isinstance(cell, str):  # a spreadsheet takes 10.2010 for the number 10.201
        text = f"{cell:.0f}" if cell > 13 else f"{cell:.4f}"
        return _year(text, headed) if headed and float(text) == cell else None
    if headed and re.fullmatch(r"\d\d?[.,]\d{1,3}", cell):
        return _year(float(cell.replace(",", ".")), headed)
    for pattern in _DATES + _HEADED_DATES * headed:
        if found := pattern.fullmatch(cell):
            year = float(found[1])
            return year if year > 99 else year + (2000 if year < _CENTURY_PIVOT else 1900)
    return None
