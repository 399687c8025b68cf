"""When each case first falls below a target, why, and the cheapest maintenance that prevents it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from sweep.analysis.query import Cube, Names, listed
from sweep.analysis.reduction import MAX_VALUES, Arrays
from sweep.analysis.tally import Tally, answered, invalid_reasons
from sweep.analysis.target import one_target
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, label_text, positions
from sweep.cube.tiles import Tile, Tiles
from sweep.errors import InputError, suggest
from sweep.reliability.result import Status
from sweep.study.model import AxisSeries, Study, System

_OUTCOMES = np.array(["holds", "falls", "unknown"], dtype=object)
_HOLDS, _FALLS, _UNKNOWN = range(3)


def schedule(
    cube: Cube,
    target: float | None = None,
    *,
    target_pf: float | None = None,
    where: Where = None,
    life: float | None = None,
    worst_over: Names = None,
    over: str = "age",
    levels: str | None = None,
    cost: str | None = None,
) -> xr.Dataset:
    """For each case, the first age at which beta is below a target, as `sweep schedule` gives it.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        target: The beta to hold.
        target_pf: The same as a probability of failure. Give one of the two.
        where: The cases to take, as in `query`.
        life: The age until which a level must hold; by default the last.
        worst_over: Axes that belong to one ship. Their governing labels are given.
        over: The axis of age.
        levels: The axis to choose from; by default `maintenance`.
        cost: The kept parameter by which a level is chosen.

    Returns:
        `outcome` is "falls", "holds" (at every age in the cube; `age` is then NaN) or "unknown" (`age` is
        then the first without an answer). `safe_until` is the last age shown to hold, and `limit_state` the
        criterion that governs. `cheapest` names the cheapest level that holds until `life`. A cube without
        a cost gives `first_to_hold` in its place: the first such label in the order of the axis. Cases that
        are not `ok` raise a warning; `attrs` holds the count of each status, and `notes`.

    Example:
        >>> cube = sweep.run("fleet")
        >>> ages = sweep.schedule(cube, 2.5, where={"limit_state": "yield"}).age
    """
    result = plan(
        cube,
        target,
        target_pf=target_pf,
        where=where,
        life=life,
        worst_over=worst_over,
        over=over,
        levels=levels,
        cost=cost,
    )
    if any(result.attrs.get(status.name.lower()) for status in Status if status != Status.OK):
        warnings.warn(" ".join(result.attrs["notes"]), stacklevel=2)
    return result


def plan(
    cube: Cube,
    target: float | None = None,
    *,
    target_pf: float | None = None,
    where: Where = None,
    life: float | None = None,
    worst_over: Names = None,
    over: str = "age",
    levels: str | None = None,
    cost: str | None = None,
) -> xr.Dataset:
    """`schedule` without the warning, for fronts that show `attrs["notes"]` themselves."""
    target = one_target(target, target_pf)
    if target is None:
        raise InputError("give a reliability index, such as 3, or a probability of failure.", key="--target")
    dataset = opening.open(cube)
    study = opening.study_of(dataset)
    if study.analysis.solve_for:
        raise InputError("every case of this cube was solved for its target. Run it without solve_for.")
    chosen = positions(dataset, where)
    _check_time(dataset, over)
    chosen["limit_state"], combined = _criteria(study, chosen.get("limit_state"))
    folded = [dim for dim in listed(worst_over) if dim != "limit_state"]
    for dim in folded:
        check_dimension(dataset, dim, "--worst-over")
    levels, cost = _ranking(dataset, levels, cost, {over, *folded, *combined})
    if over in folded or "variable" in folded:
        raise InputError(f"name axes that belong to one ship, other than {over}.", key="--worst-over")
    if over in combined:
        raise InputError(f"the chosen limit states are already combined over {over}.", key="--where")

    # A system across an axis has the same beta all along it.
    chosen.update({dim: chosen.get(dim, np.zeros(1, int))[:1] for dim in combined})
    reader = _Reader(dataset, study, chosen, target, over, list(dict.fromkeys([*folded, *combined])), cost)
    end = _end_of_life(reader.ages, life, over)
    found = reader.read(end)

    columns = {
        "outcome": _OUTCOMES[found["outcome"]],
        over: np.r_[reader.ages, np.nan][found["first"]],
        "safe_until": np.r_[np.nan, reader.ages][found["first"]],
        **{
            dim: np.array([*reader.labels(dim).tolist(), None], object)[found["at " + dim]]
            for dim in (*folded, "limit_state")
            if dim not in combined
        },
        "beta": found["beta"],
        "status": found["status"],
    }
    notes = reader.tally.notes("a case is unknown from the first of them")
    notes += invalid_reasons(dataset, where) if reader.tally.counts["invalid_input"] else []
    if cost is not None:
        columns["cost"] = found["cost"]
    if levels is not None:
        axis = reader.kept.index(levels)
        best = _cheapest(found["first"] > end, found.get("cost"), reader.labels(levels), axis)
        columns["cheapest" if cost else "first_to_hold"] = best
        held = f"shown to hold until {over} {label_text(reader.ages[end])}"
        notes.append(
            f"cheapest: the level of {levels} with the least {cost}, among those {held}."
            if cost
            else f"first_to_hold: the first level of {levels}, in the study's order, {held}. "
            "To find the cheapest, list a parameter `cost` in analysis.keep, or name another as the cost."
        )
    result = xr.Dataset(
        {name + "_" * (name in reader.kept): (reader.kept, values) for name, values in columns.items()},
        {dim: (dim, reader.labels(dim), dataset[dim].attrs) for dim in reader.kept},
        {**reader.tally.counts, "target": target, "life": float(reader.ages[end]), "notes": notes},
    )
    result[over].attrs.update(dataset[over].attrs)
    return result


def _check_time(dataset: xr.Dataset, over: str) -> None:
    numeric = [str(dim) for dim in dataset["beta"].dims if dataset[dim].dtype.kind in "fiu"]
    if over not in numeric:
        raise InputError(
            f"the cube has no numeric axis {over!r}. Name the axis of time.{suggest(over, numeric)}",
            key="--over",
        )


def _criteria(study: Study, asked: np.ndarray | None) -> tuple[np.ndarray, list[str]]:
    """The limit states to hold, by default a case's own, and the axes that all of them are combined over."""
    states = list(study.limit_states)
    if asked is None:
        asked = np.flatnonzero([not isinstance(study.limit_states[name], AxisSeries) for name in states])
    common = set.intersection(*(study.combined_over(states[at]) for at in asked))
    return asked, sorted(common)


