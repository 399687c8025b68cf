"""Importance sampling from a learnt proposal, for one case of any shape.

Two searches that fail in different ways collect failing points: subset simulation follows g downhill,
and annealing looks only at its sign. The proposal is fitted to their points and to the design points,
and is then held against fresh searches. The estimate comes from new samples only, so it is unbiased.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from sweep.reliability.form.multi_start import distinct, searched_from
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options
from sweep.reliability.sampling.estimates import Estimate, Tally, fails, rounds, stream, unseen
from sweep.reliability.sampling.failure_regions import anneal
from sweep.reliability.sampling.gaussian_mixture import (
    Gaussian,
    Mixture,
    clusters,
    effective_count,
    one_thread,
    refit,
    tempered,
)
from sweep.reliability.sampling.separable_proposal import Separable
from sweep.reliability.sampling.subset import descend

_MOST_ANCHORS = 256
_CLUSTERS = 16
_BATCH = 8192
_REPAIRS = 4
_HEAVY = 100  # a point with so many times the mean weight is not covered
_POOR = 0.02  # the efficiency of a mixture below which a separable proposal is tried
_MIXED = 0.25  # the share of samples that the mixture then keeps
_RUNS, _CHAINS = 3, 100
_LEAST_SHARE = 0.02  # of the likeliest anchor's samples, for any other, since its region may be wider
_EVEN, _LEARNT = 0.3, 0.7  # some samples are spread evenly, so that a part that was unlucky can recover
_FITTED, _GUARD = 0.7, 0.3  # each fitted part leaves some samples to a wider copy, which bounds the weights
_GOOD = 0.05  # an efficiency at which more learning costs more than it saves
_NO_ACCOUNT = 9  # in log pf below the likeliest region: about 1e-4 of it


@dataclass(frozen=True, eq=False)
class _Cloud:
    """Failing points at their true density, and roughly the probability of the region that they fill."""

    points: np.ndarray
    log_p: float


@dataclass(frozen=True, eq=False)
class _Density:
    """A mixture, which may share its samples with a separable proposal."""

    mixture: Mixture
    separable: Separable | None = None

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        if self.separable is None:
            return self.mixture.draw(count, random)
        mixed = random.binomial(count, _MIXED)
        return np.hstack([self.mixture.draw(mixed, random), self.separable.draw(count - mixed, random)])

    def log_weights(self, u: np.ndarray) -> np.ndarray:
        own = self.mixture.weigh(u)[0]
        if self.separable is None:
            return own
        return -np.logaddexp(math.log(_MIXED) - own, math.log1p(-_MIXED) - self.separable.log_weights(u))


class _Proposal:
    """Fixed parts at the design points, and fitted parts that each have a wider guard."""

    def __init__(self, anchors: np.ndarray) -> None:
        self.fixed = [Gaussian(point) for point in anchors.T]
        tails = special.log_ndtr(-np.linalg.norm(anchors, axis=0))
        self._fixed_shares = np.maximum(np.exp(tails - tails.max(initial=-np.inf)), _LEAST_SHARE)
        self._fixed_shares /= max(self._fixed_shares.sum(), 1)
        self.fitted: list[Gaussian] = []
        self._learnt = np.zeros(len(self.fixed))
        self.log_p, self._efficiency = -np.inf, 0.0
        self.separable: Separable | None = None

    def cover(self, points: np.ndarray, parts: int) -> None:
        for group in clusters(points, parts):  # points of one chain are far from independent
            self.fitted.append(Gaussian.fit(points[:, group], np.ones(len(group)), len(group) / 4))
        self._learnt = np.zeros(len(self.fixed) + len(self.fitted))

    def _shares(self) -> np.ndarray:
        count = len(self.fitted)
        even = np.r_[self._fixed_shares, np.full(count, 1 / max(count, 1))]
        shares = _EVEN * even / even.sum() + _LEARNT * self._learnt
        return shares / shares.sum()

    def mixture(self) -> Mixture:
        fixed, fitted = np.split(self._shares(), [len(self.fixed)])
        parts = [*self.fixed, *self.fitted, *(part.guard() for part in self.fitted)]
        return Mixture(parts, np.r_[fixed, _FITTED * fitted, _GUARD * fitted])

    def density(self) -> _Density:
        return _Density(self.mixture(), self.separable)

    def learn(self, problem: Problem, random: np.random.Generator) -> None:
        """Move the fitted parts, and all shares, towards the normal density on the failure region."""
        good = 0
        for _ in range(8):
            mixture = self.mixture()
            u = mixture.draw(_BATCH, random)
            u = u[:, fails(problem.value(u[:, None])[0])]
            if not u.size:
                continue
            log_weights, owners = mixture.weigh(u)
            self.log_p = special.logsumexp(log_weights) - math.log(_BATCH)
            owners *= tempered(log_weights, min(200, u.shape[1] / 4))
            fixed, fitted, guards = np.split(owners, [len(self.fixed), len(self._learnt)])
            self.fitted = refit(self.fitted, u, fitted + guards)
            self._learnt = np.r_[fixed.sum(axis=1), (fitted + guards).sum(axis=1)] / owners.sum()
            self._efficiency = effective_count(np.exp(log_weights - log_weights.max())) / _BATCH
            good += self._efficiency > _GOOD
            if good == 2:
                break

    def separate(self, problem: Problem, clouds: list[_Cloud], random: np.random.Generator) -> None:
        """Where the mixture does poorly, learn a separable proposal too. It is kept if far better."""
        if self._efficiency > _POOR or not clouds:
            return
        mixture, best, count = self.mixture(), 3 * self._efficiency, 2 * _BATCH
        # The searches' points stay in every fit, or a step that is lost by chance would never come back.
        found = np.hstack([cloud.points for cloud in clouds])
        kept = np.concatenate([np.full(c.points.shape[1], 0.5 * c.log_p) for c in clouds])
        kept = 0.15 * special.softmax(kept)
        trial = Separable(found, kept, found.shape[1] / 20)
        for turn in range(10):
            density = _Density(mixture, trial)
            u = density.draw(count, random)
            u = u[:, fails(problem.value(u[:, None])[0])]
            if not u.size:
                return
            log_weights = density.log_weights(u)
            efficiency = effective_count(np.exp(log_weights - log_weights.max())) / count
            if efficiency > max(best, _POOR / 4):
                best, self.separable = efficiency, trial
                self.log_p = special.logsumexp(log_weights) - math.log(count)
            if efficiency > _GOOD or (turn >= 5 and self.separable is None):
                return
            weights = tempered(log_weights, min(500, u.shape[1] / 4))
            trial = Separable(
                np.hstack([u, found]), np.r_[weights / weights.sum(), kept], effective_count(weights)
            )

    def misses(self, u: np.ndarray) -> np.ndarray:
        """Whether a point lies well short of the plane through the mean of every part."""
        means = np.array([part.mean for part in (*self.fixed, *self.fitted)])
        offsets = np.log(self._shares()) + self.log_p - 0.5 * (means * means).sum(axis=1)
        return (means @ u + offsets[:, None]).max(axis=0) < -math.log(_HEAVY)

    def heaviness(self, cloud: _Cloud, spare: float) -> tuple[np.ndarray, float]:
        """Each point's weight over pf, and the most of it once a share `spare` of pf is set aside."""
        weights = np.exp(np.minimum(self.density().log_weights(cloud.points) - self.log_p, 200))
        # In many dimensions a search tends to underrate its region.
        spare *= math.exp(np.clip(self.log_p - cloud.log_p - 0.03 * len(cloud.points), 0, 50))
        return weights, float(np.quantile(weights, 1 - spare)) if spare < 1 else 0.0


