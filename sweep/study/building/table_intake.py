"""Fitting a table that has just been read to its study: columns converted, and bad rows reported or left out.

It is done once, and the document holds the result. So a stored study means for ever what it meant when run.
"""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from sweep.errors import InputError
from sweep.study.building.assembly import _declared, _expressions
from sweep.study.building.grid import bounds, is_word, names_by_spelling
from sweep.study.building.table_units import Uses
from sweep.study.reading.tables import Arrival
from sweep.tables.cleaning import Wanted, clean, refusal
from sweep.tables.headers import fold
from sweep.tables.reader import Column, Table
from sweep.tables.units import is_unit, same_units

# Formulas take these for granted. A column that stays in any other unit gets a note.
_CUSTOMARY = (
    "m",
    "mm",
    "m2",
    "m3",
    "m4",
    "MPa",
    "MN",
    "MN m",
    "t",
    "year",
    "s",
    "mm/year",
    "knots",
    "deg",
    "1",
    "%",
)
_SKIP = 'To leave such rows out, add bad_rows = "skip" to the axis.'


def take_in(
    document: dict[str, Any], arrivals: Sequence[Arrival], own: Mapping[str, Callable[..., Any]] | None
) -> None:
    """Change the tables in a checked document, and log what was done to them."""
    if not arrivals:
        return
    declared, expressions = _declared(document), _expressions(document)
    wanted = {name for expression in expressions.values() for name in expression.names} | declared.keys()
    wanted = (wanted | set(document.get("analysis", {}).get("keep", ()))) - document.get(
        "variables", {}
    ).keys()
    read = [_columns_read(arrival.table, wanted, declared) if arrival.axes else {} for arrival in arrivals]
    headed = {name: column.units or column.titled for columns in read for name, column in columns.items()}
    uses = None
    if any(units and "units" not in declared.get(name, {}) for name, units in headed.items()):
        uses = Uses(document, expressions, headed, lambda name: (own or {}).get(name) or _ship_function(name))
    for arrival, columns in zip(arrivals, read, strict=True):
        table = _fitted(arrival, columns, declared, uses)
        for note in table.notes:
            logging.getLogger("sweep").warning("%s: %s", table.file, note)
        written = table.to_document()
        if arrival.name is not None:
            document["tables"][arrival.name] = written
        for axis in arrival.axes:
            document["axes"][axis]["table"] = written


def _ship_function(name: str) -> Callable[..., Any] | None:
    from sweep.ship.registry import functions

    return functions().get(name)


def _columns_read(table: Table, wanted: set[str], declared: Mapping[str, Any]) -> dict[str, Column]:
    """The columns of numbers, by the study's name. The grid reports those whose name is in doubt."""
    spellings = names_by_spelling(wanted)
    found: dict[str, Column] = {}
    for column in table.contents:
        names = [column.heading] if column.heading in wanted else spellings.get(fold(column.heading), [])
        if len(names) == 1 and not is_word(declared.get(names[0], {}).get("value")):
            found.setdefault(names[0], column)
    for name in sorted(wanted - found.keys()):
        rivals = [c.heading for c in table.matches(name) if fold(c.heading).startswith(f"{fold(name)}_")]
        if len(rivals) > 1 and not any(fold(rival) in spellings for rival in rivals):
            raise table.error(
                f"{name} could be {rivals[0]!r} or {rivals[1]!r}. Choose on the axis, as "
                f'columns = {{ {name} = "{rivals[0]}" }}.'
            )
    return found


def _fitted(
    arrival: Arrival, columns: Mapping[str, Column], declared: Mapping[str, Any], uses: Uses | None
) -> Table:
    table, shared = arrival.table, arrival.name is not None
    section = _section_units(table)
    wanted = {
        table.column(name).heading: Wanted(units, math.nan)
        for name, units in section.items()
        if table.units_to_convert(name, units)
    }
    notes = []
    for name, column in columns.items():
        entry = declared.get(name, {})
        units = entry.get("units") or section.get(fold(name))
        if (column.units or column.titled) and not units and uses:
            try:
                units = uses.wanted(name)
            except InputError as error:
                raise table.error(error.message, column=column.heading) from None
        if not units and (given := column.units or column.titled) and _is_foreign(given):
            notes.append(
                f"{column.heading} stays in {given}, as the study gives {name} no units. To have it "
                "converted, give them under [parameters]."
            )
        default = entry.get("value") if shared and not isinstance(entry.get("value"), str) else None
        wanted[column.heading] = Wanted(units, default, *bounds(entry))
    done = clean(table, wanted, labelled=bool(arrival.axes))
    if done.faults and not (arrival.skip_bad_rows and len(done.table)):
        raise refusal(table, done.faults, "" if shared or arrival.skip_bad_rows else _SKIP)
    return replace(done.table, notes=(*done.table.notes, *notes))


def _is_foreign(units: str) -> bool:
    return is_unit(units) and not any(same_units(units, customary) for customary in _CUSTOMARY)


def _section_units(table: Table) -> dict[str, str]:
    """The units of the columns of a midship section, if the table is one."""
    if not all(name in table for name in ("z", "count", "plate_thickness")):
        return {}
    from sweep.ship.sections.table import UNITS

    return {name: units for name, units in UNITS.items() if len(table.matches(name)) == 1}