def _ranking(
    dataset: xr.Dataset, levels: str | None, cost: str | None, gone: set[str]
) -> tuple[str | None, str | None]:
    """The axis of maintenance levels and the variable that prices them, where the cube has them."""
    axes = [str(dim) for dim in dataset["beta"].dims[:-1] if dim not in gone]
    if levels is not None and levels not in axes:
        raise InputError(f"{levels!r} is not an axis to choose from.{suggest(levels, axes)}", key="--levels")
    priced = [str(name) for name, array in dataset.data_vars.items() if "limit_state" not in array.dims]
    if cost is not None and cost not in priced:
        raise InputError(
            f"the cube holds no parameter {cost!r}.{suggest(cost, priced)} List it in analysis.keep.",
            key="--cost",
        )
    return (
        levels or ("maintenance" if "maintenance" in axes else None),
        cost or ("cost" if "cost" in priced else None),
    )


def _end_of_life(ages: np.ndarray, life: float | None, over: str) -> int:
    """The position of the first age that covers the design life."""
    if life is None:
        return len(ages) - 1
    if not 0 <= life <= ages[-1]:
        raise InputError(
            f"the results end at {over} {label_text(ages[-1])}. Give a life from 0 up to that.", key="--life"
        )
    return int(np.searchsorted(ages, life))


def _cheapest(holds: np.ndarray, cost: np.ndarray | None, labels: np.ndarray, axis: int) -> np.ndarray:
    # A tie goes to the earlier level. Where a level that holds has no price, none is known to be cheapest.
    price = np.where(holds, 0 if cost is None else np.minimum(cost, np.finfo(float).max), np.inf)
    known = holds.any(axis, keepdims=True) & ~np.isnan(price).any(axis, keepdims=True)
    names = np.where(known, labels.astype(object)[price.argmin(axis, keepdims=True)], np.array(None))
    return np.broadcast_to(names, holds.shape).copy()


