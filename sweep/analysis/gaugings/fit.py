"""Fit the corrosion models to thickness measurements, and rank them."""

import itertools
import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from sweep import ship
from sweep.analysis.gaugings.readings import Gaugings, read_gaugings
from sweep.errors import InputError, suggest
from sweep.plain import plain
from sweep.tables.units import same_units


@dataclass(frozen=True)
class _Curve:
    """A wastage function of age and `parameters`. The first of them, if any, scales it."""

    function: Callable[..., Any]
    parameters: tuple[str, ...] = ()
    oldest: float = np.inf  # of a published curve, which is in mm


_CURVES = {
    "linear": _Curve(ship.linear_wastage, ("rate", "coating_life")),
    "exponential": _Curve(ship.exponential_wastage, ("limit", "coating_life", "transition")),
    "paik": _Curve(ship.paik_wastage, ("coefficient", "coating_life", "exponent")),
    "qin_cui": _Curve(ship.qin_cui_wastage, ("limit", "coating_life", "scale", "shape")),
    "logarithmic": _Curve(ship.logarithmic_wastage, ("coefficient", "coating_life")),
    "southwell_linear": _Curve(ship.southwell_linear_wastage, oldest=16),
    "southwell_bilinear": _Curve(ship.southwell_bilinear_wastage, oldest=16),
    "melchers_southwell": _Curve(ship.melchers_southwell_wastage, oldest=16),
    "melchers_trilinear": _Curve(ship.melchers_trilinear_wastage, oldest=16),
    "melchers_power": _Curve(ship.melchers_power_wastage, oldest=16),
    "bai_ballast": _Curve(ship.bai_ballast_wastage, oldest=32),
    "bai_cargo": _Curve(ship.bai_cargo_wastage, oldest=32),
}
_BOUNDS = {"transition": (0.1, 500), "scale": (0.1, 500), "exponent": (0.3, 1.5), "shape": (0.2, 10)}
_SEARCH_AGES = 200  # the coarse search pools gaugings into at most this many ages


@dataclass(frozen=True)
class FittedModel:
    """One curve. `cov` is the scatter of single gaugings about it, and `delta_aic` 0 for the best."""

    model: str
    parameters: dict[str, float]
    rms_error: float
    cov: float
    delta_aic: float
    undetermined: list[
        str
    ]  # parameters at a bound of the search, or with a standard error over half their size


@dataclass(frozen=True)
class Fit:
    """The models, best first, and `study_lines`, the TOML that puts the chosen one into a study."""

    gaugings: int
    ages: tuple[float, float]
    units: str | None
    models: list[FittedModel]
    study_lines: str
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return plain(self)


def fit(gaugings: str | os.PathLike[str], *, model: str | None = None) -> Fit:
    """Fit the corrosion models to gaugings by least squares, and rank them by corrected AIC.

    Args:
        gaugings: A table with a column `age`, and either `wastage` or both `thickness` and `original`.
        model: The one for `study_lines`; by default the best.

    Returns:
        The `models`, best first, and `study_lines`, the TOML that puts one into a study.

    Example:
        >>> lines = sweep.fit("gaugings.csv").study_lines
    """
    if model is not None and model not in _CURVES:
        raise InputError(f"there is no model {model!r}.{suggest(model, _CURVES)}", key="model")
    data = read_gaugings(gaugings)
    obstacles = {name: _obstacle(curve, data) for name, curve in _CURVES.items()}
    if model is not None and obstacles[model]:
        raise InputError(f"{model} cannot be used: {obstacles[model]}. Choose another.", os.fspath(gaugings))
    models = _ranked(data, [name for name, obstacle in obstacles.items() if not obstacle])
    chosen = next(fitted for fitted in models if model in (None, fitted.model))
    notes = [
        f"Left out, as {reason}: {', '.join(name for name in obstacles if obstacles[name] == reason)}."
        for reason in dict.fromkeys(filter(None, obstacles.values()))
    ]
    if data.units is None:
        notes.append("The header gives no unit: wastage is taken as mm when the published curves are ranked.")
    if chosen.undetermined:
        names = " or ".join(chosen.undetermined)
        notes.append(
            f"The gaugings do not pin down {names} of {chosen.model}: do not use it beyond their ages."
        )
    ages = float(data.age.min()), float(data.age.max())
    return Fit(len(data.age), ages, data.units, models, _study_lines(chosen, data), notes)


def _obstacle(curve: _Curve, data: Gaugings) -> str | None:
    count = len(curve.parameters)
    if data.age.max() > curve.oldest:
        return f"the published curve ends at {curve.oldest:g} years"
    if not count and data.units and not same_units(data.units, "mm"):
        return "the published curve is in mm"
    if len(np.unique(data.age[data.age > 0])) < count or len(data.age) < count + 3:
        return "there are too few ages or gaugings for the parameters"
    return None


