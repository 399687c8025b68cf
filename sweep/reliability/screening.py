"""Cases that need no solver: those undefined at the median point, and those that nothing can move."""

from collections.abc import Callable

import numpy as np

from sweep.formula.graph import Array, Node, substitute, where
from sweep.formula.intervals import bounds
from sweep.formula.kernel import Kernel
from sweep.reliability.problem import Problem, Surface
from sweep.reliability.result import Options, Result, Status

EVERYWHERE = 1e100
FARTHEST = 38.0  # beyond this distance, a probability is 0 in float64


def _certain(surface: Surface, radius: float) -> Node:
    """+inf where g is safe within `radius` of the median on every axis, −inf where it fails, else 0."""
    low, high = bounds(surface.g, dict.fromkeys(surface.names, (-radius, radius)))
    return where(low >= 0, np.inf, where(high < 0, -np.inf, 0))


def at_median(surface: Surface) -> Array:
    return substitute([surface.strict], dict.fromkeys(surface.names, 0))[0]


def _screen(surface: Surface) -> Kernel:
    median = at_median(surface)
    return Kernel([np.where(np.isnan(median), np.nan, _certain(surface, EVERYWHERE))], surface.compiled)


def _within_reach(surface: Surface) -> Kernel:
    return Kernel([_certain(surface, FARTHEST)], compiled=False)


def out_of_reach(problem: Problem) -> np.ndarray:
    """±inf where the limit state provably lies too far away for its probability to be held, else 0."""
    return problem.run(problem.surface.made(_within_reach))[0]


def screened(method: Callable[[Problem, Options], Result], problem: Problem, options: Options) -> Result:
    """`method`'s result, with the cases that need no solver settled first."""
    verdict = problem.run(problem.surface.made(_screen))[0]
    if not verdict.any():
        return method(problem, options)
    status = np.where(np.isnan(verdict), Status.INVALID_INPUT, Status.OK).astype(np.uint8)
    alpha = np.repeat([np.where(np.isnan(verdict), np.nan, 0.0)], problem.dim, axis=0)
    unsettled = np.flatnonzero(verdict == 0)
    if not len(unsettled):
        return Result(verdict, status, alpha, verdict)
    part = method(problem.take(unsettled), options)

    def merged(whole: np.ndarray, some: np.ndarray | None) -> np.ndarray:
        whole[..., unsettled] = np.nan if some is None else some
        return whole

    return Result(
        merged(verdict.copy(), part.beta),
        merged(status, part.status),
        merged(alpha, part.alpha),
        merged(verdict, part.distance),
        {name: merged(np.full(problem.size, np.nan), values) for name, values in part.extras.items()},
    )
