"""The redesigned fleet as a study of its own."""

from __future__ import annotations

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.analysis.calibration.fleet import Fleet
from sweep.engine.design_sweeps import without_target
from sweep.plain import plain
from sweep.study.axis import Axis
from sweep.study.building.assembly import rebuild
from sweep.study.model import Parameter, Study
from sweep.study.stored import stored_study
from sweep.tables.headers import letters
from sweep.tables.reader import Column, Table

SUFFIX = "-calibrated"


def redesigned(fleet: Fleet, factors: Mapping[str, float]) -> Study:
    """The cube's study, cut to the ships used, with its rule adopted."""
    document = adopting(fleet, factors)
    document["name"] = f"{document['name'].removesuffix(SUFFIX)[:50]}{SUFFIX}"
    listed = ", ".join(f"{name} = {value:.6g}" for name, value in factors.items())
    document["description"] = f"{fleet.study.name}, with {fleet.spec.design} sized by the rule at {listed}"
    document["axes"] = {
        axis.name: _cut(axis, document["axes"][axis.name], at, fleet.study.parameters)
        for axis, at in zip(fleet.study.axes, fleet.positions, strict=True)
    }
    design = fleet.spec.design
    if fleet.study.analysis.solve_for and fleet.study.parameters[design].value.op != "constant":
        # A formula for the start of the search would pass for a former rule.
        entry = document["parameters"][design]
        entry = {**(entry if isinstance(entry, Mapping) else {}), "value": fleet.mean(fleet.design.mean(1))}
        document["parameters"] = {**document["parameters"], design: entry}
    return stored_study(json.dumps(document))


def before_adoption(study: Study) -> Study | None:
    """The study without the rule that it adopts. None if a mere number is left, such as a search's start."""
    table = {key: value for key, value in study.document["calibration"].items() if key != "adopt"}
    former = rebuild({**study.document, "calibration": table}, None)
    entry = study.document.get("parameters", {}).get(table["design"])
    written = entry.get("value") if isinstance(entry, Mapping) else entry
    is_number = former.parameters[table["design"]].value.op == "constant" and not isinstance(written, str)
    return None if is_number else former


def adopting(fleet: Fleet, factors: Mapping[str, float]) -> dict[str, Any]:
    """The document of the cube's study, with its rule adopted."""
    document = fleet.study.document
    return {
        **document,
        "analysis": without_target(document.get("analysis", {})),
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
