"""Hull girder bending moments: by rule, in one storm, and combined. All are positive magnitudes."""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import elementwise, nonnegative, positive, within

__all__ = [
    "abs_still_water_moment",
    "combined_moment",
    "iacs_still_water_hogging",
    "iacs_still_water_sagging",
    "iacs_wave_hogging",
    "iacs_wave_sagging",
    "minimum_modulus",
    "slamming_moment",
    "storm_extreme_mean",
    "storm_extreme_std",
    "storm_peaks",
    "wave_coefficient",
]


@elementwise
def wave_coefficient(length: Array) -> Array:
    """The rules' wave coefficient C, 10.75 from 300 to 350 m.

    The published formula steps from 7.13 just below 90 m to 7.71 at 90 m.

    Units: length in m.
    Range: 0 < length <= 500.
    Source: IACS, in Bai (2006), eq. 6.1a.
    """
    shortfall = np.maximum((300 - length) / 100, 0) ** 1.5 + np.maximum((length - 350) / 150, 0) ** 1.5
    return require((length > 0) & (length <= 500), np.where(length < 90, 0.0792 * length, 10.75 - shortfall))


def _rule_size(length: Array, breadth: Array, block_coefficient: Array) -> Array:
    """C L² B / 10⁶, the factor common to the IACS formulas."""
    valid = (breadth > 0) & within(block_coefficient, 0.6, 1)
    return require(valid, 1e-6 * wave_coefficient(length) * length**2 * breadth)


@elementwise
def abs_still_water_moment(length: Array, breadth: Array, block_coefficient: Array) -> Array:
    """Still-water moment of the 1990 ABS rules, the same in sagging and hogging.

    M = C_st L^2.5 B (C_b + 0.5), with C_st falling from 65 to 47 with length.

    Units: length and breadth in m; gives MN·m.
    Range: 91.5 <= length <= 366, as tabulated in the source; 0.6 <= block_coefficient <= 1.
    Source: SSC-368, section 2.4 and Appendix 1.
    """
    short = np.where(length <= 110, 60.6 + (110 - length) / 4.71, 55.3 + (160 - length) / 9.43)
    long = np.where(length <= 210, 53.3 + (210 - length) / 25.49, 53.3 - np.maximum(length - 250, 0) / 18.21)
    moment = 1e-6 * np.where(length <= 160, short, long) * length**2.5 * breadth * (block_coefficient + 0.5)
    return require(within(length, 91.5, 366) & (breadth > 0) & within(block_coefficient, 0.6, 1), moment)


@elementwise
def iacs_still_water_sagging(length: Array, breadth: Array, block_coefficient: Array) -> Array:
    """IACS guidance for the largest still-water moment in sagging.

    M = 0.065 C L² B (C_b + 0.7) kN·m.

    Units: length and breadth in m; gives MN·m.
    Range: 0 < length <= 500, 0.6 <= block_coefficient <= 1.
    Source: Bai (2006), eq. 6.1.
    """
    return 65 * _rule_size(length, breadth, block_coefficient) * (block_coefficient + 0.7)


@elementwise
def iacs_still_water_hogging(length: Array, breadth: Array, block_coefficient: Array) -> Array:
    """IACS guidance for the largest still-water moment in hogging.

    M = 0.015 C L² B (8.167 - C_b) kN·m.

    Units: length and breadth in m; gives MN·m.
    Range: 0 < length <= 500, 0.6 <= block_coefficient <= 1.
    Source: Bai (2006), eq. 6.1.
    """
    return 15 * _rule_size(length, breadth, block_coefficient) * (8.167 - block_coefficient)


@elementwise
def iacs_wave_sagging(length: Array, breadth: Array, block_coefficient: Array) -> Array:
    """Wave moment in sagging of the IACS and ABS rules.

    M = 0.11 C L² B (C_b + 0.7) kN·m.

    Units: length and breadth in m; gives MN·m.
    Range: 0 < length <= 500, 0.6 <= block_coefficient <= 1.
    Source: Bai (2006), eq. 6.2; SSC-368, section 2.4.
    """
    return 110 * _rule_size(length, breadth, block_coefficient) * (block_coefficient + 0.7)


