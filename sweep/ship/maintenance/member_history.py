"""Many like members, each with its own coating life and rate, as they are surveyed and renewed."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sweep.formula.graph import Array, opaque, require
from sweep.ship.arrays import elementwise, nonnegative, positive, within
from sweep.ship.maintenance.care import events_before, exposure_since

__all__ = ["expected_renewals"]

_MOST_SURVEYS = 200  # the history grows with their square
_NEVER = 1e6  # years
# Normal scores of a member's own coating life, and the edges of the steps of those of its rate.
_LIFE_SCORES = np.linspace(-4, 4, 33)
_RATE_EDGES = np.r_[-np.inf, np.linspace(-4, 6, 126), np.inf]


class Group(NamedTuple):
    """Like members on one ship. A share `correlation` of the variance of their scores is the ship's."""

    rate_mean: Array
    rate_cov: Array
    coating_mean: Array
    coating_cov: Array
    limit: Array
    survey_interval: Array
    recoat_interval: Array
    correlation: Array = 0.0
    severity: Array = 0.0

    def is_valid(self, age: Array) -> Array:
        statistics = self.rate_mean, self.rate_cov, self.coating_mean, self.coating_cov
        return (
            nonnegative(age, self.limit, *statistics)
            & (sum(statistics) + age < np.inf)
            & positive(self.survey_interval, self.recoat_interval)
            & (age <= _MOST_SURVEYS * self.survey_interval)
            & within(self.correlation, 0, 1)
        )


class _History(NamedTuple):
    lives: np.ndarray
    rates: np.ndarray  # by surveys held, survey of last renewal, and life: share of members times their rate
    renewed: np.ndarray  # the share of members renewed at each survey; none at the 0th


@functools.lru_cache(maxsize=1024)
def _history(group: Group, surveys: int) -> _History:
    from scipy.special import ndtr  # slow to import, and many studies never need it

    shared, own = np.sqrt(group.correlation) * group.severity, np.sqrt(1 - group.correlation)
    spread, life_spread = np.sqrt(np.log1p(np.square([group.rate_cov, group.coating_cov])))
    lives = group.coating_mean * np.exp(life_spread * (own * _LIFE_SCORES - shared) - life_spread**2 / 2)
    steps = -np.diff(ndtr(-_RATE_EDGES))
    mean = group.rate_mean * np.exp(spread * shared - group.correlation * spread**2 / 2)
    rates = (mean * -np.diff(ndtr(own * spread - _RATE_EDGES)) / steps)[:, None]  # each step's own mean
    density = np.exp(-0.5 * _LIFE_SCORES**2)
    shares = steps[:, None] * density / density.sum()

    times = min(group.survey_interval, _NEVER) * np.arange(surveys + 1)
    history = _History(lives, np.zeros((surveys + 1, surveys + 1, len(lives))), np.zeros(surveys + 1))
    last, life = np.zeros(shares.shape, np.intp), np.arange(len(lives))
    for held, now in enumerate(times):
        if held:
            bare = exposure_since(times[:held, None], now, lives, group.recoat_interval)
            due = rates * bare[last, life] > group.limit
            last[due], history.renewed[held] = held, shares[due].sum()
        history.rates[held].flat = np.bincount(
            (last * len(lives) + life).ravel(), (shares * rates).ravel(), history.rates[held].size
        )
    return history


def _wastage(group: Group, ages: np.ndarray, _: np.ndarray) -> np.ndarray:
    held = events_before(ages, group.survey_interval).astype(np.intp)
    history = _history(group, int(held.max()))
    renewals = min(group.survey_interval, _NEVER) * np.arange(held.max() + 1)[:, None]
    bare = exposure_since(renewals, ages[:, None, None], history.lives, group.recoat_interval)
    # Added in order, so that the zeros of surveys yet to come do not change the rounding.
    return (history.rates[held] * bare).sum(axis=2).cumsum(axis=1)[:, -1]


def _renewals(group: Group, ages: np.ndarray, discounts: np.ndarray) -> np.ndarray:
    held = events_before(ages, group.survey_interval).astype(np.intp)
    renewed = _history(group, int(held.max())).renewed
    times = min(group.survey_interval, _NEVER) * np.arange(len(renewed))
    return (renewed * (1 + discounts[:, None]) ** -times).cumsum(axis=1)[np.arange(len(ages)), held]


def _by_group(read: Callable[[Group, np.ndarray, np.ndarray], np.ndarray]) -> Callable[..., Array]:
    """`read` as an elementwise function of the age, a discount and a group's fields."""

    @functools.lru_cache(maxsize=8192)  # blocks that differ in the ship alone ask the same again
    def remembered(group: Group, ages: bytes, discounts: bytes) -> np.ndarray:
        age, discount = np.frombuffer(ages), np.frombuffer(discounts)
        result, valid = np.full(len(age), np.nan), group.is_valid(age) & (discount >= 0)
        if valid.any():
            result[valid] = read(group, age[valid], discount[valid])
        return result

    def member_history(age: Array, discount: Array, *fields: Array) -> Array:
        columns = np.broadcast_arrays(*fields)
        groups: dict[tuple[float, ...], int] = {}
        rows = zip(*(values.ravel().tolist() for values in columns), strict=True)
        numbers = np.reshape([groups.setdefault(row, len(groups)) for row in rows], columns[0].shape)
        which, ages, discounts = np.broadcast_arrays(numbers, np.float64(age), np.float64(discount))
        result = np.empty(which.shape)
        for row, at in groups.items():
            cases = which == at
            result[cases] = remembered(Group(*row), ages[cases].tobytes(), discounts[cases].tobytes())
        return result

    member_history.identity = read.__name__  # type: ignore[attr-defined]
    member_history.scattered = True  # type: ignore[attr-defined]
    return opaque(member_history)


mean_wastage, mean_renewals = _by_group(_wastage), _by_group(_renewals)


@elementwise
def expected_renewals(
    age: Array,
    rate_mean: Array,
    rate_cov: Array,
    coating_mean: Array,
    coating_cov: Array,
    limit: Array,
    survey_interval: Array,
    *,
    recoat_interval: Array = np.inf,
    discount: Array = 0,
) -> Array:
    """Expected number of times before an age that a survey renews a member, because it is past `limit`.

    Its rate and coating life are lognormal, and stay the same after a renewal. With the statistics of pits,
    it counts repairs of pitting. With a `discount`, each counts at its present value.

    Units: age, coating_mean, survey_interval and recoat_interval in year; rate_mean in mm/year; limit in mm.
    Range: all >= 0, intervals above zero (inf for never), at most 200 surveys; no argument may be random.
    Source: the surveys of Bai (2006), section 8.1, summed over the scatter of SSC-427, section 4.5.2.
    """
    group = Group(rate_mean, rate_cov, coating_mean, coating_cov, limit, survey_interval, recoat_interval)
    return require(group.is_valid(age) & (discount >= 0), mean_renewals(age, discount, *group))
