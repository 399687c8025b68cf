"""All that `sweep section` says of one section."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np

from sweep.analysis.midship.bending import Bending, bend
from sweep.analysis.midship.rule_checks import Check, Particulars, rule_checks
from sweep.plain import Record
from sweep.ship.sections.design.designed import Designed
from sweep.ship.sections.rows import PARTS, STEEL_DENSITY, elastic
from sweep.ship.sections.section import Section
from sweep.ship.sections.table import REGIONS
from sweep.ship.sections.ultimate import steel_arguments
from sweep.ship.strength.collapse.curves import KINDS


@dataclass(frozen=True, eq=False)
class Midship(Record):
    """A section's properties in m, m², m³, m⁴ and t/m, its collapse, and the rule's checks."""

    area: float
    steel: float
    neutral_axis: float
    inertia: float
    deck_modulus: float
    keel_modulus: float
    sagging: Bending
    hogging: Bending
    checks: list[Check]
    notes: list[str]


def component_names(members: Any) -> list[str]:
    """A table's first column, if that is not one of numbers."""
    if isinstance(members, Designed):
        return list(members.names)
    table = members.table
    first = next(iter(table.columns if hasattr(table, "columns") else table))
    if first in members.rows(np.empty((1, 0))).columns or first in ("y", "region"):
        return [f"row {row + 1}" for row in range(members.size)]
    return table.labels(first, default="-") if hasattr(table, "labels") else list(map(str, table[first]))


def as_table(section: Section) -> dict[str, list[Any]]:
    """A generated section's table, as built."""
    members = section.members
    numbers = {name: line[0].tolist() for name, line in section.as_built.single().columns.items()}
    sizes = ("y", "z", "y_extent", "z_extent", "count", *(name for part in PARTS for name in part))
    return {
        "component": component_names(members),
        "region": [REGIONS[at] for at in members.regions()],
        "kind": [KINDS[int(at)] for at in numbers["kind"]],
        **{name: numbers[name] for name in (*sizes, "span", "yield_stress", "corrosion_addition")},
        "panel_breadth": [
            breadth if kind == KINDS.index("plate") else None
            for breadth, kind in zip(numbers["panel_breadth"], numbers["kind"], strict=True)
        ],
        **{name: members.values(name) for name in ("corrosion_class", "coating_class")},
    }


def assess(section: Section, steel: dict[str, float | None], ship: Particulars) -> Midship:
    """`steel` has the yield stress, span and elastic modulus, as given."""
    given = [float(value) for value in steel_arguments(section, **steel)[0]]
    rows, names = section.single(), component_names(section.members)
    checks, notes = rule_checks(section.as_built, given, ship)
    now = elastic(rows, 0)
    sagging, hogging = (bend(rows, names, way, *given) for way in (False, True))
    figures = (now.area, STEEL_DENSITY * now.area, now.axis, now.inertia, now.deck_modulus, now.keel_modulus)
    area, tonnes, axis, inertia, deck, keel = (float(figure[0]) for figure in figures)
    return Midship(area, tonnes, axis, inertia, deck, keel, sagging, hogging, checks, notes)
