"""Thickness lost to corrosion as a ship ages."""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import elementwise, nonnegative, positive, within

__all__ = [
    "bai_ballast_wastage",
    "bai_cargo_wastage",
    "exponential_wastage",
    "linear_wastage",
    "logarithmic_wastage",
    "melchers_power_wastage",
    "melchers_southwell_wastage",
    "melchers_trilinear_wastage",
    "paik_wastage",
    "pit_depth",
    "qin_cui_wastage",
    "recoated_exposure",
    "southwell_bilinear_wastage",
    "southwell_linear_wastage",
]


def _exposure(age: Array, coating_life: Array) -> Array:
    """Years since the coating failed. A random coating life that comes out negative counts as none."""
    return require(nonnegative(age, coating_life), np.maximum(age - np.maximum(coating_life, 0), 0))


def _immersed(age: Array) -> Array:
    """The immersion trials behind Southwell's and Melchers' curves ran for 16 years."""
    return require(within(age, 0, 16), np.maximum(age, 0))


@elementwise
def recoated_exposure(age: Array, coating_life: Array, interval: Array) -> Array:
    """Years that steel has stood bare, when it is recoated every `interval` years (`inf` for never).

    Recoating stops wastage but restores nothing. Pass the result to a wastage function as its age, with a
    coating life of 0.

    Units: years.
    Range: age and coating_life >= 0, interval above zero.
    Source: Guedes Soares and Garbatov (1999), with the coating life begun anew at each recoating.
    """
    period = np.minimum(interval, 1e6)
    coats = np.floor(age / period)
    bare = coats * _exposure(period, coating_life) + _exposure(
        np.maximum(age - coats * period, 0), coating_life
    )
    return require((age >= 0) & (interval > 0), bare)


@elementwise
def linear_wastage(age: Array, rate: Array, coating_life: Array) -> Array:
    """Thickness lost at a steady rate once the coating has failed.

    Units: years; a rate in mm a year gives mm.
    Range: all >= 0.
    Source: SSC-427, section 4.5.2.
    """
    return require(rate >= 0, np.maximum(rate, 0) * _exposure(age, coating_life))


@elementwise
def exponential_wastage(age: Array, limit: Array, coating_life: Array, transition: Array) -> Array:
    """Guedes Soares and Garbatov's wastage, which levels off at `limit`.

    d = limit (1 - exp(-(age - coating_life) / transition)) once the coating has failed.

    Units: years; gives the unit of limit.
    Range: transition above zero, the others >= 0.
    Source: Guedes Soares and Garbatov (1999), in Bai (2006), eq. 2.10.
    """
    share = -np.expm1(-_exposure(age, coating_life) / transition)
    return require((limit >= 0) & (transition > 0), np.maximum(limit, 0) * share)


@elementwise
def paik_wastage(
    age: Array, coefficient: Array, coating_life: Array, exponent: Array, *, transition: Array = 0
) -> Array:
    """Paik's wastage, a power of the time since the coating failed and a transition passed.

    d = coefficient (age - coating_life - transition)^exponent. Bai takes an exponent of 0.8.

    Units: years; gives the coefficient's unit of length.
    Range: 0.3 <= exponent <= 1.5, the others >= 0.
    Source: Paik et al. (2003), in Bai (2006), eq. 2.11.
    """
    exposure = np.maximum(_exposure(age, coating_life) - np.maximum(transition, 0), 0)
    valid = nonnegative(coefficient, transition) & within(exponent, 0.3, 1.5)
    return require(valid, np.maximum(coefficient, 0) * exposure**exponent)


@elementwise
def qin_cui_wastage(age: Array, limit: Array, coating_life: Array, scale: Array, shape: Array) -> Array:
    """Qin and Cui's wastage, which may speed up before it levels off at `limit`.

    d = limit (1 - exp(-((age - coating_life) / scale)^shape)); the coating life ends at the first pits.

    Units: years; gives the unit of limit.
    Range: scale and shape above zero, the others >= 0.
    Source: Qin and Cui (2003), in Bai (2006), eq. 2.12, with the exponent moved inside.
    """
    share = -np.expm1(-((_exposure(age, coating_life) / scale) ** shape))
    return require((limit >= 0) & positive(scale, shape), np.maximum(limit, 0) * share)


