"""An owner's list of ships, made into the table of the study `my-fleet`."""

from __future__ import annotations

import copy
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sweep.analysis.ranking.fields import FIELDS, OVERALL, SHIP, Field
from sweep.errors import InputError, suggest
from sweep.formula.evaluate import evaluate
from sweep.study.building.grid import bounds
from sweep.study.loading import load
from sweep.study.model import Study
from sweep.study.reading.settings import Settings
from sweep.tables.cleaning import Wanted, arrange, clean, is_blank
from sweep.tables.headers import fold
from sweep.tables.reader import read_table
from sweep.tables.table import Column, Fault, Table, refusal

STUDY = "my-fleet"
ASSUMED = "assumed"  # a column of the study's table: the fields of each ship that a default filled in
LEFT_OUT = "Left out: "  # starts a note of the table
_SKIP = "Mend them, or leave them out with --skip-bad-rows (skip_bad_rows)."
_CASED = {"depth": "D", "draught": "d"}  # as on drawings, where both appear
_LOOK_AHEAD = 10  # years past the present that even the oldest ship is followed
_OLDEST = 70  # years; an older ship is a slip of the pen


@dataclass(frozen=True)
class ShipList:
    """A list as it was read. `table` has the fields that were found, under the study's names."""

    source: Table
    table: Table
    defaults: Mapping[str, float | str]
    document: Mapping[str, Any]  # of the study
    notes: list[str]

    def entry(self, name: str) -> Mapping[str, Any]:
        return entry_of(self.document, name)

    def origin(self, name: str) -> Column | None:
        """The column of the file that gives a field."""
        letter = self.table.contents[0].letter if name == SHIP.name else None
        letter = self.table.column(name).letter if name in self.table else letter
        return next((column for column in self.source.contents if column.letter == letter), None)

    def has_default(self, name: str) -> bool:
        # The study must name some type, but one ship's is no guide to another's.
        return name in self.defaults or ("value" in self.entry(name) and name != "type")

    def sound(self, year: int) -> tuple[Table, list[Fault]]:
        """The rows that can be used, in the study's units and words, and the faults of the others."""
        lacking = [f for f in FIELDS if f.name not in self.table and not self.has_default(f.name)]
        if lacking:
            raise InputError(
                f"no column gives the {' or the '.join(f.title.lower() for f in lacking)}. Say which column "
                f"does, or give a default for {' and '.join(f.name for f in lacking)}. The columns are: "
                f"{', '.join(map(self.name_of, self.source.contents[:30]))}.",
                self.source.file,
            )
        table, wanted = self.table, {}
        faults: list[Fault] = []
        for field in (field for field in FIELDS if field.name in self.table):
            if field.word:
                table = _with(table, field.name, self._words(field, faults))
            else:
                wanted[field.name] = self._wanted(field.name, year)
        done = clean(table, wanted, faults=faults)
        headings = {column.letter: column.heading for column in self.source.contents}
        return done.table, [replace(f, column=headings.get(f.letter, f.column)) for f in done.faults]

    def name_of(self, column: Column) -> str:
        return _name(self.source, column)

    def _wanted(self, name: str, year: int) -> Wanted:
        entry = self.entry(name)
        low, high = bounds(entry)
        low = max(low, year - _OLDEST) if name == "built" else low
        return Wanted(entry.get("units"), math.nan if self.has_default(name) else None, low, high)

    def _words(self, field: Field, faults: list[Fault]) -> list[str]:
        assert field.word
        cells = self.table.labels(field.name, default="")
        words, problems = {}, {}
        for cell in set(cells):
            try:
                words[cell] = "" if is_blank(cell) else field.word(cell)
            except InputError as error:
                problems[cell] = error.message
            if is_blank(cell) and not self.has_default(field.name):
                problems[cell] = f"the {field.title.lower()} is missing."
        faults += [
            self.table.fault(at, field.name, problems[c]) for at, c in enumerate(cells) if c in problems
        ]
        return [words.get(cell, "") for cell in cells]

    def remarks(self, table: Table) -> list[str]:
        """What was skipped, converted or guessed. Bad rows are told apart."""
        notes = [note for note in table.notes if "are left out" not in note.partition("\n")[0]]
        return [note[:1].upper() + note[1:] for note in (*self.notes, *notes)]

    def study(self, year: int, skip_bad_rows: bool) -> Study:
        table, faults = self.sound(year)
        if faults and not (skip_bad_rows and len(table)):
            raise refusal(self.table, faults, remedy=_SKIP * bool(len(table)))
        left_out = [f"{LEFT_OUT}{f.label or 'a ship with no name'}, {f.place}: {f.message}" for f in faults]
        table = self._filled(replace(table, notes=(*self.remarks(table), *left_out)))
        document = self._document(table)
        ages = document["axes"]["age"]
        if "stop" in ages:
            ages["stop"] = max(ages["stop"], int(year - table.numbers("built").min()) + _LOOK_AHEAD)
        return load(document)

    def _filled(self, table: Table) -> Table:
        """With the user's defaults in the gaps, and the study's in those that are left of a column."""
        assumed: list[list[str]] = [[] for _ in table.rows]
        gaps = {
            f.name: [cell == "" for cell in table.column(f.name).cells] for f in FIELDS if f.name in table
        }
        whole = replace(table, contents=table.contents[:1])
        for field in FIELDS:  # a default reads only the fields before it
            name = field.name
            if name not in table and name not in self.defaults:
                continue
            cells = np.array(table.column(name).cells if name in table else [""] * len(table), object)
            empty = np.array(gaps.get(name, [True] * len(table)))
            if empty.any():
                usual = self.defaults[name] if name in self.defaults else self._usual(field, whole)
                cells = np.where(empty, np.array(usual, object), cells)
            whole = _with(whole, name, cells.tolist(), self.entry(name).get("units"))
            for at in np.flatnonzero(empty):
                assumed[at].append(name)
        return _with(whole, ASSUMED, [" ".join(names) for names in assumed])

    def _usual(self, field: Field, known: Table) -> Any:
        if field.word:
            return word_of(self.entry(field.name))
        study = load(self._document(known))
        (ships,) = (axis for axis in study.axes if axis.name == SHIP.name)
        return np.asarray(evaluate([study.parameters[field.name].value], ships.columns)[0]).tolist()

    def _document(self, table: Table) -> dict[str, Any]:
        document = copy.deepcopy(dict(self.document))
        document["axes"][SHIP.name]["table"] = document["tables"]["ships"] = table.to_document()
        return document


