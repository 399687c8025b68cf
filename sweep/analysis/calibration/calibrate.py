"""Fit a rule's partial factors over a fleet, redesign the fleet with them, and measure the result."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

from sweep.analysis.calibration.options import Changes
from sweep.analysis.calibration.proposal import propose
from sweep.analysis.calibration.result import Calibration
from sweep.analysis.target import Target
from sweep.cube.select import Where
from sweep.cube.store import Location

if TYPE_CHECKING:
    from sweep.analysis.query import Cube
    from sweep.engine.cluster.connection import Client, Cluster


def calibrate(
    cube: Cube,
    target: Target = None,
    *,
    target_pf: Target = None,
    where: Where = None,
    factors: Changes | None = None,
    objective: str = "beta",
    round: float | None = None,
    costs: Mapping[str, float | str] | None = None,
    crosscheck: bool = True,
    output: Location | None = None,
    fresh: bool = False,
    client: Client | Cluster | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Calibration:
    """Fit the free factors of the cube's [calibration] table.

    Args:
        cube: A cube's folder or s3:// URL, or what `open` returned.
        target: A beta, "mean", or a beta for each limit state named, in place of the study's.
        target_pf: The same as probabilities of failure.
        where: The cases to take, as in `query`.
        factors: In place of the study's: a number fixes a factor, (low, high) frees it, and a formula of
            other factors, such as "gamma_w", ties it to them.
        objective: "beta" or "log_pf" for least squares, "asymmetric" to weigh a shortfall more, "material"
            for the least steel with no ship below target, or "cost" for the least expected cost.
        round: A step to which the factors are also rounded and tried.
        costs: Entries in place of those of the study's [calibration.costs].
        crosscheck: Solve some of the redesigned ships again by the method `auto`.
        output: Keep the redesigned fleet as this cube.
        fresh: Replace the cube at `output`.
        client: As in `run`.
        workers: As in `run`.
        scheduler: As in `run`.
        progress: As in `run`; the total grows with the sweeps.

    Returns:
        The `factors`, and the fleet's beta before and after. A fit that did not settle, ended on a bound or
        is degenerate raises a warning.

    Example:
        >>> cube = sweep.run("abs-rule")
        >>> factors = sweep.calibrate(cube, crosscheck=False).factors
    """
    result = fit_factors(
        cube,
        target=target,
        target_pf=target_pf,
        where=where,
        factors=factors,
        objective=objective,
        round=round,
        costs=costs,
        crosscheck=crosscheck,
        output=output,
        fresh=fresh,
        client=client,
        workers=workers,
        scheduler=scheduler,
        progress=progress,
    )
    if result.warnings:
        warnings.warn(" ".join(result.warnings), stacklevel=2)
    return result


def fit_factors(cube: Cube, **options: Any) -> Calibration:
    """`calibrate` without the warning, for fronts that show the notes themselves."""
    return propose(cube, **options).result
