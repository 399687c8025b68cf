"""What a design costs over a ship's life: its price, its expected losses, and the lives that it risks.

A failure in year n is paid for at the end of that year, and the ship is replaced by its like.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sweep.analysis.calibration.beta_curves import Curves
from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.measure import Measure
from sweep.analysis.calibration.rule import Rule
from sweep.errors import InputError
from sweep.formula.graph import Node, lift
from sweep.study.model import FirstPassage, Study

AGE = "age"
_LONGEST = 1000  # years


def age_axes(study: Study) -> list[str]:
    """The axis over which annual probabilities are summed, if there is one. It must not be folded."""
    spec = study.calibration
    if spec is None or not spec.costs or "period" in spec.costs or AGE not in spec.worst_over:
        return []
    return [axis.name for axis in study.axes if axis.name == AGE and axis.kind == "numeric"]


@dataclass(frozen=True)
class Exposure:
    """Turns betas into each ship's expected number of failures. `years` has a column for each age."""

    years: np.ndarray
    shape: tuple[int, ...]  # of the columns of beta
    worst: tuple[int, ...]  # the dimensions over which the lowest beta counts
    states: list[int]  # those that are added up

    def failures(self, beta: np.ndarray) -> np.ndarray:
        lowest = beta.reshape(len(beta), *self.shape).min(self.worst)[..., self.states]
        rate = -special.log_ndtr(lowest).sum(-1).reshape(len(beta), -1)
        return np.where(self.years > 0, rate * self.years, 0).sum(1)


@dataclass(frozen=True)
class Forecast:
    """Each ship's price and expected loss near one design. `small` is a negligible sum."""

    price: Curves
    loss: Curves
    exposure: Exposure
    small: float

    def total(self, x: np.ndarray, beta: Curves) -> np.ndarray:
        price, loss = (curves.predict(x[:, :1])[0][:, 0] for curves in (self.price, self.loss))
        return price + loss * self.exposure.failures(beta.predict(x)[0])

    def take(self, ships: np.ndarray) -> Forecast:
        exposure = replace(self.exposure, years=self.exposure.years[ships])
        return Forecast(self.price.take(ships), self.loss.take(ships), exposure, self.small)


class Costs:
    """The table [calibration.costs], for every ship. In `nodes` the design is a symbol."""

    def __init__(self, fleet: Fleet, rule: Rule, nodes: Mapping[str, Node], objective: str) -> None:
        self._fleet, self._nodes = fleet, nodes
        needed = ["design", "life"]
        needed += ["failure", "discount_rate"] if objective == "cost" or "failure" in nodes else []
        needed += ["fatalities"] if "gcaf" in nodes else []
        if missing := [name for name in needed if name not in nodes]:
            raise InputError(
                f"the costs need {', '.join(missing)} too. Give each a number or a formula.",
                key="calibration.costs",
            )
        self.price = Measure(fleet, rule, nodes["design"], "costs.design")
        if not self.price.follows_design:
            raise InputError(
                f"safety would cost nothing. Give a formula that depends on {fleet.spec.design}.",
                key="calibration.costs.design",
            )
        if objective == "cost" and np.ptp(rule.design(rule.within(0.5)), axis=1).any():
            raise InputError(
                "a ship has one price, so its design cannot vary over worst_over.", key="calibration.rule"
            )
        self.loss = Measure(fleet, rule, nodes["failure"], "costs.failure") if "failure" in nodes else None
        self.fatalities = self._number("fatalities", 0, np.inf) if "fatalities" in nodes else None
        self.lives = None
        if "gcaf" in nodes:
            self._number("gcaf", 0, np.inf)
            self.lives = Measure(fleet, rule, lift(nodes["gcaf"] * nodes["fatalities"]), "costs.gcaf")
        self.notes: list[str] = []
        life, period = self._number("life", 0, _LONGEST), self._number("period", 1e-9, np.inf, 1)
        self.discounted = self._exposure(life, self._number("discount_rate", 0, 0.5, 0), period)
        self.lifetime = self._exposure(life, 0 * life, period)

    def forecast(self, x: np.ndarray, lives: bool = False) -> Forecast:
        """With `lives`, a failure costs what averting its fatalities may, and is not discounted."""
        loss, exposure = (self.lives, self.lifetime) if lives else (self.loss, self.discounted)
        assert loss is not None
        price = self.price.about(x)
        return Forecast(price, loss.about(x), exposure, 1e-3 * float(np.abs(price.beta).mean()) or 1.0)

    def outlay(self, design: np.ndarray, beta: np.ndarray) -> dict[str, float]:
        """The weighted means of the price, the discounted loss, their total and the lives lost."""
        found = {"design": self.price.of(design)[:, 0]}
        if self.loss:
            loss = self.loss.of(design)
            self._fleet.require(loss >= 0, "the cost of failure is negative", "costs.failure")
            found["failure"] = loss[:, 0] * self.discounted.failures(beta)
            found["total"] = found["design"] + found["failure"]
        if self.fatalities is not None:
            found["fatalities"] = self.fatalities * self.lifetime.failures(beta)
        counted = self._fleet.weight > 0
        return {name: float(self._fleet.weight[counted] @ part[counted]) for name, part in found.items()}

    def _number(self, name: str, low: float, high: float, default: float = np.nan) -> np.ndarray:
        node, key = self._nodes.get(name, lift(default)), f"costs.{name}"
        if self._fleet.spec.design in node.symbols:
            raise InputError(f"this cannot depend on {self._fleet.spec.design}.", key=f"calibration.{key}")
        values = self._fleet.of_each_ship(node, key)
        problem = f"this is not between {low:g} and {high:g}" if high < np.inf else "this is not positive"
        problem += " (write 3% as 0.03)" * (name == "discount_rate")
        self._fleet.require(np.isfinite(values) & (values >= low) & (values <= high), problem, key)
        return values[:, 0]

    def _exposure(self, life: np.ndarray, rate: np.ndarray, period: np.ndarray) -> Exposure:
        fleet, study = self._fleet, self._fleet.study
        over = age_axes(study)
        for name in fleet.states if "period" not in self._nodes else ():
            if isinstance(study.limit_states[name], FirstPassage) or AGE in study.combined_over(name):
                raise InputError(
                    f"the pf of {name} is not annual. Give period, the years that it covers.",
                    key="calibration.costs",
                )
        ages = np.zeros(1)
        if over:
            at = [axis.name for axis in study.axes].index(AGE)
            ages = study.axes[at].labels[fleet.positions[at]].astype(float)
            if life.max() > ages.max() and not self.notes:
                self.notes.append(f"Beyond age {ages.max():g}, the costs take the annual pf of that age.")
        year, order = np.arange(1, np.ceil(life.max()) + 1), np.argsort(ages)
        shares = np.array([np.interp(year, ages[order], order == at) for at in range(len(ages))])
        kinds, kind = np.unique(np.c_[life, rate], axis=0, return_inverse=True)
        years = (np.clip(kinds[:, :1] - year + 1, 0, 1) / (1 + kinds[:, 1:]) ** year) @ shares.T
        # A system already counts the failures of its members.
        members = {member for name in fleet.states for member in getattr(study.limit_states[name], "of", ())}
        return Exposure(
            years[kind.ravel()] / period[:, None],
            tuple(fleet.columns.values()),
            tuple(at for at, name in enumerate(fleet.columns, 1) if name not in (*over, "limit_state")),
            [at for at, name in enumerate(fleet.states) if name not in members],
        )
