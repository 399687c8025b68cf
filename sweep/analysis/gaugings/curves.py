"""The wastage curves, each fitted by least squares, and their ranking."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from sweep import ship
from sweep.analysis.gaugings.readings import Gaugings
from sweep.tables.units import same_units


@dataclass(frozen=True)
class Curve:
    """A wastage function of age and `parameters`. The first of them, if any, scales it."""

    function: Callable[..., Any]
    parameters: tuple[str, ...] = ()
    oldest: float = np.inf  # of a published curve, which is in mm


CURVES = {
    "linear": Curve(ship.linear_wastage, ("rate", "coating_life")),
    "exponential": Curve(ship.exponential_wastage, ("limit", "coating_life", "transition")),
    "paik": Curve(ship.paik_wastage, ("coefficient", "coating_life", "exponent")),
    "qin_cui": Curve(ship.qin_cui_wastage, ("limit", "coating_life", "scale", "shape")),
    "logarithmic": Curve(ship.logarithmic_wastage, ("coefficient", "coating_life")),
    "southwell_linear": Curve(ship.southwell_linear_wastage, oldest=16),
    "southwell_bilinear": Curve(ship.southwell_bilinear_wastage, oldest=16),
    "melchers_southwell": Curve(ship.melchers_southwell_wastage, oldest=16),
    "melchers_trilinear": Curve(ship.melchers_trilinear_wastage, oldest=16),
    "melchers_power": Curve(ship.melchers_power_wastage, oldest=16),
    "bai_ballast": Curve(ship.bai_ballast_wastage, oldest=32),
    "bai_cargo": Curve(ship.bai_cargo_wastage, oldest=32),
}
BOUNDS = {"transition": (0.1, 500), "scale": (0.1, 500), "exponent": (0.3, 1.5), "shape": (0.2, 10)}
ASSUMED_COATING_LIFE = 5.0  # years, for one survey: SSC-427's mean for ballast tanks
_SEARCH_AGES = 200  # the coarse search pools gaugings into at most this many ages


@dataclass(frozen=True)
class FittedModel:
    """One curve. `cov` is the wastage's scatter about it, and `delta_aic` is 0 for the best."""

    model: str
    parameters: dict[str, float]
    rms_error: float
    cov: float
    delta_aic: float
    undetermined: list[str]  # parameters at a bound, or with a standard error over half their size

    def mean(self, age: Any) -> np.ndarray:
        return CURVES[self.model].function(age, *self.parameters.values())


def obstacle(curve: Curve, data: Gaugings) -> str | None:
    """Why a curve cannot be fitted, if it cannot."""
    count = len(curve.parameters)
    if is_one_survey(data):
        return None if curve is CURVES["linear"] else "one survey cannot tell the shape of a curve"
    if data.age.max() > curve.oldest:
        return f"the published curve ends at {curve.oldest:g} years"
    if not count and data.units and not same_units(data.units, "mm"):
        return "the published curve is in mm"
    if len(np.unique(data.age[data.age > 0])) < count or len(data.age) < count + 3:
        return "there are too few ages or gaugings for the parameters"
    return None


def is_one_survey(data: Gaugings) -> bool:
    """Whether the ages above zero are all within a year."""
    return bool(np.ptp(data.age[data.age > 0]) < 1)


def ranked(data: Gaugings, names: list[str]) -> list[FittedModel]:
    """The curves by least squares, best first. So far, `cov` holds the gauge's error too."""
    size = len(data.age)
    floor = 1e-12 * float(np.sum(data.wastage**2)) + 1e-300  # exact fits tie, and the simplest wins
    found = []
    for name in names:
        curve = CURVES[name]
        values = _solve(curve, data) if curve.parameters else np.empty(0)
        predicted = curve.function(data.age, *values)
        squares = float(np.sum((data.wastage - predicted) ** 2))
        count = len(values) + 1  # with the variance
        aic = size * np.log(max(squares, floor) / size) + 2 * count * size / (size - count - 1)
        variance = squares / (size - len(values))
        with np.errstate(divide="ignore", invalid="ignore"):
            cov = float(np.sqrt(variance / np.mean(predicted**2)))
        cov = cov if variance else 0.0
        parameters = dict(zip(curve.parameters, values.tolist(), strict=True))
        loose = _undetermined(curve, data, values, variance) if curve.parameters else []
        found.append((float(aic), name, parameters, float(np.sqrt(squares / size)), cov, loose))
    found.sort(key=lambda entry: entry[0])
    return [
        FittedModel(name, p, rms, cov, aic - found[0][0], loose) for aic, name, p, rms, cov, loose in found
    ]


