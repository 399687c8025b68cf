"""A limit state taken apart into modes, any of which fails it. The lowest hides the rest from a search."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.formula.graph import Node, apply, lift, ordered, rewrite, symbol, where
from sweep.reliability.form.branches import TESTS
from sweep.reliability.form.multi_start import searched_from, skew
from sweep.reliability.problem import Problem, Surface
from sweep.reliability.screening import out_of_reach

_VISITS, _DEPTH = 1000, 60  # beyond these, what is left stays whole
_MODE = "mode number"


@dataclass(frozen=True, eq=False)
class Modes:
    problem: Problem  # a case for each mode of each case
    rows: np.ndarray  # (cases, modes): their numbers in `problem`
    points: np.ndarray  # (dim, cases, 2 × modes): their design points, or NaN
    lost: np.ndarray  # (cases, modes): no design point was found, but the mode may fail

    @classmethod
    def of(cls, whole: Problem) -> "Modes":
        """There are none if the limit state does not come apart."""
        node, count = whole.surface.made(_selected)
        rows, shape = np.arange(whole.size * count).reshape(whole.size, count), (whole.dim, whole.size, count)
        if not count:
            return cls(whole, rows, np.empty(shape), rows > 0)
        values = {_MODE: np.arange(count), **{name: a[:, None] for name, a in whole.inputs.items()}}
        problem = Problem.build(node, whole.names, values, rows.shape, whole.surface.compiled)
        possible = out_of_reach(problem) <= 0
        start = skew(whole.dim)[:, None] * np.where(possible, 1, np.nan)
        first = searched_from(problem, start[:, :, None])
        points = np.concatenate([ends.reshape(shape) for ends in (first, searched_from(problem, -first))], 2)
        return cls(problem, rows, points, (possible & np.isnan(first[0, :, 0])).reshape(rows.shape))

    def lost_in(self, case: int) -> list[Problem]:
        return [self.problem.take(row) for row in self.rows[case, self.lost[case], None]]


def _selected(surface: Surface) -> tuple[Node, int]:
    """A graph in which a symbol selects the mode, and the number of modes."""
    random = frozenset(surface.names)
    (bare,) = rewrite(rewrite([surface.g], _unguarded), _plain_where)
    parts = _Splitter(bare, random).lowest(bare, 1, lift, 0)
    parts = [part for part in dict.fromkeys(parts) if part.symbols & random]
    node = surface.g
    for number, part in enumerate(parts):
        node = apply("where", symbol(_MODE) == number, part, node) if number else part
    return node, len(parts)


def _unguarded(node: Node, args: list[Node]) -> Node | None:
    """Drop the tests that only pass on an undefined value."""
    return args[2] if node.op == "where" and args[1].op == "constant" and np.isnan(args[1].value) else None


def _plain_where(node: Node, args: list[Node]) -> Node | None:
    """Bring a choice of two factors out of its product, and make `and`, `or` and `not` one comparison."""
    if node.op == "multiply":
        for choice, other in (args, args[::-1]):
            if choice.op == "where" and all(arg.op == "constant" for arg in choice.args[1:]):
                return where(choice.args[0], *(arg * other if arg.value else 0 for arg in choice.args[1:]))
    if node.op == "where" and args[0].op not in TESTS and (margin := _margin(args[0])) is not None:
        return where(margin < 0, *args[1:])
    return None


def _margin(condition: Node) -> Node | None:
    """A graph that is below zero where the condition holds, or None. Its inner choices are already plain."""
    op, args = condition.op, condition.args
    if op in TESTS:
        return args[0] - args[1]
    if op in ("equal", "not_equal") and args[1].op == "constant" and args[1].value == 0:
        inner = _margin(args[0])
        return -inner if op == "equal" and inner is not None else inner
    if op != "where" or (test := _margin(args[0])) is None:
        return None
    for holds, fixed, other in ((test, *args[1:]), (-test, *args[:0:-1])):
        if fixed.op != "constant":
            continue
        if other.op == "constant":
            return None if bool(fixed.value) == bool(other.value) else holds if fixed.value else -holds
        if (rest := _margin(other)) is not None:
            return apply("minimum", holds, rest) if fixed.value else apply("maximum", -holds, rest)
    return None


class _Splitter:
    def __init__(self, root: Node, random: frozenset[str]) -> None:
        self._visits, self._random = 0, random
        self._kinked: set[Node] = set()
        for node in ordered([root]):
            switch = node.op in ("minimum", "maximum", "where") and node.symbols & random
            if switch or not self._kinked.isdisjoint(node.args):
                self._kinked.add(node)

    def lowest(self, node: Node, sign: int, outer: Callable[[Node], Node], depth: int) -> list[Node]:
        """Graphs of which one is below zero just where `outer(sign × node)` is; none if it stays whole."""
        self._visits += 1
        if node not in self._kinked or self._visits > _VISITS or depth > _DEPTH:
            return []

        def each(node: Node) -> list[Node]:
            return self.lowest(node, sign, outer, depth + 1) or [outer(sign * node)]

        op, args = node.op, node.args
        if op == ("minimum" if sign > 0 else "maximum"):
            run = ordered([node], stop=lambda n: n.op != op)
            return [part for operand in run if operand.op != op for part in each(operand)]
        if op == "negative":
            return self.lowest(args[0], -sign, outer, depth + 1)
        if op in ("add", "subtract"):
            second = sign if op == "add" else -sign
            return self.lowest(
                args[0], sign, lambda x: outer(x + second * args[1]), depth + 1
            ) or self.lowest(args[1], second, lambda x: outer(x + sign * args[0]), depth + 1)
        if op in ("multiply", "divide"):
            one, factor = args[::-1] if op == "multiply" and args[0].op == "constant" else args
            if factor.op == "constant" and factor.value != 0:
                scale = abs(factor.value) ** (1 if op == "multiply" else -1)
                return self.lowest(
                    one, sign if factor.value > 0 else -sign, lambda x: outer(scale * x), depth + 1
                )
        if op == "where" and args[0].op in TESTS and args[0].symbols & self._random:
            left, right = args[0].args
            parts = []
            for inside, branch in ((left - right, args[1]), (right - left, args[2])):
                for part in each(branch):
                    if part.op != "constant":
                        parts.append(np.maximum(inside, part))
                    elif part.value < 0:
                        parts += self._apart(inside, depth)
            return parts
        return []

    def _apart(self, node: Node, depth: int) -> list[Node]:
        if not self._kinked.isdisjoint(node.args):
            self._kinked.add(node)
        return self.lowest(node, 1, lift, depth + 1) or [node]
