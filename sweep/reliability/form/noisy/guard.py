"""Any method, guarded against rounding and noise in g, and against a user's function that fails."""

import functools
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sweep.formula.kernel import Kernel
from sweep.formula.outside import OutOfCalls, failures, outside_calls, remembering, watching
from sweep.reliability.form.first_order import design_points
from sweep.reliability.form.noisy import search, stairs
from sweep.reliability.form.noisy.lost_digits import spoilt
from sweep.reliability.form.noisy.roughness import is_noisy, rough_calls
from sweep.reliability.methods import Method
from sweep.reliability.problem import Problem, Surface
from sweep.reliability.result import Options, Result, Status
from sweep.reliability.screening import screened

_POINTS = 2**21  # probes held at a time, times the dimension


def guarded(method: Method, problem: Problem, options: Options, max_calls: int | None = None) -> Result:
    """`method`'s result. `max_calls` limits the points at which each case calls users' functions."""
    solve = functools.partial(screened, functools.partial(_unrounded, method), options=options)
    if not problem.surface.made(rough_calls):
        return solve(problem)
    count = 1 if max_calls else max(_POINTS // (problem.dim * (2 * problem.dim + 16)), 1)
    parts = []
    with np.errstate(all="ignore"), remembering():
        for first in range(0, problem.size, count):
            cases = np.arange(first, min(first + count, problem.size))
            some = functools.partial(_watched, solve, problem.take(cases))
            parts.append((cases, limited(some, 1, max_calls) if max_calls else some()))
    return _joined(problem, parts)


def limited(solve: Callable[[], Result], cases: int, max_calls: int | None) -> Result:
    """The result for so many cases, or none if they need more than `max_calls` points each."""
    with remembering() as ledger, watching(max_calls and max_calls * cases) as watch:
        try:
            result = solve()
        except OutOfCalls:
            if max_calls is None:
                raise
            ledger.notes["limit"] = (
                f"A case needed more than max_calls = {max_calls:,} calls, so it is not_converged. "
                "Raise analysis.max_calls, or choose a method that does not sample."
            )
            result = Result(np.full(cases, np.nan), np.full(cases, Status.NOT_CONVERGED, np.uint8))
    if watch.failed:
        result.status[np.isnan(result.beta)] = Status.CALL_FAILED
    return result


def _watched(solve: Callable[[Problem], Result], problem: Problem) -> Result:
    """Mark the cases that a failed call has left with no answer, and those where it may hide a nearer one."""
    with watching(None) as watch:
        result = solve(problem)
    if result.alpha is not None and result.distance is not None:
        cases = np.flatnonzero((result.status == Status.OK) & np.isfinite(result.distance))
        points = search.inside(problem, result.distance[cases], result.alpha[:, cases])
        result.status[cases[_fails(problem.take(cases), points)]] = Status.DOUBTFUL
    if watch.failed:
        lost = np.flatnonzero(np.isnan(result.beta))
        at_median = _fails(problem.take(lost), np.zeros((problem.dim, 1, 1)))
        result.status[lost[at_median]] = Status.CALL_FAILED
        for case in lost[~at_median, None]:  # its points are all known, so this calls nothing
            result.status[case] = limited(functools.partial(solve, problem.take(case)), 1, None).status
    return result


def _fails(problem: Problem, points: np.ndarray) -> np.ndarray:
    problem.value(points)  # so that they have been tried
    return np.asarray(problem.run(problem.surface.made(_failures), points)[0].any(axis=1))


def _failures(surface: Surface) -> Kernel:
    return Kernel([failures(outside_calls([surface.g]))], compiled=False)


def _unrounded(method: Method, problem: Problem, options: Options) -> Result:
    """Solve a formula's staircases as ramps where their stairs are low, and else doubt what they hide."""
    if not problem.surface.made(stairs.staircases):
        return _steadied(method, problem, options)
    ramps = stairs.ramped(problem)
    smooth = design_points(ramps) if method.samples else _steadied(method, ramps, options)
    assert smooth.alpha is not None and smooth.distance is not None
    with np.errstate(all="ignore"):
        point = smooth.alpha * (0 if method.moments_only else smooth.distance)
        low = np.isfinite(smooth.beta) & (stairs.blur(problem, point) <= search.BELIEVED)
    if method.samples:
        result = _steadied(method, problem, options)
        if result.alpha is not None and result.distance is not None:
            result.alpha[:, low], result.distance[low] = smooth.alpha[:, low], smooth.distance[low]
        return result
    parts = [(np.arange(problem.size), smooth)]
    if len(high := np.flatnonzero(~low)):
        part = problem.take(high)
        result = _steadied(method, part, options)
        with np.errstate(all="ignore"):
            result.status[(result.status == Status.OK) & stairs.in_reach(part, result.beta)] = Status.DOUBTFUL
        parts.append((high, result))
    return _joined(problem, parts)


def _steadied(method: Method, problem: Problem, options: Options) -> Result:
    """Noisy calls get a search of their own. They are looked for at the median and at the design point."""
    if not problem.surface.made(rough_calls):
        return _checked(method, problem, options)
    noisy = is_noisy(problem, np.zeros((problem.dim, problem.size)))
    parts = []
    if len(cases := np.flatnonzero(~noisy)):
        parts.append((cases, result := _checked(method, problem.take(cases), options)))
        if not method.moments_only:
            noisy[cases] = _noisy_further_out(problem.take(cases), result)
    if len(cases := np.flatnonzero(noisy)):
        part = problem.take(cases)
        if method.samples:
            parts.append((cases, _checked(method, search.searched_by_fits(part), options)))
        else:
            parts.append((cases, search.solve(method, part, options)))
    return _joined(problem, parts)


def _noisy_further_out(problem: Problem, result: Result) -> np.ndarray:
    """At the design point. Where the search was lost, noise may be why, so wide steps look for that point."""
    noisy = np.zeros(problem.size, bool)
    if result.alpha is not None and result.distance is not None:
        points = result.alpha * result.distance
        if len(lost := np.flatnonzero(result.status == Status.NOT_CONVERGED)):
            beta, alpha = search.search_from(problem.take(lost), np.zeros((problem.dim, 1)), None)
            points[:, lost] = beta * alpha
        if len(found := np.flatnonzero(np.isfinite(points).all(axis=0))):
            noisy[found] = is_noisy(problem.take(found), points[:, found])
    return noisy


def _checked(method: Method, problem: Problem, options: Options) -> Result:
    result = method.solve(problem, options)
    seen = replace(result, alpha=None) if method.moments_only else result  # it looks only at the means
    cases = spoilt(problem, seen, method.samples)
    result.status[cases[result.status[cases] == Status.OK]] = Status.DOUBTFUL
    return result


def _joined(problem: Problem, parts: list[tuple[np.ndarray, Result]]) -> Result:
    """One result from those for some cases each. Later ones count."""
    beta, distance = np.full((2, problem.size), np.nan)
    status, alpha = np.zeros(problem.size, np.uint8), np.full((problem.dim, problem.size), np.nan)
    extras = {name: beta.copy() for _, part in parts for name in part.extras}
    for cases, part in parts:
        beta[cases], status[cases] = part.beta, part.status
        if part.alpha is not None:
            alpha[:, cases], distance[cases] = part.alpha, part.distance
        for name, values in part.extras.items():
            extras[name][cases] = values
    return Result(beta, status, alpha, distance, extras)
