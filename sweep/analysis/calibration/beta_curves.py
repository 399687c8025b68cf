"""Each ship's beta as a function of its design, interpolated through the sweeps made so far."""

from __future__ import annotations

import copy

import numpy as np


class Curves:
    """A parabola through the latest point and the two nearest earlier ones that are at least `spacing` apart.

    Closer points would only show the solver's noise. Arrays have one row per ship.
    """

    def __init__(self, x: np.ndarray, beta: np.ndarray, spacing: float | np.ndarray) -> None:
        self.x, self.beta, self.spacing = x, beta, spacing
        self._anchors: list[tuple[np.ndarray, np.ndarray]] = []
        self._update([])

    def move(self, x: np.ndarray, beta: np.ndarray) -> None:
        """Take a sweep as the point that the curves are exact at."""
        earlier = [(self.x, self.beta), *self._anchors]
        self.x, self.beta = x, beta
        self._update(earlier)

    def add(self, x: np.ndarray, beta: np.ndarray) -> None:
        """Take a sweep for the slopes alone."""
        self._update([(x, beta), *self._anchors])

    def _update(self, points: list[tuple[np.ndarray, np.ndarray]]) -> None:
        with np.errstate(all="ignore"):
            self._anchors = []
            for _ in range(2):
                self._anchors.append(self._nearest(points))
            (x1, beta1), (x2, beta2) = self._anchors
            self.gap = np.nan_to_num(np.abs(x1 - self.x), nan=np.inf)
            first, second = (beta1 - self.beta) / (x1 - self.x), (beta2 - self.beta) / (x2 - self.x)
            bend = _finite((second - first) / (x2 - x1))
            first = _finite(first)
            # A bend that would turn the slope round is a kink or a far point, and no guide.
            self.bend = np.where(np.abs(bend * (x1 - self.x)) < 0.5 * np.abs(first), bend, 0)
            self.slope = first - _finite(self.bend * (x1 - self.x))
            self._reach = np.where(self.bend == 0, np.inf, np.abs(self.slope / (4 * self.bend)))

    def _nearest(self, points: list[tuple[np.ndarray, np.ndarray]]) -> tuple[np.ndarray, np.ndarray]:
        best_x, best_beta, best = (np.full(self.x.shape, fill) for fill in (np.nan, np.nan, np.inf))
        for x, beta in points:
            distance = np.abs(x - self.x)
            better = np.isfinite(beta) & (distance >= self.spacing) & (distance < best)
            for taken, _ in self._anchors:
                better &= np.abs(x - taken) >= self.spacing
            best_x, best_beta = np.where(better, x, best_x), np.where(better, beta, best_beta)
            best = np.where(better, distance, best)
        return best_x, best_beta

    def predict(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Beta and its slope. Far out the parabola goes on as a straight line, so that it never turns."""
        step = x - self.x
        curved = np.clip(step, -self._reach, self._reach)
        slope = self.slope + 2 * self.bend * curved
        return self.beta + slope * step - self.bend * curved * curved, slope

    def take(self, ships: np.ndarray) -> Curves:
        """Some ships' curves, for prediction."""
        part = copy.copy(self)
        for name in ("x", "beta", "slope", "bend", "gap", "_reach"):
            setattr(part, name, getattr(self, name)[ships])
        return part


def _finite(values: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(values), values, 0)
