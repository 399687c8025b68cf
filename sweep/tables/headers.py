"""Finding a table's header under its title."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

from sweep.errors import InputError
from sweep.tables.cells import NO_VALUE, value_of
from sweep.tables.numerals import Cell, readings
from sweep.tables.sheets import Row, filled

_SEARCHED = 100  # rows, from the top
_UNITS = re.compile(r"(.*?)\s*(?:[(（]((?:[^()]|\([^()]*\))*)[)）]|\[([^\[\]]*)\]|,\s+(\S{1,10}))")


def fold(name: str) -> str:
    """A name without its case and punctuation: `Mean Modulus` is `mean_modulus`."""
    plain = unicodedata.normalize("NFKC", name).replace("İ", "i").casefold()
    spaced = "".join(letter if unicodedata.category(letter)[0] in "LMN" else " " for letter in plain)
    return "_".join(spaced.split())


def split_units(heading: str) -> tuple[str, str | None]:
    found = _UNITS.fullmatch(heading) if len(heading) < 300 else None
    if found is None or not found[1]:
        return heading, None
    return found[1], (found[2] or found[3] or found[4] or "").strip() or None


def letters(position: int) -> str:
    """A column as a spreadsheet names it: A, B, … AA."""
    rest, last = divmod(position, 26)
    return (letters(rest - 1) if rest else "") + chr(ord("A") + last)


def find_header(rows: list[Row], expected: Iterable[str]) -> int:
    """The header's index in `rows`.

    A title with commas, or a row that groups the columns, has the shape of a header. So a row that holds none
    of the `expected` names gives way to one that does, if no numbers come between them.
    """
    index, names = _by_shape(rows), set(map(fold, expected))
    for later in range(index, min(len(rows) - 1, _SEARCHED)):
        cells = rows[later][1]
        if not all_names(cells):
            break
        if any(fold(split_units(str(cell))[0]) in names for cell in cells[1:]):
            return later
    return index


def _by_shape(rows: list[Row]) -> int:
    """The first row of names that spans the numbers under it."""
    if len(rows) < 2:
        raise InputError("there is no table here. It needs a header row and at least one row under it.")
    top = rows[: 2 * _SEARCHED]
    numbers = [{at for at, cell in enumerate(cells) if value_of(cell) is not None} for _, cells in top]
    widths = [len(filled(cells)) for _, cells in top]
    first = min(min(filled(cells)) for _, cells in top)

    def spans(index: int) -> bool:
        below = set().union(*numbers[index + 1 :])
        return bool(below) and below - {first} <= filled(top[index][1])

    candidates = range(min(len(top) - 1, _SEARCHED))
    named = [i for i in candidates if widths[i] >= min(2, max(widths)) and all_names(top[i][1])]
    spanning = [index for index in named if spans(index)]
    for index, following in zip(spanning, [*spanning[1:], None], strict=False):
        if following is None or not _is_title(top, index, following, numbers):
            return index
    for index in named:  # a header of several rows, which span the numbers only together
        run = list(itertools.takewhile(lambda at: all_names(top[at][1]), range(index, len(top))))
        below = set().union(*numbers[run[-1] + 1 :]) - {first}
        if below and below <= set().union(*(filled(top[at][1]) for at in run)):
            return max(run, key=lambda at: widths[at])
    # A header of numbers, as over a scatter table; or else a faulty table, which is reported from here.
    widest = max(candidates, key=lambda index: len(filled(top[index][1]) | {first}))
    if _is_scale(top[widest][1], first) and not [i for i in named if i < widest and widths[i] > 2]:
        return widest
    if named and (widths[widest] <= max(widths[index] for index in named) + 1 or not spans(widest)):
        return max(named, key=lambda index: widths[index])
    return widest


def _is_scale(cells: list[Cell], first: int) -> bool:
    """Whether a row is a corner and then rising numbers, as over a matrix."""
    values = [value for value in map(value_of, cells[first + 1 :]) if value is not None]
    rising = len(values) > 2 and all(low < high for low, high in itertools.pairwise(values))
    return rising and value_of(cells[first]) is None


def all_names(cells: list[Cell]) -> bool:
    return not any(value_of(cell) is not None or fold(str(cell)) in NO_VALUE for cell in cells if cell != "")


def _is_title(rows: list[Row], index: int, following: int, numbers: list[set[int]]) -> bool:
    """Whether a row of words that could be the header gives way to a later one."""
    cells, later = rows[index][1], rows[following][1]
    if is_units_row(later) or any(numbers[between] for between in range(index + 1, following)):
        return str(cells[min(filled(cells))]).endswith(":")
    set_apart = any(rows[at + 1][0] > rows[at][0] + 1 for at in range(index, following))
    return (
        set_apart or len(filled(cells)) < len(filled(later)) or str(cells[min(filled(cells))]).endswith(":")
    )


def is_units_row(cells: list[Cell], first: int = 0) -> bool:
    """Whether the row under a header holds its units. `first` is the table's first column."""
    words = [str(cell) for cell in cells if cell != ""]
    if any(readings(cell) for cell in cells if cell != "") or max(map(len, words)) > 20:
        return False
    corner = str(cells[first]) if first < len(cells) else ""
    return fold(corner) in ("", "unit", "units", "year", "years", "yr") or all(
        word[0] in "([" for word in words
    )
