"""The one reader of tables: fleet lists, sections and gaugings, from CSV, TSV or xlsx."""

from __future__ import annotations

import functools
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.tables import limits, numerals
from sweep.tables.files import read_bytes
from sweep.tables.headers import filled, find_header, fold, is_units_row, letters, split_units
from sweep.tables.numerals import Cell, readings
from sweep.tables.sheets import Row, read_rows
from sweep.tables.units import same_units

_SAMPLE = 1_000  # cells of a column that are looked at for its decimal mark
_TOTALS = re.compile(r"(grand_|sub_?)?totals?|totale|totaal|sum|summe|gesamt|итого|всего|合計|合计|합계")


@dataclass(frozen=True)
class Column:
    heading: str  # as in the file, without its units
    units: str | None
    letter: str
    cells: tuple[Cell, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Columns are asked for by name, in any case, and only those asked for need be complete."""

    file: str
    rows: tuple[int, ...]  # as a spreadsheet numbers them
    contents: tuple[Column, ...]
    delimiter: str | None = None

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Table {self.file!r}: {len(self):,} rows>"

    def __contains__(self, column: str) -> bool:
        return bool(self._matches(column))

    @functools.cached_property
    def columns(self) -> tuple[str, ...]:
        """The names in lower case, with underscores for spaces; as written where that would clash."""
        names = [fold(column.heading) for column in self.contents]
        return tuple(
            name if names.count(name) == 1 else column.heading
            for name, column in zip(names, self.contents, strict=True)
        )

    @property
    def units(self) -> dict[str, str]:
        """The units that the header gives, by column."""
        return {name: c.units for name, c in zip(self.columns, self.contents, strict=True) if c.units}

    def numbers(self, column: str, *, units: str | None = None, default: float | None = None) -> np.ndarray:
        """A column of floats. Its header may not contradict `units`. `default` stands in for empty cells."""
        found = self._column(column)
        if units is not None and found.units is not None and not same_units(units, found.units):
            raise self.error(
                f"the header gives {found.units!r}, but {units!r} is wanted. Nothing is converted: give the "
                f"column in {units}.",
                column=column,
            )
        mark = self._mark(list(map(readings, found.cells[:_SAMPLE])))
        if mark and (values := numerals.ungrouped(found.cells, mark)):
            return np.array(values)
        distinct = {cell: readings(cell) for cell in found.cells}
        if default is not None:
            distinct[""] = readings(default)
        read = [distinct[cell] for cell in found.cells]
        in_percent = found.units is not None and same_units(found.units, "%")
        for row, (cell, reading) in enumerate(zip(found.cells, read, strict=True)):
            if not reading:
                problem = f"{str(cell)[:60]!r} is not a number" if cell else "the value is missing"
                raise self.error(f"{problem}. Enter a plain number.", row, column)
            if in_percent and str(cell).endswith("%"):
                raise self.error(f"{cell} is under a header in % already. Drop one of them.", row, column)
        return self._settled(column, read)

    def _settled(self, column: str, read: list[dict[str, float]]) -> np.ndarray:
        values = np.array([next(iter(reading.values())) for reading in read])
        doubtful = [row for row, reading in enumerate(read) if numerals.is_ambiguous(reading)]
        if not doubtful:
            return values
        # Thousands are never believed on the word of the delimiter alone.
        proven = numerals.marks_shown(read) or self._decimal_marks
        mark, typical = self._mark(read), numerals.typical_size(read) if proven else 0
        for row in doubtful:
            value = numerals.settle(read[row], mark, typical)
            if value is None:
                cell = str(self._column(column).cells[row])
                small, large = sorted(read[row].values(), key=abs)
                raise self.error(
                    f"{cell} could be {large:g} or {small:g}. Write {large:g} for the first, or add a 0 to "
                    "the decimals for the second; or save the table as xlsx.",
                    row,
                    column,
                )
            values[row] = value
        return values

    def _mark(self, read: list[dict[str, float]]) -> str | None:
        return numerals.decimal_mark(numerals.marks_shown(read), self._decimal_marks, self.delimiter)

    def labels(self, column: str, *, unique: bool = False, default: str | None = None) -> list[str]:
        """A column as text, so that 007 stays 007. `default` stands in for empty cells."""
        labels = [_text(cell) or default for cell in self._column(column).cells]
        seen: dict[str, int] = {}
        for row, label in enumerate(labels):
            if label is None:
                raise self.error("the label is missing. Enter one, or delete the row.", row, column)
            if unique and seen.setdefault(label, row) != row:
                message = f"the label {label[:60]!r} repeats row {self.rows[seen[label]]}. Make them differ."
                raise self.error(message, row, column)
        return [label or "" for label in labels]

    def error(self, message: str, row: int | None = None, column: str | None = None) -> InputError:
        """An error that names the file, and the place. `row` is an index into the columns, from 0."""
        place = [] if row is None else [f"row {self.rows[row]}"]
        if column is not None:
            found = self._column(column)
            place.append(f"column {found.letter}" + (f" ({found.heading})" if found.heading else ""))
        return InputError(message, self.file, ", ".join(place) or None)

    def to_document(self) -> dict[str, Any]:
        """The table as JSON-safe data, for `from_document`."""
        columns = [
            {"heading": c.heading, "letter": c.letter, "cells": list(c.cells)}
            | ({"units": c.units} if c.units else {})
            for c in self.contents
        ]
        delimiter = {"delimiter": self.delimiter} if self.delimiter else {}
        return {"file": Path(self.file).name, "rows": list(self.rows), "columns": columns, **delimiter}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Table:
        contents = [
            Column(c["heading"], c.get("units"), c["letter"], tuple(c["cells"])) for c in document["columns"]
        ]
        return cls(document["file"], tuple(document["rows"]), tuple(contents), document.get("delimiter"))

    def _matches(self, name: str) -> list[Column]:
        exact = [column for column in self.contents if column.heading == name]
        return exact or self._folded.get(fold(name), [])

    @functools.cached_property
    def _folded(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.contents:
            found.setdefault(fold(column.heading), []).append(column)
        return found

    def _column(self, name: str) -> Column:
        found = self._matches(name)
        if not found:
            raise InputError(f"there is no column {name!r}.{suggest(name, self.columns)}", self.file)
        if len(found) > 1:
            place = f"columns {found[0].letter} and {found[1].letter}"
            raise InputError(f"both are headed {name!r}. Rename or delete one.", self.file, place)
        return found[0]

    @functools.cached_property
    def _decimal_marks(self) -> set[str]:
        """The marks shown by columns of numbers. The first is left out: labels such as 1.1 prove nothing."""
        marks = set()
        for column in self.contents[1:]:
            read = [readings(cell) for cell in column.cells[:_SAMPLE] if cell != ""]
            if all(read):
                marks |= numerals.marks_shown(read)
        return marks


def read_table(
    path: str | os.PathLike[str], *, name: str | None = None, expected: Iterable[str] = ()
) -> Table:
    """Read a file. `book.xlsx#Sheet` chooses a worksheet. `name` is what messages call the file.

    `expected` holds names that columns may have, which tell the header from a title of the same shape.
    """
    name = name or os.fspath(path)
    file, sheet = split_sheet(os.fspath(path))
    try:
        rows, delimiter = read_rows(read_bytes(Path(file), limits.TABLE_BYTES), name, sheet)
        return _table(name, rows, delimiter, expected)
    except InputError as error:
        raise error.at(name) from None


def split_sheet(name: str) -> tuple[str, str | None]:
    found = re.fullmatch(r"(.*\.xls[xm])#([^/\\]+)", name, re.IGNORECASE)
    return (found[1], found[2]) if found else (name, None)


def _table(file: str, rows: list[Row], delimiter: str | None, expected: Iterable[str]) -> Table:
    rows = [row for row in rows if not _is_comment(row[1])]
    index = find_header(rows, expected)
    (number, header), body = rows[index], rows[index + 1 :]
    first = min(min(filled(cells)) for _, cells in rows[index:])
    units: list[Cell] = []
    if len(body) > 1 and is_units_row(body[0][1], first):
        units = body.pop(0)[1]
    body = [row for row in body if row[1] != header]  # repeated on each page, or where files were joined
    if not body:
        raise InputError("there are no rows under the header. Add some.", key=f"row {number}")
    positions = sorted(filled(header) | {first})
    _check_rows(body, set(positions), first, number, delimiter)
    if delimiter == ",":
        _refuse_split_numbers(body, len(header))
    limits.at_most(
        len(body) * len(positions), limits.TABLE_CELLS, "cells", "Delete columns that are not needed."
    )
    contents = []
    for position in positions:
        heading, unit = split_units(_text(_at(header, position)))
        below = re.sub(
            r"^[(\[](.*)[)\]]$|^units?:?$", r"\1", _text(_at(units, position)), flags=re.IGNORECASE
        )
        cells = tuple(_at(cells, position) for _, cells in body)
        contents.append(Column(heading, below or unit, letters(position), cells))
    return Table(file, tuple(number for number, _ in body), tuple(contents), delimiter)


def _check_rows(
    body: Iterable[Row], headed: set[int], first: int, header: int, delimiter: str | None
) -> None:
    for number, cells in body:
        for position in sorted(filled(cells) - headed):
            # A remark beside the table is harmless, unless a comma in a number may have pushed it there.
            if delimiter == "," or readings(cells[position]):
                commas = " A number that holds a comma needs quotes, or a point." if delimiter == "," else ""
                raise InputError(
                    f"{_text(cells[position])[:60]!r} has no heading in row {header}. Name the column, "
                    f"or delete the value.{commas}",
                    key=f"row {number}, column {letters(position)}",
                )
        label = _text(_at(cells, first))
        if len(label) < 20 and _TOTALS.fullmatch(label.casefold().rstrip(": ").replace(" ", "_")):
            raise InputError(
                f"{label!r} looks like the sum of other rows. Delete the row, or rename it.",
                key=f"row {number}, column {letters(first)}",
            )


def _refuse_split_numbers(body: list[Row], width: int) -> None:
    """An unquoted 457,000 makes its row too long, which shows in no value if the last column is empty."""
    uneven = len({len(cells) for _, cells in body}) > 1
    for number, cells in body:
        for position in range(1, len(cells) - 1) if len(cells) > width else ():
            joined = f"{cells[position]},{cells[position + 1]}"
            if re.fullmatch(r"-?\d+,\d[\d.]*" if uneven else r"-?\d+,0\d[\d.]*", joined):
                raise InputError(
                    f"the row has more commas than the header. If {joined} is one number, put it in quotes; "
                    "if not, remove the commas at the row's end.",
                    key=f"row {number}, column {letters(position)}",
                )


def _is_comment(cells: list[Cell]) -> bool:
    return str(cells[0]).startswith("# ") and not any(map(readings, cells))


def _at(cells: list[Cell], position: int) -> Cell:
    return cells[position] if position < len(cells) else ""


def _text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"
