"""Select, reduce and rank a cube's results, reading a tile at a time."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Mapping, Sequence
from numbers import Integral
from typing import TypeAlias

import numpy as np
import xarray as xr

from sweep.analysis.reduction import LEFT_OUT, Reader
from sweep.analysis.tally import invalid_reasons
from sweep.analysis.target import LIKE_A_PROBABILITY
from sweep.analysis.weights import Weight, Weights
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, conditions, positions
from sweep.errors import InputError, suggest

Cube: TypeAlias = str | os.PathLike[str] | xr.Dataset
Names: TypeAlias = str | Sequence[str] | None


def query(
    cube: Cube,
    var: Names = None,
    *,
    where: Where = None,
    min: Names = None,
    max: Names = None,
    mean: Names = None,
    weight: Weight = None,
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
        weight: Of each case in that mean: a formula of the study's parameters, or for some axes a weight
            for each label, as in {"route": [0.7, 0.3]}.
        below: Then keep the rows whose beta is below this, along one dimension `row`.
        worst: Then keep this many rows of lowest beta, along `row`.

    Returns:
        A Dataset in memory. Without `mean`, `governing_AXIS` gives the label at which each axis of `min` or
        `max` has its value. Cases that are not `ok` raise a warning; `attrs` holds the count of each
        status, and the warning's sentences as `notes`.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> by_length = sweep.query(cube, "beta", min="block_coefficient")
    """
    result = answer(
        cube, var=var, where=where, min=min, max=max, mean=mean, weight=weight, below=below, worst=worst
    )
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
    weight: Weight = None,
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
    weights = None if weight is None else _weights(dataset, weight, stages)
    reader = Reader(dataset, chosen, _variables(dataset, var, bool(stages)), stages, ranked, weights)
    result = reader.lowest(below, worst) if ranked else reader.grid()
    result = reader.with_governing(result)

    # As in xarray, one label leaves a scalar coordinate, and a list or a range leaves a dimension.
    for dim, selection in conditions(where).items():
        if result.sizes.get(dim) == 1 and np.ndim(selection) == 0 and not isinstance(selection, slice):
            result = result.isel({dim: 0})
    if LEFT_OUT in result and not result[LEFT_OUT].values.any():
        result = result.drop_vars(LEFT_OUT)
    fate = "left out" if stages or ranked else "shown without a number"
    notes = reader.tally.notes(
        fate + (f", though they too may be below {below:g}" if below is not None else "")
    )
    notes += invalid_reasons(dataset, where) if reader.tally.counts["invalid_input"] else []
    if below is not None and 0 < below <= LIKE_A_PROBABILITY:
        notes.append(f"{below:g} is taken as a beta, not as a probability.")
    result.attrs = {**reader.tally.counts, "notes": notes}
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


def _weights(dataset: xr.Dataset, weight: Weight, stages: Mapping[str, list[str]]) -> Weights:
    weights = Weights(dataset, weight or "")
    if weights.dims.isdisjoint(stages.get("mean", ())):
        over = f"It varies over {', '.join(sorted(weights.dims))}." if weights.dims else "It is constant."
        raise InputError(f"the weight must vary over an axis of the mean. {over}", key="--weight")
    for dim in sorted(weights.dims & {*stages.get("min", ()), *stages.get("max", ())}):
        raise InputError(f"the weight varies over {dim}, which is reduced before the mean.", key="--weight")
    return weights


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
        usual = ["beta"] if reduced else ["beta", "pf", "pf_cov", "status", *_flagged(dataset)]
        return [name for name in [solved_parameter(dataset), *usual] if name is not None and name in dataset]
    for name in names:
        check_variable(dataset, name)
        if reduced and name in ("status", *_flagged(dataset)):
            raise InputError(f"a {name} has no min, max or mean. Choose a number, such as beta.", key="--var")
    return names


def _flagged(dataset: xr.Dataset) -> list[str]:
    """The arrays other than the status whose numbers stand for words, such as the method."""
    return [str(n) for n, a in dataset.data_vars.items() if "flag_meanings" in a.attrs and n != "status"]
