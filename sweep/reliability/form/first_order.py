"""The first-order reliability method: the nearest point of the limit state, for every case."""

import functools
from collections.abc import Iterator

import numpy as np

from sweep.formula.graph import symbol
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import branches
from sweep.reliability.form.local_search import search_from, search_kernel
from sweep.reliability.form.nearest_point import Nearest, scatter
from sweep.reliability.form.plane_check import far_off, flat, suspects
from sweep.reliability.form.second_design_points import rivalled
from sweep.reliability.problem import Problem, Surface
from sweep.reliability.result import Options, Result, Status
from sweep.reliability.screening import at_median

_POINTS = 2**21  # probes held at a time, times the dimension
_BLURRED = 0.01  # if single precision is further off in beta, its probes count for nothing
_OFF_MEDIAN = 0.02  # a start a little off the median, and off every diagonal, cannot rest on a saddle


def form(problem: Problem, options: Options | None = None) -> Result:
    """The design points. A case is doubtful where its tangent plane is seen to mislead."""
    found = _Search(problem, checked=True)
    found.check()
    return found.result()


def design_points(problem: Problem) -> Result:
    """The same, for the methods that do not take the limit state for a plane."""
    return _Search(problem, checked=False).result()


def search(problem: Problem, start: np.ndarray) -> Result:
    """One local search for each case, from `start`, of shape (dim, size) or (dim, 1)."""
    return _result(*search_from(problem, start))


class _Search:
    """One search for every case, and more for those that it cannot be trusted with."""

    def __init__(self, problem: Problem, checked: bool) -> None:
        self._problem, self._smooth = problem, problem.surface.made(branches).smooth
        offset = _offset(problem.dim)
        rough = problem.surface.made(_rough, checked) if problem.surface.compiled else None
        self._unsure = np.ones(problem.size, bool)  # of the plane
        if rough and rough.compiled:
            guess = problem.run(rough)
            first, start = guess[0], guess[1 : problem.dim + 1]
            if checked:
                self._unsure = guess[-1] == 0
        else:
            first, start = np.zeros(problem.size), offset
        self._side, unsure = np.sign(first), np.flatnonzero(first == 0)
        if len(unsure):
            self._side[unsure] = problem.take(unsure).run(problem.surface.made(_side))[0]
        self.beta, self.alpha = search_from(problem, start, self._side)
        unsure = np.flatnonzero((first == 0) | (abs(self.beta - first) > _BLURRED))
        self._unsure[unsure] = True
        self.doubtful, self._cornered, rivals = np.zeros((3, problem.size), bool)
        self._other_modes = np.zeros((2, problem.size))
        if len(unsure):
            rivals[unsure] = _has_rival(problem.take(unsure), self.beta[unsure], self.alpha[:, unsure])
        for cases, best in self._improving(np.flatnonzero(np.isnan(self.beta) | rivals | (not self._smooth))):
            best.try_rivals(np.flatnonzero(rivals[cases]))
            if not self._smooth:
                best.try_branches(offset)
                best.try_creases()
                best.try_nearer()
            best.try_afar()
            self._unsure[cases] |= best.beta != self.beta[cases]
            self._other_modes[:, cases], self._cornered[cases] = best.other_modes(), best.cornered

    def check(self) -> None:
        """Mark the cases whose probability is far from that of their plane."""
        if self._smooth:  # the others have had these probes
            for _, best in self._improving(np.flatnonzero(self._unsure & np.isfinite(self.beta))):
                best.try_nearer()
        unsure, others = suspects(
            self._problem, self._side, self.beta, self.alpha, self._unsure, self._other_modes
        )
        for cases, best in self._improving(np.flatnonzero((unsure | self._cornered) & ~self.doubtful)):
            best.doubtful |= far_off(best.problem, best.side, best.beta, best.alpha, others[:, cases])

    def result(self) -> Result:
        result = _result(self.beta, self.alpha)
        result.status[np.flatnonzero(self.doubtful)] = Status.DOUBTFUL
        return result

    def _improving(self, troubled: np.ndarray) -> Iterator[tuple[np.ndarray, Nearest]]:
        """These cases, a few at a time. What the caller finds for them is kept."""
        dim = self._problem.dim
        count = max(_POINTS // (dim * (2 * dim + 16)), 1)
        for first in range(0, len(troubled), count):
            cases = troubled[first : first + count]
            alpha = np.take(self.alpha, cases, axis=1)
            best = Nearest(self._problem.take(cases), self._side[cases], self.beta[cases], alpha)
            yield cases, best
            self.beta[cases], self.alpha[:, cases] = best.beta, best.alpha
            self.doubtful[cases] |= best.doubtful


def _result(beta: np.ndarray, alpha: np.ndarray) -> Result:
    lost = np.flatnonzero(np.isnan(beta))
    status = np.full(len(beta), Status.OK, np.uint8)
    status[lost], alpha[:, lost] = Status.NOT_CONVERGED, np.nan
    return Result(beta, status, alpha, beta)


def _offset(dim: int) -> np.ndarray:
    return _OFF_MEDIAN * scatter(dim, 1)


def _side(surface: Surface) -> Kernel:
    return Kernel([np.where(at_median(surface) < 0, -1, 1)], compiled=False)


def _rough(surface: Surface, checked: bool) -> Kernel:
    test = functools.partial(flat, surface) if checked else None
    return search_kernel(surface.g, surface.names, surface.compiled, _offset(len(surface.names))[:, 0], test)


def _rivalled(surface: Surface) -> Kernel:
    crossed = rivalled(surface.g, surface.names, symbol("found beta"), surface.symbols("alpha"))
    return Kernel([crossed], compiled=False)


def _has_rival(problem: Problem, beta: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    given = {"found beta": beta, **problem.named("alpha", alpha)}
    return problem.run(problem.surface.made(_rivalled), None, **given)[0]
