"""Sums over sample points that all cases share. What reads only the points is computed once for them all."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sweep.formula.graph import Array, Node, ordered, symbol
from sweep.formula.kernel import Kernel, values_only
from sweep.reliability.problem import Problem, Surface, hoist, inner

_CACHED = 1024  # points that stay in the nearest cache while every case meets them
_WORTH_A_CALL = 2**20  # cases times points
_LEAST_SINGLE = float(np.finfo(np.float32).tiny)
_SHARP = 1e-3  # single precision must place the limit state this closely, which is 0.4% of pf at a beta of 4


class Totals:
    """`outputs`, totalled for each case. The standard normal symbols and `shared` vary by point."""

    def __init__(
        self,
        surface: Surface,
        outputs: Sequence[Array],
        totals: Sequence[str],
        shared: Sequence[str] = (),
        rough: bool = False,
    ) -> None:
        nodes, self._names = values_only(outputs), (*surface.names, *shared)
        own = frozenset().union(*(node.symbols for node in nodes)).difference(self._names)
        nodes, parts = hoist(nodes, own, "shared")
        self._parts, self._shared = list(parts), Kernel(list(parts.values()), surface.compiled)
        self._kernel = Kernel(nodes, surface.compiled, rough=rough, totals=totals)
        self._type = np.float32 if rough and self._kernel.compiled else np.float64

    def prepare(self, *rows: np.ndarray) -> np.ndarray:
        """From the values of each shared symbol. The points stay along the last axis."""
        prepared = self._shared(dict(zip(self._names, rows, strict=True)), rows[0].shape)
        with np.errstate(over="ignore"):
            return prepared.astype(self._type, copy=False)

    def __call__(
        self, problem: Problem, prepared: np.ndarray, given: Mapping[str, np.ndarray] = {}, out: Any = None
    ) -> np.ndarray:
        """`given` has one value for each case. The result is (outputs, cases)."""
        values = {name: column[:, None] for name, column in {**problem.inputs, **given}.items()}
        values.update(zip(self._parts, prepared, strict=True))
        return self._kernel(values, (problem.size, prepared.shape[1]), out)


def failing(g: Node) -> Node:
    """Undefined points are sought out like failures. A case that samples one is doubtful."""
    return ~(g >= 0)


def count(problem: Problem, u: np.ndarray, rough: np.ndarray) -> np.ndarray:
    """The failing points of each set of `u`, (dim, sets, points), and the undefined ones: (2, cases, sets).

    Single precision serves the `rough` cases, unless it leaves a point undefined.
    """
    counts, rough = np.zeros((2, problem.size, u.shape[1])), rough.copy()
    for single in (True, False):
        if len(cases := np.flatnonzero(rough == single)):
            totals, tile = problem.surface.made(_counter, single), problem.take(cases)
            prepared = totals.prepare(*u.reshape(problem.dim, -1))
            run = max(_CACHED, _WORTH_A_CALL // len(cases))
            for index, part in enumerate(np.split(prepared, u.shape[1], axis=1)):
                starts = range(0, u.shape[2], run)
                counts[:, cases, index] = sum(totals(tile, part[:, at : at + run]) for at in starts)
            rough &= ~counts[1].any(axis=1)
    return counts


def _counter(surface: Surface, rough: bool) -> Totals:
    return Totals(surface, [failing(surface.g), np.isnan(surface.g)], ["add", "add"], rough=rough)


def single_suffices(problem: Problem, point: np.ndarray) -> np.ndarray:
    """Whether g in single precision, which is twice as fast, changes sign at this design point."""
    if not problem.surface.compiled or not (kernel := problem.surface.made(_straddle)):
        return np.zeros(problem.size, bool)
    given = {"probe depth": np.array([[-_SHARP], [_SHARP]]), **problem.named("home", point)}
    before, behind = problem.across(kernel, 2, **given)[0]
    return (before * behind < 0) & np.isfinite(before - behind)


def _straddle(surface: Surface) -> Kernel | None:
    """None if it cannot be compiled, or if a constant would vanish, as the one in `complement` does."""
    if any(node.op == "constant" and 0 < abs(node.value) < _LEAST_SINGLE for node in ordered([surface.g])):
        return None
    point = surface.symbols("home")
    scale = 1 + symbol("probe depth") / np.sqrt(inner(point, point))
    kernel = Kernel(surface.at([scale * x for x in point]), surface.compiled, rough=True)
    return kernel if kernel.compiled else None


def alike(cases: np.ndarray, *kinds: np.ndarray) -> Iterator[tuple[np.ndarray, list[int]]]:
    """Those of `cases` that agree in each of `kinds`, with what they agree on. Kinds are whole numbers."""
    while len(cases):
        kind = [int(values[cases[0]]) for values in kinds]
        same = np.logical_and.reduce([values[cases] == one for values, one in zip(kinds, kind, strict=True)])
        yield cases[same], kind
        cases = cases[~same]
