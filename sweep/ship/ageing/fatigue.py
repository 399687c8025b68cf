"""Fatigue of welded details: S-N curves with Miner's sum, and the growth of cracks."""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import TINY, elementwise, nonnegative, positive

__all__ = [
    "fatigue_failure_probability",
    "fatigue_life",
    "fracture_crack_size",
    "miner_damage",
    "paris_crack_size",
    "paris_cycles",
    "sn_constant_d",
    "sn_constant_f",
    "sn_constant_f2",
    "sn_cycles",
    "weibull_equivalent_stress",
]

_SECONDS_A_YEAR = 365 * 86400
_RUNAWAY_CRACK = 1e6  # mm


def _log_gamma(x: Array) -> Array:
    from scipy.special import gammaln  # slow to import, and many studies never need it

    return gammaln(x)


@elementwise
def sn_constant_d(deviations: Array) -> Array:
    """The constant N S³ of a class D detail, a number of standard deviations below the mean curve.

    0 gives the mean curve and 2 the design curve; a standard normal variable gives the scatter of tests.

    Units: MPa³.
    Range: any number of deviations; one slope, with no endurance limit.
    Source: SSC-368, Appendix 6.
    """
    return 10 ** (12.6007 - 0.2095 * deviations)


@elementwise
def sn_constant_f(deviations: Array) -> Array:
    """The constant N S³ of a class F detail, a number of standard deviations below the mean curve.

    Units: MPa³.
    Range: any number of deviations; one slope, with no endurance limit.
    Source: SSC-427, section 4.4.1.
    """
    return 1.73e12 * 0.605**deviations


@elementwise
def sn_constant_f2(deviations: Array) -> Array:
    """The constant N S³ of a class F2 detail, a number of standard deviations below the mean curve.

    Units: MPa³.
    Range: any number of deviations; one slope, with no endurance limit.
    Source: SSC-427, section 4.4.1.
    """
    return 1.23e12 * 0.592**deviations


@elementwise
def sn_cycles(stress_range: Array, constant: Array, *, slope: Array = 3) -> Array:
    """Cycles to failure at one stress range: constant / range^slope.

    Units: MPa, with the constant in MPa^slope.
    Range: all above zero.
    Source: SSC-368, eq. 4.3.
    """
    return require(
        positive(stress_range, constant, slope), constant / np.maximum(stress_range, TINY) ** slope
    )


@elementwise
def miner_damage(cycles: Array, stress_range: Array, constant: Array, *, slope: Array = 3) -> Array:
    """Miner's damage from cycles of one stress range. Add up blocks, or give an equivalent range.

    Units: MPa, with the constant in MPa^slope.
    Range: cycles and range >= 0, constant and slope above zero.
    Source: SSC-368, section 9.2.
    """
    damage = cycles * np.maximum(stress_range, 0) ** slope / constant
    return require(nonnegative(cycles, stress_range) & positive(constant, slope), damage)


@elementwise
def weibull_equivalent_stress(scale: Array, shape: Array, *, slope: Array = 3) -> Array:
    """The constant stress range that does the damage of Weibull ranges: scale Gamma(1 + m / shape)^(1 / m).

    A range is twice the amplitude. In Paris's law the exponent takes the place of the slope m.

    Units: those of scale.
    Range: scale >= 0, shape and slope above zero.
    Source: SSC-427, section 3.5.2.
    """
    stress = scale * np.exp(_log_gamma(1 + slope / shape) / slope)
    return require((scale >= 0) & positive(shape, slope), stress)


@elementwise
def fatigue_life(
    stress_parameter: Array,
    constant: Array,
    *,
    damage_limit: Array = 1,
    stress_bias: Array = 1,
    slope: Array = 3,
) -> Array:
    """Years until Miner's sum reaches its limit: limit constant / (bias^slope stress_parameter).

    The stress parameter is cycles a second times the mean of range^slope; see `scatter_stress_parameter`.

    Units: MPa^slope / s and MPa^slope; gives years of 365 days.
    Range: all above zero.
    Source: SSC-368, eq. 4.5.
    """
    seconds = damage_limit * constant / (np.maximum(stress_bias, TINY) ** slope * stress_parameter)
    return require(
        positive(stress_parameter, constant, damage_limit, stress_bias, slope), seconds / _SECONDS_A_YEAR
    )


