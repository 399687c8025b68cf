"""`sweep fit`."""

from typing import Annotated

import typer

from sweep.cli.options import Format, FormatOption


def fit(
    gaugings: Annotated[
        str,
        typer.Argument(
            metavar="GAUGINGS", help="A CSV or xlsx table: age, and wastage or both thickness and original."
        ),
    ],
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print the study lines for this model, not the best.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Fit the corrosion models to thickness measurements, rank them, and print lines for a study."""
    from sweep.analysis.gaugings.fit import fit
    from sweep.views.tables import print_json, print_notes, print_rows

    result = fit(gaugings, model=model)
    rows = [
        {"model": m.model, "delta_aic": m.delta_aic, "rms_error": m.rms_error, "cov": m.cov}
        for m in result.models
    ]
    if format == Format.json:
        print_json(result.to_dict())
    elif format == Format.csv:
        for row, fitted in zip(rows, result.models, strict=True):
            row.update(undetermined=" ".join(fitted.undetermined), **fitted.parameters)
        print_rows(rows, format)
    else:
        for row, fitted in zip(rows, result.models, strict=True):
            marked = (f"{k}={v:.4g}{'?' * (k in fitted.undetermined)}" for k, v in fitted.parameters.items())
            row["parameters"] = " ".join(marked) or "as published"
        print_rows(rows, format)
        print(f"\n{result.study_lines}", end="")
        if any(fitted.undetermined for fitted in result.models):
            print_notes(["A ? marks a parameter that the gaugings do not pin down."])
    print_notes(result.notes)
