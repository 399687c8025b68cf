"""`sweep sensitivity`."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.options import CubeArgument, Format, FormatOption, WhereOption

if TYPE_CHECKING:
    from sweep.analysis.sensitivity.drivers import Sensitivity


def sensitivity(
    cube: CubeArgument,
    var: Annotated[
        str | None, typer.Option(metavar="NAME", help="The result to explain. By default beta.")
    ] = None,
    where: WhereOption = None,
    format: FormatOption = Format.table,
) -> None:
    """Share the variance of a result among the axes."""
    from sweep.analysis.sensitivity.drivers import shares
    from sweep.views.tables import print_json, print_notes, print_rows

    result = shares(cube, var=var, where=where)
    if format == Format.json:
        print_json(result.to_dict())
    elif format == Format.csv:
        print_rows([_row(result, name) for name in result.total], format)
    else:
        print("\n\n".join(_sections(result)))
    print_notes(result.notes)


def _row(result: "Sensitivity", name: str) -> dict[str, Any]:
    row: dict[str, Any] = {
        "input": name,
        "first_order": result.first_order[name],
        "total": result.total[name],
    }
    for kind, intervals in result.intervals.items():
        row[f"{kind}_low"], row[f"{kind}_high"] = intervals.get(name, (None, None))
    swing = result.swing.get(name, {})
    return {**row, "swing": swing.get("size"), "low_at": swing.get("low_at"), "high_at": swing.get("high_at")}


def _sections(result: "Sensitivity") -> list[str]:
    from sweep.views.tables import format_table, format_value

    def shown(share: float) -> str:
        return f"{share:.4f}"

    heading = f"{result.var} over {result.cases:,} cases: mean {format_value(result.mean)}, "
    if not result.swing:
        sections = [heading + "no variance"]
    else:
        rows = []
        for name in sorted(result.total, key=lambda name: -result.total[name]):
            row, swing = {"input": name}, result.swing[name]
            for kind, share in (("first_order", result.first_order[name]), ("total", result.total[name])):
                ends = result.intervals.get(kind, {}).get(name)
                row[kind] = shown(share) + (f" ({ends[0]:.3f} to {ends[1]:.3f})" if ends else "")
            rows.append(
                {**row, "swing": swing["size"], "low_at": swing["low_at"], "high_at": swing["high_at"]}
            )
        sections = [
            heading + f"standard deviation {format_value(result.variance**0.5)}",
            format_table(rows, labels=["low_at", "high_at"]),
        ]
    pairs = [
        {"pair": ", ".join(p["between"]), "share": shown(p["share"])}
        for p in result.pairs[:5]
        if p["share"] >= 5e-5
    ]
    factors = [
        {"variable": name, "mean_alpha2": shown(f["mean"]), "min": shown(f["min"]), "max": shown(f["max"])}
        for name, f in sorted(result.importance.items(), key=lambda item: -item[1]["mean"])
    ]
    return sections + [format_table(rows) for rows in (pairs, factors) if rows]
