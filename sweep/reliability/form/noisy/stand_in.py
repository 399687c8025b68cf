"""A smooth stand-in for a noisy limit state: each call gives way to a fit over steps that suit its noise.

The rest of the formula stays exact, with its kinks and tails, and solving the stand-in calls nothing.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import Array, Node, lift, rewrite, symbol
from sweep.formula.kernel import Kernel
from sweep.reliability.form.noisy.roughness import rough_calls, values_at
from sweep.reliability.problem import Problem, Surface, inner

_BEND_STEP = 1.0  # curvature counts over about this distance, and so wide a step tames the noise
_BEND_REACH = 4.0  # beyond this the parabola fades, or it would fail where the program does not


@dataclass(frozen=True, eq=False)
class Fit:
    problem: Problem  # the true one
    centre: np.ndarray  # (dim, cases)
    levels: np.ndarray  # (calls, cases)
    slopes: np.ndarray  # (calls, cases, dim)

    @classmethod
    def around(cls, problem: Problem, centre: np.ndarray, step: np.ndarray) -> Fit:
        """Central differences. A variable that no call reads costs nothing, as its points are known."""
        ways = np.hstack([np.zeros((problem.dim, 1)), np.eye(problem.dim), -np.eye(problem.dim)])
        values = values_at(problem, centre[:, :, None] + ways[:, None, :] * step[:, None])
        above, below = np.split(values[..., 1:], 2, axis=2)
        return cls(problem, centre, values[..., 0], (above - below) / (2 * step[:, None]))

    def plane(self) -> Problem:
        return self._problem(self.problem.surface.made(_stand_in, ()), {})

    def paraboloid(self, crossed: bool) -> Problem:
        """With the bend along each variable, at two calls each; and if `crossed`, with that of each pair."""
        dim = self.problem.dim
        pairs = [(i, i) for i in range(dim)] + list(itertools.combinations(range(dim), 2) if crossed else ())
        ways = _BEND_STEP * np.array([np.isin(range(dim), pair) for pair in pairs]).T[:, None, :]
        above, below = (values_at(self.problem, self.centre[:, :, None] + way * ways) for way in (1, -1))
        second = (above + below - 2 * self.levels[:, :, None]) / _BEND_STEP**2
        bends = {}
        for index, found in enumerate(second):
            for (i, j), along in zip(pairs, found.T, strict=True):
                factor = along / 2 if i == j else (along - found[:, i] - found[:, j]) / 2
                bends[f"bend {index} {i} {j}"] = factor
        return self._problem(self.problem.surface.made(_stand_in, tuple(pairs)), bends)

    def blur(self, noise: np.ndarray) -> np.ndarray:
        """How far the calls' noise, (calls, cases), can move the limit state in standard normal space."""
        out = self.problem.run(self.problem.surface.made(_weights), self.centre, **self._numbers())
        weights, slopes = out[: len(noise)], out[len(noise) :]
        return inner(abs(weights), noise) / np.sqrt(inner(slopes, slopes))

    def _numbers(self) -> dict[str, np.ndarray]:
        numbers = self.problem.named("centre", self.centre)
        for index, (level, slopes) in enumerate(zip(self.levels, self.slopes, strict=True)):
            numbers |= {f"level {index}": level, **self.problem.named(f"slope {index}", slopes.T)}
        return numbers

    def _problem(self, g: Node, more: dict[str, np.ndarray]) -> Problem:
        problem = self.problem
        return Problem.build(g, problem.names, {**problem.inputs, **self._numbers(), **more}, problem.size)


def _stand_in(surface: Surface, pairs: tuple[tuple[int, int], ...]) -> Node:
    away = [symbol(name) - x for name, x in zip(surface.names, surface.symbols("centre"), strict=True)]

    def fitted(index: int, node: Node) -> Node:
        read = [i for i, name in enumerate(surface.names) if name in node.symbols]
        slopes = surface.symbols(f"slope {index}")
        plane = symbol(f"level {index}") + sum(slopes[i] * away[i] for i in read)
        bend: Array = sum(
            symbol(f"bend {index} {i} {j}") * away[i] * away[j] for i, j in pairs if i in read and j in read
        )
        squared = sum(away[i] * away[i] for i in read) / _BEND_REACH**2
        return lift(plane + bend / (1 + squared * squared) if pairs else plane)

    fits = {node: fitted(index, node) for index, node in enumerate(surface.made(rough_calls))}
    return rewrite([surface.g], lambda node, _: fits.get(node), stop=fits.__contains__)[0]


def _weights(surface: Surface) -> Kernel:
    levels = [f"level {index}" for index in range(len(surface.made(rough_calls)))]
    return Kernel(gradient(surface.made(_stand_in, ()), [*levels, *surface.names]), compiled=False)