def read_list(
    ships: Any,
    *,
    name: str | None = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, float | str] | None = None,
    encoding: str | None = None,
    set: Settings | None = None,
) -> ShipList:
    """Find each field's column, unless `columns` names it. An empty name there says that it has none."""
    columns, known = dict(columns or {}), (SHIP, *FIELDS)
    _check_names(columns, known, "--column")
    _check_names(defaults or {}, FIELDS, "--default")
    expected = [*(heading for field in known for heading in field.headings.split()), *columns.values()]
    source = read_table(ships, name=name, expected=expected, encoding=encoding, log=False)
    chosen = _guesses(source, columns) | columns
    label = chosen.pop(SHIP.name, None) or None
    table = arrange(source, {name: heading for name, heading in chosen.items() if heading}, label)
    kept = [replace(table.contents[0], heading=SHIP.name, path=())]
    kept += [column for column in table.contents[1:] if chosen.get(column.heading)]
    table, notes = replace(table, contents=tuple(kept)), []
    if "type" not in chosen and any(_is_type(group) for group in source.groups):
        table = _with(table, "type", source.groups)
        notes.append("The type is taken from the heading over each group of ships.")
    found = ShipList(source, table, {}, load(STUDY, set=set).document, notes)
    notes += _remarks(found)
    values = {f.name: _default(found, f, defaults[f.name]) for f in FIELDS if defaults and f.name in defaults}
    return replace(found, defaults=values)


def pairs(texts: Iterable[str] | None, key: str) -> dict[str, str]:
    """Options that come as FIELD=TEXT."""
    found = {}
    for text in texts or ():
        name, sign, value = text.partition("=")
        if not sign or fold(name) in found:
            raise InputError(f"cannot read {text[:60]!r}. Give FIELD=…, once for each field.", key=key)
        found[fold(name)] = value.strip()
    return found


