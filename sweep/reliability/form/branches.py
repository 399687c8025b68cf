"""The kinks, jumps and poles of a limit state, behind which a nearer design point may hide."""

from dataclasses import dataclass

import numpy as np

from sweep.formula.graph import Array, Node, apply, ordered, rewrite, run_of, symbol, where
from sweep.formula.operations import Lookup, Polynomial
from sweep.reliability.problem import Surface

PIN = "pinned branch"
TESTS = ("less", "less_equal")
_MOST_DIVISORS = 32
_SWITCHES = ("minimum", "maximum", "absolute", *TESTS, "floor", "call")


@dataclass(frozen=True, eq=False)
class Branches:
    """`pinned` is g with branch number `PIN` forced. `gaps[k]` is at most 0 where branch k holds."""

    smooth: bool
    opaque: bool  # it calls a function that could not be traced, whose every value is dear
    pinned: Node
    gaps: list[Node]
    jumps: np.ndarray  # for each branch, whether g may be discontinuous at its edge


def _choices(node: Node) -> list[tuple[Array, Node]]:
    """Each value that a switch can take, with its gap."""
    if node.op in ("minimum", "maximum"):
        operands, choices = run_of(node)[1], []
        for one in operands:
            others = [n for n in operands if n is not one] or [one]
            best = others[0]
            for other in others[1:]:
                best = apply(node.op, best, other)
            choices.append((one, one - best if node.op == "minimum" else best - one))
        return choices
    if node.op == "absolute":
        return [(node.args[0], -node.args[0]), (-node.args[0], node.args[0])]
    if node.op in TESTS:
        a, b = node.args
        return [(1, a - b), (0, b - a)]
    return []


def branches(surface: Surface) -> Branches:
    random = frozenset(surface.names)
    switches: list[Node] = []
    seen, waiting = {surface.g}, [surface.g]
    while waiting:
        node = waiting.pop()
        if node.symbols & random:
            if node.op in _SWITCHES:
                switches.append(node)
            flat = node.op in ("minimum", "maximum")
            below = node.args[1:2] if node.op == "monotone" else run_of(node)[1] if flat else node.args
            waiting += [arg for arg in below if arg not in seen]
            seen.update(below)
    gaps: list[Node] = []
    numbered: dict[Node, list[tuple[int, Array]]] = {}
    for node in switches:
        for value, gap in _choices(node):
            numbered.setdefault(node, []).append((len(gaps), value))
            gaps.append(gap)

    def pin(node: Node, args: list[Node]) -> Node | None:
        if node not in numbered:
            return None
        result = apply(node.op, *args)
        for number, value in numbered[node]:
            result = where(symbol(PIN) == number, value, result)
        return result

    jumps = [node.op in TESTS for node, choices in numbered.items() for _ in choices]
    opaque = any(node.op == "call" and not isinstance(node.value, Lookup | Polynomial) for node in switches)
    return Branches(not switches, opaque, rewrite([surface.g], pin)[0], gaps, np.array(jumps, bool))


def divisors(surface: Surface) -> list[Node]:
    """The random factors at whose zeros g has a pole."""
    found: dict[Node, None] = {}
    for node in ordered([surface.g], stop=lambda node: node.op == "monotone"):
        if node.op == "divide":
            found |= _factors(node.args[1])
        elif node.op == "power" and node.args[1].op == "constant" and node.args[1].value < 0:
            found |= _factors(node.args[0])
        elif node.op == "tan":  # its poles lie at ±π/2
            found |= dict.fromkeys([node.args[0] - np.pi / 2, node.args[0] + np.pi / 2])
    return [node for node in found if not node.symbols.isdisjoint(surface.names)][:_MOST_DIVISORS]


def _factors(node: Node) -> dict[Node, None]:
    """Those that can change sign."""
    inner = ("multiply", "power")
    parts = ordered([node], stop=lambda part: part.op not in inner)
    return dict.fromkeys(part for part in parts if part.op not in (*inner, "exp", "sqrt"))
