"""What a study assumes, as tables of text for the report."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from sweep.cube.select import label_text
from sweep.study.axis import Axis
from sweep.study.model import Study
from sweep.tables.reader import Table
from sweep.views.study_text import study_text

_LISTED = 8  # labels of an axis
_ROWS = 100  # of a table
_TEXT = 200_000  # characters of the study


def tables(study: Study) -> dict[str, Any]:
    document = study.document
    swept = {name for axis in study.axes for name in axis.columns}
    parameters = {
        name: entry if isinstance(entry, Mapping) else {"value": entry}
        for name, entry in document.get("parameters", {}).items()
    }
    methods = {study.analysis.method, study.analysis.fallback or "form"}
    sampling = ("target_cov", "seed") if methods - {"form", "sorm", "mvfosm"} else ()
    analysis = {key: getattr(study.analysis, key) for key in ("method", *sampling)}
    analysis |= document.get("analysis", {})
    adopted = _adopted(study, parameters)
    listed: dict[str, Mapping[str, Any]] = {name: {} for name in adopted}
    listed |= parameters
    return {
        "stated": _paragraphs(document.get("assumptions", "")),
        "axes": [[axis.name, f"{len(axis):,}", _labels(axis), axis.units or ""] for axis in study.axes],
        "data": _data(study),
        "parameters": [
            [
                name,
                _value(adopted[name][0] if name in adopted else entry.get("value", "")),
                entry.get("units", ""),
                adopted[name][1] if name in adopted else _remark(study, name, entry, swept),
            ]
            for name, entry in listed.items()
        ],
        "functions": dict(document.get("functions", {})),
        "variables": [_variable(name, entry) for name, entry in document.get("variables", {}).items()],
        "conditional": {
            name: others
            for name, variable in study.variables.items()
            if (others := sorted(variable.reads & study.variables.keys() - {name}))
        },
        "correlations": [
            [*entry["between"], _value(entry["rho"])] for entry in document.get("correlations", ())
        ],
        "limit_states": [
            [name, f"{_value(entry)} < 0" if isinstance(entry, str) else _value(entry)]
            for name, entry in document["limit_states"].items()
        ],
        "analysis": _value(analysis),
    }


def text(study: Study) -> str | None:
    """The study as a file that runs on its own, unless its tables make it too long."""
    whole = study_text(study.document)
    return whole if len(whole) <= _TEXT else None


def _adopted(study: Study, parameters: Mapping[str, Any]) -> dict[str, tuple[Any, str]]:
    """The values that an adopted rule puts in place of the file's, each with a remark."""
    table = study.document.get("calibration", {})
    if "adopt" not in table:
        return {}
    found = {}
    for name, value in {**table["factors"], **table["adopt"]}.items():
        former = _value(parameters.get(name, {}).get("value"))
        changed = former not in ("", _value(value))
        found[name] = f"{value:.6g}", "adopted in the rule" + f"; formerly {former}" * changed
    return {**found, table["design"]: (table["rule"], "sized by the adopted rule")}


def _paragraphs(stated: str) -> list[str]:
    """Join the lines that were broken only to fit a file. An item of a list keeps its "- "."""
    found: list[str] = []
    before = ""
    for line in stated.splitlines():
        words = line.strip()
        goes_on = before and (line.startswith(" ") or not before.endswith((".", ":", "?")))
        if words and goes_on and not words.startswith("- "):
            found[-1] += f" {words}"
        elif words:
            found.append(words)
        before = words
    return found


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "; ".join(f"{key} = {_value(item)}" for key, item in value.items())
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return " ".join(value.split()) if isinstance(value, str) else "" if value is None else label_text(value)


def _labels(axis: Axis) -> str:
    if axis.kind == "sampled":
        return f"a Sobol design of base size {axis.base_count:,}"
    if len(axis) <= _LISTED:
        return ", ".join(map(label_text, axis.labels))
    return f"{', '.join(map(label_text, axis.labels[:3]))}, …, {label_text(axis.labels[-1])}"


def _remark(study: Study, name: str, entry: Mapping[str, Any], swept: set[str]) -> str:
    remarks = [f"{bound} {_value(entry[bound])}" for bound in ("min", "max") if bound in entry]
    if name == study.analysis.solve_for:
        remarks.insert(0, "start of the search")
    elif name in swept:
        remarks.insert(0, "set by an axis")
    return "; ".join(remarks)


def _variable(name: str, entry: Mapping[str, Any]) -> list[str]:
    rest = {key: value for key, value in entry.items() if key not in ("distribution", "mean", "units")}
    return [name, entry["distribution"], _value(entry.get("mean")), _value(rest), entry.get("units", "")]


def _data(study: Study) -> list[dict[str, Any]]:
    """The levels, ranges and tables behind the axes and formulas, each with a title, a head and rows."""
    found: list[tuple[str, list[str], list[Any]]] = []
    notes: dict[str, list[str]] = {}
    whole = dict(study.document.get("tables", {}))
    for name, spec in study.document.get("axes", {}).items():
        if "levels" in spec:
            head = list(dict.fromkeys(key for level in spec["levels"].values() for key in level))
            rows = [[label, *map(level.get, head)] for label, level in spec["levels"].items()]
            found.append((f"Levels of {name}", [name, *head], rows))
        elif "ranges" in spec:
            rows = [[key, entry] for key, entry in spec["ranges"].items()]
            found.append((f"Ranges of {name}", ["parameter", "range or distribution"], rows))
        elif "table" in spec and spec["table"] not in whole.values():
            whole[name] = spec["table"]
    for name, stored in whole.items():
        table = Table.from_document(stored)
        head = [f"{c.heading} ({c.units})" if c.units else c.heading for c in table.contents]
        cells = list(zip(*(column.cells for column in table.contents), strict=True))
        found.append((f"Table {name}, from {table.file}", head, cells))
        notes[found[-1][0]] = list(stored.get("notes", ()))
    return [
        {
            "title": title + (f" (the first {_ROWS} of {len(rows):,} rows)" if len(rows) > _ROWS else ""),
            "head": head,
            "notes": notes.get(title, []),
            "rows": [list(map(_value, row)) for row in rows[:_ROWS]],
        }
        for title, head, rows in found
    ]
