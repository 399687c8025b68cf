"""The two methods that sample where failure is: `importance` trusts design points, and `auto` checks them.

Both take all cases together round their design points first. A case that this does not suit is then
solved on its own, with a learnt proposal.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from sweep.reliability.form.branches import branches
from sweep.reliability.form.failure_modes import Modes
from sweep.reliability.form.first_order import design_points
from sweep.reliability.form.multi_start import distinct, other_points, point_of, reached_from, tangled
from sweep.reliability.form.poles import poles
from sweep.reliability.problem import Problem, tiles
from sweep.reliability.result import Options, Result
from sweep.reliability.sampling.anchors import Anchors
from sweep.reliability.sampling.common_points import count, single_suffices
from sweep.reliability.sampling.design_point_proposal import sample_around
from sweep.reliability.sampling.estimates import Estimate, complement, dot, stream
from sweep.reliability.sampling.failure_regions import SCOUTS, WALKS, strays, walk_in
from sweep.reliability.sampling.learned_proposal import adaptive
from sweep.reliability.sampling.monte_carlo import count_failures

MAX_SAMPLES = 4_000_000
_MOST_ANCHORS = 8
_PILOT = 1024  # samples, of which about 40 fail at `_COMMON`
_COMMON = 0.04  # from this probability up, counting failures is as cheap as anything
_EVEN = 0.25  # from this one up, a given CoV is three times the error in beta that it is at 1e-3
_HEAVY = 60  # a failing point with so many times the mean weight is not covered by the anchors
_RELEVANT = 12.0  # in squared distance beyond the nearest design point; a factor of 400 in probability
# Times a plane's variance, at which design points are given up. `auto` has a learned proposal to go on to.
_TRUSTED_VARIANCE, _CHECKED_VARIANCE = 20, 3
_PROBED_DIM = 12  # beyond this, probes are too sparse to weigh a region that wraps round the origin
_SCATTER = 0.6  # in squared distance for each variable: allows for a scout not being at its design point
_NEGLIGIBLE = 1e-3  # the share of pf that may lie beyond the searched sphere

Route = Callable[[Problem, np.ndarray, np.ndarray, Options], Estimate]
"""Estimates a probability of about a half or less, from a rough value of it and FORM's design point."""


def importance(problem: Problem, options: Options) -> Result:
    return _on_rarer_side(problem, _trusting, options, options.target_cov)


def auto(problem: Problem, options: Options) -> Result:
    """Aims at half of `target_cov`, so that nineteen times in twenty the error itself is within it."""
    return _on_rarer_side(problem, _checking, options, options.target_cov / 2)


