"""The weights of a mean: a formula of the study's parameters, or a list for the labels of an axis."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from sweep.cube import opening
from sweep.cube.select import check_dimension, label_text, positions
from sweep.errors import InputError
from sweep.formula.evaluate import evaluate
from sweep.formula.graph import lift, symbol
from sweep.formula.parser import parse

Weight: TypeAlias = str | Mapping[str, Sequence[float] | Mapping[Any, float]] | None
"""A formula; the text "route=0.7,0.3"; or for some axes a weight for each label, in order or by label."""

_LIST = re.compile(r"\s*(\w+)\s*=([^=]*)")
_KEY = "--weight"


class Weights:
    """`dims` are those of the dataset that the weight varies over."""

    def __init__(self, dataset: xr.Dataset, weight: str | Mapping[str, Any]) -> None:
        if isinstance(weight, str) and (listed := _LIST.fullmatch(weight)):
            weight = {listed[1]: listed[2].split(",")}
        self._dataset = dataset
        self._columns: dict[str, tuple[str, np.ndarray]] = {}  # each symbol's axis, and values along it
        try:
            if isinstance(weight, str):
                self._from_formula(weight)
            elif isinstance(weight, Mapping):
                self._from_lists(weight)
            else:
                raise InputError("give a formula, or a weight for each label of an axis.")
        except InputError as error:
            raise InputError(error.message, key=_KEY) from None
        self.dims = {dim for dim, _ in self._columns.values() if dim in dataset.dims}

    def at(self, dims: Sequence[str], places: Mapping[str, np.ndarray]) -> np.ndarray:
        """An array over `dims`, at these positions of the dataset."""
        values = {
            name: column[places[dim]].reshape([-1 if other == dim else 1 for other in dims])
            if dim in self.dims
            else column[0]
            for name, (dim, column) in self._columns.items()
        }
        found = np.array(evaluate([self._node], values)[0], float, ndmin=len(dims))
        if len(bad := np.argwhere(~(np.isfinite(found) & (found >= 0)))):
            case = ", ".join(
                f"{dim}={label_text(self._dataset[dim].values[places[dim][at]])}"
                for dim, at in zip(dims, bad[0], strict=True)
                if dim in self.dims
            )
            raise InputError(f"the weight is negative or undefined for {case or 'every case'}.", key=_KEY)
        return found

    def _from_formula(self, text: str) -> None:
        study = opening.study_of(self._dataset)
        self._node = parse(text).build({name: p.value for name, p in study.parameters.items()}, {})
        for axis in study.axes:
            if (read := self._node.symbols & axis.columns.keys()) and axis.name in self._dataset.coords:
                rows = places_among(np.atleast_1d(self._dataset[axis.name].values), axis.labels)
                self._columns |= {name: (axis.name, axis.columns[name][rows]) for name in read}
        for name in sorted(self._node.symbols - self._columns.keys()):
            raise InputError(f"a weight must follow from the axes alone, but this one depends on {name}.")

    def _from_lists(self, lists: Mapping[str, Any]) -> None:
        self._node = lift(1)
        for dim, given in lists.items():
            check_dimension(self._dataset, dim, _KEY)
            size = self._dataset.sizes[dim]
            try:
                if hasattr(given, "items"):
                    column = np.full(size, np.nan)
                    for label, value in given.items():
                        column[positions(self._dataset, {dim: [label]})[dim]] = value
                else:
                    column = np.array(given, float)
            except InputError:
                raise
            except (TypeError, ValueError):
                column = np.empty(0)
            if column.shape != (size,):
                raise InputError(f"{dim} has {size:,} labels. Give a number for each, in their order.")
            if not column.any():
                raise InputError(f"every {dim} has the weight 0. Give some a positive one.")
            self._columns[dim] = dim, column
            self._node = self._node * symbol(dim)


def places_among(labels: np.ndarray, study_labels: np.ndarray) -> np.ndarray:
    """Where a dataset's labels lie on the study's axis. Xarray may have cut or shuffled them."""
    if np.array_equal(labels, study_labels):
        return np.arange(len(labels))
    places = {label: at for at, label in enumerate(study_labels.tolist())}
    if not places.keys() >= set(labels.tolist()):
        raise InputError("this dataset has labels that its study lacks. Give the cube as it was written.")
    return np.array([places[label] for label in labels.tolist()])
