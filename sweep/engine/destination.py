"""Decide what a run may do with the place that it is aimed at. Nothing here writes."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from sweep.cube import creation
from sweep.cube.blocks import Cube
from sweep.cube.header import read_header
from sweep.cube.status import CubeStatus, survey
from sweep.cube.store import Store
from sweep.engine.check import measure
from sweep.engine.fingerprint import difference
from sweep.engine.planning import Plan
from sweep.errors import InputError, RunError
from sweep.study.model import Study

_REMEDY = "Choose another cube with -o, or replace this one with --fresh."


@dataclass(frozen=True)
class Target:
    claim: dict[str, Any] | None  # None for an empty place
    replace: bool
    listed: set[int]  # the blocks that are kept if they prove sound
    finished: CubeStatus | None = None  # of a cube that other code has completed


def examine(store: Store, study: Study, planned: Plan, fresh: bool) -> Target:
    claim, cube = creation.owner(store), Cube(store, planned.header)
    if claim is None or fresh or claim["identity"] is None:
        target = Target(claim, claim is not None, set())
    elif claim["identity"] == planned.header.identity:
        target = Target(claim, False, cube.listed())
    elif claim.get("study") != study.digest:
        held = f"a different study, {claim['name']!r}" if "name" in claim else "a damaged cube"
        if claim.get("name") == study.name:
            held = f"a different study: {study.name!r} has changed since it was run"
        raise InputError(f"this cube holds {held}. {_REMEDY}", store.name)
    else:
        return Target(claim, False, set(), _finished(store, claim, planned.header.software))
    _check_room(cube, study, planned, target)
    return target


def format_bytes(size: float) -> str:
    for unit in ("kB", "MB", "GB", "TB"):
        size /= 1000
        if size < 999.5 or unit == "TB":
            break
    return f"{size:,.0f} {unit}" if size >= 10 else f"{size:.1f} {unit}"


def _finished(store: Store, claim: dict[str, Any], software: Mapping[str, str]) -> CubeStatus:
    """Other code's cube may stand as it is, but never gets a block from ours."""
    try:
        cube = Cube(store, read_header(store))
        if len(cube.listed()) == cube.layout.blocks:
            found = survey(cube, verify=True)
            if found.complete:
                return found
    except RunError:
        pass
    raise InputError(
        f"this cube was begun with other code ({difference(claim.get('software', {}), software)}), "
        f"and results of the two must not mix. Go on with that code. Or else: {_REMEDY}",
        store.name,
    )


def _check_room(cube: Cube, study: Study, planned: Plan, target: Target) -> None:
    layout, free = cube.layout, cube.store.free_bytes()
    share = 1 - len(target.listed) / layout.blocks
    if share * layout.cases * sum(map(layout.case_bytes, layout.outputs)) <= free:
        return
    needed = share * measure(study, planned)[1]
    if target.replace and target.claim:
        free = cube.store.free_bytes(name for name in cube.store.names() if name in target.claim["arrays"])
    if needed > free:
        raise InputError(
            f"the run needs about {format_bytes(needed)}, and the disk has {format_bytes(free)} free. "
            "Free some space, choose another place, or keep fewer results under analysis.keep.",
            cube.store.name,
        )
