"""Care of coatings, and one member's history of surveys and renewals."""

import numpy as np

from sweep.formula.graph import Array, opaque, require
from sweep.ship.ageing.corrosion import paik_wastage, recoated_exposure
from sweep.ship.arrays import elementwise, nonnegative, positive, within

__all__ = ["cared_coating_life", "cared_rate", "discounted_count", "surveyed_wastage"]

MOST_SURVEYS = 1000
_NEVER = 1e6  # years


@elementwise
def cared_coating_life(mean: Array, cov: Array, care: Array) -> Array:
    """A coating's life under low (-1), normal (0) or high (1) care: the mean, moved by that many deviations.

    Units: those of mean.
    Range: -1 <= care <= 1, mean >= 0, 0 <= cov <= 1.
    Source: SSC-427, section 4.5.2.
    """
    return require(within(care, -1, 1) & (mean >= 0) & within(cov, 0, 1), mean * (1 + care * cov))


@elementwise
def cared_rate(mean: Array, cov: Array, care: Array) -> Array:
    """A corrosion rate under low (-1), normal (0) or high (1) care.

    Normal care gives the mean. Low and high care give the `lognormal_quantile` one deviation up and down,
    which stays positive at any CoV.

    Units: those of mean.
    Range: -1 <= care <= 1, mean >= 0, 0 <= cov <= 7 (beyond it, the upper quantile is below the mean).
    Source: SSC-427, section 4.5.2, with quantiles in place of the mean plus or minus a deviation.
    """
    variance = np.log1p(cov**2)
    rate = mean * np.exp(-care * np.sqrt(variance) - np.abs(care) * variance / 2)
    return require(within(care, -1, 1) & (mean >= 0) & within(cov, 0, 7), rate)


def events_before(age: Array, interval: Array) -> Array:
    """How many of interval, 2 interval, ... come before `age`. One due at that age is still to come."""
    return np.maximum(np.ceil(age / interval - 1e-9) - 1, 0)


@elementwise
def discounted_count(age: Array, interval: Array, discount: Array) -> Array:
    """Present value of 1 paid every `interval` years (`inf` for never), before `age`.

    Times the price of a survey or a recoating, it is their cost. With no discount it counts them.

    Units: years; discount as a share of 1 a year.
    Range: age and discount >= 0, interval above zero.
    Source: the sum of a geometric series.
    """
    count, decay = events_before(age, interval), np.minimum(interval, _NEVER) * np.log1p(discount)
    value = np.where(decay > 0, np.exp(-decay) * np.expm1(-count * decay) / np.expm1(-decay), count)
    return require(nonnegative(age, discount) & (interval > 0), value + 0.0)


def exposure_since(renewal: Array, age: Array, coating_life: Array, recoat_interval: Array) -> Array:
    """Years that steel put in at the age `renewal` has stood bare. Recoating keeps to the ship's calendar."""
    period = np.minimum(recoat_interval, _NEVER)
    first = (np.floor(renewal / period + 1e-9) + 1) * period
    before = np.maximum(np.minimum(age, first) - renewal - coating_life, 0)
    return before + recoated_exposure(np.maximum(age - first, 0), coating_life, period)


def _follow(*args: Array) -> Array:
    age, rate, coating, limit, interval, detection, luck, look_ahead, recoat, exponent, so_far = map(
        np.asarray, args
    )

    def wastage(renewal: Array, at: Array) -> Array:
        return rate * exposure_since(renewal, at, coating, recoat) ** exponent

    interval = np.minimum(interval, _NEVER)
    surveys = events_before(age, interval)
    surveys = np.where(surveys <= MOST_SURVEYS, surveys, 0)
    renewal = largest = np.zeros(np.broadcast_shapes(*map(np.shape, args)))
    for survey in range(1, int(surveys.max(initial=0)) + 1):
        now, held = survey * interval, survey <= surveys
        largest = np.where(held, np.maximum(largest, wastage(renewal, now)), largest)
        due = held & (wastage(renewal, now + np.where(look_ahead, interval, 0)) > limit)
        found = (luck < detection) | (detection >= 1)
        renewal = np.where(due & found, now, renewal)
        # Stretching the part of (0, 1) in which luck fell gives a fresh, independent uniform number.
        luck = np.where(due, np.where(found, luck / detection, (luck - detection) / (1 - detection)), luck)
    return np.maximum(wastage(renewal, age), np.where(so_far, largest, 0))


_follow.jumps = "surveyed_wastage"  # type: ignore[attr-defined]


@elementwise
def surveyed_wastage(
    age: Array,
    rate: Array,
    coating_life: Array,
    limit: Array,
    survey_interval: Array,
    *,
    detection: Array = 1,
    luck: Array | None = None,
    look_ahead: Array = 1,
    recoat_interval: Array = np.inf,
    exponent: Array = 1,
    so_far: Array = 0,
) -> Array:
    """Wastage of a member that is surveyed at an interval, and renewed as built when found beyond `limit`.

    With `look_ahead=1` it is also renewed if it would pass the limit before the next survey. A survey finds
    that with probability `detection`; `luck`, a uniform variable on (0, 1), decides all such draws. At the
    age of a survey this is the wastage on arrival; `so_far=1` gives the largest up to that age. The result
    jumps, so a study that makes it random needs the method `monte_carlo` or `subset`.

    Units: years; a rate in mm / year^exponent, as in `paik_wastage`, gives mm.
    Range: as for `paik_wastage`; limit >= 0; at most 1,000 surveys; `luck` is needed if detection < 1.
    Source: Bai (2006), sections 8 and 9.2; SSC-427, section 3.5.5.
    """
    valid = within(detection, 0, 1) & (limit >= 0) & positive(survey_interval, recoat_interval)
    valid = (
        valid
        & (age <= MOST_SURVEYS * survey_interval)
        & (paik_wastage(age, rate, coating_life, exponent) >= 0)
    )
    valid = valid & (within(luck, 0, 1) if luck is not None else (detection == 0) | (detection == 1))
    history = opaque(_follow)(
        age,
        np.maximum(rate, 0),
        np.maximum(coating_life, 0),
        limit,
        survey_interval,
        detection,
        0.5 if luck is None else luck,
        look_ahead,
        recoat_interval,
        exponent,
        so_far,
    )
    return require(valid, history)
