"""First passage: pf(T) = E[1 − exp(−∫₀ᵀ rate dt)], the mean being over what does not change with time.

One set of weighted samples serves every age. Each sample's chance of failure can only grow, so pf does.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from sweep.reliability.passage.time_grid import Exposure
from sweep.reliability.problem import Problem
from sweep.reliability.result import Options, Result, Status
from sweep.reliability.sampling.estimates import lattice, stream, unseen
from sweep.reliability.sampling.gaussian_mixture import (
    Gaussian,
    Mixture,
    clusters,
    effective_count,
    one_thread,
    refit,
    resample,
    tempered,
)
from sweep.reliability.systems.failure_logic import Gate

MAX_SAMPLES = 4_000_000
_BATCH = 2048
_SHIFTS = 16  # independent copies of the lattice
_STUDENT = 1.09  # how much wider their t distribution is than the normal
_PARTS = 6
_GRID_SAMPLES = 96
_SPREADS, _SPREAD_SHARES = (1.0, 2.0, 4.0, 8.0), np.array([0.7, 0.15, 0.1, 0.05])
_DEFENCE = 0.2  # the share of samples that stay centred on the median
_CERTAIN = 1e-6  # a chance of survival below this is not worth resolving

Chances = Callable[[np.ndarray], np.ndarray]
"""For samples (dim, n), gives (rows, ages, n): the chances of failure, of survival, and any others."""


def marks_for(ages: np.ndarray) -> np.ndarray:
    """The times that rising `ages` need: themselves, and a year later for the hazard."""
    return np.unique(np.r_[ages, ages + 1])


def first_passage(exposure: Exposure, ages: np.ndarray, options: Options) -> Result:
    """One entry for each age. The hazard is the chance of failing in the next year, given survival so far."""
    now, later = np.searchsorted(exposure.marks, [ages, ages + 1])
    valid, zero = exposure.outline()

    def chances(u: np.ndarray) -> np.ndarray:
        crossings = exposure(u)
        survived = np.exp(-crossings[now])
        return np.array(
            [-np.expm1(-crossings[now]), survived, -survived * np.expm1(crossings[now] - crossings[later])]
        )

    means, cov, sound = _integrate(chances, [exposure], exposure.modes(), valid[now] & ~zero[now], options)
    # Where no failure was seen, a later age's probability is a bound too.
    means[0] = np.where(np.isinf(cov), np.fmin.accumulate(means[0, ::-1])[::-1], means[0])
    result = _result(means, cov, sound & (ages <= exposure.resolved_until), valid[now], zero[now])
    with np.errstate(invalid="ignore"):
        hazard = np.where(
            valid[later] & (exposure.marks[later] <= exposure.resolved_until), means[2] / means[1], np.nan
        )
    beta = np.where(valid[now], np.fmin.accumulate(result.beta), np.nan)  # against rounding alone
    return Result(beta, result.status, extras={**result.extras, "annual_hazard": hazard})


def mixed_system(gate: Gate, members: Sequence[Exposure | Problem], size: int, options: Options) -> Result:
    """A system with first passages in it, at each of their marks. A margin has one case for each mark.

    Given the variables, crossings of different members are taken as independent.
    """
    exposures = [member for member in members if isinstance(member, Exposure)]
    failing, surviving = gate.paths(2000), gate.dual().paths(2000)
    if failing is None or surviving is None:
        return Result(np.full(size, np.nan), np.full(size, Status.NOT_CONVERGED, np.uint8))

    def chances(u: np.ndarray) -> np.ndarray:
        given = [_states(member, u) for member in members]
        failed = sum(math.prod(given[m][fails] for m, fails in path) for path in failing)
        return np.array(
            [failed, sum(math.prod(given[m][not lasts] for m, lasts in path) for path in surviving)]
        )

    valid = np.logical_and.reduce([exposure.outline()[0] for exposure in exposures])
    spared = [m.outline()[1] * 2.0 - 1 if isinstance(m, Exposure) else np.full(size, -1.0) for m in members]
    zero = gate.margin(spared) > 0
    guides = [*members, *(mode for exposure in exposures for mode in exposure.modes())]
    means, cov, sound = _integrate(chances, exposures, guides, valid & ~zero, options)
    sound &= exposures[0].marks <= min(exposure.resolved_until for exposure in exposures)
    return _result(means, cov, sound, valid, zero)


def _states(member: Exposure | Problem, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The chances of survival and of failure, each (marks, n)."""
    if isinstance(member, Exposure):
        crossings = member(u)
        return np.exp(-crossings), -np.expm1(-crossings)
    g = member.value(u[:, None])
    safe = np.where(np.isnan(g), np.nan, g >= 0)
    return safe, 1 - safe


