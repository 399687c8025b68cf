"""All the design points of a limit state that local searches from many starts can find."""

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import Array, ordered, substitute, symbol
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import branches
from sweep.reliability.form.curvature import WIDE_STEP
from sweep.reliability.form.first_order import search
from sweep.reliability.problem import Problem, Surface, inner
from sweep.reliability.result import Result, Status

_MOST_TURNS = 16  # minima within maxima and the reverse
_LEAST_RADIUS = 3  # of the starts on the axes
_HOMING_STEPS = 4  # a start that needs more gets a whole search, so this sets only the cost
_SKEW = 0.02  # takes a start off any line of symmetry, on which a search would stay
_ASTRIDE = 1e-3  # of a point's distance: well above the search's error, well below any region's depth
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


def searched_from(problem: Problem, starts: np.ndarray, wanted: np.ndarray | bool = True) -> np.ndarray:
    """Where a search ends from each of `starts`, (dim, cases, starts). NaN in, or no end, gives NaN."""
    case, start = np.nonzero(wanted & ~np.isnan(starts[0]))
    ends = np.full(starts.shape, np.nan)
    if len(case) and not tangled(problem):
        ends[:, case, start] = point_of(
            search(problem.take(case), np.ascontiguousarray(starts[:, case, start]))
        )
    return ends


def skew(count: int) -> np.ndarray:
    return _SKEW * np.sin(np.arange(1.0, count + 1))


def other_points(problem: Problem, first: np.ndarray) -> np.ndarray:
    """Where searches from both ends of every axis, and from the mirror image of `first`, end if not at it.

    The result is (dim, cases, points), padded with NaN.
    """
    dim, radius = problem.dim, np.fmax(np.sqrt(inner(first, first)), _LEAST_RADIUS)
    ends = np.hstack([np.eye(dim), -np.eye(dim)])
    ends += skew(ends.size).reshape(ends.shape)
    ways, mirrored = np.hstack([ends, np.zeros((dim, 1))]), np.r_[np.zeros(2 * dim), 1]
    away = ~_homing(problem, first, ways[:, :, None], radius, mirrored[:, None])
    away = away[(rows := np.flatnonzero(away.any(axis=1)))].T
    found = np.full((dim, problem.size, len(rows)), np.nan)
    if len(cases := np.flatnonzero(away.any(axis=1))):
        starts = np.where(mirrored[rows], -first[:, cases, None], ways[:, None, rows] * radius[cases, None])
        found[:, cases] = searched_from(problem.take(cases), starts, away[cases])
    return found


def reached_from(problem: Problem, starts: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """`searched_from` without the starts that lead to the design point `known`; and which those are."""
    home, used = np.zeros(starts.shape[1:], bool), np.flatnonzero(~np.isnan(starts[0]))
    case, ways = used // starts.shape[2], np.take(starts.reshape(problem.dim, 1, -1), used, axis=2)
    home.flat[used] = _homing(problem.take(case), np.take(known, case, axis=1), ways, 1.0, 0.0)[0]
    return searched_from(problem, starts, ~home), home


def _homing(
    problem: Problem, home: np.ndarray, ways: np.ndarray, radius: Array, mirrored: Array
) -> np.ndarray:
    """(starts, cases): whether a few plain steps from radius × way − mirrored × home arrive at `home`.

    Most searches do, long before they would converge. Single precision is enough to see it.
    """
    if tangled(problem):
        return np.zeros((ways.shape[1], problem.size), bool)
    given = {"start radius": radius, "start mirrored": mirrored}
    given |= problem.named("home", home) | problem.named("way", ways)
    return problem.across(problem.surface.made(_steps_home), ways.shape[1], **given)[0] != 0


def _steps_home(surface: Surface) -> Kernel:
    g, names, home = surface.g, surface.names, surface.symbols("home")
    u, steps = [symbol(name) for name in names], symbol("last step")
    if surface.made(branches).opaque:  # it is then called again only for the variables that it reads
        slopes = [(substitute([g], {x.value: x + WIDE_STEP})[0] - g) / WIDE_STEP for x in u]
    else:
        slopes = gradient(g, names)
    share = (inner(slopes, u) - g) / inner(slopes, slopes)
    targets = [share * slope for slope in slopes]
    gaps = [target - x for target, x in zip(targets, home, strict=True)]
    arrived, going = inner(gaps, gaps) < _APART**2, (inner(gaps, gaps) < np.inf) & (steps < _HOMING_STEPS)
    state: dict[str, tuple[Array, Array]] = {steps.value: (1, steps + 1)}
    for name, way, x, target in zip(names, surface.symbols("way"), home, targets, strict=True):
        state[name] = (symbol("start radius") * way - symbol("start mirrored") * x, target)
    return Kernel([arrived], surface.compiled, state, arrived | ~going, rough=True)


def on_surface(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Those of (dim, cases, points) at which a ray from the median leaves its side, else NaN."""
    if not points.size:
        return points
    return np.where(
        ~across(problem, (1 - _ASTRIDE) * points) & across(problem, (1 + _ASTRIDE) * points), points, np.nan
    )


def across(problem: Problem, points: np.ndarray) -> np.ndarray:
    """Whether each of (dim, cases, points) is across the surface from the median."""
    return problem.value(points) * np.sign(problem.value(np.zeros((problem.dim, 1, 1)))) < 0


def distinct(points: np.ndarray, most: int) -> np.ndarray:
    """At most so many different ones of (dim, cases, points), nearest first, padded with NaN."""
    squares = inner(points, points)
    squares[np.isnan(squares)] = np.inf
    squares[squares > squares.min(axis=1, keepdims=True) + _FURTHEST] = np.inf
    cases, kept = np.arange(points.shape[1]), []
    for _ in range(most):
        nearest = squares.argmin(axis=1)
        point = np.where(np.isfinite(squares[cases, nearest]), points[:, cases, nearest], np.nan)
        kept.append(point)
        gap = points - point[:, :, None]
        squares[inner(gap, gap) < _APART**2] = np.inf
        if np.isinf(squares).all():
            break
    return np.stack(kept, axis=2)
