"""A calibration from end to end: its options are checked, its factors fitted and its fleet measured."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.calibration import notes
from sweep.analysis.calibration.costs import age_axes
from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.calibration.options import OBJECTIVES, Changes, factors_of, with_costs
from sweep.analysis.calibration.redesigned_study import SUFFIX, before_adoption, redesigned
from sweep.analysis.calibration.result import (
    Calibration,
    mean_target,
    optima,
    outcome,
    present_factors,
    spread,
)
from sweep.analysis.calibration.rule import Rule
from sweep.analysis.calibration.search import Redesign, Search
from sweep.analysis.calibration.true_mean import check_redesigned
from sweep.analysis.stages import Progress, Stages
from sweep.analysis.target import Target, is_mean, targets
from sweep.cube import creation, opening
from sweep.cube.location import open_store
from sweep.cube.select import Where
from sweep.cube.store import Location
from sweep.engine.cluster.connection import Cluster, connect
from sweep.engine.design_sweeps import Trials
from sweep.engine.fingerprint import changed_plugins, software_of
from sweep.engine.run import execute
from sweep.errors import InputError, RunError, suggest
from sweep.formula.graph import Node

if TYPE_CHECKING:
    from sweep.analysis.query import Cube
    from sweep.engine.cluster.connection import Client


SECOND_OPINION = "Second opinion on the redesigned ships."


@dataclass(frozen=True)
class Proposal:
    """`final` is the fleet under the factors put forward: the rounded ones, if there are any."""

    result: Calibration
    search: Search
    final: Redesign


@np.errstate(all="ignore")  # trial factors may make a design undefined, and the search backs off from them
def propose(
    cube: Cube,
    *,
    target: Target = None,
    target_pf: Target = None,
    where: Where = None,
    factors: Changes | None = None,
    objective: str = "beta",
    round: float | None = None,
    costs: Mapping[str, float | str] | None = None,
    crosscheck: bool = True,
    output: Location | None = None,
    fresh: bool = False,
    client: Client | Cluster | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    adopted: bool = False,
    check_rounded: bool = False,
) -> Proposal:
    """The options are those of `calibrate`, and two for a report.

    With `adopted` nothing is fitted: the rule that the cube adopts is set against the study without it, or
    against itself if that study has no rule of its own.
    With `check_rounded` the second opinion is on the rounded rule.
    """
    _check_options(objective, round)
    stages = Stages(progress)
    with connect(client, scheduler, workers) as cluster:
        dataset = opening.open(cube)
        study, source = opening.study_of(dataset), dataset.encoding.get("source")
        aim = "mean" if is_mean(target, target_pf) else targets(target, target_pf, study.limit_states)
        try:
            if study.calibration is None:
                raise InputError("its study has no [calibration] table. Add one, and run the study again.")
            if adopted:
                factors = study.document["calibration"]["adopt"]
                study = before_adoption(study) or study
            study = with_costs(study, costs or {})
            assert study.calibration is not None
            given = factors_of(study.calibration, factors or {}, round)
            if output is not None:
                _check_output(output, fresh, source)
            fleet = Fleet(dataset, study, study.calibration, where, aim, age_axes(study))
            trials = Trials(
                cluster, study, fleet.spec.design, fleet.states, fleet.positions, fleet.lowest_over
            )
            search = Search(fleet, Rule(fleet, given), trials, objective, stages.next())
            if adopted and "adopt" not in study.document["calibration"]:
                search.start_over()
            fitted = final = _run(search)
            found, rounded = outcome(search, fitted), None
            if round is not None:
                if search.rule.free:
                    final = search.measure(search.fit.rounded(fitted.factors, round))
                rounded = {"step": round, **outcome(search, final)}
            optimum, unsettled = optima(search, fitted) if objective == "cost" else (None, [])
        except InputError as error:
            raise error.at(source) from None
        kept = None
        if output is not None:
            kept = execute(redesigned(fleet, found["factors"]), output, cluster, fresh=fresh).cube

    checked: dict[str, Any] | None = None
    if crosscheck:
        ships = final if check_rounded else fitted
        checked = check_redesigned(fleet, search.rule.values(ships.factors), ships.beta, stages.next())
    bounds = notes.on_bounds(search.rule, fitted.factors)
    trades = notes.trade_offs(search.fit, fitted.factors) if search.rule.free else []
    margin = notes.like_a_margin(search)
    astray = notes.misses_by_far(search, fitted) is not None or bool(margin and bounds)
    cautions = [
        *margin,
        *notes.sizes_another_state(fleet),
        *(
            f"{name} ended on its {end} bound, {found['factors'][name]:g}. The fit would go further with "
            "wider bounds."
            for name, end in bounds.items()
        ),
        *(notes.describe_trade_off(trade) for trade in trades if trade["degenerate"]),
        *(
            f"The {plugin} has changed since the cube was made. Run the study afresh."
            for plugin in changed_plugins(json.loads(dataset.attrs.get("software", "{}")), software_of(study))
        ),
        *notes.shortcomings(search, fitted, found["below_target"]["count"]),
        *unsettled,
    ]
    result = Calibration(
        **found,
        free=search.rule.free,
        objective=objective,
        target_beta=mean_target(fleet, fitted.beta),
        limit_states=fleet.states,
        ships=fleet.ships,
        before=spread(fleet, fleet.ship_beta(fleet.beta)),
        rounded=rounded,
        on_bound=bounds,
        trade_offs=trades,
        crosscheck=checked,
        converged=search.settled and not astray,
        sweeps=search.sweeps,
        cube=kept,
        notes=[
            *cautions,
            *(notes.describe_trade_off(trade) for trade in trades if not trade["degenerate"]),
            *notes.remarks(search, fitted),
            *(search.costs.notes if search.costs else ()),
            *(f"{SECOND_OPINION} {note}" for note in (checked or {}).get("notes", ())),
        ],
        warnings=cautions,
        present_factors=present_factors(fleet),
        tied={
            name: str(text).strip() for name, text in (factors or {}).items() if isinstance(given[name], Node)
        },
        optimum=optimum,
    )
    return Proposal(result, search, final)


def _check_options(objective: str, step: float | None) -> None:
    if objective not in OBJECTIVES:
        raise InputError(
            f"there is no objective {objective!r}.{suggest(objective, OBJECTIVES)}", key="--objective"
        )
    if step is not None and not 0 < step < math.inf:
        raise InputError("give a positive step, such as 0.05.", key="--round")


def _run(search: Search) -> Redesign:
    try:
        return search.run()
    except RunError as error:
        raise RunError(" ".join([str(error), *notes.like_a_margin(search)])) from None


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
