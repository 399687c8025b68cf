"""Probabilities of several correlated standard normal variables, accurate far into the tails."""

import numpy as np
from scipy import special

from sweep.reliability.sampling.estimates import dot

_FLAT = 1e-7  # a variable with less spread than this is fixed by the earlier ones


def mills(x: np.ndarray) -> np.ndarray:
    """φ(x) / Φ(−x): the mean of a standard normal variable that exceeds x."""
    return np.sqrt(2 / np.pi) / special.erfcx(x / np.sqrt(2))


def both_exceed(a: np.ndarray, b: np.ndarray, rho: np.ndarray) -> np.ndarray:
    """P(X > a and Y > b), by Owen's T. Its error is rounding, relative to the larger of the two tails."""
    a, b = (np.where(abs(x) < 1e-12, 1e-12, np.clip(x, -40, 40)) for x in (a, b))
    tail_a, tail_b = special.ndtr(-a), special.ndtr(-b)
    root = np.sqrt(np.maximum(1 - rho * rho, 1e-30))
    value = 0.5 * (tail_a + tail_b - (a * b < 0))
    value -= special.owens_t(a, (b - rho * a) / (a * root)) + special.owens_t(b, (a - rho * b) / (b * root))
    return np.clip(value, np.maximum(tail_a + tail_b - 1, 0), np.minimum(tail_a, tail_b))


def ditlevsen(beta: np.ndarray, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on the chance that any exceeds its beta, from (cases, members) and (cases, members, members)."""
    order = np.argsort(beta, axis=1, kind="stable")
    beta, cases = np.take_along_axis(beta, order, axis=1), np.arange(len(beta))[:, None]
    tails = special.ndtr(-beta)
    lower, upper = tails[:, 0].copy(), tails[:, 0].copy()
    for i in range(1, beta.shape[1]):
        pairs = both_exceed(
            beta[:, i, None], beta[:, :i], correlation[cases, order[:, i, None], order[:, :i]]
        )
        lower += np.maximum(tails[:, i] - pairs.cumsum(axis=1)[:, -1], 0)
        upper += tails[:, i] - pairs.max(axis=1)
    return np.minimum(lower, 1), np.minimum(upper, 1)


class Orthants:
    """For each row of limits and its correlation matrix, the chance that all variables exceed theirs.

    The variables are drawn one after another (Genz 1992), each shifted towards what the later ones
    need (Botev 2017).
    """

    def __init__(self, limits: np.ndarray, correlation: np.ndarray) -> None:
        self._limits, self._factor, start = _least_likely_first(np.clip(limits, -1e3, 1e3), correlation)
        self._shifts = _minimax_shifts(self._limits, self._factor, start)

    def estimates(self, rows: np.ndarray, points: np.ndarray) -> np.ndarray:
        """(rows, points): one for each point of the unit cube."""
        limits, factor, shifts = self._limits[rows], self._factor[rows], self._shifts[rows, :, None]
        product, exponent = np.ones((len(rows), points.shape[1])), np.zeros((len(rows), points.shape[1]))
        drawn: list[np.ndarray] = []
        for i in range(limits.shape[1]):
            room = -limits[:, i, None]
            for j, value in enumerate(drawn):
                room = room + factor[:, i, j, None] * value
            chance = special.ndtr(room / factor[:, i, i, None] + shifts[:, i])
            product *= chance
            if i + 1 < limits.shape[1]:
                drawn.append(shifts[:, i] - special.ndtri(np.maximum(points[i] * chance, 1e-308)))
                exponent += shifts[:, i] * (0.5 * shifts[:, i] - drawn[-1])
        return product * np.exp(np.minimum(exponent, 700))


def _minimax_shifts(limits: np.ndarray, factor: np.ndarray, t: np.ndarray) -> np.ndarray:
    """By Newton's method on the shifted standard limits `t`. Where it fails, no shift is as unbiased."""
    eye = np.eye(limits.shape[1])
    spreads = np.maximum(np.diagonal(factor, axis1=1, axis2=2), 0.03)
    below = np.tril(factor, -1) / spreads[:, :, None]
    columns = np.moveaxis(below + eye, 2, 0)
    coupling = dot(columns[:, :, :, None], columns[:, :, None]) - eye
    for _ in range(10):
        mean = mills(t)
        residual = t + (coupling * mean[:, None]).sum(axis=2) - limits / spreads
        jacobian = eye + coupling * np.clip(mean * (mean - t), 0, 1 - 1e-6)[:, None]
        t = np.clip(t - np.linalg.solve(jacobian, residual[:, :, None])[:, :, 0], -1e5, 1e3)
    shifts = dot(np.moveaxis(below, 1, 0), mills(t).T[:, :, None])
    usable = (abs(residual) < 0.1).all(axis=1) & (abs(shifts) < 20).all(axis=1)
    return np.where(usable[:, None], shifts, 0)


def _least_likely_first(limits: np.ndarray, correlation: np.ndarray) -> tuple[np.ndarray, ...]:
    """In the order of Genz and Bretz: the limits, the Cholesky factor, and the standard limits on the way."""
    size, count = limits.shape
    cases, rest, left = np.arange(size), correlation.copy(), limits.copy()
    order, columns = np.empty((size, count), int), np.empty((size, count, count))
    used, met = np.zeros((size, count), bool), np.empty((size, count))
    for step in range(count):
        spreads = np.sqrt(np.maximum(np.diagonal(rest, axis1=1, axis2=2), _FLAT**2))
        standard = np.clip(left / spreads, -1e3, 1e3)
        pick = order[:, step] = np.where(used, -np.inf, standard).argmax(axis=1)
        used[cases, pick], met[:, step] = True, standard[cases, pick]
        spread = spreads[cases, pick, None]
        column = np.where(spread > 2 * _FLAT, rest[cases, pick] / spread, 0)
        rest -= column[:, :, None] * column[:, None]
        expected = mills(met[:, step, None])
        left -= column * expected
        column[cases, pick] = spread[:, 0]
        columns[:, :, step] = column
    return np.take_along_axis(limits, order, axis=1), columns[cases[:, None], order], met
