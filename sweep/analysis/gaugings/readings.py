"""Thickness measurements, as wastage by age and place."""

from __future__ import annotations

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from sweep.analysis.gaugings.form import EXPECTED, Form, headings_over, stated_age
from sweep.errors import InputError
from sweep.tables.cells import value_of
from sweep.tables.cleaning import is_blank
from sweep.tables.headers import fold
from sweep.tables.reader import Table, read_table
from sweep.tables.table import Fault, refusal
from sweep.tables.units import convert, convertible, same_units

if TYPE_CHECKING:
    import pandas as pd

FEWEST = 5
"""Gaugings that a group needs for a fit."""
FEW = 0.1
"""The share of readings that can be slips. More than this are a fault of the table, or a population."""
_OLDEST = 100  # years; more than this is a date, or months
_THICKEST, _THINNEST = 1.25, 0.5  # of the original; class has steel renewed long before half of it is gone
_SLIPPED = 0.2  # of the original; a slipped decimal point gives a tenth. Above it, the scatter decides
_THIN = "this is under half of the original. If it is right, the plate needs renewal now."
_HEADINGS = "headings"  # the name under which group headings count as a column


@dataclass(frozen=True)
class Outlier:
    """A reading that is left out. `wastage` is None if the cell gave none."""

    row: int
    column: str
    wastage: float | None
    reason: str


@dataclass(frozen=True, eq=False)
class Gaugings:
    """One entry for each reading."""

    age: np.ndarray
    wastage: np.ndarray  # a little below zero where a plate was rolled thick
    index: np.ndarray  # of its row in the table
    column: np.ndarray  # its heading
    units: str | None
    millimetre: float = 1.0  # in those units

    def __len__(self) -> int:
        return len(self.age)

    def where(self, chosen: np.ndarray) -> Gaugings:
        parts = {name: getattr(self, name)[chosen] for name in ("age", "wastage", "index", "column")}
        return replace(self, **parts)


@dataclass(frozen=True, eq=False)
class Survey:
    form: Form
    gaugings: Gaugings
    words: dict[str, list[str]]  # the columns that could group the rows
    outliers: list[Outlier]
    notes: list[str]

    def groups(self, by: str | Sequence[str] | None) -> tuple[list[str], np.ndarray]:
        """The columns that group the readings, and each one's group."""
        table, index = self.form.table, self.gaugings.index
        names = [by] if isinstance(by, str) and by in table else by.split(",") if isinstance(by, str) else by
        if names is None:
            candidates = [name for name in (*self.form.places(), _HEADINGS) if name in self.words]
            names = [name for name in candidates if _can_group(np.array(self.words[name])[index])][:1]
        elif list(names) == ["none"] and "none" not in table:
            names = []
        names = [name if name == _HEADINGS else table.column(name.strip()).heading for name in names]
        labels = [self.words.get(name) or _spelt_alike(table.labels(name, default="")) for name in names]
        joined = [", ".join(filter(None, parts)) or "unnamed" for parts in zip(*labels, strict=True)]
        return names, np.array(joined or ["all"] * len(table))[index]


