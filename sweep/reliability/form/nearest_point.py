"""Further searches, for cases in which the first design point that was found may not be the nearest."""

import numpy as np

from sweep.formula.graph import ordered, symbol
from sweep.formula.kernel import Kernel
from sweep.formula.operations import Lookup
from sweep.reliability.form.branches import PIN, branches
from sweep.reliability.form.corners import corner
from sweep.reliability.form.creases import creased, on_crease
from sweep.reliability.form.local_search import SEARCH_ERROR, search_from, search_kernel
from sweep.reliability.form.second_design_points import probes, together
from sweep.reliability.problem import Problem, Surface, inner
from sweep.reliability.screening import FARTHEST, out_of_reach

_RADII = np.array([0.5, 1, 1.5, 2, 3, 4, 6, 8, 12, 18, 26, FARTHEST])
_GOLDEN_ANGLE = 2.399963  # its multiples never repeat, so directions made from them share no plane
_SCATTERED_RAYS = 8  # and their opposites, beside the axes
_FAR_START = 3  # the distance of last-resort starts: where most design points lie
_RAY_HALVINGS = 24  # take the longest ray to 2e-6, within the search's tolerance
_START_HALVINGS = 8  # are enough where a search goes on from the crossing

# Differences in beta.
_NEARER = 1e-7  # less is the same design point found twice
_AT_ORIGIN = 1e-3  # a design point nearer than this has no inside to probe
_COMPARABLE = 1.0  # a mode this much further off than the nearest adds little to its probability

# Between two design points.
_OTHER_WAY = 0.7  # a smaller cosine makes them two modes
_OUT_OF_SIGHT = 3.0  # at a greater distance, samples round one seldom meet the other

# Where probes go, as shares of the distance to the best design point.
_INSIDE_SPHERE = 0.99  # as far out as can be, without meeting the known surface itself
_INTO_BRANCH = 0.95  # deep in a branch, yet nearer than the best point
_OVERSHOOT = 1.15  # a probe within a branch only guesses the way, so it goes further
_BRANCH_REACH = 1.5  # a gap is extrapolated from the axes, and may close faster between them


def crosses(g: np.ndarray, side: np.ndarray) -> np.ndarray:
    """Whether g is on the other side of the limit state than the median, whose sign is `side`."""
    return np.where(side > 0, g < 0, g >= 0)


