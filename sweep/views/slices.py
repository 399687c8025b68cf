"""A variable over a few dimensions, with every other one fixed or reduced: what a picture shows."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.query import answer, check_variable
from sweep.analysis.reduction import LEFT_OUT
from sweep.analysis.tally import STATUS_NAMES
from sweep.analysis.target import stated_targets
from sweep.cube.select import Where, check_dimension, conditions, label_text, positions
from sweep.errors import InputError
from sweep.study.model import Study

REDUCTIONS = {"min": "lowest", "max": "highest", "mean": "mean"}
MAX_VALUES = 250_000


@dataclass(frozen=True)
class Slice:
    """`status` names each value's status. A reduced one is `ok`, `incomplete` or `unanswered`."""

    values: xr.DataArray
    status: np.ndarray
    caption: str  # what became of the other dimensions
    notes: list[str]
    # For each axis reduced by min or max, the label that gives each value; None where there is no answer.
    governing: dict[str, np.ndarray] = field(default_factory=dict)
    bounds: Sequence[str] = ()  # the limit states that are systems across axes

    def case(self, index: Any) -> str:
        """The labels that govern one value, in words."""
        found = {dim: labels[index] for dim, labels in self.governing.items()}
        return ", ".join(f"{words(dim)} {label_text(at)}" for dim, at in found.items() if at is not None)

    def worst(self) -> list[str]:
        """A sentence that names the case behind the lowest beta or the highest pf, if an axis is reduced."""
        values, name = self.values.values, str(self.values.name)
        if "limit_state" in self.values.dims:
            values = self.values.where(~self.values["limit_state"].isin(list(self.bounds))).values
        if name not in ("beta", "pf") or not self.governing or np.isnan(values).all():
            return []
        index = np.unravel_index(np.nanargmin(values if name == "beta" else -values), values.shape)
        drawn = [
            setting(self.values[dim], self.values[dim].values[at])
            for dim, at in zip(self.values.dims, index, strict=True)
        ]
        return [f"Worst value shown: {', '.join([*drawn, self.case(index)])}."]

    @property
    def unsure(self) -> np.ndarray:
        return (self.status == "doubtful") | (self.status == "incomplete")


def take(dataset: xr.Dataset, var: str, dims: Sequence[str], where: Where, rest: str | None = None) -> Slice:
    """`var` over `dims`, in that order. Other dimensions that `where` leaves open are reduced by `rest`."""
    check_variable(dataset, var)
    if var == "status" or "flag_meanings" in dataset[var].attrs:
        raise InputError(
            f"{var} is not drawn; every picture marks the status. Choose a number, such as beta.", key="--var"
        )
    rest = rest or worst_way(var)
    if rest not in REDUCTIONS:
        raise InputError(f"choose one of {', '.join(REDUCTIONS)}.", key="--rest")
    labels = selected(dataset, var, where)
    for dim in dims:
        check_dimension(dataset, dim, "axis")
        if dim not in labels or dims.count(dim) > 1:
            raise InputError(
                f"{var} runs over {', '.join(labels)}. Choose from those, each once.", key="axis"
            )
    dataset, where, thinned = _thin(dataset, {dim: len(labels[dim]) for dim in dims}, where)
    labels = selected(dataset, var, where)
    shape = [len(labels[dim]) for dim in dims]
    fixed = [dim for dim in labels if dim not in dims and len(labels[dim]) == 1]
    reduced = [dim for dim in labels if dim not in dims and dim not in fixed]
    reduction: Mapping[str, Any] = {rest: reduced}
    result = answer(dataset, var=[var] if reduced else [var, "status"], where=where, **reduction)

    def arranged(name: str) -> np.ndarray:
        variable = result.variables[name]
        variable = variable.isel({dim: 0 for dim in variable.dims if dim not in dims})
        return variable.set_dims(dict(zip(dims, shape, strict=True))).values

    values = arranged(var)
    if reduced:
        gaps = arranged(LEFT_OUT) > 0 if LEFT_OUT in result else False
        status = np.where(np.isnan(values), "unanswered", np.where(gaps, "incomplete", "ok"))
    else:
        status = STATUS_NAMES[arranged("status")]
    coords = {dim: xr.Variable(dim, labels[dim], dataset[dim].attrs) for dim in dims}
    parts = [setting(dataset[dim], labels[dim][0]) for dim in fixed]
    if reduced:
        spans = [_span(dataset[dim], labels[dim]) for dim in reduced]
        parts.append(f"{REDUCTIONS[rest]} over {', '.join(spans)}")
    array = xr.DataArray(values, coords, tuple(dims), var, dataset[var].attrs)
    governing = {
        found.attrs["label_of"]: np.where(np.isnan(values), np.array(None), arranged(str(name)))
        for name, found in result.data_vars.items()
        if "label_of" in found.attrs
    }
    return Slice(array, status, "; ".join(parts), [*thinned, *result.attrs["notes"]], governing)