@elementwise
def fatigue_failure_probability(damage: Array, cov: Array) -> Array:
    """Probability of a crack when life is Weibull, given Miner's damage on the mean curve and the life's CoV.

    pf = 1 - exp(-(damage Gamma(1 + 1 / k))^k), with k = cov^-1.08.

    Units: none.
    Range: damage >= 0, 0 < cov <= 2.
    Source: SSC-427, section 3.5.2.
    """
    shape = cov**-1.08
    hazard = (np.maximum(damage, 0) * np.exp(_log_gamma(1 + 1 / shape))) ** shape
    return require((damage >= 0) & (cov > 0) & (cov <= 2), -np.expm1(-hazard))


def _paris(initial: Array, stress_range: Array, constant: Array, exponent: Array, geometry: Array) -> Array:
    """The first cycle's growth as a share of the crack."""
    metres = np.maximum(initial, TINY) / 1000
    intensity = np.maximum(stress_range * geometry, 0) * np.sqrt(np.pi * metres)
    valid = positive(initial, constant, exponent, geometry) & (stress_range >= 0)
    return require(valid, constant * intensity**exponent / metres)


def _power(exponent: Array) -> Array:
    """1 - m / 2, kept off zero, so that one expression also gives the exponential growth at m = 2."""
    power = 1 - exponent / 2
    return np.where(np.abs(power) < TINY, TINY, power)


@elementwise
def paris_crack_size(
    cycles: Array,
    initial: Array,
    stress_range: Array,
    constant: Array,
    exponent: Array,
    *,
    geometry: Array = 1,
) -> Array:
    """Crack size after some cycles, by Paris's law. A crack that has run away is given as 1e6 mm.

    Bai takes a constant of 4.349e-12, an exponent of 3.07 and an initial size of 1 mm.

    Units: sizes in mm, stress in MPa; the constant is for growth in m a cycle and intensity in MPa sqrt(m).
    Range: cycles and stress >= 0, the others above zero; a constant geometry factor and no threshold.
    Source: Bai (2006), eq. 4.2.
    """
    power, size = _power(exponent), np.maximum(initial, TINY)
    base = power * cycles * _paris(initial, stress_range, constant, exponent, geometry)
    growth = np.where(base <= -1, np.inf, np.log1p(np.maximum(base, -1)) / power)
    return require(cycles >= 0, size * np.exp(np.minimum(growth, np.log(_RUNAWAY_CRACK / size))))


@elementwise
def paris_cycles(
    initial: Array,
    final: Array,
    stress_range: Array,
    constant: Array,
    exponent: Array,
    *,
    geometry: Array = 1,
) -> Array:
    """Cycles for a crack to grow from one size to another, by Paris's law; negative if it is already larger.

    It is smoother than `paris_crack_size`, and so makes the better limit state.

    Units: as for `paris_crack_size`.
    Range: all above zero.
    Source: Bai (2006), eq. 4.8, with exponents of 1 - m / 2.
    """
    power = _power(exponent)
    growth = np.log(np.maximum(final, TINY) / np.maximum(initial, TINY))
    rate = _paris(initial, np.maximum(stress_range, TINY), constant, exponent, geometry)
    return require(positive(final, stress_range), np.expm1(power * growth) / (power * rate))


@elementwise
def fracture_crack_size(toughness: Array, stress: Array, *, geometry: Array = 1) -> Array:
    """The crack size at which the stress intensity reaches the toughness: (K / (Y stress))² / pi.

    In ductile ship steel `critical_crack_size` usually comes first.

    Units: MPa sqrt(m) and MPa; gives mm.
    Range: all above zero.
    Source: Bai (2006), eq. 4.1a and 4.7.
    """
    size = 1000 / np.pi * (toughness / (geometry * np.maximum(stress, TINY))) ** 2
    return require(positive(toughness, stress, geometry), size)
