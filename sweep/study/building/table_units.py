"""The units in which a study takes a name that it gives none: those of the function that it is passed to."""

from __future__ import annotations

import functools
import inspect
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.formula.builtins import BUILTINS
from sweep.study.building.scope import Expression
from sweep.tables.units import convert, convertible, is_unit, same_units

# What an argument of a bundled function is in, where its docstring does not name it.
_USUAL = {
    "m": "length breadth draught depth double_bottom span wave_height",
    "mm": "thickness web_height web_thickness flange_breadth flange_thickness radius wastage side_std "
    "wastage_limit crack initial final initial_crack crack_limit plate_crack web_crack flange_crack "
    "stiffener_wastage thickness_std spacing corrosion_addition",
    "m2": "deck_area side_area bottom_area inner_bottom_area",
    "m3": "modulus known_modulus",
    "MPa": "yield_stress elastic_modulus side_yield stiffener_yield stress stress_range panel_strength "
    "deck_strength side_strength bottom_strength inner_bottom_strength elastic torsional flexural "
    "axial_strength bending_stress",
    "MN m": "moment moment_range design_moment still_water wave slamming sagging_moment hogging_moment",
    "year": "age coating_life transition interval recoat_interval survey_interval crack_start",
    "mm/year": "rate",
    "hour": "hours",
    "s": "period",
    "knots": "speed",
    "deg": "heading",
    "1": "block_coefficient discount detection cov probability share fraction pitted_share lost_share",
}
_BY_ARGUMENT = {name: units for units, names in _USUAL.items() for name in names.split()}
_EXCEPTIONS = {
    ("elastic_grillage_buckling", "length"): "mm",
    ("elastic_grillage_buckling", "breadth"): "mm",
    ("surveyed_wastage", "limit"): "mm",
    ("aged_section", "wastage_limit"): "1",
}
_ALIKE = {"m": "mm", "mm": "mm", "MPa": "MPa", "m2": "m2", "MN m": "MN m"}  # for functions of any one unit
_KEEPS_UNITS = ("min", "max", "abs", "where", "clip", "nominal", "mean")
_NEAR = 1.25  # a factor within this of 1 keeps a quantity's unit, as in 0.97 * length


class Sum(NamedTuple):
    """What a formula adds up: names with their factors. `constant` is its value, if it is a plain number."""

    terms: Mapping[str, float]
    constant: float | None = None


class Use(NamedTuple):
    """A name goes, times `factor`, where `units` are taken. If that is `binding`, no others will do."""

    name: str
    factor: float
    units: str
    taker: str
    binding: bool


