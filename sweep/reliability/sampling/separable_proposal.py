"""A proposal that reshapes each variable on its own.

It suits failure that takes many variables at once, or any few of many, as in k of n. Such a region has
too many corners for a mixture of normal densities.
"""

import numpy as np
from scipy import special

_EDGES = np.r_[-np.inf, np.linspace(-8, 8, 161), np.inf]
_NEAR, _FAR = (pick(abs(_EDGES[:-1]), abs(_EDGES[1:])) for pick in (np.minimum, np.maximum))
_SIGNS = np.where(_EDGES[1:] > 0, 1.0, -1.0)
_BEYOND = special.ndtr(-_FAR)
_MASSES = special.ndtr(-_NEAR) - _BEYOND  # of each bin under the standard normal density
_PRICE = 4.0  # of a step, in log-likelihood
_PLAIN = 0.1  # the share of samples in which some variable is left as it was


class Separable:
    """The standard normal density times a step function of each variable."""

    def __init__(self, points: np.ndarray, weights: np.ndarray, effective: float) -> None:
        """From (dim, points) worth `effective` independent ones. Only steps that stand out are kept."""
        counts = np.array([np.bincount(row, weights, len(_MASSES)) for row in _bins(points)])
        ratios = _steps(counts * (effective / weights.sum())) / effective
        plain = _PLAIN / len(points)
        self._ratios = (1 - plain) * ratios + plain

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        u = np.empty((len(self._ratios), count))
        for row, shares in zip(u, self._ratios * _MASSES, strict=True):
            bins = np.repeat(np.arange(len(shares)), random.multinomial(count, shares / shares.sum()))
            tails = _BEYOND[bins] + _MASSES[bins] * (1 - random.random(count))
            row[:] = random.permutation(-_SIGNS[bins] * special.ndtri(tails))
        return u

    def log_weights(self, u: np.ndarray) -> np.ndarray:
        """The log of the standard normal density over this one."""
        return -np.take_along_axis(np.log(self._ratios), _bins(u), axis=1).sum(axis=0)


def _bins(u: np.ndarray) -> np.ndarray:
    return np.clip((u - _EDGES[1]) / (_EDGES[2] - _EDGES[1]) + 1, 0, len(_MASSES) - 1).astype(np.intp)


def _steps(counts: np.ndarray) -> np.ndarray:
    """Counts over masses, (dim, bins), pooled over the likeliest runs of bins, by dynamic programming."""
    dim, bins = counts.shape
    best, starts = np.zeros((dim, bins + 1)), np.zeros((dim, bins), int)
    levels, rows = np.zeros((dim, bins)), np.arange(dim)
    for last in range(bins):
        pooled = counts[:, last::-1].cumsum(axis=1)[:, ::-1]
        ratios = pooled / _MASSES[last::-1].cumsum()[::-1]
        scores = best[:, : last + 1] + pooled * np.log(ratios + 1e-300) - _PRICE
        starts[:, last] = start = scores.argmax(axis=1)
        best[:, last + 1], levels[:, last] = scores[rows, start], ratios[rows, start]
    for last in range(bins - 2, -1, -1):
        same = starts[:, last + 1] <= last
        starts[same, last], levels[same, last] = starts[same, last + 1], levels[same, last + 1]
    return levels
