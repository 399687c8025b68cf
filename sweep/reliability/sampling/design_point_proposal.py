"""Importance sampling round design points, for many cases at once.

The plane at the nearest design point is a control variate. Its probability is known, so the samples need
only measure how the limit state differs from it.
"""

import math

import numpy as np
from scipy import special

from sweep.formula.derivative import gradient
from sweep.formula.graph import Node, ordered, rewrite, symbol, where
from sweep.formula.kernel import values_only
from sweep.reliability.form.plane_check import hazard
from sweep.reliability.problem import Problem, Surface, inner
from sweep.reliability.result import Options
from sweep.reliability.sampling.anchors import WIDE, Anchors, Mixture, wide_spread
from sweep.reliability.sampling.common_points import Totals, alike, failing, single_suffices
from sweep.reliability.sampling.estimates import FEWEST_HITS, Estimate, Tally, largest_round, rounds, stream

_PLANE_VARIANCE = 1.4  # a plane's relative variance per sample is about this times beta, plus 1
_FIRST_ROUND = 512
_JUDGED_FROM = 1024  # samples; with fewer, the variance is too rough to give a case up on
# Samples times the target CoV, before the control variate may end a run. A pocket of failure that holds
# the target's share of pf, at up to this weight, is then likely to be met. Probes look for heavier ones.
_POCKET_WEIGHT = 50
_UNSEEN_MISSES = 4  # samples between the surface and the plane that the error allows for, beyond those seen
_LINEAR = ("symbol", "constant", "add", "subtract", "negative", "multiply")


def sample_around(
    problem: Problem, anchors: Anchors, aim: Options, tolerance: float
) -> tuple[Estimate, np.ndarray]:
    """The estimate, and the cases given up for having `tolerance` times the variance of a plane."""
    assert aim.max_samples is not None
    random, rough = stream(aim.seed, "anchored"), single_suffices(problem, anchors.centres[:, :, 0])
    active, sums, count = np.arange(problem.size), np.zeros((7, problem.size)), 0
    worst, given_up = tolerance * (_PLANE_VARIANCE * anchors.distance + 1), np.zeros(problem.size, bool)
    estimate = Estimate.empty(problem.size)

    def scored(cases: np.ndarray, points: list[np.ndarray], many: int, single: int) -> np.ndarray:
        totals = problem.surface.made(_scores, many, bool(single))
        return totals(problem.take(cases), totals.prepare(*points), anchors.take(cases).given(problem, many))

    for size in rounds(_FIRST_ROUND, largest_round(problem.dim), aim.max_samples):
        offsets = random.standard_normal((problem.dim, size))
        offsets[:, random.random(size) < WIDE] *= wide_spread(problem.dim)
        points, count = [*offsets, random.random(size)], count + size
        for cases, (many, single) in alike(active, anchors.count, rough):
            more = scored(cases, points, many, single)
            if single and len(again := np.flatnonzero((more[0] > 0) | ~np.isfinite(more).all(axis=0))):
                more[:, again], rough[cases[again]] = scored(cases[again], points, many, False), False
            sums[:, cases] += more
        undefined, hits, total, squares = sums[:4, active]
        plain = Tally.of(count, hits, total, squares, undefined > 0, anchors.log_p[active]).estimate()
        best = (
            _controlled(plain, count, sums[2:, active], anchors.take(active))
            if count >= _JUDGED_FROM
            else plain
        )
        estimate.put(active, best)
        given_up[active] = (count >= _JUDGED_FROM) & (count * plain.cov**2 > worst[active])
        deciding = best if count * aim.target_cov >= _POCKET_WEIGHT else plain
        # Undefined cases are sampled for their number too.
        done = Estimate(deciding.log_p, deciding.cov, hits >= FEWEST_HITS).within(aim.target_cov)
        if not len(active := active[~done & ~given_up[active]]):
            break
    return estimate, given_up


def _controlled(plain: Estimate, count: int, sums: np.ndarray, anchors: Anchors) -> Estimate:
    """By regression of the scores y on the plane's scores x, wherever that is the more exact."""
    y, yy, x, xx, xy = sums / count
    known = np.exp(special.log_ndtr(-anchors.distance) - anchors.log_p)
    weight = math.sqrt(2 * math.pi) * hazard(anchors.distance)  # of a sample at the design point
    with np.errstate(all="ignore"):
        slope = (xy - x * y) / (xx - x * x)
        mean = y - slope * (x - known)
        variance = np.maximum(yy - y * y - slope * (xy - x * y), 0) + _UNSEEN_MISSES * weight**2 / count
        log_p, cov = np.log(mean) + anchors.log_p, np.sqrt(variance / count) / mean
    better = (log_p < 0) & (cov < plain.cov) & np.isfinite(plain.cov)
    return Estimate(np.where(better, log_p, plain.log_p), np.where(better, cov, plain.cov), plain.sound)


def _scores(surface: Surface, count: int, rough: bool) -> Totals:
    """Undefined points, hits, and the sums of y, y², x, x² and xy."""
    mixture, offset = Mixture(surface, count), [symbol(name) for name in surface.names]
    first, u = mixture.centres[0], mixture.draw(offset, symbol("anchor pick"))
    if count == 1:
        g, weight, beyond = _shifted(surface, first), mixture.weight_off_one(offset), inner(first, offset) > 0
    else:
        g, weight, beyond = surface.at(u)[0], mixture.weight(u), inner(first, u) > inner(first, first)
    y, x = where(failing(g), weight, 0), where(beyond, weight, 0)
    outputs = [np.isnan(g), failing(g), y, y * y, x, x * x, x * y]
    return Totals(surface, outputs, ["add"] * len(outputs), ["anchor pick"], rough)


def _shifted(surface: Surface, centre: list[Node]) -> Node:
    """g at `centre` + u. A lognormal variable becomes a factor for the case times one for the point."""
    moves, origin = dict(zip(surface.names, centre, strict=True)), [0] * len(centre)

    def separable(node: Node) -> bool:
        return (
            node.op == "exp"
            and node.symbols <= moves.keys()
            and all(part.op in _LINEAR for part in ordered(node.args))
            and all(slope.op == "constant" for slope in gradient(node.args[0], surface.names))
        )

    def moved(node: Node, _: list[Node]) -> Node | None:
        if separable(node):
            return surface.at(centre, [node])[0] * np.exp(node.args[0] - surface.at(origin, node.args)[0])
        return moves[node.value] + node if node.op == "symbol" and node.value in moves else None

    return rewrite(values_only([surface.g]), moved, stop=separable)[0]