class _Reader:
    """One pass over the cube. A tile spans every age, and the axes of one ship are folded tile by tile."""

    def __init__(
        self,
        dataset: xr.Dataset,
        study: Study,
        chosen: Mapping[str, np.ndarray],
        target: float,
        over: str,
        folded: Sequence[str],
        cost: str | None,
    ) -> None:
        self.dataset, self.target, self.over, self.folded, self.cost = dataset, target, over, folded, cost
        ages = len(chosen[over]) if over in chosen else dataset.sizes[over]
        self.tiles = Tiles(dataset, chosen, ["beta", "status", *([cost] if cost else [])], share=ages)
        self.kept = [dim for dim in self.tiles.dims if dim not in (over, "limit_state", *folded)]
        self.order = np.argsort(self.labels(over))
        self.ages = self.labels(over)[self.order].astype(float)
        self.tally = Tally()
        # A series system is below each of its members, so the member is the one to name.
        states = {name: study.limit_states[name] for name in self.labels("limit_state")}
        self.nameable = np.array(
            [not (_is_series(state) and set(state.of) <= set(states)) for state in states.values()]  # type: ignore[union-attr]
        )

    def labels(self, dim: str) -> np.ndarray:
        return self.dataset[dim].values[self.tiles.positions[dim]]

    def read(self, end: int) -> Arrays:
        shape = [self.tiles.sizes[dim] for dim in self.kept]
        if 8 * math.prod(shape) > MAX_VALUES:
            raise InputError(
                f"the schedule would have {math.prod(shape):,} rows. Select fewer cases, or fold more axes."
            )
        whole: Arrays = {}
        for tile in self.tiles.over(self.kept):
            for name, values in self._decide(self._history(tile), end).items():
                if name not in whole:
                    whole[name] = np.empty(shape, values.dtype)
                whole[name][tuple(tile[dim] for dim in self.kept)] = values
        return whole

    def _history(self, tile: Tile) -> Arrays:
        """By case and age: the lowest beta, the worst status, and the weakest criterion and its place."""
        whole = {dim: slice(0, self.tiles.sizes[dim]) for dim in (self.over, "limit_state")}
        inner = [*self.folded, "limit_state"]
        axes = [self.tiles.dims.index(dim) for dim in (*self.kept, self.over, *inner)]
        worst: Arrays = {}
        for part in self.tiles.over(self.folded):
            ranges = {**tile, **part, **whole}
            arrays = {name: values.transpose(axes) for name, values in self.tiles.read(ranges).items()}
            self.tally.add(arrays["status"])
            new = self._fold(arrays, {dim: ranges[dim].start for dim in inner})
            if worst:
                keep = worst["weakest"] <= new["weakest"]
                for name, old in worst.items():
                    new[name] = (
                        _FOLDS[name](old, new[name]) if name in _FOLDS else np.where(keep, old, new[name])
                    )
            worst = new
        return {name: values[..., self.order] for name, values in worst.items()}

    def _fold(self, arrays: Arrays, starts: Mapping[str, int]) -> Arrays:
        lead = len(self.kept) + 1

        def flat(values: np.ndarray) -> np.ndarray:
            return values.reshape(*values.shape[:lead], -1)

        beta = np.where(answered(arrays["status"]), arrays["beta"], np.nan)
        # First the weakest place in the ship, then the weakest criterion there that may be named.
        rank = np.fmin(beta, np.finfo(float).max).reshape(*beta.shape[:lead], -1, beta.shape[-1])
        spot = rank.min(-1).argmin(-1)
        there = np.take_along_axis(rank, spot[..., None, None], -2)[..., 0, :]
        state = np.where(self.nameable, there, np.inf).argmin(-1)
        places = np.unravel_index(spot * beta.shape[-1] + state, beta.shape[lead:])
        folded = {
            "beta": np.fmin.reduce(flat(beta), -1),
            "severity": flat(_SEVERITY[arrays["status"]]).max(-1),
            "weakest": there.min(-1),
            **{
                "at " + dim: place + start for (dim, start), place in zip(starts.items(), places, strict=True)
            },
        }
        if self.cost:
            folded["cost"] = flat(arrays[self.cost]).max(-1)
        return folded

    def _decide(self, history: Arrays, end: int) -> Arrays:
        below = history["beta"] < self.target
        stop = below | ~answered(_BY_SEVERITY[history["severity"]])
        stops = stop.any(-1)
        # A case that holds is reported where it comes closest to the target.
        at = np.where(stops, stop.argmax(-1), np.fmin(history["beta"], np.inf).argmin(-1))

        def pick(values: np.ndarray) -> np.ndarray:
            return np.take_along_axis(values, at[..., None], -1)[..., 0]

        outcome = np.where(stops, np.where(pick(below), _FALLS, _UNKNOWN), _HOLDS)
        severity = np.maximum.accumulate(history["severity"], -1)
        found = {
            "outcome": outcome,
            "first": np.where(stops, at, len(self.ages)),
            "beta": np.where(outcome == _UNKNOWN, np.nan, pick(history["beta"])),
            "status": _BY_SEVERITY[np.where(stops, pick(severity), severity[..., -1])],
        }
        for name in history:
            if name.startswith("at "):
                found[name] = np.where(outcome == _UNKNOWN, -1, pick(history[name]))
        if self.cost:
            found["cost"] = history["cost"][..., end]
        return found


def _is_series(state: object) -> bool:
    return isinstance(state, AxisSeries) or (isinstance(state, System) and state.at_least == 1)


_BY_SEVERITY = np.array(
    [Status.OK, Status.DOUBTFUL, Status.NOT_CONVERGED, Status.INVALID_INPUT, Status.PENDING], np.uint8
)
_SEVERITY = np.argsort(_BY_SEVERITY).astype(np.uint8)
_FOLDS: dict[str, np.ufunc] = {"beta": np.fmin, "severity": np.maximum, "cost": np.maximum}
