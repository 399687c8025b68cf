"""Numbers as spreadsheets print them, in any country. A cell with two readings is never guessed at."""

import math
import re
import statistics
import unicodedata
from collections.abc import Iterable, Sequence

Cell = str | float
"""Text as it stands in the file, or a number that a workbook held as one."""

_PLAIN = re.compile(r"[-+]?\d{1,15}", re.ASCII)
_UNGROUPED = {
    mark: re.compile(rf"-?\d{{1,20}}(?:[{mark}]\d{{1,20}})?(?:[eE][-+]?\d\d?)?", re.ASCII) for mark in ".,"
}
_SIGNS = str.maketrans({"−": "-", "–": "-", "’": "'", "‘": "'", "\u066b": ".", "\u066c": "'"})


def _numeral(decimal: str, group: str) -> re.Pattern[str]:
    western = rf"[1-9]\d{{0,2}}(?P<group>[{group} '])\d{{3}}(?:(?P=group)\d{{3}})*"
    indian = r"|[1-9]\d?(?:,\d\d)+,\d{3}" if group == "," else ""
    return re.compile(
        rf"(?P<sign>[-+]?) ?(?=[{decimal}]?\d)(?P<whole>\d*|{western}{indian})(?:[{decimal}](?P<part>\d*))?"
        r"(?:[eE](?P<power>[-+]?\d{1,4}))?(?P<percent> ?%)?"
    )


_NUMERALS = {".": _numeral(".", ","), ",": _numeral(",", ".")}


def readings(cell: Cell) -> dict[str, float]:
    """The cell's value under each decimal mark, "." and ",", with which it is a number at all."""
    if not isinstance(cell, str) or _PLAIN.fullmatch(cell):
        return dict.fromkeys(_NUMERALS, float(cell))
    if len(cell) > 100:
        return {}
    if not cell.isascii():
        if any(unicodedata.category(letter) == "No" for letter in cell):  # 10² is not 102
            return {}
        cell = unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    if cell.lower().lstrip("+-") in ("inf", "∞") and cell[1:2] not in ("+", "-"):
        return dict.fromkeys(_NUMERALS, -math.inf if cell[0] == "-" else math.inf)
    found = {}
    for mark, numeral in _NUMERALS.items():
        parts = numeral.fullmatch(cell)
        if parts and not (parts["power"] and not parts["whole"].isdigit() and parts["whole"]):
            power = int(parts["power"] or 0) - (2 if parts["percent"] else 0)
            whole = re.sub(r"\D", "", parts["whole"])
            value = float(f"{parts['sign']}0{whole}.{parts['part'] or 0}e{power}")
            if math.isfinite(value):
                found[mark] = value
    return found


def ungrouped(cells: Sequence[Cell], mark: str) -> list[float] | None:
    """The quick way to read the usual column, which has digits and this decimal mark only; else None."""
    usual = _UNGROUPED[mark].fullmatch
    if not all(isinstance(cell, float) or usual(cell) for cell in cells):
        return None
    return [cell if isinstance(cell, float) else float(cell.replace(mark, ".")) for cell in cells]


def is_ambiguous(reading: dict[str, float]) -> bool:
    return len(reading) == 2 and abs(reading["."] - reading[","]) > 0


def marks_shown(column: Iterable[dict[str, float]]) -> set[str]:
    """The decimal marks that cells with only one reading give away."""
    return {next(iter(reading)) for reading in column if len(reading) == 1}


def decimal_mark(shown: set[str], elsewhere: set[str], delimiter: str | None) -> str | None:
    """The mark by which to read a column's ambiguous cells, such as 1,234; None where nothing settles it.

    `shown` holds the marks that the column itself gives away, and `elsewhere` those of the other columns.
    """
    marks = shown or elsewhere
    if not shown and delimiter == ",":
        marks = marks | {"."}
    elif not shown and marks and delimiter == ";":  # alone it proves nothing: the Swiss use it with points
        marks = marks | {","}
    return next(iter(marks)) if len(marks) == 1 else None


def typical_size(column: Iterable[dict[str, float]]) -> float:
    """The median size of the column's unambiguous numbers; infinite if there are none."""
    sizes = [abs(next(iter(reading.values()))) for reading in column if not is_ambiguous(reading)]
    sizes = [size for size in sizes if 0 < size < math.inf]
    return statistics.median(sizes) if sizes else math.inf


def settle(reading: dict[str, float], mark: str | None, typical: float) -> float | None:
    """The value of an ambiguous cell. Thousands are not believed among numbers the size of the decimal."""
    small, large = sorted(map(abs, reading.values()))
    if mark is None or (abs(reading[mark]) == large and typical < math.sqrt(small * large)):
        return None
    return reading[mark]