def _ranked(data: Gaugings, names: list[str]) -> list[FittedModel]:
    size = len(data.age)
    floor = 1e-12 * float(np.sum(data.wastage**2))  # exact fits tie, and the simplest wins
    found = []
    for name in names:
        curve = _CURVES[name]
        values = _solve(curve, data) if curve.parameters else np.empty(0)
        predicted = curve.function(data.age, *values)
        squares = float(np.sum((data.wastage - predicted) ** 2))
        count = len(values) + 1  # with the variance
        aic = size * np.log(max(squares, floor) / size) + 2 * count * size / (size - count - 1)
        variance = squares / (size - len(values))
        with np.errstate(divide="ignore"):
            cov = float(np.sqrt(variance / np.mean(predicted**2)))
        parameters = dict(zip(curve.parameters, values.tolist(), strict=True))
        loose = _undetermined(curve, data, values, variance) if curve.parameters else []
        found.append((float(aic), name, parameters, float(np.sqrt(squares / size)), cov, loose))
    found.sort(key=lambda entry: entry[0])
    return [
        FittedModel(name, p, rms, cov, aic - found[0][0], loose) for aic, name, p, rms, cov, loose in found
    ]


def _bounds(curve: _Curve, data: Gaugings) -> np.ndarray:
    """Lower and upper bounds of all parameters but the first."""
    coating = (0.01 if curve.function is ship.logarithmic_wastage else 0, data.age.max())
    return np.array([_BOUNDS.get(name, coating) for name in curve.parameters[1:]], dtype=float).T


def _pooled(data: Gaugings, key: np.ndarray) -> tuple[np.ndarray, ...]:
    """Mean age, mean wastage and count of the gaugings that share a key."""
    _, group, count = np.unique(key, return_inverse=True, return_counts=True)
    return np.bincount(group, data.age) / count, np.bincount(group, data.wastage) / count, count


def _solve(curve: _Curve, data: Gaugings) -> np.ndarray:
    """Least squares. The coating life gives local minima, so a grid picks a start for each of its values."""
    low, high = _bounds(curve, data)
    unit = np.abs(data.wastage).mean()

    def project(others: Any, age: np.ndarray, wastage: np.ndarray, count: np.ndarray) -> tuple[Any, Any]:
        """The best first parameter, which is linear, and the residuals that it leaves."""
        form = curve.function(age, 1, *others)
        norm = np.maximum((count * form**2).sum(-1, keepdims=True), 1e-300)
        first = np.maximum((count * form * wastage).sum(-1, keepdims=True) / norm, 0)
        return first, np.sqrt(count) * (first * form - wastage) / unit

    def descend(start: np.ndarray, points: tuple[np.ndarray, ...], tolerance: float) -> Any:
        stop = {"ftol": tolerance, "xtol": tolerance, "gtol": 1e-14, "max_nfev": 100}
        return least_squares(lambda x: project(x, *points)[1], start, bounds=(low, high), **stop)

    coarse = _pooled(data, np.round(data.age / data.age.max() * _SEARCH_AGES))
    grids = [np.geomspace(a, b, 14)[1:-1] for a, b in zip(low[1:], high[1:], strict=True)]
    starts = []
    for coating in np.linspace(low[0], high[0], 42)[1:-1]:
        grid = np.array(list(itertools.product([coating], *grids)))
        cost = (project(grid.T[..., None], *coarse)[1] ** 2).sum(-1)
        starts.append((cost.min(), grid[cost.argmin()]))
    starts.sort(key=lambda start: start[0])
    best = min((descend(start, coarse, 1e-7) for _, start in starts[:10]), key=lambda result: result.cost)
    exact = _pooled(data, data.age)
    others = descend(best.x, exact, 1e-12).x
    others = np.where(others - low < 1e-6, low, others)
    return np.concatenate([project(others, *exact)[0], others])


def _undetermined(curve: _Curve, data: Gaugings, values: np.ndarray, variance: float) -> list[str]:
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


def _study_lines(fitted: FittedModel, data: Gaugings) -> str:
    curve = _CURVES[fitted.model]
    names = {name: f"fitted_{name}" for name in curve.parameters}
    call = f"{curve.function.__name__}({', '.join(['age', *names.values()])})"
    units = f" Wastage is in {data.units}." if data.units and data.units.isprintable() else ""
    ages = f"{data.age.min():g} to {data.age.max():g}"
    lines = [
        f"# {fitted.model}, from {len(data.age):,} gaugings at {ages} years.{units}",
        "[parameters]",
        *(f"{names[name]} = {value:.6g}" for name, value in fitted.parameters.items()),
        f'wastage = "wastage_scatter * {call}"',
        "",
        "[variables]",
        f'wastage_scatter = {{ distribution = "lognormal", mean = 1, cov = {round(fitted.cov, 3):g} }}',
    ]
    return "\n".join(lines) + "\n"
