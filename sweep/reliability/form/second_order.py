"""Second-order reliability: FORM corrected for the curvatures at the design point."""

import dataclasses

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import symbol, where
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import branches
from sweep.reliability.form.curvature import WIDE_STEP, derivatives
from sweep.reliability.form.failure_modes import Modes
from sweep.reliability.form.first_order import design_points
from sweep.reliability.form.multi_start import distinct, on_surface, other_points
from sweep.reliability.form.paraboloid import Paraboloid, fit
from sweep.reliability.form.plane_check import hazard, log_gain
from sweep.reliability.form.poles import poles
from sweep.reliability.problem import Problem, Surface, inner, tiles
from sweep.reliability.result import Options, Result, Status

_MISFIT = 0.05  # in beta, from the surface being no paraboloid
_RIVAL = 0.1  # a second design point with this share of the first one's probability spoils the result
_DEPTHS = (0.5, 1.5, 2.5)  # past the design point, in mean overshoots: 92% of the tail lies within
_BOTH_FAR = 0.69  # the rule's centre alone gives 2/3, so less means that the outer points added nothing
# The rule's centre is probed so many mean overshoots past the design point, and single precision must give
# its factor this closely. The design point itself would pass where rounding makes g zero all round.
_NUDGE, _ROUNDING = 0.02, 0.005
_SHARP_BEND = 0.5  # rate × the height of a probe, where the bend takes a third off the variance along its way
_ASIDE = np.arange(1.25, 4.6, 0.25)  # the rules' points then draw in, and leave these distances unseen
_PARTWAY = 0.1  # of its height. Higher probes would doubt a bend that only levels off, as corrosion does
# The five-point rule, in units of the three-point rule's outer points.
_FIVE_POINTS = np.array([-1.649472, -0.782671, 0, 0.782671, 1.649472])
_FIVE_WEIGHTS = np.array([0.011257, 0.222076, 0.533334, 0.222076, 0.011257])


