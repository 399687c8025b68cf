"""The units in which a study takes a name that it gives none: those of the function that it is passed to."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from sweep.errors import InputError
from sweep.formula.builtins import BUILTINS
from sweep.study.building.scope import Expression
from sweep.study.building.table_arguments import SCALABLE, argument_units
from sweep.tables.units import convert, convertible, same_units

_KEEPS_UNITS = ("min", "max", "abs", "where", "clip", "nominal", "mean")
_NEAR = 1.25  # a factor within this of 1 keeps a quantity's unit, as in 0.97 * length
_ROUNDED = 0.01  # a factor this close to a conversion's is that conversion, as 0.305 is


class Sum(NamedTuple):
    """What a formula adds up: names with their factors. `constant` is its value, if it is a plain number."""

    terms: Mapping[str, float]
    constant: float | None = None
    reads: frozenset[str] = frozenset()  # the names that it is in proportion to, by whatever factor
    through: frozenset[tuple[str, str]] = frozenset()  # columns in a scalable function, and what that gives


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
        self._factors: dict[str, set[float]] = defaultdict(set)  # by which formulas multiply a name
        self._later_factors: dict[str, set[float]] = defaultdict(set)  # and a function's result from it
        self._beside: dict[str, set[tuple[str, str]]] = defaultdict(set)  # names that must then be in units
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
        if not uses or same_units(given, uses[0].units) or not convertible(given, uses[0].units):
            return uses[0].units if uses else None
        ratio = _ratio(given, uses[0].units)
        if self._has_own_units(name, ratio):
            return None
        if any(abs(factor / ratio - 1) < _ROUNDED < abs(factor - 1) for factor in self._factors[name]):
            raise InputError(
                f"one formula converts this from {given}, but {uses[0].taker} is given it as it is. Give "
                f'{name} units = "{uses[0].units}" under [parameters], and remove the factor.'
            )
        return uses[0].units

    def _has_own_units(self, name: str, ratio: float) -> bool:
        """Whether the study works in the column's units, so that to convert it alone would make it wrong."""
        for other, units in self._beside[name]:
            stays = other in self._stated or not any(use.name == other for use in self._uses)
            given = self._stated.get(other) or self._columns.get(other)
            if not (stays and given and convertible(given, units)) or same_units(given, units):
                continue
            if any(abs(factor * _ratio(given, units) - 1) < _ROUNDED for factor in self._later_factors[name]):
                return False  # the result is converted from the function's own units
            if not any(_is_conversion(factor, _ratio(given, units)) for factor in self._factors[other]):
                return True
        return any(_is_conversion(factor, ratio) for factor in self._later_factors[name])

    def _defined(self, name: str) -> Sum:
        keys = (f"parameters.{name}", *(f"variables.{name}.{key}" for key in ("mean", "nominal")))
        return next((self._sum(key) for key in keys if key in self._expressions), Sum({}))

    def _name(self, name: str) -> Sum:
        if name in self._columns:
            return Sum({name: 1.0}, reads=frozenset([name]))
        defined = self._defined(name)
        stated = defined._replace(terms={name: 1.0}, reads=frozenset([name]))
        return stated if name in self._stated else defined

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
                stack.append(self._binary(what, stack.pop(), right))
            elif kind == "unary":
                stack.append(stack.pop()._replace(constant=None))
            elif kind == "call":
                name, count, keywords = what
                args = [stack.pop() for _ in range(count)][::-1]
                uses = list(self._called(name, args, keywords))
                self._uses += uses
                kept = args if name in _KEEPS_UNITS else ()
                terms = {term: factor for arg in kept for term, factor in arg.terms.items()}
                through = {(use.name, SCALABLE[name]) for use in uses if name in SCALABLE}
                stack.append(_joined(Sum(terms, through=frozenset(through)), *kept))
            elif kind == "name":
                stack.append(self._name(what))
            else:
                stack.append(Sum({}, what if isinstance(what, float) else None))
        return stack.pop()

    def _binary(self, sign: str, left: Sum, right: Sum) -> Sum:
        for one, other in ((left, right), (right, left)):
            if other.constant and (sign == "*" or (sign == "/" and other is right)):
                factor = other.constant if sign == "*" else 1 / other.constant
                for name in one.reads:
                    self._factors[name].add(factor)
                for name, _ in one.through:
                    self._later_factors[name].add(factor)
            elif sign != "*":
                for name, units in one.through:
                    self._beside[name] |= {(read, units) for read in other.reads}
        return _joined(_combined(sign, left, right), left, right)

    def _called(self, name: str, args: list[Sum], keywords: tuple[str, ...]) -> Iterator[Use]:
        function = self._functions(name) if name not in BUILTINS and any(arg.terms for arg in args) else None
        if function is None:
            return
        names, fixed, alike = argument_units(name, function)
        given = dict(zip(names, args[: len(args) - len(keywords)], strict=False))
        given |= dict(zip(keywords, args[len(args) - len(keywords) :], strict=True))
        passed = [
            (*term, units) for key, units in fixed.items() for term in given.get(key, Sum({})).terms.items()
        ]
        declared = {(term, units) for term, factor, units in passed if factor == 1 and term in self._stated}
        for term, factor, units in passed:
            # An age declared in months goes with a coating life in months.
            self._beside[term] |= {pair for pair in declared if pair[1] == units or name in SCALABLE}
            # The unit of this rate depends on an exponent.
            yield Use(term, factor, units, f"{name}()", (name, units) != ("surveyed_wastage", "mm/year"))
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


def _joined(result: Sum, *parts: Sum) -> Sum:
    reads, through = (part.reads for part in parts), (part.through for part in parts)
    return result._replace(reads=result.reads.union(*reads), through=result.through.union(*through))


def _ratio(given: str, wanted: str) -> float:
    return float(convert(np.ones(1), given, wanted)[0])


def _is_conversion(factor: float, ratio: float) -> bool:
    """Whether a factor makes a conversion, or one to a thousandfold unit on the way: cm³ MPa to kN m."""
    if factor <= 0 or ratio <= 0 or (factor < 1) != (ratio < 1) or 1 / _NEAR < factor < _NEAR:
        return False
    return abs(math.remainder(math.log(factor / ratio), math.log(1000))) < _ROUNDED


def _converts_itself(given: str, use: Use) -> bool:
    """Whether the formula's factor is the conversion, as 0.9144 is from yards."""
    if same_units(given, use.units) or not convertible(given, use.units):
        return False
    return abs(_ratio(given, use.units) / use.factor - 1) < _ROUNDED
