"""A Dataset as rows: one for each combination of labels, the last dimension running fastest."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.tally import STATUS_NAMES
from sweep.plain import plain

if TYPE_CHECKING:
    import xarray as xr

_BATCH_ROWS = 2**18


def row_count(dataset: xr.Dataset) -> int:
    return math.prod(dataset.sizes.values())


def rows(dataset: xr.Dataset, offset: int = 0, limit: int | None = None) -> list[dict[str, Any]]:
    """One page of JSON-safe rows. Only the part of the cube under it is read."""
    return [
        dict(zip(batch, row, strict=True))
        for batch in batches(dataset, offset, limit)
        for row in zip(*map(plain, batch.values()), strict=True)
    ]


def batches(
    dataset: xr.Dataset, offset: int = 0, limit: int | None = None
) -> Iterator[dict[str, np.ndarray]]:
    """The rows as columns of bounded length, labels first, with flags as their words. Never no batch."""
    columns = {str(name): dataset.variables[name] for name in [*dataset.coords, *dataset.data_vars]}
    words = {
        name: STATUS_NAMES if name == "status" else np.array(variable.attrs["flag_meanings"].split(), object)
        for name, variable in columns.items()
        if name == "status" or "flag_meanings" in variable.attrs
    }
    widest_first = sorted(columns.values(), key=lambda variable: -variable.ndim)
    sizes = {dim: dataset.sizes[dim] for variable in widest_first for dim in variable.dims}
    stop = row_count(dataset) if limit is None else min(offset + limit, row_count(dataset))
    if offset >= stop:
        yield {name: np.empty(0, object if name in words else v.dtype) for name, v in columns.items()}
    for first, key in _boxes(list(sizes.values()), offset, stop):
        box = dict(zip(sizes, key, strict=True))
        shape = {dim: part.stop - part.start for dim, part in box.items()}
        batch = {}
        for name, variable in columns.items():
            values = (
                variable.isel(box, missing_dims="ignore").to_base_variable().compute().set_dims(shape).values
            )
            values = values.ravel()[max(offset - first, 0) : stop - first]
            batch[name] = words[name][values] if name in words else values
        yield batch


def _boxes(shape: list[int], start: int, stop: int) -> Iterator[tuple[int, list[slice]]]:
    """Boxes of consecutive rows that cover rows `start` to `stop`, each with the number of its first row."""
    if start >= stop:
        return
    if not shape:
        yield 0, []
        return
    cut = next(at for at in range(len(shape)) if math.prod(shape[at + 1 :]) <= min(_BATCH_ROWS, stop - start))
    inner = math.prod(shape[cut + 1 :])
    at, end = start // inner, -(-stop // inner)
    while at < end:
        *outer, low = map(int, np.unravel_index(at, shape[: cut + 1]))
        count = min(_BATCH_ROWS // inner, shape[cut] - low, end - at)
        head = [slice(index, index + 1) for index in outer]
        yield at * inner, [*head, slice(low, low + count), *(slice(0, size) for size in shape[cut + 1 :])]
        at += count
