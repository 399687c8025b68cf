"""Importance sampling round design points, for many cases at once."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from sweep.reliability.problem import Problem, tiles
from sweep.reliability.result import Options
from sweep.reliability.sampling.estimates import (
    Estimate,
    Tally,
    dot,
    fails,
    largest_round,
    rounds,
    stream,
)

_WIDE = 0.15  # the share of samples drawn with a wider spread, as a defence against curvature
_LEAST_SHARE = 0.03
_PLANE_VARIANCE = 1.4  # a plane's relative variance per sample is about this times beta, plus 1
_FIRST_ROUND = 512
_JUDGED_FROM = 1024  # samples; with fewer, the variance is too rough to give a case up on


@dataclass(frozen=True, eq=False)
class Anchors:
    """For each case, a mixture of normal densities centred on its design points."""

    centres: np.ndarray  # (dim, cases, anchors), nearest first; zero where there is none
    shares: np.ndarray  # (cases, anchors)
    log_p: np.ndarray  # the first-order probabilities, added up

    @classmethod
    def at(cls, points: np.ndarray) -> Anchors:
        """From (dim, cases, points), padded with NaN. Every case has at least one."""
        present = ~np.isnan(points[0])
        centres = np.where(present, points, 0)
        tails = special.log_ndtr(-np.sqrt(dot(centres, centres)))
        relative = np.exp(np.where(present, tails - tails[:, :1], -np.inf))
        shares = np.where(present, np.maximum(relative, _LEAST_SHARE), 0)
        log_p = tails[:, 0] + np.log(relative.cumsum(axis=1)[:, -1])
        return cls(centres, shares / shares.cumsum(axis=1)[:, -1:], log_p)

    def take(self, cases: np.ndarray) -> Anchors:
        used = np.count_nonzero(self.shares[cases], axis=1).max(initial=1)
        return Anchors(self.centres[:, cases, :used], self.shares[cases, :used], self.log_p[cases])

    @property
    def distance(self) -> np.ndarray:
        return np.sqrt(dot(self.centres[:, :, 0], self.centres[:, :, 0]))

    @property
    def spread(self) -> float:
        return 1 + 1 / math.sqrt(len(self.centres))

    def draw(self, offsets: np.ndarray, picks: np.ndarray) -> np.ndarray:
        """(dim, cases, samples), from offsets (dim, samples) and uniform numbers that pick the anchors."""
        if self.shares.shape[1] == 1:
            return self.centres + offsets[:, None]
        anchor = np.zeros((len(self.shares), len(picks)), int)
        for edge in self.shares.cumsum(axis=1).T[:-1]:
            anchor += picks > edge[:, None]
        return np.take_along_axis(self.centres, anchor[None], axis=2) + offsets[:, None]

    def shortfall(self, u: np.ndarray) -> np.ndarray:
        """The log of a point's weight under its best anchor, which grows with the way left to that plane."""
        best = np.full(u.shape[1:], -np.inf)
        with np.errstate(divide="ignore"):
            for centre, share in zip(np.moveaxis(self.centres, 2, 0), self.shares.T, strict=True):
                offset = np.log(share) + self.log_p - 0.5 * dot(centre, centre)
                best = np.maximum(best, dot(u, centre[:, :, None]) + offset[:, None])
        return -best

    def weight(self, u: np.ndarray) -> np.ndarray:
        """The standard normal density over the mixture's, in units of exp(log_p)."""
        spread, half_square = self.spread, 0.5 * dot(u, u)
        ratio = np.zeros(u.shape[1:])
        with np.errstate(over="ignore", divide="ignore"):
            for centre, share in zip(np.moveaxis(self.centres, 2, 0), self.shares.T, strict=True):
                gain = dot(u, centre[:, :, None]) - 0.5 * dot(centre, centre)[:, None]
                narrow = gain + (np.log(share) + self.log_p)[:, None]
                wide = narrow + (half_square - gain) * (1 - spread**-2) - len(u) * math.log(spread)
                ratio += (1 - _WIDE) * np.exp(narrow) + _WIDE * np.exp(wide)
            return 1 / np.maximum(ratio, 1e-100)


def sample_around(
    problem: Problem, anchors: Anchors, aim: Options, tolerance: float
) -> tuple[Estimate, np.ndarray]:
    """The estimate, and the cases given up for having `tolerance` times the variance of a plane."""
    assert aim.max_samples is not None
    random = stream(aim.seed, "anchored")
    tally, active = Tally(problem.size, anchors.log_p), np.arange(problem.size)
    worst, given_up = tolerance * (_PLANE_VARIANCE * anchors.distance + 1), np.zeros(problem.size, bool)
    for size in rounds(_FIRST_ROUND, largest_round(problem.dim), aim.max_samples):
        offsets = random.standard_normal((problem.dim, size))
        offsets[:, random.random(size) < _WIDE] *= anchors.spread
        picks = random.random(size)
        for cases in tiles(active, problem.dim * size):
            tile = anchors.take(cases)
            u = tile.draw(offsets, picks)
            g = problem.take(cases).value(u)
            tally.add(cases, np.where(fails(g), tile.weight(u), 0), np.isnan(g))
        given_up |= (tally.count >= _JUDGED_FROM) & (tally.count * tally.estimate().cov ** 2 > worst)
        active = tally.unfinished(active[~given_up[active]], aim.target_cov)
        if not len(active):
            break
    return tally.estimate(), given_up
