"""Where `solve_for` may look: on its start's side of zero, and of every pole.

`strength - load / modulus` meets any target twice, once with a negative modulus. A pole is known by a divisor
that changes sign, with the variables at their medians. A root across zero, with no pole between, is doubtful.
"""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from sweep.engine.solving.model import Model
from sweep.engine.solving.solution import python_calls
from sweep.engine.solving.systems import gate_of
from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Node, apply, lift, ordered, substitute, unrestricted, where
from sweep.reliability.roots import Function, find_roots
from sweep.study.model import FirstPassage, Margin

Columns = Mapping[str, np.ndarray]

# Multiples of a start that lies beyond a pole, nearest first, at which the other side is looked for.
_LADDER = 10.0 ** (np.arange(1, 25).repeat(2) * np.tile([0.25, -0.25], 24))
_TURNED = 0.005  # of the margin at the start: more than the noise of a program that prints four digits


@dataclass(frozen=True, eq=False)
class Side:
    """For each case: where its search starts, its limits, and the signs of the divisors there."""

    sides: "Sides"
    values: Columns
    start: np.ndarray
    low: np.ndarray
    high: np.ndarray
    signs: np.ndarray

    def only(self, function: Function) -> Function:
        """`function`, but undefined beyond a pole, where it is not even called."""

        if self.sides.opaque:  # a pole in Python shows only as a margin that has gone the wrong way
            level = self.sides.margin(self.values, self.start)
            trend = np.sign(self.sides.margin(self.values, self.start + 0.05 * abs(self.start)) - level)

        def guarded(cases: np.ndarray, x: np.ndarray) -> np.ndarray:
            values = _take(self.values, cases)
            inside = ~(self.sides.signs(values, x) * self.signs[:, cases] < 0).any(0)
            if self.sides.opaque:
                change = (self.sides.margin(values, x) - level[cases]) * trend[cases]
                inside &= ~(change * np.sign(x - self.start[cases]) < -_TURNED * abs(level[cases]))
            result = np.full(len(cases), np.nan)
            if inside.any():
                result[inside] = function(cases[inside], x[inside])
            return result

        return guarded if len(self.signs) or self.sides.opaque else function

    def roots(self, function: Function, tolerance: float) -> np.ndarray:
        """A case with no root of its start's sign tries the other, if any pole at zero could be seen."""
        function, sides = self.only(function), self.sides
        found = find_roots(function, self.start, self.low, self.high, tolerance)
        cases = np.flatnonzero(np.isnan(found) & ((self.low != sides.low) | (self.high != sides.high)))
        if len(cases) and not sides.opaque:
            start = -self.start[cases]
            low, high = np.where(start < 0, sides.low, 0), np.where(start < 0, 0, sides.high)
            found[cases] = find_roots(lambda at, x: function(cases[at], x), start, low, high, tolerance)
        return found


