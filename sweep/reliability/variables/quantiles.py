"""The quantile of any formula of random variables.

A formula that rises or falls with one variable has an exact one. Any other is sampled at fixed Sobol points,
around the places from which its tail comes, until the standard error is small.
"""

import functools
from collections.abc import Sequence

import numpy as np

from sweep.formula.derivative import gradient
from sweep.formula.evaluate import Evaluator
from sweep.formula.graph import Node, substitute, unrestricted, where
from sweep.reliability.variables import normal
from sweep.reliability.variables.summaries import Summary, normal_points, summarised

# The points of each replicate, tried in turn, and the standard error that is then enough, in standard
# deviations of the formula's normal image. An estimate still rougher than the last is no answer.
_STAGES = {2**11: 5e-4, 2**14: 1e-3, 2**17: 1e-2}
_REPLICATES = 8
_CLIMBS = 25  # steps of the search for the tail's places
_APART = 0.5  # places closer than this are one
_LEAST_SHARE = 1e-4  # of the tail, for a place to be sampled
_DEFENSIVE = 1 / 16  # the share of points spread widely, against a place that was missed
_UNDEFINED = 1e-3  # the most of the tail's probability on which the formula may have no value
_LINE = np.linspace(-9, 9, 1441)


def quantile(node: Node, names: Sequence[str], probability: Node) -> Node:
    """Of a graph of the standard normal symbols `names`. NaN where it cannot be found."""
    moving = tuple(name for name in names if name in node.symbols)
    if not moving:
        return node
    free, image = unrestricted(node), normal.quantile(probability, 1 - probability)
    found = summarised(_quantile, (image, free, *gradient(free, moving)), moving)
    return where(np.isnan(substitute([node], dict.fromkeys(moving, 0))[0]), np.nan, found)


def _quantile(summary: Summary, values: dict[str, np.ndarray]) -> np.ndarray:
    return np.array(_of_case(summary, tuple(float(column[0, 0]) for column in values.values())))


@functools.lru_cache(maxsize=2**16)  # every limit state, and every step of a search, asks again
def _of_case(summary: Summary, inputs: tuple[float, ...]) -> float:
    tail = _Tail(summary, dict(zip(summary.inputs, inputs, strict=True)))
    if not np.isfinite(tail.radius):
        return np.nan
    if tail.dim == 1:
        heights = tail.height(_LINE[None])
        steps = np.diff(heights)
        for way in (1, -1):
            if (way * steps >= -1e-13 * abs(heights[1:])).all():
                return tail.sign * float(tail.height(np.array([[way * tail.radius]]))[0])
    centres, shares = tail.places()
    for size, enough in _STAGES.items():
        level, error = tail.sampled(centres, shares, size)
        if not error > enough:
            return tail.sign * level
    return np.nan


@functools.lru_cache(maxsize=2 * _REPLICATES)
def _small_set(dim: int, size: int, seed: int) -> np.ndarray:
    return normal_points(dim, size, seed)


