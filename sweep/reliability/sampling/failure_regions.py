"""Finding failure regions without gradients or any trend in g: widen the normal density, then cool it."""

from collections.abc import Callable

import numpy as np

from sweep.reliability.problem import Problem, tiles
from sweep.reliability.result import Options
from sweep.reliability.sampling.design_point_proposal import Anchors
from sweep.reliability.sampling.estimates import dot, fails, stream
from sweep.reliability.sampling.gaussian_mixture import effective_count, resample

SCOUTS = 16
_PROBES = 3072
_WALK = 60
_PARTICLES = 1024
_SPREADS = (1, 1.4, 2, 2.8, 4, 6, 9, 14)
_UNSAMPLED = 8  # over the target CoV: a point with so many times the mean weight is never drawn in a run
_LOG_STEPS = (-2.5, -0.3)  # a scout's steps run from 0.08 to 0.74, to suit thin regions and wide ones
_COLD = 0.75  # scouts walk in a density this narrow, which draws them inwards
_WORTH_WIDENING = 1.5  # a wider spread must find this many times the points, since it takes longer to cool
_KEPT_BY_COOLING = 0.5  # the least effective share of particles after one step of cooling
_ACCEPTANCE = 0.35  # of moves, which the stride is tuned to: near the best for a random walk


def strays(problem: Problem, anchors: Anchors, heavy: float, aim: Options) -> tuple[np.ndarray, np.ndarray]:
    """The nearest failing probes that the anchors miss, and roughly the share of pf that sampling would.

    The probes are (dim, cases, SCOUTS), padded with NaN.
    """
    random = stream(aim.seed, "probes")
    z, width = random.standard_normal((problem.dim, 1, _PROBES)), np.sqrt(random.random(_PROBES))
    found = np.full((problem.dim, problem.size, SCOUTS), np.nan)
    share, half_square = np.zeros(problem.size), 0.5 * dot(z, z)
    for cases in tiles(np.arange(problem.size), problem.dim * _PROBES):
        tile = anchors.take(cases)
        spread = 1 + np.maximum(tile.distance[:, None] - 1, 2) * width
        u = z * spread
        shortfall = tile.shortfall(u)
        missed = fails(problem.take(cases).value(u)) & (shortfall > np.log(heavy))
        squares = np.where(missed, half_square * spread**2, np.inf)
        log_weights = problem.dim * np.log(spread) + half_square - squares - tile.log_p[:, None]
        unsampled = shortfall > np.log(_UNSAMPLED / aim.target_cov)
        share[cases] = (np.exp(np.minimum(log_weights, 50)) * unsampled).mean(axis=1)
        nearest = np.argpartition(squares, SCOUTS, axis=1)[:, :SCOUTS]
        points = np.take_along_axis(u, nearest[None], axis=2)
        found[:, cases] = np.where(np.take_along_axis(missed, nearest, axis=1), points, np.nan)
    return found, share


def walk_in(problem: Problem, scouts: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Let failing points, (dim, cases, scouts), drift inwards without leaving the failure region."""
    dim, _, count = scouts.shape
    for _ in range(_WALK + 2 * dim):
        step = np.exp(random.uniform(*_LOG_STEPS, count))
        there = np.sqrt(1 - step * step) * scouts + _COLD * step * random.standard_normal((dim, 1, count))
        scouts = np.where(fails(problem.value(there)), there, scouts)
    return scouts


def anneal(
    inside: Callable[[np.ndarray], np.ndarray], dim: int, random: np.random.Generator
) -> tuple[np.ndarray, float] | None:
    """Points of a region at their true density, and the log of roughly its probability."""
    count = 8 * _PARTICLES
    best, spread = np.empty((dim, 0)), 1.0
    for trial in _SPREADS:
        u = trial * random.standard_normal((dim, count))
        u = u[:, inside(u)]
        if u.shape[1] > _WORTH_WIDENING * best.shape[1]:
            best, spread = u, trial
        if u.shape[1] >= _PARTICLES // 2:
            break
    if not best.size:
        return None
    u, log_p, strides = best, np.log(best.shape[1] / count), [0.5, 0.8]
    while True:
        square = (u * u).sum(axis=0)
        cooler = 1.0
        while True:
            log_weights = dim * np.log(spread / cooler) - 0.5 * square * (cooler**-2 - spread**-2)
            weights = np.exp(log_weights - log_weights.max())
            if effective_count(weights) >= _KEPT_BY_COOLING * len(weights):
                break
            cooler += 0.25 * (spread - cooler)
        log_p += log_weights.max() + np.log(weights.mean())
        u, spread = u[:, resample(weights, _PARTICLES, random)], cooler
        for turn in range(12 if spread == 1 else 4):
            # Every other move keeps a point's place along the mean, and so can be much longer.
            axis = u.mean(axis=1)
            steps = np.minimum(strides[turn % 2] * np.exp(0.7 * random.standard_normal(_PARTICLES)), 1)
            move = (np.sqrt(1 - steps * steps) - 1) * u + spread * steps * random.standard_normal(u.shape)
            if turn % 2:
                move -= np.outer(axis, axis @ move / (axis @ axis))
            moved = inside(u + move)
            u += moved * move
            strides[turn % 2] = min(strides[turn % 2] * np.exp(2 * (moved.mean() - _ACCEPTANCE)), 1.5)
        if spread == 1:
            return u, float(log_p)
