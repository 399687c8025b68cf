"""The design of least expected cost for each ship on its own, free of any rule."""

from __future__ import annotations

import copy

import numpy as np

from sweep.analysis.calibration.beta_curves import Curves
from sweep.analysis.calibration.costs import Forecast
from sweep.analysis.calibration.search import Redesign, Search

_SWEEPS = 12
_REACH = 0.5  # in x, of one step
_SETTLED = 1e-3  # in beta: the cost is flat about its minimum


def own_optimum(search: Search, start: Redesign, lives: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each ship's design and beta, or NaN where its cost has no minimum within reach."""
    assert search.costs is not None
    rule = search.rule
    curves = copy.copy(search.curves)
    curves.move(rule.x(start.design), start.beta)
    if not np.isfinite(curves.gap).any():  # a rule with no free factor was only measured
        curves.add(curves.x + 0.1, search.sweep(rule.design_at(curves.x + 0.1))[0])
    reach = np.full((search.fleet.ships, 1), _REACH)
    for attempt in range(_SWEEPS + 1):
        step = _best_step(search.costs.forecast(curves.x, lives), curves, reach)
        x = curves.x + step
        change = np.abs(curves.predict(x)[0].min(1) - curves.beta.min(1))
        inside = np.abs(step[:, 0]) < 0.99 * reach[:, 0]
        settled = inside & (change <= max(_SETTLED, search.tolerance))
        if attempt == _SWEEPS or (attempt and (settled | np.isinf(curves.beta.min(1))).all()):
            break
        beta, _ = search.sweep(rule.design_at(x))
        lost = np.isnan(beta).any(1, keepdims=True)
        reach = np.where(lost, np.abs(step) / 2, reach)
        curves.move(np.where(lost, curves.x, x), np.where(lost, curves.beta, beta))
    design, beta = rule.design_at(x)[:, 0], search.fleet.ship_beta(curves.predict(x)[0])
    return np.where(settled, design, np.nan), np.where(settled, beta, np.nan)


def _best_step(forecast: Forecast, curves: Curves, reach: np.ndarray) -> np.ndarray:
    """By ever finer grids, for all ships at once."""
    best, width = 0 * reach, reach
    for _ in range(8):
        steps = np.clip(best + width * np.linspace(-1, 1, 9), -reach, reach)
        totals = [forecast.total(curves.x + step[:, None], curves) for step in steps.T]
        best = np.take_along_axis(steps, np.nan_to_num(totals, nan=np.inf).argmin(0)[:, None], 1)
        width = width / 4
    return best