@elementwise
def iacs_wave_hogging(length: Array, breadth: Array, block_coefficient: Array) -> Array:
    """Wave moment in hogging of the IACS and ABS rules.

    M = 0.19 C L² B C_b kN·m.

    Units: length and breadth in m; gives MN·m.
    Range: 0 < length <= 500, 0.6 <= block_coefficient <= 1.
    Source: Bai (2006), eq. 6.2.
    """
    return 190 * _rule_size(length, breadth, block_coefficient) * block_coefficient


@elementwise
def minimum_modulus(length: Array, breadth: Array, block_coefficient: Array) -> Array:
    """The least midship section modulus that the IACS and ABS rules allow in mild steel.

    SM = C L² B (C_b + 0.7) cm³.

    Units: length and breadth in m; gives m³, so that m³ times MPa is MN·m.
    Range: 0 < length <= 500, 0.6 <= block_coefficient <= 1.
    Source: SSC-368, section 2.3 and Appendix 1.
    """
    return _rule_size(length, breadth, block_coefficient) * (block_coefficient + 0.7)


@elementwise
def storm_peaks(hours: Array, wave_height: Array) -> Array:
    """Number of wave peaks in a storm, at a period of sqrt(13 H_s) seconds.

    Units: duration in hours, significant wave height in m.
    Range: both above zero.
    Source: Bai (2006), eq. 6.4.
    """
    return require(positive(hours, wave_height), 3600 * hours / np.sqrt(13 * wave_height))


@elementwise
def storm_extreme_mean(rms: Array, peaks: Array) -> Array:
    """Mean of the largest of many narrow-band peaks: the `mean` of an `upcrossing` variable.

    mean = rms (k + 0.5772 / k), with k = sqrt(2 ln N).

    Units: those of rms.
    Range: rms >= 0, peaks >= 10.
    Source: SSC-368, eq. 2.3, with the rms that its second term lacks.
    """
    k = np.sqrt(2 * np.log(peaks))
    return require((rms >= 0) & (peaks >= 10), rms * (k + np.euler_gamma / k))


@elementwise
def storm_extreme_std(rms: Array, peaks: Array) -> Array:
    """Standard deviation of the largest of many narrow-band peaks: the `std` of an `upcrossing` variable.

    std = rms pi / sqrt(12 ln N).

    Units: those of rms.
    Range: rms >= 0, peaks >= 10.
    Source: SSC-368, eq. 2.3.
    """
    return require((rms >= 0) & (peaks >= 10), rms * np.pi / np.sqrt(12 * np.log(peaks)))


@elementwise
def slamming_moment(wave: Array, *, fraction: Array = 0.2) -> Array:
    """Mean extreme slamming moment, from the mean extreme wave moment. It acts in sagging only.

    The fraction is 0.2 for full merchant hulls and 0.4 for fine warships. Bai takes a Gumbel with CoV 0.3.

    Units: those of wave.
    Range: wave >= 0, 0 <= fraction <= 1.
    Source: Bai (2006), section 6.3.
    """
    return require((wave >= 0) & within(fraction, 0, 1), fraction * wave)


@elementwise
def combined_moment(
    still_water: Array, wave: Array, slamming: Array, *, wave_factor: Array = 1, slamming_factor: Array = 0.7
) -> Array:
    """Total moment when the extremes do not coincide: M_sw + k_w (M_w + k_d M_d).

    Bai takes k_w and k_d as normal, with CoV 0.05 and 0.15. In hogging, slamming is 0.

    Units: any one unit of moment.
    Range: factors >= 0.
    Source: Bai (2006), eq. 7.18 and Table 6.1.
    """
    total = still_water + wave_factor * (wave + slamming_factor * slamming)
    return require(nonnegative(wave_factor, slamming_factor), total)
