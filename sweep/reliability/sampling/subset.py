"""Subset simulation (Au and Beck 2001), with conditional sampling (Papaioannou et al. 2015).

The usual formula for the error of one run ignores the dependence between levels and comes out too
small. So runs are repeated, and the error is the scatter between them.
"""

from dataclasses import dataclass

import numpy as np

from sweep.reliability.problem import Problem, tiles
from sweep.reliability.result import Options, Result
from sweep.reliability.sampling.estimates import Tally, stream, unseen

MAX_SAMPLES = 20_000_000
_STEPS = 10  # of each chain; one point in so many seeds the next level
_CHAINS = 100
_LEVELS = 24
_RUNS = 8  # in a round
_FEWEST_RUNS = 32
_FIRST_STRIDE = 0.7
_ACCEPTANCE = 0.44  # of moves, which the stride is tuned to (Papaioannou et al. 2015)


@dataclass(frozen=True, eq=False)
class Descent:
    """Where runs ended, with (case, run) flattened to rows."""

    reached: np.ndarray  # the probability of the last level
    u: np.ndarray  # its points, (dim, rows, points)
    failed: np.ndarray  # which of them fail
    undefined: np.ndarray
    levels: np.ndarray


def subset(problem: Problem, options: Options) -> Result:
    most = options.max_samples or MAX_SAMPLES
    chains = int(np.clip(most // (_FEWEST_RUNS * _STEPS * 4), 10, _CHAINS))
    points = chains * _STEPS
    tally, active = Tally(problem.size), np.arange(problem.size)
    spent, reached = np.zeros((2, problem.size))
    repeat = 0
    while len(active):
        for cases in tiles(active, problem.dim * _RUNS * points // 8):
            descent = descend(problem.take(cases), _RUNS, chains, stream(options.seed, "subset", repeat))
            scores = (descent.reached * descent.failed.mean(axis=1)).reshape(-1, _RUNS)
            tally.add(cases, scores, descent.undefined.reshape(-1, _RUNS))
            spent[cases] += points * descent.levels.reshape(-1, _RUNS).sum(axis=1)
            reached[cases] += descent.reached.reshape(-1, _RUNS).sum(axis=1)
        repeat += 1
        if repeat * _RUNS >= _FEWEST_RUNS:
            active = tally.unfinished(active, options.target_cov)
        active = active[spent[active] < most]
    estimate = tally.estimate()
    bound = reached / tally.count * unseen(tally.count * chains)
    estimate.log_p = np.where(tally.hits == 0, np.log(bound), estimate.log_p)
    return estimate.result(options)


def descend(problem: Problem, runs: int, chains: int, random: np.random.Generator) -> Descent:
    """Run from the whole space down to the failure region, `runs` times for each case."""
    dim, points = problem.dim, chains * _STEPS
    case, run = np.divmod(np.arange(problem.size * runs), runs)
    u = np.take(random.standard_normal((dim, runs, points)), run, axis=1)
    g = _ranked(problem.take(case).value(u))
    reached, stride, levels = np.ones(len(case)), np.full(len(case), _FIRST_STRIDE), np.ones(len(case))
    undefined = np.asarray(np.isneginf(g).any(axis=1))
    rows = np.arange(len(case))
    for _ in range(_LEVELS):
        order = np.argsort(g[rows], axis=1, kind="stable")
        ranked = np.take_along_axis(g[rows], order, axis=1)
        # Seeds lie strictly below the threshold, which keeps the estimate unbiased where g has ties.
        seeds = np.count_nonzero(ranked[:, :chains] < ranked[:, chains, None], axis=1)
        going = (ranked[:, chains] > 0) & (seeds > 0)
        rows, order, threshold, seeds = rows[going], order[going], ranked[going, chains], seeds[going]
        if not len(rows):
            break
        reached[rows] *= seeds / points
        levels[rows] += 1
        offset = random.integers(2**30, size=runs)[run[rows]]
        picks = np.take_along_axis(order, (np.arange(chains) + offset[:, None]) % seeds[:, None], axis=1)
        here, g_here = u[:, rows[:, None], picks], g[rows[:, None], picks]
        level, step, accepted = problem.take(case[rows]), stride[rows, None], np.zeros(len(rows))
        for start in range(0, points, chains):
            noise = np.take(random.standard_normal((dim, runs, chains)), run[rows], axis=1)
            there = np.sqrt(1 - step * step) * here + step * noise
            g_there = _ranked(level.value(there))
            inside = g_there < threshold[:, None]
            here, g_here = np.where(inside, there, here), np.where(inside, g_there, g_here)
            u[:, rows, start : start + chains], g[rows, start : start + chains] = here, g_here
            accepted += np.count_nonzero(inside, axis=1)
        undefined[rows] |= np.isneginf(g[rows]).any(axis=1)
        stride[rows] = np.minimum(stride[rows] * np.exp(2 * (accepted / points - _ACCEPTANCE)), 1)
    return Descent(reached, u, g < 0, undefined, levels)


def _ranked(g: np.ndarray) -> np.ndarray:
    """g with -inf standing for undefined, and only for that."""
    return np.where(np.isnan(g), -np.inf, np.maximum(g, -1e308))
