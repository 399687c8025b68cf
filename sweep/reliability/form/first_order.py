"""The first-order reliability method: the nearest point of the limit state, for every case."""

import numpy as np

from sweep.formula.graph import symbol
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import PIN, branches
from sweep.reliability.form.corners import corner
from sweep.reliability.form.local_search import QUICK_STEPS, search_kernel
from sweep.reliability.form.second_design_points import probes, rivalled, together
from sweep.reliability.problem import Problem, Surface
from sweep.reliability.result import Options, Result, Status
from sweep.reliability.screening import FARTHEST, at_median, out_of_reach

_RADII = np.array([0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 26, FARTHEST])
_POINTS = 2**20  # probes held at a time, times the dimension
_OFF_MEDIAN = 0.02  # a start a little off the median, and off every diagonal, cannot rest on a saddle
_GOLDEN_ANGLE = 2.399963  # its multiples never repeat, so directions made from them share no plane
_SCATTERED_RAYS = 8  # and their opposites, beside the axes
_FAR_START = 3  # the distance of last-resort starts: where most design points lie

# Differences in beta.
_WRONG_SIDE = 1e-6  # a beta of the wrong sign by less than this is a zero with rounding on it
_NEARER = 1e-7  # less is the same design point found twice
_SEARCH_ERROR = 1e-4  # twenty times the search's tolerance, so more is never its own doing
_AT_ORIGIN = 1e-3  # a design point nearer than this has no inside to probe

_CLOSE_HALVINGS = 18  # take the bracket of a slow search to under 1e-9 of beta
_RAY_HALVINGS = 24  # take the longest ray to 2e-6, within the search's tolerance

# Where probes go, as shares of the distance to the best design point.
_INSIDE_SPHERE = 0.99  # as far out as can be, without meeting the known surface itself
_INTO_BRANCH = 0.95  # deep in a branch, yet nearer than the best point
_OVERSHOOT = 1.15  # a probe within a branch only guesses the way, so it goes further
_BRANCH_REACH = 1.5  # a gap is extrapolated from the axes, and may close faster between them


def search(problem: Problem, start: np.ndarray) -> Result:
    """One local search for each case, from `start`, of shape (dim, size) or (dim, 1)."""
    beta, alpha = _search(problem, start)
    return _result(beta, alpha)


