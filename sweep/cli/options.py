"""The arguments and options that several commands share."""

from enum import StrEnum
from typing import Annotated

import typer


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


CubeArgument = Annotated[str, typer.Argument(metavar="CUBE", help="A cube's folder or s3:// URL.")]
FormatOption = Annotated[Format, typer.Option("--format", help="How to print the result.")]
WhereOption = Annotated[
    list[str] | None,
    typer.Option(
        "--where",
        metavar="AXIS=SELECTION",
        help="Keep a label, a list a,b,c, or a range low:high, ends included. Repeat for other axes.",
    ),
]
WorkersOption = Annotated[
    int | None, typer.Option("--workers", metavar="N", min=1, help="Worker processes of the local cluster.")
]
SchedulerOption = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Use this Dask scheduler in place of a local cluster."
    ),
]
