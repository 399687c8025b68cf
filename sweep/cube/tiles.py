"""Read part of a cube a tile at a time, so that the cube may be larger than memory."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from sweep.cube.select import indexer

if TYPE_CHECKING:
    import xarray as xr

Tile: TypeAlias = Mapping[str, slice]
"""A range on each of some dimensions, counted within the selection."""

TILE_VALUES = 2**20
_WHOLE = ("limit_state", "variable")


class Tiles:
    """The chosen positions of some variables, cut along the edges of the cube's chunks."""

    def __init__(
        self,
        dataset: xr.Dataset,
        chosen: Mapping[str, np.ndarray],
        names: Sequence[str],
        share: int = 1,
    ) -> None:
        """Every tile spans `limit_state` and `variable`. `share` is how many tiles are held at once."""
        self.variables = {name: dataset.variables[name] for name in names}
        widest_first = sorted(self.variables.values(), key=lambda variable: -variable.ndim)
        self.dims = tuple(dict.fromkeys(str(dim) for variable in widest_first for dim in variable.dims))
        self.positions = {dim: chosen.get(dim, np.arange(dataset.sizes[dim])) for dim in self.dims}
        self.sizes = {dim: len(at) for dim, at in self.positions.items()}
        self._edges = self._cut(widest_first[0].encoding.get("preferred_chunks", {}), TILE_VALUES // share)

    def _cut(self, chunks: Mapping[str, int], limit: int) -> dict[str, np.ndarray]:
        edges = {}
        for dim, at in self.positions.items():
            chunk = at * 0 if dim in _WHOLE else at // chunks.get(dim, 1)
            edges[dim] = np.r_[0, np.flatnonzero(np.diff(chunk)) + 1, len(at)]
        for dim in reversed(self.dims):  # join neighbouring chunks until a tile is worth a read
            size = math.prod(int(np.diff(cuts).max()) for cuts in edges.values())
            edges[dim] = np.r_[edges[dim][: -1 : max(limit // size, 1)], edges[dim][-1]]
        return edges

    def is_cut(self, dim: str) -> bool:
        return len(self._edges[dim]) > 2

    def over(self, dims: Sequence[str]) -> Iterator[Tile]:
        """Every combination of ranges on these dimensions."""
        ranges = [[slice(*ends) for ends in itertools.pairwise(self._edges[dim].tolist())] for dim in dims]
        return (dict(zip(dims, combination, strict=True)) for combination in itertools.product(*ranges))

    def read(self, tile: Tile) -> dict[str, np.ndarray]:
        """Each variable on all of `dims`, with length 1 on those that it lacks."""
        key = {dim: indexer(self.positions[dim][tile[dim]]) for dim in self.dims}
        arrays = {}
        for name, variable in self.variables.items():
            values = variable.isel(key, missing_dims="ignore").values
            order = [variable.dims.index(dim) for dim in self.dims if dim in variable.dims]
            lacking = [at for at, dim in enumerate(self.dims) if dim not in variable.dims]
            arrays[name] = np.expand_dims(values.transpose(order), lacking)
        return arrays

    def __iter__(self) -> Iterator[tuple[Tile, dict[str, np.ndarray]]]:
        return ((tile, self.read(tile)) for tile in self.over(self.dims))
