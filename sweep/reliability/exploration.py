"""Finding failure regions without gradients or any trend in g: widen the normal density, then cool it."""

import numpy as np

from sweep.reliability.anchored import Anchors
from sweep.reliability.gaussians import effective_count, resample
from sweep.reliability.problem import Problem
from sweep.reliability.sampling import dot, fails, stream, tiles

SCOUTS = 16
_PROBES = 3072
_WALK = 60
_PARTICLES = 1024
_SPREADS = (1, 1.4, 2, 2.8, 4, 6, 9, 14)


def strays(problem: Problem, anchors: Anchors, heavy: float, seed: int) -> np.ndarray:
    """(dim, cases, SCOUTS): the nearest failing probes whose weight passes `heavy`, padded with NaN."""
    random = stream(seed, "probes")
    z, width = random.standard_normal((problem.dim, 1, _PROBES)), np.sqrt(random.random(_PROBES))
    found = np.full((problem.dim, problem.size, SCOUTS), np.nan)
    for cases in tiles(np.arange(problem.size), problem.dim * _PROBES):
        tile = anchors.take(cases)
        spread = 1 + np.maximum(tile.distance[:, None] - 1, 2) * width
        u = z * spread
        missed = fails(problem.take(cases).value(u)) & (tile.weight(u) > heavy)
        squares = np.where(missed, dot(z, z) * spread**2, np.inf)
        nearest = np.argpartition(squares, SCOUTS, axis=1)[:, :SCOUTS]
        points = np.take_along_axis(u, nearest[None], axis=2)
        found[:, cases] = np.where(np.take_along_axis(missed, nearest, axis=1), points, np.nan)
    return found


def walk_in(problem: Problem, scouts: np.ndarray, seed: int) -> np.ndarray:
    """Let failing points (dim, cases, scouts) drift to where the probability lies, staying in failure."""
    random = stream(seed, "walk")
    dim, _, count = scouts.shape
    for turn in range(_WALK):
        step = np.exp(random.uniform(-2.5, -0.3, count))
        noise = step * random.standard_normal((dim, 1, count))
        # A shrinking move is always worth making at first; the last ones keep the normal density.
        there = np.sqrt(1 - step * step) * scouts + (noise * 0.7 if turn < _WALK - 10 else noise)
        scouts = np.where(fails(problem.value(there)), there, scouts)
    return scouts


def anneal(problem: Problem, random: np.random.Generator) -> tuple[np.ndarray, float] | None:
    """Points of one case's failure region at their true density, and the log of a rough pf."""
    dim, count = problem.dim, 8 * _PARTICLES
    best, spread = np.empty((dim, 0)), 1.0
    for trial in _SPREADS:
        u = trial * random.standard_normal((dim, count))
        u = u[:, fails(problem.value(u[:, None])[0])]
        if u.shape[1] > 1.5 * best.shape[1]:
            best, spread = u, trial
        if u.shape[1] >= _PARTICLES // 2:
            break
    if not best.size:
        return None
    u, log_p, step = best, np.log(best.shape[1] / count), 0.5
    while True:
        square = (u * u).sum(axis=0)
        cooler = 1.0
        while True:
            log_weights = dim * np.log(spread / cooler) - 0.5 * square * (cooler**-2 - spread**-2)
            weights = np.exp(log_weights - log_weights.max())
            if effective_count(weights) >= 0.5 * len(weights):
                break
            cooler += 0.25 * (spread - cooler)
        log_p += log_weights.max() + np.log(weights.mean())
        u, spread = u[:, resample(weights, _PARTICLES, random)], cooler
        for _ in range(12 if spread == 1 else 4):
            steps = np.minimum(step * np.exp(0.7 * random.standard_normal(_PARTICLES)), 1)
            there = np.sqrt(1 - steps * steps) * u + spread * steps * random.standard_normal(u.shape)
            inside = fails(problem.value(there[:, None])[0])
            u, step = np.where(inside, there, u), min(step * np.exp(2 * (inside.mean() - 0.35)), 1)
        if spread == 1:
            return u, float(log_p)
