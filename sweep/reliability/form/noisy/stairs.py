"""Rounding that a formula spells out, as `floor(10 * t) / 10` does. Searches see no slope in it."""

from collections.abc import Callable

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import Array, Node, ordered, rewrite, symbol
from sweep.formula.kernel import Kernel
from sweep.formula.operations import Lookup
from sweep.reliability.problem import Problem, Surface, inner

# The straight line through the middle of each staircase, which is never more than half a stair off.
_RAMPS: dict[object, Callable[[Node], Array]] = {
    "floor": lambda x: x - 0.5,
    np.rint: lambda x: x,
    np.trunc: lambda x: x - np.clip(x, -0.5, 0.5),
}
_BEYOND = 1.0  # past the design point, in standard normal space: a stair further out does not matter


def staircases(surface: Surface) -> list[Node]:
    """The roundings of random values, but for those that only pick a row of a table."""
    random = frozenset(surface.names)
    nodes = ordered([surface.g], stop=lambda node: not node.symbols & random)
    found = [node for node in nodes if node.symbols & random and _kind(node) in _RAMPS]
    if not found:
        return []
    indices = set(ordered([node for node in nodes if isinstance(node.value, Lookup)]))
    return [node for node in found if node not in indices]


def ramped(problem: Problem) -> Problem:
    """The problem with a ramp in place of each staircase."""
    surface = problem.surface
    return Problem.build(surface.made(_ramped), surface.names, problem.inputs, problem.size, surface.compiled)


def blur(problem: Problem, point: np.ndarray) -> np.ndarray:
    """How far the limit state can lie from the ramps' at this point, in standard normal space."""
    count = len(problem.surface.made(staircases))
    shifts = {f"stair {index}": 0.0 for index in range(count)}
    out = problem.run(problem.surface.made(_weights), point, **shifts)
    return sum(abs(out[:count])) / 2 / np.sqrt(inner(out[count:], out[count:]))


def in_reach(problem: Problem, beta: np.ndarray) -> np.ndarray:
    """Whether any staircase takes a step within the distance that matters."""
    ways = np.hstack([np.zeros((problem.dim, 1)), np.eye(problem.dim), -np.eye(problem.dim)])
    kernel = problem.surface.made(_unrounded)
    values = problem.run(kernel, ways[:, None, :] * (np.minimum(abs(beta), 8) + _BEYOND)[:, None])
    up, down = np.split(abs(values[..., 1:] - values[..., :1]), 2, axis=2)
    reach = np.sqrt((np.fmax(up, down) ** 2).sum(axis=2))
    return np.asarray((np.floor(values[..., 0] - reach) != np.floor(values[..., 0] + reach)).any(axis=0))


def _kind(node: Node) -> object:
    return node.value if isinstance(node.value, np.ufunc) else node.op


def _ramped(surface: Surface, shifted: bool = False) -> Node:
    numbers = {node: index for index, node in enumerate(surface.made(staircases))}

    def ramp(node: Node, args: list[Node]) -> Node | None:
        if node not in numbers:
            return None
        return _RAMPS[_kind(node)](args[0]) + (symbol(f"stair {numbers[node]}") if shifted else 0)

    return rewrite([surface.g], ramp)[0]


def _weights(surface: Surface) -> Kernel:
    shifts = [f"stair {index}" for index in range(len(surface.made(staircases)))]
    return Kernel(gradient(_ramped(surface, shifted=True), [*shifts, *surface.names]), compiled=False)


def _unrounded(surface: Surface) -> Kernel:
    """Each staircase's argument, moved so that its steps are at the whole numbers."""
    nodes = surface.made(staircases)
    return Kernel([node.args[0] + (0.5 if node.value is np.rint else 0) for node in nodes], compiled=False)
