"""A fingerprint of what a study computes."""

import hashlib
import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from sweep.errors import InputError
from sweep.study.axis import Axis
from sweep.tables.reader import Table

_DEFAULTS = {
    "method": "form",
    "target_cov": 0.05,
    "seed": 0,
    "points": "random",
    "sorm_formula": "tvedt",
    "keep": ["alpha", "design_point"],
}


def digest(document: Mapping[str, Any], axes: Sequence[Axis], tables: Mapping[str, Table]) -> str:
    """The same for studies that differ only in name, description, layout, or how a table was saved."""
    content = {
        "axes": [[axis.name, axis.kind, axis.units, sorted(axis.columns)] for axis in axes],
        "labels": [axis.labels.tolist() for axis in axes if axis.labels.dtype == object],
        "tables": {name: _contents(table) for name, table in tables.items()},
        "parameters": _canonical(
            {
                name: e if isinstance(e, dict) else {"value": e}
                for name, e in document.get("parameters", {}).items()
            }
        ),
        # These two are dimensions of the cube, so their order counts.
        "variables": list(_canonical(document.get("variables", {})).items()),
        "limit_states": list(_canonical(document["limit_states"]).items()),
        "correlations": _canonical(document.get("correlations", [])),
        "analysis": _DEFAULTS | document.get("analysis", {}),
        "calibration": _canonical(document.get("calibration")),
    }
    if "functions" in document:
        content["functions"] = document["functions"]
    hasher = hashlib.sha256(json.dumps(content, sort_keys=True).encode())
    for axis in axes:
        for name in sorted(axis.columns):
            hasher.update(axis.columns[name].astype("<f8").tobytes())
    return hasher.hexdigest()


def _canonical(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _canonical(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_canonical(item) for item in value]
    if isinstance(value, str):
        return " ".join(value.split())
    return value if value is None else float(value)


def _contents(table: Table) -> list[Any]:
    contents: list[Any] = [table.contents[0].cells]  # labels, in which 007 is not 7
    for name, column in zip(table.columns, table.contents, strict=True):
        try:  # JSON writes nan, so empty cells can be told from any number
            cells: list[Any] = table.numbers(name, default=math.nan).tolist()
        except InputError:
            cells = list(column.cells)
        contents.append([name, column.units, cells])
    return contents