def _on_rarer_side(problem: Problem, route: Route, options: Options, cov: float) -> Result:
    first = None if tangled(problem) else design_points(problem)
    points = point_of(first) if first else np.full((problem.dim, problem.size), np.nan)
    u = stream(options.seed, "pilot").standard_normal((problem.dim, 1, _PILOT))
    rough = count(problem, u, single_suffices(problem, points))[0, :, 0] / _PILOT
    likely, rough = rough > 0.5, np.minimum(rough, 1 - rough)
    aim = Options(cov, options.max_samples or MAX_SAMPLES, options.seed)
    estimate = Estimate.empty(problem.size)
    for flipped in np.unique(likely):
        side = complement(problem) if flipped else problem
        for cases in tiles(np.flatnonzero(likely == flipped), problem.dim * (problem.dim + SCOUTS) // 8):
            estimate.put(cases, route(side.take(cases), rough[cases], points[:, cases], aim))
    result = estimate.result(options, of_survival=likely)
    return replace(result, alpha=first.alpha, distance=first.distance) if first else result


def _trusting(problem: Problem, rough: np.ndarray, first: np.ndarray, aim: Options) -> Estimate:
    return _Found(problem, first).sample(aim, tolerance=_TRUSTED_VARIANCE)


def _checking(problem: Problem, rough: np.ndarray, first: np.ndarray, aim: Options) -> Estimate:
    estimate = Estimate.empty(problem.size)
    closer = replace(aim, target_cov=aim.target_cov / 2)
    for chosen, options in (((rough >= _COMMON) & (rough < _EVEN), aim), (rough >= _EVEN, closer)):
        if len(common := np.flatnonzero(chosen)):
            tile = problem.take(common)
            estimate.put(common, count_failures(tile, options, single_suffices(tile, first[:, common])))
    if len(rare := np.flatnonzero(rough < _COMMON)):
        found = _Found(problem.take(rare), first[:, rare])
        found.probe(aim)
        estimate.put(rare, found.sample(aim, tolerance=_CHECKED_VARIANCE))
    return estimate


class _Found:
    """The design points of some cases, and which cases they still seem to describe well."""

    def __init__(self, problem: Problem, first: np.ndarray) -> None:
        self.problem, self.modes = problem, Modes.of(problem)
        self.points, self.easy = self.modes.points, np.count_nonzero(self.modes.lost, axis=1) == 0
        self._add(np.concatenate([first[:, :, None], other_points(problem, first), poles(problem)], axis=2))

    def _add(self, points: np.ndarray) -> None:
        self.points = np.concatenate([self.points, points], axis=2)
        nearest = distinct(self.points, _MOST_ANCHORS + 1)
        squares = dot(nearest, nearest)
        crowded = (squares[:, _MOST_ANCHORS:] < squares[:, :1] + _RELEVANT).any(axis=1)
        self.easy &= np.isfinite(squares[:, 0]) & ~crowded
        self._nearest = nearest[:, :, :_MOST_ANCHORS]

    def _anchors(self, cases: np.ndarray) -> Anchors:
        return Anchors.at(self._nearest[:, cases])

    def probe(self, aim: Options) -> None:
        """Look widely for failure that the design points do not account for."""
        problem, seed, missed = self.problem, aim.seed, np.zeros(self.problem.size)
        self.easy &= problem.value(np.zeros((problem.dim, problem.size))) >= 0
        scouts = np.full((problem.dim, problem.size, SCOUTS), np.nan)
        if len(cases := np.flatnonzero(self.easy)):
            scouts[:, cases], missed[cases] = strays(problem.take(cases), self._anchors(cases), _HEAVY, aim)
        reached, home = reached_from(problem, scouts, self._nearest[:, :, 0])
        ended = ~np.isnan(reached[0])
        if ended.any():
            self._add(reached[:, :, ended.any(axis=0)])
        # In few dimensions the probes would have weighed a region that wraps round the origin.
        weighed = (missed < aim.target_cov / 2) & (problem.dim <= _PROBED_DIM)
        if problem.surface.made(branches).smooth:  # then the slope from a scout leads to its own region
            scouts[:, weighed[:, None] & (home | ended)] = np.nan
        cases = np.flatnonzero(self.easy & ~np.isnan(scouts[0]).all(axis=1))
        for walk in range(WALKS):  # a scout on a mere shoulder of a known region comes down in time
            if not len(cases):
                return
            tile, anchors = problem.take(cases), self._anchors(cases)
            ends = scouts[:, cases] = walk_in(tile, scouts[:, cases], anchors, seed, walk)
            reach = _reach(anchors, weighed[cases], aim.target_cov)
            cases = cases[
                ((dot(ends, ends) < reach[:, None]) & (anchors.weight(tile, ends) > _HEAVY)).any(axis=1)
            ]
        self.easy[cases] = False

    def sample(self, aim: Options, tolerance: float) -> Estimate:
        """A case stops being easy if its samples have `tolerance` times the variance that a plane gives."""
        estimate, hard = Estimate.empty(self.problem.size), ~self.easy
        if len(cases := np.flatnonzero(self.easy)):
            around, hard[cases] = sample_around(
                self.problem.take(cases), self._anchors(cases), aim, tolerance
            )
            estimate.put(cases, around)
        for case in np.flatnonzero(hard).tolist():
            one = np.array([case])
            estimate.put(
                one, adaptive(self.problem.take(one), self.points[:, case], self.modes.lost_in(case), aim)
            )
        return estimate


def _reach(anchors: Anchors, weighed: np.ndarray, cov: float) -> np.ndarray:
    """The squared distance beyond which a scout stands for nothing that matters."""
    dim = len(anchors.centres)
    any_shape = special.chdtri(dim, _NEGLIGIBLE * np.exp(anchors.log_p))
    one_sided = anchors.distance**2 + 2 * np.log(2 / cov) + 1 + _SCATTER * dim
    return np.where(weighed, np.minimum(one_sided, any_shape), any_shape)
