"""Partial factors and combination factors from the design points of several load cases.

Each load case is sized to the target on its own. A load's factor comes from the case in which it leads, and
psi is its design value in each case over that leading one. This is the coefficient method.
"""

from __future__ import annotations

import warnings
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from sweep.analysis.query import Cube, listed
from sweep.analysis.tally import Tally
from sweep.analysis.target import one_target
from sweep.analysis.weights import places_among
from sweep.cube import opening
from sweep.cube.select import Where, check_dimension, positions
from sweep.engine.design_sweeps import without_target
from sweep.engine.solving.evaluate import evaluate_values
from sweep.engine.solving.model import grid_values, model_of
from sweep.errors import InputError, suggest
from sweep.formula.evaluate import evaluate
from sweep.study.building.assembly import rebuild
from sweep.study.model import Margin, Study

MAX_CASES = 100_000  # they are solved in this process

Loads = Mapping[str, str | Sequence[str]] | None


def factors(
    cube: Cube,
    target: float | None = None,
    *,
    target_pf: float | None = None,
    where: Where = None,
    over: str = "limit_state",
    loads: Loads = None,
) -> xr.Dataset:
    """Design-point factors with their combination factors, as `sweep factors` gives them.

    The study names what is sized: `analysis.solve_for`, or else `calibration.design`.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        target: A beta, in place of the study's.
        target_pf: The same as a probability of failure.
        where: The cases to take, as in `query`.
        over: The axis whose labels are the load cases. By default they are the limit states.
        loads: Variables that are one load in different cases, as in {"wave": ["wave_max", "wave_any"]}.

    Returns:
        For each load case: the size that meets the target, and each variable's `design_point`, `factor`
        and `psi`. For a load, psi × factor × its leading nominal value is the design point. Cases that are
        not `ok` raise a warning; `attrs` holds the count of each status, and `notes`.

    Example:
        >>> cube = sweep.run("plate-factors")
        >>> found = sweep.factors(cube, where={"strength_cov": 0.06, "load_ratio": 1.6})
    """
    result = design_factors(cube, one_target(target, target_pf), where, over, loads)
    if result.attrs["notes"]:
        warnings.warn(" ".join(result.attrs["notes"]), stacklevel=2)
    return result


def design_factors(cube: Cube, target: float | None, where: Where, over: str, loads: Loads) -> xr.Dataset:
    """`factors` without the warning."""
    dataset = opening.open(cube)
    study = opening.study_of(dataset)
    check_dimension(dataset, over, "--over")
    dims = [*(axis.name for axis in study.axes), "limit_state"]
    if over not in dims or not {*dims} <= dataset.sizes.keys():
        raise InputError("give the whole cube, and an axis of it or limit_state as the load cases.")
    chosen = positions(dataset, where)
    coords = {dim: dataset[dim][chosen.get(dim, slice(None))].reset_coords(drop=True) for dim in dims}
    margins = [name for name, state in study.limit_states.items() if isinstance(state, Margin)]
    if "limit_state" not in chosen and margins:
        coords["limit_state"] = coords["limit_state"][coords["limit_state"].isin(margins)]
    block = tuple(places_among(coords[axis.name].values, axis.labels) for axis in study.axes)
    if np.prod([labels.size for labels in coords.values()]) > MAX_CASES:
        raise InputError(f"factors are found for up to {MAX_CASES:,} results. Select fewer cases.")
    members = _members(study, loads or {})

    parts = [_sized(study, state, target, block, members) for state in coords["limit_state"].values.tolist()]
    size, status = (np.stack([part[name] for part in parts], -1) for name in ("size", "status"))
    point, partial, alpha, mean, std = (
        np.stack([part[name] for part in parts], -2) for name in ("point", "partial", "alpha", "mean", "std")
    )
    at = dims.index(over)
    is_load = np.nansum(alpha * point, at, keepdims=True) > 0  # failure lies away from zero
    # Only a load whose distribution changes with the load case is combined.
    varies = [
        np.fmax.reduce(m, at, keepdims=True) > np.fmin.reduce(m, at, keepdims=True) for m in (mean, std)
    ]
    combined = is_load & (varies[0] | varies[1])
    leading = np.nan_to_num(np.abs(point), nan=-1).argmax(at, keepdims=True)
    with np.errstate(all="ignore"):
        psi = np.where(combined, point / np.take_along_axis(point, leading, at), 1)
    safest = np.where(
        is_load, np.fmax.reduce(partial, at, keepdims=True), np.fmin.reduce(partial, at, keepdims=True)
    )
    factor = np.where(combined, np.take_along_axis(partial, leading, at), safest)
    lost = np.isnan(size).any(at, keepdims=True)[..., None] | np.isnan(point)
    tally = Tally()
    tally.add(status)
    columns = {
        "design_point": point,
        "factor": np.where(lost, np.nan, factor),
        "psi": np.where(lost, np.nan, psi),
    }
    design = _design(study)
    return xr.Dataset(
        {
            design: (dims, size),
            **{
                name + "_" * (name in (*dims, design)): ((*dims, "variable"), v)
                for name, v in columns.items()
            },
            "status": (dims, status),
        },
        {**coords, "variable": list(members)},
        {**tally.counts, "notes": tally.notes("no load case beside them has factors")},
    )


