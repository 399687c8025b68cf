"""Second-order reliability: FORM corrected for the curvatures at the design point."""

import dataclasses

import numpy as np
from scipy import special

from sweep.reliability.form.failure_modes import Modes
from sweep.reliability.form.first_order import form
from sweep.reliability.form.multi_start import candidates, distinct, on_surface, point_of
from sweep.reliability.form.poles import poles
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result, Status
from sweep.reliability.sampling.estimates import dot, tiles
from sweep.reliability.systems.multinormal import mills

_SPREAD = 0.1  # in beta between the three formulas, beyond which none is believed
_MISFIT = 0.05  # in beta, from the surface being no paraboloid
_RIVAL = 0.1  # a second design point with this share of the first one's probability spoils the result
_DEPTHS = (0.5, 1.5, 2.5)  # past the design point, in mean overshoots: 92% of the tail lies within
_BOTH_FAR = (
    0.69  # the rule's centre alone gives 2/3, so less means that both outer points added next to nothing
)
_KINKED = 0.05  # the cosine between alpha and a principal axis, which is zero on a smooth surface


def sorm(problem: Problem, options: Options) -> Result:
    first = form(problem, options)
    points, beta, status = point_of(first), first.beta.copy(), first.status.copy()
    direction = first.alpha
    assert direction is not None
    for cases in tiles(np.flatnonzero(~np.isnan(points[0])), problem.dim**2):
        tile, point = problem.take(cases), np.take(points, cases, axis=1)
        side = np.where(beta[cases] < 0, -1.0, 1.0)  # the formulas hold for the side away from the origin
        distance = np.abs(beta[cases])
        with np.errstate(all="ignore"):
            curvature, axes = curvatures(tile, point)
            curvature *= side[:, None]
            tail = special.log_ndtr(-distance)
            betas = {
                name: -special.ndtri_exp(tail + formula(distance[:, None], curvature))
                for name, formula in FORMULAS.items()
            }
            agreed = np.ptp(list(betas.values()), axis=0) <= _SPREAD
            agreed &= abs(_misfit(tile, point, direction[:, cases], side, curvature, axes)) <= _MISFIT
        chosen = betas[options.sorm_formula]
        beta[cases] = np.where(np.isfinite(chosen), side * chosen, beta[cases])
        # The formulas take the far side to go on for ever. Most of its probability lies within these depths.
        depths = distance[:, None] + np.array(_DEPTHS) / mills(distance)[:, None]
        beyond = side[:, None] * tile.value(direction[:, cases, None] * side[:, None] * depths)
        shallow = (beyond > 0).any(axis=1)
        status[cases[~agreed | shallow | _has_rival(tile, point, tail)]] = Status.DOUBTFUL
    return dataclasses.replace(first, beta=beta, status=status)


def curvatures(problem: Problem, point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The principal curvatures, (cases, dim − 1), and their axes. Positive ones narrow the failure region."""
    gradient = problem.gradient(point)[1]
    length = np.sqrt(dot(gradient, gradient))
    normal, hessian = gradient / length, problem.hessian(point) / length
    turned = dot(hessian, normal[:, None])
    turned -= 0.5 * dot(turned, normal) * normal
    turned -= 0.5 * (1 + 2 * abs(hessian).max(axis=(0, 1)) * problem.dim) * normal  # so that it sorts last
    tangential = (hessian - normal[:, None] * turned - turned[:, None] * normal).transpose(2, 0, 1)
    defined = np.isfinite(tangential).all(axis=(1, 2))
    values, axes = np.linalg.eigh(np.where(defined[:, None, None], tangential, 0))
    return np.where(defined[:, None], values[:, :-1], np.nan), axes[:, :, :-1].transpose(1, 0, 2)


def _misfit(
    problem: Problem,
    point: np.ndarray,
    alpha: np.ndarray,
    side: np.ndarray,
    curvature: np.ndarray,
    axes: np.ndarray,
) -> np.ndarray:
    """Roughly the error in beta from the surface leaving the paraboloid, by three points on each axis.

    One Newton step from each gives how much nearer the surface is. An undefined point counts as a fit.
    """
    if problem.dim == 1:
        return np.zeros(problem.size)
    distance, outward = np.sqrt(dot(point, point))[:, None], side * alpha
    rate, tail = mills(distance), special.log_ndtr(-distance)
    reach = np.sqrt(3 / np.maximum(1 + rate * curvature, 0.5))
    middle = point[:, :, None] + outward[:, :, None] * (0.5 * curvature * reach**2)
    factors = np.full(curvature.shape, 2 / 3)
    for way in (1, -1):
        g, slopes = problem.gradient(middle + way * reach * axes)
        slope = dot(slopes, outward[:, :, None])
        nearer = np.where(slope * side[:, None] < 0, g / slope, -side[:, None] * g * np.inf)
        factors += np.nan_to_num(np.exp(special.log_ndtr(nearer - distance) - tail), nan=1) / 6
    # The error is beyond telling if both points are far off, or the design point is on a kink.
    factors[(factors < _BOTH_FAR) | (abs(dot(axes, alpha[:, :, None])) > _KINKED)] = 0
    return np.log(factors).cumsum(axis=1)[:, -1] / rate[:, 0]


def _has_rival(problem: Problem, point: np.ndarray, log_tail: np.ndarray) -> np.ndarray:
    modes = Modes.of(problem)
    others = [on_surface(problem, modes.points), poles(problem)]  # one mode's point may lie within another
    points = distinct(np.concatenate([candidates(problem, point), *others], axis=2), 2)
    shares = special.log_ndtr(-np.sqrt(dot(points, points))) - log_tail[:, None]
    nearer = shares[:, 0] > -np.log(_RIVAL)  # so much so that `point` may not even be listed
    return nearer | (shares[:, 1:] > np.log(_RIVAL)).any(axis=1) | modes.lost.any(axis=1)


# Each gives the logarithm of the factor on FORM's probability, or NaN where it does not exist.


def _breitung(beta: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    return -0.5 * np.log1p(beta * curvature).sum(axis=1)


def _hohenbichler(beta: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    return _breitung(mills(beta), curvature)


def _tvedt(beta: np.ndarray, curvature: np.ndarray) -> np.ndarray:
    first, second = np.exp(_breitung(beta, curvature)), np.exp(_breitung(beta + 1, curvature))
    size = np.exp(-0.25 * np.log((1 + beta * curvature) ** 2 + curvature**2).sum(axis=1))
    third = size * np.cos(0.5 * np.arctan2(curvature, 1 + beta * curvature).sum(axis=1))
    b = beta[:, 0]
    return np.log(first + (b - mills(b)) * (first - second + (b + 1) * (first - third)))


FORMULAS = {"breitung": _breitung, "hohenbichler": _hohenbichler, "tvedt": _tvedt}
