"""The axes, and the parameters that they set."""

from __future__ import annotations

import difflib
import functools
import hashlib
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from sweep.errors import InputError, mistyped
from sweep.formula.choices import join
from sweep.formula.graph import Node, symbol
from sweep.study import limits
from sweep.study.axis import Axis
from sweep.study.building.axes import kind_of, length_of, numeric_axis, sampled_axis
from sweep.study.building.scope import Definition, Expression, under
from sweep.study.names import check_cube_name, check_label, check_name
from sweep.tables.headers import fold
from sweep.tables.reader import Table
from sweep.tables.units import same_units

_MOST_COMPARISONS = 100_000  # of names, in the search for slips; beyond it, unread names only get a note


@dataclass
class Grid:
    """`declared` holds the entries of [parameters]; `wanted`, every name that the study gives or reads."""

    declared: Mapping[str, Mapping[str, Any]]
    wanted: Collection[str]
    solve_for: str | None
    axes: list[Axis] = field(default_factory=list)
    definitions: dict[str, Definition] = field(default_factory=dict)
    owners: dict[str, str] = field(default_factory=dict)  # the axis that sets each parameter
    falling_back: set[str] = field(default_factory=set)  # those that some level leaves to [parameters]
    units: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    _comparisons: int = 0
    passable: Collection[str] = ()  # the tables and parameters that a cell may name
    whole_tables: Sequence[Any] = ()  # those under [tables], whose other columns functions may read

    def add_all(self, specs: Mapping[str, Mapping[str, Any]], seed: int) -> None:
        lengths = []
        for name, spec in specs.items():
            with under(f"axes.{name}"):
                check_name(name)
                check_cube_name(name)
                lengths.append(length_of(spec))
        limits.at_most(math.prod(lengths), limits.CASES, "cases", "Thin the axes, or sample them.", "axes")
        for name, spec in specs.items():
            with under(f"axes.{name}"):
                kind = kind_of(spec)
                if kind == "levels":
                    self._add_levels(name, spec["levels"])
                elif kind == "table":
                    table = replace(Table.from_document(spec["table"]), lenient=False)
                    self._add_table(name, table, spec["table"] in self.whole_tables)
                elif kind == "sampled":
                    position = sum(axis.kind == "sampled" for axis in self.axes)
                    self._add(sampled_axis(name, spec, seed, position))
                else:
                    self._add(numeric_axis(name, spec, self._axis_units(name, spec.get("units"))))

    def _axis_units(self, name: str, units: str | None) -> str | None:
        declared = self.declared.get(name, {}).get("units")
        if units and declared and not same_units(units, declared):
            raise InputError(f"the axis is in {units!r}, but the parameter in {declared!r}. Make them agree.")
        if units:
            self.units[name] = units
        return units or declared

    def _add(self, axis: Axis, table: Table | None = None) -> None:
        """Add an axis whose columns are plain values of parameters."""
        columns: dict[str, np.ndarray] = {}
        for name, values in axis.columns.items():
            self._claim(name, axis.name)
            columns |= self._plain_column(name, axis.name, values, table)
        self.axes.append(Axis(axis.name, axis.kind, axis.labels, columns, axis.units, axis.base_count))

    def _claim(self, name: str, axis: str) -> None:
        check_name(name)
        if self.owners.setdefault(name, axis) != axis:
            raise InputError(
                f"{name!r} is already set by the axis {self.owners[name]!r}. Set it on one only."
            )

    def _plain_column(
        self, name: str, axis: str, values: np.ndarray, table: Table | None = None
    ) -> dict[str, np.ndarray]:
        self._check_bounds(name, values, table)
        column = f"{name}.given" if name == self.solve_for else name  # that name is the solver's
        self.definitions[name] = Definition(f"axes.{axis}", (), functools.partial(symbol, column))
        return {column: values}

    def _check_bounds(self, name: str, values: np.ndarray, table: Table | None = None) -> None:
        low, high = bounds(self.declared.get(name, {}))
        outside = np.flatnonzero((values < low) | (values > high))
        if len(outside):
            message = out_of_bounds(name, values[outside[0]], low, high)
            raise table.error(message, int(outside[0]), name) if table else InputError(message)

    def _add_levels(self, axis: str, levels: Mapping[str, Mapping[str, float | str]]) -> None:
        names = dict.fromkeys(name for level in levels.values() for name in level)
        limits.at_most(len(names) * len(levels), limits.LEVEL_ENTRIES, "level entries", "Use a table.")
        for label, level in levels.items():
            with under(f"axes.{axis}.levels.{label}"):
                check_label(label)
            for name in level:
                with under(f"axes.{axis}.levels.{label}.{name}"):
                    self._refuse_slip(name, level)
        columns: dict[str, np.ndarray] = {}
        for name in names:
            self._claim(name, axis)
            if name in self.wanted:
                columns |= self._level_columns(
                    name, axis, [self._entry(name, axis, *item) for item in levels.items()]
                )
        self._note_unread(f"axes.{axis}", [name for name in names if name not in self.wanted], bool(columns))
        self.axes.append(Axis(axis, "levels", np.array(list(levels), object), columns))

    def _entry(
        self, name: str, axis: str, label: str, level: Mapping[str, float | str]
    ) -> tuple[str, float | str]:
        key = f"axes.{axis}.levels.{label}"
        if name in level:
            return f"{key}.{name}", level[name]
        if "value" not in self.declared.get(name, {}):
            raise InputError(
                f"this level does not set {name!r}, as others do. Set it here, or give it a default under "
                "[parameters].",
                key=key,
            )
        self.falling_back.add(name)
        return f"parameters.{name}", self.declared[name]["value"]

    def _level_columns(
        self, name: str, axis: str, entries: Sequence[tuple[str, float | str]]
    ) -> dict[str, np.ndarray]:
        """A column of numbers; and where levels give formulas, another that says which formula applies."""
        formulas: dict[str, tuple[int, Expression]] = {}
        numbers, choices = np.zeros(len(entries)), np.zeros(len(entries))
        for index, (key, value) in enumerate(entries):
            if isinstance(value, str) and value not in ("inf", "-inf"):
                if value not in formulas:
                    formulas[value] = len(formulas) + 1, Expression.of(key, value)
                choices[index] = formulas[value][0]
            else:
                numbers[index] = float(value)
        if not formulas:
            return self._plain_column(name, axis, numbers)
        limits.at_most(len(formulas), limits.LEVEL_FORMULAS, f"formulas for {name}", "Use numbers.")
        self._check_bounds(name, numbers[choices == 0])
        # The name depends on the formulas, so that axes with equal columns always mean the same.
        chooser = f"{name}.choice.{hashlib.sha256(repr(list(formulas)).encode()).hexdigest()[:16]}"

        def combine(*values: Any) -> Any:
            options = dict(enumerate((symbol(f"{name}.number"), *values)))
            if choices.all() and not all(isinstance(value, Node) for value in values):
                del options[0]  # no level gives a number
            return join(symbol(chooser), options)

        self.definitions[name] = Definition(f"axes.{axis}", tuple(e for _, e in formulas.values()), combine)
        return {f"{name}.number": numbers, chooser: choices}

    def _add_table(self, axis: str, table: Table, shared: bool) -> None:
        labels = table.labels(table.contents[0].heading, unique=True)
        for row, label in enumerate(labels):
            try:
                check_label(label)
            except InputError as error:
                raise table.error(error.message, row, table.contents[0].heading) from None
        matched = {column.heading: self._match(column.heading, table) for column in table.contents}
        if matched[table.contents[0].heading] is None:  # but labels headed `length` are lengths too
            del matched[table.contents[0].heading]
        if not matched:
            raise table.error(
                "there is one column only, so the table sets no parameter. Separate columns with commas, "
                "semicolons or tabs."
            )
        columns, words = {}, {}
        for heading, name in matched.items():
            if name is None:
                try:
                    self._refuse_slip(fold(heading), matched.values())
                except InputError as error:
                    raise table.error(error.message, column=heading) from None
            elif name in columns or name in words:
                raise table.error(
                    f"an earlier column gives {name} too. Rename or delete one.", column=heading
                )
            elif is_word(self.declared.get(name, {}).get("value")):
                words[name] = [self._word(name, cell) for cell in table.labels(heading, default=" ")]
            else:
                entry = self.declared.get(name, {})
                default = entry.get("value") if shared and not isinstance(entry.get("value"), str) else None
                columns[name] = table.numbers(heading, units=entry.get("units"), default=default)
                if units := next(column.units for column in table.contents if column.heading == heading):
                    self.units[name] = units
                    if same_units(units, "%") and "units" not in entry:
                        self.notes.append(f"{table.file}: {name} is in %, and is not divided by 100.")
        if not (shared and columns):
            unread = [heading for heading, name in matched.items() if not name]
            self._note_unread(table.file, unread, bool(columns or words))
        self._add(Axis(axis, "table", np.array(labels, object), columns), table)
        for name, entries in words.items():
            self._claim(name, axis)
            chosen = {**self.axes[-1].columns, **self._level_columns(name, axis, entries)}
            self.axes[-1] = replace(self.axes[-1], columns=chosen)

    def _word(self, name: str, cell: str) -> tuple[str, str]:
        """A cell of a column of words, as a key and a formula. It may name a table or a parameter."""
        key = f"parameters.{name}"
        if not cell.strip():
            self.falling_back.add(name)
            return key, self.declared[name]["value"]
        named = [other for other in self.passable if other != name and fold(other) == fold(cell)]
        return key, named[0] if named else "'" + cell.replace("'", " ") + "'"

    @functools.cached_property
    def _spellings(self) -> dict[str, list[str]]:
        return names_by_spelling(self.wanted)

    def _match(self, heading: str, table: Table) -> str | None:
        """The study's name for a column."""
        names = [heading] if heading in self.wanted else self._spellings.get(fold(heading), [])
        if len(names) > 1:
            raise table.error(f"this could be {' or '.join(names)}. Spell it as one of them.", column=heading)
        return names[0] if names else None

    def _refuse_slip(self, name: str, taken: Collection[str | None]) -> None:
        """A name that nothing reads, close to one that would then keep its default, is a typing slip."""
        if name in self.wanted or self._comparisons > _MOST_COMPARISONS:
            return
        self._comparisons += len(self._spellings)
        squeezed = fold(name).replace("_", "")
        for other, spellings in self._spellings.items():
            other = other.replace("_", "")
            if abs(len(other) - len(squeezed)) > 1 + len(other) // 10 or spellings[0] in taken:
                continue
            likeness = difflib.SequenceMatcher(None, squeezed, other)
            if likeness.quick_ratio() >= 0.8 and likeness.ratio() >= 0.8:
                kept = spellings[0]
                hint = f". Did you mean {kept!r}? If not," if mistyped(name, [kept]) else ""
                hint = hint or f", and {kept!r} keeps its default. If that is meant,"
                raise InputError(f"nothing reads {name!r}{hint} remove it, or declare it under [parameters].")

    def _note_unread(self, place: str, unread: Sequence[str], others_read: bool) -> None:
        listed = ", ".join(map(repr, unread[:12])) + (", …" if len(unread) > 12 else "")
        if unread and not others_read:
            setter = "this axis" if place.startswith("axes.") else place
            raise InputError(
                f"nothing reads what {setter} sets ({listed}), so its cases would all be the same. Use "
                "these names in a formula, or remove the axis."
            )
        if unread:
            self.notes.append(f"{place}: nothing in the study reads {listed}.")


def names_by_spelling(names: Collection[str]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {}
    for name in sorted(names):
        found.setdefault(fold(name), []).append(name)
    return found


def is_word(value: object) -> bool:
    return isinstance(value, str) and value.lstrip().startswith(("'", '"', "‘"))


def bounds(entry: Mapping[str, Any]) -> tuple[float, float]:
    return float(entry.get("min", -math.inf)), float(entry.get("max", math.inf))


def out_of_bounds(name: str, value: float, low: float, high: float) -> str:
    side = f"below its min of {low:g}" if value < low else f"above its max of {high:g}"
    return f"{name} = {value:.15g} is {side}. Change the value, or the bound under [parameters]."
