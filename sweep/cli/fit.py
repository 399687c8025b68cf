"""`sweep fit`."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any

import typer

from sweep.cli.options import Format, FormatOption

if TYPE_CHECKING:
    from sweep.analysis.gaugings.fit import Fit


def fit(
    gaugings: Annotated[
        str,
        typer.Argument(
            metavar="GAUGINGS",
            help="A table of wastage, or of original and gauged thickness, such as a TM form.",
        ),
    ],
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print the study lines for this model, not the best.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="COLUMNS", help="Group the readings by these, or `none`.")
    ] = None,
    age: Annotated[
        float | None,
        typer.Option(metavar="YEARS", help="The ship's age at the survey, if the table has none."),
    ] = None,
    forecast: Annotated[float, typer.Option(metavar="YEARS", help="Forecast the wastage at this age.")] = 30,
    gauge_std: Annotated[
        float | None, typer.Option(metavar="MM", help="The gauge's error with rolling tolerance, if known.")
    ] = None,
    section: Annotated[
        str | None,
        typer.Option(metavar="TABLE", help="Update the corrosion rates of this section's members."),
    ] = None,
    output: Annotated[
        str | None, typer.Option("--output", "-o", metavar="FILE", help="Write the updated section, as CSV.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Fit the corrosion models to thickness measurements, forecast the wastage, and update a section."""
    from sweep.analysis.gaugings.fit import fit
    from sweep.views.tables import print_json, print_notes, print_rows

    result = fit(
        gaugings,
        model=model,
        by=by,
        age=age,
        forecast=forecast,
        gauge_std=gauge_std,
        section=section,
        output=output,
    )
    notes = list(result.notes)
    if format == Format.json:
        print_json(result.to_dict())
    elif format == Format.csv and result.section_csv:
        print(result.section_csv, end="")
    elif format == Format.csv:
        print_rows(_model_rows(result, False), format)
    elif result.members:
        print_rows(result.to_dict()["members"], format)
        notes.append(f"The updated section is in {output}." if output else "To keep it, add -o FILE.csv.")
    else:
        print_rows(_model_rows(result, True), format)
        print()
        print_rows(_forecast_rows(result), format)
        print(
            f"\nGauge error and rolling tolerance: {result.gauge_std:.2g} {result.units or 'mm'}, not in cov."
        )
        print(f"\n{result.study_lines}", end="")
        if any(fitted.undetermined for group in result.groups for fitted in group.models):
            notes.insert(0, "A ? marks a parameter that the gaugings do not pin down.")
    print_notes(notes)


def _model_rows(result: Fit, for_people: bool) -> list[dict[str, Any]]:
    rows = []
    for group in result.groups:
        for fitted in group.models:
            row: dict[str, Any] = {"group": group.name} if len(result.groups) > 1 else {}
            row |= {name: getattr(fitted, name) for name in ("model", "delta_aic", "rms_error", "cov")}
            if for_people:
                marked = (
                    f"{k}={v:.4g}{'?' * (k in fitted.undetermined)}" for k, v in fitted.parameters.items()
                )
                row["parameters"] = " ".join(marked) or "as published"
            else:
                row |= {"undetermined": " ".join(fitted.undetermined), **fitted.parameters}
            rows.append(row)
    return rows


def _forecast_rows(result: Fit) -> list[dict[str, Any]]:
    return [
        {
            "group": group.name,
            "gaugings": group.gaugings,
            "last_age": group.ages[1],
            "mean_then": group.mean,
            f"mean_at_{group.forecast.age:g}": group.forecast.mean,
            "lower_95": group.forecast.lower,
            "upper_95": group.forecast.upper,
        }
        for group in result.groups
    ]
