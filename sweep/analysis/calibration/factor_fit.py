"""The best factors according to the ships' curves. Nothing here solves a reliability problem."""

from __future__ import annotations

import functools
import itertools
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from sweep.analysis.calibration.beta_curves import Curves
from sweep.analysis.calibration.costs import Forecast
from sweep.analysis.calibration.rule import SAMPLE, Rule

# By this measure too low a beta costs more than one as much too high.
_ASYMMETRY = 4.35

_STARTS = {False: 2, True: 12}  # beside the guess; a kinked rule has plateaus to be caught on
_PENALTY = 100.0  # shares of the fleet's material for a unit of beta missed: more than a miss could ever save
_ROUNDS = 50


@dataclass(frozen=True)
class Fit:
    """`margin` is how far above its target the objective `material` keeps each ship.

    `steel` is each ship's material, where that is not the design itself. `forecast` serves `cost`.
    """

    rule: Rule
    curves: Curves
    target: np.ndarray
    weight: np.ndarray
    objective: str
    margin: float = 0.0
    steel: Curves | None = None
    forecast: Forecast | None = None

    def take(self, ships: np.ndarray) -> Fit:
        return replace(
            self,
            rule=self.rule.take(ships),
            curves=self.curves.take(ships),
            target=self.target[ships],
            weight=self.weight[ships],
            steel=self.steel and self.steel.take(ships),
            forecast=self.forecast and self.forecast.take(ships),
        )

    def sample(self) -> Fit:
        """The same ships every time."""
        count = len(self.weight)
        return (
            self
            if count <= SAMPLE
            else self.take(np.random.default_rng(0).choice(count, SAMPLE, replace=False))
        )

    def movable(self) -> Fit:
        """Without the ships whose beta is infinite, which no small change of design would move."""
        finite = np.isfinite(self.curves.beta.min(1))
        return self if finite.all() else self.take(np.flatnonzero(finite))

    def governing(self, factors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each ship's beta and target, where beta is furthest below it."""
        beta, _ = self.curves.predict(self.rule.x(self.rule.design(factors)))
        return self._pick(beta, beta), self._pick(self.target, beta)

    def jacobian(self, factors: np.ndarray) -> np.ndarray:
        """Of each ship's governing beta, with a column for each factor."""
        design = self.rule.design(factors)
        beta, slope = self.curves.predict(self.rule.x(design))
        slope = slope / self.rule.design_per_x(design)
        return np.nan_to_num([self._pick(slope * part, beta) for part in self.rule.gradient(factors)]).T

    def _pick(self, values: np.ndarray, beta: np.ndarray) -> np.ndarray:
        if values.shape[1] == 1:
            return values[:, 0]
        return values[np.arange(len(values)), (beta - self.target).argmin(1)]

    def cost(self, factors: np.ndarray) -> float:
        if self.objective == "material":
            cost = self._material(factors) + _PENALTY * max(-self._surplus(factors).min(), 0)
        elif self.objective == "cost":
            cost = self._money(factors)
        else:
            cost = np.square(self._residuals(factors)).sum()
        return float(cost) if np.isfinite(cost) else np.inf

    def best_start(self, guess: np.ndarray) -> np.ndarray:
        """The best local minimum from several starts, for a sample of the ships. The earliest wins a tie."""
        part = self.sample()
        shares = np.random.default_rng(0).random((_STARTS[self.rule.kinked], len(guess)))
        starts = [guess, *map(self.rule.within, shares)]
        if self.objective in ("log_pf", "asymmetric"):  # flat, or too steep, where pf is near 1
            plain = replace(part, objective="beta")
            starts = [plain._descend(start, 1e-4) for start in starts]
        starts = [start for start in starts if part.cost(start) < np.inf]
        found = [part._descend(start, 1e-6) for start in starts]
        costs = np.array([part.cost(factors) for factors in found])
        return found[np.argmax(costs <= costs.min() + 1e-3 * abs(costs.min()) + 1e-9)] if found else guess

    def solve(self, start: np.ndarray) -> np.ndarray:
        if self.rule.stepped:  # gradients say nothing between the steps
            bounds = optimize.Bounds(self.rule.low, self.rule.high)
            best = optimize.differential_evolution(
                self.cost, bounds, rng=0, tol=1e-6, maxiter=200, polish=False
            )
            return min(start, best.x, key=self.cost)
        found = self._descend(start, 1e-12)
        for bound in (self.rule.low, self.rule.high):
            found = np.where(np.abs(found - bound) <= 1e-7 * np.maximum(np.abs(found), 0.1), bound, found)
        return found

    def rounded(self, factors: np.ndarray, step: float) -> np.ndarray:
        """The nearest multiples within the bounds. For `material`, the best way of rounding up or down."""
        first, last = np.ceil(self.rule.low / step - 1e-9), np.floor(self.rule.high / step + 1e-9)

        def multiple(count: np.ndarray) -> np.ndarray:
            return np.array([float(f"{value:.12g}") for value in np.clip(count, first, last) * step])

        if self.objective != "material":
            return multiple(np.floor(factors / step + 0.5))
        ways = itertools.islice(itertools.product((0, 1), repeat=len(factors)), 1024)
        return min((multiple(np.floor(factors / step) + way) for way in map(np.array, ways)), key=self.cost)

    def _descend(self, start: np.ndarray, tolerance: float) -> np.ndarray:
        ways = {"material": self._least_material, "cost": self._least_money}
        return ways.get(self.objective, self._least_squares)(start, tolerance)

    def _residuals(self, factors: np.ndarray) -> np.ndarray:
        beta, target = self.governing(factors)
        if self.objective == "log_pf":
            beta, target = special.log_ndtr(-beta), special.log_ndtr(-target)
        miss = beta - target
        return np.sqrt(self.weight) * (_regret(miss)[0] if self.objective == "asymmetric" else miss)

    def _least_squares(self, start: np.ndarray, tolerance: float) -> np.ndarray:
        def jacobian(factors: np.ndarray) -> np.ndarray:
            scale = np.sqrt(self.weight)
            if self.objective == "log_pf":
                beta, _ = self.governing(factors)
                scale = -scale * np.exp(-(beta**2) / 2 - special.log_ndtr(-beta)) / np.sqrt(2 * np.pi)
            elif self.objective == "asymmetric":
                scale = scale * _regret(np.subtract(*self.governing(factors)))[1]
            return scale[:, None] * self.jacobian(factors)

        low, high = self.rule.low, self.rule.high
        inside = np.clip(start, low + 1e-9 * (high - low), high - 1e-9 * (high - low))
        if self.cost(inside) == np.inf:
            return start
        sizes = self._sizes()
        origin = inside - sizes  # the unknowns start at 1, since the first step is as long as they are large
        found = optimize.least_squares(
            lambda z: self._residuals(origin + z * sizes),
            np.ones(len(start)),
            lambda z: jacobian(origin + z * sizes) * sizes,
            ((low - origin) / sizes, (high - origin) / sizes),
            ftol=tolerance,
            xtol=max(tolerance, 1e-9),
            gtol=1e-15,
        )
        return np.clip(origin + found.x * sizes, low, high)

    def _sizes(self) -> np.ndarray:
        low, high = self.rule.low, self.rule.high
        return np.where(low > 0, self.rule.within(0.5), high - low)

    def _surplus(self, factors: np.ndarray) -> np.ndarray:
        """Beta above the target and its margin. A ship that the design cannot help is no constraint."""
        beta, target = self.governing(factors)
        helped = self._pick(np.abs(self.curves.slope), self.curves.beta) > 1e-3
        return np.where(helped, beta - target - self.margin, 1)

    def _money(self, factors: np.ndarray) -> float:
        """The fleet's expected cost, on a scale like the logarithm's, since pf spans many decades."""
        assert self.forecast is not None
        x = self.rule.x(self.rule.design(factors))
        return float(np.arcsinh(self.weight @ self.forecast.total(x, self.curves) / self.forecast.small))

    def _least_money(self, start: np.ndarray, tolerance: float) -> np.ndarray:
        sizes, low, high = self._sizes(), self.rule.low, self.rule.high
        found = optimize.minimize(
            lambda z: min(self.cost(z * sizes), 1e3),
            start / sizes,
            jac="3-point",
            bounds=optimize.Bounds(low / sizes, high / sizes),
            method="L-BFGS-B",
            options={"ftol": 1e-3 * tolerance, "gtol": 1e-10},
        )
        return np.clip(found.x * sizes, low, high)

    @functools.cached_property
    def _prices(self) -> np.ndarray:
        """A design is material whichever way it goes to raise beta: more modulus, or less stress."""
        if self.steel:
            return self.weight / (np.nansum(self.weight * np.abs(self.steel.beta[:, 0])) or 1)
        design = self.rule.design(self.rule.within(0.5))
        prices = np.sign(self.curves.slope.sum()) * self.weight
        return prices / (np.nansum(self.weight * np.abs(design).mean(1)) or 1)

    def _material(self, factors: np.ndarray) -> float:
        design = self.rule.design(factors)
        amounts = self.steel.predict(self.rule.x(design))[0] if self.steel else design
        return float(self._prices @ amounts.mean(1))

    def _material_gradient(self, factors: np.ndarray) -> np.ndarray:
        slopes = self.rule.gradient(factors)
        if self.steel:
            design = self.rule.design(factors)
            slopes = slopes * self.steel.predict(self.rule.x(design))[1] / self.rule.design_per_x(design)
        return slopes.mean(2) @ self._prices

    def _least_material(self, start: np.ndarray, tolerance: float) -> np.ndarray:
        """Few ships bind, so a ship becomes a constraint only once it is seen below the target.

        The last unknown is a shortfall allowed to all, so that any bounds leave a solution.
        """
        sizes = self._sizes()
        bounds = optimize.Bounds(np.r_[self.rule.low / sizes, 0], np.r_[self.rule.high / sizes, np.inf])
        factors, shortfall, watched = start, -np.inf, np.empty(0, int)
        for _ in range(_ROUNDS):
            surplus = self._surplus(factors)
            lowest = np.argsort(surplus)[:50]
            lowest = np.setdiff1d(lowest[surplus[lowest] < -shortfall - 1e-9], watched)
            if not lowest.size:
                break
            watched = np.union1d(watched, lowest)
            part = self.take(watched)
            constraint = {
                "type": "ineq",
                "fun": lambda z, part=part: part._surplus(z[:-1] * sizes) + z[-1] / _PENALTY,
                "jac": lambda z, part=part: np.c_[
                    part.jacobian(z[:-1] * sizes) * sizes, np.full(len(part.weight), 1 / _PENALTY)
                ],
            }
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Values in x were outside bounds")
                found = optimize.minimize(
                    lambda z: self._material(z[:-1] * sizes) + z[-1],
                    np.r_[factors / sizes, _PENALTY * max(-surplus.min(), 0)],
                    jac=lambda z: np.r_[self._material_gradient(z[:-1] * sizes) * sizes, 1],
                    bounds=bounds,
                    constraints=constraint,
                    method="SLSQP",
                    options={"ftol": tolerance, "maxiter": 300},
                ).x
            factors, shortfall = (
                np.clip(found[:-1] * sizes, self.rule.low, self.rule.high),
                found[-1] / _PENALTY,
            )
        return factors


def _regret(miss: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A residual whose square is in proportion to k d + exp(-k d) - 1, and its slope."""
    scaled = _ASYMMETRY * miss
    near = np.abs(scaled) < 1e-4  # where the sum cancels
    residual = np.sign(miss) * np.sqrt(2 * np.maximum(scaled + np.expm1(-scaled), 0)) / _ASYMMETRY
    slope = -np.expm1(-scaled) / (_ASYMMETRY * np.where(near, 1, residual))
    return np.where(near, miss * (1 - scaled / 6), residual), np.where(near, 1 - scaled / 3, slope)