def read_survey(
    source: str | os.PathLike[str] | pd.DataFrame, age: float | None, for_curves: bool = True
) -> Survey:
    """A table with wastage, or with original and gauged thicknesses, in any number of columns.

    A section is updated by any number of readings, but `for_curves` there must be enough to fit one.
    """
    written = read_table(source, expected=EXPECTED, log=False)
    form = Form.of(written)
    table, notes = form.table, list(written.notes)
    by_thickness = bool(form.thickness and form.original)
    if not (by_thickness or form.wastage):
        raise table.error(
            "gaugings need a column 'age', and either 'wastage' or both 'thickness' and 'original'. "
            f"The columns here are: {', '.join(table.columns)[:300]}."
        )
    columns = form.thickness if by_thickness else _wastage_columns(form)
    given = [table.column(name).units for name in (*columns, *form.original * by_thickness)]
    units = next(filter(None, given), None)
    if units and not convertible(units, "mm"):
        raise table.error(
            f"{units!r} is not a unit of thickness. Give the readings in mm.", column=columns[0]
        )
    cells = _Cells(table, units)
    found = [cells.lost(name, form.original_for(name) if by_thickness else None) for name in columns]
    wastage = np.array(found).T
    index, place = np.nonzero(~np.isnan(wastage))
    ages = _ages(form, written, age, np.unique(index), notes)
    cells.refuse(len(index), FEWEST if for_curves else 1)
    millimetre = float(convert(np.ones(1), "mm", units or "mm")[0])
    data = Gaugings(ages[index], wastage[index, place], index, np.array(columns)[place], units, millimetre)
    alike = for_curves and form.age and np.ptp(data.age) == 0 == np.ptp(data.wastage)
    if alike or not (data.age > 0).any():
        raise table.error("a fit needs gaugings that differ, or two or more ages above zero.")
    notes += [f"Row {fault.row}, {fault.column}: {fault.message}" for fault in cells.wasted]
    if len(columns) > 1:
        notes.append(f"Readings are taken from {len(columns)} columns: {'; '.join(columns)}.")
    known = (table.contents[0].heading, *form.places(), *(form.years() or ()))
    numeric = [n for n in form.others if n not in known and all(map(_is_numeric, table.column(n).cells))]
    if numeric := [name for name in numeric if any(table.column(name).cells)]:
        notes.append(f"These columns of numbers are not read: {', '.join(numeric)}.")
    words = {name: _spelt_alike(table.labels(name, default="")) for name in form.others}
    for name in form.places():  # a place is often written only where it changes
        filled = list(words[name])
        for row in range(1, len(filled)):
            filled[row] = filled[row] or filled[row - 1]
        if any(filled[row] != words[name][row] for row in index):
            notes.append(f"An empty cell under {name} is taken to repeat the one above.")
        words[name] = filled
    words[_HEADINGS] = _spelt_alike(headings_over(written))
    outliers = [Outlier(fault.row, fault.column, lost, fault.message) for fault, lost in cells.left_out]
    return Survey(form, data, words, outliers, notes)


class _Cells:
    """Reads columns of readings, and keeps what was wrong with them."""

    def __init__(self, table: Table, units: str | None) -> None:
        self._table, self._units = table, units
        self._faults: list[Fault] = []
        self._blank: list[Fault] = []
        self._impossible: list[Fault] = []
        self.wasted: list[Fault] = []  # kept, since to leave out the worst plates would understate wastage
        self.left_out: list[tuple[Fault, float | None]] = []

    def lost(self, name: str, original: str | None) -> np.ndarray:
        """The wastage in each row, or NaN."""
        values, unread = self._table.read(name, units=self._units)
        for fault in unread:
            if is_blank(fault.cell):
                self._blank.append(replace(fault, message="the reading is missing."))
            elif any(letter.isdigit() for letter in fault.cell):
                self._faults.append(fault)
            else:  # "renewed", "no access"
                self.left_out.append((replace(fault, message=f"{fault.cell[:40]!r} is no reading."), None))
        self._faults += self._each(name, np.isinf(values), "the reading must be finite.")
        if original is None:
            return values
        built, unread = self._table.read(original, units=self._units)
        gauged = {self._table.rows[row] for row in np.flatnonzero(values > 0)}
        self._faults += [fault for fault in unread if fault.row in gauged]
        unsound = (values > 0) & ((built <= 0) | np.isinf(built))
        self._faults += self._each(original, unsound, "give a finite thickness above zero.")
        self._faults += self._each(name, values < 0, "a thickness cannot be negative.")
        lost = built - values
        self.left_out += [
            (fault, None) for fault in self._each(name, values == 0, "0 is taken as not gauged.")
        ]
        thick, thin = values > _THICKEST * built, (values > 0) & (values < _THINNEST * built)
        slipped = thin & (values < _SLIPPED * built)
        self.wasted += self._each(name, thin & ~slipped, _THIN)
        self._impossible += self._each(name, thin & ~slipped, _THIN)
        for rows, message in (
            (thick, "this is over 25% above the original. Check both."),
            (slipped, _THIN),
        ):
            faults = self._each(name, rows, message)
            self._impossible += faults
            self.left_out += zip(faults, lost[rows].tolist(), strict=True)
        return np.where((values == 0) | thick | slipped, math.nan, lost)

    def _each(self, name: str, rows: np.ndarray, message: str) -> list[Fault]:
        return [self._table.fault(row, name, message) for row in np.flatnonzero(rows).tolist()]

    def refuse(self, count: int, fewest: int) -> None:
        """Raise what stands in the way of using `count` readings."""
        if self._faults:
            raise refusal(self._table, list(dict.fromkeys(self._faults)))
        if len(self._impossible) > max(1, FEW * count):
            raise refusal(self._table, self._impossible, "Check the units, and which column is which.")
        if count < fewest:
            needed = f"a fit needs at least {fewest} gauging{'s' * (fewest > 1)}, and there are {count}."
            lacking = [fault for fault, _ in self.left_out] or self._blank
            raise refusal(self._table, lacking, needed.capitalize()) if lacking else self._table.error(needed)