class _Tail:
    """The nearer tail of one case, turned so that it is the upper one."""

    def __init__(self, summary: Summary, values: dict[str, float]) -> None:
        self._summary, self._values, self.dim = summary, values, len(summary.moving)
        self._value = Evaluator(summary.graphs[1:2])  # without its slopes
        image = float(summary.evaluate(self._at(np.zeros(self.dim)))[0])
        self.sign, self.radius = (1 if image >= 0 else -1), abs(image)

    def _at(self, u: np.ndarray) -> dict[str, np.ndarray | float]:
        return {**self._values, **dict(zip(self._summary.moving, u, strict=True))}

    def height(self, u: np.ndarray) -> np.ndarray:
        return self.sign * np.broadcast_to(self._value(self._at(u))[0], u.shape[1:])

    def _slope(self, u: np.ndarray) -> np.ndarray:
        slopes = self._summary.evaluate(self._at(u))[2:]
        return self.sign * np.nan_to_num(np.array([np.broadcast_to(s, u.shape[1:]) for s in slopes]))

    def places(self) -> tuple[np.ndarray, np.ndarray]:
        """The highest points on the sphere of the tail's radius, (dim, places), and each one's share."""
        radius, eye = max(self.radius, 0.1), np.eye(self.dim)
        starts = np.hstack([eye, -eye, np.ones((self.dim, 1)), -np.ones((self.dim, 1))])
        u = radius * _unit(starts + 0.02 * np.sin(np.arange(1.0, starts.size + 1)).reshape(starts.shape))
        height, step = np.nan_to_num(self.height(u), nan=-np.inf), np.full(u.shape[1], 1.5)
        for _ in range(_CLIMBS):
            trial = radius * _unit(u / radius + step * _unit(self._slope(u)))
            higher = (reached := self.height(trial)) > height
            u, height = np.where(higher, trial, u), np.where(higher, reached, height)
            step = np.where(higher, step, step / 2)
        # A lower place reaches the same height further out, and is that much less likely.
        further = np.where(height == height.max(), 0, (height.max() - height) / _length(self._slope(u)))
        likelihood = np.nan_to_num(np.exp(-further * (radius + further / 2)))
        kept: list[int] = []
        for index in np.argsort(-height, kind="stable"):
            if likelihood[index] > _LEAST_SHARE and (_length(u[:, kept] - u[:, [index]]) > _APART).all():
                kept.append(index)
        shares = np.sqrt(likelihood[kept])  # flatter than the guess, which is rough
        return u[:, kept] * (1 + further[kept] / radius), shares / shares.sum()

    def sampled(self, centres: np.ndarray, shares: np.ndarray, size: int) -> tuple[float, float]:
        """The level that is exceeded with the tail's probability, and its standard error."""
        from scipy import special

        draws = [self._draw(centres, shares, size, seed) for seed in range(_REPLICATES)]
        heights, weights = (np.array(part) for part in zip(*draws, strict=True))
        tail = special.ndtr(-self.radius)
        if weights[np.isnan(heights)].sum() > _UNDEFINED * tail * weights.size:
            return np.nan, np.nan
        order = np.argsort(-heights, axis=None, kind="stable")[: np.count_nonzero(~np.isnan(heights))]
        share = weights.ravel()[order] / weights.size
        reached = share.cumsum() - share / 2
        level = float(np.interp(tail, reached, heights.ravel()[order]))
        error = (weights * (heights > level)).mean(axis=1).std(ddof=1) / np.sqrt(_REPLICATES)
        error = max(error, np.abs(reached - tail).min())  # the replicates agree on a tail that none has met
        return level, float(error / np.exp(normal.log_density(self.radius)))

    def _draw(self, centres: np.ndarray, shares: np.ndarray, size: int, seed: int) -> tuple[np.ndarray, ...]:
        """Heights and weights. Each place has a run of the points, turned so that its best lead outwards."""
        points = (_small_set if size * self.dim <= 2**17 else normal_points)(self.dim, size, seed)
        runs = max(int(4 / _DEFENSIVE), 2 ** int(np.ceil(np.log2(4 * len(shares)))))
        counts = np.maximum(np.floor(shares * (1 - _DEFENSIVE) * runs), 1).astype(int) * max(size // runs, 1)
        ends, wide = np.minimum(np.cumsum([0, *counts]), size - 1), np.sqrt(1 + self.radius**2 / self.dim)
        u = points * wide
        for centre, start, end in zip(centres.T, ends, ends[1:], strict=False):
            mirror = _unit(_unit(centre) + np.eye(self.dim)[0] * np.copysign(1, centre[0]))[:, None]
            part = points[:, start:end]
            u[:, start:end] = centre[:, None] + part - 2 * mirror * (mirror * part).sum(axis=0)
        # The density of the points, over the standard normal one.
        ratio = (size - ends[-1]) * np.exp(0.5 * (u * u).sum(axis=0) * (1 - wide**-2)) / wide**self.dim
        for centre, count in zip(centres.T, np.diff(ends), strict=True):
            ratio = ratio + count * np.exp((centre[:, None] * u).sum(axis=0) - 0.5 * centre @ centre)
        return self.height(u), size / ratio


def _length(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.sqrt((vectors * vectors).sum(axis=0)))


def _unit(vectors: np.ndarray) -> np.ndarray:
    return np.asarray(np.nan_to_num(vectors / _length(vectors)))
