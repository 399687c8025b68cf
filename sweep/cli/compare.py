"""`sweep compare`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from sweep.cli.calibrate import TargetPfOption
from sweep.cli.options import Format, FormatOption, WhereOption
from sweep.cli.status import count

if TYPE_CHECKING:
    from sweep.analysis.compare import Comparison

_SHOWN = 5  # rows of each list
_LABELS = 12  # of the axis that matters most


def compare(
    old: Annotated[str, typer.Argument(metavar="OLD", help="A cube's folder or s3:// URL.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="The same cases under another rule or climate.")],
    target: Annotated[
        str | None,
        typer.Option(metavar="B", help="The target beta, or STATE=B,STATE=B. By default the study's."),
    ] = None,
    target_pf: TargetPfOption = None,
    where: WhereOption = None,
    old_where: Annotated[
        list[str] | None, typer.Option(metavar="AXIS=SELECTION", help="Select in OLD alone.")
    ] = None,
    new_where: Annotated[
        list[str] | None, typer.Option(metavar="AXIS=SELECTION", help="Select in NEW alone.")
    ] = None,
    worst_over: Annotated[
        list[str] | None, typer.Option(metavar="AXIS", help="Take each ship's lowest beta over this axis.")
    ] = None,
    weight: Annotated[
        str | None,
        typer.Option(metavar="FORMULA", help="Weighs the means. By default as in the calibration."),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A picture (.png, .svg, .pdf), or every row (.csv, .xlsx, …).",
        ),
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Compare two cubes over their common cases: who gains, who loses, and who crosses the target."""
    from sweep.analysis.compare import side_by_side
    from sweep.views.compare import check_output, write
    from sweep.views.tables import print_dataset, print_json, print_notes

    path = check_output(output)
    found = side_by_side(
        old,
        new,
        target=target,
        target_pf=target_pf,
        where=where,
        old_where=old_where,
        new_where=new_where,
        worst_over=worst_over,
        weight=weight,
    )
    if path:
        write(found, path)
    if format == Format.json:
        print_json(found.result.to_dict())
    elif format == Format.csv:
        print_dataset(found.table, format)
    else:
        print("\n\n".join(_sections(found.result, list(map(str, found.table.coords)))))
    print_notes([*found.result.notes, *([f"Wrote {output}."] if path else [])])


def _sections(result: "Comparison", axes: list[str]) -> list[str]:
    from sweep.views.tables import format_table

    summary = result.summary()
    used = [key for key in summary[0] if any(row[key] for row in summary) or summary[0][key] == 0]
    used = [key for key in used if key != "unanswered" or any(row[key] for row in summary)]
    counts = [key for key in used if "_mean" not in key and "_min" not in key]
    sections = [
        f"{count(result.cases, 'case')} in common."
        + (f" Means are weighted by {result.weight}." if result.weight else ""),
        format_table([{k: row[k] for k in used if k == "limit_state" or k not in counts} for row in summary]),
        format_table([{key: row[key] for key in counts} for row in summary]),
    ]
    for axis, rows in list(result.by_axis.items())[:1]:
        if len(rows) <= _LABELS * len(summary):
            table = [
                {axis: row["label"], "limit_state": row["limit_state"]}
                | {f"{k}_change": row[k] for k in ("mean", "min", "max")}
                for row in rows
            ]
            sections.append(f"By {axis}, which matters most:\n{format_table(table, labels=axes)}")
    falls = [row for row in result.crossings if row["beta_change"] < 0]
    for title, rows in (
        ("The largest gains", result.gains),
        ("The largest losses", result.losses),
        ("The largest losses that fall below the target", falls),
    ):
        if rows:
            sections.append(f"{title}:\n{format_table(rows[:_SHOWN], labels=axes)}")
    return sections
