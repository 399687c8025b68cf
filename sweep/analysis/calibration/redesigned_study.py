"""The redesigned fleet as a study of its own, to keep as a cube or to get a second opinion on."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.analysis.calibration.fleet import Fleet
from sweep.analysis.crosscheck import Crosscheck, second_opinion
from sweep.engine.solving.evaluate import evaluate_cases
from sweep.plain import plain
from sweep.study.axis import Axis
from sweep.study.building.assembly import rebuild
from sweep.study.loading import load
from sweep.study.model import Parameter, Study
from sweep.tables.headers import letters
from sweep.tables.reader import Column, Table

SUFFIX = "-calibrated"
_CHECK_COV = 0.01  # the ships share their samples, so the mean is as noisy as one ship: 0.001 in beta

_DRAWN = 20  # ships that get a second opinion, beside the worst
_WORST = 3


def redesigned(fleet: Fleet, factors: Mapping[str, float]) -> Study:
    """The cube's study, cut to the ships used, with its rule adopted."""
    document = _adopting(fleet, factors)
    document["name"] = f"{document['name'].removesuffix(SUFFIX)[:50]}{SUFFIX}"
    listed = ", ".join(f"{name} = {value:.6g}" for name, value in factors.items())
    document["description"] = f"{fleet.study.name}, with {fleet.spec.design} sized by the rule at {listed}"
    document["axes"] = {
        axis.name: _cut(axis, document["axes"][axis.name], at, fleet.study.parameters)
        for axis, at in zip(fleet.study.axes, fleet.positions, strict=True)
    }
    return load(document)


def check_redesigned(fleet: Fleet, factors: Mapping[str, float], beta: np.ndarray) -> Crosscheck:
    """Solve some ships again by `auto`, each in the case that gives it its lowest `beta`."""
    drawn = np.random.default_rng(0).choice(fleet.ships, min(_DRAWN, fleet.ships), replace=False)
    ships = np.union1d(drawn, np.argsort(beta, kind="stable")[:_WORST])
    study = rebuild(_adopting(fleet, factors), None)
    study = dataclasses.replace(study, analysis=dataclasses.replace(study.analysis, keep=()))
    cases = fleet.cases(ships)
    cases = cases.reshape(len(ships) * cases.shape[1], len(study.axes))
    results = evaluate_cases(study, cases)
    states = [list(study.limit_states).index(name) for name in fleet.states]
    lowest = results["beta"][:, states].min(1).reshape(len(ships), -1)
    governing = np.arange(len(ships)) * lowest.shape[1] + lowest.argmin(1)
    stored = {name: values[governing][:, states] for name, values in results.items()}
    random = np.isin(ships, drawn)
    return second_opinion(study, fleet.states, cases[governing], stored, random, target_cov=_CHECK_COV)


def _adopting(fleet: Fleet, factors: Mapping[str, float]) -> dict[str, Any]:
    document = fleet.study.document
    analysis = {
        k: v for k, v in document.get("analysis", {}).items() if k not in ("solve_for", "target_beta")
    }
    return {
        **document,
        "analysis": analysis,
        "calibration": {**document["calibration"], "adopt": dict(factors)},
    }


def _cut(
    axis: Axis, spec: Mapping[str, Any], at: np.ndarray, parameters: Mapping[str, Parameter]
) -> Mapping[str, Any]:
    labels = axis.labels[at].tolist()
    if len(at) == len(axis):
        return spec
    if axis.kind == "numeric":
        return {"values": labels, **({"units": axis.units} if axis.units else {})}
    if axis.kind == "levels":
        return {"levels": {label: spec["levels"][label] for label in labels}}
    # The numbers as they were read, since the rows left out may have settled their decimal mark.
    cells = {"": list(map(str, labels))}
    cells |= {name.removesuffix(".given"): plain(column[at]) for name, column in axis.columns.items()}
    columns = [
        Column(name, parameters[name].units if name else None, letters(place), tuple(values))
        for place, (name, values) in enumerate(cells.items())
    ]
    return {"table": Table(axis.name, tuple(range(2, len(at) + 2)), tuple(columns)).to_document()}
