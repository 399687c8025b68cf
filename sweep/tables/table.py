"""A table that has been read: its columns by name, as numbers or labels, and the cells that are neither."""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np

from sweep.errors import InputError, suggest
from sweep.tables import numerals
from sweep.tables.headers import fold
from sweep.tables.numerals import Cell, readings
from sweep.tables.sheets import text_of
from sweep.tables.units import convert, is_unit, same_units

_SAMPLE = 1_000  # cells of a column that are looked at for its decimal mark
COUNTERPARTS = {"ft": "m", "inch": "mm"}
"""The units that a title can give, and what they stand for: "in feet" is not said of a plate's thickness."""
_IN_FULL = 20  # faults that get a line each; the others are listed by row


@dataclass(frozen=True)
class Column:
    heading: str  # as in the file, without its units
    units: str | None
    letter: str
    cells: tuple[Cell, ...]
    # The rest serves the first reading of a file, and is not stored.
    path: tuple[str, ...] = ()  # the words over it, from the top: a group's, its own, a remark in brackets
    inherited: bool = False  # its units are those of a heading over several columns
    titled: str | None = None  # the units that a title gives, which serve only where their like is wanted
    note: str = ""  # how its cells were read, for a user who reads the column

    @property
    def names(self) -> list[str]:
        """What else it may be called: each run of the words over it, the longest first."""
        ends = itertools.combinations(range(len(self.path) + 1), 2)
        return [" ".join(self.path[a:b]) for a, b in sorted(ends, key=lambda end: (end[0] - end[1], -end[0]))]


@dataclass(frozen=True)
class Skipped:
    """A row that is no part of the table."""

    row: int
    kind: Literal["title", "heading", "total", "note"]
    text: str


