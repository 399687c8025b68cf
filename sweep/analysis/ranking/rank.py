"""Rank the ships of a list, by way of the bundled study `my-fleet`."""

from __future__ import annotations

import json
import os
import tempfile
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import xarray as xr

from sweep.analysis.ranking.order import Ranking, goal_and_year, order
from sweep.analysis.ranking.ship_list import STUDY, read_list
from sweep.cube import opening
from sweep.cube.header import own_attributes
from sweep.cube.location import open_store
from sweep.cube.store import Location
from sweep.engine.fingerprint import software_of
from sweep.engine.run import Progress, run
from sweep.errors import InputError
from sweep.study.model import Study
from sweep.study.reading.settings import Settings

if TYPE_CHECKING:
    import pandas as pd

    from sweep.engine.cluster.connection import Client, Cluster


def rank(
    ships: Location | pd.DataFrame | xr.Dataset,
    target: float | None = None,
    *,
    target_pf: float | None = None,
    year: int | None = None,
    columns: Mapping[str, str] | None = None,
    defaults: Mapping[str, float | str] | None = None,
    skip_bad_rows: bool = False,
    encoding: str | None = None,
    set: Settings | None = None,
    cube: Location | None = None,
    client: Client | Cluster | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Ranking:
    """Rank tankers and bulk carriers by their present annual probability of hull-girder collapse.

    Args:
        ships: A table or data frame with each ship's type, year built and main dimensions. Or the cube of
            an earlier ranking, to read for another target or year.
        target: The beta that a ship is to hold.
        target_pf: The same as an annual probability; by default 1e-4.
        year: The present; by default this year.
        columns: The heading of a field, where it is not found by itself, as `{"length": "Lpp (ft)"}`.
        defaults: What stands in for a missing column or cell, as `{"type": "tanker"}`.
        skip_bad_rows: Leave out and list the rows that cannot be used, in place of refusing the table.
        encoding: Of a text file, where it is not UTF-8.
        set: Changes to the study `my-fleet`, as in `load`.
        cube: Where to keep the results at every age. An earlier ranking there is replaced.
        client: As in `run`.
        workers: As in `run`.
        scheduler: As in `run`. Its workers must reach `cube`.
        progress: As in `run`.

    Returns:
        The `ships` in order, each with its `pf` and the year in which it `falls_in` short of the target;
        the `defaults` that were used, the rows `left_out`, and `notes`.

    Example:
        >>> first = sweep.rank("ships.csv", target_pf=1e-4).ships[0]["ship"]
    """
    year = goal_and_year(target, target_pf, year)[1]
    if is_cube(ships):
        if columns or defaults or skip_bad_rows or encoding or set:
            raise InputError("a cube has read its list already. To change that, give the list itself.")
        return order(opening.open(ships), target, target_pf, year)
    found = read_list(ships, columns=columns, defaults=defaults, encoding=encoding, set=set)
    study = found.study(year, skip_bad_rows)
    with tempfile.TemporaryDirectory() as folder:
        cube = os.path.join(folder, "cube") if cube is None else cube
        there = own_attributes(open_store(cube))
        fresh = bool(there) and there["name"] == STUDY and not _is_same(there, study)
        results = run(
            study, cube, client, workers=workers, scheduler=scheduler, fresh=fresh, progress=progress
        )
        return order(results, target, target_pf, year)


def _is_same(attributes: Mapping[str, Any], study: Study) -> bool:
    """Whether a cube is of this study, down to its notes, and of this code."""
    same_code = json.loads(attributes["software"]).get("code") == software_of(study)["code"]
    return same_code and json.loads(attributes["study"]) == json.loads(json.dumps(study.document))


def is_cube(ships: object) -> bool:
    if isinstance(ships, str | os.PathLike):
        return os.path.isdir(ships) or os.fspath(ships).startswith("s3://")
    return isinstance(ships, xr.Dataset)
