"""Probabilities of several correlated standard normal variables, accurate far into the tails."""

import numpy as np
from scipy import special

_FLAT = 1e-7  # a variable with less spread than this is fixed by the earlier ones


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


def all_exceed(limits: np.ndarray, correlation: np.ndarray, points: np.ndarray) -> np.ndarray:
    """(cases, points): estimates of the chance that every variable exceeds its limit, by Genz's method."""
    limits, factor = _least_likely_first(limits, correlation)
    product = np.ones((len(limits), points.shape[1]))
    drawn: list[np.ndarray] = []
    for i in range(limits.shape[1]):
        room = -limits[:, i, None]
        for j, value in enumerate(drawn):
            room = room + factor[:, i, j, None] * value
        chance = special.ndtr(room / factor[:, i, i, None])
        product *= chance
        if i + 1 < limits.shape[1]:
            drawn.append(-special.ndtri(np.maximum(points[i] * chance, 1e-308)))
    return product


def _least_likely_first(limits: np.ndarray, correlation: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The limits and the Cholesky factor, in the order of Genz and Bretz, which lowers the variance."""
    size, count = limits.shape
    cases, rest, left = np.arange(size), correlation.copy(), limits.copy()
    order, columns = np.empty((size, count), int), np.empty((size, count, count))
    used = np.zeros((size, count), bool)
    for step in range(count):
        spreads = np.sqrt(np.maximum(np.diagonal(rest, axis1=1, axis2=2), _FLAT**2))
        standard = np.clip(left / spreads, -1e3, 1e3)
        pick = order[:, step] = np.where(used, -np.inf, standard).argmax(axis=1)
        used[cases, pick] = True
        spread = spreads[cases, pick, None]
        column = np.where(spread > 2 * _FLAT, rest[cases, pick] / spread, 0)
        rest -= column[:, :, None] * column[:, None]
        expected = np.sqrt(2 / np.pi) / special.erfcx(standard[cases, pick, None] / np.sqrt(2))
        left -= column * expected
        column[cases, pick] = spread[:, 0]
        columns[:, :, step] = column
    return np.take_along_axis(limits, order, axis=1), columns[cases[:, None], order]
