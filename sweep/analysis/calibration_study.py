"""The redesigned fleet as a study of its own."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from sweep.analysis.calibration_fleet import Fleet
from sweep.study.loading import load
from sweep.study.model import Axis, Study


def redesigned(fleet: Fleet, factors: Mapping[str, float]) -> Study:
    """The cube's study, cut to the ships used, with its rule adopted."""
    document = dict(fleet.study.document)
    document["name"] = f"{document['name'].removesuffix('-calibrated')[:50]}-calibrated"
    listed = ", ".join(f"{name} = {value:.6g}" for name, value in factors.items())
    document["description"] = f"{fleet.study.name}, with {fleet.spec.design} sized by the rule at {listed}"
    document["calibration"] = {**document["calibration"], "adopt": dict(factors)}
    document["analysis"] = {
        key: value
        for key, value in document.get("analysis", {}).items()
        if key not in ("solve_for", "target_beta")
    }
    document["axes"] = {
        axis.name: _cut(axis, document["axes"][axis.name], at)
        for axis, at in zip(fleet.study.axes, fleet.positions, strict=True)
    }
    return load(document)


def _cut(axis: Axis, spec: Mapping[str, Any], at: np.ndarray) -> Mapping[str, Any]:
    labels = axis.labels[at].tolist()
    if len(at) == len(axis):
        return spec
    if axis.kind == "numeric":
        return {"values": labels, **({"units": axis.units} if axis.units else {})}
    if axis.kind == "levels":
        return {"levels": {label: spec["levels"][label] for label in labels}}
    columns = {name.removesuffix(".given"): column[at].tolist() for name, column in axis.columns.items()}
    return {
        "levels": {
            str(label): {name: column[row] for name, column in columns.items()}
            for row, label in enumerate(labels)
        }
    }