class Sides:
    def __init__(self, model: Model) -> None:
        study = model.study
        assert study.analysis.solve_for is not None
        self._name = name = study.analysis.solve_for
        parameter, entry = study.parameters[name], study.document.get("parameters", {}).get(name)
        self.low = -np.inf if parameter.min is None else parameter.min
        self.high = np.inf if parameter.max is None else parameter.max
        self._stated = entry.keys() & {"min", "max"} if isinstance(entry, dict) else set()  # even as inf

        held = study.analysis.solve_on or study.limit_states
        leaves = [study.limit_states[leaf] for state in held for leaf in gate_of(study, state)[1]]
        margins = [leaf.formula for leaf in leaves if isinstance(leaf, Margin)]
        graphs = margins + [leaf.crossing_rate for leaf in leaves if isinstance(leaf, FirstPassage)]
        read = {key for graph in graphs for key in graph.symbols if key in study.variables}
        read |= model.joint.ancestors(*read)
        graphs += [n for key, v in study.variables.items() if key in read for n in v.arguments.values()]
        centre = dict.fromkeys(model.joint.u.values(), 0)
        medians = dict(zip(model.joint.x, substitute(model.joint.x.values(), centre), strict=True))
        moved = {name, *(key for key, median in medians.items() if name in median.symbols)}
        divisors = _divisors([unrestricted(graph) for graph in graphs], moved)
        self._in_use, self._positive = (
            Evaluator(substitute(nodes, medians))
            for nodes in (
                [where(use, factor, np.nan) for factor, use in divisors.items()],
                [where(use | (factor > 0), factor, np.nan) for factor, use in divisors.items()],
            )
        )
        lowest = functools.reduce(functools.partial(apply, "minimum"), margins, lift(np.inf))
        self._margin = Evaluator(substitute([lowest], medians))
        self.opaque = any(not call.symbols.isdisjoint(moved) for call in python_calls(margins))

    def margin(self, values: Columns, x: np.ndarray) -> np.ndarray:
        """The lowest of those held to the target, with the variables at their medians."""
        return np.broadcast_to(self._margin({**values, self._name: x})[0], x.shape)

    def signs(self, values: Columns, x: np.ndarray, ahead: bool = False) -> np.ndarray:
        """A row for each divisor: 0 where it is zero, and NaN where it is undefined or not in use.

        Looking `ahead`, a positive one counts though its branch is not yet taken.
        """
        rows = (self._positive if ahead else self._in_use)({**values, self._name: x})
        return np.sign([np.broadcast_to(row, x.shape) for row in rows]).reshape(len(rows), len(x))

    def limits(self, start: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Of a root that can be trusted. Zero stands in for a bound that is not stated."""
        start = np.clip(start, self.low, self.high)
        low = np.where((start > 0) & ("min" not in self._stated), 0, self.low)
        return low, np.where((start < 0) & ("max" not in self._stated), 0, self.high)

    def around(self, values: Columns, start: np.ndarray) -> Side:
        start = np.clip(start, self.low, self.high)
        low, high = self.limits(start)
        if self.opaque:
            start = self._past_hidden_pole(values, start, low, high)
        signs = self.signs(values, start)
        if len(cases := np.flatnonzero((signs <= 0).any(0))):
            part = Side(self, _take(values, cases), start[cases], low[cases], high[cases], signs[:, cases])
            start[cases] = self._better_start(part)
        return Side(self, values, start, low, high, self.signs(values, start, ahead=True))

    def _past_hidden_pole(
        self, values: Columns, start: np.ndarray, low: np.ndarray, high: np.ndarray
    ) -> np.ndarray:
        """Brings back a start that is beyond a pole in Python, where no divisor can be seen.

        There the margin is safe, and one way it sinks steadily without ever failing. The other way it rises,
        and is suddenly lower: that is the physical side.
        """
        level = self.margin(values, start)
        rise = np.sign(self.margin(values, 1.05 * start) - level)  # 1 if it rises away from zero

        def first(cases: np.ndarray, way: int) -> np.ndarray:
            """The nearest rung, as the margin rises (1) or sinks (-1), at which it turns back or fails."""
            found, last = np.full(len(start), np.nan), level.copy()
            for factor in 1.01 * _LADDER[::2]:  # not round, as poles often are
                if not len(cases):
                    break
                x = np.clip(start[cases] * factor ** (way * rise[cases]), low[cases], high[cases])
                margin = self.margin(_take(values, cases), x)
                met = (margin <= 0) | (way * (margin - last[cases]) < -_TURNED * last[cases])
                found[cases[met]], last[cases] = x[met], margin
                cases = cases[~met & ~np.isnan(margin) & (x != low[cases]) & (x != high[cases])]
            return found

        cases = np.flatnonzero((level > 0) & (abs(rise) == 1))
        beyond = first(cases[np.isnan(first(cases, -1)[cases])], 1)
        return np.where(np.isnan(beyond), start, beyond)

    def _better_start(self, side: Side) -> np.ndarray:
        """A thickness below its corrosion addition is beyond a pole already, and must be brought back.

        The start moves to the nearest side with the fewest negative divisors, if the structure can go from
        failing to safe there: a divisor may also be negative by design. On a pole, it moves in any case.
        """
        best, signs = side.start.copy(), side.signs.copy()
        scale = np.where(side.start == 0, 1, side.start)
        for factor in _LADDER:
            x = np.clip(factor * scale, side.low, side.high)
            there = self.signs(side.values, x)
            better = (there > 0).sum(0) > (signs > 0).sum(0)
            better &= (there <= 0).sum(0) < (signs <= 0).sum(0)
            best[better], signs[:, better] = x[better], there[:, better]
        cases = np.flatnonzero((best != side.start) & ~(side.signs == 0).any(0))
        values, low, high = _take(side.values, cases), side.low[cases], side.high[cases]

        def margin(at: np.ndarray, x: np.ndarray) -> np.ndarray:
            return self.margin(_take(values, at), x)

        other = Side(self, values, best[cases], low, high, signs[:, cases])
        idle = cases[np.isnan(find_roots(other.only(margin), other.start, low, high, 0))]
        best[idle] = side.start[idle]
        return best


@functools.lru_cache(maxsize=8)
def sides_of(model: Model) -> Sides:
    return Sides(model)


def _take(values: Columns, cases: np.ndarray) -> Columns:
    return {key: column[cases] for key, column in values.items()}


def _divisors(graphs: list[Node], moved: set[str]) -> dict[Node, Node]:
    """Each factor of a divisor that reads one of `moved`, and the condition that its branch is taken."""
    in_use: dict[Node, Node] = dict.fromkeys(graphs, lift(1))
    found: dict[Node, Node] = {}

    def add(table: dict[Node, Node], node: Node, use: Node) -> None:
        known = table.get(node, use)
        table[node] = known if known is use or known is lift(1) else use if use is lift(1) else known | use

    for node in reversed(ordered(graphs, stop=lambda node: node.symbols.isdisjoint(moved))):
        if node.symbols.isdisjoint(moved):
            continue
        use = in_use[node]
        uses = [use] * len(node.args)
        if node.op == "where":
            uses[1:] = where(node.args[0], use, 0), where(node.args[0], 0, use)
        for arg, own in zip(node.args, uses, strict=True):
            add(in_use, arg, own)
        for factor in _pole_factors(node):
            if not factor.symbols.isdisjoint(moved):
                add(found, factor, use)
    return found


def _pole_factors(node: Node) -> Iterator[Node]:
    """The parts whose zeros are poles of `node`. A square has its base, which does change sign."""
    stack = []
    if node.op == "divide":
        stack.append(node.args[1])
    elif node.op == "power" and node.args[1].op != "constant":
        yield where(node.args[1] < 0, node.args[0], 1)
    elif node.op == "power" and node.args[1].value < 0:
        stack.append(node.args[0])
    elif node.op == "tan":
        yield apply("cos", node.args[0])
    while stack:
        part = stack.pop()
        if part.op == "multiply":
            stack += dict.fromkeys(part.args)
        elif part.op in ("divide", "power", "sqrt", "absolute", "negative"):
            stack.append(part.args[0])
        elif part.op != "exp":
            yield part
