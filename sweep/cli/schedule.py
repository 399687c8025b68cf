"""`sweep schedule`."""

from typing import Annotated

import typer

from sweep.cli.options import CubeArgument, Format, FormatOption, WhereOption


def schedule(
    cube: CubeArgument,
    target: Annotated[float | None, typer.Option(metavar="B", help="The reliability index to hold.")] = None,
    target_pf: Annotated[
        float | None,
        typer.Option(metavar="P", help="The probability of failure to stay under, in its place."),
    ] = None,
    where: WhereOption = None,
    life: Annotated[
        float | None, typer.Option(metavar="AGE", help="The design life. By default the last age.")
    ] = None,
    worst_over: Annotated[
        list[str] | None, typer.Option(metavar="AXIS", help="An axis within one ship, such as component.")
    ] = None,
    over: Annotated[str, typer.Option(metavar="AXIS", help="The axis of time.")] = "age",
    levels: Annotated[
        str | None, typer.Option(metavar="AXIS", help="The levels to choose from. By default maintenance.")
    ] = None,
    cost: Annotated[
        str | None, typer.Option(metavar="NAME", help="The kept parameter that prices them. By default cost.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """The age at which each case first falls below a target, and the cheapest maintenance that holds it."""
    from sweep.analysis.schedule import plan
    from sweep.views.tables import print_dataset, print_notes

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
    print_dataset(result, format, labels=[over, "safe_until"])
    print_notes(result.attrs["notes"])
