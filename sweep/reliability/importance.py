"""The two methods that sample where failure is: `importance` trusts design points, and `auto` checks them.

Both take all cases together round their design points first. A case that this does not suit is then
solved on its own, with a learnt proposal.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from sweep.reliability.adaptive import adaptive
from sweep.reliability.anchored import Anchors, sample_around
from sweep.reliability.design_points import candidates, distinct, point_of, searched_from
from sweep.reliability.exploration import SCOUTS, strays, walk_in
from sweep.reliability.form import form
from sweep.reliability.monte_carlo import count_failures
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result
from sweep.reliability.sampling import Estimate, complement, dot, fails, stream, tiles

MAX_SAMPLES = 4_000_000
_MOST_ANCHORS = 8
_PILOT = 1024
_COMMON = 0.04  # from this probability up, counting failures is as cheap as anything
_HEAVY = 60  # a failing point with so many times the mean weight is not covered by the anchors
_RELEVANT = 12.0  # in squared distance beyond the nearest design point; a factor of 400 in probability

Route = Callable[[Problem, np.ndarray, np.ndarray, Options], Estimate]
"""Estimates a probability of about a half or less, from a rough value of it and FORM's design point."""


def importance(problem: Problem, options: Options) -> Result:
    return _on_rarer_side(problem, _trusting, options, options.target_cov)


def auto(problem: Problem, options: Options) -> Result:
    """Aims at half of `target_cov`, so that nineteen times in twenty the error itself is within it."""
    return _on_rarer_side(problem, _checking, options, options.target_cov / 2)


def _on_rarer_side(problem: Problem, route: Route, options: Options, cov: float) -> Result:
    u = stream(options.seed, "pilot").standard_normal((problem.dim, 1, _PILOT))
    rough = np.empty(problem.size)
    for cases in tiles(np.arange(problem.size), _PILOT):
        rough[cases] = np.count_nonzero(fails(problem.take(cases).value(u)), axis=1) / _PILOT
    likely, rough = rough > 0.5, np.minimum(rough, 1 - rough)

    first = form(problem, options)
    aim = Options(cov, options.max_samples or MAX_SAMPLES, options.seed)
    points, estimate = point_of(first), Estimate.empty(problem.size)
    for flipped in np.unique(likely):
        side = complement(problem) if flipped else problem
        for cases in tiles(np.flatnonzero(likely == flipped), problem.dim * (problem.dim + SCOUTS) // 4):
            estimate.put(cases, route(side.take(cases), rough[cases], points[:, cases], aim))
    return replace(estimate.result(options, of_survival=likely), alpha=first.alpha, distance=first.distance)


def _trusting(problem: Problem, rough: np.ndarray, first: np.ndarray, aim: Options) -> Estimate:
    found = candidates(problem, first)
    return _sample(problem, found, *_few_anchors(found), aim, tolerance=20)


def _checking(problem: Problem, rough: np.ndarray, first: np.ndarray, aim: Options) -> Estimate:
    estimate = Estimate.empty(problem.size)
    common, rare = np.flatnonzero(rough >= _COMMON), np.flatnonzero(rough < _COMMON)
    if len(common):
        estimate.put(common, count_failures(problem.take(common), aim))
    if len(rare):
        estimate.put(rare, _check_rare(problem.take(rare), first[:, rare], aim))
    return estimate


def _check_rare(problem: Problem, first: np.ndarray, aim: Options) -> Estimate:
    """Probe widely for failure that the design points do not account for."""
    found = candidates(problem, first)
    points, easy = _few_anchors(found)
    easy &= problem.value(np.zeros((problem.dim, problem.size))) >= 0
    scouts = np.full((problem.dim, problem.size, SCOUTS), np.nan)
    if easy.any():
        scouts[:, easy] = strays(problem.take(easy), Anchors.at(points[:, easy]), _HEAVY, aim.seed)
    found = np.concatenate([found, searched_from(problem, scouts)], axis=2)
    points, few = _few_anchors(found)
    easy &= few

    cases = np.flatnonzero(easy & ~np.isnan(scouts[0]).all(axis=1))
    if len(cases):
        ends = walk_in(problem.take(cases), scouts[:, cases], aim.seed)
        nearest = points[:, cases, :1]
        scatter = problem.dim + 2 * np.sqrt(2 * problem.dim)  # what the other variables add to a distance
        near = dot(ends, ends) < dot(nearest, nearest) + _RELEVANT + scatter
        easy[cases] = ~(near & (Anchors.at(points[:, cases]).weight(ends) > _HEAVY)).any(axis=1)
    return _sample(problem, found, points, easy, aim, tolerance=3)


def _few_anchors(found: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The nearest design points, and whether there are any and they are all that matter."""
    points = distinct(found, _MOST_ANCHORS + 1)
    squares = dot(points, points)
    crowded = (squares[:, _MOST_ANCHORS:] < squares[:, :1] + _RELEVANT).any(axis=1)
    return points[:, :, :_MOST_ANCHORS], np.isfinite(squares[:, 0]) & ~crowded


def _sample(
    problem: Problem, found: np.ndarray, points: np.ndarray, easy: np.ndarray, aim: Options, tolerance: float
) -> Estimate:
    """A case stops being easy if its samples have `tolerance` times the variance that a plane would give."""
    estimate, cases = Estimate.empty(problem.size), np.flatnonzero(easy)
    hard = ~easy
    if len(cases):
        anchors = Anchors.at(points[:, cases])
        around, hard[cases] = sample_around(problem.take(cases), anchors, aim, tolerance)
        estimate.put(cases, around)
    for case in np.flatnonzero(hard)[:, None]:
        estimate.put(case, adaptive(problem.take(case), found[:, case[0]], aim))
    return estimate