def _bounds(curve: Curve, data: Gaugings) -> np.ndarray:
    """Lower and upper bounds of all parameters but the first."""
    coating = (0.01 if curve.function is ship.logarithmic_wastage else 0, data.age.max())
    return np.array([BOUNDS.get(name, coating) for name in curve.parameters[1:]], dtype=float).T


def pooled(data: Gaugings, key: np.ndarray) -> tuple[np.ndarray, ...]:
    """Mean age, mean wastage and count of the gaugings that share a key."""
    _, group, count = np.unique(key, return_inverse=True, return_counts=True)
    return np.bincount(group, data.age) / count, np.bincount(group, data.wastage) / count, count


def _solve(curve: Curve, data: Gaugings) -> np.ndarray:
    """Least squares. The coating life gives local minima, so a grid picks a start for each of its values."""
    low, high = _bounds(curve, data)
    unit = np.abs(data.wastage).mean() or 1.0

    def project(others: Any, age: np.ndarray, wastage: np.ndarray, count: np.ndarray) -> tuple[Any, Any]:
        """The best first parameter, which is linear, and the residuals that it leaves."""
        form = curve.function(age, 1, *others)
        norm = np.maximum((count * form**2).sum(-1, keepdims=True), 1e-300)
        first = np.maximum((count * form * wastage).sum(-1, keepdims=True) / norm, 0)
        return first, np.sqrt(count) * (first * form - wastage) / unit

    def descend(start: np.ndarray, points: tuple[np.ndarray, ...], tolerance: float) -> Any:
        stop = {"ftol": tolerance, "xtol": tolerance, "gtol": 1e-14, "max_nfev": 100}
        return least_squares(lambda x: project(x, *points)[1], start, bounds=(low, high), **stop)

    if is_one_survey(data):
        life = [min(ASSUMED_COATING_LIFE, data.age.max() / 2)]
        return np.concatenate([project(life, *pooled(data, data.age))[0], life])
    coarse = pooled(data, np.round(data.age / data.age.max() * _SEARCH_AGES))
    grids = [np.geomspace(a, b, 14)[1:-1] for a, b in zip(low[1:], high[1:], strict=True)]
    starts = []
    for coating in np.linspace(low[0], high[0], 42)[1:-1]:
        grid = np.array(list(itertools.product([coating], *grids)))
        cost = (project(grid.T[..., None], *coarse)[1] ** 2).sum(-1)
        starts.append((cost.min(), grid[cost.argmin()]))
    starts.sort(key=lambda start: start[0])
    best = min((descend(start, coarse, 1e-7) for _, start in starts[:10]), key=lambda result: result.cost)
    exact = pooled(data, data.age)
    others = descend(best.x, exact, 1e-12).x
    others = np.where(others - low < 1e-6, low, others)
    return np.concatenate([project(others, *exact)[0], others])


def _undetermined(curve: Curve, data: Gaugings, values: np.ndarray, variance: float) -> list[str]:
    if is_one_survey(data):
        return ["coating_life"]
    low, high = (np.r_[edge, bounds] for edge, bounds in zip((0, np.inf), _bounds(curve, data), strict=True))
    coating = np.array(curve.parameters) == "coating_life"
    size = np.where(
        coating, np.maximum(values, 2), values
    )  # a short coating life is well known within a year
    steps = np.diag(np.where(values + 1e-6 * size > high, -1e-6, 1e-6) * size)
    base = curve.function(data.age, *values)
    slopes = np.array([(curve.function(data.age, *(values + step)) - base) / 1e-6 for step in steps])
    normal = slopes @ slopes.T
    ridge = max(1e-12 * np.trace(normal), 1e-300) * np.eye(len(values))
    relative_error = np.sqrt(variance * np.diag(np.linalg.inv(normal + ridge)))
    bounded = np.isclose(values, high, rtol=1e-3) | (np.isclose(values, low, rtol=1e-3) & ~coating)
    return [
        name for name, loose in zip(curve.parameters, bounded | (relative_error > 0.5), strict=True) if loose
    ]
