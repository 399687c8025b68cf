"""Alternate between sweeping the redesigned fleet and fitting the factors, until a fit changes nothing.

The curves are exact at the last sweep, in value and nearly in slope. So factors that are their own best fit
minimise the true objective, however far the ships end from the target.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.analysis.calibration.beta_curves import Curves
from sweep.analysis.calibration.costs import Costs
from sweep.analysis.calibration.factor_fit import Fit
from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.measure import Measure
from sweep.analysis.calibration.rule import Rule
from sweep.engine.design_sweeps import Trials
from sweep.engine.solving.inverse import beta_tolerance
from sweep.errors import RunError

MAX_SWEEPS = 30
_USUAL_SWEEPS = 5
_FIRST_STEP = 0.1  # in x
_WIDE = 0.04  # in x: far enough apart for a slope between sampled results
_RETREATS = 4  # halvings of a step that overshoots


@dataclass(frozen=True)
class Redesign:
    """The fleet as measured with some values of the free factors."""

    factors: np.ndarray
    design: np.ndarray
    beta: np.ndarray
    doubtful: int

    @property
    def unanswered(self) -> np.ndarray:
        return np.flatnonzero(np.isnan(self.beta).any(1))


class Search:
    def __init__(
        self,
        fleet: Fleet,
        rule: Rule,
        trials: Trials,
        objective: str,
        progress: Callable[[int, int], None] | None,
    ) -> None:
        self.fleet, self.rule, self.trials = fleet, rule, trials
        self.objective, self.progress = objective, progress
        # Here the design is a symbol, so these formulas serve for any design.
        spec = trials.model.study.calibration
        assert spec is not None
        self.open_rule = spec.rule
        self.material = None if spec.material is None else Measure(fleet, rule, spec.material, "material")
        self.costs = Costs(fleet, rule, spec.costs, objective) if spec.costs or objective == "cost" else None
        noise = beta_tolerance(trials.model)
        self._tolerance = max(noise, 2e-5)
        self.curves = Curves(rule.x(fleet.design), fleet.beta, min(1000 * noise, _WIDE))
        self._sampled = 0.0  # the share of the last sweep's betas that were sampled
        self.sweeps = 0
        self.settled = True
        self.blocked: np.ndarray | None = None  # ships that lost their answer in the last step

    @property
    def tolerance(self) -> float:
        """In beta. A sampled result moves in small jumps, and under `material` a single one can bind."""
        share = float(self._sampled > 0) if self.objective == "material" else self._sampled**0.5
        return max(self._tolerance, share * 0.1 * self.fleet.study.analysis.target_cov)

    @property
    def fit(self) -> Fit:
        fleet, x = self.fleet, self.curves.x
        return Fit(
            self.rule,
            self.curves,
            fleet.target,
            fleet.weight,
            self.objective,
            self.tolerance,
            self.material.about(x) if self.material and self.objective == "material" else None,
            self.costs.forecast(x) if self.costs and self.objective == "cost" else None,
        ).movable()

    def start_over(self) -> None:
        """Sweep the present designs, for a cube that holds the betas of others."""
        found = Redesign(np.empty(0), self.fleet.design, *self.sweep(self.fleet.design))
        if found.unanswered.size:
            raise self._lost(found)
        self.fleet.start_from(found.beta)

    def run(self) -> Redesign:
        fleet, rule, curves = self.fleet, self.rule, self.curves
        factors = rule.within(0.5)
        if not rule.free:
            return self.measure(factors)
        factors = self._like_present(factors)
        fleet.require(np.isfinite(rule.design(factors)), "the rule gives no finite design", "rule")
        self.probe(rule.design(factors), _FIRST_STEP)
        fit = self.fit
        last = self._step(factors, fit.solve(fit.best_start(factors)))
        if last.unanswered.size:
            raise self._lost(last)
        curves.move(rule.x(last.design), last.beta)

        previous, probed = np.full((), np.inf), False
        while self.sweeps < MAX_SWEEPS:
            fit = self.fit
            if not len(fit.weight):
                return last
            far = self.sweeps < _USUAL_SWEEPS and np.abs(previous).max() > 0.3  # the curves have changed much
            factors = fit.solve(fit.best_start(last.factors) if far else last.factors)
            change = fit.governing(factors)[0] - fit.governing(last.factors)[0]
            size = np.abs(change).max()
            if size <= self.tolerance:
                if probed or not (curves.gap > 10 * curves.spacing)[np.isfinite(curves.beta)].any():
                    return last
                self.probe(last.design, 2 * curves.spacing)  # a slope from afar may have crossed a kink
                probed = True
                continue
            # A kink throws the fit from side to side. Halving the swing closes in on it.
            if change.shape == previous.shape and change @ previous < 0 and not rule.stepped:
                share = min(0.5 * np.abs(previous).max() / size, 1)
                if share * size <= self.tolerance:
                    return last
                factors, change = last.factors + share * (factors - last.factors), share * change
            found = self._step(last.factors, factors)
            if found.unanswered.size:
                break
            last, previous, probed = found, change, probed and size < 100 * self.tolerance
            curves.move(rule.x(last.design), last.beta)
        self.settled = False
        return last

    def measure(self, factors: np.ndarray) -> Redesign:
        """Sweep with these factors. Every ship must have an answer."""
        found = self._redesign(factors)
        if found.unanswered.size:
            raise self._lost(found)
        return found

    def _like_present(self, start: np.ndarray) -> np.ndarray:
        """The factors that come closest to the present designs, about which the cube already tells."""
        x = self.curves.x
        line = Curves(x, np.where(np.isfinite(x), 0, np.inf), 0.5)
        line.add(x + 1, line.beta + 1)
        return Fit(self.rule, line, np.zeros(x.shape), self.fleet.weight, "beta").movable().best_start(start)

    def _step(self, origin: np.ndarray, factors: np.ndarray) -> Redesign:
        """Sweep at `factors`, or as near as leaves every ship with an answer."""
        self.blocked = None
        while (found := self._redesign(factors)).unanswered.size:
            self.blocked, factors = found.unanswered, (origin + factors) / 2
            if self.sweeps >= MAX_SWEEPS:
                break
        for _ in range(_RETREATS):
            if self.sweeps >= MAX_SWEEPS or not self._overshot(found):
                break
            nearer = self._redesign((origin + found.factors) / 2)
            if nearer.unanswered.size:
                break
            found = nearer
        return found

    def _overshot(self, found: Redesign) -> bool:
        """Whether a step ended far from its forecast, and further from the target than it began.

        Beta levels off far from the target, so a slope taken there leads far past it.
        """
        x = self.rule.x(found.design)
        if not np.isfinite(x).all():  # a design of zero, from which no curve leads back
            return True
        forecast, _ = self.curves.predict(x)
        measured, expected, earlier = (
            (beta - self.fleet.target).min(1) for beta in (found.beta, forecast, self.curves.beta)
        )
        surprise, after, before = (self.fleet.mean(m**2) for m in (measured - expected, measured, earlier))
        return after > before and surprise > 1

    def probe(self, design: np.ndarray, step: float | np.ndarray) -> None:
        """Sweep designs a little larger, for the slopes; or smaller, where a larger one has no answer."""
        for sign in (1, -1):
            moved = design + sign * step * self.rule.design_per_x(design)
            beta, _ = self.sweep(moved)
            self.curves.add(self.rule.x(moved), beta)
            if not np.isnan(beta).any():
                break

    def _redesign(self, factors: np.ndarray) -> Redesign:
        design = self.rule.design(factors)
        return Redesign(factors, design, *self.sweep(design))

    def sweep(self, design: np.ndarray) -> tuple[np.ndarray, int]:
        def report(done: int, cases: int) -> None:
            if self.progress:
                self.progress(self.sweeps * cases + done, max(self.sweeps + 1, _USUAL_SWEEPS) * cases)

        beta, doubtful, sampled = self.trials.sweep(self.fleet.on_grid(design), report)
        self._sampled = float(sampled.mean())
        # Beta jumps where a fallback takes over, which would pass for a slope between close points.
        self.curves.spacing = np.where(self.fleet.by_ship(sampled), _WIDE, self.curves.spacing)
        self.sweeps += 1
        return self.fleet.by_ship(beta), doubtful

    def _lost(self, found: Redesign) -> RunError:
        tried = ", ".join(
            f"{name} = {value:.4g}" for name, value in zip(self.rule.free, found.factors, strict=True)
        )
        return RunError(
            f"Redesigned with {tried or 'these factors'}, there is no answer for "
            f"{self.fleet.name(found.unanswered)}. Check the rule, and any min and max of "
            f"{self.fleet.spec.design}; or leave them out."
        )
