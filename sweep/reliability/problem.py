"""One limit state over many cases, as a function of independent standard normal variables."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Array, Node, rewrite, substitute, symbol, unrestricted
from sweep.formula.kernel import Compile, Kernel

T = TypeVar("T")
_TILE = 2**17  # numbers in the largest array of one tile of cases


def hoist(
    nodes: Sequence[Node], random: Iterable[str], label: str = "fixed"
) -> tuple[list[Node], dict[str, Node]]:
    """Replace each largest part that is not random by a symbol, so that it is computed once."""
    moving = frozenset(random)
    fixed: dict[str, Node] = {}

    def replace(node: Node, _: list[Node]) -> Node | None:
        if node.symbols & moving or not node.symbols:
            return None
        name = f"{label} {len(fixed)}"
        fixed[name] = node
        return symbol(name)

    return rewrite(nodes, replace, stop=lambda node: not node.symbols & moving), fixed


def flattened(array: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """`array` broadcast to `shape`, in one dimension."""
    if array.shape != shape and len(shape) > 2:
        # NumPy copies slowly along short axes, so fill in the last few while the array is still small.
        inner = next((i for i in range(len(shape) - 1, 0, -1) if math.prod(shape[i:]) >= 64), 0)
        array = np.broadcast_to(array, np.broadcast_shapes(array.shape, shape[inner:])).copy()
    return np.broadcast_to(array, shape).ravel()


class Surface:
    """What all cases of a limit state share: its graph, and the kernels made from it."""

    def __init__(self, node: Node, names: tuple[str, ...], compiled: Compile) -> None:
        self.names, self.compiled = names, compiled
        (self.strict,), fixed = hoist([node], names)
        # Ranges of validity are checked at the median point; searches and samples may leave them.
        self.g = unrestricted(self.strict)
        self.fixed_names, self.fixed = tuple(fixed), Evaluator(list(fixed.values()))
        self._made: dict[Any, Any] = {}
        self.search: Callable[..., tuple[np.ndarray, np.ndarray]] | None = None  # for `search_from` to use

    def made(self, make: Callable[..., T], *args: Hashable) -> T:
        """`make(self, *args)`, kept for next time."""
        if (key := (make, *args)) not in self._made:
            self._made[key] = make(self, *args)
        return self._made[key]

    def symbols(self, kind: str) -> list[Node]:
        """A vector in standard normal space, for a kernel to read. `Problem.named` gives its values."""
        return [symbol(f"{kind} {name}") for name in self.names]

    def at(self, point: Sequence[Array], nodes: Sequence[Node] | None = None) -> list[Node]:
        """g, or other `nodes` over the standard normal symbols, at a point that is itself a graph."""
        return substitute([self.g] if nodes is None else nodes, dict(zip(self.names, point, strict=True)))


@functools.lru_cache(maxsize=256)
def _surface(node: Node, names: tuple[str, ...], compiled: Compile) -> Surface:
    return Surface(node, names, compiled)


@dataclass(frozen=True, eq=False)
class Problem:
    """Failure is g(u) < 0. Points are (dim, size), (dim, size, k), or (dim, 1, k) for all cases alike."""

    surface: Surface
    inputs: Mapping[str, np.ndarray]  # what is not random, one value per case
    size: int

    @classmethod
    def build(
        cls,
        node: Node,
        names: Sequence[str],
        values: Mapping[str, Any],
        size: int | tuple[int, ...],
        compiled: Compile = False,
    ) -> Problem:
        """`names` are the standard normal symbols. `values` gives all others, broadcasting to `size`."""
        shape = size if isinstance(size, tuple) else (int(size),)
        surface = _surface(node, tuple(names), compiled)
        columns = [flattened(column, shape) for column in surface.fixed(values)]
        return cls(surface, dict(zip(surface.fixed_names, columns, strict=True)), math.prod(shape))

    @property
    def names(self) -> tuple[str, ...]:
        return self.surface.names

    @property
    def dim(self) -> int:
        return len(self.surface.names)

    def take(self, indices: np.ndarray) -> Problem:
        """The problem for the cases at `indices`, which may repeat, or under a boolean mask."""
        indices = np.asarray(indices)
        if indices.dtype == bool:
            indices = np.flatnonzero(indices)
        return Problem(self.surface, {name: a[indices] for name, a in self.inputs.items()}, len(indices))

    def named(self, kind: str, vector: Iterable[np.ndarray]) -> dict[str, np.ndarray]:
        """The values of `Surface.symbols(kind)`."""
        return {f"{kind} {name}": row for name, row in zip(self.names, vector, strict=True)}

    def across(self, kernel: Kernel, rows: int, **more: Any) -> np.ndarray:
        """A kernel on (rows, cases), which suits a few probes of many cases."""
        return kernel({**self.inputs, **more}, (rows, self.size))

    def value(self, u: np.ndarray) -> np.ndarray:
        return self.run(self.surface.made(_value), u)[0]

    def gradient(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """g, and its gradient with dim first."""
        out = self.run(self.surface.made(_gradient), u)
        return out[0], out[1:]

    def run(self, kernel: Kernel, u: np.ndarray | None = None, **more: Any) -> np.ndarray:
        """A kernel over the surface's symbols, for every case, at the points `u`."""
        if u is None or u.ndim == 2:
            points = {} if u is None else dict(zip(self.names, u, strict=True))
            return kernel({**self.inputs, **points, **more}, (self.size,))
        inputs = {name: column[:, None] for name, column in self.inputs.items()}
        return kernel({**inputs, **dict(zip(self.names, u, strict=True)), **more}, (self.size, u.shape[2]))


def tiles(cases: np.ndarray, width: int) -> Iterator[np.ndarray]:
    """The cases in runs short enough that `width` numbers for each stay in the cache."""
    step = max(_TILE // max(width, 1), 1)
    return (cases[start : start + step] for start in range(0, len(cases), step))


def inner(a: Iterable[Array], b: Iterable[Array]) -> Array:
    """The inner product of two vectors of graphs."""
    return sum(x * y for x, y in zip(a, b, strict=True))


def _value(surface: Surface) -> Kernel:
    return Kernel([surface.g], surface.compiled)


def _gradient(surface: Surface) -> Kernel:
    return Kernel([surface.g, *gradient(surface.g, surface.names)], surface.compiled)
