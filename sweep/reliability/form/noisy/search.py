"""Solving a noisy limit state: fit a stand-in, go to its design point, and fit again until that stays put."""

import copy
from dataclasses import dataclass, replace

import numpy as np

from sweep.reliability.form.first_order import design_points, search
from sweep.reliability.form.nearest_point import scatter
from sweep.reliability.form.noisy.roughness import noise
from sweep.reliability.form.noisy.stand_in import Fit
from sweep.reliability.form.second_design_points import probes
from sweep.reliability.methods import METHODS, Method
from sweep.reliability.problem import Problem, inner
from sweep.reliability.result import Options, Result, Status

BELIEVED = 0.02  # in beta. Where rounding could do more, the result is doubtful.
NOISE = "beta noise"  # among a result's extras, and not stored: beta cannot be steered more finely

_MOST_FITS = 25
_FIRST_STEP = 0.5  # in standard normal space, before the noise is known
_LONGEST_MOVE = 4.0  # a program is not sent far beyond the design points of structures in one go
_SETTLED = 0.01  # a shorter move changes beta by its square at most
_INSIDE = 0.95  # probes lie at this share of beta: far out, yet clear of the noise on the known surface
_SCATTERED = 6  # probes, and their opposites, beside the axes
_RIVALS = 3  # searches that one case may start again


@dataclass(eq=False)
class _Found:
    beta: np.ndarray
    alpha: np.ndarray
    centre: np.ndarray  # of the last fit
    step: np.ndarray


def solve(method: Method, problem: Problem, options: Options) -> Result:
    """By a method that does not sample."""
    if method.moments_only:
        return _at_means(method, problem, options)
    result, found = _nearest(problem)
    cases = np.flatnonzero(np.isfinite(found.beta))
    if len(cases):
        fit = Fit.around(problem.take(cases), found.centre[:, cases], found.step[cases])
        second_order = method is not METHODS["form"]
        curved = method.solve(fit.paraboloid(crossed=second_order), options)
        assert curved.distance is not None
        same = abs(curved.distance - found.beta[cases]) <= BELIEVED  # else it is the stand-in's own point
        if second_order:
            result.beta[cases] += np.where(same, curved.beta - curved.distance, 0)
            result.extras[NOISE][cases] *= 1 + problem.dim / 2  # the centre's own noise is in every bend
            result.status[result.extras[NOISE] > BELIEVED] = Status.DOUBTFUL
        result.status[cases[np.where(same, curved.status != Status.OK, second_order)]] = Status.DOUBTFUL
    return result


def searched_by_fits(problem: Problem) -> Problem:
    """The same problem for a sampler: it samples the true values, and its searches are these."""
    surface = copy.copy(problem.surface)
    surface.search = search_from
    return replace(problem, surface=surface)


