"""A cube as a lazy xarray Dataset that gives out only what receipts vouch for."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from xarray.backends import BackendArray, BackendEntrypoint
from xarray.core import indexing

from sweep.cube.blocks import Cube
from sweep.cube.store import Location
from sweep.errors import InputError
from sweep.study.own_functions import Functions, supply

if TYPE_CHECKING:
    from sweep.study.model import Study


def open(cube: Location | xr.Dataset, *, functions: Functions | None = None) -> xr.Dataset:
    """Open a cube. Values are read when used, and only the chunks needed.

    Args:
        cube: A folder or an s3:// URL.
        functions: The Python functions that the study was loaded with. Only work that solves cases again
            needs them, such as `calibrate` and `crosscheck`.

    Returns:
        A lazy Dataset. A block that has no receipt shows as pending, with NaN for its numbers. Reading a
        damaged or missing chunk raises RunError.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> lowest = float(sweep.open("abs-rule.zarr").beta.min())
    """
    if not isinstance(cube, xr.Dataset):
        cube = xr.open_dataset(Cube.open(cube), engine=_Backend)  # type: ignore[arg-type]
    if functions:
        supply(json.loads(cube.attrs.get("study", "{}")), functions)
    return cube


def study_of(dataset: xr.Dataset) -> Study:
    """The study that a cube was made from."""
    from sweep.study.stored import stored_study

    if "study" not in dataset.attrs:
        raise InputError("This dataset has lost its study. Give the cube, or what sweep.open returned.")
    return stored_study(dataset.attrs["study"])


class _Output(BackendArray):
    def __init__(self, cube: Cube, name: str) -> None:
        self.cube, self.name = cube, name
        self.shape = (*cube.layout.shape, *cube.layout.inner_shape(name))
        self.dtype = np.dtype(cube.layout.outputs[name].dtype)

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        return indexing.explicit_indexing_adapter(key, self.shape, indexing.IndexingSupport.OUTER, self._read)

    def _read(self, key: tuple[Any, ...]) -> np.ndarray:
        picked = [np.arange(size)[at] for at, size in zip(key, self.shape, strict=True)]
        values = self.cube.read(self.name, [np.atleast_1d(at) for at in picked])
        return values.reshape([len(at) for at in picked if np.ndim(at)])


class _Backend(BackendEntrypoint):
    open_dataset_parameters = ("filename_or_obj", "drop_variables")

    def open_dataset(self, filename_or_obj: Any, *, drop_variables: Any = None) -> xr.Dataset:
        cube: Cube = filename_or_obj
        layout = cube.layout
        coords = {
            dim: xr.Variable(dim, labels, dict(layout.labels[dim].attrs))
            for dim, labels in zip(layout.labels, cube.each(cube.labels, layout.labels), strict=True)
        }
        variables = {}
        for name, array in layout.outputs.items():
            dims = (*layout.axes, *array.dims)
            encoding = {"preferred_chunks": dict(zip(dims, layout.chunk_shape(name), strict=True))}
            lazy = indexing.LazilyIndexedArray(_Output(cube, name))
            variables[name] = xr.Variable(dims, lazy, dict(array.attrs), encoding)
        dataset = xr.Dataset(variables, coords, cube.header.attributes())
        dataset.encoding["source"] = cube.store.name
        return dataset