def _design(study: Study) -> str:
    name = study.analysis.solve_for or (study.calibration and study.calibration.design)
    if not name:
        raise InputError("its study sizes nothing. Give it analysis.solve_for, or a [calibration] table.")
    return name


def _members(study: Study, loads: Mapping[str, str | Sequence[str]]) -> dict[str, list[str]]:
    """The variables behind each name in the result."""
    load_of: dict[str, str] = {}
    for load, names in loads.items():
        for name in listed(names):
            if name not in study.variables or name in load_of:
                problem = (
                    "is in two loads."
                    if name in load_of
                    else f"is no variable.{suggest(name, study.variables)}"
                )
                raise InputError(f"{name!r} {problem}", key="--load")
            load_of[name] = load
    members: dict[str, list[str]] = {}
    for name in study.variables:
        members.setdefault(load_of.get(name, name), []).append(name)
    return members


def _sized(
    study: Study, state: str, target: float | None, block: tuple, members: Mapping[str, list[str]]
) -> dict[str, np.ndarray]:
    """One limit state at its target, with a last dimension for the members. Those it lacks are NaN."""
    document, design = dict(study.document), _design(study)
    if not isinstance(study.limit_states[state], Margin):
        raise InputError(f"{state} has no single design point. Select limit states that are formulas.")
    analysis = {**without_target(document.get("analysis", {})), **_target(study, state, target)}
    document["analysis"] = {
        **analysis,
        "solve_for": design,
        "solve_on": [state],
        "keep": ["alpha", "design_point"],
    }
    document["limit_states"] = {
        name: entry
        for name, entry in document["limit_states"].items()
        if isinstance(study.limit_states[name], Margin)
    }
    if table := document.get("calibration"):
        kept = {
            key: value for key, value in without_target(table).items() if key not in ("adopt", "limit_state")
        }
        document["calibration"] = {**kept, "target_beta": 0}
    own = rebuild(document, None)
    model, values, shape = model_of(own), grid_values(own, block), tuple(map(len, block))
    out = evaluate_values(model, values, shape)
    column, margin = list(own.limit_states).index(state), own.limit_states[state]
    assert isinstance(margin, Margin)
    found = {
        key: np.full((*shape, len(members)), np.nan) for key in ("point", "partial", "alpha", "mean", "std")
    }
    for place, (load, names) in enumerate(members.items()):
        read = [name for name in names if model.joint.u[name] in model.standard(margin.formula).symbols]
        if len(read) > 1:
            raise InputError(
                f"{state} reads both {read[0]} and {read[1]}, so they are not one {load}.", key="--load"
            )
        for name in read:
            index, marginal = (..., column, list(own.variables).index(name)), model.joint.marginals[name]
            for key, stored in (("point", "design_point"), ("partial", "partial_factor"), ("alpha", "alpha")):
                found[key][..., place] = out[stored][index]
            for key, node in (("mean", marginal.mean), ("std", marginal.std)):
                if node.symbols <= values.keys():  # else it follows the size, or another variable
                    found[key][..., place] = evaluate([node], values)[0]
    return {**found, "size": out[design], "status": out["status"][..., column]}


def _target(study: Study, state: str, target: float | None) -> dict[str, object]:
    """The entry for [analysis]: as given, or as the section that names the design has it."""
    if target is not None:
        return {"target_beta": target}
    section = study.document["analysis" if study.analysis.solve_for else "calibration"]
    key = "target_pf" if "target_pf" in section else "target_beta"
    aim = section[key].get(state) if isinstance(section[key], Mapping) else section[key]
    if aim in (None, "mean"):
        raise InputError(f"the study gives {state} no number as its target. Give one.", key="--target")
    return {key: aim}