def entry_of(document: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    """A parameter in its long form. It is empty if the study does not declare it."""
    entry = document.get("parameters", {}).get(name, {})
    return entry if isinstance(entry, Mapping) else {"value": entry}


def word_of(entry: Mapping[str, Any]) -> str | None:
    """The word that is a parameter's value, if it is one."""
    value = entry.get("value")
    return value.strip()[1:-1] if isinstance(value, str) and value.strip().startswith("'") else None


def default_text(document: Mapping[str, Any], field: Field, taken: Sequence[Any] = ()) -> str | None:
    """What stands in for a field, in words. `taken` has the values that it gave."""
    entry = entry_of(document, field.name)
    if field.word:
        return " or ".join(sorted({*taken})) or word_of(entry)
    numbers = [value for value in taken if not math.isnan(value)]
    if field.name == "modulus" and not any(numbers) and entry.get("value") == 0:
        return "as the rules require"
    if not numbers:
        return None if "value" not in entry else field.usual or str(entry["value"])
    low, high = (f"{value:.4g}" for value in (min(numbers), max(numbers)))
    units = "" if entry.get("units", "1") in ("1", "year") else f" {entry['units']}"
    return (
        f"{low}{units}"
        if low == high
        else f"{field.usual or 'from the other fields'}, {low} to {high}{units}"
    )


def _check_names(given: Iterable[str], fields: Sequence[Field], key: str) -> None:
    names = [field.name for field in fields]
    for name in given:
        if name not in names:
            raise InputError(f"there is no field {name!r}.{suggest(name, names)}", key=key)


def _name(table: Table, column: Column) -> str:
    """A heading that finds this column and no other."""
    twins = len(table.matches(column.heading)) > 1
    return f"{column.heading} ({column.units})" if twins and column.units else column.heading


def _guesses(table: Table, given: Mapping[str, str]) -> dict[str, str]:
    taken = {column.letter for heading in given.values() if heading for column in table.matches(heading)}
    found = {}
    for field in (SHIP, *FIELDS):
        columns = [column for heading in field.headings.split() for column in table.matches(heading)]
        if field.name in _CASED and {*_CASED.values()} <= {column.heading for column in table.contents}:
            columns = table.matches(_CASED[field.name])
        free = [column for column in columns if column.letter not in taken]
        if free and field.name not in given:
            found[field.name] = _name(table, free[0])
            taken.add(free[0].letter)
    return found


def _is_type(text: str) -> bool:
    try:
        return bool(FIELDS[0].word and FIELDS[0].word(text))
    except InputError:
        return False


def _remarks(found: ShipList) -> list[str]:
    used = {field: column for field in (SHIP, *FIELDS) if (column := found.origin(field.name))}
    notes = []
    if renamed := [f"{c.heading} as {f.title.lower()}" for f, c in used.items() if fold(c.heading) != f.name]:
        notes.append(f"Columns are read so: {', '.join(renamed)}.")
    bare = [
        f"{column.heading} in {units}"
        for field, column in used.items()
        if (units := found.entry(field.name).get("units")) not in (None, "1", "year")
        and not found.table.column(field.name).units
    ]
    if bare:
        notes.append(f"No unit is given, so these are assumed: {', '.join(bare)}.")
    length = found.origin("length")
    if length and any(column is length for name in OVERALL for column in found.source.matches(name)):
        notes.append("The length overall stands in for the rule length, which is about 5% shorter.")
    letters = {column.letter for column in used.values()}
    if unread := [column.heading for column in found.source.contents if column.letter not in letters]:
        notes.append(f"Not read: {', '.join(unread[:20])}{', …' * (len(unread) > 20)}.")
    return notes


def _default(found: ShipList, field: Field, given: float | str) -> float | str:
    """A user's default, checked as a cell would be."""
    key = f"--default {field.name}"
    try:
        if field.word:
            return field.word(str(given))
        value = float(given)
    except InputError as error:
        raise error.at(key=key) from None
    except ValueError:
        raise InputError(f"{given!r} is not a number.", key=key) from None
    entry = found.entry(field.name)
    low, high = bounds(entry)
    if not (math.isfinite(value) and low <= value <= high):
        raise InputError(
            f"give a number from {low:g} to {high:g} {entry.get('units', '')}".strip() + ".", key=key
        )
    return value


def _with(table: Table, name: str, cells: Iterable[Any], units: str | None = None) -> Table:
    """The table with a column put in, or put in place of the one of that name."""
    old = next((column for column in table.contents if column.heading == name), None)
    new = Column(name, units, old.letter if old else "-", tuple(cells))
    contents = [new if column is old else column for column in table.contents]
    return replace(table, contents=(*contents, *([] if old else [new])))