def form(problem: Problem, options: Options | None = None) -> Result:
    offset = _OFF_MEDIAN * _scatter(problem.dim, 1)
    rough = problem.surface.made(_rough)
    if rough.compiled:
        guess = problem.run(rough, None, **_starts(problem, offset))
        side, start = guess[0], guess[1:]
    else:
        side, start = np.zeros(problem.size), offset
    suspects = np.flatnonzero(side == 0)
    unsure = problem.take(suspects)
    side[suspects] = unsure.run(problem.surface.made(_side))[0]
    beta, alpha = _search(problem, start, side)
    smooth = problem.surface.made(branches).smooth
    rivals = np.zeros(problem.size, bool)
    rivals[suspects] = _has_rival(unsure, beta[suspects], alpha[:, suspects])
    troubled = np.flatnonzero(np.isnan(beta) | rivals) if smooth else np.arange(problem.size)
    doubtful = np.zeros(problem.size, bool)
    count = max(_POINTS // (problem.dim * (2 * problem.dim + 16)), 1)
    for first in range(0, len(troubled), count):
        cases = troubled[first : first + count]
        best = _Best(problem.take(cases), side[cases], beta[cases], alpha[:, cases])
        best.try_rivals(np.flatnonzero(rivals[cases]))
        if not smooth:
            best.try_branches(offset)
            best.try_nearer()
        best.try_afar()
        beta[cases], alpha[:, cases], doubtful[cases] = best.beta, best.alpha, best.doubtful
    result = _result(beta, alpha)
    result.status[doubtful] = Status.DOUBTFUL
    return result


def _result(beta: np.ndarray, alpha: np.ndarray) -> Result:
    lost = np.flatnonzero(np.isnan(beta))
    status = np.full(len(beta), Status.OK, np.uint8)
    status[lost], alpha[:, lost] = Status.NOT_CONVERGED, np.nan
    return Result(beta, status, alpha, beta)


def _side(surface: Surface) -> Kernel:
    return Kernel([np.where(at_median(surface) < 0, -1, 1)], compiled=False)


def _rough(surface: Surface) -> Kernel:
    return search_kernel(surface.g, surface.names, surface.compiled, rough=True)


def _plain(surface: Surface) -> Kernel:
    return search_kernel(surface.g, surface.names, surface.compiled)


def _pinned(surface: Surface) -> Kernel:
    return search_kernel(surface.made(branches).pinned, surface.names, surface.compiled)


def _gaps(surface: Surface) -> Kernel:
    return Kernel(surface.made(branches).gaps, surface.compiled)


def _rivalled(surface: Surface) -> Kernel:
    alpha = [symbol(f"start {name}") for name in surface.names]
    return Kernel([rivalled(surface.g, surface.names, symbol("found beta"), alpha)], compiled=False)


def _has_rival(problem: Problem, beta: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    return problem.run(problem.surface.made(_rivalled), **_starts(problem, alpha), **{"found beta": beta})[0]


def _starts(problem: Problem, start: np.ndarray) -> dict[str, np.ndarray]:
    return {f"start {name}": row for name, row in zip(problem.names, start, strict=True)}


def _search(
    problem: Problem, start: np.ndarray, side: np.ndarray | None = None
) -> tuple[np.ndarray, np.ndarray]:
    """Beta, or NaN, and alpha. `side` is the sign that beta must have: that of g at the median."""
    out = problem.run(problem.surface.made(_plain), None, **_starts(problem, start))
    beta, steps, alpha = out[0], out[1], out[2:]
    if side is not None:
        beta[beta * side < -_WRONG_SIDE] = np.nan  # the far shore of a failure region
    slow = np.flatnonzero((steps > QUICK_STEPS) & ~np.isnan(beta))
    if len(slow):
        beta[slow] = _crossing(problem.take(slow), beta[slow], alpha[:, slow])
    return beta, alpha


def _crossing(problem: Problem, beta: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Where g changes sign, close to beta, or NaN: a slow search may end where g only touches zero."""
    low, high = beta - _SEARCH_ERROR * (1 + abs(beta)), beta + _SEARCH_ERROR * (1 + abs(beta))
    crosses = (problem.value(alpha * low) > 0) & (problem.value(alpha * high) <= 0)
    for _ in range(_CLOSE_HALVINGS):
        middle = (low + high) / 2
        safe = problem.value(alpha * middle) > 0
        low, high = np.where(safe, middle, low), np.where(safe, high, middle)
    return np.where(crosses, high, np.nan)


def _scatter(dim: int, count: int) -> np.ndarray:
    """Fixed unit vectors in general position."""
    vectors = np.sin(np.outer(np.arange(1, dim + 1) ** 1.5, np.arange(1, count + 1) * _GOLDEN_ANGLE) + 0.5)
    return vectors / np.sqrt((vectors**2).sum(axis=0))


def _directions(dim: int) -> np.ndarray:
    scattered = _scatter(dim, _SCATTERED_RAYS)
    return np.hstack([np.eye(dim), -np.eye(dim), scattered, -scattered])


class _Best:
    """The nearest design point found so far for cases that one search cannot be trusted with."""

    def __init__(self, problem: Problem, side: np.ndarray, beta: np.ndarray, alpha: np.ndarray) -> None:
        self.problem, self.side, self.beta, self.alpha = problem, side, beta, alpha
        self.doubtful = np.zeros(problem.size, bool)

    def distance(self, unknown: float) -> np.ndarray:
        return np.where(np.isnan(self.beta), unknown, abs(self.beta))

    def search_from(self, cases: np.ndarray, start: np.ndarray) -> None:
        if len(cases):
            self.keep_nearer(cases, *_search(self.problem.take(cases), start, self.side[cases]))

    def keep_nearer(self, cases: np.ndarray, beta: np.ndarray, alpha: np.ndarray) -> None:
        """`cases` may repeat."""
        nearer = np.flatnonzero(abs(beta) < self.distance(np.inf)[cases] - _NEARER)
        nearer = nearer[np.argsort(abs(beta[nearer]), kind="stable")]
        nearer = nearer[np.unique(cases[nearer], return_index=True)[1]]
        self.beta[cases[nearer]], self.alpha[:, cases[nearer]] = beta[nearer], alpha[:, nearer]

    def search_beyond(self, cases: np.ndarray, u: np.ndarray) -> None:
        """For points that lie beyond the limit state, search again from where the way to them crosses it."""
        crossed = self._crossed(self.problem.take(cases).value(u), self.side[cases])
        cases, u = cases[crossed], u[:, crossed]
        self.search_from(cases, u * self._bisect(cases, u, np.ones(len(cases))))

    def try_rivals(self, cases: np.ndarray) -> None:
        if len(cases):
            points = probes(self.beta[cases], list(self.alpha[:, cases]))
            u = np.hstack([np.broadcast_arrays(cases, *point)[1:] for point in points])
            self.search_beyond(np.tile(cases, len(points)), u)

    def try_within(self, cases: np.ndarray, inside: np.ndarray) -> None:
        """Probe branches from a point inside each. A variable may act there that does nothing elsewhere."""
        known = np.flatnonzero(np.isfinite(self.beta[cases]))
        cases, inside = cases[known], inside[:, known]
        lean = np.where(inside == 0, -self.problem.take(cases).gradient(inside)[1], inside * self.side[cases])
        u = np.array(together(self.beta[cases], list(self.alpha[:, cases]), list(lean)))
        self.search_beyond(cases, _OVERSHOOT * np.where(u == 0, inside, u))

    def branches_in_reach(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each other branch that could hold within the present distance, its case, and a point in it."""
        problem, radius = self.problem, self.distance(FARTHEST)
        gaps = problem.surface.made(_gaps)
        median = problem.run(gaps, np.zeros((problem.dim, 1)))
        falls = []  # of the gaps along each axis, signed by the way in which they fall
        with np.errstate(all="ignore"):
            for axis in np.eye(problem.dim)[:, :, None]:
                up, down = (np.fmax(median - problem.run(gaps, way * axis * radius), 0) for way in (1, -1))
                falls.append(np.where(up < down, -down, up))
            fall = np.sqrt(sum(one * one for one in falls))
            present = problem.run(gaps, self.beta * self.alpha)
            holds = (present < 0) | ((present == 0) & (fall == 0))
            pins, cases = np.nonzero(~holds & (median <= _BRANCH_REACH * fall))
            inward = np.array([one[pins, cases] for one in falls]) / fall[pins, cases]
        return pins, cases, _INTO_BRANCH * radius[cases] * inward

    def search_pinned(self, cases: np.ndarray, pins: np.ndarray, start: np.ndarray) -> np.ndarray:
        kernel = self.problem.surface.made(_pinned)
        return self.problem.take(cases).run(kernel, None, **_starts(self.problem, start), **{PIN: pins})

    def try_branches(self, offset: np.ndarray) -> None:
        """Solve with each branch in reach forced, and go on from there."""
        surface = self.problem.surface
        if not surface.made(branches).gaps:
            return
        pins, cases, inside = self.branches_in_reach()
        out = self.search_pinned(cases, pins, offset)
        # A branch may be undefined where it does not hold, as (age − coating life)^0.5 is.
        again = np.flatnonzero(np.isnan(out[0]) & (out[1] <= 1) & np.isfinite(self.beta[cases]))
        start = (self.beta * self.alpha)[:, cases[again]] + inside[:, again]
        out[:, again] = self.search_pinned(cases[again], pins[again], start)
        # A branch cannot fail nearer than its own design point, unless it has failed at the median.
        bound = np.nan_to_num(out[0] * self.side[cases])
        lost = np.isnan(self.beta)
        promising = np.flatnonzero((bound > 0) & (bound < self.distance(np.inf)[cases] - _NEARER))
        self.search_from(cases[promising], out[0, promising] * out[2:, promising])
        edges = (surface.made(branches).jumps[pins] | lost[cases]) & (
            bound < self.distance(np.inf)[cases] - _NEARER
        )
        if edges.any():
            self.try_corners(cases[edges], pins[edges], offset)
        self.try_within(cases, inside)

    def try_corners(self, cases: np.ndarray, pins: np.ndarray, offset: np.ndarray) -> None:
        problem, side = self.problem.take(cases), self.side[cases]
        u = corner(problem, pins, side, offset)
        beta = np.where(self._crossed(problem.value(u), side), side * np.sqrt(sum(u * u)), np.nan)
        beta[beta == 0] = np.nan
        self.keep_nearer(cases, beta, u / beta)

    def try_nearer(self) -> None:
        """Probe just inside each design point's sphere. A crossing there that no search reaches is a jump."""
        directions = _directions(self.problem.dim)
        radius = _INSIDE_SPHERE * self.distance(np.nan)
        crossed = self._crossed(
            self.problem.value(directions[:, None, :] * radius[:, None]), self.side[:, None]
        )
        cases, rays = np.nonzero(crossed & (radius[:, None] > _AT_ORIGIN))
        reach = self._bisect(cases, directions[:, rays], radius[cases])
        self.search_from(cases, directions[:, rays] * reach)
        for index in np.argsort(-reach, kind="stable"):
            case = cases[index]
            if reach[index] < abs(self.beta[case]) - _SEARCH_ERROR:
                self.beta[case], self.doubtful[case] = self.side[case] * reach[index], True
                self.alpha[:, case] = self.side[case] * directions[:, rays[index]]

    def try_afar(self) -> None:
        """Cases with no answer yet: start from the crossings along many rays, or else from far points."""
        lost = np.flatnonzero(np.isnan(self.beta))
        if not len(lost):
            return
        directions, problem = _directions(self.problem.dim), self.problem.take(lost)
        rays = directions.shape[1]
        g = problem.value((directions[:, :, None] * _RADII).reshape(problem.dim, 1, -1)).reshape(
            -1, rays, len(_RADII)
        )
        crossed = self._crossed(g, self.side[lost, None, None])
        rows, columns = np.nonzero(crossed.any(axis=2))
        reach = self._bisect(
            lost[rows], directions[:, columns], _RADII[crossed.argmax(axis=2)[rows, columns]]
        )
        self.search_from(lost[rows], directions[:, columns] * reach)
        nearest = np.full(len(lost), np.inf)
        np.minimum.at(nearest, rows, reach)

        verdict = out_of_reach(problem)
        empty = lost[np.isinf(nearest) & (verdict == 0)]
        self.search_from(np.repeat(empty, rays), np.tile(_FAR_START * directions, len(empty)))
        self.beta[lost[abs(self.beta[lost]) > nearest + _SEARCH_ERROR]] = np.nan  # not the nearest after all
        unmoved = np.isclose(g, g[:, :1, :1], rtol=1e-12, atol=0).all(axis=(1, 2))
        unmoved &= not problem.surface.made(branches).jumps.any()  # a jump may lie between the rays
        certain = lost[np.isnan(self.beta[lost]) & (unmoved | (verdict != 0))]
        self.beta[certain], self.alpha[:, certain] = self.side[certain] * np.inf, 0

    @staticmethod
    def _crossed(g: np.ndarray, side: np.ndarray) -> np.ndarray:
        return np.where(side > 0, g < 0, g >= 0)

    def _bisect(self, cases: np.ndarray, directions: np.ndarray, high: np.ndarray) -> np.ndarray:
        """A distance along each ray, at most `high`, at which g has just crossed zero."""
        problem, low = self.problem.take(cases), np.zeros_like(high)
        for _ in range(_RAY_HALVINGS if len(cases) else 0):
            middle = (low + high) / 2
            crossed = self._crossed(problem.value(directions * middle), self.side[cases])
            low, high = np.where(crossed, low, middle), np.where(crossed, middle, high)
        return high
