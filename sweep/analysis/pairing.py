"""The cases that two cubes have in common, side by side."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
import xarray as xr

from sweep.analysis.query import Cube, Names, answer, listed, open_results
from sweep.analysis.reduction import LEFT_OUT
from sweep.analysis.weights import places_among
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, conditions, label_text, positions
from sweep.errors import InputError

MAX_RESULTS = 2 * 10**7  # a comparison holds about 60 bytes for each
SIDES = ("old", "new")


@dataclass(frozen=True)
class Pair:
    """`betas` lie on the same dimensions, `limit_state` last. `parts` are the cubes cut to those cases."""

    betas: tuple[xr.DataArray, xr.DataArray]
    parts: tuple[xr.Dataset, xr.Dataset]
    unmatched: dict[str, int]  # chosen cases of each cube that the other lacks
    doubtful: bool
    notes: list[str]


def pair(cubes: tuple[Cube, Cube], where: Where, own: tuple[Where, Where], worst_over: Names) -> Pair:
    """`where` selects in both cubes, and `own` in each."""
    datasets = [open_results(cube)[["beta", "status"]] for cube in cubes]
    shared, folded = conditions(where), listed(worst_over)
    for option, dims in (("--where", shared), ("--worst-over", folded)):
        for dim in dims:
            check_dimension(datasets[dim in datasets[1].dims], dim, option)
    old, new = (
        data.isel(positions(data, {**{d: s for d, s in shared.items() if d in data.dims}, **conditions(one)}))
        for data, one in zip(datasets, own, strict=True)
    )
    old, new = (
        data if "limit_state" in data.dims else data.expand_dims("limit_state") for data in (old, new)
    )
    chosen, notes = [_cases(old), _cases(new)], []
    for dim in [str(dim) for dim in old.dims if dim in new.dims]:
        here, there = _common(old[dim], new[dim])
        if len(here):
            old, new = old.isel({dim: here}), new.isel({dim: there})
            notes += _unlike(old, new, dim)
        elif old.sizes[dim] == new.sizes[dim] == 1:  # this is the difference between the two
            first, second = (label_text(data[dim].values[0]) for data in (old, new))
            notes.append(f"{dim} is {first} in the old cube and {second} in the new.")
            if dim != "limit_state":
                old, new = old.isel({dim: 0}), new.isel({dim: 0})
        else:
            raise InputError(f"the cubes have no {dim} in common. Select one label of it in each.")
    extra = [
        [str(dim) for dim, size in one.sizes.items() if size > 1 and dim not in (*other.dims, *folded)]
        for one, other in ((old, new), (new, old))
    ]
    if all(extra):
        raise InputError(
            f"only the old cube has {extra[0][0]}, and only the new one {extra[1][0]}, so their cases cannot "
            "be paired. Select one label of either."
        )
    for side, dims in zip(SIDES, extra, strict=True):
        notes += [f"Only the {side} cube has {dim}: each of its labels meets the same case." for dim in dims]
    unmatched = {side: n - _cases(data) for side, n, data in zip(SIDES, chosen, (old, new), strict=True)}
    notes += [f"{n:,} cases of the {side} cube are not in the other." for side, n in unmatched.items() if n]
    if math.prod(size for dim, size in {**old.sizes, **new.sizes}.items() if dim not in folded) > MAX_RESULTS:
        raise InputError(f"a comparison takes up to {MAX_RESULTS:,} results. Select fewer cases.")

    found = [answer(data, var="beta", min=[dim for dim in folded if dim in data.dims]) for data in (old, new)]
    for side, result in zip(SIDES, found, strict=True):
        notes += [f"The {side} cube: {note}" for note in result.attrs["notes"]]
    # The lowest of only some of a ship's results is not its lowest.
    first_beta, second_beta = (
        (r["beta"].where(r[LEFT_OUT] == 0) if LEFT_OUT in r else r["beta"]).reset_coords(drop=True)
        for r in found
    )
    first_beta = first_beta.assign_coords(
        {d: second_beta[d] for d in first_beta.dims if d in second_beta.dims}
    )
    betas = [
        beta.transpose(..., "limit_state")
        if "limit_state" in beta.dims
        else beta.expand_dims(limit_state=["lowest"], axis=-1)
        for beta in xr.broadcast(first_beta, second_beta)
    ]
    doubtful = any(result.attrs["doubtful"] for result in found)
    return Pair((betas[0], betas[1]), (old, new), unmatched, doubtful, notes)


def _cases(dataset: xr.Dataset) -> int:
    return math.prod(size for dim, size in dataset.sizes.items() if dim != "limit_state")


def _common(old: xr.DataArray, new: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Positions of the labels in both. Numbers count as they print, so that 0.1 * 3 meets 0.3."""
    units = old.attrs.get("units"), new.attrs.get("units")
    if all(units) and units[0] != units[1]:
        raise InputError(
            f"{old.name} is in {units[0]} in one cube and in {units[1]} in the other. Use one unit."
        )
    there = {label_text(label): at for at, label in enumerate(new.values.tolist())}
    texts = enumerate(map(label_text, old.values.tolist()))
    places = np.array([(at, there[text]) for at, text in texts if text in there], np.intp).reshape(-1, 2)
    return places[:, 0], places[:, 1]


def _unlike(old: xr.Dataset, new: xr.Dataset, dim: str) -> list[str]:
    """Labels can agree while what they stand for does not, as with two lists of ships or two samples."""
    columns = []
    for data in (old, new):
        axis = next((axis for axis in opening.study_of(data).axes if axis.name == dim), None)
        if axis is None or axis.kind == "numeric":
            return []
        rows = places_among(data[dim].values, axis.labels)
        columns.append({name: values[rows] for name, values in axis.columns.items() if name.isidentifier()})
    names = [
        name
        for name, values in columns[0].items()
        if name in columns[1] and not np.allclose(values, columns[1][name], 1e-9, 0, equal_nan=True)
    ]
    return [f"The same labels of {dim} give other values of {', '.join(names)} in the two cubes."] * bool(
        names
    )
