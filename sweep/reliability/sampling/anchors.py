"""A mixture of normal densities centred on a case's design points: its numbers, and its graphs."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sweep.formula.graph import Array, Node, symbol, where
from sweep.formula.kernel import Kernel
from sweep.reliability.problem import Problem, Surface, inner

WIDE = 0.15  # the share of samples drawn with a wider spread, as a defence against curvature
_LEAST_SHARE = 0.03


def wide_spread(dim: int) -> float:
    return 1 + 1 / math.sqrt(dim)


@dataclass(frozen=True, eq=False)
class Anchors:
    centres: np.ndarray  # (dim, cases, anchors), nearest first; zero where there is none
    shares: np.ndarray  # (cases, anchors)
    log_p: np.ndarray  # the first-order probabilities, added up

    @classmethod
    def at(cls, points: np.ndarray) -> Anchors:
        """From (dim, cases, points), padded with NaN. Every case has at least one."""
        present = ~np.isnan(points[0])
        centres = np.where(present, points, 0)
        tails = special.log_ndtr(-np.sqrt(inner(centres, centres)))
        relative = np.exp(np.where(present, tails - tails[:, :1], -np.inf))
        shares = np.where(present, np.maximum(relative, _LEAST_SHARE), 0)
        log_p = tails[:, 0] + np.log(relative.cumsum(axis=1)[:, -1])
        return cls(centres, shares / shares.cumsum(axis=1)[:, -1:], log_p)

    def take(self, cases: np.ndarray) -> Anchors:
        return Anchors(self.centres[:, cases], self.shares[cases], self.log_p[cases])

    @functools.cached_property
    def count(self) -> np.ndarray:
        return np.count_nonzero(self.shares, axis=1)

    @functools.cached_property
    def distance(self) -> np.ndarray:
        return np.sqrt(inner(self.centres[:, :, 0], self.centres[:, :, 0]))

    def given(self, problem: Problem, count: int) -> dict[str, np.ndarray]:
        """What a `Mixture` of so many anchors reads."""
        values: dict[str, np.ndarray] = {}
        for k, edge in enumerate(self.shares.cumsum(axis=1).T[:count]):
            centre = self.centres[:, :, k]
            with np.errstate(divide="ignore"):
                level = np.log(self.shares[:, k]) + self.log_p - 0.5 * inner(centre, centre)
            values |= {
                f"anchor level {k}": level,
                f"anchor edge {k}": edge,
                **problem.named(f"anchor {k}", centre),
            }
        return values

    def weight(self, problem: Problem, u: np.ndarray) -> np.ndarray:
        """`Mixture.weight` at points (dim, cases, points)."""
        count = self.shares.shape[1]
        given = {name: column[:, None] for name, column in self.given(problem, count).items()}
        return problem.run(problem.surface.made(_weight, count), u, **given)[0]


class Mixture:
    """The graphs of `count` anchors. Weights are in units of exp(log_p)."""

    def __init__(self, surface: Surface, count: int) -> None:
        self.centres = [surface.symbols(f"anchor {k}") for k in range(count)]
        self._levels = [symbol(f"anchor level {k}") for k in range(count)]

    def draw(self, offset: Sequence[Node], pick: Node) -> list[Node]:
        """A point, from its offset and a uniform number that picks the anchor."""
        centre = self.centres[0]
        for k, other in enumerate(self.centres[1:]):
            later = pick > symbol(f"anchor edge {k}")
            centre = [where(later, new, old) for new, old in zip(other, centre, strict=True)]
        return [c + z for c, z in zip(centre, offset, strict=True)]

    def shortfall(self, u: Sequence[Node]) -> Array:
        """The log of a point's weight under its best anchor, which grows with the way left to that plane."""
        gains = [inner(u, centre) + level for centre, level in zip(self.centres, self._levels, strict=True)]
        return -functools.reduce(np.maximum, gains)

    def weight(self, u: Sequence[Node]) -> Array:
        """The standard normal density over the mixture's."""
        return 1 / sum(
            np.exp(inner(u, centre) + level + _widening([x - c for x, c in zip(u, centre, strict=True)]))
            for centre, level in zip(self.centres, self._levels, strict=True)
        )

    def weight_off_one(self, offset: Sequence[Node]) -> Array:
        """The same at an offset from the only anchor, where most of it does not depend on the case."""
        (centre,), (level,) = self.centres, self._levels
        return np.exp(-(inner(centre, centre) + level) - _widening(offset) - inner(centre, offset))


def _widening(offset: Sequence[Node]) -> Array:
    """The log of what the wide samples multiply an anchor's density by."""
    spread = wide_spread(len(offset))
    wide = 0.5 * (1 - spread**-2) * inner(offset, offset) + math.log(WIDE) - len(offset) * math.log(spread)
    narrow = math.log(1 - WIDE)
    return np.maximum(wide, narrow) + np.log(1 + np.exp(-abs(wide - narrow)))


def _weight(surface: Surface, count: int) -> Kernel:
    return Kernel([Mixture(surface, count).weight([symbol(name) for name in surface.names])], compiled=False)
