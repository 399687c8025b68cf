"""`sweep rank`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from sweep.cli.options import Format, FormatOption, SchedulerOption, WorkersOption
from sweep.cli.progress import progress_bar
from sweep.cli.run import SetOption, stoppable
from sweep.errors import InputError

_PRINTED = 50


def rank(
    ships: Annotated[
        str, typer.Argument(metavar="SHIPS", help="A list of ships (CSV, xlsx, xls or ods), or its cube.")
    ],
    output: Annotated[
        str | None,
        typer.Option(
            "--output",
            "-o",
            metavar="NAME",
            help="Write NAME.xlsx, .png and .zarr. By default SHIPS-ranking.",
        ),
    ] = None,
    target: Annotated[float | None, typer.Option(metavar="B", help="The reliability index to hold.")] = None,
    target_pf: Annotated[
        float | None, typer.Option(metavar="P", help="The same as an annual probability. By default 1e-4.")
    ] = None,
    year: Annotated[int | None, typer.Option(metavar="Y", help="The present. By default this year.")] = None,
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=HEADING", help='Where a field is, and its unit, as "length=Lpp (ft)".'),
    ] = None,
    default: Annotated[
        list[str] | None,
        typer.Option(metavar="FIELD=VALUE", help="For a missing column or cell, as type=tanker."),
    ] = None,
    skip_bad_rows: Annotated[
        bool, typer.Option("--skip-bad-rows", help="Leave out the rows that cannot be used, and list them.")
    ] = False,
    encoding: Annotated[str | None, typer.Option(metavar="NAME", help="Of a text file, as cp1250.")] = None,
    settings: SetOption = None,
    workers: WorkersOption = None,
    scheduler: SchedulerOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Rank a list of tankers and bulk carriers by their present probability of collapse."""
    from sweep.engine.cluster.connection import connect

    with (
        stoppable("Finished blocks are kept: give the command again to resume."),
        connect(scheduler=scheduler, workers=workers) as cluster,
        progress_bar() as progress,
    ):
        from sweep.analysis.ranking.rank import rank
        from sweep.analysis.ranking.ship_list import pairs
        from sweep.views import files
        from sweep.views.ranking import write_ranking
        from sweep.views.tables import format_table, print_json, print_notes, print_rows

        stem = Path(re.sub(r"#[^/\\]*$", "", ships)).stem.removesuffix("-ranking")
        name = re.sub(r"\.(xlsx|png|zarr)$", "", output or f"{stem}-ranking", flags=re.IGNORECASE)
        written = [files.check_output(name + ending, [ending]) for ending in (".xlsx", ".png")]
        if written[0].resolve() == Path(ships.partition("#")[0]).resolve():
            raise InputError("the ranking would replace the list itself. Choose another name.", key="-o")
        found = rank(
            ships,
            target,
            target_pf=target_pf,
            year=year,
            columns=pairs(column, "--column"),
            defaults=pairs(default, "--default"),
            skip_bad_rows=skip_bad_rows,
            encoding=encoding,
            set=settings,
            cube=f"{name}.zarr",
            client=cluster,
            progress=progress,
        )
    for path in written:
        write_ranking(found, path)
    if format == Format.json:
        print_json(found)
    elif format == Format.csv:
        print_rows(found.ships, format)
    else:
        print(f"Annual probability of collapse in {found.year}, against a target of {found.target_pf:.3g}\n")
        print(format_table(found.brief()[:_PRINTED]))
        if len(found.ships) > _PRINTED:
            print(f"… and {len(found.ships) - _PRINTED:,} more ships in the workbook.")
    left_out = [f"Left out: {text}" for text in found.left_out[:_PRINTED]]
    if len(found.left_out) > _PRINTED:
        left_out.append(f"… and {len(found.left_out) - _PRINTED:,} more in the workbook.")
    defaults = [f"Default. {text}" for text in found.defaults]
    print_notes(["", *defaults, *left_out, *found.notes, f"Wrote {written[0]} and {written[1]}."])
