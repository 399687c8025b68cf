"""A calibration's result, and the figures in it."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.search import Redesign, Search
from sweep.analysis.calibration.ship_optimum import own_optimum
from sweep.analysis.target import HAIR
from sweep.formula.graph import substitute
from sweep.plain import Record, Rows

_LISTED = 100
_OPTIMA = 10_000  # ships whose own optimum is listed


@dataclass(frozen=True)
class Calibration(Record):
    """Every beta is measured, and means are weighted. docs/reference/calibration.md has the fields."""

    factors: dict[str, float]
    free: list[str]
    objective: str
    target_beta: float
    limit_states: list[str]
    ships: int
    before: dict[str, float]
    after: dict[str, float]
    below_target: dict[str, Any]
    design: dict[str, Any]
    rounded: dict[str, Any] | None
    on_bound: dict[str, str]
    trade_offs: list[dict[str, Any]]
    crosscheck: dict[str, Any] | None
    converged: bool
    sweeps: int
    cube: str | None
    notes: list[str]
    warnings: list[str]
    present_factors: dict[str, float]
    tied: dict[str, str]
    std: dict[str, float]
    by_limit_state: dict[str, dict[str, Any]]
    material: dict[str, Any] | None
    costs: dict[str, Any] | None
    optimum: dict[str, Any] | None

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield f"{self.ships:,} ships, target beta {self.target_beta:.4g}", stage_rows(self)
        yield "by limit state", state_rows(self)
        yield "costs of the mean ship", cost_rows(self)
        yield "the lowest ships below target", self.below_target["ships"][:5]


def stage_rows(result: Calibration) -> list[dict[str, Any]]:
    """The present rule, the fitted one and the rounded one, a row each."""
    present = {"factors": result.present_factors, "after": result.before}
    present |= {"design": {"change": 0.0}, "material": {"change": 0.0}}
    present["below_target"] = {"count": result.below_target["before"]}
    stages = {"before": present, "after": vars(result), "rounded": result.rounded}
    return [
        {
            "stage": name,
            **{factor: stage["factors"].get(factor) for factor in result.factors},
            **{f"beta_{key}": value for key, value in stage["after"].items()},
            "below_target": stage["below_target"]["count"],
            "design_change": stage["design"]["change"],
            **({"material_change": stage["material"]["change"]} if result.material else {}),
        }
        for name, stage in stages.items()
        if stage
    ]


def state_rows(result: Calibration) -> list[dict[str, Any]]:
    """None for a single limit state."""
    return [
        {
            "limit_state": name,
            "target_beta": state["target_beta"],
            "mean_before": state["before"]["mean"],
            **{f"beta_{key}": value for key, value in state["after"].items()},
            "governs": state["governs"],
        }
        for name, state in result.by_limit_state.items()
        if len(result.by_limit_state) > 1
    ]


def cost_rows(result: Calibration) -> list[dict[str, Any]]:
    if not result.costs:
        return []
    stages = [("before", result.costs["before"]), ("after", result.costs["after"])]
    stages += [("rounded", result.rounded["costs"]["after"])] if result.rounded else []
    return [{"stage": name, **costs} for name, costs in stages]


def spread(fleet: Fleet, beta: np.ndarray) -> dict[str, float]:
    """Of one beta for each ship."""
    return {"min": float(np.fmin.reduce(beta)), "mean": fleet.mean(beta), "max": float(np.fmax.reduce(beta))}


def mean_target(fleet: Fleet, beta: np.ndarray) -> float:
    """Of each ship's governing limit state."""
    each = fleet.target.reshape(fleet.ships, -1, len(fleet.states)).mean(1)
    return _typical(fleet, each[np.arange(fleet.ships), fleet.governing_state(beta)])


def present_factors(fleet: Fleet) -> dict[str, float]:
    """Those adopted, or the parameters of the same names; but only if they give the present designs."""
    found = {name: value for name, value in fleet.spec.factors.items() if not isinstance(value, tuple)}
    for name in fleet.spec.factors.keys() & fleet.study.parameters.keys():
        if (node := fleet.study.parameters[name].value).op == "constant":
            found[name] = float(node.value)
    if adopted := fleet.study.document["calibration"].get("adopt"):
        found |= {name: value for name, value in fleet.spec.factors.items() if not isinstance(value, tuple)}
        found |= adopted
    if found.keys() != fleet.spec.factors.keys():
        return {}
    same = np.allclose(fleet.evaluate(substitute([fleet.spec.rule], found)[0]), fleet.design, 1e-6, 0)
    return {name: float(found[name]) for name in fleet.spec.factors} if same else {}


