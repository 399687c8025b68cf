"""Each column's name and units, from a header of one row or several."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from sweep.tables.cells import value_of
from sweep.tables.headers import all_names, fold, is_units_row, split_units
from sweep.tables.numerals import Cell
from sweep.tables.rows import GROUP
from sweep.tables.sheets import Row, Sheet, at, filled, text_of
from sweep.tables.table import Column
from sweep.tables.units import is_unit

_DEEPEST = 5  # rows of a header; the IACS thickness forms have four
_LOOKED_AT = 200  # rows, to tell which columns hold numbers
# What stands in brackets after a name without being its unit. Any other word there is taken for one.
_REMARKS = re.compile(
    r"((l?bp|l?pp|l?oa|l?wl|b_p|o_a|p_p|between|perpendiculars|over_?all|waterline|rule|reg|registered|mld"
    r"|moulded|molded|extreme|ext|summer|design|scantling|scant|ballast|loaded|full|load|net|gross|min|max"
    r"|mean|avg|nominal|actual|approx|est|estimated|as_built|built|original|deck|keel|bottom|midships?"
    r"|amidships|sag|sagging|hog|hogging|port|stbd|stb|ps|sb|starboard|fwd|forward|aft|cb|sm|hs|t[zpm]|optional|imo|no"
    r"|yyyy|mm_yyyy|dd_mm_yyyy|mm_dd_yyyy|yyyy_mm(_dd)?|note_\d|[2-9]|19\d\d|20\d\d|[bc][12])(_|$))+"
)
# A length between perpendiculars and a moulded breadth are what the rules mean by length and breadth.
_AS_THE_RULES = re.compile(r"(.+?)[ _](?:l?bp|l?pp|b\.p\.?|between perpendiculars|mld\.?|mou?lded)", re.I)
_SYMBOLS = ("L", "B", "D", "d", "Z", "W", "P", "S")  # as in `Breadth (B)`, and the two sides of a ship


@dataclass(frozen=True)
class Part:
    """One cell of the header, as it bears on one column."""

    text: str
    shared: bool = False  # it stands over several columns
    among_units: bool = False  # its row is one of units
    leading: bool = False  # it stands over a full row of names, and so may be a title


@dataclass(frozen=True)
class Heading:
    name: str
    units: str | None
    path: tuple[str, ...]
    inherited: bool = False
    note: str = ""

    def column(self, letter: str, cells: tuple[Cell, ...]) -> Column:
        return Column(self.name, self.units, letter, cells, self.path, self.inherited, note=self.note)


class Header:
    """The rows of words around `rows[index]` that head the table. They are `rows[start:stop]`."""

    def __init__(self, rows: list[Row], index: int, sheet: Sheet, expected: Collection[str]) -> None:
        self._sheet, self._expected = sheet, expected
        self._first = min(min(filled(cells)) for _, cells in rows[index:])
        below = [cells for _, cells in rows[index + 1 : index + _LOOKED_AT]]
        self._numeric = {p for cells in below for p, cell in enumerate(cells) if value_of(cell) is not None}
        self.start, self.stop = index, index + 1
        while self.stop < min(len(rows) - 1, index + _DEEPEST) and self._continues(rows, self.stop):
            self.stop += 1
        while self.stop - self.start < _DEEPEST and self.start and self._leads(rows, self.start - 1):
            self.start -= 1
        self.rows = rows[self.start : self.stop]
        cells = rows[index][1]
        is_full = at(cells, self._first) != "" and not _holds_units(cells, self._first)
        self._leading = index - self.start if is_full else 0

    def _continues(self, rows: list[Row], index: int) -> bool:
        """Whether a row under the header is more of it, and not a first row of faulty values."""
        cells, above = rows[index][1], rows[index - 1][1]
        over_numbers = [p for p in filled(cells) & self._numeric if p != self._first]
        if not all_names([cell for cell in cells if cell != "1"]) or not over_numbers:
            return False
        if len(filled(cells)) == 1 and GROUP.search(text_of(cells[over_numbers[0]])):
            return False
        if at(cells, self._first) in ("", at(above, self._first)) or is_units_row(cells, self._first):
            return True
        words = {p: split_units(text_of(cells[p])) for p in over_numbers}
        return any(
            (is_unit(units or name.strip("()[]")) and any(map(str.isalpha, units or name)))
            or fold(f"{at(above, position)} {name}") in self._expected
            or (at(above, position) == "" and position in self._numeric and len(words) > 1)
            for position, (name, units) in words.items()
        )

    def _leads(self, rows: list[Row], index: int) -> bool:
        """Whether a row over the header is more of it, and not a title."""
        (number, cells), (following, below) = rows[index], rows[index + 1]
        if number + 1 != following or not all_names(cells) or not all_names(below):
            return False
        return filled(cells) != {self._first} and not any(str(cell).endswith(":") for cell in cells)

    def headings(self) -> dict[int, Heading]:
        """By the column's position."""
        parts: dict[int, list[Part]] = {self._first: []}
        edges: set[int] = set()  # a heading reaches no further than the one over it
        for index, (_, cells) in enumerate(self.rows):
            cornered = index > 0 or fold(text_of(at(cells, self._first))) in ("", "unit", "units")
            among_units = cornered and len(self.rows) > 1 and _holds_units(cells, self._first)
            for position in sorted(filled(cells)):
                covered = self._covered(index, position, edges)
                for column in covered:
                    part = Part(
                        text_of(cells[position]), len(covered) > 1, among_units, index < self._leading
                    )
                    parts.setdefault(column, []).append(part)
            edges |= filled(cells)
        return name_columns(dict(sorted(parts.items())), self._expected)

    def _covered(self, index: int, position: int, edges: set[int]) -> list[int]:
        """The columns under a cell. Unless it is merged, they end at the next cell, or with those below."""
        number, cells = self.rows[index]
        below = set().union(*(filled(lower) for _, lower in self.rows[index + 1 :]))
        merges = [merge for merge in self._sheet.merges if merge.top == number and merge.right > merge.left]
        for merge in merges:
            if merge.left == position:
                return [position, *sorted(p for p in below if position < p <= merge.right)]
        end = position + 1
        while not merges and position in below and end in below and at(cells, end) == "" and end not in edges:
            end += 1
        return list(range(position, end if position != self._first else position + 1))


