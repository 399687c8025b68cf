"""A mixture of normal densities that is fitted to weighted points, as the proposal for one case."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special
from threadpoolctl import ThreadpoolController

_FEWEST_POINTS = 12  # effective ones, below which a variance is noise and only the mean is fitted
_FULL_DIM, _FULL_NOISE = 6, 0.4  # up to these, the points can tell every axis from the others
_NOISE_MARGIN = 1.3  # a variance is told from the rest only this far beyond the scatter of equal ones
# Too narrow a proposal has infinite variance, and too wide a one is only slower.
_WIDEN_NARROW, _WIDEN_BROAD = 1.5, 1.1


@functools.cache
def _pools() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> AbstractContextManager[Any]:
    """Matrix products round differently when split over threads, and ours are too small to gain by it."""
    return _pools().limit(limits=1, user_api="blas")


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Has `variances` along the rows of `axes`, and `variance` in all other directions."""

    mean: np.ndarray
    variance: float = 1.0
    axes: np.ndarray | None = None
    variances: np.ndarray | None = None

    @classmethod
    def fit(cls, points: np.ndarray, weights: np.ndarray, effective: float) -> Gaussian:
        """From (dim, points) worth `effective` independent ones. Only what stands out of noise is kept."""
        dim, weights = len(points), weights / weights.sum()
        mean = points @ weights
        if effective < _FEWEST_POINTS:
            return cls(mean)
        centred = points - mean[:, None]
        values, vectors = np.linalg.eigh((centred * weights) @ centred.T)
        noise = math.sqrt(dim / effective)  # Marchenko and Pastur: equal variances scatter by (1 ± noise)²
        if dim <= _FULL_DIM and noise < _FULL_NOISE:
            apart, variance = np.ones(dim, bool), 1.0
        else:
            low, high = max(1 - _NOISE_MARGIN * noise, 0) ** 2, (1 + _NOISE_MARGIN * noise) ** 2
            apart = (values < low * values.mean()) | (values > high * values.mean())
            variance = 1.0 if apart.all() else values[~apart].mean() * effective / (effective - 1)
        variance = max(variance * (1 + 0.5 / math.sqrt(dim) * min(2 * noise, 1)), 1e-3)
        if not apart.any():
            return cls(mean, variance)
        widening = np.where(values[apart] < variance, _WIDEN_NARROW / max(1 - noise, 0.3) ** 2, _WIDEN_BROAD)
        return cls(mean, variance, vectors.T[apart], np.maximum(values[apart] * widening, 1e-8))

    def guard(self) -> Gaussian:
        """The same, but nowhere narrower than the standard normal, which bounds the weights."""
        variances = None if self.variances is None else np.maximum(self.variances, 1)
        return replace(self, variance=max(self.variance, 1), variances=variances)

    def place(self, z: np.ndarray) -> np.ndarray:
        """Standard normal points, moved to this density."""
        u = self.mean[:, None] + math.sqrt(self.variance) * z
        if self.axes is not None and self.variances is not None:
            u += (self.axes.T * (np.sqrt(self.variances) - math.sqrt(self.variance))) @ (self.axes @ z)
        return u


class Mixture:
    def __init__(self, parts: Sequence[Gaussian], shares: np.ndarray) -> None:
        self.parts, self.shares = parts, shares / shares.sum()
        self._means = np.array([part.mean for part in parts])
        self._variances = np.array([[part.variance] for part in parts])

    def draw(self, count: int, random: np.random.Generator) -> np.ndarray:
        u = random.standard_normal((self._means.shape[1], count))
        ends = np.searchsorted(np.sort(random.random(count)), self.shares.cumsum()[:-1])
        for part, piece in zip(self.parts, np.split(u, ends, axis=1), strict=True):
            piece[:] = part.place(piece)
        return u

    def place(self, points: np.ndarray) -> np.ndarray:
        """From evenly spread points of the unit cube, whose first coordinate picks the part."""
        u, picks = special.ndtri(points[1:]), np.searchsorted(self.shares.cumsum()[:-1], points[0])
        for number, part in enumerate(self.parts):
            own = np.flatnonzero(picks == number)
            u[:, own] = part.place(u[:, own])
        return u

    def weigh(self, u: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The log of the standard normal density over the mixture's, and each part's share of each point."""
        square = (u * u).sum(axis=0)
        terms = square - 2 * self._means @ u + (self._means**2).sum(axis=1, keepdims=True)
        terms = terms / self._variances + len(u) * np.log(self._variances)
        for row, part in zip(terms, self.parts, strict=True):
            if part.axes is not None and part.variances is not None:
                along = part.axes @ u - (part.axes @ part.mean)[:, None]
                row += (1 / part.variances - 1 / part.variance) @ along**2
                row += np.log(part.variances / part.variance).sum()
        terms = np.log(self.shares)[:, None] - 0.5 * terms
        top = terms.max(axis=0)
        terms = np.exp(np.maximum(terms - top, -200))
        total = terms.sum(axis=0)
        return -0.5 * square - top - np.log(total), terms / total


def effective_count(weights: np.ndarray) -> float:
    weights = weights / weights.max()
    return float(weights.sum() ** 2 / (weights * weights).sum())


def tempered(log_weights: np.ndarray, least: float) -> np.ndarray:
    """The weights to the highest power, up to 1, at which they are worth `least` equal ones."""
    power = 1.0
    while True:
        weights = np.exp(power * (log_weights - log_weights.max()))
        if power < 1e-4 or effective_count(weights) >= least:
            return weights
        power *= 0.7


def resample(weights: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """Indices in proportion to the weights, drawn systematically."""
    edges = weights.cumsum()
    return np.searchsorted(edges[:-1], (np.arange(count) + random.random()) / count * edges[-1], "right")


def clusters(points: np.ndarray, most: int) -> list[np.ndarray]:
    """Indices of groups among (dim, points), by k-means from far-apart starts, so small groups survive."""
    square = (points * points).sum(axis=0)
    chosen, gap = [int(square.argmin())], np.full(len(square), np.inf)
    while len(chosen) < most:
        gap = np.minimum(gap, square - 2 * points[:, chosen[-1]] @ points + square[chosen[-1]])
        chosen.append(int(gap.argmax()))
    centres = points[:, chosen]
    for _ in range(5):
        nearest = ((centres * centres).sum(axis=0)[:, None] - 2 * centres.T @ points).argmin(axis=0)
        members = nearest == np.unique(nearest)[:, None]
        centres = points @ (members / members.sum(axis=1, keepdims=True)).T
    return [np.flatnonzero(row) for row in members]


def refit(parts: Sequence[Gaussian], u: np.ndarray, weights: np.ndarray) -> list[Gaussian]:
    """One step of expectation-maximisation. `weights` is (parts, points); a part with too few stays."""
    fitted = []
    for part, row in zip(parts, weights, strict=True):
        near = row > 1e-4 * row.max()
        effective = effective_count(row) if near.any() else 0
        fitted.append(Gaussian.fit(u[:, near], row[near], effective) if effective >= _FEWEST_POINTS else part)
    return fitted