def search_from(
    problem: Problem, start: np.ndarray, side: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    start = np.broadcast_to(start, (problem.dim, problem.size))
    found = _descend(problem, start, np.zeros(problem.size) if side is None else side)
    return found.beta, found.alpha


def inside(problem: Problem, beta: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """(dim, cases, probes): points that are nearer the median than the design point."""
    ways = np.hstack([np.eye(problem.dim), scatter(problem.dim, _SCATTERED)])
    minor = np.array(np.broadcast_arrays(beta, *probes(beta, list(alpha))[0])[1:])
    minor *= abs(beta) / np.maximum(np.sqrt(inner(minor, minor)), abs(beta) + 1e-300)
    on_sphere = np.hstack([ways, -ways])[:, None, :] * abs(beta)[:, None]
    return _INSIDE * np.concatenate([on_sphere, minor[:, :, None]], axis=2)


def _step_for(blur: np.ndarray) -> np.ndarray:
    """The step at which noise and curvature spoil a central difference alike, for a mild curvature."""
    return np.where(np.isfinite(blur), np.clip(3 * np.cbrt(blur), 0.1, 1), 1)


def _at_means(method: Method, problem: Problem, options: Options) -> Result:
    means = np.zeros((problem.dim, problem.size))
    blur = Fit.around(problem, means, np.full(problem.size, _FIRST_STEP)).blur(noise(problem, means))
    step = _step_for(blur)
    result = method.solve(Fit.around(problem, means, step).plane(), options)
    error = blur * (1 + abs(result.beta) / step / 2)  # the slope's own error counts in full here
    result.status[(result.status == Status.OK) & ~(error <= BELIEVED)] = Status.DOUBTFUL
    return replace(result, extras={NOISE: error})


def _nearest(problem: Problem) -> tuple[Result, _Found]:
    median = np.zeros((problem.dim, problem.size))
    side = np.where(problem.value(median) < 0, -1.0, 1.0)
    found = _descend(problem, median, side)
    doubtful, cases = np.zeros(problem.size, bool), np.flatnonzero(np.isfinite(found.beta))
    for _ in range(_RIVALS):
        if len(cases):
            cases = _try_rivals(problem, side, found, cases, doubtful)
    doubtful[cases] = True  # they were still finding nearer points

    status = np.where(np.isnan(found.beta), Status.NOT_CONVERGED, Status.OK).astype(np.uint8)
    error = np.zeros(problem.size)
    if len(cases := np.flatnonzero(np.isfinite(found.beta))):
        part, centre, step = problem.take(cases), found.centre[:, cases], found.step[cases]
        blur = Fit.around(part, centre, step).blur(noise(part, centre))
        tilt = blur / step * np.sqrt(problem.dim / 6)  # of alpha, from errors spread evenly within ±blur
        error[cases] = np.nan_to_num(blur + abs(found.beta[cases]) * tilt**2 + _SETTLED**2, nan=np.inf)
    status[doubtful | (error > BELIEVED)] = Status.DOUBTFUL
    return Result(found.beta.copy(), status, found.alpha, found.beta, {NOISE: error}), found


def _try_rivals(
    problem: Problem, side: np.ndarray, found: _Found, cases: np.ndarray, doubtful: np.ndarray
) -> np.ndarray:
    """Search again from any sign of a nearer point. Gives the cases that found one."""
    part, beta = problem.take(cases), found.beta[cases]
    points = inside(part, beta, found.alpha[:, cases])
    margins = np.nan_to_num(side[cases, None] * part.value(points), nan=np.inf)
    crossed = (margins.min(axis=1) < 0) & ((1 - _INSIDE) * abs(beta) > BELIEVED)
    other = design_points(Fit.around(part, found.centre[:, cases], found.step[cases]).plane())
    assert other.alpha is not None
    starts = np.where(crossed, points[:, range(len(cases)), margins.argmin(axis=1)], other.beta * other.alpha)
    again = np.flatnonzero(crossed | (abs(other.beta) < abs(beta) - BELIEVED))
    if not len(again):
        return again
    rival = _descend(part.take(again), starts[:, again], side[cases[again]])
    nearer = abs(rival.beta) < abs(beta[again]) - BELIEVED
    doubtful[cases[again[crossed[again] & ~nearer]]] = True  # a jump, or a point that no search reaches
    better = cases[again[nearer]]
    for name, values in vars(rival).items():
        getattr(found, name)[..., better] = values[..., nearer]
    return better


def _descend(problem: Problem, start: np.ndarray, side: np.ndarray) -> _Found:
    size = problem.size
    found = _Found(
        np.full(size, np.nan), np.full(start.shape, np.nan), start.copy(), np.full(size, _FIRST_STEP)
    )
    amplitude = noise(problem, start)
    last_move, share, cases = np.zeros(start.shape), np.ones(size), np.arange(size)
    for _ in range(_MOST_FITS):
        centre, step = found.centre[:, cases], found.step[cases]
        fit = Fit.around(problem.take(cases), centre, step)
        target = _design_point(fit.plane(), centre, side[cases])
        assert target.alpha is not None
        blur = fit.blur(amplitude[:, cases])
        move = target.beta * target.alpha - centre
        length = np.sqrt(inner(move, move))
        wobble = np.nan_to_num(blur * (2 + abs(target.beta) * np.sqrt(problem.dim) / step))
        done = length <= _SETTLED + np.minimum(wobble, 1)
        found.beta[cases[done]], found.alpha[:, cases[done]] = target.beta[done], target.alpha[:, done]

        # A move that turns back is damped. One into the undefined is half undone.
        lost, before = np.isnan(length), last_move[:, cases]
        turned = inner(move, before) < -0.3 * length * np.sqrt(inner(before, before))
        share[cases] = np.where(turned, share[cases] / 2, np.minimum(1.3 * share[cases], 1))
        move = np.where(lost, before / 2, move * np.minimum(share[cases], _LONGEST_MOVE / length))
        going = ~done & ~(lost & ~before.any(axis=0) & (step == 1))
        found.centre[:, cases[going]] += np.where(lost, -move, move)[:, going]
        found.step[cases[going]] = np.where(lost & before.any(axis=0), step, _step_for(blur))[going]
        last_move[:, cases] = move
        if not len(cases := cases[going]):
            break
    return found


def _design_point(plane: Problem, centre: np.ndarray, side: np.ndarray) -> Result:
    """The stand-in's design point from `centre`, or else any that it has. NaN on the wrong side."""
    result = search(plane, centre)
    assert result.alpha is not None
    if len(lost := np.flatnonzero(np.isnan(result.beta))):
        other = design_points(plane.take(lost))
        result.beta[lost], result.alpha[:, lost] = other.beta, other.alpha
    usable = np.isfinite(result.beta) & (result.beta * side > -BELIEVED)
    return replace(result, beta=np.where(usable, result.beta, np.nan))
