"""Sobol indices of the parameters of a sampled axis, with confidence intervals.

The axis holds the samples A and B, then A with one column from B for each parameter. The first-order
estimator is that of Saltelli et al. (2010), and the total one Jansen's (1999). Other axes are averaged over.
"""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np

from sweep.analysis.sensitivity.response import Response
from sweep.errors import RunError
from sweep.study.axis import Axis

_Z_95 = 1.959964
_BINS = 10


@dataclass(frozen=True)
class SobolShares:
    """`means` gives, for each parameter, the middles of ten bins and the mean response in each."""

    first_order: dict[str, float]
    total: dict[str, float]
    intervals: dict[str, dict[str, tuple[float, float]]]
    pairs: dict[tuple[str, str], float]
    means: dict[str, tuple[np.ndarray, np.ndarray]]


def sobol_shares(response: Response, axis: Axis) -> SobolShares:
    """`response` covers the whole of `axis`. A sample counts only where all its variants have a value."""
    names, base = list(axis.columns), axis.base_count or 0
    parts, where = len(names) + 2, response.axes.index(axis.name)
    # For each base sample, summed over the other axes:
    counts, sums = np.zeros(base), np.zeros((parts, base))
    squares, changes = np.zeros(base), np.zeros((len(names), base))
    together = np.zeros((len(names), len(names)))
    for tile in response.on({axis.name: np.arange(base)}, share=parts).tiles.over(response.axes):
        rows = tile[axis.name]
        shifted = [slice(rows.start + part * base, rows.stop + part * base) for part in range(parts)]
        values = np.stack([np.moveaxis(response.read({**tile, axis.name: at}), where, 0) for at in shifted])
        values = values.reshape(parts, rows.stop - rows.start, -1)
        known = ~np.isnan(values).any(0)
        values[:, ~known] = 0
        change = values[2:] - values[0]
        counts[rows] += known.sum(1)
        sums[:, rows] += values.sum(2)
        squares[rows] += (values[:2] ** 2).sum((0, 2)) / 2
        changes[:, rows] += (change**2).sum(2) / 2
        together += np.tensordot(change, change, ((1, 2), (1, 2)))

    used = counts > 0
    if used.sum() < 2:
        raise RunError(
            f"too few samples on {axis.name} have a finite {response.var} to estimate its shares. "
            "Mend the cases that have no answer."
        )
    counts = counts[used]
    means = sums[:, used] / counts
    centre = means[:2].mean()
    spread = squares[used] / counts - 2 * centre * means[:2].mean(0) + centre**2
    first, first_ends = _ratio((means[1] - centre) * (means[2:] - means[0]), spread, names)
    total, total_ends = _ratio(changes[:, used] / counts, spread, names)
    together /= counts.sum() * spread.mean() or np.nan
    return SobolShares(
        first_order=first,
        total=total,
        intervals={"first_order": first_ends, "total": total_ends},
        pairs={
            (a, b): max(float(together[i, j]), 0.0)
            for (i, a), (j, b) in itertools.combinations(enumerate(names), 2)
        },
        means={
            name: _binned(column[: 2 * base].reshape(2, base)[:, used].ravel(), means[:2].ravel())
            for name, column in axis.columns.items()
        },
    )


def _ratio(
    terms: np.ndarray, spread: np.ndarray, names: list[str]
) -> tuple[dict[str, float], dict[str, tuple[float, float]]]:
    """Mean terms over mean spread, with 95% intervals by the delta method, all cut to [0, 1]."""
    variance = spread.mean() or np.nan
    share = terms.mean(1) / variance
    error = _Z_95 * (terms - share[:, None] * spread).std(1, ddof=1) / (variance * np.sqrt(len(spread)))
    low, middle, high = np.clip([share - error, share, share + error], 0, 1).tolist()
    return dict(zip(names, middle, strict=True)), dict(zip(names, zip(low, high, strict=True), strict=True))


def _binned(x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    bins = np.array_split(np.argsort(x), min(_BINS, len(x)))
    return np.array([float(f"{x[at].mean():.3g}") for at in bins]), np.array([y[at].mean() for at in bins])
