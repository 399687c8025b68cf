"""`sweep.section`: one section read or designed, assessed, drawn and written."""

from __future__ import annotations

import io
import logging
import os
from collections.abc import Sequence
from pathlib import Path

from sweep.analysis.midship.assessment import Midship, as_table, assess
from sweep.analysis.midship.rule_checks import Particulars
from sweep.errors import InputError, suggest
from sweep.ship.arrays import Columns, checked, single
from sweep.ship.sections.design.designed import Designed
from sweep.ship.sections.design.generators import bulk_carrier_section, tanker_section
from sweep.ship.sections.properties import corroded_section, net_section
from sweep.ship.sections.section import Section, as_section
from sweep.ship.sections.table import NEEDED
from sweep.study.reading.bundled import bundled_tables
from sweep.tables.reader import read_table, split_sheet
from sweep.views import files
from sweep.views.tables import write_csv

File = str | os.PathLike[str]

_GENERATORS = {"tanker": tanker_section, "bulk-carrier": bulk_carrier_section}
_DIMENSIONS = ("length", "breadth", "depth", "draught", "block_coefficient")
_FOR_TABLES = ("length", "breadth", "block_coefficient", "yield_stress", "span")


def section(
    source: File | Section | Columns,
    output: File | Sequence[File] = (),
    *,
    length: float | None = None,
    breadth: float | None = None,
    depth: float | None = None,
    draught: float | None = None,
    block_coefficient: float | None = None,
    yield_stress: float | None = None,
    span: float | None = None,
    elastic_modulus: float = 206000,
    spacing: float | None = None,
    corrosion_addition: float | None = None,
    addition_factor: float | None = None,
    modulus_factor: float | None = None,
    sagging_moment: float | None = None,
    hogging_moment: float | None = None,
    known_modulus: float | None = None,
    net: bool = False,
    wastage: float = 0,
    still_water_sagging: float | None = None,
    still_water_hogging: float | None = None,
    double_bottom_factor: float | None = None,
) -> Midship:
    """Assess one midship section: its properties, its collapse by Smith's method, and the rule's checks.

    Args:
        source: A section's table or its file; what a section function returned; or "tanker" or
            "bulk-carrier", to design one as `ship.tanker_section` does.
        output: Files to write: a .png, .svg or .pdf drawing, or a generated section's table as .csv.
        length: In m. A design needs all five main dimensions; a table's rule checks need three.
        breadth: In m.
        depth: In m.
        draught: In m.
        block_coefficient: At that draught.
        yield_stress: In MPa, for a design or for the rows that have none.
        span: Of the stiffeners, in m; likewise.
        elastic_modulus: In MPa.
        spacing: Of a design's stiffeners, in mm.
        corrosion_addition: For all of a design's members, in mm.
        addition_factor: On a design's corrosion additions.
        modulus_factor: On the rule's modulus and inertia, for a design.
        sagging_moment: The net ultimate moment that a design must reach, in MN·m.
        hogging_moment: Likewise.
        known_modulus: A design's deck modulus as built, in m³.
        net: Take half the corrosion additions off. The rule's checks keep their own scantlings.
        wastage: Take so many mm off every thickness; likewise.
        still_water_sagging: For the rule's checks, in MN·m. By default IACS guidance.
        still_water_hogging: Likewise.
        double_bottom_factor: For the check in hogging. By default 1.1; for a designed bulk carrier, 1.25.

    Returns:
        The properties; `sagging` and `hogging`, each with its `ultimate_moment`, the members `first_to_fail`
        and its `curve`; and the `checks`, each with its `utilisation`.

    Example:
        >>> sweep.section("tanker-section.csv", yield_stress=353, span=4.45).sagging.ultimate_moment
    """
    names = (*_DIMENSIONS, "yield_stress", "span", *tanker_section.__kwdefaults__)  # type: ignore[misc]
    given = {name: value for name, value in locals().items() if name in names and value is not None}
    outputs = [output] if isinstance(output, str | os.PathLike) else output
    paths = [files.check_output(path, (".png", ".svg", ".pdf", ".csv")) for path in outputs]
    built, title = _built(source, given)
    if None in map(single, built.arguments):
        raise InputError("this holds many sections. Give one, or sweep them in a study.")
    if isinstance(built.members, Designed):
        length, breadth, _, _, block_coefficient = map(float, built.members.brief[:5])
    elif any(path.suffix.lower() == ".csv" for path in paths):
        raise InputError("only a generated section is written as a table. Name a .png, .svg or .pdf file.")
    checked("wastage", wastage, 0 <= wastage < float("inf"), "0 mm or more")
    worn = corroded_section(net_section(built) if net else built, wastage)
    ship = Particulars(
        length, breadth, block_coefficient, still_water_sagging, still_water_hogging, double_bottom_factor
    )
    result = assess(
        worn, {"yield_stress": yield_stress, "span": span, "elastic_modulus": elastic_modulus}, ship
    )
    result.notes.extend(getattr(getattr(built.members, "table", None), "conversions", {}).values())
    title += ", net" * net + f", less {wastage:g} mm" * (wastage > 0)
    for path in paths:
        files.write(path, _content(path, worn, result, title))
    return result


def _built(source: File | Section | Columns, given: dict[str, float]) -> tuple[Section, str]:
    """The section, and a title for it."""
    word = source.casefold().replace("_", "-").replace(" ", "-") if isinstance(source, str) else ""
    if word in _GENERATORS:
        if missing := [name for name in _DIMENSIONS if name not in given]:
            raise InputError(f"a design needs the ship's {', '.join(missing)} too.")
        size = " × ".join(f"{given[name]:g}" for name in _DIMENSIONS[:3])
        return _GENERATORS[word](**given), f"{word.replace('-', ' ')} of {size} m"
    table, title = source, "midship section"
    if isinstance(source, str | os.PathLike):
        name = os.fspath(source)
        if not Path(split_sheet(name)[0]).exists() and not Path(name).suffix:
            raise InputError(f"{name!r} is neither a table's file nor a design.{suggest(name, _GENERATORS)}")
        path: File = name
        if name in bundled_tables() and not Path(name).exists():
            logging.getLogger("sweep").warning("%s is not here, so the bundled one is read.", name)
            path = bundled_tables()[name]
        table = read_table(path, name=name, expected=NEEDED)
        title += f" of {Path(name).name}"
    built = as_section(table)
    allowed = () if isinstance(built.members, Designed) else _FOR_TABLES
    if idle := [name for name in given if name not in allowed]:
        raise InputError(f"{idle[0]} serves only to design a tanker or bulk-carrier. Leave it out.")
    return built, title


def _content(path: Path, section: Section, result: Midship, title: str) -> bytes:
    ending = path.suffix[1:].lower()
    if ending != "csv":
        from sweep.views.midship_drawing import draw

        return draw(section, result, title).render(ending)
    text = io.StringIO()
    table = {
        name: [f"{cell:.6g}" if isinstance(cell, float) else cell for cell in cells]
        for name, cells in as_table(section).items()
    }
    write_csv([table], text)
    return text.getvalue().encode()
