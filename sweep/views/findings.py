"""The report's tables of a cube's own results: each limit state's range, and the worst cases."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from sweep.analysis.query import answer
from sweep.analysis.rows import rows
from sweep.analysis.tally import Tally
from sweep.analysis.target import HAIR
from sweep.cube import opening
from sweep.cube.findings import CERTAIN
from sweep.cube.select import Where, conditions, label_text, positions
from sweep.cube.tiles import Tiles
from sweep.study.model import Study
from sweep.views import slices
from sweep.views.figures import beta_text
from sweep.views.plot import MAX_PANELS

_WORST = 10


def by_state(
    dataset: xr.Dataset, where: Where, targets: Mapping[str, float]
) -> tuple[list[dict[str, Any]], Tally]:
    """Each limit state's range of beta and counts of cases, in one pass. Systems across axes come last."""
    study, tally = opening.study_of(dataset), Tally()
    tiles = Tiles(
        dataset, positions(dataset, where), ["beta", "status", *({"pf_cov"} & {*dataset.data_vars})]
    )
    names = dataset["limit_state"].values[tiles.positions["limit_state"]].tolist()
    aims = np.array([targets.get(name, np.nan) for name in names])
    low, high, sure = np.full((3, len(names)), np.nan)
    counted = {
        key: np.zeros(len(names), int)
        for key in ("cases", "averaged", "infinite", "missing", "below", "certain")
    }
    total = np.zeros(len(names))
    for _, arrays in tiles:
        tally.add(arrays["status"])
        beta = arrays["beta"].reshape(-1, len(names))
        bound = np.isinf(arrays["pf_cov"]).reshape(beta.shape) if "pf_cov" in arrays else False
        low, high = np.fmin(low, np.fmin.reduce(beta)), np.fmax(high, np.fmax.reduce(beta))
        sure = np.fmin(sure, np.fmin.reduce(np.where(bound, np.nan, beta)))
        marks = {
            "averaged": np.isfinite(beta) & (beta >= CERTAIN),
            "infinite": np.isinf(beta),
            "missing": np.isnan(beta),
        }
        marks |= {"cases": np.ones(beta.shape, bool), "below": beta < aims - HAIR, "certain": beta < CERTAIN}
        total += beta.sum(0, where=marks["averaged"])
        for key, mark in marks.items():
            counted[key] += mark.sum(0)
    states = [
        {
            "name": name,
            "target": targets.get(name),
            "across": sorted(study.combined_over(name)),
            "min": low[at],
            "lowest_estimate": sure[at],  # a sampler that met no failure gives only a bound
            "mean": total[at] / counted["averaged"][at] if counted["averaged"][at] else np.nan,
            "max": high[at],
            **{key: int(counts[at]) for key, counts in counted.items()},
        }
        for at, name in enumerate(names)
    ]
    return sorted(states, key=lambda state: bool(state["across"])), tally


def lowest(states: list[dict[str, Any]]) -> str:
    """The headline. A system across axes is a bound, and lies below all of its members."""
    own = [state for state in states if not state["across"]] or states
    beta = np.fmin.reduce([state["lowest_estimate"] for state in own])
    return "certain failure" if beta < CERTAIN else beta_text(beta)


def worst(dataset: xr.Dataset, study: Study, where: Where, states: list[str]) -> dict[str, Any]:
    """Of each limit state where they are few, so that one does not crowd out the others."""
    own = [name for name in states if not study.combined_over(name)] or states
    groups = [[name] for name in states] if len(states) <= MAX_PANELS else [own]
    found = [
        row
        for group in groups
        for row in rows(
            answer(
                dataset,
                var=["beta", "pf", "status"],
                where={**conditions(where), "limit_state": group},
                worst=max(_WORST // len(groups), 1),
            )
        )
    ]
    dims = [str(dim) for dim in dataset["beta"].dims]
    lines = [
        [
            *(
                "all" if dim in study.combined_over(row["limit_state"]) else label_text(row[dim])
                for dim in dims
            ),
            beta_text(float(row["beta"])),
            f"{row['pf']:.2e}",
            row["status"],
        ]
        for row in sorted(found, key=lambda row: (row["limit_state"] not in own, float(row["beta"])))
    ]
    return {
        "head": [*(slices.titled(dataset[dim]) for dim in dims), "β", "pf", "status"],
        "rows": list(dict.fromkeys(map(tuple, lines))),  # a system across an axis repeats along it
    }
