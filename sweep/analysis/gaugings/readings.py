"""Thickness measurements, as wastage by age."""

import os
from dataclasses import dataclass

import numpy as np

from sweep.tables.reader import Table, read_table
from sweep.tables.units import same_units

_OLDEST = 100  # years; more than this is a date, or months
_FEWEST = 5
_HEADINGS = {
    "age": ("age", "ship_age", "years"),
    "wastage": ("wastage", "loss", "thickness_loss"),
    "thickness": ("thickness", "gauged", "measured", "gauged_thickness", "measured_thickness"),
    "original": ("original", "as_built", "original_thickness", "as_built_thickness"),
}


@dataclass(frozen=True, eq=False)
class Gaugings:
    age: np.ndarray
    wastage: np.ndarray  # a little below zero where a plate was rolled thick
    units: str | None


def read_gaugings(path: str | os.PathLike[str]) -> Gaugings:
    """A table with `age`, and either `wastage` or both `thickness` and `original`."""
    table = read_table(path)
    age, lost, left, built = (_heading(table, role) for role in _HEADINGS)
    if age is None or not (lost or (left and built)):
        raise table.error(
            "gaugings need a column 'age', and either 'wastage' or both 'thickness' and 'original'. "
            f"The columns here are: {', '.join(table.columns)[:300]}."
        )
    ages = table.numbers(age, units="year")
    _check(table, age, (ages >= 0) & (ages <= _OLDEST), f"give the ship's age in years, from 0 to {_OLDEST}.")
    if left and built:
        units = table.units.get(left) or table.units.get(built)
        thickness, original = table.numbers(left, units=units), table.numbers(built, units=units)
        _check(table, built, np.isfinite(original) & (original > 0), "give a finite thickness above zero.")
        _check(table, left, thickness >= 0, "a thickness cannot be negative.")
        _check(table, left, thickness <= 1.25 * original, "this is over 25% above the original. Check both.")
        wastage = original - thickness
    else:
        assert lost is not None
        units, wastage = table.units.get(lost), table.numbers(lost)
        _check(table, lost, np.isfinite(wastage), "the wastage must be finite.")
        if (units and same_units(units, "%")) or any(cell.endswith("%") for cell in table.labels(lost)):
            raise table.error("give wastage as a thickness, such as mm, not in per cent.", column=lost)
    if len(ages) < _FEWEST or len(np.unique(ages[ages > 0])) < 2:
        raise table.error(f"a fit needs at least {_FEWEST} gaugings, from two or more ages above zero.")
    if wastage[ages > 0].mean() <= 0:
        raise table.error("on average no thickness is lost. Give wastage as a positive number.")
    return Gaugings(ages, wastage, units)


def _heading(table: Table, role: str) -> str | None:
    found = [name for name in _HEADINGS[role] if name in table]
    if len(found) > 1:
        raise table.error(f"the columns {found[0]!r} and {found[1]!r} both give the {role}. Rename one.")
    return found[0] if found else None


def _check(table: Table, column: str, valid: np.ndarray, message: str) -> None:
    if not valid.all():
        raise table.error(message, int(np.argmin(valid)), column)
