"""Whether FORM's plane is far from the limit state, by three tests that each cost more than the last.

In a compiled study, two probes clear most cases. Two along each axis clear most of the rest, and
what is left is sampled. Only samples make a case doubtful, so probes may err on the cautious side.
"""

import functools
import itertools
import math
from collections.abc import Sequence

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.graph import Array, Node, lift, symbol, where
from sweep.formula.kernel import Kernel
from sweep.reliability.form.branches import branches, divisors
from sweep.reliability.form.nearest_point import apart, crosses
from sweep.reliability.problem import Problem, Surface, inner, tiles

# Errors in beta.
_FAR_OFF = 0.3  # makes a case doubtful. Hull girders are up to about 0.17 off
_FAR_OFF_SHARE = 0.04  # or this share of beta, if that is more
_UNEASY = 0.22  # as probes see it, calls for the next test
_UNEASY_PER_WAY = 0.125  # for each dimension of the plane, as probes read half of a single sharp inward curl

_LEAST_DEPTH = 0.25  # a shorter step would give a rough slope
_ON_AXIS = math.sqrt(3)  # the three-point Gauss–Hermite rule, with weights 1/6, 2/3 and 1/6
_LEAST_GAIN = 0.2  # where a probe finds less of the probability left, the rule cannot tell where it went
_WIDE = 0.6  # probes go at least this many betas aside, to meet what is nearer than a far point
_MIRRORED = 1.02  # an image of the design point is probed just beyond itself
# Below this beta, a second design point that is further off than the first can still put it 0.3 out: any
# within about the first number plus the second times beta.
_LOW_BETA, _TELLING = 2.0, (1.2, 0.45)
_MOST_MIRRORS = 4  # each costs every case a probe
_MANY_MODES = 0.3  # other modes with this share of the probability call for samples
# Rounds of samples. Each settles the cases whose error seems outside a band, in shares of what is allowed.
_ROUNDS = ((128, 0.55, np.inf), (896, 0.75, 1.3), (7168, 1, 1))


def flat(surface: Surface, beta: Node, alpha: Sequence[Node], per_slope: Node) -> Node:
    """By probes that move every variable by about one. Their height is about half the total curvature."""
    if surface.made(branches).jumps.any():  # two probes cannot vouch for a jump
        return lift(0)
    free = max(len(alpha) - 1, 1)
    reach = np.maximum(_WIDE * abs(beta), max(math.sqrt(free), _ON_AXIS))
    mixed = _aside(
        beta, alpha, [where(a < 0, -sign, sign) for a, sign in zip(alpha, itertools.cycle((1, -1)))], reach
    )
    opposite = [2 * beta * a - x for a, x in zip(alpha, mixed, strict=True)]
    height = (abs(surface.at(mixed)[0]) + abs(surface.at(opposite)[0])) * per_slope / 2
    result = height < np.minimum(
        reach * reach * min(_UNEASY / free, _UNEASY_PER_WAY), _FAR_OFF + _FAR_OFF_SHARE * abs(beta)
    )
    if len(surface.made(_mirrors)) or not surface.made(branches).smooth:  # then g may well turn back
        result &= beta * surface.at([(beta + _depth(beta) * np.sign(beta)) * a for a in alpha])[0] < 0
    for divisor in divisors(surface):  # its tangent plane at the median must not reach zero any nearer
        median, *slopes = surface.at([0] * len(alpha), [divisor, *gradient(divisor, surface.names)])
        result &= ~(median * median < beta * beta * inner(slopes, slopes))
    return result


