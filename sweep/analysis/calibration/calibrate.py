"""Fit a rule's partial factors over a fleet, redesign the fleet with them, and measure the result."""

from __future__ import annotations

import json
import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.calibration.factor_fit import OBJECTIVES
from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.notes import describe_trade_off, on_bounds, remarks, shortcomings, trade_offs
from sweep.analysis.calibration.redesigned_study import SUFFIX, check_redesigned, redesigned
from sweep.analysis.calibration.rule import Rule
from sweep.analysis.calibration.search import Redesign, Search
from sweep.cube import creation, opening
from sweep.cube.location import open_store
from sweep.cube.select import Where
from sweep.cube.store import Location
from sweep.engine.cluster.connection import Cluster, connect
from sweep.engine.design_sweeps import Trials
from sweep.engine.fingerprint import changed_plugins, software_of
from sweep.engine.run import execute
from sweep.errors import InputError, suggest
from sweep.plain import Record
from sweep.study.model import Calibration as Spec

if TYPE_CHECKING:
    from sweep.analysis.query import Cube
    from sweep.engine.cluster.connection import Client

Factors = dict[str, float | tuple[float, float]]

_LISTED = 100
_HAIR = 5e-5  # a beta this near its target prints as the target


@dataclass(frozen=True)
class Calibration(Record):
    """Every beta here is measured, and means are weighted. docs/calibration.md describes each field."""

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