@dataclass(frozen=True)
class Fault:
    """A cell that cannot be used. `row` is as a spreadsheet numbers it."""

    row: int
    label: str
    column: str
    letter: str
    cell: str
    message: str

    @property
    def place(self) -> str:
        return f"row {self.row}, column {self.letter}" + (f" ({self.column})" if self.column else "")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Columns are asked for by name, in any case, and only those asked for need be complete."""

    file: str
    rows: tuple[int, ...]  # as a spreadsheet numbers them
    contents: tuple[Column, ...]
    delimiter: str | None = None
    notes: tuple[str, ...] = ()  # what was guessed, skipped or converted
    # The rest is not stored.
    lenient: bool = False  # an unknown unit is taken for the wanted one, as it was when a cube was stored
    skipped: tuple[Skipped, ...] = ()
    groups: tuple[str, ...] = ()  # the heading over each row, or ""

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return f"<Table {self.file!r}: {len(self):,} rows>"

    def __contains__(self, column: str) -> bool:
        return bool(self.matches(column))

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
        """A column of floats, converted to `units`. `default` stands in for empty cells, unconverted."""
        values, faults = self.read(column, units=units, default=default)
        if faults:
            raise refusal(self, faults)
        return values

    def read(
        self, column: str, *, units: str | None = None, default: float | None = None
    ) -> tuple[np.ndarray, list[Fault]]:
        """As `numbers`, but a cell that cannot be read gives NaN and a fault.

        Stored studies' digests rest on which cells read as numbers here. New forms belong in the reader.
        """
        found = self.column(column)
        values, problems = self._as_written(found)
        given = self.units_to_convert(column, units)
        if given is not None and self.lenient and not is_unit(given):
            self.conversions[found.heading] = (
                f"{found.heading} is taken as {units}: {given!r} is no known unit."
            )
        elif given is not None and units is not None:
            try:
                values = convert(values, given, units)
            except InputError as error:
                raise self.error(
                    f"the header gives {given!r}, but {units!r} is wanted, and {error.message}. Correct the "
                    f"header, or give the column in {units}.",
                    column=column,
                ) from None
            self.conversions[found.heading] = f"{found.heading} is converted from {given} to {_shown(units)}."
        if default is not None:
            empty = [row for row in problems if found.cells[row] == ""]
            values[empty] = default
            problems = {row: problem for row, problem in problems.items() if found.cells[row] != ""}
        return values, [self.fault(row, column, problem) for row, problem in sorted(problems.items())]

    def units_to_convert(self, column: str, wanted: str | None) -> str | None:
        """The column's units, if they are not those wanted."""
        found = self.column(column)
        if wanted is not None and found.units is None and found.titled is not None:
            return found.titled if same_units(wanted, COUNTERPARTS[found.titled]) else None
        if wanted is None or found.units is None or same_units(found.units, wanted):
            return None
        # "Dimensions (ft)" over the block coefficient too does not make that a length.
        return None if found.inherited and same_units(wanted, "1") and found.units != "%" else found.units

    @functools.cached_property
    def conversions(self) -> dict[str, str]:
        """A sentence for each column that has been converted so far."""
        return {}

    def _as_written(self, found: Column) -> tuple[np.ndarray, dict[int, str]]:
        """The values, and what is wrong in each row that has none."""
        mark = self._mark(list(map(readings, found.cells[:_SAMPLE])))
        if mark and (quick := numerals.ungrouped(found.cells, mark)):
            return np.array(quick), {}
        distinct = {cell: readings(cell) for cell in found.cells}
        read = [distinct[cell] for cell in found.cells]
        values = np.array([next(iter(reading.values()), math.nan) for reading in read])
        in_percent = found.units is not None and same_units(found.units, "%")
        problems = {}
        for row, (cell, reading) in enumerate(zip(found.cells, read, strict=True)):
            if not reading:
                problem = f"{str(cell)[:60]!r} is not a number" if cell else "the value is missing"
                problems[row] = f"{problem}. Enter a plain number."
            elif in_percent and str(cell).endswith("%"):
                problems[row] = f"{cell} is under a header in % already. Drop one of them."
        if doubtful := [row for row, reading in enumerate(read) if numerals.is_ambiguous(reading)]:
            # Thousands are never believed on the word of the delimiter alone.
            proven = numerals.marks_shown(read) or self._decimal_marks
            mark, typical = self._mark(read), numerals.typical_size(filter(None, read)) if proven else 0
            for row in doubtful:
                values[row] = value = numerals.settle(read[row], mark, typical)
                if value is None:
                    small, large = sorted(read[row].values(), key=abs)
                    problems[row] = (
                        f"{found.cells[row]} could be {large:g} or {small:g}. Write {large:g} for the first, "
                        "or add a 0 to the decimals for the second; or save the table as xlsx."
                    )
        values[list(problems)] = math.nan
        return values, problems

    def _mark(self, read: list[dict[str, float]]) -> str | None:
        return numerals.decimal_mark(numerals.marks_shown(read), self._decimal_marks, self.delimiter)

    def labels(self, column: str, *, unique: bool = False, default: str | None = None) -> list[str]:
        """A column as text, so that 007 stays 007. `default` stands in for empty cells."""
        labels = [text_of(cell) or default or "" for cell in self.column(column).cells]
        faults = self.label_faults(column, labels, unique=unique)
        if faults := [fault for fault in faults if default is None or fault.cell]:
            raise refusal(self, faults)
        return labels

    def label_faults(
        self, column: str, labels: Sequence[str], *, unique: bool, ignored: Container[int] = ()
    ) -> list[Fault]:
        """The labels that are missing or repeated, but for those of the rows `ignored`."""
        seen: dict[str, int] = {}
        faults = []
        for row, label in enumerate(labels):
            if not label:
                faults.append(self.fault(row, column, "the label is missing. Enter one, or delete the row."))
            elif unique and self.rows[row] not in ignored and seen.setdefault(label, row) != row:
                message = f"the label {label[:60]!r} repeats row {self.rows[seen[label]]}. Make them differ."
                faults.append(self.fault(row, column, message))
        return faults

    def fault(self, row: int, column: str, message: str) -> Fault:
        """`row` is an index into the columns, from 0."""
        found, label = self.column(column), text_of(self.contents[0].cells[row])
        return Fault(self.rows[row], label, found.heading, found.letter, text_of(found.cells[row]), message)

    def error(self, message: str, row: int | None = None, column: str | None = None) -> InputError:
        """An error that names the file, and the place. `row` is an index into the columns, from 0."""
        place = [] if row is None else [f"row {self.rows[row]}"]
        if column is not None:
            found = self.column(column)
            place.append(f"column {found.letter}" + (f" ({found.heading})" if found.heading else ""))
        return InputError(message, self.file, ", ".join(place) or None)

    def to_document(self) -> dict[str, Any]:
        """The table as JSON-safe data, for `from_document`."""
        columns = [
            {"heading": c.heading, "letter": c.letter, "cells": list(c.cells)}
            | ({"units": c.units} if c.units else {})
            for c in self.contents
        ]
        document = {"file": Path(self.file).name, "rows": list(self.rows), "columns": columns}
        optional = {"delimiter": self.delimiter, "notes": list(self.notes)}
        return document | {key: value for key, value in optional.items() if value}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> Table:
        contents = [
            Column(c["heading"], c.get("units"), c["letter"], tuple(c["cells"])) for c in document["columns"]
        ]
        rows, notes = tuple(document["rows"]), tuple(document.get("notes", ()))
        return cls(document["file"], rows, tuple(contents), document.get("delimiter"), notes, lenient=True)

    def matches(self, name: str) -> list[Column]:
        """The columns that a name could mean."""
        exact = [column for column in self.contents if column.heading == name]
        return exact or self._folded.get(fold(name), [])

    @functools.cached_property
    def _folded(self) -> dict[str, list[Column]]:
        found: dict[str, list[Column]] = {}
        for column in self.contents:
            found.setdefault(fold(column.heading), []).append(column)
        others: dict[str, list[Column]] = {}
        for column in self.contents:
            for name in dict.fromkeys(map(fold, column.names)):
                others.setdefault(name, []).append(column)
        return others | found

    def column(self, name: str) -> Column:
        found = self.matches(name)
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


def refusal(table: Table, faults: Sequence[Fault], remedy: str = "") -> InputError:
    """One error that reports every fault."""
    (first, *others), ending = sorted(faults, key=lambda fault: fault.row), f" {remedy}".rstrip()
    if not others:
        return InputError(first.message + ending, table.file, first.place)
    rows = len({fault.row for fault in faults})
    head = f"{rows:,} of {len(table):,} rows cannot be used.{ending}"
    return InputError("\n  ".join([head, *listed(faults)]), table.file)


def listed(faults: Sequence[Fault]) -> list[str]:
    """A line for each of the first faults, and for the rest a line of row numbers for each column."""
    ordered = sorted(faults, key=lambda fault: fault.row)
    rest: dict[str, list[str]] = {}
    for fault in ordered[_IN_FULL:]:
        rest.setdefault(fault.place.partition(", ")[2], []).append(str(fault.row))
    lines = [f"{fault.place}: {fault.message}" for fault in ordered[:_IN_FULL]]
    return lines + [f"{place}, {len(rows):,} more in rows {', '.join(rows)}" for place, rows in rest.items()]


def _shown(units: str) -> str:
    return "a plain number" if same_units(units, "1") else units
