"""The best factors according to the ships' curves. Nothing here solves a reliability problem."""

from __future__ import annotations

import itertools
import warnings
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from sweep.analysis.calibration.beta_curves import Curves
from sweep.analysis.calibration.rule import SAMPLE, Rule

OBJECTIVES = ("beta", "log_pf", "material")

_STARTS = {False: 2, True: 12}  # beside the guess; a kinked rule has plateaus to be caught on
_PENALTY = 100.0  # shares of the fleet's material for a unit of beta missed: more than a miss could ever save
_ROUNDS = 50


@dataclass(frozen=True)
class Fit:
    """`margin` is how far above its target the objective `material` keeps each ship."""

    rule: Rule
    curves: Curves
    target: np.ndarray
    weight: np.ndarray
    objective: str
    margin: float = 0.0

    def take(self, ships: np.ndarray) -> Fit:
        rule, curves = self.rule.take(ships), self.curves.take(ships)
        return replace(self, rule=rule, curves=curves, target=self.target[ships], weight=self.weight[ships])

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
        else:
            cost = np.square(self._residuals(factors)).sum()
        return float(cost) if np.isfinite(cost) else np.inf

    def best_start(self, guess: np.ndarray) -> np.ndarray:
        """The best local minimum from several starts, for a sample of the ships. The earliest wins a tie."""
        part = self.sample()
        shares = np.random.default_rng(0).random((_STARTS[self.rule.kinked], len(guess)))
        starts = [start for start in (guess, *map(self.rule.within, shares)) if part.cost(start) < np.inf]
        if self.objective == "log_pf":  # which is flat where pf is near 1
            starts = [replace(part, objective="beta")._descend(start, 1e-4) for start in starts]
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
        return (self._least_material if self.objective == "material" else self._least_squares)(
            start, tolerance
        )

    def _residuals(self, factors: np.ndarray) -> np.ndarray:
        beta, target = self.governing(factors)
        if self.objective == "log_pf":
            beta, target = special.log_ndtr(-beta), special.log_ndtr(-target)
        return np.sqrt(self.weight) * (beta - target)

    def _least_squares(self, start: np.ndarray, tolerance: float) -> np.ndarray:
        def jacobian(factors: np.ndarray) -> np.ndarray:
            scale = np.sqrt(self.weight)
            if self.objective == "log_pf":
                beta, _ = self.governing(factors)
                scale = -scale * np.exp(-(beta**2) / 2 - special.log_ndtr(-beta)) / np.sqrt(2 * np.pi)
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

    def _prices(self) -> np.ndarray:
        """Material is whichever way the design goes to raise beta: more modulus, or less stress."""
        design = self.rule.design(self.rule.within(0.5))
        prices = np.sign(self.curves.slope.sum()) * self.weight
        return prices / (np.nansum(self.weight * np.abs(design).mean(1)) or 1) / design.shape[1]

    def _material(self, factors: np.ndarray) -> float:
        return float(self._prices() @ self.rule.design(factors).sum(1))

    def _least_material(self, start: np.ndarray, tolerance: float) -> np.ndarray:
        """Few ships bind, so a ship becomes a constraint only once it is seen below the target.

        The last unknown is a shortfall allowed to all, so that any bounds leave a solution.
        """
        sizes, prices = self._sizes(), self._prices()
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
                    lambda z: prices @ self.rule.design(z[:-1] * sizes).sum(1) + z[-1],
                    np.r_[factors / sizes, _PENALTY * max(-surplus.min(), 0)],
                    jac=lambda z: np.r_[self.rule.gradient(z[:-1] * sizes).sum(2) @ prices * sizes, 1],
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