def sorm(problem: Problem, options: Options) -> Result:
    first = design_points(problem)
    beta, status = first.beta.copy(), first.status
    rough = bool(problem.surface.compiled) and not problem.surface.made(branches).opaque
    assert first.alpha is not None
    for cases in tiles(np.flatnonzero(np.isfinite(beta)), max(problem.dim**2 // 4, 8)):
        tile, found, alpha = problem.take(cases), beta[cases], np.take(first.alpha, cases, axis=1)
        point, side = found * alpha, np.where(found < 0, -1.0, 1.0)
        with np.errstate(all="ignore"):
            shape = fit(found, alpha, *derivatives(tile, point), options.sorm_formula, tile.surface.compiled)
            given = {"found beta": found, "median side": side, **tile.named("alpha", alpha)}
            (deep,) = tile.across(
                tile.surface.made(_behind), len(_DEPTHS), **given, **{"probe depth": np.c_[list(_DEPTHS)]}
            )
            sound = shape.sound & (_misfit(tile, given, shape, rough) <= _MISFIT) & ~(deep > 0).any(axis=0)
            sound &= ~_has_rival(tile, point, abs(found))
            if len(bent := np.flatnonzero(sound & (shape.heights[-1] * hazard(abs(found)) > _SHARP_BEND))):
                sound[bent] = ~_comes_back(tile.take(bent), found[bent], alpha[:, bent], shape.take(bent))
        beta[cases] = np.where(np.isfinite(shape.distance), side * shape.distance, found)
        status[cases[~sound]] = Status.DOUBTFUL
    return dataclasses.replace(first, beta=beta, status=status)


def _behind(surface: Surface) -> Kernel:
    """Positive where the far side has ended, which the formulas take to go on for ever."""
    beta, side = symbol("found beta"), symbol("median side")
    reach = beta + side * symbol("probe depth") / hazard(abs(beta))
    return Kernel([side * surface.at([reach * a for a in surface.symbols("alpha")])[0]], surface.compiled)


def _misfit(problem: Problem, given: dict[str, np.ndarray], shape: Paraboloid, rough: bool) -> np.ndarray:
    """Roughly the error in beta from the surface leaving the paraboloid, by Gauss–Hermite rules.

    Each way gets three points, and the one that bends most gets five too.
    """
    if problem.dim == 1:
        return np.zeros(problem.size)
    kernel = problem.surface.made(_gain, rough)

    def gains(ways: slice, stride: float | np.ndarray) -> np.ndarray:
        probes = {"probe height": shape.heights[ways], **problem.named("offset", shape.offsets[:, ways])}
        rows = max(len(shape.heights[ways]), np.size(stride))
        return problem.across(kernel, rows, **given, **probes, **{"probe stride": stride})[0]

    ahead, behind, five = gains(np.s_[:], 1), gains(np.s_[:], -1), gains(np.s_[-1:], _FIVE_POINTS[:, None])
    five[2] /= np.exp(_NUDGE)
    if not rough:  # an undefined point counts as a fit
        ahead, behind, five = (np.where(np.isnan(gain), 1, gain) for gain in (ahead, behind, five))
    logs = np.log(2 / 3 + (ahead + behind) / 6)
    worst = np.maximum(abs(logs).max(axis=0), abs(np.log(inner(_FIVE_WEIGHTS, five))))
    error = np.maximum(abs(inner(shape.weights, logs)), worst) / hazard(abs(given["found beta"]))
    error[logs.min(axis=0) < np.log(_BOTH_FAR)] = np.inf  # it is beyond telling
    if rough and len(again := np.flatnonzero(np.isnan(error) | ~(abs(five[2] - 1) < _ROUNDING))):
        given = {name: values[again] for name, values in given.items()}
        error[again] = _misfit(problem.take(again), given, shape.take(again), False)
    return error


def _gain(surface: Surface, rough: bool) -> Kernel:
    """The factor on the probability behind a probe, by one Newton step."""
    beta, side, alpha = symbol("found beta"), symbol("median side"), surface.symbols("alpha")
    stride = symbol("probe stride")
    height = where(stride == 0, _NUDGE / hazard(abs(beta)), symbol("probe height") * stride * stride)
    forward = beta + side * height
    point = [forward * a + stride * x for a, x in zip(alpha, surface.symbols("offset"), strict=True)]
    if surface.made(branches).opaque:
        (g,), (further,) = (
            surface.at(point),
            surface.at([x + WIDE_STEP * a for x, a in zip(point, alpha, strict=True)]),
        )
        slope = (further - g) / WIDE_STEP
    else:
        g, *slopes = surface.at(point, [surface.g, *gradient(surface.g, surface.names)])
        slope = inner(slopes, alpha)
    nearer = side * where(slope < 0, g / slope, -g * np.inf)
    gain = np.exp(log_gain(abs(beta), np.minimum(nearer, abs(beta) + 1)))
    return Kernel(
        [where(np.isnan(g + slope), np.nan, where(nearer > -np.inf, gain, 0))], surface.compiled, rough=rough
    )


def _comes_back(problem: Problem, beta: np.ndarray, alpha: np.ndarray, shape: Paraboloid) -> np.ndarray:
    """Whether a surface that bends sharply away returns further aside, as a wave does.

    The probes lie part of the way up to the paraboloid, or lower, so as to have a rival's density.
    """
    way, aside, distance = shape.offsets[:, -1], np.r_[_ASIDE, -_ASIDE], abs(beta[:, None])
    side, square = np.where(beta < 0, -1, 1)[:, None], inner(way, way)
    partway = distance + _PARTWAY * (shape.heights[-1] / square)[:, None] * aside**2
    forward = np.minimum(partway, np.sqrt(distance**2 - 2 * np.log(_RIVAL) - aside**2))
    points = alpha[:, :, None] * side * forward + (way / np.sqrt(square))[:, :, None] * aside
    return np.asarray((side * problem.value(points) < 0).any(axis=1))


def _has_rival(problem: Problem, point: np.ndarray, distance: np.ndarray) -> np.ndarray:
    modes = Modes.of(problem)  # one mode's point may lie within another
    others = np.concatenate(
        [other_points(problem, point), on_surface(problem, modes.points), poles(problem)], 2
    )
    rivalled = np.count_nonzero(modes.lost, axis=1) > 0
    if len(cases := np.flatnonzero(~np.isnan(others[0]).all(axis=1))):
        points = distinct(np.concatenate([point[:, cases, None], others[:, cases]], axis=2), 2)
        shares = log_gain(distance[cases, None], distance[cases, None] - np.sqrt(inner(points, points)))
        nearer = shares[:, 0] > -np.log(_RIVAL)  # so much so that `point` may not even be listed
        rivalled[cases] |= nearer | (shares[:, 1:] > np.log(_RIVAL)).any(axis=1)
    return rivalled
