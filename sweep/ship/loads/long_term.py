"""Wave loads over a ship's life: the chance that one peak exceeds a level, by fit, table or sea states."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from sweep.errors import InputError
from sweep.formula.graph import Array, opaque, require
from sweep.ship.ageing.fatigue import weibull_equivalent_stress
from sweep.ship.arrays import Columns, elementwise, first_below, positive
from sweep.ship.bundled import bundled_rows
from sweep.ship.loads.columns import check, column

__all__ = [
    "bulk_carrier_wave_exceedance",
    "scatter_cycle_rate",
    "scatter_exceedance",
    "scatter_level",
    "scatter_stress_parameter",
    "tabulated_exceedance",
    "tabulated_level",
    "tanker_wave_exceedance",
    "weibull_exceedance",
    "weibull_level",
    "weibull_scale",
]

Column = tuple[float, ...]


def _is_probability(value: Array) -> Array:
    return (value > 0) & (value < 1)


@elementwise
def weibull_exceedance(level: Array, scale: Array, shape: Array) -> Array:
    """Probability that one peak exceeds `level`: exp(-(level / scale)^shape), and 1 below zero.

    Times the peaks in a year, it is the `crossing_rate` of a first passage.

    Units: level and scale in any one unit.
    Range: scale and shape above zero.
    Source: SSC-427, section 4.5.3; Malinoski (2002), eq. 2.9.
    """
    return require(positive(scale, shape), np.exp(-((np.maximum(level, 0) / scale) ** shape)))


@elementwise
def weibull_level(probability: Array, scale: Array, shape: Array) -> Array:
    """The level that one Weibull peak exceeds with a given probability, such as 1e-8.

    Units: those of scale.
    Range: 0 < probability < 1, scale and shape above zero.
    Source: SSC-368, section 8.1.2.
    """
    level = scale * (-np.log(probability)) ** (1 / shape)
    return require(_is_probability(probability) & positive(scale, shape), level)


@elementwise
def weibull_scale(level: Array, probability: Array, shape: Array) -> Array:
    """The Weibull scale at which one peak exceeds `level`, such as the rule moment, with a given probability.

    Units: those of level.
    Range: 0 < probability < 1, level and shape above zero.
    Source: SSC-368, section 8.1.2.
    """
    scale = level / (-np.log(probability)) ** (1 / shape)
    return require(_is_probability(probability) & positive(level, shape), scale)


def _curve(table: Any) -> tuple[Column, Column]:
    """Rising levels and -ln(exceedance), from the origin on."""
    level, chance = column(table, "level"), column(table, "exceedance")
    if len(level) < 2:
        raise InputError("a table of exceedance needs at least two rows")
    check(table, "level", np.isfinite(level) & (level >= 0), "must be zero or more")
    check(table, "exceedance", (chance > 0) & (chance <= 1), "must be above 0 and at most 1")
    check(table, "level", np.diff(level, prepend=-1) > 0, "must be higher than in the row before")
    check(table, "exceedance", np.diff(chance, prepend=2) < 0, "must be lower than in the row before")
    check(table, "exceedance", (level > 0) | (chance == 1), "must be 1 at level 0")
    origin = (0.0,) if chance[0] < 1 else ()
    return (*origin, *level), (*origin, *-np.log(chance))


@functools.lru_cache(maxsize=64)
def _polyline(xs: Column, ys: Column) -> Callable[[Array], Array]:
    """Straight lines through the points, the last continued for ever."""
    x, y = np.array(xs), np.array(ys)
    slope = (y[-1] - y[-2]) / (x[-1] - x[-2])
    return opaque(lambda at: np.interp(at, x, y) + slope * np.maximum(at - x[-1], 0))


@elementwise
def tabulated_exceedance(table: Columns, level: Array) -> Array:
    """Probability that one peak exceeds `level`, from a table with columns `level` and `exceedance`.

    Its logarithm is interpolated linearly, from 1 at level 0, and keeps its last slope beyond the table.

    Units: those of the column `level`.
    Range: any level. Levels must rise and exceedances fall from row to row.
    Source: SSC-427, section 4.3.
    """
    return np.exp(-_polyline(*_curve(table))(level))


@elementwise
def tabulated_level(table: Columns, probability: Array) -> Array:
    """The level that one peak exceeds with a given probability: the inverse of `tabulated_exceedance`.

    Units: those of the column `level`.
    Range: 0 < probability < 1.
    Source: SSC-427, section 4.3.
    """
    levels, rarities = _curve(table)
    return require(_is_probability(probability), _polyline(rarities, levels)(-np.log(probability)))


@functools.cache
def _bundled(ship: str) -> dict[str, np.ndarray]:
    rows = bundled_rows(f"{ship}-waves")
    return {name: np.array([float(row[name]) for row in rows]) for name in ("level", "exceedance")}


@elementwise
def tanker_wave_exceedance(moment: Array) -> Array:
    """Probability that one midship wave moment of SSC-427's 324.5 m tanker exceeds `moment`.

    The ship meets a wave every 8.26358 s for 85% of its life.

    Units: MN·m.
    Range: any moment. The table ends at 20,000 and is continued at its last slope.
    Source: SSC-427, Table 4.14.
    """
    return tabulated_exceedance(_bundled("tanker"), moment)


@elementwise
def bulk_carrier_wave_exceedance(moment: Array) -> Array:
    """Probability that one midship wave moment of SSC-427's 190 m bulk carrier exceeds `moment`.

    The ship meets a wave every 7.85225 s for 85% of its life.

    Units: MN·m.
    Range: any moment. The table ends at 3,000 and is continued at its last slope.
    Source: SSC-427, Table 4.9.
    """
    return tabulated_exceedance(_bundled("bulk-carrier"), moment)


def _sea_states(table: Any) -> tuple[Column, Column]:
    """Each distinct rms response, and the cycles a second that its sea states contribute."""
    share, rms, period = column(table, "probability"), column(table, "rms"), column(table, "period", "s")
    check(table, "probability", np.isfinite(share) & (share >= 0), "must be zero or more")
    check(table, "rms", np.isfinite(rms) & (rms >= 0), "must be zero or more")
    check(table, "period", np.isfinite(period) & (period > 0), "must be above zero")
    if not (share * rms).any():
        raise InputError("the scatter table needs a sea state with probability and rms above zero")
    distinct, group = np.unique(rms, return_inverse=True)
    return tuple(distinct), tuple(np.bincount(group, share / share.sum() / period))


def _mixture(level: Array, rms: Column, rates: Column) -> Array:
    square = np.maximum(level, 0) ** 2
    terms = (rate * np.exp(square * (-0.5 / size**2)) for size, rate in zip(rms, rates, strict=True) if size)
    return np.where(level <= 0, 1, sum(terms) / sum(rates))


@functools.lru_cache(maxsize=64)
def _mixture_inverse(rms: Column, rates: Column) -> Callable[[Array], Array]:
    return opaque(lambda p: first_below(lambda level: _mixture(level, rms, rates), p, 40 * max(rms)))


@elementwise
def scatter_cycle_rate(table: Columns) -> Array:
    """Mean number of wave cycles a second over a scatter table of sea states.

    The table has a row for each sea state, with columns `probability` (or a count: it is divided by its
    sum), `rms` of the response, and zero-crossing `period`.

    Units: period in s; gives 1/s.
    Range: probability and rms >= 0, period above zero.
    Source: SSC-368, section 8.1.2.
    """
    return sum(_sea_states(table)[1])


@elementwise
def scatter_exceedance(table: Columns, level: Array) -> Array:
    """Long-term probability that one peak exceeds `level`, over a scatter table of sea states.

    Each sea state's Rayleigh peaks count by its number of cycles. Columns as for `scatter_cycle_rate`.

    Units: level in the unit of the column `rms`.
    Range: any level, for a linear narrow-band response.
    Source: SSC-368, section 8.1.2.
    """
    return _mixture(level, *_sea_states(table))


@elementwise
def scatter_level(table: Columns, probability: Array) -> Array:
    """The level that one peak exceeds with a given probability: the inverse of `scatter_exceedance`.

    Units: those of the column `rms`.
    Range: 0 < probability < 1.
    Source: SSC-368, section 8.1.2.
    """
    return require(_is_probability(probability), _mixture_inverse(*_sea_states(table))(probability))


@elementwise
def scatter_stress_parameter(table: Columns, modulus: Array, *, slope: Array = 3) -> Array:
    """The fatigue stress parameter, cycles a second times the mean of (stress range)^slope.

    The stress amplitude is the response over `modulus`, the section modulus at the detail. Columns as for
    `scatter_cycle_rate`.

    Units: rms in MN·m and modulus in m³ give MPa^slope / s.
    Range: modulus and slope above zero, for a linear narrow-band response.
    Source: SSC-368, eq. 4.6.
    """
    moments = sum(rate * size**slope for size, rate in zip(*_sea_states(table), strict=True) if size)
    unit_range = weibull_equivalent_stress(np.sqrt(8) / modulus, 2, slope=slope)
    return require(modulus > 0, moments * unit_range**slope)
