"""`sweep plot` and `sweep report`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.calibrate import (
    ByOption,
    CostOption,
    FactorOption,
    ObjectiveOption,
    RoundOption,
    TargetOption,
    TargetPfOption,
)
from sweep.cli.options import CubeArgument, SchedulerOption, WhereOption, WorkersOption
from sweep.cli.progress import progress_bar
from sweep.cli.run import stoppable


def plot(
    cube: CubeArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file.")
    ] = Path("plot.png"),
    kind: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="lines, heatmap, bars, section, sensitivity, importance or calibration."
        ),
    ] = None,
    var: Annotated[str | None, typer.Option(metavar="NAME", help="What to draw. By default beta.")] = None,
    x: Annotated[
        str | None, typer.Option(metavar="AXIS", help="The axis across, or the one to rank.")
    ] = None,
    y: Annotated[str | None, typer.Option(metavar="AXIS", help="The second axis of a heat map.")] = None,
    by: Annotated[
        str | None, typer.Option(metavar="AXIS", help="Draw a line for each of its labels.")
    ] = None,
    where: WhereOption = None,
    rest: Annotated[
        str | None,
        typer.Option(metavar="min|max|mean", help="Reduces the other axes. By default to the worst case."),
    ] = None,
    target: Annotated[
        float | None, typer.Option(metavar="B", help="The target beta. By default the study's own.")
    ] = None,
    target_pf: Annotated[
        float | None, typer.Option(metavar="P", help="The target as a probability of failure.")
    ] = None,
) -> None:
    """Draw a cube's results."""
    from sweep.views.plot import plot

    plot(
        cube,
        output,
        kind=kind,
        var=var,
        x=x,
        y=y,
        by=by,
        where=where,
        rest=rest,
        target=target,
        target_pf=target_pf,
    )
    print(f"Wrote {output}.", file=sys.stderr)


def report(
    cube: CubeArgument,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="An .html file.")] = Path(
        "report.html"
    ),
    where: WhereOption = None,
    target: TargetOption = None,
    target_pf: TargetPfOption = None,
    factor: FactorOption = None,
    objective: ObjectiveOption = None,
    round: RoundOption = None,
    cost: CostOption = None,
    by: ByOption = None,
    crosscheck: Annotated[bool, typer.Option(help="Check a sample of the cases by the method auto.")] = True,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
) -> None:
    """Write one self-contained page on a cube: the rule proposed, results, analyses and assumptions."""
    from sweep.analysis.calibration.options import parse_costs, parse_factors
    from sweep.views.report import report

    with stoppable("No report was written."), progress_bar() as progress:
        report(
            cube,
            output,
            where=where,
            target=target,
            target_pf=target_pf,
            factors=parse_factors(factor or ()),
            objective=objective,
            round=round,
            costs=parse_costs(cost or ()),
            by=by,
            crosscheck=crosscheck,
            workers=workers,
            scheduler=scheduler,
            progress=progress,
        )
    print(f"Wrote {output}.", file=sys.stderr)
