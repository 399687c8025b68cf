"""`sweep query`."""

from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import CubeArgument, Format, FormatOption, WhereOption


def query(
    cube: CubeArgument,
    var: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="What to show. By default beta, pf and status.")
    ] = None,
    where: WhereOption = None,
    min: Annotated[list[str] | None, typer.Option(metavar="AXIS", help="The lowest over this axis.")] = None,
    max: Annotated[list[str] | None, typer.Option(metavar="AXIS", help="Then the highest over this.")] = None,
    mean: Annotated[list[str] | None, typer.Option(metavar="AXIS", help="Then the mean over this.")] = None,
    weight: Annotated[
        str | None,
        typer.Option(metavar="FORMULA", help="Weigh that mean by a formula of parameters, or by AXIS=W,W,…"),
    ] = None,
    below: Annotated[float | None, typer.Option(metavar="B", help="Only rows with beta under B.")] = None,
    worst: Annotated[int | None, typer.Option(metavar="N", help="Only the N rows of lowest beta.")] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Write a .csv, .xlsx, .parquet or .nc file."),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Select and reduce a cube's results."""
    from sweep.analysis.query import answer, listed
    from sweep.analysis.rows import row_count
    from sweep.cube.opening import open, study_of
    from sweep.views.export import check_target, export
    from sweep.views.tables import print_dataset, print_notes

    if output is not None:
        check_target(output)
    result = answer(
        cube, var=var, where=where, min=min, max=max, mean=mean, weight=weight, below=below, worst=worst
    )
    notes = result.attrs["notes"]
    if (min or max) and len(listed(var)) > 1:
        notes = [
            "Each variable is reduced on its own, so a row may mix different cases. Labels govern the first.",
            *notes,
        ]
    if (
        mean
        and weight is None
        and (own := study_of(open(cube)).document.get("calibration", {}).get("weight"))
    ):
        notes = [*notes, f"This mean is unweighted. For the calibration's weights, add --weight '{own}'."]
    if output is None:
        print_dataset(result, format)
        print_notes(notes if row_count(result) else ["No row matches.", *notes])
    else:
        export(result, output)
        print_notes([f"Wrote {row_count(result):,} rows to {output}.", *notes])
