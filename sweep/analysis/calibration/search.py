"""Alternate between sweeping the redesigned fleet and fitting the factors, until a fit changes nothing.

The curves are exact at the last sweep, in value and nearly in slope. So factors that are their own best fit
minimise the true objective, however far the ships end from the target.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sweep.analysis.calibration.beta_curves import Curves
from sweep.analysis.calibration.factor_fit import Fit
from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.rule import Rule
from sweep.engine.design_sweeps import Trials
from sweep.engine.solving.inverse import beta_tolerance
from sweep.errors import RunError

MAX_SWEEPS = 30
_USUAL_SWEEPS = 5
_FIRST_STEP = 0.1  # in x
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
        self.fleet, self.rule, self.trials, self.objective, self.progress = (
            fleet,
            rule,
            trials,
            objective,
            progress,
        )
        noise = beta_tolerance(trials.model)
        self.tolerance = max(noise, 2e-5)  # in beta
        self.curves = Curves(rule.x(fleet.design), fleet.beta, min(1000 * noise, 0.04))
        self.sweeps = 0
        self.settled = True
        self.blocked: np.ndarray | None = None  # ships that lost their answer in the last step

    @property
    def fit(self) -> Fit:
        return Fit(
            self.rule, self.curves, self.fleet.target, self.fleet.weight, self.objective, self.tolerance
        ).movable()

    def run(self) -> Redesign:
        fleet, rule, curves = self.fleet, self.rule, self.curves
        factors = rule.within(0.5)
        if not rule.free:
            return self.measure(factors)
        factors = self._like_present(factors)
        fleet.require(np.isfinite(rule.design(factors)), "the rule gives no finite design", "rule")
        self._probe(rule.design(factors), _FIRST_STEP)
        last = self._step(factors, self.fit.solve(self.fit.best_start(factors)))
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
                if probed or not (fit.curves.gap > 10 * curves.spacing)[np.isfinite(fit.curves.beta)].any():
                    return last
                self._probe(last.design, 2 * curves.spacing)  # a slope from afar may have crossed a kink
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
        target = self.fleet.target
        surprise, after, before = (
            self.fleet.mean(np.square(miss).mean(1))
            for miss in (found.beta - forecast, found.beta - target, self.curves.beta - target)
        )
        return after > before and surprise > 1

    def _probe(self, design: np.ndarray, step: float) -> None:
        """Sweep designs a little larger, for the slopes; or smaller, where a larger one has no answer."""
        for sign in (1, -1):
            moved = design + sign * step * self.rule.design_per_x(design)
            beta, _ = self._sweep(moved)
            self.curves.add(self.rule.x(moved), beta)
            if not np.isnan(beta).any():
                break

    def _redesign(self, factors: np.ndarray) -> Redesign:
        design = self.rule.design(factors)
        return Redesign(factors, design, *self._sweep(design))

    def _sweep(self, design: np.ndarray) -> tuple[np.ndarray, int]:
        def report(done: int, cases: int) -> None:
            if self.progress:
                self.progress(self.sweeps * cases + done, max(self.sweeps + 1, _USUAL_SWEEPS) * cases)

        beta, doubtful = self.trials.sweep(self.fleet.on_grid(design), report)
        self.sweeps += 1
        return self.fleet.by_ship(beta), doubtful

    def _lost(self, found: Redesign) -> RunError:
        tried = ", ".join(
            f"{name} = {value:.4g}" for name, value in zip(self.rule.free, found.factors, strict=True)
        )
        return RunError(
            f"Redesigned with {tried or 'these factors'}, there is no answer for "
            f"{self.fleet.name(found.unanswered)}. Check the rule, and any min and max of "
            f"{self.fleet.spec.design}; or leave them out with --where."
        )
