"""Still water and waves together over many voyages, by the model of Ferry Borges and Castanheta."""

import numpy as np

from sweep.formula.graph import Array, opaque, require
from sweep.ship.arrays import elementwise, positive

__all__ = ["combination_factor", "voyage_exceedance", "voyage_moment"]

_CHARACTERISTIC = float(-np.expm1(-1.0))  # the level exceeded once on average has F = 1 / e
# Points of a standard normal and a standard Gumbel variable, which reach probabilities of 1e-20.
_NORMAL, _GUMBEL = np.linspace(-8, 10, 181), np.linspace(-4, 48, 209)
_NORMAL_WEIGHTS = np.exp(-0.5 * _NORMAL**2) / np.exp(-0.5 * _NORMAL**2).sum()
_GUMBEL_WEIGHTS = np.exp(-_GUMBEL - np.exp(-_GUMBEL)) / np.exp(-_GUMBEL - np.exp(-_GUMBEL)).sum()
_AT_ONCE = 4096  # cases, which bounds the memory


def _in_one_voyage(level: Array, mean: Array, std: Array, scale: Array, shape: Array, peaks: Array) -> Array:
    """The chance that a voyage's largest total exceeds `level`. The arguments are columns.

    The sum runs over the load that scatters less, so that the other's distribution is smooth on its grid.
    """
    from scipy.special import ndtr  # slow to import, and many studies never need it

    result = np.empty(len(level))
    narrow = (std < scale / shape * np.log(peaks) ** (1 / shape - 1))[:, 0]
    at, wide = narrow, ~narrow
    room = np.maximum(level[at] - mean[at] - std[at] * _NORMAL, 0)
    result[at] = (-np.expm1(-peaks[at] * np.exp(-((room / scale[at]) ** shape[at]))) * _NORMAL_WEIGHTS).sum(1)
    wave = scale[wide] * np.maximum(np.log(peaks[wide]) + _GUMBEL, 0) ** (1 / shape[wide])
    result[wide] = (ndtr((mean[wide] + wave - level[wide]) / std[wide]) * _GUMBEL_WEIGHTS).sum(1)
    return result


@opaque
def _one_voyage(*args: Array) -> Array:
    arrays = np.broadcast_arrays(*args)
    columns = np.reshape(arrays, (len(arrays), -1, 1))
    parts = np.array_split(columns, 1 + arrays[0].size // _AT_ONCE, axis=1)
    return np.concatenate([_in_one_voyage(*part) for part in parts]).reshape(arrays[0].shape)


@opaque
def _level(chance: Array, mean: Array, std: Array, scale: Array, shape: Array, peaks: Array) -> Array:
    """The total that one voyage exceeds with this chance."""
    from scipy.optimize.elementwise import find_root

    def excess(level: Array, chance: Array, *loads: Array) -> Array:
        return np.log(np.maximum(_one_voyage(level, *loads), 1e-300) / chance)

    highest = mean + _NORMAL[-1] * std + scale * (np.log(peaks) + _GUMBEL[-1]) ** (1 / shape)
    found = find_root(
        excess, (mean + _NORMAL[0] * std, highest), args=(chance, mean, std, scale, shape, peaks)
    )
    return np.where(found.success, found.x, np.nan)


@opaque
def _normal_quantile(probability: Array) -> Array:
    from scipy.special import ndtri

    return ndtri(probability)


def _are_voyages(std: Array, scale: Array, shape: Array, peaks: Array, voyages: Array) -> Array:
    return (std >= 0) & positive(scale, shape) & (peaks >= 100) & (voyages >= 1)


@elementwise
def voyage_exceedance(
    moment: Array,
    still_mean: Array,
    still_std: Array,
    scale: Array,
    shape: Array,
    peaks: Array,
    voyages: Array,
) -> Array:
    """Probability that still water and waves together exceed `moment` at some time in a number of voyages.

    Still water is normal, and drawn afresh for each voyage. Each voyage meets `peaks` wave peaks, which are
    Weibull with this scale and shape. The number of voyages need not be whole.

    Units: moments and scale in any one unit.
    Range: still_std >= 0, scale and shape above zero, peaks >= 100, voyages >= 1.
    Source: the model of Ferry Borges and Castanheta, F = (integral of F_wave(M - s) f_still(s) ds)^voyages.
    """
    one = np.minimum(_one_voyage(moment, still_mean, still_std, scale, shape, peaks), 1)
    valid = _are_voyages(still_std, scale, shape, peaks, voyages)
    return require(valid, -np.expm1(voyages * np.log1p(-one)))


@elementwise
def voyage_moment(
    still_mean: Array,
    still_std: Array,
    scale: Array,
    shape: Array,
    peaks: Array,
    voyages: Array,
    *,
    probability: Array = _CHARACTERISTIC,
) -> Array:
    """The largest sum of still water and waves in a number of voyages: the inverse of `voyage_exceedance`.

    By default it is the characteristic level, which is exceeded with the probability 1 - 1 / e.

    Units: those of the moments and scale.
    Range: as for `voyage_exceedance`; 1e-12 <= probability < 1.
    Source: the model of Ferry Borges and Castanheta.
    """
    chance = -np.expm1(np.log1p(-probability) / voyages)
    valid = _are_voyages(still_std, scale, shape, peaks, voyages) & (probability >= 1e-12) & (probability < 1)
    return require(valid, _level(chance, still_mean, still_std, scale, shape, peaks))


@elementwise
def combination_factor(
    still_mean: Array,
    still_std: Array,
    scale: Array,
    shape: Array,
    peaks: Array,
    voyages: Array,
    *,
    probability: Array = _CHARACTERISTIC,
    on_still_water: Array = 0,
) -> Array:
    """The factor on the largest wave moment that, with the largest still water, gives `voyage_moment`.

    total = still water + factor wave, where each is the level exceeded with the same `probability` in the
    voyages. With `on_still_water=1` the factor is on the still water instead.

    Units: none.
    Range: as for `voyage_moment`.
    Source: the model of Ferry Borges and Castanheta.
    """
    total = voyage_moment(still_mean, still_std, scale, shape, peaks, voyages, probability=probability)
    crossings = -np.log1p(-probability) / voyages
    still = still_mean - still_std * _normal_quantile(-np.expm1(-crossings))
    wave = scale * np.log(peaks / crossings) ** (1 / shape)
    return np.where(on_still_water, (total - wave) / still, (total - still) / wave)
