"""Crude Monte Carlo, on random, Latin hypercube or Sobol points."""

from collections.abc import Callable

import numpy as np
from scipy import special

from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result
from sweep.reliability.sampling import common_points
from sweep.reliability.sampling.estimates import (
    FEWEST_HITS,
    Estimate,
    largest_round,
    rounds,
    stream,
    unseen,
)

MAX_SAMPLES = 10_000_000
_REPLICATES = 32  # stratified points are not independent, so their error comes from whole replicates
_STUDENT = 1.04  # Student's t of so many replicates over the normal quantile, at 95%

Points = Callable[[int], np.ndarray]
"""Gives the next so many points of each replicate, as (dim, replicates, count)."""


def monte_carlo(problem: Problem, options: Options) -> Result:
    return count_failures(problem, options, np.zeros(problem.size, bool)).result(options)


def count_failures(problem: Problem, options: Options, rough: np.ndarray) -> Estimate:
    """Single precision serves the `rough` cases."""
    most = options.max_samples or MAX_SAMPLES
    stratified = options.points != "random" and most >= _REPLICATES
    replicates = _REPLICATES if stratified else 1
    points = _POINTS[options.points if stratified else "random"](problem.dim, options.seed)
    hits = np.zeros((problem.size, replicates))
    undefined = np.zeros(problem.size, bool)
    estimate, active, count = Estimate.empty(problem.size), np.arange(problem.size), 0
    for size in rounds(1024 // replicates, largest_round(problem.dim) // replicates, most // replicates):
        failed, lost = common_points.count(problem.take(active), points(size), rough[active])
        hits[active] += failed
        undefined[active] |= lost.any(axis=1)
        count += replicates * size
        latest = _estimate(hits[active], count)
        estimate.put(active, latest)
        active = active[~latest.within(options.target_cov)]
        if not len(active):
            break
    estimate.sound &= ~undefined
    return estimate


def _estimate(hits: np.ndarray, count: int) -> Estimate:
    total, replicates = hits.sum(axis=1), hits.shape[1]
    if replicates == 1:
        variance = total * (1 - total / count)
    else:  # replicates can agree by luck
        variance = _STUDENT**2 * np.maximum(replicates * hits.var(axis=1, ddof=1), 2)
    rarer = np.minimum(total, count - total)
    p = np.where(rarer > 0, total / count, np.where(total > 0, 1 - unseen(count), unseen(count)))
    cov = np.where(rarer > 0, np.sqrt(variance) / np.maximum(total, 1), np.inf)
    return Estimate(np.log(p), cov, rarer >= FEWEST_HITS)


def _random(dim: int, seed: int) -> Points:
    random = stream(seed, "random")
    return lambda count: random.standard_normal((dim, 1, count))


def _latin(dim: int, seed: int) -> Points:
    random = stream(seed, "latin")

    def points(count: int) -> np.ndarray:
        strata = random.permuted(np.broadcast_to(np.arange(count), (dim, _REPLICATES, count)), axis=2)
        return special.ndtri((strata + random.random(strata.shape)) / count)

    return points


def _sobol(dim: int, seed: int) -> Points:
    from scipy.stats import qmc  # slow to import

    random = stream(seed, "sobol")
    sequence = qmc.Sobol(dim, bits=52, rng=random)
    shifts = random.integers(2**52, size=(dim, _REPLICATES, 1))

    def points(count: int) -> np.ndarray:
        digits = (sequence.random(1 << (count - 1).bit_length())[:count].T * 2**52).astype(np.int64)
        return special.ndtri(((digits[:, None] ^ shifts) + 0.5) / 2**52)

    return points


_POINTS = {"random": _random, "latin": _latin, "sobol": _sobol}
