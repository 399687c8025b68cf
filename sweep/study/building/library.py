"""The functions that a study's formulas can call, beside the operators and mathematics of every formula."""

import functools
from collections import ChainMap
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Node
from sweep.formula.mathematics import piecewise_linear
from sweep.formula.parser import Intrinsic, as_number
from sweep.study import own_functions
from sweep.study.building.scope import Expression, Scope
from sweep.study.building.variables import RandomVariables
from sweep.tables.numerals import readings
from sweep.tables.reader import Table


class _ShipFunctions(Mapping[str, Callable[..., Any]]):
    """The ship functions and plug-ins, imported only when a formula asks for one."""

    @functools.cached_property
    def _all(self) -> Mapping[str, Callable[..., Any]]:
        from sweep.ship.registry import functions

        return functions()

    def __getitem__(self, name: str) -> Callable[..., Any]:
        return self._all[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._all)

    def __len__(self) -> int:
        return len(self._all)


def library(
    document: Mapping[str, Any], expressions: Mapping[str, Expression]
) -> Callable[[Scope], Mapping[str, Any]]:
    """Gives each scope its functions. A user's own come first, so no later name of ours changes a study."""
    own = own_functions.of_study(document)

    def of_scope(scope: Scope) -> Mapping[str, Any]:
        random = RandomVariables(document, lambda key: scope.build(expressions[key]))
        made: tuple[Callable[..., Node], ...] = (
            random.nominal,
            random.mean,
            random.std,
            random.quantile,
            interpolate,
        )
        intrinsic = {function.__name__: Intrinsic(function.__name__, function) for function in made}
        return ChainMap[str, Any](own, _ShipFunctions(), intrinsic)  # type: ignore[arg-type]

    return of_scope


def interpolate(table: Any, x: Any) -> Node:
    if not isinstance(table, Table) or len(table.contents) < 2:
        raise InputError("write interpolate(table, x), with a table from [tables] that has columns x and y.")
    headings = [column.heading for column in table.contents[:2]]
    if all(map(readings, headings)):
        raise table.error(
            "the first row is numbers, and would be lost as a header. Add one above it, as x,y."
        )
    xs, ys = (table.numbers(heading) for heading in headings)
    for heading, values in zip(headings, (xs, ys), strict=True):
        for row in np.flatnonzero(~np.isfinite(values)):
            raise table.error("interpolate() needs finite numbers. Enter one.", int(row), heading)
    way = -1 if xs[-1] < xs[0] else 1
    for row in np.flatnonzero(way * np.diff(xs) <= 0):
        raise table.error(
            f"{xs[row + 1]:g} follows {xs[row]:g}, but interpolate() needs a first column that keeps "
            "rising, or keeps falling. Sort the rows, and give each x once.",
            int(row) + 1,
            headings[0],
        )
    return piecewise_linear(xs[::way], ys[::way], as_number(x))