class Uses:
    """`columns` gives the units in the header of each column that the study reads, or None."""

    def __init__(
        self,
        document: Mapping[str, Any],
        expressions: Mapping[str, Expression],
        columns: Mapping[str, str | None],
        functions: Callable[[str], Callable[..., Any] | None],
    ) -> None:
        self._expressions, self._columns, self._functions = expressions, columns, functions
        entries = {**document.get("parameters", {}), **document.get("variables", {})}
        self._stated = {n: e["units"] for n, e in entries.items() if isinstance(e, dict) and "units" in e}
        self._sums: dict[str, Sum] = {}
        self._uses: list[Use] = []
        for key in expressions:
            self._sum(key)
        for name, units in self._stated.items():
            terms = self._defined(name).terms if name not in columns else {}
            self._uses += [Use(term, factor, units, name, False) for term, factor in terms.items()]

    def wanted(self, name: str) -> str | None:
        """The units to convert a column to."""
        given = self._columns[name]
        assert given is not None
        uses = [use for use in self._uses if use.name == name and 1 / _NEAR < abs(use.factor) < _NEAR]
        uses = [use for use in uses if use.binding or convertible(given, use.units)]
        uses = [use for use in uses if use.factor == 1 or not _converts_itself(given, use)]
        uses = [use for use in uses if use.binding] or uses
        for use in uses[1:]:
            if not same_units(use.units, uses[0].units):
                raise InputError(
                    f"{uses[0].taker} takes this in {uses[0].units}, and {use.taker} in {use.units}. Give "
                    f"{name} its units under [parameters], and convert it in one of the formulas."
                )
        return uses[0].units if uses else None

    def _defined(self, name: str) -> Sum:
        keys = (f"parameters.{name}", *(f"variables.{name}.{key}" for key in ("mean", "nominal")))
        return next((self._sum(key) for key in keys if key in self._expressions), Sum({}))

    def _name(self, name: str) -> Sum:
        if name in self._columns:
            return Sum({name: 1.0})
        defined = self._defined(name)
        return Sum({name: 1.0}, defined.constant) if name in self._stated else defined

    def _sum(self, key: str) -> Sum:
        if key not in self._sums:
            self._sums[key] = Sum({})  # a circle is reported when the study is built
            source = self._expressions[key].source
            self._sums[key] = Sum({}, source) if isinstance(source, float) else self._run(source.instructions)
        return self._sums[key]

    def _run(self, instructions: Any) -> Sum:
        stack: list[Sum] = []
        for kind, what in instructions:
            if kind == "binary":
                right = stack.pop()
                stack.append(_combined(what, stack.pop(), right))
            elif kind == "unary":
                stack.append(Sum(stack.pop().terms))
            elif kind == "call":
                name, count, keywords = what
                args = [stack.pop() for _ in range(count)][::-1]
                self._uses += self._called(name, args, keywords)
                kept = args if name in _KEEPS_UNITS else ()
                stack.append(Sum({term: factor for arg in kept for term, factor in arg.terms.items()}))
            elif kind == "name":
                stack.append(self._name(what))
            else:
                stack.append(Sum({}, what if isinstance(what, float) else None))
        return stack.pop()

    def _called(self, name: str, args: list[Sum], keywords: tuple[str, ...]) -> Iterator[Use]:
        function = self._functions(name) if name not in BUILTINS and any(arg.terms for arg in args) else None
        if function is None:
            return
        names, fixed, alike = _arguments(name, function)
        given = dict(zip(names, args[: len(args) - len(keywords)], strict=False))
        given |= dict(zip(keywords, args[len(args) - len(keywords) :], strict=True))
        for argument, units in fixed.items():
            for term, factor in given.get(argument, Sum({})).terms.items():
                yield Use(term, factor, units, f"{name}()", True)
        for usual in set(alike.values()):
            sums = [given[argument] for argument in given if alike.get(argument) == usual]
            terms = [term for one in sums for term, factor in one.terms.items() if factor == 1]
            stated = [self._stated[term] for term in terms if term in self._stated]
            headed = [heading for term in terms if (heading := self._columns.get(term))]
            if stated or not all(same_units(units, headed[0]) for units in headed):
                yield from (Use(term, 1, (*stated, usual)[0], f"{name}()", False) for term in terms)


def _combined(sign: str, left: Sum, right: Sum) -> Sum:
    if sign in "+-":
        return Sum({**left.terms, **right.terms})
    if sign == "*" and right.constant is None:
        left, right = right, left
    if sign not in "*/" or not right.constant:
        return Sum({})
    factor = right.constant if sign == "*" else 1 / right.constant
    terms = {name: value * factor for name, value in left.terms.items()}
    return Sum(terms, None if left.constant is None else left.constant * factor)


def _converts_itself(given: str, use: Use) -> bool:
    """Whether the formula's factor is the conversion, as 0.9144 is from yards."""
    if same_units(given, use.units) or not convertible(given, use.units):
        return False
    return abs(convert(np.ones(1), given, use.units)[0] / use.factor - 1) < 0.01


@functools.cache
def _arguments(name: str, function: Callable[..., Any]) -> tuple[list[str], dict[str, str], dict[str, str]]:
    """The arguments, the units of those that have fixed ones, and a usual unit for those that must agree.

    A docstring names units as in "Units: length and breadth in m; speed in knots".
    """
    try:
        names = list(inspect.signature(function).parameters)
    except ValueError:  # a compiled function that does not say
        names = []
    found = re.search(r"^Units:(.*?)(?:^\w+:|\Z)", inspect.getdoc(function) or "", re.MULTILINE | re.DOTALL)
    line = " ".join(found[1].split()) if found else ""
    fixed, alike = {}, {}
    if getattr(function, "__module__", "").startswith("sweep.ship."):
        usual = {n: _EXCEPTIONS.get((name, n)) or _BY_ARGUMENT.get(n) for n in names}
        free = "any one" in line or "those of" in line
        alike = {n: _ALIKE[units] for n, units in usual.items() if free and units in _ALIKE}
        fixed = {n: units for n, units in usual.items() if units and n not in alike}
    for listed, units in re.findall(
        r"(\w+(?:(?:,| and|, and) \w+)*) in ([^;,]+?)(?=[;,]|\.?$| and | give)", line
    ):
        units = units.replace(" a year", "/year")
        fixed |= {word: units for word in re.findall(r"\w+", listed) if word in names and is_unit(units)}
    return names, fixed, alike
