"""Two cubes over their common cases: who gains, who loses, and who crosses the target."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.groups import Groups, mattering
from sweep.analysis.pairing import SIDES, Pair, pair
from sweep.analysis.query import Cube, Names
from sweep.analysis.target import HAIR, Target, stated_targets, targets
from sweep.analysis.weights import Weight, Weights
from sweep.cube import opening
from sweep.cube.select import Where
from sweep.errors import InputError, RunError
from sweep.plain import Record, Rows

_LISTED = 100
_GROUPED = 50  # labels of an axis
_SAME = 1e-4  # a smaller change of beta is within the solvers' own tolerance


@dataclass(frozen=True)
class Comparison(Record):
    """A change is the new beta less the old. docs/reference/commands.md describes the fields."""

    old: str
    new: str
    cases: int
    unmatched: dict[str, int]
    weight: str | None
    limit_states: dict[str, dict[str, Any]]
    gains: list[dict[str, Any]]
    losses: list[dict[str, Any]]
    crossings: list[dict[str, Any]]
    by_axis: dict[str, list[dict[str, Any]]]
    notes: list[str]

    def summary(self) -> list[dict[str, Any]]:
        """A flat row for each limit state."""
        return [
            {
                "limit_state": name,
                **{f"{side}_{key}": state[side][key] for key in ("mean", "min") for side in SIDES},
                **{
                    key: value
                    for key, value in state.items()
                    if not isinstance(value, dict) and key != "compared"
                },
            }
            for name, state in self.limit_states.items()
        ]

    def _tables(self) -> Iterator[tuple[str, Rows]]:
        yield f"{self.cases:,} cases of {self.old} and {self.new}", self.summary()
        yield from ((name, self[name][:5]) for name in ("gains", "losses", "crossings"))


@dataclass(frozen=True)
class Compared:
    """`table` holds every result. `axes` are those that matter to the change, the foremost first."""

    result: Comparison
    table: xr.Dataset
    axes: dict[str, Groups]
    troubled: bool  # some results have no answer, or are doubtful


def side_by_side(
    old: Cube,
    new: Cube,
    *,
    target: Target = None,
    target_pf: Target = None,
    where: Where = None,
    old_where: Where = None,
    new_where: Where = None,
    worst_over: Names = None,
    weight: Weight = None,
) -> Compared:
    """The options are those of `sweep.compare`."""
    both = pair((old, new), where, (old_where, new_where), worst_over)
    grid = both.betas[0]
    states = grid["limit_state"].values.tolist()
    before, after = (beta.values.reshape(-1, len(states)) for beta in both.betas)
    known = ~np.isnan(before) & ~np.isnan(after)
    if not known.any():
        raise RunError(" ".join(["No case has an answer in both cubes.", *both.notes]))
    before, after = np.where(known, before, np.nan), np.where(known, after, np.nan)
    aim, notes = _targets(both, targets(target, target_pf, states), states)
    share, weight_text = _weights(both, weight)
    with np.errstate(invalid="ignore"):
        change = np.where(before == after, 0, after - before)
    was_below, is_below = before < aim - HAIR, after < aim - HAIR
    falls, rises = is_below & ~was_below, was_below & ~is_below

    def of_state(at: int) -> dict[str, Any]:
        marks = {"gain": change > _SAME, "lose": change < -_SAME}
        crossing = {"below_old": was_below, "below_new": is_below, "fall_below": falls, "rise_above": rises}
        aimed = not math.isnan(aim[at])
        # One set of cases serves all three means, so that they add up.
        weights = share * np.isfinite(before[:, at]) * np.isfinite(after[:, at])
        return {
            "compared": int(known[:, at].sum()),
            **{
                n: _spread(v[:, at], weights)
                for n, v in (("old", before), ("new", after), ("change", change))
            },
            **{name: int(mark[:, at].sum()) for name, mark in marks.items()},
            "target_beta": float(aim[at]) if aimed else None,
            **{name: int(mark[:, at].sum()) if aimed else None for name, mark in crossing.items()},
            "unanswered": int((~known[:, at]).sum()),
        }

    def largest(mark: np.ndarray, order: np.ndarray) -> list[dict[str, Any]]:
        places = np.flatnonzero(mark)
        places = places[np.argsort(order.ravel()[places], kind="stable")[:_LISTED]]
        index = np.unravel_index(places, grid.shape)
        columns = {str(dim): grid[dim].values[at] for dim, at in zip(grid.dims, index, strict=True)}
        columns |= {name: values.ravel()[places] for name, values in table.items()}
        return [
            dict(zip(columns, row, strict=True))
            for row in zip(*(c.tolist() for c in columns.values()), strict=True)
        ]

    table = {"beta_old": before, "beta_new": after, "beta_change": change}
    index = np.unravel_index(np.arange(len(before)), (1, *grid.shape[:-1]))[1:]
    axes = {
        str(dim): Groups(grid[dim].values, places, share)
        for dim, places in zip(grid.dims, index, strict=False)
        if grid.sizes[dim] > 1
    }
    axes = {name: axes[name] for name in mattering(axes, *change.T)}
    names = [Path(part.encoding.get("source") or opening.study_of(part).name).name for part in both.parts]
    result = Comparison(
        old=names[0],
        new=names[1],
        cases=len(before),
        unmatched=both.unmatched,
        weight=weight_text,
        limit_states={name: of_state(at) for at, name in enumerate(states)},
        gains=largest(change > _SAME, -change),
        losses=largest(change < -_SAME, change),
        crossings=largest(falls | rises, change),
        by_axis={name: _by_label(g, states, change) for name, g in axes.items() if len(g.labels) <= _GROUPED},
        notes=[*both.notes, *notes, *_methods(both)],
    )
    crossed = np.select([falls, rises], ["falls", "rises"], "").astype(object)
    arrays = {
        name: (grid.dims, values.reshape(grid.shape))
        for name, values in {**table, "crosses": crossed}.items()
    }
    dataset = xr.Dataset(arrays, grid.coords, {"notes": result.notes})
    return Compared(result, dataset, axes, both.doubtful or not known.all())


def _targets(
    both: Pair, given: float | Mapping[str, float] | None, states: list[str]
) -> tuple[np.ndarray, list[str]]:
    """One for each limit state, or NaN: as given, or else as the new study has it, or the old."""
    if isinstance(given, float):
        return np.full(len(states), given), []
    old, new = (stated_targets(opening.study_of(part)) for part in both.parts)
    each = {**old, **new, **(given or {})}
    if states == ["lowest"] and len(set(each.values())) == 1:
        each = {"lowest": next(iter(each.values()))}
    notes = [
        f"The target of {name} is the new study's, {new[name]:.4g}; the old one had {old[name]:.4g}."
        for name in states
        if name in old and name in new and old[name] != new[name] and name not in (given or ())
    ]
    return np.array([each.get(name, math.nan) for name in states]), notes


def _weights(both: Pair, weight: Weight) -> tuple[np.ndarray, str | None]:
    """Of each case: as given, or as a study's calibration has it."""
    grid = both.betas[0].isel(limit_state=0, drop=True)
    dims, problem = list(map(str, grid.dims)), None
    for part in reversed(both.parts):
        stated = opening.study_of(part).document.get("calibration", {}).get("weight")
        if (text := weight or stated) is None:
            continue
        try:
            weights = Weights(part, text if isinstance(text, Mapping) else str(text))
            for dim in sorted(weights.dims - {*dims}):
                raise InputError(f"a case has one weight, so it cannot vary over {dim}.", key="--weight")
            share = weights.at(dims, {dim: np.arange(grid.sizes[dim]) for dim in dims})
        except InputError as error:
            problem = problem or error
            continue
        return np.broadcast_to(share, grid.shape).ravel(), str(text) if weights.dims else None
    if problem and weight:
        raise problem
    return np.ones(grid.size), None


def _spread(values: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    used = weights > 0
    mean = float(np.average(values[used], weights=weights[used])) if used.any() else math.nan
    return {"min": float(np.fmin.reduce(values)), "mean": mean, "max": float(np.fmax.reduce(values))}


def _by_label(groups: Groups, states: list[str], change: np.ndarray) -> list[dict[str, Any]]:
    rows = []
    for state, column in zip(states, change.T, strict=True):
        columns = (groups.labels, groups.mean(column), *groups.ends(column))
        rows += [
            {"label": label, "limit_state": state, "mean": mean, "min": low, "max": high}
            for label, mean, low, high in zip(*(c.tolist() for c in columns), strict=True)
        ]
    return rows


def _methods(both: Pair) -> list[str]:
    old, new = (opening.study_of(part).analysis for part in both.parts)
    notes = [
        f"The {side} cube was solved for its target, so its beta says nothing of a rule."
        for side, analysis in zip(SIDES, (old, new), strict=True)
        if analysis.solve_for
    ]
    if old.method != new.method:
        notes.append(f"The methods differ, {old.method} and {new.method}, and so does their error.")
    return notes
