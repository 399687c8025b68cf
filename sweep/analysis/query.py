"""Select, reduce and rank a cube's results, reading a tile at a time."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np
import xarray as xr

from sweep.analysis.tally import Tally
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, conditions, indexer, positions
from sweep.cube.tiles import TILE_VALUES, Tile, Tiles
from sweep.errors import InputError, suggest

Cube: TypeAlias = str | os.PathLike[str] | xr.Dataset
Names: TypeAlias = str | Sequence[str] | None
Arrays: TypeAlias = dict[str, np.ndarray]

MAX_VALUES = 10**8  # in a reduced or filtered result, which is held in memory
LEFT_OUT = "left_out"


def query(
    cube: Cube,
    var: Names = None,
    *,
    where: Where = None,
    min: Names = None,
    max: Names = None,
    mean: Names = None,
    below: float | None = None,
    worst: int | None = None,
) -> xr.Dataset:
    """Select, reduce and rank part of a cube, as `sweep query` does.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        var: The results to give.
        where: Maps an axis to a label, a list of labels, or a slice with both ends included.
        min: Axes to reduce to their lowest value, first.
        max: Axes to reduce to their highest value, next.
        mean: Axes to average over, last.
        below: Then keep the rows whose beta is below this, along one dimension `row`.
        worst: Then keep this many rows of lowest beta, along `row`.

    Returns:
        A Dataset in memory. Cases that are not `ok` raise a warning; `attrs` holds the count of each
        status, and the warning's sentences as `notes`.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> by_length = sweep.query(cube, "beta", min="block_coefficient")
    """
    result = answer(cube, var=var, where=where, min=min, max=max, mean=mean, below=below, worst=worst)
    if result.attrs["notes"]:
        warnings.warn(" ".join(result.attrs["notes"]), stacklevel=2)
    return result


def answer(
    cube: Cube,
    *,
    var: Names = None,
    where: Where = None,
    min: Names = None,
    max: Names = None,
    mean: Names = None,
    below: float | None = None,
    worst: int | None = None,
) -> xr.Dataset:
    """`query` without the warning, for fronts that show `attrs["notes"]` themselves."""
    if below is not None and math.isnan(below):
        raise InputError("give a reliability index, such as 3.", key="--below")
    if worst is not None and not (isinstance(worst, Integral) and worst > 0):
        raise InputError("give a whole number of rows, 1 or more.", key="--worst")
    dataset = open_results(cube)
    chosen = positions(dataset, where)
    stages = _stages(dataset, {"min": min, "max": max, "mean": mean})
    ranked = below is not None or worst is not None
    reader = _Reader(dataset, chosen, _variables(dataset, var, bool(stages)), stages, ranked)
    result = reader.lowest(below, worst) if ranked else reader.grid()

    # As in xarray, one label leaves a scalar coordinate, and a list or a range leaves a dimension.
    for dim, selection in conditions(where).items():
        if result.sizes.get(dim) == 1 and np.ndim(selection) == 0 and not isinstance(selection, slice):
            result = result.isel({dim: 0})
    if LEFT_OUT in result and not result[LEFT_OUT].values.any():
        result = result.drop_vars(LEFT_OUT)
    fate = "left out" if stages or ranked else "shown without a number"
    result.attrs = {**reader.tally.counts, "notes": reader.tally.notes(fate)}
    return result


def open_results(cube: Cube) -> xr.Dataset:
    """A cube, or a part that xarray has cut from one."""
    dataset = opening.open(cube)
    if "beta" not in dataset or "status" not in dataset:
        raise InputError("this dataset lacks beta or status. Give the cube, and select with `where`.")
    return dataset


def listed(names: Names) -> list[str]:
    """Names given singly, in a list or with commas."""
    texts = [names] if isinstance(names, str) else names or ()
    return list(dict.fromkeys(name.strip() for text in texts for name in text.split(",")))


def _stages(dataset: xr.Dataset, asked: Mapping[str, Names]) -> dict[str, list[str]]:
    stages: dict[str, list[str]] = {}
    for how, names in asked.items():
        for dim in listed(names):
            check_dimension(dataset, dim, f"--{how}")
            if any(dim in dims for dims in stages.values()):
                raise InputError(f"{dim} is reduced twice. Choose one of min, max and mean.", key=f"--{how}")
            stages.setdefault(how, []).append(dim)
    return stages


def check_variable(dataset: xr.Dataset, name: str) -> None:
    if name not in dataset.data_vars:
        raise InputError(
            f"the cube does not hold {name!r}.{suggest(name, map(str, dataset.data_vars))} "
            "The study's analysis.keep lists what is stored.",
            key="--var",
        )


def solved_parameter(dataset: xr.Dataset) -> str | None:
    """The parameter that an inverse study found, which is its real result."""
    return opening.study_of(dataset).analysis.solve_for if "partial_factor" in dataset else None


def _variables(dataset: xr.Dataset, var: Names, reduced: bool) -> list[str]:
    names = listed(var)
    if not names:
        usual = ["beta"] if reduced else ["beta", "pf", "pf_cov", "status"]
        return [name for name in [solved_parameter(dataset), *usual] if name is not None and name in dataset]
    for name in names:
        check_variable(dataset, name)
    if reduced and "status" in names:
        raise InputError("a status has no min, max or mean. `sweep status` counts them.", key="--var")
    return names


class _Reader:
    """One pass over the chosen cases."""

    def __init__(
        self,
        dataset: xr.Dataset,
        chosen: Mapping[str, np.ndarray],
        names: list[str],
        stages: Mapping[str, list[str]],
        ranked: bool,
    ) -> None:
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
                for name, values in self._reduce({**tile, **part}, depth - 1).items():
                    fold = np.add if name == LEFT_OUT else _FOLDS[how]
                    if how == "mean" and name != LEFT_OUT:
                        known = ~np.isnan(values)
                        counts[name] = counts.get(name, 0) + known.sum(axes, keepdims=True)
                        values = np.where(known, values, 0)
                    values = fold.reduce(values, axes, keepdims=True)
                    totals[name] = fold(totals[name], values) if name in totals else values
            return {name: total / counts[name] if name in counts else total for name, total in totals.items()}

    def _labels(self, dim: str) -> xr.Variable:
        labels = self.dataset[dim]
        return xr.Variable(dim, labels.values[self.tiles.positions[dim]], labels.attrs)

    def _attrs(self, name: str) -> dict[str, object]:
        if name == LEFT_OUT:
            return {"long_name": "results without an answer, left out of this row"}
        return dict(self.dataset[name].attrs)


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
            "Narrow it with --where or --worst, or reduce more axes."
        )
