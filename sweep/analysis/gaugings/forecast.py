"""The mean wastage at a later age, with an interval that allows for the choice of curve.

Curves that fit alike part beyond the last gauging, so one curve's standard error says little. The interval
spans every curve, of any family, that the gaugings do not reject: a profile likelihood over all of them.
"""

from dataclasses import dataclass

import numpy as np

from sweep.analysis.gaugings.curves import CURVES, FittedModel, is_one_survey, pooled
from sweep.analysis.gaugings.readings import Gaugings

_REJECTED = 3.84  # the rise in chi-squared that has a chance of 5%, with one degree of freedom
_SHAPES = 1_500  # tried in each round, for each family
_ROUNDS = 3
_AGES = 30  # the gaugings are pooled into at most this many
_OFFSET = 0.03  # mm: the deviation of an error that all readings share, and that no number of them removes
# How far the search goes. Steeper curves than these are assumed away, as they would leave no upper bound.
_RANGES = {"transition": (1, 500), "scale": (1, 500), "exponent": (0.3, 1.5), "shape": (0.5, 2)}
_LAST_COATING = 0.8  # of the oldest age
# One survey says nothing of shape. So wastage is taken not to speed up, nor a coating to outlast
# the best of SSC-427's classes.
_ONE_SURVEY = {**_RANGES, "exponent": (0.3, 1), "shape": (0.5, 1)}
_LONGEST_COATING = 10.0


@dataclass(frozen=True)
class Forecast:
    """The mean wastage at `age` by `model`, and its 95% interval over all models."""

    age: float
    model: str
    mean: float
    lower: float
    upper: float


def forecast(
    data: Gaugings, models: list[FittedModel], chosen: FittedModel, error: float, age: float
) -> Forecast:
    best = models[0]
    ages, means, counts = pooled(data, np.round(data.age / data.age.max() * _AGES))
    # Where the curve is still at zero, some coatings have failed already.
    level = np.maximum(best.mean(ages), 0.1 * np.abs(means).max())
    variances = error**2 + (np.nan_to_num(best.cov, posinf=0) * level) ** 2
    variances *= max(
        float(np.mean((data.wastage - best.mean(data.age)) ** 2) / np.average(variances, weights=counts)), 1
    )
    few = 1 + 5 / max(len(data) - len(best.parameters), 1)  # as Student's t widens the normal
    weights = 1 / (few * variances / counts + (_OFFSET * data.millimetre) ** 2)
    search = _Search(ages, means, weights, age)
    for name, curve in CURVES.items():
        if curve.parameters:
            search.explore(name, data, [fitted for fitted in models if fitted.model == name])
    lower, upper = search.interval()
    # A published curve ends at its last age.
    model = next(one for one in (chosen, *models) if CURVES[one.model].oldest >= age)
    mean = float(model.mean(age))
    return Forecast(age, model.model, mean, max(min(lower, mean), 0.0), max(upper, mean))


class _Search:
    """Shapes of curve, each with its best height, which is linear and so needs no search."""

    def __init__(self, ages: np.ndarray, means: np.ndarray, weights: np.ndarray, age: float) -> None:
        self._ages, self._means, self._weights = np.append(ages, age), means, weights
        self._found: list[np.ndarray] = []

    def explore(self, name: str, data: Gaugings, fitted: list[FittedModel]) -> None:
        """Spread shapes over the ranges, then ever more closely round those that reach furthest."""
        curve, single = CURVES[name], is_one_survey(data)
        last = min(_LAST_COATING * data.age.max(), _LONGEST_COATING if single else np.inf)
        ranges = [(0.01, last), *((_ONE_SURVEY if single else _RANGES)[p] for p in curve.parameters[2:])]
        low, high = np.array(ranges, float).T
        random = np.random.default_rng(0)
        if fitted:
            self._try(name, np.array([list(fitted[0].parameters.values())[1:]]))
        points = random.random((_SHAPES, len(low)))
        for step in range(_ROUNDS + 1):
            shapes = low * (high / low) ** points
            shapes[:, 0] = low[0] + (high[0] - low[0]) * points[:, 0]
            misfit, mean, deviation = self._try(name, shapes)
            slack = deviation * np.sqrt(np.maximum(misfit.min() + _REJECTED - misfit, 0))
            near = misfit < misfit.min() + _REJECTED
            ends = (np.where(near, mean - slack, np.inf), np.where(near, -mean - slack, np.inf), misfit)
            seeds = points[np.concatenate([np.argsort(end)[:10] for end in ends])]
            moved = np.resize(seeds, points.shape) + random.normal(0, 0.06 / 2**step, points.shape)
            points = np.vstack([seeds, np.clip(moved[len(seeds) :], 0, 1)])

    def _try(self, name: str, shapes: np.ndarray) -> np.ndarray:
        """For each shape: chi-squared, the forecast, and its standard error."""
        forms = CURVES[name].function(self._ages, 1, *shapes.T[..., None])
        past, then = forms[:, :-1], forms[:, -1]
        precision = np.maximum(past**2 @ self._weights, 1e-300)
        height = np.maximum(past * self._means @ self._weights / precision, 0)
        misfit = (height[:, None] * past - self._means) ** 2 @ self._weights
        misfit = np.where(precision > 1e-300, misfit, np.inf)
        self._found.append(np.array([misfit, height * then, then / np.sqrt(precision)]))
        return self._found[-1]

    def interval(self) -> tuple[float, float]:
        misfit, mean, deviation = np.hstack(self._found)
        # Surveys that disagree with every curve, as those of different ships do, count for less.
        excess = max(misfit.min() / max(len(self._means) - 3, 1), 1)
        room = misfit.min() + _REJECTED * excess - misfit
        slack = (deviation * np.sqrt(np.maximum(room, 0)))[room >= 0]
        return float((mean[room >= 0] - slack).min()), float((mean[room >= 0] + slack).max())
