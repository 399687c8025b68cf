"""What drives a result across a fleet: shares of its variance, swings and importance factors."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from sweep.analysis.query import Cube, check_variable, open_results
from sweep.analysis.sensitivity.grid_shares import grid_shares
from sweep.analysis.sensitivity.response import Response, Survey, importance, survey, tally
from sweep.analysis.sensitivity.sobol import sobol_shares
from sweep.analysis.tally import DOUBTFUL
from sweep.cube import opening
from sweep.cube.select import Where, conditions, positions, without_systems
from sweep.errors import InputError, RunError
from sweep.plain import Record, Rows

if TYPE_CHECKING:
    from sweep.study.model import Axis, Study

_PAIRS = 10


@dataclass(frozen=True)
class Sensitivity(Record):
    """An input is an axis of the grid or a parameter of a sampled axis. A constant has NaN for each share."""

    var: str
    cases: int
    mean: float
    variance: float
    first_order: dict[str, float]
    total: dict[str, float]
    # 95% intervals of "first_order" and "total", for sampled parameters.
    intervals: dict[str, dict[str, tuple[float, float]]] = field(default_factory=dict)
    pairs: list[dict[str, Any]] = field(default_factory=list)  # between, share; the strongest first
    swing: dict[str, dict[str, Any]] = field(default_factory=dict)  # size, low, high, low_at, high_at
    importance: dict[str, dict[str, float]] = field(default_factory=dict)  # mean, min, max of alpha squared
    left_out: dict[str, int] = field(default_factory=dict)  # infinite, missing
    notes: list[str] = field(default_factory=list)

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        inputs = sorted(self.total, key=lambda name: -self.total[name])
        shares = [{"input": n, "first_order": self.first_order[n], "total": self.total[n]} for n in inputs]
        yield f"shares of the variance of {self.var}, over {self.cases:,} cases", shares
        yield "pairs", self.pairs
        yield "importance factors", [{"variable": name, **found} for name, found in self.importance.items()]


def sensitivity(cube: Cube, var: str | None = None, *, where: Where = None) -> Sensitivity:
    """Share the variance of a result among the inputs, reading the cube a tile at a time.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        var: The result: by default beta, or the parameter that an inverse study solved for.
        where: The cases to take, as in `query`.

    Returns:
        Each input's `first_order` and `total` share, and its `swing`. Cases that are left out or doubtful
        raise a warning.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> shares = sweep.sensitivity(cube).first_order
    """
    result = shares(cube, var=var, where=where)
    if any(result.left_out.values()) or any(DOUBTFUL in note for note in result.notes):
        warnings.warn(" ".join(result.notes), stacklevel=2)
    return result


def shares(cube: Cube, *, var: str | None = None, where: Where = None) -> Sensitivity:
    """`sensitivity` without the warning, for fronts that show the notes themselves."""
    dataset = open_results(cube)
    study = opening.study_of(dataset)
    var = var or study.analysis.solve_for or "beta"
    check_variable(dataset, var)
    if var == "status" or "flag_meanings" in dataset[var].attrs:
        raise InputError(f"a {var} has no variance. Choose a number, such as beta.", key="--var")
    own = where
    if "limit_state" in dataset[var].dims:
        own = without_systems(dataset, study, [axis.name for axis in study.axes], where)
    chosen = positions(dataset, own)
    response = Response(dataset, chosen, var)
    varied = [dim for dim in response.axes if response.tiles.sizes[dim] > 1]
    sampled = _sampled_axes(study, response, varied)
    # An axis of one label has the share 0, unless `where` made it so.
    inputs = [dim for dim in response.axes if dim in varied or dim not in chosen]
    grid = [dim for dim in inputs if dim not in {axis.name for axis in sampled}]

    seen = survey(response)
    statuses = tally(dataset, chosen).notes("left out")
    if not seen.finite:
        raise RunError(" ".join([f"No case has a finite {var}: {seen.infinite:,} are infinite.", *statuses]))
    notes = [*_notes(response, seen), *statuses]
    if chosen.keys() != conditions(where).keys():
        notes.append("Systems across axes are left out. Each can be selected on its own.")
    # Only a sampled axis's A and B are independent draws; the rest repeat A.
    drawn = {axis.name: np.arange(2 * (axis.base_count or 0)) for axis in sampled}
    factors = importance(dataset, {**chosen, **drawn})
    if not factors:
        notes.append(
            "No importance factors: they need a design point, and alpha in the study's analysis.keep."
        )
    common: dict[str, Any] = {
        "var": var,
        "cases": seen.finite,
        "importance": factors,
        "left_out": {"infinite": seen.infinite, "missing": seen.missing},
        "notes": notes,
    }
    if _is_constant(var, seen):
        notes.insert(0, f"There is no variance to share: {var} is {seen.mean:.6g} in every case.")
        none = dict.fromkeys([*grid, *(name for axis in sampled for name in axis.columns)], math.nan)
        return Sensitivity(mean=seen.mean, variance=0.0, first_order=none, total=dict(none), **common)

    scale = seen.high - seen.low
    response = Response(dataset, chosen, var, seen.mean, scale)
    exact = grid_shares(response.on(drawn), grid)
    first, total, pairs = dict(exact.first_order), dict(exact.total), dict(exact.pairs)
    curves = {dim: (dataset[dim].values[response.tiles.positions[dim]], exact.means[dim]) for dim in grid}
    intervals: dict[str, dict[str, tuple[float, float]]] = {}
    for axis in sampled:
        estimated = sobol_shares(
            response.on({dim: at for dim, at in drawn.items() if dim != axis.name}), axis
        )
        first |= estimated.first_order
        total |= estimated.total
        pairs |= estimated.pairs
        curves |= estimated.means
        for kind, ends in estimated.intervals.items():
            intervals.setdefault(kind, {}).update(ends)
    strongest = sorted((pair for pair in pairs if pairs[pair] > 1e-9), key=lambda pair: -pairs[pair])
    return Sensitivity(
        mean=seen.mean + scale * exact.mean,
        variance=scale * scale * exact.variance,
        first_order=first,
        total=total,
        intervals=intervals,
        pairs=[{"between": pair, "share": pairs[pair]} for pair in strongest[:_PAIRS]],
        swing={name: _swing(labels, seen.mean + scale * means) for name, (labels, means) in curves.items()},
        **common,
    )


def _sampled_axes(study: Study, response: Response, varied: list[str]) -> list[Axis]:
    sampled = [axis for axis in study.axes if axis.kind == "sampled" and axis.name in varied]
    for axis in sampled:
        labels = response.dataset[axis.name].values[response.tiles.positions[axis.name]]
        if not np.array_equal(labels, axis.labels):
            raise InputError(
                "Sobol indices need the whole of a sampled axis. Narrow its ranges in the study instead.",
                key=f"--where {axis.name}",
            )
    return sampled


def _is_constant(var: str, seen: Survey) -> bool:
    """Differences no larger than the solver's own tolerance are not variance."""
    size = max(abs(seen.low), abs(seen.high))
    return seen.high - seen.low <= {"beta": 1e-6, "pf": 1e-5 * size}.get(var, 1e-9 * size)


