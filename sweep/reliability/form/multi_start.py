"""All the design points of a limit state that local searches from many starts can find."""

import numpy as np

from sweep.formula.graph import ordered
from sweep.reliability.form.first_order import search
from sweep.reliability.problem import Problem, Surface
from sweep.reliability.result import Result, Status
from sweep.reliability.sampling.estimates import dot

_MOST_TURNS = 16
_APART = 0.5  # points closer than this are one
_FURTHEST = 40.0  # in squared distance beyond the nearest point; a factor of 1e-9 in probability


def tangled(problem: Problem) -> bool:
    """Whether minima and maxima are so woven together, as in k of many, that searches only waste time."""
    return problem.surface.made(_turns) > _MOST_TURNS


def _turns(surface: Surface) -> int:
    pair = {"minimum", "maximum"}
    nodes = ordered([surface.g], stop=lambda node: node.op == "monotone")  # those are smooth within
    return sum({node.op, arg.op} == pair for node in nodes for arg in node.args)


def point_of(result: Result) -> np.ndarray:
    """(dim, cases): the design point where a search converged on one, else NaN."""
    assert result.alpha is not None and result.distance is not None
    found = np.isin(result.status, (Status.OK, Status.DOUBTFUL)) & np.isfinite(result.distance)
    return result.alpha * np.where(found, result.distance, np.nan)


def searched_from(problem: Problem, starts: np.ndarray) -> np.ndarray:
    """Where a search ends from each of `starts`, (dim, cases, starts). NaN in, or no end, gives NaN."""
    case, start = np.nonzero(~np.isnan(starts[0]))
    ends = np.full(starts.shape, np.nan)
    if len(case) and not tangled(problem):
        ends[:, case, start] = point_of(
            search(problem.take(case), np.ascontiguousarray(starts[:, case, start]))
        )
    return ends


def candidates(problem: Problem, first: np.ndarray) -> np.ndarray:
    """`first`, and what is found from its mirror image and from both ends of every axis."""
    dim = problem.dim
    radius = np.fmax(np.sqrt(dot(first, first)), 3)
    ends = np.concatenate([np.eye(dim), -np.eye(dim)], axis=1)
    ends += 0.02 * np.sin(np.arange(1.0, ends.size + 1)).reshape(ends.shape)  # off any line of symmetry
    starts = np.concatenate([ends[:, None] * radius[:, None], -first[:, :, None]], axis=2)
    return np.concatenate([first[:, :, None], searched_from(problem, starts)], axis=2)


def on_surface(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Those of (dim, cases, points) at which a ray from the median leaves its side, else NaN."""
    if not points.size:
        return points
    return np.where(~across(problem, 0.999 * points) & across(problem, 1.001 * points), points, np.nan)


def across(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Whether each of (dim, cases, points) is across the surface from the median."""
    return problem.value(points) * np.sign(problem.value(np.zeros((problem.dim, 1, 1)))) < 0


def distinct(points: np.ndarray, most: int) -> np.ndarray:
    """At most so many different ones of (dim, cases, points), nearest first, padded with NaN."""
    squares = dot(points, points)
    squares[np.isnan(squares)] = np.inf
    squares[squares > squares.min(axis=1, keepdims=True) + _FURTHEST] = np.inf
    cases, kept = np.arange(points.shape[1]), []
    for _ in range(most):
        nearest = squares.argmin(axis=1)
        point = np.where(np.isfinite(squares[cases, nearest]), points[:, cases, nearest], np.nan)
        kept.append(point)
        gap = points - point[:, :, None]
        squares[dot(gap, gap) < _APART**2] = np.inf
        if np.isinf(squares).all():
            break
    return np.stack(kept, axis=2)