def adaptive(problem: Problem, known: np.ndarray, modes: list[Problem], aim: Options) -> Estimate:
    """`known` has the design points so far, as (dim, points). Each of `modes` is searched on its own."""
    random, cov = stream(aim.seed, "adaptive"), aim.target_cov
    with one_thread():
        clouds, bound = _descend(problem, random)
        clouds += _anneal(problem, random)
        clouds += [cloud for mode in modes for cloud in _descend(mode, random)[0]]
        best = max((cloud.log_p for cloud in clouds), default=0)
        clouds = [cloud for cloud in clouds if cloud.log_p > best - _NO_ACCOUNT]
        proposal, missed, heaviest = (
            _Proposal(_anchors(problem, known, clouds)),
            [c.points for c in clouds],
            0.0,
        )
        for _ in range(_REPAIRS if clouds or proposal.fixed else 0):
            for points in missed:
                proposal.cover(points, max(_CLUSTERS // len(missed), 2))
            proposal.learn(problem, random)
            clouds += [*_descend(problem, random)[0], *_anneal(problem, random, beyond=proposal)]
            proposal.separate(problem, clouds, random)
            checks = [proposal.heaviness(cloud, max(cov / 2, 0.005)) for cloud in clouds]
            heaviest = max((level for _, level in checks), default=0)
            missed = [
                cloud.points[:, weights > _HEAVY]
                for cloud, (weights, level) in zip(clouds, checks, strict=True)
                if level > _HEAVY
            ]
            if not missed or proposal.separable:
                break
        if proposal.log_p == -np.inf:
            return Estimate(np.log([bound]), np.array([np.inf]), np.array([False]))
        # Sample until no single point that the searches say is out there could move the estimate by `cov`.
        return _sample(problem, proposal, heaviest / cov, aim, random)


def _anchors(problem: Problem, known: np.ndarray, clouds: list[_Cloud]) -> np.ndarray:
    starts = [cloud.points[:, :: max(cloud.points.shape[1] // 32, 1)] for cloud in clouds]
    ends = searched_from(problem, np.concatenate([known[:, :0], *starts], axis=1)[:, None])
    points = distinct(np.concatenate([known[:, None], ends], axis=2), _MOST_ANCHORS)[:, 0]
    return points[:, ~np.isnan(points[0])]


def _anneal(problem: Problem, random: np.random.Generator, beyond: _Proposal | None = None) -> list[_Cloud]:
    """With `beyond`, it looks only where that proposal does not, so no known mode can crowd out a new one."""

    def inside(u: np.ndarray) -> np.ndarray:
        failed = fails(problem.value(u[:, None])[0])
        return failed if beyond is None else failed & beyond.misses(u)

    annealed = anneal(inside, problem.dim, random)
    return [_Cloud(*annealed)] if annealed else []


def _descend(problem: Problem, random: np.random.Generator) -> tuple[list[_Cloud], float]:
    descent = descend(problem, _RUNS, _CHAINS, random)
    bound = float(descent.reached.mean() * unseen(_RUNS * _CHAINS))
    if not descent.failed.any():
        return [], bound
    chances = descent.reached * descent.failed.mean(axis=1)
    alike = chances > 1e-3 * chances.max()  # a run may have been led to a region of no account
    return [_Cloud(descent.u[:, descent.failed & alike[:, None]], math.log(chances[alike].mean()))], bound


def _sample(
    problem: Problem, proposal: _Proposal, least: float, aim: Options, random: np.random.Generator
) -> Estimate:
    assert aim.max_samples is not None
    density, case, cov = proposal.density(), np.zeros(1, int), aim.target_cov
    tally = Tally(1, proposal.log_p)
    for size in rounds(_BATCH, _BATCH, aim.max_samples):
        u = density.draw(size, random)
        g = problem.value(u[:, None])[0]
        failed, scores = fails(g), np.zeros(size)
        scores[failed] = np.exp(np.minimum(density.log_weights(u[:, failed]) - proposal.log_p, 200))
        tally.add(case, scores[None], np.isnan(g)[None])
        steady = tally.count[0] >= least and tally.largest[0] <= 0.5 * cov * tally.total[0]
        if steady and not len(tally.unfinished(case, cov)):
            break
    estimate = tally.estimate()
    estimate.sound &= tally.count >= least / 2
    return estimate