def _thin(dataset: xr.Dataset, sizes: dict[str, int], where: Where) -> tuple[xr.Dataset, Where, list[str]]:
    """Keep evenly spaced labels of numeric axes, where a plane has more values than a picture has dots."""
    kept = dict(sizes)
    while math.prod(kept.values()) > MAX_VALUES:
        longest = max(kept, key=kept.__getitem__)
        if len(kept) == 1 or not is_numeric(dataset[longest]):  # a ranking or a list of names must be whole
            raise InputError(f"a picture takes at most {MAX_VALUES:,} values. Select fewer of {longest}.")
        kept[longest] = (kept[longest] + 1) // 2
    chosen, where, notes = positions(dataset, where), conditions(where), []
    for dim in (dim for dim in sizes if kept[dim] < sizes[dim]):
        at = chosen.get(dim, np.arange(sizes[dim]))
        dataset = dataset.isel({dim: at[np.linspace(0, len(at) - 1, kept[dim]).round().astype(int)]})
        where.pop(dim, None)
        notes.append(
            f"Only {kept[dim]:,} of the {sizes[dim]:,} values of {words(dim)} are drawn, evenly spaced."
        )
    return dataset, where, notes


def selected(dataset: xr.Dataset, var: str, where: Where) -> dict[str, np.ndarray]:
    """The labels that `where` leaves on each dimension of a variable."""
    chosen = positions(dataset, where)
    return {str(dim): dataset[dim].values[chosen.get(str(dim), slice(None))] for dim in dataset[var].dims}


def describe(dataset: xr.Dataset, where: Where) -> str:
    """A selection in words."""
    chosen = [(dataset[dim], dataset[dim].values[at]) for dim, at in positions(dataset, where).items()]
    return "; ".join(_span(axis, kept) if len(kept) > 1 else setting(axis, kept[0]) for axis, kept in chosen)


def worst_way(var: str) -> str:
    """The reduction that hides no unsafe case, where there is one."""
    return {"beta": "min", "pf": "max", "pf_cov": "max"}.get(var, "mean")


def default_axes(dataset: xr.Dataset, sizes: Mapping[str, int]) -> list[str]:
    """Dimensions by how well they serve along x: age first, then numbers, then names."""

    def rank(dim: str) -> tuple[bool, ...]:
        return sizes[dim] == 1, dim in ("limit_state", "variable"), not is_numeric(dataset[dim]), dim != "age"

    return sorted(sizes, key=rank)


def stated_target(study: Study) -> float | None:
    """The study's own target for beta, if it is one number."""
    found = stated_targets(study)
    return next(iter(found.values())) if len(set(found.values())) == 1 else None


def is_numeric(labels: xr.DataArray) -> bool:
    return labels.dtype.kind in "fiu"


def units_of(array: xr.DataArray) -> str | None:
    units = array.attrs.get("units")
    return None if units in (None, "", "1") else str(units)


def words(name: object) -> str:
    """A name as prose, unless it is a symbol with a subscript, such as k_w."""
    text = "β" if name == "beta" else str(name)
    return text if len(text.partition("_")[0]) == 1 else text.replace("_", " ")


def titled(array: xr.DataArray) -> str:
    """A name with its units, for an axis or a column."""
    name = {"beta": "reliability index β", "pf": "failure probability"}.get(
        str(array.name), words(array.name)
    )
    return f"{name} ({units_of(array)})" if units_of(array) else name


def setting(axis: xr.DataArray, label: Any) -> str:
    return f"{words(axis.name)} {label_text(label)} {units_of(axis) or ''}".rstrip()


def _span(axis: xr.DataArray, labels: np.ndarray) -> str:
    if len(labels) == axis.size:
        return words(axis.name)
    if len(labels) <= 8:
        return f"{words(axis.name)} ({', '.join(map(label_text, labels))})"
    return f"{words(axis.name)} ({len(labels)} values, {label_text(labels[0])} to {label_text(labels[-1])})"