def suspects(
    problem: Problem,
    side: np.ndarray,
    beta: np.ndarray,
    alpha: np.ndarray,
    unsure: np.ndarray,
    others: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Which cases to sample, of those that are `unsure` or have other modes.

    `others` is from `Nearest.other_modes`. It is given back with the design point's mirror images in it.
    """
    unsure = unsure & np.isfinite(beta)
    with np.errstate(all="ignore"):
        for cases in tiles(np.flatnonzero(unsure), 2 * problem.dim):
            unsure[cases] = ~_flat_by_axes(problem.take(cases), side[cases], beta[cases], alpha[:, cases])
        if len(mirrors := problem.surface.made(_mirrors)):
            point, near = beta * alpha, np.flatnonzero(abs(beta) < _LOW_BETA)
            further = side[near] * alpha[:, near] * (_TELLING[0] + _TELLING[1] * abs(beta[near]))
            for mirror in mirrors[:, :, None]:
                twin = crosses(problem.value(_MIRRORED * mirror * point), side)
                others = np.maximum(others, twin & apart(point, mirror * point))
                twin = crosses(problem.take(near).value(mirror * further), side[near])
                unsure[near] |= twin & apart(further, mirror * further)[0]
    return unsure | (others[0] > _MANY_MODES), others


def far_off(
    problem: Problem, side: np.ndarray, beta: np.ndarray, alpha: np.ndarray, others: np.ndarray
) -> np.ndarray:
    """Whether importance sampling round the design point belies beta."""
    distance, outward = abs(beta), side * alpha
    allowed = np.maximum(_FAR_OFF, _FAR_OFF_SHARE * distance)
    most, least = log_gain(distance, allowed), log_gain(distance, -allowed)
    sums, cases = np.zeros((2, problem.size)), np.arange(problem.size)
    share, kernel = np.zeros(problem.size), problem.surface.made(_sampled)
    for count, low, high in _ROUNDS[: 2 if problem.surface.made(branches).opaque else None]:
        given = {"found beta": distance[cases, None], "median side": side[cases, None]}
        given |= problem.named("alpha", outward[:, cases, None])
        sums[:, cases] += problem.take(cases).run(kernel, _offsets(problem.dim, count), **given)
        with np.errstate(all="ignore"):
            gain = np.log((1 + others[1, cases]) * sums[0, cases] / sums[1, cases])
        share[cases] = np.maximum(gain / most[cases], gain / least[cases])
        # The first few samples may well miss another mode.
        early = (count == _ROUNDS[0][0]) & (others[0, cases] > _MANY_MODES)
        cases = cases[early | ((low < share[cases]) & (share[cases] <= high))]
    return share > 1


def hazard(x: Array) -> Array:
    """φ(x) / Φ(−x) within about 1%, which spares FORM and SORM the import of SciPy."""
    return ((math.pi - 1) * x + np.sqrt(x * x + 2 * math.pi)) / math.pi


def log_gain(distance: Array, nearer: Array) -> Array:
    """The logarithm of the factor on the probability beyond a plane, when it comes so much nearer."""
    return nearer * hazard(distance - nearer / 2)


def _depth(beta: Array) -> Array:
    """Of the probe behind the design point. A region that ends sooner has lost about half its probability."""
    return np.maximum(1 / hazard(abs(beta)), _LEAST_DEPTH)


def _flat_by_axes(problem: Problem, side: np.ndarray, beta: np.ndarray, alpha: np.ndarray) -> np.ndarray:
    """Each axis, laid into the plane, gives a factor on the probability."""
    dim, distance = problem.dim, abs(beta)
    ways, depths = (
        np.hstack([np.zeros((dim, 1)), np.eye(dim), -np.eye(dim)]),
        np.r_[1, np.zeros(2 * dim)],
    )
    reach, rate = np.maximum(_WIDE * distance, _ON_AXIS), hazard(distance)
    given = {"found beta": beta, "median side": side, "probe reach": reach, "probe depth": depths[:, None]}
    given |= problem.named("alpha", alpha) | problem.named("way", ways[:, :, None])
    (g,) = problem.across(problem.surface.made(_probe), len(depths), **given)
    heights = g[1:] * np.where((g[0] < 0) & (g[0] > -np.inf), -_depth(beta) / g[0], np.nan)
    gains = np.exp(heights * (-3 * rate / reach**2))  # scaled to the rule's points, as on a parabola
    factors = 2 / 3 + (gains[:dim] + gains[dim:]) / 6
    error = inner(1 - alpha * alpha, np.log(factors)) / rate
    sphere = distance - np.sqrt(np.maximum(distance**2 - reach**2, 0))  # a point below this is nearer
    return (abs(error) < _UNEASY) & (gains.min(axis=0) > _LEAST_GAIN) & (heights.min(axis=0) > -sphere)


def _aside(beta: Array, alpha: Sequence[Node], way: Sequence[Array], reach: Array) -> list[Node]:
    """The point of the plane at `reach` from the design point. A way along alpha leads nowhere."""
    along = inner(way, alpha)
    scale = reach / np.sqrt(np.maximum(inner(way, way) - along * along, 1e-3))
    return [(beta - scale * along) * a + scale * w for a, w in zip(alpha, way, strict=True)]


def _probe(surface: Surface) -> Kernel:
    side = symbol("median side")
    forward = symbol("found beta") + side * symbol("probe depth") * _depth(symbol("found beta"))
    (g,) = surface.at(
        _aside(forward, surface.symbols("alpha"), surface.symbols("way"), symbol("probe reach"))
    )
    return Kernel([side * g], surface.compiled, rough=True)


def _sampled(surface: Surface) -> Kernel:
    """The weights of the points beyond the surface, and beyond the plane, which undefined ones follow."""
    distance, outward, z = (
        symbol("found beta"),
        surface.symbols("alpha"),
        [symbol(name) for name in surface.names],
    )
    (g,) = surface.at([distance * a + x for a, x in zip(outward, z, strict=True)])
    depth = inner(outward, z)
    weight, plane = np.exp(-distance * depth), depth > 0
    beyond = where(np.isnan(g), plane, where(symbol("median side") > 0, g < 0, g >= 0))
    return Kernel([where(beyond, weight, 0), where(plane, weight, 0)], surface.compiled, totals=["add"] * 2)


@functools.lru_cache(maxsize=8)
def _offsets(dim: int, count: int) -> np.ndarray:
    """Normal points in opposite pairs. They are the same for every seed, as FORM's result is."""
    half = np.random.default_rng(count).standard_normal((dim, 1, count // 2))
    return np.concatenate([half, -half], axis=2)


def _mirrors(surface: Surface) -> np.ndarray:
    """Signs that may turn the design point into its twin: of the variables of each even function."""
    found: dict[tuple[float, ...], None] = {}
    seen, waiting = {surface.g}, [surface.g]
    while waiting:
        node = waiting.pop()
        signs = tuple(-1.0 if name in node.symbols else 1.0 for name in surface.names)
        if -1 in signs:
            if _even(node):
                found[signs] = None
            below = node.args[1:2] if node.op == "monotone" else node.args
            waiting += [arg for arg in below if arg not in seen]
            seen.update(below)
    return np.array(list(found)[:_MOST_MIRRORS])


def _even(node: Node) -> bool:
    if node.op == "power":
        return node.args[1].op == "constant" and node.args[1].value % 2 == 0
    return node.op == "cos" or (node.op == "multiply" and node.args[0] is node.args[1])
