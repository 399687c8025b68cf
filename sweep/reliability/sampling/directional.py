"""Directional simulation: along each random ray, the chance of failure is a sum of chi-squared tails."""

import numpy as np
from scipy import special

from sweep.reliability.problem import Problem, tiles
from sweep.reliability.result import Options, Result
from sweep.reliability.sampling.estimates import Tally, dot, fails, rounds, stream

MAX_DIRECTIONS = 200_000
_STEP = 0.2  # between the points tried on a ray, in standard deviations
_BEYOND = 1e-24  # the probability left outside the last point
_HALVINGS = 14
_ROOT_COV = 1e-4  # what the error of the roots can do to pf


def directional(problem: Problem, options: Options) -> Result:
    dim = problem.dim
    radii = np.arange(0, np.sqrt(special.chdtri(dim, _BEYOND)) + _STEP, _STEP)
    median_fails = fails(problem.value(np.zeros((dim, problem.size))))
    random = stream(options.seed, "directional")
    tally, active = Tally(problem.size), np.arange(problem.size)
    largest = 2**21 // (dim * len(radii))
    for size in rounds(256, min(largest, 2048), options.max_samples or MAX_DIRECTIONS):
        rays = random.standard_normal((dim, size))
        rays /= np.sqrt(dot(rays, rays))
        u = (rays[:, :, None] * radii).reshape(dim, 1, -1)
        for cases in tiles(active, u.shape[2] // 4):
            tile = problem.take(cases)
            g = tile.value(u).reshape(len(cases), size, len(radii))
            scores = _other_side(tile, rays, radii, fails(g) != median_fails[cases, None, None])
            tally.add(cases, scores, _undefined(g, scores, special.chdtrc(dim, radii**2)))
        active = tally.unfinished(active, options.target_cov)
        if not len(active):
            break
    estimate = tally.estimate()
    estimate.cov = np.maximum(estimate.cov, _ROOT_COV)
    return estimate.result(options, of_survival=median_fails)


def _other_side(problem: Problem, rays: np.ndarray, radii: np.ndarray, across: np.ndarray) -> np.ndarray:
    """For each case and ray, the chance of being across the surface from the origin."""
    case, ray, step = np.nonzero(across[:, :, 1:] != across[:, :, :-1])
    crossings, direction, near = problem.take(case), rays[:, ray], radii[step]
    near_fails = fails(crossings.value(direction * near))
    width = _STEP / 2
    for _ in range(_HALVINGS):
        near = near + width * (fails(crossings.value(direction * (near + width))) == near_fails)
        width /= 2
    tails = special.chdtrc(problem.dim, (near + width) ** 2) * np.where(across[case, ray, step], -1, 1)
    cases, count, _ = across.shape
    return np.bincount(case * count + ray, tails, cases * count).reshape(cases, count)


def _undefined(g: np.ndarray, scores: np.ndarray, tails: np.ndarray) -> np.ndarray:
    """Rays run much further than samples would, so an undefined stretch counts only if it has weight."""
    weight = np.where(np.isnan(g), tails, 0).max(axis=2)
    return weight.sum(axis=1, keepdims=True) > _ROOT_COV * scores.sum(axis=1, keepdims=True)