def name_columns(parts: dict[int, list[Part]], expected: Collection[str]) -> dict[int, Heading]:
    """The name that is expected; else the column's own, with as much of the rest as tells it from others."""
    headings = {position: _heading(column, expected) for position, column in parts.items()}
    counts = Counter(heading.name for heading in headings.values())
    taken = set(map(fold, counts))
    for position, heading in headings.items():
        if counts[heading.name] > 1:
            headings[position] = heading = replace(heading, name=" ".join(heading.path))
        found = _AS_THE_RULES.fullmatch(heading.name)
        if found and fold(heading.name) not in expected and fold(found[1]) in expected:
            if [fold(" ".join(other.path)) for other in headings.values()].count(fold(found[1])) == 0:
                note = f"{found[1]} is taken from {heading.name!r}."
                headings[position] = replace(heading, name=found[1], note=note)
        elif fold(heading.name) not in expected and heading.units is None:
            for gap in re.finditer(r"[ _/]+(?:in[ _])?", heading.name):  # `Length in ft`, `length_mm`
                stem, units = heading.name[: gap.start()], heading.name[gap.end() :].replace("_", " ")
                if fold(stem) in expected and fold(stem) not in taken and _is_bare_unit(units):
                    headings[position] = Heading(stem, units, (stem,))
    return headings


def _heading(parts: Sequence[Part], expected: Collection[str]) -> Heading:
    words: list[Part] = []
    remarks: list[str] = []
    units, inherited = None, False
    for part in parts:
        name, remark, found = _split(part, words, part is parts[-1], expected)
        if name and (not words or name != words[-1].text):
            words.append(replace(part, text=name))
        remarks += remark
        if found:
            units, inherited = found, part.shared
    path = (*(word.text for word in words), *remarks)
    runs = Column("", None, "", (), path).names
    own = [word.text for word in words if not (word.shared or word.leading)] or [word.text for word in words]
    runs = [run for run in runs if any(word in run for word in own)]
    name = next((run for run in runs if fold(run) in expected), " ".join(own))
    note = f"{remarks[0]!r} in the heading of {name} is taken for no unit." if remarks and not units else ""
    return Heading(name, units, path, inherited, note)


def _split(
    part: Part, above: Sequence[Part], last: bool, expected: Collection[str]
) -> tuple[str, list[str], str | None]:
    """A cell's name, its remarks and its units."""
    text = part.text
    if part.among_units and re.fullmatch(r"units?:?", text, re.IGNORECASE):
        return "", [], None
    if (above or not last) and (inner := re.fullmatch(r"[(\[]([^\[\]]*)[)\]]", text)) and ") (" not in text:
        name, brackets = "", [inner[1]]
    elif (above or not last) and _is_units_cell(part, above, expected):
        name, brackets = "", [text]
    else:
        name, inside = split_units(text)
        brackets = [inside] if inside else []
        stem, before = split_units(name)
        if before and (_is_remark(before, stem) or (inside and _is_remark(inside, stem))):
            name, brackets = stem, [before, *brackets]
        elif not inside and not last and (found := re.fullmatch(r"(.+?) (?:in )?(\S+)", text)):
            name, brackets = (found[1], [found[2]]) if _is_bare_unit(found[2]) else (text, [])
    pieces = [piece.strip() for bracket in brackets for piece in re.split(r",(?!\d)", bracket)]
    owner = name or (above[-1].text if above else "")
    remarks = [piece for piece in pieces if _is_remark(piece, owner)]
    units = ", ".join(piece for piece in pieces if piece and piece not in remarks) or None
    if units and part.shared and not is_unit(units):  # "Main particulars (from class)"
        units = None
    return name, remarks, units


def _is_units_cell(part: Part, above: Sequence[Part], expected: Collection[str]) -> bool:
    """Whether a cell gives units, though it has no brackets. `T` under "Dimensions" is a draught."""
    if above and above[-1].leading and not part.leading:
        return False
    named_above = bool(above) and fold(above[-1].text) in expected
    if part.text in _SYMBOLS or (fold(part.text) in expected and not named_above and not part.among_units):
        return False
    if above and fold(part.text) and fold(f"{above[-1].text} {part.text}") in expected:
        return False
    if part.among_units or (named_above and not above[-1].shared and fold(part.text) not in expected):
        return split_units(part.text)[1] is None or is_unit(part.text)
    return _is_bare_unit(part.text) and bool(above or part.shared)


def _is_bare_unit(text: str) -> bool:
    return is_unit(text) and text not in ("a", "y", "n", "1") and not (len(text) == 1 and text.isupper())


def _is_remark(text: str, name: str) -> bool:
    is_draught = text == "T" and fold(name).startswith("dra")
    return is_draught or text in _SYMBOLS or bool(_REMARKS.fullmatch(fold(text)))


def _holds_units(cells: list[Cell], first: int) -> bool:
    words = [text_of(cell).strip("()[]") for cell in cells[first + 1 :] if cell != ""]
    return all(map(_is_bare_unit, words)) or fold(text_of(at(cells, first))) in ("unit", "units")
