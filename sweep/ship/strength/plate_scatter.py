"""How the strength of real plates scatters about its nominal value, by simulation."""

import functools

import numpy as np

from sweep.formula.graph import Array, opaque, require
from sweep.ship.arrays import elementwise, positive, within
from sweep.ship.strength.plates import plate_ultimate_strength

__all__ = ["plate_strength_bias", "plate_strength_cov"]


@functools.cache
def _normals() -> np.ndarray:
    """Fixed samples of five standard normals, whose means and covariance are made exact."""
    half = np.random.default_rng(0).standard_normal((5, 2**14))
    samples = np.hstack([half, -half])
    return np.linalg.solve(np.linalg.cholesky(np.cov(samples, bias=True)), samples)


@functools.lru_cache(maxsize=4096)
def _moments(as_published: float, means: tuple[float, ...], stds: tuple[float, ...]) -> tuple[float, float]:
    if not all(0 <= 5 * std < mean < np.inf for mean, std in zip(means, stds, strict=True)):
        return np.nan, np.nan
    plates = np.array(means)[:, None] + np.array(stds)[:, None] * _normals()
    strength = plate_ultimate_strength(*plates, as_published=as_published)
    return strength.mean(), strength.std()


@opaque
def _simulate(moment: Array, *arguments: Array) -> Array:
    """The mean (moment 0) or standard deviation (1) of strength, from the reading, means and deviations."""
    one = np.vectorize(lambda which, reading, *x: _moments(reading, x[:5], x[5:])[int(which)], otypes=[float])
    return one(moment, *arguments)[()]


def _strength(moment: int, nominal: tuple[Array, ...], *scatter: Array) -> Array:
    length, breadth, thickness, yield_stress, elastic_modulus = nominal
    side_std, thickness_std, yield_bias, yield_cov, elastic_cov, as_published = scatter
    means = length, breadth, thickness, yield_bias * yield_stress, elastic_modulus
    stds = side_std, side_std, thickness_std, yield_cov * means[3], elastic_cov * elastic_modulus
    valid = positive(*means)
    for mean, std in zip(means, stds, strict=True):
        valid = valid & within(std, 0, 0.15 * mean)
    return require(valid, _simulate(moment, as_published, *means, *stds))


@elementwise
def plate_strength_bias(
    length: Array,
    breadth: Array,
    thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    side_std: Array,
    thickness_std: Array,
    *,
    yield_bias: Array = 1.05,
    yield_cov: Array = 0.07,
    elastic_cov: Array = 0.05,
    as_published: Array = 0,
) -> Array:
    """Mean of `plate_ultimate_strength` over its nominal value, from 32,768 simulated plates.

    The first five arguments are nominal values. Each is normal; the mean yield stress is `yield_bias` times
    the nominal. The paper takes deviations of 0.125 in for the sides and 0.01563 in for the thickness,
    and its tables of wide plates need `as_published=1`.

    Units: any one length and any one stress.
    Range: nominal values above zero, each with a CoV of at most 0.15.
    Source: Assakkaf and Ayyub, Tables 1b and 2.
    """
    nominal = length, breadth, thickness, yield_stress, elastic_modulus
    scatter = side_std, thickness_std, yield_bias, yield_cov, elastic_cov, as_published
    return _strength(0, nominal, *scatter) / plate_ultimate_strength(*nominal, as_published=as_published)


@elementwise
def plate_strength_cov(
    length: Array,
    breadth: Array,
    thickness: Array,
    yield_stress: Array,
    elastic_modulus: Array,
    side_std: Array,
    thickness_std: Array,
    *,
    yield_bias: Array = 1.05,
    yield_cov: Array = 0.07,
    elastic_cov: Array = 0.05,
    as_published: Array = 0,
) -> Array:
    """CoV of `plate_ultimate_strength`, from the simulation of `plate_strength_bias`.

    Units: any one length and any one stress.
    Range: nominal values above zero, each with a CoV of at most 0.15.
    Source: Assakkaf and Ayyub, Tables 1b and 3.
    """
    nominal = length, breadth, thickness, yield_stress, elastic_modulus
    scatter = side_std, thickness_std, yield_bias, yield_cov, elastic_cov, as_published
    return _strength(1, nominal, *scatter) / _strength(0, nominal, *scatter)
