"""From a table as it was read to the one wanted: its columns named and converted, and its bad rows out."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.errors import InputError, suggest
from sweep.tables.cells import DASHES, NO_VALUE
from sweep.tables.columns import plain_column
from sweep.tables.headers import fold, split_units
from sweep.tables.numerals import Cell
from sweep.tables.table import Column, Fault, Table, listed
from sweep.tables.table import refusal as refusal
from sweep.tables.units import same_units

_MAPPING_KEYS = ("heading", "units")


@dataclass(frozen=True)
class Wanted:
    """A column of numbers. `default` stands in for a cell that is empty or says N/A."""

    units: str | None = None
    default: float | None = None
    low: float = -math.inf
    high: float = math.inf


@dataclass(frozen=True)
class Cleaned:
    table: Table  # the rows without a fault
    faults: list[Fault]


def arrange(table: Table, columns: Mapping[str, Any] | None = None, label: str | None = None) -> Table:
    """The table with columns renamed or given units, and the column `label` first.

    `columns` holds, for each new name, a heading or else a dict with `heading`, `units` or both.
    """
    labels = _find(table, label) if label else table.contents[0]
    renamed: dict[str, list[Column]] = {}
    for name, entry in (columns or {}).items():
        heading, units = _mapping(name, entry)
        found = _find(table, heading, units)
        if units is None and heading not in table:
            units = split_units(heading)[1]  # as in "B (ft)"
        new = replace(found, heading=name, path=(), units=units or found.units)
        new = replace(new, inherited=False) if units else new
        renamed.setdefault(found.letter, []).append(new if found is labels else plain_column(table, new))
    names = {fold(name) for name in columns or ()}
    contents = []
    for column in sorted(table.contents, key=lambda column: column is not labels):
        if column.letter in renamed:
            contents += renamed[column.letter]
        elif fold(column.heading) in names:  # another column takes its name
            contents.append(replace(column, heading=f"column {column.letter}", path=()))
        else:
            freed = column is table.contents[0] and column is not labels
            contents.append(plain_column(table, column) if freed else column)
    return replace(table, contents=tuple(contents))


def _mapping(name: str, entry: Any) -> tuple[str, str | None]:
    entry = {"heading": entry} if isinstance(entry, str) else entry
    key = f"columns.{name}"
    if not isinstance(entry, Mapping) or not all(isinstance(value, str) for value in entry.values()):
        raise InputError('this must be a heading, as "Lpp", or { heading = "Lpp", units = "ft" }.', key=key)
    for word in entry.keys() - _MAPPING_KEYS:
        raise InputError(f"unknown key {word!r}.{suggest(word, _MAPPING_KEYS)}", key=key)
    return entry.get("heading", name), entry.get("units")


def _find(table: Table, heading: str, units: str | None = None) -> Column:
    """A column by its heading, with or without its units, which tell `Length (ft)` from `Length (m)`."""
    name, given = (heading, None) if heading in table else split_units(heading)
    found = table.matches(name)
    alike = [
        column
        for column in found
        if (given or units) and same_units(column.units or "", given or units or "")
    ]
    if len(found) > 1 and len(alike) == 1:
        return alike[0]
    return table.column(name if found else heading)


def clean(
    table: Table, wanted: Mapping[str, Wanted], *, faults: Iterable[Fault] = (), labelled: bool = True
) -> Cleaned:
    """Read the wanted columns, convert them, and leave out each row that has a fault, one of `faults` too.

    If the table is `labelled`, a first cell that is empty, or repeats that of a sound row, is a fault.
    """
    found, notes = list(faults), list(table.notes)
    numbers: dict[int, Column] = {}  # by the id of the column as it was
    changed = set()
    for name, want in wanted.items():
        column = table.column(name)
        values, unread = table.read(name, units=want.units)
        lacking = {fault.row for fault in unread if want.default is not None and is_blank(fault.cell)}
        found += [fault for fault in unread if fault.row not in lacking]
        found += _outside(table, name, values, want)
        converted = table.units_to_convert(name, want.units) is not None
        notes += filter(None, (column.note, table.conversions[column.heading] if converted else ""))
        units = want.units if converted or (column.inherited and want.units) else column.units
        numbers[id(column)] = replace(column, units=units, cells=tuple(map(_cell, values.tolist())), note="")
        if units != column.units or any(fault.cell for fault in unread):
            changed.add(id(column))
    if labelled:
        first = replace(table, contents=table.contents[:1])
        heading, bad = table.contents[0].heading, {fault.row for fault in found}
        found += first.label_faults(heading, first.labels(heading, default=""), unique=True, ignored=bad)
    found.sort(key=lambda fault: fault.row)
    bad = {fault.row for fault in found}
    kept = [index for index, row in enumerate(table.rows) if row not in bad]
    if found:
        notes.append("\n  ".join([f"{len(bad):,} of {len(table):,} rows are left out.", *listed(found)]))
    # Rows left out or cells rewritten may have settled a decimal mark, so then all numbers are kept as read.
    if found or changed:
        changed |= numbers.keys() - {id(table.contents[0])}
    contents = (numbers[id(column)] if id(column) in changed else column for column in table.contents)
    cleaned = replace(
        table,
        rows=tuple(table.rows[index] for index in kept),
        contents=tuple(replace(c, cells=tuple(c.cells[index] for index in kept)) for c in contents),
        groups=tuple(table.groups[index] for index in kept) if table.groups else (),
        notes=tuple(notes),
    )
    return Cleaned(cleaned, found)


def _outside(table: Table, name: str, values: np.ndarray, want: Wanted) -> list[Fault]:
    faults = []
    for row in np.flatnonzero((values < want.low) | (values > want.high)).tolist():
        side = (
            f"below its min of {want.low:g}" if values[row] < want.low else f"above its max of {want.high:g}"
        )
        faults.append(
            table.fault(row, name, f"{name} = {values[row]:.15g} is {side}. Check it, and its units.")
        )
    return faults


def is_blank(text: str) -> bool:
    """Whether a cell is empty, or says N/A in some way."""
    return not text or text in DASHES or fold(text) in NO_VALUE


def _cell(value: float) -> Cell:
    return "" if math.isnan(value) else value if math.isfinite(value) else str(value)