def _notes(response: Response, seen: Survey) -> list[str]:
    notes = []
    if response.tiles.sizes.get("limit_state", 1) > 1:
        states = response.dataset["limit_state"].values[response.tiles.positions["limit_state"]]
        notes.append(
            f"Each case counts with its {'lowest beta' if response.var == 'beta' else 'highest pf'} "
            f"among the limit states {', '.join(states)}."
        )
    if seen.infinite or seen.missing:
        notes.append(
            f"Left out {seen.infinite:,} infinite and {seen.missing:,} missing values of {response.var}. "
            f"The shares describe the other {seen.finite:,} cases, in which the inputs may no longer be "
            "independent, so first-order shares can overlap. A complete part of the grid would avoid that."
        )
    return notes


def _swing(labels: np.ndarray, means: np.ndarray) -> dict[str, Any]:
    """How far the mean response moves along one input."""
    known = np.flatnonzero(~np.isnan(means)) if not np.isnan(means).all() else np.arange(1)
    low, high = known[means[known].argmin()], known[means[known].argmax()]
    low_at, high_at = labels[[low, high]].tolist()
    return {
        "size": float(means[high] - means[low]),
        "low": float(means[low]),
        "high": float(means[high]),
        "low_at": low_at,
        "high_at": high_at,
    }
