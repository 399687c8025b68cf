"""Weighted figures for each label of an axis, and which axes matter."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Groups:
    """The members of a fleet by their label on one axis. `places` gives each member's label."""

    labels: np.ndarray
    places: np.ndarray
    weight: np.ndarray

    def total(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.places, values, len(self.labels))

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Of the finite values. A group of no weight gets its plain mean."""
        finite = np.isfinite(values)
        weight = np.where(finite, self.weight, 0)
        weight = np.where(self.total(weight)[self.places] > 0, weight, finite)
        with np.errstate(invalid="ignore"):
            return self.total(weight * np.where(finite, values, 0)) / self.total(weight)

    def ends(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        low, high = np.full((2, len(self.labels)), np.nan)
        np.fmin.at(low, self.places, values)
        np.fmax.at(high, self.places, values)
        return low, high

    def variance(self, values: np.ndarray) -> float:
        """The weighted variance between the groups' means: how much this axis matters."""
        weight, means = self.total(np.where(np.isfinite(values), self.weight, 0)), self.mean(values)
        if not weight.any():
            return 0.0
        weight, means = weight[weight > 0], means[weight > 0]
        return float(np.average((means - np.average(means, weights=weight)) ** 2, weights=weight))


def mattering(axes: dict[str, Groups], *values: np.ndarray) -> list[str]:
    """The axes by the variance of these values along them, without those that have under 1% of it."""
    variance = {name: sum(map(groups.variance, values)) for name, groups in axes.items()}
    ranked = sorted(variance, key=lambda name: -variance[name])
    return [name for name in ranked if variance[name] >= 0.01 * sum(variance.values())]
