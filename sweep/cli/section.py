"""`sweep section`."""

import dataclasses
from pathlib import Path
from typing import Annotated, Any

import typer

from sweep.cli.options import Format, FormatOption


def _number(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def section(
    source: Annotated[
        str,
        typer.Argument(
            metavar="SECTION", help="A section's table; or tanker or bulk-carrier, to design one."
        ),
    ],
    output: Annotated[
        list[Path] | None,
        typer.Option(
            "--output",
            "-o",
            metavar="FILE",
            help="A .png, .svg or .pdf drawing, or a design's table as .csv. Repeat for both.",
        ),
    ] = None,
    length: Annotated[float | None, _number("M", "For a design, or for a table's rule checks.")] = None,
    breadth: Annotated[float | None, _number("M", "Likewise.")] = None,
    block_coefficient: Annotated[float | None, _number("X", "Likewise.")] = None,
    depth: Annotated[float | None, _number("M", "For a design.")] = None,
    draught: Annotated[float | None, _number("M", "For a design.")] = None,
    yield_stress: Annotated[
        float | None, _number("MPA", "For rows that have none. A design's is 315.")
    ] = None,
    span: Annotated[
        float | None, _number("M", "For rows that have none. A design's is 1.2 + length / 80.")
    ] = None,
    elastic_modulus: Annotated[float, _number("MPA", "Of the steel.")] = 206000,
    spacing: Annotated[
        float | None, _number("MM", "Of a design's stiffeners. By default 550 + 1.15 length.")
    ] = None,
    corrosion_addition: Annotated[
        float | None, _number("MM", "For all of a design. By default by location.")
    ] = None,
    addition_factor: Annotated[float | None, _number("X", "On a design's corrosion additions.")] = None,
    modulus_factor: Annotated[
        float | None, _number("X", "On the rule's modulus and inertia, for a design.")
    ] = None,
    sagging_moment: Annotated[
        float | None, _number("MNM", "The net ultimate moment that a design must reach.")
    ] = None,
    hogging_moment: Annotated[float | None, _number("MNM", "Likewise.")] = None,
    known_modulus: Annotated[float | None, _number("M3", "A design's deck modulus as built.")] = None,
    net: Annotated[bool, typer.Option("--net", help="Take half the corrosion additions off.")] = False,
    wastage: Annotated[float, _number("MM", "Take so much off every thickness.")] = 0,
    still_water_sagging: Annotated[
        float | None, _number("MNM", "For the checks. By default IACS guidance.")
    ] = None,
    still_water_hogging: Annotated[float | None, _number("MNM", "Likewise.")] = None,
    double_bottom_factor: Annotated[
        float | None, _number("X", "For the check in hogging. By default 1.1; for a bulk-carrier, 1.25.")
    ] = None,
    format: FormatOption = Format.table,
) -> None:
    """Show a midship section's properties, ultimate moments, first members to fail and rule checks."""
    given = {name: value for name, value in locals().items() if name not in ("output", "format")}
    from sweep.views.midship import section
    from sweep.views.tables import print_json, print_notes, print_rows

    result = section(output=output or (), **given)
    ways = {"sagging": result.sagging, "hogging": result.hogging}
    units = {
        "area": "m²",
        "steel": "t/m",
        "neutral_axis": "m",
        "inertia": "m⁴",
        "deck_modulus": "m³",
        "keel_modulus": "m³",
    }
    figures = [{"property": name, "value": result[name], "units": unit} for name, unit in units.items()]
    figures += [
        {"property": f"ultimate_{name}", "value": way.ultimate_moment, "units": "MN·m"}
        for name, way in ways.items()
    ]
    if format == Format.json:
        print_json(result.to_dict())
    elif format == Format.csv:
        used = [
            {"property": f"utilisation of {c.check}", "value": c.utilisation, "units": ""}
            for c in result.checks
        ]
        print_rows(figures + used, format)
    else:
        failures = [
            {
                "bending": name,
                "fails first": f.component,
                "mode": f.mode,
                "stress (MPa)": f.stress,
                "moment (MN·m)": f.moment,
            }
            for name, way in ways.items()
            for f in way.first_to_fail
        ]
        checks = [
            dataclasses.asdict(c) | {"met": "yes" if round(c.utilisation, 4) <= 1 else "NO"}
            for c in result.checks
        ]
        for number, rows in enumerate(filter(None, (figures, failures, checks))):
            print(end="\n" * bool(number))
            print_rows(rows, format)
    print_notes([*result.notes, *(f"Wrote {path}." for path in output or ())])