def apart(point: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Two rows: whether `other` lies another way than `point`, and whether it is out of its sight too."""
    own, theirs, shared = inner(point, point), inner(other, other), inner(point, other)
    turned = shared < _OTHER_WAY * np.sqrt(own * theirs)
    return np.array([turned, turned & (own + theirs - 2 * shared > _OUT_OF_SIGHT**2)])


def scatter(dim: int, count: int) -> np.ndarray:
    """Fixed unit vectors in general position."""
    vectors = np.sin(np.outer(np.arange(1, dim + 1) ** 1.5, np.arange(1, count + 1) * _GOLDEN_ANGLE) + 0.5)
    return vectors / np.sqrt((vectors**2).sum(axis=0))


def _directions(dim: int) -> np.ndarray:
    scattered = scatter(dim, _SCATTERED_RAYS)
    return np.hstack([np.eye(dim), -np.eye(dim), scattered, -scattered])


def _pinned(surface: Surface) -> Kernel:
    return search_kernel(surface.made(branches).pinned, surface.names, surface.compiled)


def _gaps(surface: Surface) -> Kernel:
    return Kernel(surface.made(branches).gaps, surface.compiled)


def _on_sphere(surface: Surface) -> Kernel:
    (g,) = surface.at([symbol("probe radius") * way for way in surface.symbols("way")])
    return Kernel([g * symbol("median side")], surface.compiled, rough=True)


def _may_hide(surface: Surface) -> bool:
    """Whether a jump, or a notch in a table, may lie between points at which g is the same."""
    nodes = ordered([surface.g], stop=lambda node: node.op == "monotone")
    return bool(surface.made(branches).jumps.any()) or any(isinstance(node.value, Lookup) for node in nodes)


class Nearest:
    """The nearest design point found so far for cases that one search cannot be trusted with."""

    def __init__(self, problem: Problem, side: np.ndarray, beta: np.ndarray, alpha: np.ndarray) -> None:
        self.problem, self.side, self.beta, self.alpha = problem, side, beta, alpha
        self.doubtful = np.zeros(problem.size, bool)
        self.cornered = np.zeros(problem.size, bool)  # the point was found on the edge of a branch
        self._modes: list[tuple[np.ndarray, np.ndarray]] = []  # cases, and design points of branches
        self._leads: list[tuple[np.ndarray, np.ndarray]] = []  # cases, and where their lost searches headed

    def other_modes(self) -> np.ndarray:
        """Roughly the probability of the branches that fail elsewhere, over that of the nearest.

        There is a row for each kind that `apart` tells.
        """
        shares, point = np.zeros((2, self.problem.size)), self.point
        for cases, u in self._modes:
            kinds = apart(point[:, cases], u)
            cases, u, kinds = cases[kinds[0]], u[:, kinds[0]], kinds[:, kinds[0]]
            g = self.problem.take(cases).value(u[:, :, None] * [_INSIDE_SPHERE, 1 / _INSIDE_SPHERE])
            before, behind = crosses(g.T, self.side[cases])
            share = np.exp(np.minimum(self.beta[cases] ** 2 - inner(u, u), 0) / 2) * (behind & ~before)
            shares += [np.bincount(cases, share * kind, self.problem.size) for kind in kinds]
        return shares

    @property
    def point(self) -> np.ndarray:
        """NaN where there is none, as where nothing can fail."""
        return np.where(np.isinf(self.beta), np.nan, self.beta) * self.alpha

    def distance(self, unknown: float) -> np.ndarray:
        return np.where(np.isnan(self.beta), unknown, abs(self.beta))

    def search_from(self, cases: np.ndarray, start: np.ndarray) -> None:
        if len(cases):
            self.keep_nearer(cases, *search_from(self.problem.take(cases), start, self.side[cases]))

    def keep_nearer(self, cases: np.ndarray, beta: np.ndarray, alpha: np.ndarray) -> None:
        """`cases` may repeat."""
        nearer = np.flatnonzero(abs(beta) < self.distance(np.inf)[cases] - _NEARER)
        nearer = nearer[np.argsort(abs(beta[nearer]), kind="stable")]
        nearer = nearer[np.unique(cases[nearer], return_index=True)[1]]
        self.beta[cases[nearer]], self.alpha[:, cases[nearer]] = beta[nearer], alpha[:, nearer]

    def search_beyond(self, cases: np.ndarray, u: np.ndarray) -> None:
        """For points that lie beyond the limit state, search again from where the way to them crosses it."""
        crossed = crosses(self.problem.take(cases).value(u), self.side[cases])
        cases, u = cases[crossed], u[:, crossed]
        self.search_from(cases, u * self._bisect(cases, u, np.ones(len(cases)), _START_HALVINGS))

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
            present = problem.run(gaps, self.point)
            holds = (present < 0) | ((present == 0) & (fall == 0))
            pins, cases = np.nonzero(~holds & (median <= _BRANCH_REACH * fall))
            inward = np.array([one[pins, cases] for one in falls]) / fall[pins, cases]
        return pins, cases, _INTO_BRANCH * radius[cases] * inward

    def search_pinned(self, cases: np.ndarray, pins: np.ndarray, start: np.ndarray) -> np.ndarray:
        kernel = self.problem.surface.made(_pinned)
        return self.problem.take(cases).run(kernel, None, **self.problem.named("start", start), **{PIN: pins})

    def try_branches(self, offset: np.ndarray) -> None:
        """Solve with each branch in reach forced, and go on from there."""
        surface = self.problem.surface
        if not surface.made(branches).gaps:
            return
        pins, cases, inside = self.branches_in_reach()
        out = self.search_pinned(cases, pins, offset)
        # A branch may be undefined where it does not hold, as (age − coating life)^0.5 is.
        again = np.flatnonzero(np.isnan(out[0]) & (out[1] <= 1) & np.isfinite(self.beta[cases]))
        start = self.point[:, cases[again]] + inside[:, again]
        out[:, again] = self.search_pinned(cases[again], pins[again], start)
        if len(astray := np.flatnonzero(np.isnan(out[0]) & np.isfinite(out[2:]).all(axis=0))):
            self._leads = [(cases[astray], self.side[cases[astray]] * out[2:, astray])]  # as on another kink
        # A branch cannot fail nearer than its own design point, unless it has failed at the median.
        bound = np.nan_to_num(out[0] * self.side[cases])
        lost = np.isnan(self.beta)
        near = np.flatnonzero((bound > 0) & (bound < self.distance(0)[cases] + _COMPARABLE))
        self._modes = [
            (cases[near], out[0, near] * out[2:, near]),
            (np.arange(len(lost)), self.point),
        ]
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
        beta = np.where(crosses(problem.value(u), side), side * np.sqrt(sum(u * u)), np.nan)
        beta[beta == 0] = np.nan
        self.keep_nearer(cases, beta, u / beta)
        self.cornered[cases[abs(beta - self.beta[cases]) < SEARCH_ERROR]] = True

    def try_creases(self) -> None:
        lost = np.flatnonzero(np.isnan(self.beta))
        if len(lost) and self.problem.surface.made(creased):
            self.keep_nearer(lost, *on_crease(self.problem.take(lost)))

    def try_nearer(self) -> None:
        """Probe just inside each design point's sphere. A crossing there that no search reaches is a jump."""
        problem, directions = self.problem, _directions(self.problem.dim)
        radius = _INSIDE_SPHERE * self.distance(np.nan)
        cases, kernel = np.flatnonzero(radius > _AT_ORIGIN), problem.surface.made(_on_sphere)
        if kernel.compiled:  # single precision clears most cases
            given = {"probe radius": radius, "median side": self.side}
            (g,) = problem.across(
                kernel, directions.shape[1], **given, **problem.named("way", directions[:, :, None])
            )
            cases = cases[~((g.min(axis=0) > 0) & (g.max(axis=0) < np.inf))[cases]]
        g = problem.take(cases).value(directions[:, None, :] * radius[cases, None])
        rows, rays = np.nonzero(crosses(g, self.side[cases, None]))
        self._follow(cases[rows], directions[:, rays], radius[cases[rows]])
        for cases, ways in self._leads:
            crossed = crosses(problem.take(cases).value(ways * radius[cases]), self.side[cases])
            crossed &= radius[cases] > _AT_ORIGIN
            self._follow(cases[crossed], ways[:, crossed], radius[cases[crossed]])

    def _follow(self, cases: np.ndarray, ways: np.ndarray, radius: np.ndarray) -> None:
        """Search from where rays cross within `radius`. If nothing as near is found, the crossing stands."""
        reach = self._bisect(cases, ways, radius)
        self.search_from(cases, ways * reach)
        for index in np.argsort(-reach, kind="stable"):
            case = cases[index]
            if reach[index] < abs(self.beta[case]) - SEARCH_ERROR:
                self.beta[case], self.doubtful[case] = self.side[case] * reach[index], True
                self.alpha[:, case] = self.side[case] * ways[:, index]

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
        crossed = crosses(g, self.side[lost, None, None])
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
        self.beta[lost[abs(self.beta[lost]) > nearest + SEARCH_ERROR]] = np.nan  # not the nearest after all
        unmoved = np.isclose(g, g[:, :1, :1], rtol=1e-12, atol=0).all(axis=(1, 2))
        unmoved &= not problem.surface.made(_may_hide)
        certain = lost[np.isnan(self.beta[lost]) & (unmoved | (verdict != 0))]
        self.beta[certain], self.alpha[:, certain] = self.side[certain] * np.inf, 0

    def _bisect(
        self, cases: np.ndarray, directions: np.ndarray, high: np.ndarray, halvings: int = _RAY_HALVINGS
    ) -> np.ndarray:
        """A distance along each ray, at most `high`, at which g has just crossed zero."""
        problem, low = self.problem.take(cases), np.zeros_like(high)
        for _ in range(halvings if len(cases) else 0):
            middle = (low + high) / 2
            crossed = crosses(problem.value(directions * middle), self.side[cases])
            low, high = np.where(crossed, low, middle), np.where(crossed, middle, high)
        return high
