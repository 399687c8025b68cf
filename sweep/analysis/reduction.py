"""One pass over a cube for a query: reduce and rank a tile at a time."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
import xarray as xr

from sweep.analysis.tally import Tally
from sweep.analysis.weights import Weights
from sweep.cube.select import indexer
from sweep.cube.tiles import TILE_VALUES, Tile, Tiles
from sweep.errors import InputError

Arrays: TypeAlias = dict[str, np.ndarray]

MAX_VALUES = 10**8  # in a reduced or filtered result, which is held in memory
LEFT_OUT = "left_out"
_PLACE = "governing place"  # a flat position on the axes of min and max
_NOWHERE = np.iinfo(np.int64).max


class Reader:
    """One pass over the chosen cases."""

    def __init__(
        self,
        dataset: xr.Dataset,
        chosen: Mapping[str, np.ndarray],
        names: list[str],
        stages: Mapping[str, list[str]],
        ranked: bool,
        weights: Weights | None,
    ) -> None:
        self.weights = weights
        self.dataset, self.stages, self.tally = dataset, list(stages.items()), Tally()
        # The highest pf is the lowest beta, so a reduced pf must not be ranked by beta reduced the same way.
        self.beta_from_pf = ranked and bool(stages) and "pf" in names and "beta" not in names
        self.stored = list(dict.fromkeys([*names, "beta"])) if ranked and not self.beta_from_pf else names
        self.tiles = Tiles(dataset, chosen, [*self.stored, "status"])
        self.status = Tiles(dataset, chosen, ["status"])

        self.dims = {name: dataset[name].dims for name in self.stored}
        held = {dim for dims in self.dims.values() for dim in dims}
        for how, dims in self.stages:
            for dim in set(dims) - held:
                raise InputError(f"{', '.join(names)} does not vary over {dim}.", key=f"--{how}")
        self.reduced = {dim for _, dims in self.stages for dim in dims}
        self.kept = [dim for dim in self.tiles.dims if dim not in self.reduced]
        if self.beta_from_pf:
            self.dims["beta"] = self.dims["pf"]
        self.widest = sorted(self.stored, key=lambda name: -dataset[name].ndim)[0]
        if stages:
            self.dims[LEFT_OUT] = self.dims[self.widest]
        # The first variable that runs over them all says which labels govern. In a mean, none does.
        self.picked = [] if "mean" in stages else [dim for dim in self.tiles.dims if dim in self.reduced]
        self.lead = next((n for n in self.stored if self.picked and self.reduced <= {*self.dims[n]}), None)
        if self.lead:
            self.dims[_PLACE] = self.dims[self.lead]
        self.dims = {name: tuple(dim for dim in self.kept if dim in dims) for name, dims in self.dims.items()}

    def grid(self) -> xr.Dataset:
        """The result with its axes. A large plain selection stays in the store until it is used."""
        shapes = {name: [self.tiles.sizes[str(dim)] for dim in dims] for name, dims in self.dims.items()}
        size = sum(map(math.prod, shapes.values()))
        coords = {dim: self._labels(dim) for dim in self.kept if any(dim in d for d in self.dims.values())}
        if not self.stages and size > TILE_VALUES:
            for _, arrays in self.status:
                self.tally.add(arrays["status"])
            key = {dim: indexer(at) for dim, at in self.tiles.positions.items()}
            unread = {name: self.tiles.variables[name].isel(key, missing_dims="ignore") for name in self.dims}
            return xr.Dataset(unread, coords)
        _check_size(size)
        whole: Arrays = {}
        for tile, arrays in self._pieces():
            for name, values in arrays.items():
                if name not in whole:
                    whole[name] = np.empty(shapes[name], values.dtype)
                whole[name][tuple(tile[str(dim)] for dim in self.dims[name])] = values
        return xr.Dataset({name: (self.dims[name], whole[name], self._attrs(name)) for name in whole}, coords)

    def lowest(self, below: float | None, worst: int | None) -> xr.Dataset:
        """The rows under a bound in the cube's order, or the lowest few in rising order."""
        dims = [str(dim) for dim in self.dims["beta"]]
        shape = [1, *(self.tiles.sizes[dim] for dim in dims)]
        places: list[np.ndarray] = []
        parts: list[Arrays] = []
        size = 0
        for tile, arrays in self._pieces():
            beta = arrays["beta"]
            flat = beta.ravel()
            wanted = np.flatnonzero(~np.isnan(flat) if below is None else flat < below)
            if worst is not None and len(wanted) > worst:
                wanted = wanted[flat[wanted] <= np.partition(flat[wanted], worst - 1)[worst - 1]]
            within = np.unravel_index(wanted, (1, *beta.shape))
            starts = [0, *(tile[dim].start for dim in dims)]
            places.append(np.ravel_multi_index([a + b for a, b in zip(within, starts, strict=True)], shape))
            at = dict(zip(dims, within[1:], strict=True))
            parts.append(
                {
                    name: values[None][(within[0], *(at[str(dim)] for dim in self.dims[name] if dim in at))]
                    for name, values in arrays.items()
                }
            )
            size += len(wanted) * (len(arrays) + len(dims))
            if worst is not None:
                place, part = _joined(places, parts, worst)
                places, parts, size = [place], [part], len(place) * (len(arrays) + len(dims))
            _check_size(size)
        place, part = _joined(places, parts, worst)

        row = "row"
        while row in self.dataset.variables:
            row += "_"
        at = dict(zip(dims, np.unravel_index(place, shape)[1:], strict=True))
        coords = {dim: self._labels(dim) for dim in self.kept}
        coords.update({dim: xr.Variable(row, coords[dim].values[at[dim]], coords[dim].attrs) for dim in dims})
        return xr.Dataset(
            {
                name: ((row, *(dim for dim in self.dims[name] if dim not in at)), values, self._attrs(name))
                for name, values in part.items()
            },
            coords,
        )

    def with_governing(self, result: xr.Dataset) -> xr.Dataset:
        """The places that govern, as a variable of labels for each axis."""
        if not self.lead:
            return result
        place = result.variables[_PLACE]
        known = place.values != _NOWHERE
        places = np.unravel_index(
            np.where(known, place.values, 0), [self.tiles.sizes[d] for d in self.picked]
        )
        result = result.drop_vars(_PLACE)
        for dim, at in zip(self.picked, places, strict=True):
            axis, name = self._labels(dim), f"governing_{dim}"
            while name in self.dataset.variables:
                name += "_"
            numeric = axis.dtype.kind in "fiu"
            labels = np.asarray(
                axis.values.astype(float if numeric else object)[at], float if numeric else object
            )
            nothing = np.array(np.nan if numeric else None)
            attrs = {**axis.attrs, "long_name": f"the {dim} that governs {self.lead}", "label_of": dim}
            result[name] = place.dims, np.where(known, labels, nothing), attrs
        return result

    def _pieces(self) -> Iterator[tuple[Tile, Arrays]]:
        """The result, tile by tile, with each variable on its own dimensions."""
        for tile in self.tiles.over(self.kept):
            arrays = self._reduce(tile, len(self.stages))
            if self.beta_from_pf:
                from scipy.special import ndtri

                arrays["beta"] = -ndtri(arrays["pf"])
            own = {
                name: tuple(slice(None) if dim in dims else 0 for dim in self.tiles.dims)
                for name, dims in self.dims.items()
            }
            yield tile, {name: np.asarray(arrays[name][key]) for name, key in own.items()}

    def _reduce(self, tile: Tile, depth: int) -> Arrays:
        """The first `depth` reductions. Each finishes before the next sees it, so none is held whole."""
        if depth == 0:
            arrays = self.tiles.read(tile)
            self.tally.add(arrays["status"])
            if self.stages:
                del arrays["status"]
                arrays[LEFT_OUT] = np.isnan(arrays[self.widest])
            return arrays
        how, dims = self.stages[depth - 1]
        axes = tuple(self.tiles.dims.index(dim) for dim in dims)
        totals: Arrays = {}
        counts: Arrays = {}
        with np.errstate(invalid="ignore"):
            for part in self.tiles.over(dims):
                arrays = self._reduce({**tile, **part}, depth - 1)
                place, earlier = arrays.pop(_PLACE, 0), totals.get(self.lead or "")
                weight = self._weight({**tile, **part}) if how == "mean" else None
                for name, values in arrays.items():
                    fold = np.add if name == LEFT_OUT else _FOLDS[how]
                    if how == "mean" and name != LEFT_OUT:
                        share = ~np.isnan(values) if weight is None else ~np.isnan(values) * weight
                        counts[name] = counts.get(name, 0) + share.sum(axes, keepdims=True)
                        values = np.where(share > 0, values if weight is None else values * weight, 0)
                    values = fold.reduce(values, axes, keepdims=True)
                    totals[name] = fold(totals[name], values) if name in totals else values
                if self.lead:  # of equal values, the first governs
                    best = totals[self.lead]
                    place = np.where(arrays[self.lead] == best, place + self._place(part), _NOWHERE)
                    kept = (
                        _NOWHERE if earlier is None else np.where(earlier == best, totals[_PLACE], _NOWHERE)
                    )
                    totals[_PLACE] = np.minimum(place.min(axes, keepdims=True), kept)
            return {name: total / counts[name] if name in counts else total for name, total in totals.items()}

    def _weight(self, tile: Tile) -> np.ndarray | None:
        if self.weights is None:
            return None
        return self.weights.at(
            self.tiles.dims, {d: self.tiles.positions[d][tile[d]] for d in self.weights.dims}
        )

    def _place(self, part: Tile) -> np.ndarray:
        """What the positions in this part add to a flat place."""
        place = np.zeros((), np.int64)
        for dim, cut in part.items():
            stride = math.prod(self.tiles.sizes[later] for later in self.picked[self.picked.index(dim) + 1 :])
            along = [-1 if other == dim else 1 for other in self.tiles.dims]
            place = place + stride * np.arange(cut.start, cut.stop).reshape(along)
        return place

    def _labels(self, dim: str) -> xr.Variable:
        labels = self.dataset[dim]
        return xr.Variable(dim, labels.values[self.tiles.positions[dim]], labels.attrs)

    def _attrs(self, name: str) -> dict[str, object]:
        if name == LEFT_OUT:
            return {"long_name": "results without an answer, left out of this row"}
        return {} if name == _PLACE else dict(self.dataset[name].attrs)


_FOLDS: dict[str, np.ufunc] = {"min": np.fmin, "max": np.fmax, "mean": np.add}


def _joined(places: list[np.ndarray], parts: list[Arrays], worst: int | None) -> tuple[np.ndarray, Arrays]:
    place = np.concatenate(places)
    arrays = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    order = np.argsort(place, kind="stable") if worst is None else np.lexsort((place, arrays["beta"]))[:worst]
    return place[order], {name: values[order] for name, values in arrays.items()}


def _check_size(values: int) -> None:
    if values > MAX_VALUES:
        raise InputError(
            f"the result would hold more than {MAX_VALUES:,} numbers. "
            "Select fewer cases, or reduce more axes."
        )