@elementwise
def logarithmic_wastage(age: Array, coefficient: Array, coating_life: Array) -> Array:
    """Bai's form of wastage: coefficient ln(age / coating_life) once the coating has failed.

    Units: years; gives the unit of coefficient.
    Range: coating_life above zero, the others >= 0.
    Source: Bai (2006), eq. 2.13 and 2.14.
    """
    wastage = np.maximum(coefficient, 0) * np.log(np.maximum(age / coating_life, 1))
    return require(nonnegative(age, coefficient) & (coating_life > 0), wastage)


@elementwise
def bai_ballast_wastage(age: Array) -> Array:
    """Mean wastage of tanker decks over ballast tanks: 1.4283 ln(age) - 3.3402, once that is positive.

    Units: years; gives mm.
    Range: 0 <= age <= 32, the oldest ships gauged.
    Source: Bai (2006), eq. 2.13.
    """
    return require(age <= 32, logarithmic_wastage(age, 1.4283, np.exp(3.3402 / 1.4283)))


@elementwise
def bai_cargo_wastage(age: Array) -> Array:
    """Mean wastage of tanker decks over cargo tanks: 1.704 ln(age) - 4.0173, once that is positive.

    Units: years; gives mm.
    Range: 0 <= age <= 32, the oldest ships gauged.
    Source: Bai (2006), eq. 2.14.
    """
    return require(age <= 32, logarithmic_wastage(age, 1.704, np.exp(4.0173 / 1.704)))


@elementwise
def southwell_linear_wastage(age: Array) -> Array:
    """Southwell's straight line for bare steel in the sea: 0.076 + 0.038 age. It does not start from 0.

    Units: years; gives mm.
    Range: 0 <= age <= 16.
    Source: Southwell et al. (1979), in Bai (2006), eq. 2.5.
    """
    return 0.076 + 0.038 * _immersed(age)


@elementwise
def southwell_bilinear_wastage(age: Array) -> Array:
    """Southwell's two lines for bare steel in the sea: 0.09 age for 1.46 years, then 0.076 + 0.038 age.

    Units: years; gives mm.
    Range: 0 <= age <= 16.
    Source: Southwell et al. (1979), in Bai (2006), eq. 2.6.
    """
    return np.minimum(0.09 * np.maximum(age, 0), southwell_linear_wastage(age))


@elementwise
def melchers_southwell_wastage(age: Array) -> Array:
    """Melchers' fit to Southwell's data for bare steel in the sea: 0.084 age^0.823.

    Units: years; gives mm.
    Range: 0 <= age <= 16.
    Source: Melchers (1995), in Bai (2006), eq. 2.7.
    """
    return 0.084 * _immersed(age) ** 0.823


@elementwise
def melchers_trilinear_wastage(age: Array) -> Array:
    """Melchers' three lines for bare steel in the sea, which meet at 1 and 8 years.

    Units: years; gives mm.
    Range: 0 <= age <= 16.
    Source: Melchers (1998), in Bai (2006), eq. 2.8.
    """
    years = _immersed(age)
    return np.maximum(np.minimum(0.170 * years, 0.152 + 0.0186 * years), 0.083 * years - 0.364)


@elementwise
def melchers_power_wastage(age: Array) -> Array:
    """Melchers' power law for bare steel in the sea: 0.1207 age^0.6257.

    Units: years; gives mm.
    Range: 0 <= age <= 16.
    Source: Melchers (1998), in Bai (2006), eq. 2.9.
    """
    return 0.1207 * _immersed(age) ** 0.6257


@elementwise
def pit_depth(age: Array, rate: Array, coating_life: Array, thickness: Array) -> Array:
    """Depth of a pit that grows at a steady rate once the coating has failed, until it is through the plate.

    Units: years, mm a year and mm.
    Range: all >= 0.
    Source: SSC-427, section 4.5.2.
    """
    return require(thickness >= 0, np.minimum(linear_wastage(age, rate, coating_life), thickness))