def outcome(search: Search, found: Redesign) -> dict[str, Any]:
    """The fields that depend on the factors."""
    fleet, steel = search.fleet, search.material
    margin = found.beta - fleet.target
    column, margin = margin.argmin(1), margin.min(1)
    below = np.flatnonzero(margin < -HAIR)
    lowest = below[np.argsort(margin[below], kind="stable")[:_LISTED]]
    before, after = fleet.ship_beta(fleet.beta), fleet.ship_beta(found.beta)
    material = fleet.study.document["calibration"].get("material")
    return {
        "factors": search.rule.values(found.factors),
        "after": spread(fleet, after),
        "std": {"before": _std(fleet, before), "after": _std(fleet, after)},
        "below_target": {
            "count": len(below),
            "before": int(((fleet.beta - fleet.target).min(1) < -HAIR).sum()),
            "ships": [
                {
                    **fleet.labels(ship),
                    "beta": float(found.beta[ship, column[ship]]),
                    "target_beta": float(fleet.target[ship, column[ship]]),
                }
                for ship in lowest.tolist()
            ],
        },
        "by_limit_state": _by_limit_state(fleet, found.beta),
        "design": _change(fleet, fleet.spec.design, fleet.design, found.design),
        "material": steel and _change(fleet, str(material), steel.of(fleet.design), steel.of(found.design)),
        "costs": _costs(search, found),
    }


def optima(search: Search, fitted: Redesign) -> tuple[dict[str, Any], list[str]]:
    """Each ship's own target: that of least cost, and that at which averting a fatality costs `gcaf`."""
    fleet, costs = search.fleet, search.costs
    assert costs is not None
    found: dict[str, Any] = {}
    columns: dict[str, np.ndarray] = {}
    notes = []
    for prefix in ("", "gcaf_") if costs.lives else ("",):
        design, beta = own_optimum(search, fitted, bool(prefix))
        columns |= {f"{prefix}beta": beta, f"{prefix}{fleet.spec.design}": design}
        found[f"{prefix}beta"] = spread(fleet, beta)
        if (lost := np.flatnonzero(np.isnan(beta))).size:
            what = "design at which a life costs gcaf" if prefix else "least cost of its own"
            notes.append(f"No {what} was found for {fleet.name(lost)}. They are left out of that mean.")
    found["ships"] = [
        {**fleet.labels(ship), **{name: float(values[ship]) for name, values in columns.items()}}
        for ship in range(min(fleet.ships, _OPTIMA))
    ]
    if fleet.ships > _OPTIMA:
        notes.append(f"The optimum is listed for the first {_OPTIMA:,} ships. Select others to list theirs.")
    return found, notes


def _typical(fleet: Fleet, values: np.ndarray) -> float:
    return fleet.mean(values) if np.ptp(values) else float(values[0])


def _std(fleet: Fleet, beta: np.ndarray) -> float:
    return math.sqrt(fleet.mean((beta - fleet.mean(beta)) ** 2))


def _by_limit_state(fleet: Fleet, beta: np.ndarray) -> dict[str, dict[str, Any]]:
    before, after, governing = fleet.by_state(fleet.beta), fleet.by_state(beta), fleet.governing_state(beta)
    target = fleet.target.reshape(fleet.ships, -1, len(fleet.states)).mean(1)
    return {
        name: {
            "target_beta": _typical(fleet, target[:, at]),
            "before": spread(fleet, before[:, at]),
            "after": spread(fleet, after[:, at]),
            "governs": int((governing == at).sum()),
        }
        for at, name in enumerate(fleet.states)
    }


def _change(fleet: Fleet, name: str, before: np.ndarray, after: np.ndarray) -> dict[str, Any]:
    before, after = before.mean(1), after.mean(1)
    change = (after - before) / np.abs(before)
    mean_before, mean_after = np.float64(fleet.mean(before)), fleet.mean(after)
    parameter = fleet.study.parameters.get(name.strip())
    return {
        "name": name,
        "units": parameter and parameter.units,
        "before": float(mean_before),
        "after": mean_after,
        "change": float((mean_after - mean_before) / abs(mean_before)),
        "min_change": float(np.fmin.reduce(change)),
        "max_change": float(np.fmax.reduce(change)),
    }


def _costs(search: Search, found: Redesign) -> dict[str, Any] | None:
    """IMO's gross and net costs of averting a fatality have no meaning for a rule that averts none."""
    if search.costs is None:
        return None
    before = search.costs.outlay(search.fleet.design, search.fleet.beta)
    after = search.costs.outlay(found.design, found.beta)
    averted = before.get("fatalities", 0) - after.get("fatalities", 0)
    each = {
        name: (after[key] - before[key]) / averted if averted > 0 and key in after else None
        for name, key in (("gcaf", "design"), ("ncaf", "total"))
    }
    return {"before": before, "after": after, **each}
