"""Columns whose cells carry units, or are dates, made plain numbers when a file is first read."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from sweep.tables.cells import DASHES, Measured, apart, as_years, value_of
from sweep.tables.headers import fold
from sweep.tables.numerals import Cell
from sweep.tables.sheets import text_of
from sweep.tables.table import COUNTERPARTS, Column, Table
from sweep.tables.units import convert, convertible, is_unit, same_units

_DATED = re.compile(
    r"((built?|blt|year|yr|month|date|of|in|yob|yoc|delivered|delivery|keel|laid|laying|launch|launched"
    r"|completed|completion|construction|constructed|last|survey|surveyed|baujahr|gebaut|bouwjaar|byggeår"
    r"|année|año|anno|de|construcción|год|постройки|建造|建造年|竣工)(_|$))+"
)
_MENTION = re.compile(r"\b(?:in|units?:) ([^\s,;.)]+)|[(\[]([^\d\s)\]][^)\]]*)[)\]]", re.IGNORECASE)
_GENERAL = re.compile(r"_(all|dimensions?|particulars|measurements|scantlings|units?)_")
_PAST = re.compile(r"_(converted|originally|formerly|from|except)_")
_SAMPLE = 200  # cells that tell a column of numbers from one of words


def as_numbers(table: Table) -> Table:
    """The first column is left as it reads, since it gives the labels."""
    first, *others = table.contents
    if any(isinstance(cell, Measured) for cell in first.cells):
        first = plain_column(table, first)
    return replace(table, contents=(first, *(plain_column(table, column) for column in others)))


def with_titled_units(table: Table) -> Table:
    """Heed "All dimensions in feet" in a title or a note. Any other mention of units gets a warning."""
    for one in table.skipped:
        said = [units for match in _MENTION.findall(one.text) for units in match if units and is_unit(units)]
        said = [units for units in said if not any(same_units(units, u) for u in ("", "year"))]
        foreign = [units for units in said if not any(same_units(units, u) for u in ("m", "mm"))]
        if not foreign:
            continue
        titled = next((units for units in COUNTERPARTS if same_units(units, foreign[0])), None)
        words = f"_{fold(one.text)}_"
        named = [c for c in table.contents if re.search(f"_{re.escape(fold(c.heading))}s?_", words)]
        general = _GENERAL.search(words)
        if (
            titled
            and len(said) == 1
            and one.kind != "heading"
            and not _PAST.search(words)
            and (general or named)
        ):
            chosen = table.contents if general else named
            contents = (
                replace(c, titled=titled) if any(c is d for d in chosen) else c for c in table.contents
            )
            table = replace(table, contents=tuple(contents))
        else:
            note = f"row {one.row} speaks of {foreign[0]}, but only the units in a column's header are read."
            table = replace(table, notes=(*table.notes, note))
    return table


def plain_column(table: Table, column: Column) -> Column:
    dated = bool(_DATED.fullmatch(fold(column.heading))) and same_units(column.units or "year", "year")
    if years := as_years(column.cells, dated):
        note = f"{column.heading} holds dates, of which the years are taken."
        # With a unit, a length that a spreadsheet has turned into a date is refused.
        units = column.units if dated else "year"
        return replace(column, cells=tuple(years), units=units, inherited=False, note=note)
    parts = {cell: apart(cell) for cell in set(column.cells) if isinstance(cell, str)}
    split = [parts[cell] if isinstance(cell, str) else apart(cell) for cell in column.cells]
    if any(units for _, units in split):
        column = _without_units(table, column, split)
    elif any(number != cell for cell, (number, _) in parts.items()):
        column = replace(column, cells=tuple(number for number, _ in split))
    if any(dash in parts for dash in DASHES):
        sample = [cell for cell in column.cells if cell not in ("", *DASHES)][:_SAMPLE]
        if all(value_of(cell) is not None for cell in sample):
            column = replace(column, cells=tuple("" if cell in DASHES else cell for cell in column.cells))
    return column


def _without_units(table: Table, column: Column, split: list[tuple[Cell, str | None]]) -> Column:
    """One unit for the column. Cells whose unit cannot be settled stay text, which is refused if read."""
    counts = Counter(units for _, units in split if units)
    bare = sum(units is None and value_of(number) is not None for number, units in split)
    headed = None if column.inherited and not bare else column.units
    units = headed or counts.most_common(1)[0][0]
    in_text = tuple(f"{text_of(number)} {unit}" if unit else number for number, unit in split)
    words = sum(number != "" and value_of(number) is None for number, _ in split)
    if headed and not bare and not any(same_units(unit, headed) for unit in counts):
        return replace(column, cells=in_text)  # the heading says one thing, and every cell another
    if words > counts.total() + bare:  # names, one of which looks like a measure
        return replace(column, cells=tuple(float(c) if isinstance(c, Measured) else c for c in column.cells))
    # Nothing says that a bare 182 among feet is in feet.
    formatted = sum(isinstance(cell, Measured) for cell in column.cells)
    if bare and not headed and (len(counts) > 1 or (formatted < bare and units not in ("m", "mm"))):
        return replace(column, cells=in_text)
    cells = [number for number, _ in split]
    others = [unit for unit in counts if not same_units(unit, units)]
    if others:
        alone = replace(column, cells=tuple(cells), units=None)
        values, _ = replace(table, contents=(alone,)).read(column.heading)
        for row, (_, unit) in enumerate(split):
            if unit in others:
                sound = convertible(unit, units) and not np.isnan(values[row])
                cells[row] = float(convert(values[row : row + 1], unit, units)[0]) if sound else in_text[row]
    note = f"cells of {column.heading} in {' or '.join(others)} are converted to {units}." if others else ""
    return replace(column, cells=tuple(cells), units=units, inherited=False, note=note)