def calibrate(
    cube: Cube,
    target: float | str | None = None,
    *,
    where: Where = None,
    factors: Mapping[str, float | Sequence[float]] | None = None,
    objective: str = "beta",
    round: float | None = None,
    crosscheck: bool = True,
    output: Location | None = None,
    fresh: bool = False,
    client: Client | Cluster | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Calibration:
    """Fit the free factors of the cube's [calibration] table.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        target: A beta or "mean", in place of the study's.
        where: The cases to take, as in `query`.
        factors: A number fixes a factor and (low, high) frees it, in place of the study's.
        objective: "beta" or "log_pf" for least squares, or "material" for the least design with no ship
            below target.
        round: A step to which the factors are also rounded and tried.
        crosscheck: Solve some of the redesigned ships again by the method `auto`.
        output: Keep the redesigned fleet as this cube.
        fresh: Replace the cube at `output`.
        client: As in `run`.
        workers: As in `run`.
        scheduler: As in `run`.
        progress: As in `run`; the total grows with the sweeps.

    Returns:
        The `factors`, and the fleet's beta before and after. A fit that did not settle, ended on a bound or
        is degenerate raises a warning.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> factors = sweep.calibrate(cube, crosscheck=False).factors
    """
    result = fit_factors(
        cube,
        target=target,
        where=where,
        factors=factors,
        objective=objective,
        round=round,
        crosscheck=crosscheck,
        output=output,
        fresh=fresh,
        client=client,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    if result.warnings:
        warnings.warn(" ".join(result.warnings), stacklevel=2)
    return result


@np.errstate(all="ignore")  # trial factors may make a design undefined, and the search backs off from them
def fit_factors(
    cube: Cube,
    *,
    target: float | str | None = None,
    where: Where = None,
    factors: Mapping[str, float | Sequence[float]] | None = None,
    objective: str = "beta",
    round: float | None = None,
    crosscheck: bool = True,
    output: Location | None = None,
    fresh: bool = False,
    client: Client | Cluster | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Calibration:
    """`calibrate` without the warning, for fronts that show the notes themselves."""
    if objective not in OBJECTIVES:
        raise InputError(
            f"there is no objective {objective!r}.{suggest(objective, OBJECTIVES)}", key="--objective"
        )
    if round is not None and not 0 < round < math.inf:
        raise InputError("give a positive step, such as 0.05.", key="--round")
    with connect(client, scheduler, workers) as cluster:
        dataset = opening.open(cube)
        study, source = opening.study_of(dataset), dataset.encoding.get("source")
        try:
            if study.calibration is None:
                raise InputError("its study has no [calibration] table. Add one, and run the study again.")
            given = _factors(study.calibration, factors or {}, round)
            if output is not None:
                _check_output(output, fresh, source)
            fleet = Fleet(dataset, study, study.calibration, where, _target(target))
            trials = Trials(
                cluster, study, fleet.spec.design, fleet.states, fleet.positions, fleet.lowest_over
            )
            search = Search(fleet, Rule(fleet, given), trials, objective, progress)
            fitted = search.run()
        except InputError as error:
            raise error.at(source) from None
        outcome = _outcome(fleet, given, fitted)
        rounded = None
        if round is not None:
            tidy = search.measure(search.fit.rounded(fitted.factors, round)) if search.rule.free else fitted
            rounded = {"step": round, **_outcome(fleet, given, tidy)}
        kept = None
        if output is not None:
            kept = execute(redesigned(fleet, outcome["factors"]), output, cluster, fresh=fresh).cube

    checked = check_redesigned(fleet, outcome["factors"], fitted.beta.min(1)) if crosscheck else None
    bounds = on_bounds(search.rule, fitted.factors)
    trades = trade_offs(search.fit, fitted.factors) if search.rule.free else []
    cautions = [
        *(
            f"{name} ended on its {end} bound, {outcome['factors'][name]:g}. The fit would go further: "
            f"widen the bounds with --factor {name}=LOW:HIGH."
            for name, end in bounds.items()
        ),
        *(describe_trade_off(trade) for trade in trades if trade["degenerate"]),
        *(
            f"The {plugin} has changed since the cube was made. Run the study again with --fresh."
            for plugin in changed_plugins(json.loads(dataset.attrs.get("software", "{}")), software_of(study))
        ),
        *shortcomings(search, fitted, outcome["below_target"]["count"]),
    ]
    return Calibration(
        **outcome,
        free=search.rule.free,
        objective=objective,
        target_beta=fleet.mean(fleet.target.mean(1)) if np.ptp(fleet.target) else float(fleet.target[0, 0]),
        limit_states=fleet.states,
        ships=fleet.ships,
        before=_spread(fleet, fleet.beta.min(1)),
        rounded=rounded,
        on_bound=bounds,
        trade_offs=trades,
        crosscheck=checked.to_dict() if checked else None,
        converged=search.settled,
        sweeps=search.sweeps,
        cube=kept,
        notes=[
            *cautions,
            *(describe_trade_off(trade) for trade in trades if not trade["degenerate"]),
            *remarks(search, fitted),
            *(
                f"Second opinion on the redesigned ships. {note}"
                for note in (checked.notes if checked else ())
            ),
        ],
        warnings=cautions,
    )


def _target(target: float | str | None) -> float | str | None:
    if target is None or target == "mean":
        return target
    try:
        if math.isfinite(float(target)):
            return float(target)
    except (TypeError, ValueError):
        pass
    raise InputError(
        f"{target!r} is no target. Give a reliability index, such as 3.2, or mean.", key="--target"
    )


def _factors(spec: Spec, changes: Mapping[str, Any], step: float | None) -> Factors:
    factors = dict(spec.factors)
    for name, value in changes.items():
        if name not in factors:
            raise InputError(f"the rule has no factor {name!r}.{suggest(name, factors)}", key="--factor")
        try:
            numbers = np.array(value, float)
        except (TypeError, ValueError):
            numbers = np.array(np.nan)
        if (
            numbers.shape not in ((), (2,))
            or not np.isfinite(numbers).all()
            or (numbers.ndim and numbers[0] >= numbers[1])
        ):
            raise InputError(
                "give a number to fix it, or a low and a higher bound to fit it.", key=f"--factor {name}"
            )
        factors[name] = tuple(numbers.tolist()) if numbers.ndim else float(numbers)
    for name, bounds in factors.items():
        if (
            step
            and isinstance(bounds, tuple)
            and math.ceil(bounds[0] / step - 1e-9) > bounds[1] / step + 1e-9
        ):
            raise InputError(
                f"no multiple of {step:g} lies within the bounds of {name}. Use a finer step.", key="--round"
            )
    return factors


def _check_output(output: Location, fresh: bool, source: str | None) -> None:
    """Refuse before the work, where `execute` would refuse after it."""
    store = open_store(output)
    if source is not None and store.url == open_store(source).url:
        raise InputError(
            "this is the cube being calibrated. Give the redesigned fleet another name.", store.name
        )
    claim = creation.owner(store)
    if claim and not fresh and not str(claim.get("name", SUFFIX)).endswith(SUFFIX):
        raise InputError(
            "this cube holds another study. Choose another with -o, or replace it with --fresh.", store.name
        )


def _spread(fleet: Fleet, beta: np.ndarray) -> dict[str, float]:
    return {"min": float(beta.min()), "mean": fleet.mean(beta), "max": float(beta.max())}


def _outcome(fleet: Fleet, given: Factors, found: Redesign) -> dict[str, Any]:
    free = iter(found.factors.tolist())
    margin = found.beta - fleet.target
    column, margin = margin.argmin(1), margin.min(1)
    below = np.flatnonzero(margin < -_HAIR)
    lowest = below[np.argsort(margin[below], kind="stable")[:_LISTED]]
    before, after = fleet.design.mean(1), found.design.mean(1)
    with np.errstate(all="ignore"):
        change = (after - before) / np.abs(before)
        mean_before, mean_after = np.float64(fleet.mean(before)), fleet.mean(after)
        overall = float((mean_after - mean_before) / abs(mean_before))
    return {
        "factors": {name: next(free) if isinstance(value, tuple) else value for name, value in given.items()},
        "after": _spread(fleet, found.beta.min(1)),
        "below_target": {
            "count": len(below),
            "before": int(((fleet.beta - fleet.target).min(1) < -_HAIR).sum()),
            "ships": [
                {
                    **fleet.labels(ship),
                    "beta": float(found.beta[ship, column[ship]]),
                    "target_beta": float(fleet.target[ship, column[ship]]),
                }
                for ship in lowest.tolist()
            ],
        },
        "design": {
            "name": fleet.spec.design,
            "units": fleet.study.parameters[fleet.spec.design].units,
            "before": float(mean_before),
            "after": mean_after,
            "change": overall,
            "min_change": float(np.fmin.reduce(change)),
            "max_change": float(np.fmax.reduce(change)),
        },
    }
