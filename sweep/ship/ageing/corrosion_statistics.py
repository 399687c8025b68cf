"""Published statistics of coatings and corrosion, looked up by class."""

import numpy as np

from sweep.formula.graph import Array, require
from sweep.ship.arrays import elementwise, nonnegative, within
from sweep.ship.bundled import bundled_rows

__all__ = [
    "bai_coating_life_cov",
    "bai_coating_life_mean",
    "bai_coefficient_cov",
    "bai_coefficient_mean",
    "coating_life_cov",
    "coating_life_mean",
    "corrosion_rate_cov",
    "corrosion_rate_mean",
    "lognormal_quantile",
    "pitting_rate_cov",
    "pitting_rate_mean",
]


def _look_up(table: str, column: str, number: Array) -> Array:
    """The entry for a class. Classes are the rows, counted from 1."""
    entries = [float(row[column]) for row in bundled_rows(table)]
    value = sum(entry * (np.floor(number) == row) for row, entry in enumerate(entries, 1))
    return require(within(number, 1, len(entries)) & (np.floor(number) == number), value)


@elementwise
def lognormal_quantile(mean: Array, cov: Array, deviations: Array) -> Array:
    """The value of a lognormal quantity at a number of standard normal deviations; 0 gives its median.

    It sets low and high levels of a corrosion rate, which stay positive even when the CoV is above 1.

    Units: those of mean.
    Range: mean and cov >= 0.
    Source: in place of the mean plus or minus one deviation of SSC-427, section 4.5.2.
    """
    variance = np.log1p(cov**2)
    return require(nonnegative(mean, cov), mean * np.exp(deviations * np.sqrt(variance) - variance / 2))


@elementwise
def coating_life_mean(coating_class: Array) -> Array:
    """Mean life of a coating, by SSC-427's class.

    Classes: 1 living space, 2 exterior deck, 3 interior deck, 4 dry cargo space, 5 ballast tank, 6 liquid
    cargo space.

    Units: years.
    Range: a whole number from 1 to 6.
    Source: SSC-427, Table 4.16.
    """
    return _look_up("coating-life", "mean", coating_class)


@elementwise
def coating_life_cov(coating_class: Array) -> Array:
    """CoV of a coating's life, by the classes of `coating_life_mean`.

    Units: none.
    Range: a whole number from 1 to 6.
    Source: SSC-427, Table 4.16.
    """
    return _look_up("coating-life", "cov", coating_class)


@elementwise
def corrosion_rate_mean(corrosion_class: Array) -> Array:
    """Mean rate of general corrosion, by SSC-427's class.

    Classes: 1-4 in liquid cargo, 5-8 in ballast, 9-12 in ullage or dry spaces; within each four, deck,
    deck stiffener, side and bottom.

    Units: mm a year.
    Range: a whole number from 1 to 12.
    Source: SSC-427, Table 4.17.
    """
    return _look_up("corrosion-rate", "mean", corrosion_class)


@elementwise
def corrosion_rate_cov(corrosion_class: Array) -> Array:
    """CoV of the rate of general corrosion, by the classes of `corrosion_rate_mean`.

    Units: none.
    Range: a whole number from 1 to 12.
    Source: SSC-427, Table 4.17.
    """
    return _look_up("corrosion-rate", "cov", corrosion_class)


@elementwise
def pitting_rate_mean(corrosion_class: Array) -> Array:
    """Mean rate at which pits deepen, by the classes of `corrosion_rate_mean`.

    Units: mm a year.
    Range: a whole number from 1 to 12.
    Source: SSC-427, Table 4.18.
    """
    return _look_up("corrosion-rate", "pitting_mean", corrosion_class)


@elementwise
def pitting_rate_cov(corrosion_class: Array) -> Array:
    """CoV of the rate at which pits deepen, by the classes of `corrosion_rate_mean`.

    Units: none.
    Range: a whole number from 1 to 12.
    Source: SSC-427, Table 4.18.
    """
    return _look_up("corrosion-rate", "pitting_cov", corrosion_class)


@elementwise
def bai_coating_life_mean(group: Array) -> Array:
    """Mean coating life in one of the corrosion groups of Bai's double-hull tanker.

    Units: years.
    Range: a whole number from 1 to 23.
    Source: Bai (2006), Table 9.3.
    """
    return _look_up("bai-groups", "coating_life_mean", group)


@elementwise
def bai_coating_life_cov(group: Array) -> Array:
    """CoV of the coating life in one of Bai's corrosion groups.

    Units: none.
    Range: a whole number from 1 to 23.
    Source: Bai (2006), Table 9.3.
    """
    return _look_up("bai-groups", "coating_life_cov", group)


@elementwise
def bai_coefficient_mean(group: Array) -> Array:
    """Mean coefficient of `paik_wastage`, at exponent 0.8, in one of Bai's corrosion groups.

    Units: mm / year^0.8.
    Range: a whole number from 1 to 23.
    Source: Bai (2006), Table 9.3.
    """
    return _look_up("bai-groups", "coefficient_mean", group)


@elementwise
def bai_coefficient_cov(group: Array) -> Array:
    """CoV of the coefficient of `paik_wastage` in one of Bai's corrosion groups.

    Units: none.
    Range: a whole number from 1 to 23.
    Source: Bai (2006), Table 9.3.
    """
    return _look_up("bai-groups", "coefficient_cov", group)