def _wastage_columns(form: Form) -> list[str]:
    """Those in per cent, and means, repeat the others."""
    table = form.table
    lengths = [
        name
        for name in form.wastage
        if not same_units(table.column(name).units or "", "%")
        and not any(cell.endswith("%") for cell in table.labels(name, default=""))
    ]
    if not lengths:
        raise table.error("give wastage as a thickness, such as mm, not in per cent.", column=form.wastage[0])
    return [name for name in lengths if not {"mean", "average"} & set(fold(name).split("_"))] or lengths


def _ages(form: Form, written: Table, age: float | None, used: np.ndarray, notes: list[str]) -> np.ndarray:
    """Each row's age. Only the rows `used` need one."""
    table = form.table
    if age is not None and (
        isinstance(age, bool) or not isinstance(age, int | float) or not 0 < age <= _OLDEST
    ):
        raise InputError(f"give the ship's age at the survey in years, up to {_OLDEST}.", key="age")
    if len(form.age) > 1:
        raise table.error(f"the columns {form.age[0]!r} and {form.age[1]!r} both give the age. Rename one.")
    if not form.age and age is None and (years := form.years()):
        ages = table.numbers(years[1], default=math.nan) - table.numbers(years[0], default=math.nan)
        if np.all((ages[used] >= 0) & (ages[used] <= _OLDEST)):
            notes.append(f"The ages are {years[1]} less {years[0]}, in whole years.")
            return ages
    if not form.age:
        stated = stated_age(written)
        if age is None and (stated is None or not 0 < stated <= _OLDEST):
            raise table.error(
                "the ship's age at the survey is not stated. Give the age, or add a column 'age'."
            )
        if stated is not None and stated != age:
            taken = "" if age is None else f", but {age:g} is taken"
            notes.append(f"The titles give the ship's age as {stated:g} years{taken}.")
        return np.full(len(table), age or stated, float)
    name = form.age[0]
    ages, faults = table.read(name, units="year", default=age)
    rows = {table.rows[row] for row in used}
    message = f"give the ship's age in years, from 0 to {_OLDEST}."
    faults += [
        table.fault(row, name, message) for row in np.flatnonzero((ages < 0) | (ages > _OLDEST)).tolist()
    ]
    if faults := [fault for fault in faults if fault.row in rows]:
        raise refusal(table, faults)
    if age is not None and not np.allclose(ages[used], age):
        raise table.error(
            f"this column differs from the age given, {age:g}. Give only one of them.", column=name
        )
    return ages


def _is_numeric(cell: float | str) -> bool:
    return cell == "" or value_of(cell) is not None


def _spelt_alike(labels: list[str]) -> list[str]:
    """`Deck` and `DECK` are one place."""
    first: dict[str, str] = {}
    return [first.setdefault(fold(label), label) for label in labels]


def _can_group(labels: np.ndarray) -> bool:
    """Whether a column splits the readings, and most of them into groups that are large enough."""
    sizes = Counter(labels.tolist()).values()
    return len(sizes) > 1 and 2 * sum(size for size in sizes if size >= FEWEST) > len(labels)