def _alone(member: Exposure | Problem) -> Chances:
    return lambda u: np.array(_states(member, u)[::-1])


def _result(
    means: np.ndarray, cov: np.ndarray, sound: np.ndarray, valid: np.ndarray, zero: np.ndarray
) -> Result:
    beta = np.where(
        (means[0] < 0.5) | np.isinf(cov),
        -special.ndtri(means[0]),
        special.ndtri(np.maximum(means[1], 1e-308)),
    )
    status = np.where(valid, np.where(sound | zero, Status.OK, Status.DOUBTFUL), Status.INVALID_INPUT)
    beta, cov = (
        np.where(valid, np.where(zero, at_zero, a), np.nan) for a, at_zero in ((beta, np.inf), (cov, 0))
    )
    return Result(beta, status.astype(np.uint8), extras={"pf_cov": cov})


def _integrate(
    chances: Chances,
    exposures: Sequence[Exposure],
    guides: Sequence[Exposure | Problem],
    wanted: np.ndarray,
    options: Options,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The means of `chances`, the CoV of pf, and where that met the target.

    `guides` are ways to fail that are learnt on their own first, as the widest would hide the rest.
    It aims at a fifth of the target, because it also serves methods from which nobody expects noise.
    """
    aim, dim = options.target_cov / 5, len(exposures[0].rate.names)
    random = stream(options.seed, "passage")
    with one_thread():
        if not dim:
            for exposure in exposures:
                exposure.refine(np.empty((0, 1)), np.ones(1), 1e-7)
            means = chances(np.empty((0, 1)))[:, :, 0]
            return means, np.zeros(len(wanted)), ~np.isnan(means[0])
        every = np.ones(1, bool)
        seeds = [part for guide in guides for part in _learn(_alone(guide), dim, every, random, [], 2)[0]]
        for _ in range(2):  # again, if the finer grid has shown something new
            _, mixture, u, weights = _learn(chances, dim, wanted, random, seeds, max(_PARTS - len(seeds), 2))
            before = np.nan_to_num(chances(u)[0]) @ weights
            for exposure in exposures:
                exposure.refine(u, weights, aim / 8)
            if np.allclose(np.nan_to_num(chances(u)[0]) @ weights, before, rtol=0.3, atol=0):
                break
        sums, most = _Sums(len(wanted)), max((options.max_samples or MAX_SAMPLES) // _SHIFTS, 1)
        for start in range(0, most, _BATCH // _SHIFTS):
            stop = min(start + _BATCH // _SHIFTS, most)
            u = mixture.place(lattice(dim + 1, _SHIFTS, start, stop, options.seed))
            sums.add(chances(u), np.exp(mixture.weigh(u)[0]))
            # An age at which nothing has failed after this many samples is left with its bound.
            if (sums.within(aim) | ~wanted | (np.isinf(sums.cov()) & (sums.count >= 16 * _BATCH))).all():
                break
    return sums.means(), sums.cov(), sums.within(options.target_cov) & ~sums.undefined


def _learn(
    chances: Chances,
    dim: int,
    wanted: np.ndarray,
    random: np.random.Generator,
    seeds: list[Gaussian],
    most: int,
) -> tuple[list[Gaussian], Mixture, np.ndarray, np.ndarray]:
    """A proposal that serves all ages alike, after its fitted parts; and a few samples that stand for it.

    It has the `seeds`, and at most so many parts of its own.
    """
    centred = [Gaussian(np.zeros(dim), spread**2) for spread in _SPREADS]
    mixture, good = Mixture(centred, np.array([0.25, 0.35, 0.3, 0.1])), 0
    fitted: list[Gaussian] = []
    for _ in range(16):
        u = mixture.draw(_BATCH, random)
        log_weights, owners = mixture.weigh(u)
        weights = np.exp(log_weights)
        sides = np.nan_to_num(chances(u)[:2]) * weights
        totals = sides.sum(axis=2)
        scale = np.where(totals[0] <= totals[1], [totals[0], 0 * totals[0]], [0 * totals[0], totals[1]])
        scale[1] = np.where(scale[1] > 0, np.maximum(scale[1], _CERTAIN * totals[0]), 0)
        worth = (sides / np.where(wanted & (scale > 0), scale, np.inf)[:, :, None]).max(axis=(0, 1))
        if not worth.any():
            worth = weights
            break
        alive = np.flatnonzero(worth)
        eased = tempered(np.log(worth[alive]), min(150, len(alive) / 3))
        if fitted:
            owned = np.add(*np.split(owners[len(centred) :, alive], 2)) + 1e-300
            owned *= eased / owned.sum(axis=0)
            fitted, shares = refit(fitted, u[:, alive], owned), owned.sum(axis=1)
        else:
            points = u[:, alive[resample(eased, 512, random)]]
            fitted = [Gaussian(points[:, group].mean(axis=1)) for group in clusters(points, most)]
            fitted += seeds
            shares = np.ones(len(fitted))
        shares = (1 - _DEFENCE) * (0.7 * shares / shares.sum() + 0.3 / len(shares))
        parts = [*centred, *fitted, *(part.guard() for part in fitted)]
        mixture = Mixture(parts, np.r_[_DEFENCE * _SPREAD_SHARES, 0.6 * shares, 0.4 * shares])
        good += effective_count(worth) > _BATCH / 12
        if good == 2:
            break
    picks = resample(worth, _GRID_SAMPLES, random)
    standing = np.log(weights[picks]) - np.log(worth[picks])
    return fitted, mixture, u[:, picks], np.exp(standing - standing.max())


class _Sums:
    """Weighted means for each age. Dividing by the sum of the weights keeps them within 0 and 1."""

    def __init__(self, ages: int) -> None:
        self.count, self.undefined = 0, np.zeros(ages, bool)
        self._weights = np.zeros(_SHIFTS)
        self._totals: np.ndarray = np.zeros(())  # (rows, ages, shifts)
        self._largest = np.zeros((2, ages))

    def add(self, chances: np.ndarray, weights: np.ndarray) -> None:
        undefined = np.isnan(chances[0])
        if undefined.any():  # counted as failed
            self.undefined |= undefined.any(axis=1)
            chances[:, undefined] = 0
            chances[0, undefined] = 1
        chances *= weights
        self.count += len(weights)
        self._weights += weights.reshape(_SHIFTS, -1).sum(axis=1)
        self._totals = self._totals + chances.reshape(*chances.shape[:2], _SHIFTS, -1).sum(axis=3)
        self._largest = np.maximum(self._largest, chances[:2].max(axis=2))

    def _means(self) -> np.ndarray:
        return self._totals.sum(axis=2) / self._weights.sum()

    def means(self) -> np.ndarray:
        """With a bound for pf where no failure was seen, from the samples that were drawn plainly."""
        means, bound = self._means(), unseen(self.count * _DEFENCE * _SPREAD_SHARES[0])
        means[0] = np.where(means[0] > 0, means[0], bound)
        return means

    def _errors(self) -> np.ndarray:
        """The standard error of both chances, from the scatter of the smaller one between the shifts."""
        means = self._means()[:2, :, None]
        scatter = (self._totals[:2] / np.maximum(means, 1e-300) - self._weights).std(axis=2, ddof=1)
        errors = _STUDENT * scatter * means[:, :, 0] * math.sqrt(_SHIFTS) / self._weights.sum()
        return np.where(means[0, :, 0] <= 0.5, errors[0], errors[1])

    def cov(self) -> np.ndarray:
        return np.where(self._means()[0] > 0, self._errors() / self.means()[0], np.inf)

    def within(self, cov: float) -> np.ndarray:
        failed, survived = self._means()[:2]
        allowed = cov * np.minimum(failed, np.maximum(survived, _CERTAIN))
        largest = np.where(failed <= 0.5, *self._largest) / self._weights.sum()
        return (failed > 0) & (self._errors() <= allowed) & (largest <= allowed)
