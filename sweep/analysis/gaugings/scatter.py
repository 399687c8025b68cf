"""The scatter of gaugings, split between corrosion and the gauge.

A reading is the mean wastage times a lognormal factor, plus a normal error: the gauge's, and the plate's
rolling tolerance. The first grows with the wastage and is skewed, and the second does neither, which is how
they are told apart.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.optimize import minimize, minimize_scalar
from scipy.special import ndtr

from sweep.analysis.gaugings.readings import FEW, Gaugings

USUAL_ERROR = 0.2
"""In mm, assumed: about 0.1 from the gauge, and a little more from the mill."""
# What is assumed where the readings say little, as a median and the deviation of its logarithm.
_ERROR_PRIOR = (USUAL_ERROR, 0.7)
_COV_PRIOR = (0.5, 0.7)
_LARGEST_ERROR = 0.3  # mm, unless readings above the original show more: else corrosion could pass for error
_LEAST_ERROR = 0.1  # mm, in the search for outliers: gauges show tenths
_STRAYS = 0.002  # the share of readings that may be anything, so that a slip does not set the scatter
_FALSE_ALARMS = 0.01  # the chance that a group without slips has an outlier
_SIGNIFICANT = 3.0  # standard errors
_MOST = 1_000  # readings of a group from which its scatter is split

# The lognormal as a sum of narrow normals, to each of which the error adds in closed form.
_NODES, _WIDTH = np.linspace(-6, 6, 41), 0.18
_WEIGHTS = np.exp(-(_NODES**2) / (2 * (1 - _WIDTH**2)))
_WEIGHTS /= _WEIGHTS.sum()

Sample = tuple[np.ndarray, np.ndarray]
"""Readings of wastage, and the mean at the age of each."""


def _components(sample: Sample, cov: float, error: float) -> tuple[np.ndarray, np.ndarray]:
    """Each reading's distance from each node, in that node's deviations; and those."""
    spread = math.sqrt(math.log1p(cov**2))
    factors = np.exp(spread * _NODES)
    centres = sample[1][:, None] * (factors / (factors @ _WEIGHTS))
    deviations = np.hypot(error, _WIDTH * spread * centres)
    return (sample[0][:, None] - centres) / deviations, deviations


def _cost(sample: Sample, log_cov: float, error: float) -> float:
    """The negative logarithm of the likelihood times the CoV's prior."""
    distances, deviations = _components(sample, math.exp(log_cov), error)
    density = (np.exp(-(distances**2) / 2) / deviations) @ _WEIGHTS / math.sqrt(2 * math.pi)
    anything = _STRAYS / (2 * np.abs(sample[0]).max() + error)
    return _prior(log_cov, _COV_PRIOR) - float(np.log(density + anything).sum())


def _prior(logarithm: float, prior: tuple[float, float]) -> float:
    return ((logarithm - math.log(prior[0])) / prior[1]) ** 2 / 2


def _best_cov(sample: Sample, error: float) -> Any:
    return minimize_scalar(lambda x: _cost(sample, x, error), bounds=(-6, 2), options={"xatol": 0.01})


def _thinned(sample: Sample) -> Sample:
    chosen = np.random.default_rng(0).permutation(len(sample[0]))[:_MOST]
    return sample[0][chosen], sample[1][chosen]


def gauge_error(samples: Sequence[Sample], millimetre: float) -> float:
    """The likeliest deviation of the error, which all groups share."""
    below = np.concatenate([wastage[wastage < 0] for wastage, _ in samples])
    largest = max(_LARGEST_ERROR * millimetre, 2 * math.sqrt(np.mean(below**2)) if len(below) > 2 else 0)
    thinned = list(map(_thinned, samples))

    def cost(log_error: float) -> float:
        error = millimetre * math.exp(log_error)
        return _prior(log_error, _ERROR_PRIOR) + sum(_best_cov(sample, error).fun for sample in thinned)

    bounds = math.log(1e-3), math.log(largest / millimetre)
    return millimetre * math.exp(minimize_scalar(cost, bounds=bounds, options={"xatol": 0.01}).x)


def error_share(sample: Sample, error: float) -> float:
    """The share of the readings' variance that is the gauge's."""
    if not error:
        return 0.0
    corrosion = math.exp(2 * _best_cov(_thinned(sample), error).x) * float(np.mean(sample[1] ** 2))
    return error**2 / (error**2 + corrosion)


def strays(data: Gaugings, mean: np.ndarray, error: float) -> np.ndarray:
    """Which readings are too far from the rest to be corrosion: 1 above, -1 below, and else 0."""
    error = max(error, _LEAST_ERROR * data.millimetre)
    wastage, thinned = _thinned((data.wastage, mean))
    # The strays have pulled the curve, so its height is found again without them.
    start = [0, math.log(_COV_PRIOR[0])]
    found = minimize(
        lambda x: _cost((wastage, thinned * math.exp(x[0])), x[1], error),
        start,
        method="Nelder-Mead",
        bounds=[(-3, 1), (-4, 2)],
        options={"xatol": 0.02, "fatol": 0.05, "initial_simplex": [start, [-0.5, start[1]], [0, -1.5]]},
    )
    mean = mean * math.exp(found.x[0])
    # A CoV from few readings may be too low, by this much.
    cov = math.exp(found.x[1] + 2 / math.sqrt(len(data)))
    # Some coatings fail early, so wastage is no surprise at ages where the mean curve has none.
    early = np.maximum(mean, 0.5 * mean.max() * data.age / data.age.max())
    above = ndtr(-_components((data.wastage, early), cov, error)[0]) @ _WEIGHTS
    below = ndtr(_components((data.wastage, mean), cov, 1.3 * error)[0]) @ _WEIGHTS
    limit = _FALSE_ALARMS / (2 * len(data))
    flags = (above < limit).astype(int) - (below < limit)
    return flags if np.count_nonzero(flags) <= max(1, FEW * len(data)) else np.zeros_like(flags)


def rolling_offset(data: Gaugings) -> float:
    """The mean wastage of steel that has not corroded, where readings show it: below zero if rolled thick."""
    new = data.wastage[data.age == 0]
    if len(new) > 4 and _errors_from_zero(new) > _SIGNIFICANT:
        return float(new.mean())
    ages = np.unique(np.ceil(data.age))[:-1]
    young = [values for age in ages if len(values := data.wastage[data.age <= age]) > 4]
    clearest = max((values for values in young if values.mean() < 0), key=_errors_from_zero, default=None)
    return (
        float(clearest.mean()) if clearest is not None and _errors_from_zero(clearest) > _SIGNIFICANT else 0.0
    )


def _errors_from_zero(values: np.ndarray) -> float:
    return abs(values.mean()) / (values.std(ddof=1) / math.sqrt(len(values)) + 1e-12)
